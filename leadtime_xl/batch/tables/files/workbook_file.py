"""Reading the workbooks that are zip files: .xlsx, .xlsm, .xlsb and .ods.

Calamine reads the values, quickly. It gives a blank for an error value and for a formula with no stored result, and
a blank penalty would count as 0. It also drops the zeros of a part number formatted as 000000, and takes 36 hours
formatted as h:mm for a date. A module for each format finds those few cells.
"""

import contextlib
import io
from collections.abc import Callable, Iterable, Iterator
from datetime import time, timedelta
from functools import partial
from typing import Any

from openpyxl.utils.cell import get_column_letter
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from leadtime_xl.batch.tables.entries import Cell
from leadtime_xl.batch.tables.files import ods_cells, xlsb_cells, xlsx_cells
from leadtime_xl.batch.tables.files.sheet import MAX_CELLS, TOP_ROWS, Sheet, chosen_titles
from leadtime_xl.batch.tables.files.stored_numbers import clock
from leadtime_xl.xlsx.zip_package import Package

_Corrections = Callable[[], Iterable[tuple[int, int, str]]]
"""Gives the row, column and true text of each cell that calamine misreads."""


def workbook_sheets(data: bytes, label: str, name: str | None) -> list[Sheet]:
    """The worksheet called `name`, or else all that are not hidden."""
    package = Package.unzip(data, label)
    if ods_cells.CONTENT in package:
        with _refusing_damage(package, "it is damaged, or has stray cells far from the table. Save the table as CSV."):
            workbook, titles = _open(ods_cells.corrected(package) or data, package, name)
            return [_sheet(workbook, title, package, list) for title in titles]
    is_binary = any(part.endswith(".bin") for part in package.related("", "officeDocument"))
    cells = xlsb_cells if is_binary else xlsx_cells
    parts, sheets = cells.sheet_parts(package), []
    with _refusing_damage(package, "it is damaged. Let Excel repair and save it."):
        workbook, titles = _open(data, package, name)
        for title in titles:
            part = parts.get(title, title)
            _refuse_if_vast(package, title, *cells.extent(package, part))
            sheets.append(_sheet(workbook, title, package, partial(cells.corrections, package, part)))
    return sheets


@contextlib.contextmanager
def _refusing_damage(package: Package, cause_and_cure: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        is_panic = type(error).__name__ == "PanicException"  # The class cannot be imported.
        if is_panic or isinstance(error, CalamineError | OverflowError):
            raise package.refusal(cause_and_cure) from error
        raise


def _open(data: bytes, package: Package, name: str | None) -> tuple[CalamineWorkbook, list[str]]:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    visible = {
        entry.name: entry.visible == SheetVisibleEnum.Visible
        for entry in workbook.sheets_metadata
        if entry.typ == SheetTypeEnum.WorkSheet
    }
    return workbook, chosen_titles(visible, name, package.label)


def _refuse_if_vast(package: Package, title: str, height: int, width: int) -> None:
    if height * width > MAX_CELLS:
        raise package.refusal(
            f"sheet {title} has values as far as column {get_column_letter(min(width, 16_384))} and row {height}. "
            "Delete the stray cells, or save the table as CSV."
        )


def _sheet(workbook: CalamineWorkbook, title: str, package: Package, corrections: _Corrections) -> Sheet:
    sheet = workbook.get_sheet_by_name(title)
    last_row, last_column = sheet.end or (0, 0)
    _refuse_if_vast(package, title, last_row + 1, last_column + 1)
    top = [list(map(_cell, row)) for row in _values(sheet, package, TOP_ROWS)]
    return Sheet(top, partial(_rows, sheet, package, corrections), name=title)


def _values(sheet: CalamineSheet, package: Package, height: int | None = None) -> list[list[Any]]:
    cause = f"sheet {sheet.name} has a huge number formatted as a date or a time. Format it as a number."
    with _refusing_damage(package, cause):
        return sheet.to_python(skip_empty_area=False, nrows=height)


def _rows(sheet: CalamineSheet, package: Package, corrections: _Corrections) -> Iterator[list[Cell]]:
    rows = _values(sheet, package)
    for row, column, text in corrections():
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = text
    for values in rows:
        yield [value if type(value) in (str, float) else _cell(value) for value in values]


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int):
        return float(value)
    if isinstance(value, timedelta):
        return clock(value / timedelta(1))
    return value.isoformat("seconds") if isinstance(value, time) else value
