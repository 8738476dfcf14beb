"""What an address or a table reference points to."""

import re
from typing import NamedTuple

from leadtime_xl.xlsx.addresses import LAST_COLUMN, LAST_ROW, Area, column_number
from leadtime_xl.xlsx.book import Book, Table
from leadtime_xl.xlsx.values import REF, Error, UnfaithfulError

_CORNER = re.compile(r"(?:(\$?)([A-Za-z]{1,3}))?(?:(\$?)([0-9]{1,7}))?")
_QUALIFIED = re.compile(r"(?:'((?:[^']|'')+)'|((?:\[[^\]]*\])?[^'!\[]*))!(.+)", re.DOTALL)
_ITEM = re.compile(r"\[((?:'.|[^\[\]'])*)\]", re.DOTALL)


class Reference(NamedTuple):
    """An area as seen from any cell. An edge that moves with the cell is an offset from it."""

    sheet: int
    edges: tuple[int, int, int, int]
    moves: tuple[bool, bool, bool, bool] = (False, False, False, False)

    @property
    def is_cell(self) -> bool:
        return self.edges[:2] == self.edges[2:] and self.moves[:2] == self.moves[2:]

    @property
    def is_block(self) -> bool:
        return self.edges[0] != self.edges[2] and self.edges[1] != self.edges[3]

    def seen_from(self, row: int, column: int) -> Area:
        sheet, (top, left, bottom, right), moves = self
        if moves[0]:
            top = (top + row - 1) % LAST_ROW + 1  # Relative names wrap round the sheet's edge.
        if moves[1]:
            left = (left + column - 1) % LAST_COLUMN + 1
        if moves[2]:
            bottom = (bottom + row - 1) % LAST_ROW + 1
        if moves[3]:
            right = (right + column - 1) % LAST_COLUMN + 1
        if top > bottom:
            top, bottom = bottom, top
        if left > right:
            left, right = right, left
        return Area(sheet, top, left, bottom, right)


def split_sheet(text: str) -> tuple[str, str]:
    """The sheet, or "", and the rest. "[0]" is the workbook itself, and counts as no sheet."""
    match = _QUALIFIED.fullmatch(text)
    if not match:
        return "", text
    sheet = (match[1] or match[2]).replace("''", "'").removeprefix("[0]")
    if "[" in sheet:
        raise UnfaithfulError("it reads another workbook")
    return sheet, match[3]


def address(text: str, sheet: int, origin: Area) -> Reference | None:
    """Read "B4", "$B$4:C9", "B:B" or "4:4" as written for the cell `origin`. None if it is none of them."""
    corners = [_CORNER.fullmatch(corner) for corner in text.split(":")]
    first, last = corners[0], corners[-1]
    if not first or not last or len(corners) > 2 or not first[0]:
        return None
    form = (bool(first[2]), bool(first[4]))
    if form != (bool(last[2]), bool(last[4])) or (len(corners) == 1 and not all(form)):
        return None
    edges, moves = [], []
    for corner, whole in ((first, (1, 1)), (last, (LAST_ROW, LAST_COLUMN))):
        row = int(corner[4]) if corner[4] else whole[0]
        column = column_number(corner[2]) if corner[2] else whole[1]
        if not 0 < row <= LAST_ROW or column > LAST_COLUMN:
            return None
        moves += [corner[3] == "", corner[1] == ""]
        edges += [row - origin.top * moves[-2], column - origin.left * moves[-1]]
    return Reference(sheet, (edges[0], edges[1], edges[2], edges[3]), (moves[0], moves[1], moves[2], moves[3]))


def table_reference(book: Book, text: str, cell: Area) -> Reference | Error | None:
    """Read "Routing[Mean]", "Routing[[#This Row],[Mean]:[Sd]]" and the like. None if it names no table."""
    name, bracket, rest = text.partition("[")
    table = book.tables.get(name.lower()) if name else book.table_over(cell)
    if table is None:
        return REF if bracket else None
    inside = rest[:-1].strip()
    items = ["#this row"] if inside.startswith("@") else []
    inside = inside.removeprefix("@")
    items += _ITEM.findall(inside) if inside.startswith("[") else [inside] * bool(inside)
    parts = {item.lower() for item in items if item.startswith("#")}
    names = [re.sub("'(.)", r"\1", item).lower() for item in items if not item.startswith("#")]
    if not set(names) <= set(table.columns):
        return REF
    columns = [table.area.left + table.columns.index(name) for name in names]
    left, right = min(columns, default=table.area.left), max(columns, default=table.area.right)
    if "#this row" in parts:
        return Reference(table.area.sheet, (0, left, 0, right), (True, False, True, False))
    rows = [row for part in parts or {"#data"} for row in _table_rows(table, part)]
    return Reference(table.area.sheet, (min(rows), left, max(rows), right)) if rows else REF


def _table_rows(table: Table, part: str) -> list[int]:
    top, bottom = table.area.top, table.area.bottom
    return {
        "#all": [top, bottom],
        "#data": [top + table.header_rows, bottom - table.total_rows],
        "#headers": [top] * table.header_rows,
        "#totals": [bottom] * table.total_rows,
    }.get(part, [])
