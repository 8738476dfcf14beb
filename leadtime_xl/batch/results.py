"""What planning a plant finds."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np

from leadtime_xl import Duration, Plan, Solution
from leadtime_xl.batch.bom.items import Totals
from leadtime_xl.batch.history.account import Account
from leadtime_xl.batch.routings.table import RoutingTable
from leadtime_xl.core.history.assurance import Assurance
from leadtime_xl.core.history.verdict import Backtest

DOUBTS = ("warning", "correlation", "borrowed history")
"""The kinds of problem that bear on whether a plan can be trusted."""
PROBLEM_KINDS = ("failed", *DOUBTS, "change of pace", "short leadtime", "open orders", "outliers", "note")


class Problem(NamedTuple):
    kind: str
    """One of PROBLEM_KINDS, which lists the gravest first."""
    routing: str
    message: str


@dataclass(frozen=True)
class StageResult:
    name: str
    row: int
    """Its number in the routing table's file."""
    duration: Duration | None
    basis: str
    """Where the duration came from, such as "gamma fitted to 18 durations"."""
    penalty: float | None
    current: float | None
    planned: float | None
    implied_penalty: float | None
    start: datetime | None
    finish: datetime | None
    marks: tuple[str, ...]
    """Of "slower", "faster" and "too small to matter"."""
    warnings: tuple[str, ...]
    """What to know before loading its leadtime."""
    _past: np.ndarray = field(repr=False, compare=False)


@dataclass(frozen=True)
class RoutingResult:
    name: str
    stages: tuple[StageResult, ...]
    plan: Solution | None
    current: Plan | None
    failure: str | None
    backtest: Backtest | None
    volume: float | None
    assurance: Assurance | None
    """The forecast's range, and how many past orders fitted within the plan."""
    totals: Totals | None
    """The total leadtime, on-time rate and cost. A product's include its components, which have none of their own."""
    current_totals: Totals | None
    culprit: str
    """In an assembly, the stage most to blame for late deliveries."""

    @property
    def yearly_saving(self) -> float | None:
        return None if self.saving is None or self.volume is None else self.saving * self.volume

    @property
    def saving(self) -> float | None:
        """For each batch. A constraint that today's plan breaks can make it negative."""
        return self.current_totals.cost - self.totals.cost if self.totals and self.current_totals else None


@dataclass(frozen=True, repr=False)
class Findings:
    routings: tuple[RoutingResult, ...]
    """In the order of the table."""
    problems: tuple[Problem, ...]
    unit: str
    """Such as "working days"."""
    history: Account | None
    backtest: Backtest | None
    """Over the whole plant."""
    backtest_from: datetime | None
    """When the first replayed order began, if the history has dates."""
    _columns_used: str
    _assumes_costs: bool
    _has_no_table: bool
    _has_a_bill: bool
    _table: RoutingTable

    @property
    def failed(self) -> list[RoutingResult]:
        return [routing for routing in self.routings if routing.failure]

    @property
    def ranked(self) -> list[RoutingResult]:
        """By yearly saving, then by saving. Those without a current plan follow, dearest first, and then the failed."""

        def rank(routing: RoutingResult) -> tuple[int, float]:
            cost = routing.totals.cost if routing.totals else None
            yearly_cost = None if cost is None or routing.volume is None else cost * routing.volume
            figures = enumerate(
                (routing.yearly_saving, routing.saving, yearly_cost, cost, 0.0 if routing.plan else None, 0.0)
            )
            return next((place, -figure) for place, figure in figures if figure is not None)

        return sorted(self.routings, key=rank)
