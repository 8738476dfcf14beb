"""Products and counts of whole arrays. The engine lacks these, or overlooks a difference in size or order."""

import bisect
import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from leadtime_xl.headless.engine.corrections.arguments import GivesError, Offset, Range
from leadtime_xl.xlsx.values import NA, VALUE, Error, Result, Value, refuse_if_huge


def _numbers(cells: Range) -> dict[Offset, float]:
    """The numbers in a range. An error in it is the result."""
    found = {}
    for at, value in cells.used():
        if type(value) is float:
            found[at] = value
        elif isinstance(value, Error):
            raise GivesError(value)
    return found


def _sum_product(*ranges: Range) -> Value:
    if len({cells.shape for cells in ranges}) != 1:
        return VALUE
    factors = [_numbers(cells) for cells in ranges]
    return math.fsum(math.prod(numbers.get(at, 0.0) for numbers in factors) for at in factors[0])


@np.errstate(over="ignore")
def _matrix_product(left: Range, right: Range) -> Result:
    if any(len(_numbers(cells)) < math.prod(cells.shape) for cells in (left, right)) or left.shape[1] != right.height:
        return VALUE
    refuse_if_huge(left.height * right.shape[1])
    return (np.array(left.rows()) @ np.array(right.rows())).tolist()


def _mode(*ranges: Range) -> Value:
    """Of values that are equally frequent, the first, row by row."""
    counts = Counter(value for cells in ranges for _, value in sorted(_numbers(cells).items()))
    return next((value for value, count in counts.most_common(1) if count > 1), NA)


def _frequency(cells: Range, bins: Range) -> Result:
    """The counts are in the order of the bins, which need not be sorted. A repeated bin stays empty."""
    limits = [limit for _, limit in sorted(_numbers(bins).items())] or [0.0]
    ordered = [*sorted(limits), math.inf]
    counts = Counter(ordered[bisect.bisect_left(ordered, value)] for value in _numbers(cells).values())
    return [[float(counts.pop(limit, 0))] for limit in (*limits, math.inf)]


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "SUMPRODUCT": _sum_product,
    "MMULT": _matrix_product,
    "MODE": _mode,
    "MODE.SNGL": _mode,
    "FREQUENCY": _frequency,
}
