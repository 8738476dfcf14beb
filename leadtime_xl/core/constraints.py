"""Which plans are allowed: the increment, the locked stages, the floors and the limit on the total."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from leadtime_xl.core.checks import amount, one_for_each_stage
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.errors import InputError, NoSolutionError
from leadtime_xl.core.routing import Routing

AtLeast = Iterable[float | str | None] | str | None
"""For each stage a least leadtime, None or "mean"; or "mean" for them all."""


class Grid(NamedTuple):
    """The plans whose leadtimes are whole steps above the anchors. A step of 0 stands for all plans."""

    step: float
    anchors: Array


@dataclass(frozen=True)
class Constraints:
    """`room`, `spare` and the methods that adjust a plan are for lines, whose total is the sum of their leadtimes."""

    increment: float
    """0 for no rounding. A locked leadtime need not be a multiple of it."""
    max_total: float
    """The limit on the longest path."""
    locked: tuple[float | None, ...]
    floors: tuple[float, ...]
    """Multiples of the increment, and 0 at a locked stage."""

    @classmethod
    def checked(
        cls,
        routing: Routing,
        increment: float | None = None,
        max_total: float | None = None,
        locked: Iterable[float | None] | None = None,
        at_least: AtLeast = None,
    ) -> Self:
        count = len(routing.stages)
        step = 0.0 if increment is None else amount(increment, "increment")
        limit = math.inf if max_total is None else amount(max_total, "max_total")
        given = (None,) * count if locked is None else one_for_each_stage(locked, count, "locked")
        locks = tuple(x if x is None else amount(x, "the locked leadtime", stage=i) for i, x in enumerate(given))
        floors = (0.0,) * count if at_least is None else _floors(routing, at_least, locks, step)
        constraints = cls(step, limit, locks, floors)
        if limit < math.inf and (needed := max(routing.offsets(constraints.shortest))) > limit * (1 + 1e-12):
            kinds = ["locked"] * any(locks) + ["least"] * any(floors)
            cures = ["unlock a stage"] * any(locks) + ["lower at_least"] * any(floors)
            raise NoSolutionError(
                f"the {' and '.join(kinds)} leadtimes add up to {needed:.10g}, more than max_total ({limit:.10g}). "
                f"Raise max_total to at least {needed:.10g}, or {' or '.join(cures)}."
            )
        return constraints

    def check_increment(self, typical_total: float) -> None:
        if 0 < self.increment < 1e-12 * typical_total:
            raise NoSolutionError(f"an increment of {self.increment:g} is too fine. Leave it out for no rounding.")

    @cached_property
    def free(self) -> np.ndarray:
        return np.array([lock is None for lock in self.locked])

    @cached_property
    def shortest(self) -> Array:
        """The shortest allowed plan: the locks and the floors."""
        return np.array([lock or floor for lock, floor in zip(self.locked, self.floors, strict=True)])

    @cached_property
    def room(self) -> float:
        """The most that a plan can add to the shortest."""
        room = max(self.max_total - float(self.shortest.sum()), 0.0)
        if self.increment and room < math.inf:
            return math.floor(room / self.increment + 1e-9) * self.increment
        return room

    @property
    def none(self) -> bool:
        """Whether nothing but the increment restricts the plan."""
        return self.max_total == math.inf and bool(self.free.all()) and not any(self.floors)

    def spare(self, plan: Array) -> float:
        return self.room - float((plan - self.shortest)[self.free].sum())

    def squeeze(self, plan: Array, lower: Array) -> Array:
        """`plan` with the locks put in, and drawn towards `lower` until it fits the limit on the total."""
        plan = np.where(self.free, np.maximum(plan, lower), self.shortest)
        if self.spare(plan) < 0:
            plan = lower + (plan - lower) * max(self.spare(lower), 0.0) / max((plan - lower).sum(), 1e-300)
        return plan

    def roundings(self, plan: Array, step: float, anchors: Array) -> list[Array]:
        """Allowed plans near `plan` that are whole steps from `anchors`: by rounding leadtimes, and dates."""
        steps = np.where(self.free, np.maximum(plan - anchors, 0.0) / step, 0.0)
        most = np.floor(self.spare(anchors) / step + 1e-9)
        dates = np.minimum([np.cumsum(np.rint(steps)), np.rint(np.cumsum(steps))], most)
        counts = np.diff(dates, prepend=0.0)
        distinct = counts[:1] if np.array_equal(*counts) else counts
        return [np.where(self.free, anchors + count * step, self.shortest) for count in distinct]

    def tidy(self, plan: Array, least: Array) -> Array:
        """`plan` without rounding noise, and giving each stage the `least` that it ever takes where that is free."""
        if self.increment:
            least = np.floor(least / self.increment + 1e-9) * self.increment
        if self.free.all() and (plan < least * (1 - 1e-12)).any():
            # A date that no batch can meet holds none back, so moving it later can only save penalties.
            earliest, dates = np.cumsum(least), np.cumsum(plan)
            later = earliest + np.maximum.accumulate(np.maximum(dates - earliest, 0.0))
            later[-1] = dates[-1]
            beyond_floors = np.minimum.accumulate((later - np.cumsum(self.shortest))[::-1])[::-1]
            plan = self.shortest + np.diff(beyond_floors, prepend=0.0)
        if self.increment:
            plan = np.rint(plan / self.increment) * self.increment
        digits = 15 if self.increment else 13
        plan = np.maximum([float(f"{x:.{digits}g}") for x in plan * self.free], self.shortest)
        if not self.increment and (excess := plan.sum() - self.max_total) > 1e-15 * self.max_total:
            longest = np.argmax(plan - self.shortest)
            plan[longest] = max(plan[longest] - excess, self.shortest[longest])
        return plan


def _floors(
    routing: Routing, at_least: Iterable[object], locks: tuple[float | None, ...], step: float
) -> tuple[float, ...]:
    if _says_mean(at_least):
        at_least = ["mean"] * len(locks)
    elif isinstance(at_least, str) or not isinstance(at_least, Iterable):
        raise InputError(f'at_least is {at_least!r}. Enter "mean", or a least leadtime for each stage.')
    floors = []
    for index, (entry, lock) in enumerate(
        zip(one_for_each_stage(at_least, len(locks), "at_least"), locks, strict=True)
    ):
        if _says_mean(entry):
            floor = routing.stages[index].duration.mean if lock is None else 0.0
        elif isinstance(entry, str):
            raise InputError(f'at_least is "{entry[:40]}". Enter a number or "mean", or leave it blank.', index)
        else:
            floor = 0.0 if entry is None else amount(entry, "at_least", stage=index)
        if lock is not None and lock < floor:
            raise NoSolutionError(
                f"the leadtime is locked at {lock:.10g}, below at_least ({floor:.10g}). Clear one of the two.", index
            )
        # A calculated mean can be a hair above the whole number that it stands for.
        on_grid = math.ceil(floor / step * (1 - 1e-12)) * step if step else floor
        floors.append(float(f"{on_grid:.15g}" if step or _says_mean(entry) else floor) if lock is None else 0.0)
    return tuple(floors)


def _says_mean(entry: object) -> bool:
    return isinstance(entry, str) and entry.strip().lower() == "mean"
