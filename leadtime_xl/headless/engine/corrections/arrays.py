"""Picking from, joining, filtering and sorting arrays. The engine drops errors here, and tells "a" from "A"."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from leadtime_xl.headless.engine.corrections.arguments import OMITTED, GivesError, Range, key, number
from leadtime_xl.xlsx.addresses import Area
from leadtime_xl.xlsx.values import NA, REF, VALUE, Error, Result, Rows, Value, refuse_if_huge

EMPTY_ARRAY = Error("#CALC!")


def index_area(area: Area, row: int | None, *rest: int | None) -> Area | Error:
    """The part of `area` that INDEX picks."""
    row, column = (0, row or 0) if area.height == 1 and not rest else (row or 0, (rest and rest[0]) or 0)
    if row < 0 or column < 0:
        return VALUE
    if row > area.height or column > area.width or rest[1:] not in ((), (1,), (None,)):
        return REF
    if row:
        area = area._replace(top=area.top + row - 1, bottom=area.top + row - 1)
    if column:
        area = area._replace(left=area.left + column - 1, right=area.left + column - 1)
    return area


def _index(cells: Range, *indexes: Value) -> Result:
    match indexes:  # One cell, by far the commonest.
        case float(row), float(column) if 1 <= row <= cells.height and 1 <= column <= len(cells.columns):
            return cells.at(int(row) - 1, int(column) - 1)
    whole = Area(0, 0, 0, cells.height - 1, len(cells.columns) - 1)
    part = index_area(whole, *(None if index is OMITTED else int(number(index)) for index in indexes))
    return part if isinstance(part, Error) else cells.rows(part)


def _turned(rows: Rows, turn: bool) -> Rows:
    return [list(line) for line in zip(*rows, strict=True)] if turn else rows


def _filter(cells: Range, include: Range, otherwise: Result = OMITTED) -> Result:
    across = include.shape != (cells.height, 1)
    if across and include.shape != (1, cells.shape[1]):
        return VALUE
    flags = [flag for row in include.rows() for flag in row]
    if any(isinstance(flag, str) for flag in flags):
        return VALUE
    kept = [line for line, flag in zip(_turned(cells.rows(), across), flags, strict=True) if number(flag)]
    return _turned(kept, across) if kept else EMPTY_ARRAY if otherwise is OMITTED else otherwise


def _unique(cells: Range, by_column: Value = OMITTED, once: Value = OMITTED) -> Result:
    lines = _turned(cells.rows(), across := bool(number(by_column)))
    keys = [tuple(map(key, line)) for line in lines]
    first = dict(zip(keys[::-1], lines[::-1], strict=True))
    kept = [first[each] for each, count in Counter(keys).items() if count == 1 or not number(once)]
    return _turned(kept, across) if kept else EMPTY_ARRAY


def _sorted(lines: Rows, orders: list[tuple[list[Value], Value]]) -> Rows:
    """Sort by each list of values in turn. Blanks come last in either direction."""
    places = list(range(len(lines)))
    for values, order in reversed(orders):
        if number(order, 1) not in (1, -1) or len(values) != len(lines):
            raise GivesError(VALUE)
        keys = [(3, 0) if isinstance(value, Error) else key(value) for value in values]
        places.sort(key=keys.__getitem__, reverse=number(order, 1) < 0)
        places.sort(key=[value is None for value in values].__getitem__)
    return [lines[place] for place in places]


def _sort(cells: Range, by: Range = OMITTED, order: Range = OMITTED, by_column: Value = OMITTED) -> Result:
    lines = _turned(cells.rows(), across := bool(number(by_column)))
    numbers, orders = ([1.0] if given is OMITTED else sum(given.rows(), []) for given in (by, order))  # noqa: RUF017
    indexes = [int(number(given)) - 1 for given in numbers]
    if not all(0 <= index < len(lines[0]) for index in indexes):
        return VALUE
    pairs = zip(indexes, orders * len(indexes) if len(orders) == 1 else orders, strict=True)
    return _turned(_sorted(lines, [([line[index] for line in lines], way) for index, way in pairs]), across)


def _sort_by(cells: Range, *pairs: Any) -> Result:
    across = pairs[0].shape[1] > 1
    ways = [*pairs[1::2], OMITTED]
    orders = [([value for row in by.rows() for value in row], way) for by, way in zip(pairs[::2], ways, strict=False)]
    return _turned(_sorted(_turned(cells.rows(), across), orders), across)


def _trimmed(keep: bool) -> Callable[..., Result]:
    def part(size: int, given: Value) -> range:
        count = int(number(given, size if keep else 0))
        if keep:
            return range(size)[:count] if count >= 0 else range(size)[count:]
        return range(size)[count:] if count >= 0 else range(size)[:count]

    def function(cells: Range, rows: Value, columns: Value = OMITTED) -> Result:
        down, across = part(cells.height, rows), part(len(cells.columns), columns)
        return cells.rows(Area(0, down[0], across[0], down[-1], across[-1])) if down and across else EMPTY_ARRAY

    return function


def _stacked(across: bool) -> Callable[..., Rows]:
    def function(*blocks: Range) -> Rows:
        lines = [line for block in blocks for line in _turned(block.rows(), across)]
        longest = max(map(len, lines))
        refuse_if_huge(len(lines) * longest)
        return _turned([line + [NA] * (longest - len(line)) for line in lines], across)

    return function


def _chosen(across: bool) -> Callable[..., Result]:
    def function(cells: Range, *choices: Range) -> Result:
        lines = _turned(cells.rows(), across)
        places = [int(number(value)) for choice in choices for row in choice.rows() for value in row]
        if not places or not all(0 < abs(place) <= len(lines) for place in places):
            return VALUE
        return _turned([lines[place - (place > 0)] for place in places], across)

    return function


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "INDEX": _index,
    "ROWS": lambda cells: float(cells.shape[0]),
    "COLUMNS": lambda cells: float(cells.shape[1]),
    "FILTER": _filter,
    "UNIQUE": _unique,
    "TAKE": _trimmed(keep=True),
    "DROP": _trimmed(keep=False),
    "HSTACK": _stacked(across=True),
    "VSTACK": _stacked(across=False),
    "CHOOSECOLS": _chosen(across=True),
    "CHOOSEROWS": _chosen(across=False),
    "SORT": _sort,
    "SORTBY": _sort_by,
}
