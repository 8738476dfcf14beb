"""What planning a plant finds."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from leadtime_xl import Duration, Plan, Solution
from leadtime_xl.batch.history.account import Account
from leadtime_xl.batch.history.backtest import Backtest
from leadtime_xl.batch.routings import RoutingTable

PROBLEM_KINDS = ("failed", "correlation", "warning", "borrowed history", "outliers", "note")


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


@dataclass(frozen=True)
class RoutingResult:
    name: str
    stages: tuple[StageResult, ...]
    plan: Solution | None
    current: Plan | None
    failure: str | None
    backtest: Backtest | None

    @property
    def saving(self) -> float | None:
        """For each batch. A constraint that today's plan breaks can make it negative."""
        return self.current.cost - self.plan.cost if self.plan and self.current else None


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
    _table: RoutingTable

    @property
    def failed(self) -> list[RoutingResult]:
        return [routing for routing in self.routings if routing.failure]

    @property
    def ranked(self) -> list[RoutingResult]:
        """By saving. Routings without a current plan follow, dearest first, and then those that failed."""

        def rank(routing: RoutingResult) -> tuple[int, float]:
            if routing.saving is not None:
                return 0, -routing.saving
            return (1, -routing.plan.cost) if routing.plan else (2, 0)

        return sorted(self.routings, key=rank)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
