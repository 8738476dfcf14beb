"""Number formats, as far as it takes to tell dates from numbers and to print a result readably."""

import datetime
import re
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import cached_property

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import from_excel

from leadtime_xl.headless.book import Book
from leadtime_xl.headless.cells import Error, as_text
from leadtime_xl.headless.sheet import Sheet

Plain = float | str | bool | datetime.date | datetime.time | None

_STYLE = re.compile(rb"""<[^>]*?\ss=["'](\d+)""")
_DECORATION = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')


class Formats:
    def __init__(self, book: Book) -> None:
        self._book = book

    @cached_property
    def _codes(self) -> list[tuple[str, bool]]:
        """For each style, its number format and whether that is a date or a time."""
        package, codes = self._book.package, []
        for part in package.related(package.workbook, "styles"):
            root = package.xml(part)
            known = {str(number): code for number, code in BUILTIN_FORMATS.items()}
            known |= {e.get("numFmtId", ""): e.get("formatCode", "") for e in root.iterfind("{*}numFmts/*")}
            codes = [known.get(style.get("numFmtId", ""), "General") for style in root.iterfind("{*}cellXfs/*")]
        return [(code, is_date_format(code) and not is_timedelta_format(code)) for code in codes]

    def _code(self, sheet: Sheet, row: int, column: int) -> tuple[str, bool]:
        line = sheet.rows.get(row)
        if line and column in line.cells:
            match = _STYLE.match(sheet.xml, line.cells[column])
            style = int(match[1]) if match else 0
        else:
            style = int(sheet.inherited_style(row, column) or 0)
        return self._codes[style] if 0 <= style < len(self._codes) else ("General", False)

    def plain(self, sheet: Sheet, row: int, column: int) -> Plain:
        """A cell's value in Python's terms. An error is its text, such as "#N/A"."""
        value = sheet.value(row, column)
        if isinstance(value, Error):
            return as_text(value)
        if type(value) is float and 0 <= value < 2_950_000 and self._code(sheet, row, column)[1]:
            moment = from_excel(value, self._book.epoch)
            return moment.date() if isinstance(moment, datetime.datetime) and value.is_integer() else moment
        return value

    def shown(self, sheet: Sheet, row: int, column: int) -> str:
        """A cell's value with the decimals, thousands and percent sign of its format. Dates are ISO."""
        value = self.plain(sheet, row, column)
        if isinstance(value, datetime.date | datetime.time):
            return str(value)
        if type(value) is not float:
            return as_text(value)
        code = _DECORATION.sub("", self._code(sheet, row, column)[0]).partition(";")[0]
        digits = re.search(r"[#0][#0,]*(?:\.(0*)([#?]*))?", code)
        if not digits or re.search("E[+-]|/", code):
            return f"{value + 0.0:.6g}" if abs(value) < 1e5 else f"{value:.0f}"
        percent, least = "%" * ("%" in code), len(digits[1] or "")
        places = Decimal(1).scaleb(-least - len(digits[2] or ""))
        exact = Decimal(f"{value:.15g}").scaleb(2 * len(percent))
        rounded = exact.quantize(places, ROUND_HALF_UP, Context(prec=400))
        whole, _, decimals = f"{rounded or abs(rounded):{',' * (',' in digits[0])}f}".partition(".")
        return f"{whole}.{decimals[:least]}{decimals[least:].rstrip('0')}".rstrip(".") + percent
