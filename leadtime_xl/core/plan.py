"""A plan with its expected figures."""

import math
from dataclasses import dataclass, field


@dataclass(frozen=True)
class StageFigures:
    """What to expect of one stage. Times are in periods, and costs are per batch."""

    planned: float
    safety_time: float
    start_offset: float
    """How long before the due date the stage is planned to start."""
    on_time: float
    wait: float
    lateness: float
    holding_cost: float
    penalty_cost: float

    last_to_arrive = blame = math.nan  # Worked out only for a routing with `feeds`, so that lines stay quick.


@dataclass(frozen=True)
class FeedingFigures(StageFigures):
    """What to expect of one stage of a routing with `feeds`. Stages that tie share a chance equally."""

    last_to_arrive: float
    """The chance that it is late and the last to arrive, so that what it feeds is waiting for it."""
    blame: float
    """The chance of a late delivery that traces back to this stage: it started on time, and held up all that followed.
    The stages' shares add up to the chance of delivering late."""


@dataclass(frozen=True)
class Plan:
    stages: tuple[StageFigures, ...]
    final: int = field(default=-1, kw_only=True, repr=False)
    """The index of the stage that delivers to the customer."""

    @property
    def planned(self) -> tuple[float, ...]:
        return tuple(stage.planned for stage in self.stages)

    @property
    def total(self) -> float:
        """The planned length of the longest path."""
        return max(stage.start_offset for stage in self.stages)

    @property
    def on_time(self) -> float:
        """The probability of delivering to the customer on time."""
        return self.stages[self.final].on_time

    @property
    def holding_cost(self) -> float:
        return sum(stage.holding_cost for stage in self.stages)

    @property
    def rescheduling_cost(self) -> float:
        final = self.final % len(self.stages)
        return sum((stage.penalty_cost for index, stage in enumerate(self.stages) if index != final), 0.0)

    @property
    def tardiness_cost(self) -> float:
        return self.stages[self.final].penalty_cost

    @property
    def cost(self) -> float:
        return self.holding_cost + self.rescheduling_cost + self.tardiness_cost

    def __str__(self) -> str:
        planned = ", ".join(f"{x:.4g}" for x in self.planned)
        return f"Plan {planned}: total {self.total:.6g}, cost {self.cost:.6g}, on time {self.on_time:.1%}"


@dataclass(frozen=True)
class Solution(Plan):
    """The cheapest plan. Its costs are at the routing's own penalties."""

    proven: bool
    """True if no plan can be cheaper; False if this is only the best that the search found."""
    customer_penalty: float
    """The customer penalty under which it is the cheapest: the routing's own, unless `on_time` raised it."""

    def __str__(self) -> str:
        return f"{super().__str__()} ({'proven optimal' if self.proven else 'best found'})"
