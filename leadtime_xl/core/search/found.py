"""What a search works on, and what it returns."""

from typing import NamedTuple

from leadtime_xl.core.durations.laws import Array


class Grid(NamedTuple):
    """The plans whose leadtimes are whole steps from the anchors. A step of 0 stands for all plans."""

    step: float
    anchors: Array


class Descent(NamedTuple):
    plan: Array
    converged: bool
    """Whether it is certain that no small change makes the plan cheaper."""


class Found(NamedTuple):
    plan: Array
    proven: bool
    """Whether it is certain that no allowed plan is cheaper."""
