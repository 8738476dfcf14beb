"""Each cell's number format, to tell dates from numbers and to print a result readably."""

import datetime
from functools import cached_property

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import from_excel

from leadtime_xl.xlsx.format_codes import apply_format
from leadtime_xl.xlsx.sheet import Sheet
from leadtime_xl.xlsx.values import Error, UnfaithfulError, as_text
from leadtime_xl.xlsx.zip_package import Package

Plain = float | str | bool | datetime.date | datetime.time | None


class CellStyles:
    def __init__(self, package: Package, epoch: datetime.datetime) -> None:
        self._package, self._epoch = package, epoch

    @cached_property
    def _codes(self) -> list[tuple[str, bool]]:
        """For each style, its number format and whether that is a date, a time of day or a span of hours."""
        package, codes = self._package, []
        for part in package.related(package.workbook, "styles"):
            root = package.xml(part)
            known = {str(number): code for number, code in BUILTIN_FORMATS.items()}
            known |= {e.get("numFmtId", ""): e.get("formatCode", "") for e in root.iterfind("{*}numFmts/*")}
            codes = [known.get(style.get("numFmtId", ""), "General") for style in root.iterfind("{*}cellXfs/*")]
        return [(code, is_date_format(code)) for code in codes]

    def _code(self, sheet: Sheet, row: int, column: int) -> tuple[str, bool]:
        style = sheet.style(row, column)
        return self._codes[style] if 0 <= style < len(self._codes) else ("General", False)

    def is_time(self, sheet: Sheet, row: int, column: int) -> bool:
        return (row, column) in sheet.dated_inputs or self._code(sheet, row, column)[1]

    def plain(self, sheet: Sheet, row: int, column: int) -> Plain:
        """A cell's value in Python's terms. An error is its text, such as "#N/A"."""
        value = sheet.value(row, column)
        if isinstance(value, Error):
            return as_text(value)
        code, is_time = self._code(sheet, row, column) if type(value) is float else ("", False)
        if type(value) is float and 0 <= value < 2_950_000 and is_time and not is_timedelta_format(code):
            moment = from_excel(value, self._epoch)
            return moment.date() if isinstance(moment, datetime.datetime) and value.is_integer() else moment
        return value

    def shown(self, sheet: Sheet, row: int, column: int) -> str:
        """A cell's value in its own format or else to six digits. Dates are ISO."""
        value = self.plain(sheet, row, column)
        if isinstance(value, datetime.date | datetime.time):
            return str(value)
        if type(value) is not float:
            return as_text(value)
        try:
            return apply_format(value, self._code(sheet, row, column)[0], self._epoch).strip()
        except UnfaithfulError:
            return f"{value + 0.0:.6g}" if not 1e5 <= abs(value) < 1e15 else f"{value:.0f}"
