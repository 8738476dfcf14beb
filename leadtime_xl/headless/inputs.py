"""Reads the workbook, addresses and values that a caller gives."""

import datetime
import io
import math
from collections.abc import Mapping
from decimal import Decimal
from functools import partial
from numbers import Real

from openpyxl import Workbook
from openpyxl.utils.datetime import to_excel

from leadtime_xl.files import UnusableError
from leadtime_xl.headless.engine.evaluator import Evaluator
from leadtime_xl.headless.formulas.references import address, split_sheet
from leadtime_xl.headless.order.places import find_now
from leadtime_xl.xlsx.addresses import Address, Area
from leadtime_xl.xlsx.book import Book
from leadtime_xl.xlsx.sheet import Kind
from leadtime_xl.xlsx.values import MAX_TEXT, UnfaithfulError, Value


def saved(workbook: Workbook) -> bytes:
    """The workbook as openpyxl would save it. It can still be changed and saved afterwards."""
    if modes := [mode for mode in ("data_only", "read_only", "write_only") if getattr(workbook, mode)]:
        raise UnusableError(f"Cannot calculate a workbook that was opened with {modes[0]}=True. Open it without.")
    for picture in (picture for sheet in workbook for picture in getattr(sheet, "_images", ())):
        picture._data = partial(bytes, picture._data())  # Reading a picture closes it, so that a second save fails.
    workbook.save(buffer := io.BytesIO())
    return buffer.getvalue()


def find(evaluator: Evaluator, text: str) -> Area:
    """The cells meant by "Sheet!B4", "Sheet!B4:C9", "Sheet!B4#", a defined name or a table column."""
    book = evaluator.book
    worksheets = [sheet for sheet in book.sheets if sheet.part]
    try:
        name, rest = split_sheet(text := text.strip())
        if name and book.sheet_index(name) is None:
            sheets = ", ".join(sheet.name for sheet in worksheets)
            raise UnusableError(f"There is no sheet named {name}. The sheets are: {sheets}.")
        if not name and len(worksheets) > 1 and address(rest.rstrip("#"), 0, Area(0, 1, 1, 1, 1)):
            raise UnusableError(f"Say which sheet {text} is on, as in {worksheets[0].name}!{text}.")
        scopes = [scope for scope, defined in book.names if defined == rest.lower()]
        home = scopes[0] if len(scopes) == 1 and scopes[0] is not None else min(s.index for s in worksheets)
        quoted = "'" + name.replace("'", "''") + "'!" if name else ""
        area = find_now(evaluator, quoted + rest, Area(home, 1, 1, 1, 1))
    except (UnfaithfulError, ValueError):
        area = None
    if area is None or not book.sheets[area.sheet].part:
        raise UnusableError(f"{text} is not a cell or a name for cells in this workbook. Write it like Sheet1!B4.")
    return area


def read_inputs(evaluator: Evaluator, inputs: Mapping[str, object]) -> dict[Address, Value]:
    book = evaluator.book
    cells = {}
    for target, given in inputs.items():
        area = find(evaluator, target)
        if book.sheets[area.sheet].merged.over(area) == area:
            area = area._replace(bottom=area.top, right=area.left)
        values = _flat(given)
        if len(values) != area.height * area.width:
            raise UnusableError(
                f"Cannot set {target}: it has {area.height * area.width} cells ({book.address(area)}) "
                f"for {len(values)} value{'s' * (len(values) != 1)}. Set the cells one by one."
            )
        for (row, column), value in zip(area.positions(), values, strict=True):
            if why := _why_fixed(book, Area.of(area.sheet, row, column)):
                raise UnusableError(f"Cannot set {target}: {why}")
            cells[area.sheet, row, column] = _value(book, target, value)
            if isinstance(value, datetime.date | datetime.time):
                book.sheets[area.sheet].dated_inputs.add((row, column))
    return cells


def _flat(given: object) -> list[object]:
    given = given.tolist() if hasattr(given, "tolist") else given
    return [cell for item in given for cell in _flat(item)] if isinstance(given, list | tuple) else [given]


def _why_fixed(book: Book, cell: Area) -> str | None:
    sheet = book.sheets[cell.sheet]
    formula, table = sheet.formulas.get((cell.top, cell.left)), book.table_over(cell)
    if formula and formula.kind is not Kind.SPILL and not formula.area.is_cell:
        return f"it is part of the array formula in {formula.area.a1}. Set a cell that the formula reads."
    if table and table.header_rows and cell.top == table.area.top:
        return f"it is a header of the table {table.name}. Rename the column in Excel."
    if (block := sheet.merged.over(cell)) and block[:3] != cell[:3]:
        return f"it is inside the merged cells {block.a1}. Set the first of them."
    return None


def _value(book: Book, target: str, value: object) -> Value:
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str) and len(value) <= MAX_TEXT:
        return str(value) or None
    if isinstance(value, datetime.date | datetime.time) and getattr(value, "tzinfo", None) is None:
        return float(to_excel(value, book.epoch))
    if isinstance(value, Real | Decimal) and math.isfinite(value):
        return float(value)
    raise UnusableError(f"Cannot set {target}: a cell cannot hold that. Give a number, a date or a short text.")
