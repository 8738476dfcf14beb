"""A thin layer over XlsxWriter, so that a template's formulas name their columns in place of addresses.

In a formula, `[holding]` is the cell of the column `holding` that is as far down its table as the formula
is down its own. After a colon come the other forms:

    [holding:above]                    the cell above it
    [holding:header] [holding:top]     the header cell; the first cell under it
    [holding:all]                      the whole column
    [holding:framed]                   the same with the header and the row beneath, so that the range
                                       stretches wherever a row is inserted and survives any deletion
    [holding:sheet]                    that column of the whole sheet, to fetch from by row number
    [first:third]                      the block from one column to another
"""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_col_to_name, xl_range_abs, xl_rowcol_to_cell

from leadtime_xl.templates.toolkit import styles
from leadtime_xl.templates.toolkit.styles import Style

FORMAT_VERSION = 2
_REFERENCE = re.compile(r"\[(\w+)(?::(\w+))?\]")
_EXCEL_365_CALC_ID = 191029


@dataclass(frozen=True)
class Column:
    key: str
    header: str
    content: str | Sequence[object] = ()
    """One formula for every row, or the cells from the top down."""
    style: Style = field(default_factory=lambda: styles.NUMBER)
    validation: dict[str, Any] | None = None


@dataclass(frozen=True)
class _Place:
    sheet: str
    top: int
    column: int
    height: int


@dataclass(frozen=True)
class _Formula:
    sheet: Any
    row: int
    column: int
    text: str
    style: Style
    index: int
    dynamic: bool


class Book:
    """A workbook being built. Formulas are written last, so they may name columns that come later."""

    def __init__(self, template: str, title: str) -> None:
        self._file = io.BytesIO()
        self.workbook = xlsxwriter.Workbook(self._file, {"in_memory": True, "use_future_functions": True})
        self.workbook.set_properties({"title": title, "created": datetime(2026, 1, 1)})
        self.workbook.set_custom_property("leadtime_xl template", template)
        self.workbook.set_custom_property("leadtime_xl template format", FORMAT_VERSION)
        self.workbook.set_size(2000, 1200)
        # Recalculating on opening would wipe the stored results for a reader who has no add-in.
        self.workbook.set_calc_mode("auto", _EXCEL_365_CALC_ID)
        self.workbook.calc_on_load = False
        self._places: dict[str, _Place] = {}
        self._formulas: list[_Formula] = []
        self._names: dict[str, str] = {}
        self._series: list[tuple[Any, dict[str, Any]]] = []
        self._formats: dict[tuple[Any, ...], Any] = {}

    def format(self, style: Style) -> Any:
        key = tuple(sorted(style.items()))
        if key not in self._formats:
            self._formats[key] = self.workbook.add_format(styles.BASE | style)
        return self._formats[key]

    def write(
        self,
        sheet: Any,
        row: int,
        column: int,
        content: object,
        style: Style,
        *,
        index: int = 0,
        dynamic: bool = False,
    ) -> None:
        """Write a value or a formula. `dynamic` lets it spill, and stops Excel from adding an @ to it."""
        if isinstance(content, str) and content.startswith("="):
            self._formulas.append(_Formula(sheet, row, column, content, style, index, dynamic))
        else:
            sheet.write(row, column, content, self.format(style))

    def table(self, sheet: Any, header_row: int, left: int, height: int, columns: Sequence[Column]) -> None:
        for at, column in enumerate(columns, left):
            if column.key in self._places:
                raise KeyError(f"two columns are called {column.key}")
            self._places[column.key] = _Place(sheet.name, header_row + 1, at, height)
            if column.style is not styles.UNSEEN:
                header = styles.HEADER | {"align": column.style["align"]}
                self.write(sheet, header_row, at, column.header, header, dynamic=True)
            cells = [column.content] * height if isinstance(column.content, str) else list(column.content)
            for index, cell in enumerate(cells + [None] * (height - len(cells))):
                dynamic = not isinstance(column.content, str)
                self.write(sheet, header_row + 1 + index, at, cell, column.style, index=index, dynamic=dynamic)
            if column.validation:
                sheet.data_validation(header_row + 1, at, header_row + height, at, column.validation)

    def name_cell(self, name: str, sheet: Any, row: int, column: int) -> None:
        cell = xl_rowcol_to_cell(row, column, row_abs=True, col_abs=True)
        self.workbook.define_name(name, f"={quote_sheetname(sheet.name)}!{cell}")

    def name_columns(self, **keys: str) -> None:
        for name, key in keys.items():
            self.name_formula(name, f"=[{key}:all]")

    def name_formula(self, name: str, formula: str) -> None:
        self._names[name] = formula

    def plot(self, chart: Any, series: dict[str, Any]) -> None:
        """Add a series whose name, categories and values may name columns."""
        self._series.append((chart, series))

    def resolve(self, formula: str, sheet: str | None = None, index: int = 0) -> str:
        """Put addresses in place of column names, for row `index` of a table on `sheet`."""

        def address(match: re.Match[str]) -> str:
            place, form = self._places[match[1]], match[2]
            top, left, bottom = place.top, place.column, place.top + place.height - 1
            if form in (None, "above"):
                cells = xl_rowcol_to_cell(top + index - (form == "above"), left, col_abs=True)
            elif form == "sheet":
                cells = ":".join([xl_col_to_name(left, col_abs=True)] * 2)
            elif form in ("header", "top"):
                cells = xl_rowcol_to_cell(top - (form == "header"), left, row_abs=True, col_abs=True)
            elif form == "framed":
                cells = xl_range_abs(top - 1, left, bottom + 1, left)
            else:
                cells = xl_range_abs(top, left, bottom, left if form == "all" else self._places[form].column)
            return cells if place.sheet == sheet else f"{quote_sheetname(place.sheet)}!{cells}"

        return _REFERENCE.sub(address, formula)

    def to_bytes(self) -> bytes:
        """The finished workbook, with no result stored for any formula."""
        for cell in self._formulas:
            at = (cell.row, cell.column)
            formula = (self.resolve(cell.text, cell.sheet.name, cell.index), self.format(cell.style), "")
            if cell.dynamic:
                cell.sheet.write_dynamic_array_formula(*at, *at, *formula)
            else:
                cell.sheet.write_formula(*at, *formula)
        for name, text in self._names.items():
            self.workbook.define_name(name, self.resolve(text))
        for chart, series in self._series:
            chart.add_series(series | {key: self.resolve(series[key]) for key in ("name", "categories", "values")})
        self.workbook.close()
        return self._file.getvalue()
