"""COUNTIF and its family. The engine mixes up text and numbers in criteria, and skips errors."""

import math
import operator
import re
from collections.abc import Callable
from datetime import date
from typing import Any

from openpyxl.utils.datetime import to_excel

from leadtime_xl.headless.engine.corrections.arguments import (
    LOCAL_NUMBER,
    OMITTED,
    GivesError,
    Offset,
    Range,
    has_wildcards,
    key,
    parse_number,
    refuse_local_number,
    wildcards,
)
from leadtime_xl.xlsx.values import CLASSIC_ERRORS, DIV0, VALUE, Error, Value

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def _split(criterion: Value, cells: Range) -> tuple[str, Value]:
    if not isinstance(criterion, str):
        return "=", 0.0 if criterion is None or criterion is OMITTED else criterion
    sign = next((sign for sign in ("<=", ">=", "<>", "<", ">", "=") if criterion.startswith(sign)), "")
    text = criterion[len(sign) :]
    if (spelled := parse_number(text)) is not None:
        return sign, spelled
    if text.upper() in ("TRUE", "FALSE"):
        return sign, text.upper() == "TRUE"
    if text.upper() in CLASSIC_ERRORS:
        return sign, Error(text.upper())
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text) and sign in _ORDERS:
        return sign, float(to_excel(date.fromisoformat(text), cells.epoch))
    if LOCAL_NUMBER.fullmatch(text) and any(type(value) is float for _, value in cells.used()):
        refuse_local_number(text)
    return sign, text


def _test(cells: Range, criterion: Value) -> tuple[set[Offset], bool]:
    """Some cells, and whether they are the ones that pass. If blanks pass, those that fail are fewer."""
    sign, wanted = _split(criterion, cells)
    if sign in _ORDERS:
        kind, limit = key(wanted)
        alike = ((at, key(value)[1]) for at, value in cells.used() if type(value) is type(wanted))
        return {at for at, value in alike if kind < 3 and wanted != "" and _ORDERS[sign](value, limit)}, True
    if wanted == "":
        return {at for at, value in cells.used() if sign or value != ""}, sign == "<>"
    if isinstance(wanted, str) and has_wildcards(wanted):
        pattern = wildcards(wanted)
        equal = {at for at, value in cells.used() if isinstance(value, str) and pattern.fullmatch(value)}
    else:
        equal = set(cells.where(key(wanted)))
    if type(wanted) is float and sign != "<>":
        equal.update(cells.where(("text", wanted)))
    return equal, sign != "<>"


def _select(shape: Offset, pairs: tuple[Any, ...]) -> tuple[set[Offset] | None, set[Offset]]:
    """The cells that pass every test, or None and the cells that fail one."""
    if not pairs or len(pairs) % 2 or any(cells.shape != shape for cells in pairs[::2]):
        raise GivesError(VALUE)
    tests = [_test(cells, criterion) for cells, criterion in zip(pairs[::2], pairs[1::2], strict=True)]
    passing = [cells for cells, passes in tests if passes]
    failing = set().union(*(cells for cells, passes in tests if not passes))
    return set.intersection(*passing) - failing if passing else None, failing


def _count(*pairs: Any) -> float:
    passing, failing = _select(pairs[0].shape, pairs)
    return float(math.prod(pairs[0].shape) - len(failing) if passing is None else len(passing))


def _over(summary: Callable[[list[float]], Value]) -> Callable[..., Value]:
    def function(cells: Range, *pairs: Any) -> Value:
        passing, failing = _select(cells.shape, pairs)
        chosen = (at for at, _ in cells.used() if at not in failing) if passing is None else passing
        values = [cells.at(*at) for at in sorted(chosen)]
        error = next((value for value in values if isinstance(value, Error)), None)
        return error or summary([value for value in values if type(value) is float])

    return function


def _with_one_test(function: Callable[..., Value]) -> Callable[..., Value]:
    def with_one(tested: Range, criterion: Value, cells: Range = OMITTED) -> Value:
        return function(tested if cells is OMITTED else cells, tested, criterion)

    return with_one


_sum = _over(math.fsum)
_average = _over(lambda numbers: math.fsum(numbers) / len(numbers) if numbers else DIV0)

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "COUNTBLANK": lambda cells: _count(cells, ""),
    "COUNTIF": _count,
    "COUNTIFS": _count,
    "SUMIF": _with_one_test(_sum),
    "SUMIFS": _sum,
    "AVERAGEIF": _with_one_test(_average),
    "AVERAGEIFS": _average,
    "MAXIFS": _over(lambda numbers: max(numbers, default=0.0)),
    "MINIFS": _over(lambda numbers: min(numbers, default=0.0)),
}
