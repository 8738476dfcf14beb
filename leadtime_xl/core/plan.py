"""A plan with its expected figures."""

from dataclasses import dataclass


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


@dataclass(frozen=True)
class Plan:
    stages: tuple[StageFigures, ...]

    @property
    def planned(self) -> tuple[float, ...]:
        return tuple(stage.planned for stage in self.stages)

    @property
    def total(self) -> float:
        return self.stages[0].start_offset

    @property
    def on_time(self) -> float:
        """The probability of delivering to the customer on time."""
        return self.stages[-1].on_time

    @property
    def holding_cost(self) -> float:
        return sum(stage.holding_cost for stage in self.stages)

    @property
    def rescheduling_cost(self) -> float:
        return sum((stage.penalty_cost for stage in self.stages[:-1]), 0.0)

    @property
    def tardiness_cost(self) -> float:
        return self.stages[-1].penalty_cost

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
