"""The lookup functions. The engine misses wildcards, and nearest matches among text."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from leadtime_xl.headless.engine.corrections.arguments import (
    OMITTED,
    GivesError,
    Range,
    has_wildcards,
    key,
    number,
    wildcards,
)
from leadtime_xl.xlsx.values import NA, REF, VALUE, Error, Result, UnfaithfulError, Value


def _exact(wanted: Value, line: Range, wild: bool, last: bool = False) -> int | None:
    if wild and isinstance(wanted, str) and has_wildcards(wanted):
        pattern = wildcards(wanted)
        found = (sum(at) for at, value in line.used() if isinstance(value, str) and pattern.fullmatch(value))
    else:
        found = (sum(at) for at in line.where(key(wanted)))
    return max(found, default=None) if last else next(found, None)


def _item(line: Range, index: int) -> Value:
    return line.at(0, index) if line.height == 1 else line.at(index, 0)


def _halving(wanted: Value, line: Range, descending: bool = False) -> int | None:
    """Excel's search of a sorted line, which skips values of another type. Unsorted, it errs as Excel does."""
    goal, best = key(wanted), None
    last_used = max(line.columns[0].rows[-1:], default=-1) - line.top if line.height > 1 else len(line.columns)
    low, high = 0, max(line.shape) - 1
    while low <= high:
        middle = probe = (low + high) // 2
        end = min(high, last_used)
        while probe <= end and type(_item(line, probe)) is not type(wanted):
            probe += 1
        if probe > end:
            high = middle - 1
        elif (here := key(_item(line, probe))) == goal:
            step = -1 if descending else 1
            while low <= probe + step <= high and key(_item(line, probe + step)) == goal:
                probe += step
            return probe
        elif (here < goal) != descending:
            best, low = probe, probe + 1
        else:
            high = middle - 1
    return best


def _match(wanted: Value, line: Range, kind: Value = 1.0) -> int:
    if isinstance(wanted, Error):
        raise GivesError(wanted)
    order = number(kind)
    if min(line.shape) > 1 or wanted is None or wanted is OMITTED:
        if not order or min(line.shape) > 1:
            raise GivesError(NA)
        wanted = 0.0
    found = _halving(wanted, line, order < 0) if order else _exact(wanted, line, wild=True)
    if found is None:
        raise GivesError(NA)
    return found


def _line(table: Range, index: int, across: bool) -> Range:
    if not 0 <= index < table.shape[not across]:
        raise GivesError(VALUE if index < 0 else REF)
    return replace(table, top=table.top + index, height=1) if across else replace(table, columns=[table.columns[index]])


def _table_lookup(across: bool) -> Callable[..., Value]:
    def lookup(wanted: Value, table: Range, index: Value, sorted: Value = True) -> Value:
        found = _match(wanted, _line(table, 0, across), abs(number(sorted)))
        return _item(_line(table, int(number(index)) - 1, across), found)

    return lookup


def _lookup(wanted: Value, table: Range, results: Range = OMITTED) -> Value:
    across = table.shape[1] > table.height
    found = _match(wanted, _line(table, 0, across))
    if results is OMITTED:
        results = _line(table, table.shape[not across] - 1, across)
    if min(results.shape) > 1 or found >= max(results.shape):
        raise UnfaithfulError("the ranges of its LOOKUP differ in size")
    return _item(results, found)


def _search(wanted: Value, line: Range, match_mode: Value, search_mode: Value) -> int | None:
    if isinstance(wanted, Error):
        raise GivesError(wanted)
    mode, search = int(number(match_mode)), int(number(search_mode, 1))
    if mode == 3:
        raise UnfaithfulError("it looks up a regular expression")
    if min(line.shape) > 1 or mode not in (-1, 0, 1, 2) or search not in (-2, -1, 1, 2) or mode * abs(search) == 4:
        raise GivesError(VALUE)
    wanted = None if wanted is OMITTED else wanted
    if abs(search) == 2:
        keys = [key(value) for _, value in line.used()]
        if keys != sorted(set(keys), reverse=search < 0) or wanted is None:
            raise UnfaithfulError("it does a binary search of values that are unsorted or repeated")
    order = range(max(line.shape))[:: -1 if search == -1 else 1]
    if wanted is None:
        found = next((index for index in order if _item(line, index) is None), None)
    else:
        found = _exact(wanted, line, wild=mode == 2, last=search == -1)
    if found is not None or mode in (0, 2):
        return found
    goal = key(wanted)
    beyond = [value for _, value in line.used() if not isinstance(value, Error) and (key(value) > goal) == (mode > 0)]
    nearest = (min if mode > 0 else max)(beyond, key=key, default=None)
    if nearest is None and (mode < 0 or wanted is None):
        return None
    return _search(nearest, line, 0.0, -1.0 if search == -1 else 1.0)


def _xmatch(wanted: Value, line: Range, match_mode: Value = OMITTED, search_mode: Value = OMITTED) -> Value:
    found = _search(wanted, line, match_mode, search_mode)
    return NA if found is None else found + 1.0


def _xlookup(
    wanted: Value,
    line: Range,
    results: Range,
    otherwise: Result = OMITTED,
    match_mode: Value = OMITTED,
    search_mode: Value = OMITTED,
) -> Result:
    down = line.shape[1] == 1 and line.height == results.height
    if not down and line.shape != (1, results.shape[1]):
        return VALUE
    found = _search(wanted, line, match_mode, search_mode)
    if found is None:
        return NA if otherwise is OMITTED else otherwise
    return _line(results, found, down).rows()


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "MATCH": lambda *arguments: _match(*arguments) + 1.0,
    "VLOOKUP": _table_lookup(across=False),
    "HLOOKUP": _table_lookup(across=True),
    "LOOKUP": _lookup,
    "XMATCH": _xmatch,
    "XLOOKUP": _xlookup,
}
