"""Which plans are allowed: the increment, the locked stages and the limit on the total."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from leadtime_xl.core.checks import amount, one_for_each_stage
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.errors import NoSolutionError


@dataclass(frozen=True)
class Constraints:
    increment: float
    """0 for no rounding. A locked leadtime need not be a multiple of it."""
    max_total: float
    locked: tuple[float | None, ...]

    @classmethod
    def checked(
        cls,
        count: int,
        increment: float | None = None,
        max_total: float | None = None,
        locked: Iterable[float | None] | None = None,
    ) -> Self:
        locks = (None,) * count if locked is None else one_for_each_stage(locked, count, "locked")
        constraints = cls(
            0.0 if increment is None else amount(increment, "increment"),
            math.inf if max_total is None else amount(max_total, "max_total"),
            tuple(x if x is None else amount(x, "the locked leadtime", stage=i) for i, x in enumerate(locks)),
        )
        needed = constraints.shortest.sum()
        if needed > constraints.max_total * (1 + 1e-12):
            raise NoSolutionError(
                f"the locked leadtimes add up to {needed:.10g}, more than max_total ({constraints.max_total:.10g}). "
                f"Raise max_total to at least {needed:.10g}, or unlock a stage."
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
        """The shortest allowed plan: the locks, and 0 elsewhere."""
        return np.array([lock or 0.0 for lock in self.locked])

    @cached_property
    def room(self) -> float:
        """The most that the free stages can add up to."""
        room = max(self.max_total - float(self.shortest.sum()), 0.0)
        if self.increment and room < math.inf:
            return math.floor(room / self.increment + 1e-9) * self.increment
        return room

    @property
    def none(self) -> bool:
        """Whether nothing but the increment restricts the plan."""
        return self.max_total == math.inf and bool(self.free.all())

    def spare(self, plan: Array) -> float:
        return self.room - float(plan[self.free].sum())

    def squeeze(self, plan: Array, lower: Array) -> Array:
        """`plan` with the locks put in, and drawn towards `lower` until it fits the limit on the total."""
        plan = np.where(self.free, np.maximum(plan, lower), self.shortest)
        if self.spare(plan) < 0:
            plan = lower + (plan - lower) * max(self.spare(lower), 0.0) / max((plan - lower).sum(), 1e-300)
        return plan

    def roundings(self, plan: Array, step: float, anchors: Array) -> list[Array]:
        """Allowed plans near `plan` that are whole steps from `anchors`: by rounding leadtimes, and dates."""
        steps = np.where(self.free, np.maximum(plan - anchors, 0.0) / step, 0.0)
        most = np.floor((self.room - anchors[self.free].sum()) / step + 1e-9)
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
            plan = np.diff(np.minimum(later, dates[-1]), prepend=0.0)
        if self.increment:
            plan = np.rint(plan / self.increment) * self.increment
        digits = 15 if self.increment else 13
        plan = np.where(self.free, [max(float(f"{x:.{digits}g}"), 0.0) for x in plan], self.shortest)
        if not self.increment and (excess := plan.sum() - self.max_total) > 1e-15 * self.max_total:
            longest = np.argmax(plan * self.free)
            plan[longest] = max(plan[longest] - excess, self.shortest[longest])
        return plan
