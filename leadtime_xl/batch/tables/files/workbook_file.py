"""Reading worksheets.

Calamine reads the values, quickly. It gives a blank for an error value and for a formula with no stored
result, and a blank penalty would count as 0. It also drops the zeros of a part number formatted as 000000.
Those few cells are found in the sheet's XML.
"""

import io
import re
from collections.abc import Iterator
from datetime import time, timedelta
from functools import partial
from typing import Any

from openpyxl.utils.cell import column_index_from_string
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from leadtime_xl.batch.tables.entries import NOT_CALCULATED, Cell
from leadtime_xl.batch.tables.files.sheet import TOP_ROWS, Sheet
from leadtime_xl.xlsx.zip_package import Package

_MAX_CELLS = 50_000_000
_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")
_ADDRESS = re.compile(rb"([A-Z]{1,3})(\d+)")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
_FILLED_CELL = re.compile(rb"""[<:]c r=["']([A-Z]{1,3})(\d+)[^>]*(?<!/)>""")


def workbook_sheets(data: bytes, label: str, name: str | None) -> list[Sheet]:
    """The worksheet called `name`, or else all that are not hidden."""
    package = Package.from_bytes(data, label)
    parts = {link.id: link.target for link in package.relationships(package.workbook) if link.kind == "worksheet"}
    entries = {
        entry.get("name", ""): (part, entry.get("state", "visible"))
        for entry in package.xml(package.workbook).iterfind("{*}sheets/{*}sheet")
        for key, value in entry.items()
        if key.endswith("}id") and (part := parts.get(value))
    }
    titles = [
        title
        for title, (_, state) in entries.items()
        if (title.casefold() == name.casefold() if name else state == "visible")
    ]
    if name and not titles:
        raise package.refusal(f"it has no sheet called {name}. Choose from: {', '.join(entries)}.")
    sheets = []
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for title in titles:
            part = entries[title][0]
            _refuse_if_vast(package, part, title)
            sheet = workbook.get_sheet_by_name(title)
            top = [list(map(_cell, row)) for row in _values(sheet, package, TOP_ROWS)]
            sheets.append(Sheet(top, partial(_rows, sheet, package, part), name=title))
    except CalamineError as error:
        raise package.refusal("it is damaged. Let Excel repair and save it.") from error
    return sheets


def _refuse_if_vast(package: Package, part: str, title: str) -> None:
    """Calamine sets memory aside for the whole rectangle from the first value to the last."""
    columns, last_row = {b"A"}, b"1"
    for match in _FILLED_CELL.finditer(package.read(part)):
        columns.add(match[1])
        last_row = match[2]
    last_column = max(columns, key=lambda letters: (len(letters), letters)).decode()
    if column_index_from_string(last_column) * int(last_row) > _MAX_CELLS:
        raise package.refusal(
            f"sheet {title} has values as far as column {last_column} and row {int(last_row)}. "
            "Delete the stray cells, or save the table as CSV."
        )


def _values(sheet: CalamineSheet, package: Package, height: int | None = None) -> list[list[Any]]:
    try:
        return sheet.to_python(skip_empty_area=False, nrows=height)
    except OverflowError as error:
        raise package.refusal(
            f"sheet {sheet.name} has a huge number formatted as a time. Format it as a number."
        ) from error


def _rows(sheet: CalamineSheet, package: Package, part: str) -> Iterator[list[Cell]]:
    corrections = _corrections(package, part)
    rows = _values(sheet, package)
    rows += [[]] * (max(corrections, default=0) + 1 - len(rows))
    for index, values in enumerate(rows):
        row = [value if type(value) in (str, float) else _cell(value) for value in values]
        for column, text in corrections.get(index, ()):
            row.extend([""] * (column + 1 - len(row)))
            row[column] = text
        yield row


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int):
        return float(value)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return value.isoformat("seconds") if isinstance(value, time) else value


def _corrections(package: Package, part: str) -> dict[int, list[tuple[int, str]]]:
    """By row: the column and true text of each cell that calamine misreads."""
    xml, widths = package.read(part), _zero_padded_styles(package)
    corrections: dict[int, list[tuple[int, str]]] = {}
    if not (widths or b't="e"' in xml or b"t='e'" in xml or _FORMULA.search(xml)):
        return corrections
    for cell in _CELL.finditer(xml):
        attributes = dict(_ATTRIBUTE.findall(cell[1]))
        kind, value = attributes.get(b"t", b"n"), _VALUE.search(cell[2])
        if kind == b"e":
            text = value[1].decode(errors="replace") if value else "#N/A"
        elif kind == b"n" and not value and _FORMULA.search(cell[2]):
            text = NOT_CALCULATED
        elif kind == b"n" and value and value[1].isdigit() and attributes.get(b"s") in widths:
            text = value[1].decode().zfill(widths[attributes[b"s"]])
        else:
            continue
        if not (address := _ADDRESS.fullmatch(attributes.get(b"r", b""))):
            raise package.refusal("its cells have no addresses. Open it in Excel and save it again.")
        column = column_index_from_string(address[1].decode()) - 1
        corrections.setdefault(int(address[2]) - 1, []).append((column, text))
    return corrections


def _zero_padded_styles(package: Package) -> dict[bytes, int]:
    """The width of each cell style whose number format is all zeros."""
    styles = {}
    for part in package.related(package.workbook, "styles"):
        root = package.xml(part)
        widths = {
            entry.get("numFmtId"): len(code)
            for entry in root.iterfind("{*}numFmts/{*}numFmt")
            if re.fullmatch("00+", code := entry.get("formatCode", ""))
        }
        for index, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
            if style.get("numFmtId") in widths:
                styles[b"%d" % index] = widths[style.get("numFmtId")]
    return styles
