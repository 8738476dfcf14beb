"""The limits of a problem, and the checks on single numbers."""

import math
from collections.abc import Callable, Iterable
from decimal import Decimal
from numbers import Real

from leadtime_xl.core.errors import InputError, NoSolutionError

MOST_STAGES = 200
LARGEST_TIME = 1e12
LARGEST_COST = 1e15
LARGEST_COST_RATIO = 1e9


def amount(value: object, what: str, largest: float = LARGEST_TIME, stage: int | None = None) -> float:
    """`value` as a float that is zero or more. `what` names it in the message."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal) or value != value:
        raise InputError(f"{what} is {value!r}. Enter a number.", stage)
    number = float(value)
    if abs(number) < 1e-15:
        return 0.0  # What subtracting two equal numbers leaves behind in a spreadsheet.
    if number < 0:
        raise InputError(f"{what} is negative ({number:g}). Enter 0 or more.", stage)
    if math.isinf(number):
        raise InputError(f"{what} is infinite. Enter a finite number.", stage)
    if number > largest:
        raise NoSolutionError(f"{what} is {number:g}, above the limit of {largest:g}. Use a larger unit.", stage)
    return number


def amounts(values: Iterable[object], label: Callable[[int], str]) -> tuple[float, ...]:
    """`amount` for what may be a million times. `label` names the one at an index."""
    return tuple(
        x if type(x) is float and 1e-15 <= x <= LARGEST_TIME else amount(x, label(i)) for i, x in enumerate(values)
    )


def probability(value: object, what: str) -> float:
    number = amount(value, what)
    if number > 1:
        raise InputError(f"{what} is {number:g}. Enter a probability, such as 95% or 0.95.")
    return number


def one_for_each_stage(values: Iterable[object], count: int, what: str) -> tuple[object, ...]:
    listed = tuple(values)
    if len(listed) != count:
        raise InputError(f"{what} has {len(listed)} values for {count} stages. Give one for each stage.")
    return listed


def planned_leadtimes(planned: Iterable[object], count: int) -> tuple[float, ...]:
    values = one_for_each_stage(planned, count, "the plan")
    return tuple(amount(x, "the planned leadtime", stage=i) for i, x in enumerate(values))


def check_stage_count(count: int) -> None:
    if count > MOST_STAGES:
        raise NoSolutionError(
            f"there are {count:,} stages, above the limit of {MOST_STAGES}. Merge some, or plan one routing at a time."
        )
