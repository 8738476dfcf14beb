"""What a search returns."""

from typing import NamedTuple

from leadtime_xl.core.durations.laws import Array


class Descent(NamedTuple):
    plan: Array
    converged: bool
    """Whether it is certain that no small change makes the plan cheaper."""


class Found(NamedTuple):
    plan: Array
    proven: bool
    """Whether it is certain that no allowed plan is cheaper."""
