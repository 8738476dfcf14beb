"""One sheet of the report, written from the top down."""

import itertools
import math
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time
from typing import Any

from xlsxwriter import Workbook

from leadtime_xl.batch.output.grids import Field, Kind, places

NAVY, BLUE, RED, GREY, RULE = "#1F3864", "#2F6DB5", "#C0392B", "#595959", "#D9DEE6"

_FONT = {"font_name": "Calibri", "font_size": 11}
_HEADER = {"bold": True, "font_color": "white", "bg_color": NAVY}
_KEY_FIGURES = (("Leadtime", "Recommended"), ("", "Saving"), ("", "Saving a year"))
_LINE_HEIGHT = 15
_WIDEST_TEXT = 110
_NARROWEST_PAGE = 110
_MEASURED_ROWS = 2000
_A4 = 9


class Page:
    """Text is always written as text, so a name such as =1+1 never becomes a formula."""

    def __init__(self, workbook: Workbook, name: str, fields: Sequence[Field]) -> None:
        self._workbook, self._fields = workbook, fields
        self.sheet = sheet = workbook.add_worksheet(name)
        self.row = 0
        self._widths = _widths(fields)
        for column, width in enumerate(self._widths):
            sheet.set_column(column, column, width)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, 0)
        sheet.set_margins(0.5, 0.5, 0.5, 0.7)
        sheet.set_footer("&L&A&RPage &P of &N")
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})

    @property
    def pixels(self) -> int:
        return sum(round(7 * width) + 5 for width in self._widths)

    def title(self, text: str) -> None:
        self.sheet.set_row(self.row, 28)
        self.sheet.write_string(self.row, 0, text, self._format(bold=True, font_size=16, font_color=NAVY))
        self.row += 1

    def paragraph(self, text: str, **style: Any) -> None:
        """Across the page. A merged cell does not grow by itself, so its height is estimated."""
        look = self._format(text_wrap=True, align="left", valign="top", indent=int(text.startswith(" ")), **style)
        self.sheet.set_row(self.row, _LINE_HEIGHT * _lines(text, sum(self._widths)) + 2)
        if len(self._widths) > 1:
            self.sheet.merge_range(self.row, 0, self.row, len(self._widths) - 1, "", look)
        self.sheet.write_string(self.row, 0, text.strip(), look)
        self.row += 1

    def table(
        self, rows: Iterable[Sequence[Any]] | None = None, *, freeze: int | None = 0, starts: Iterable[int] = ()
    ) -> int:
        """Write the fields, or `rows` in their place, with a rule above the rows in `starts`.

        `freeze` is the number of columns that stay in view with the header. Returns the first row of values.
        """
        top = self.row = self.row + 1
        self._header()
        first = self.row
        self.sheet.repeat_rows(top, first - 1)
        if freeze is not None:
            self.sheet.freeze_panes(first, freeze)
        plain, ruled = self._looks(top=1, top_color=RULE), self._looks(top=1, top_color=NAVY)
        given_date = self._format(num_format="yyyy-mm-dd", top=1, top_color=RULE, align="left", indent=1)
        ruled_rows = set(starts)
        wrapped = [column for column, width in enumerate(self._widths) if width >= _WIDEST_TEXT]
        for index, values in enumerate(rows or zip(*(field.values for field in self._fields), strict=True)):
            for column, (value, look) in enumerate(zip(values, ruled if index in ruled_rows else plain, strict=True)):
                is_given_date = isinstance(value, date) and self._fields[column].kind != Kind.DATE
                self._write(column, value, given_date if is_given_date else look)
            lines = max((_lines(str(values[column]), self._widths[column]) for column in wrapped), default=1)
            if lines > 1:
                self.sheet.set_row(self.row, _LINE_HEIGHT * lines)
            self.row += 1
        self.sheet.autofilter(first - 1, 0, self.row - 1, len(self._fields) - 1)
        return first

    def _header(self) -> None:
        if any(field.group for field in self._fields):
            look = self._format(**_HEADER, align="center", left=1, right=1, border_color="white")
            column = 0
            for group, members in itertools.groupby(field.group for field in self._fields):
                last = column + len(list(members)) - 1
                if last > column:
                    self.sheet.merge_range(self.row, column, self.row, last, "", look)
                self._write(column, group, look)
                column = last + 1
            self.row += 1
        for column, field in enumerate(self._fields):
            opens_a_group = column and field.group != self._fields[column - 1].group
            edge = {"left": 1, "left_color": "white"} if opens_a_group else {}
            self._write(column, field.title, self._format(**_HEADER, **_aligned(field, "@"), **edge))
        self.row += 1

    def _looks(self, **border: Any) -> list[Any]:
        return [
            self._format(
                valign="top",
                text_wrap=width >= _WIDEST_TEXT,
                bold=(field.group, field.title) in _KEY_FIGURES,
                **_aligned(field, _number_format(field)),
                **border,
            )
            for field, width in zip(self._fields, self._widths, strict=True)
        ]

    def _write(self, column: int, value: Any, look: Any) -> None:
        if value is None or value == "":
            self.sheet.write_blank(self.row, column, None, look)
        elif isinstance(value, str):
            # XlsxWriter would take text in <r> tags for its own markup.
            self.sheet.write_string(self.row, column, value + " " * value.endswith("</r>"), look)
        elif isinstance(value, date):
            self.sheet.write_datetime(self.row, column, value, look)
        else:
            self.sheet.write_number(self.row, column, value, look)

    def _format(self, **style: Any) -> Any:
        return self._workbook.add_format(_FONT | style)


def _lines(text: str, width: float) -> int:
    return math.ceil(len(text) / width)


def figures_format(kind: Kind, values: Sequence[Any]) -> str:
    return f"#,##0.{'0' * places(kind, values)}".rstrip(".")


def _aligned(field: Field, number_format: str) -> dict[str, Any]:
    """The padding on the right keeps a header clear of its filter button."""
    if field.kind in (Kind.TEXT, Kind.AS_GIVEN):
        return {"align": "left", "indent": 1}
    return {"align": "right", "num_format": ";".join(f"{part}_0_0" for part in number_format.split(";"))}


def _has_times(field: Field) -> bool:
    return any(isinstance(value, datetime) and value.time() != time() for value in field.values)


def _number_format(field: Field) -> str:
    if field.kind == Kind.DATE:
        return "ddd yyyy-mm-dd" + " hh:mm" * _has_times(field)
    if field.kind == Kind.SHARE:
        return "0.0%"
    number = figures_format(field.kind, field.values)
    return f"+{number};-{number};{number}" if field.title == "Change" else number


def _width(field: Field) -> float:
    if field.kind == Kind.DATE:
        longest = 13 + 6 * _has_times(field)
    elif field.kind in (Kind.TEXT, Kind.AS_GIVEN):
        longest = max((len(str(value or "")) for value in field.values[:_MEASURED_ROWS]), default=0)
    else:
        largest = max((abs(value) for value in field.values if value), default=0)
        longest = len(f"-{largest:,.{places(field.kind, field.values)}f}")
    return min(max(longest, len(field.title) * 1.1, 5) + 3, _WIDEST_TEXT)


def _widths(fields: Sequence[Field]) -> list[float]:
    widths: list[float] = []
    for group, members in itertools.groupby(fields, lambda field: field.group):
        own = [_width(field) for field in members]
        widths += [width + max(len(group) + 3 - sum(own), 0) / len(own) for width in own]
    stretch = max(_NARROWEST_PAGE / sum(widths), 1)
    return [width * stretch for width in widths]
