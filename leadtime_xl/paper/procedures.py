"""The paper's procedures as printed, in whole periods. Equation numbers are the paper's.

The paper numbers stages from the customer backwards: its X1 is the last leadtime here. It does not say how it
rounds, so F^-1(r) is taken as the least whole x with F(x) >= r.
"""

import math
from dataclasses import dataclass

import numpy as np

from leadtime_xl.core.durations.laws import Law
from leadtime_xl.core.errors import NoSolutionError
from leadtime_xl.core.evaluate import evaluate
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.routing import Routing, Stage


@dataclass(frozen=True)
class Iteration:
    planned: tuple[float, ...]
    iterations: int
    """How many times the last leadtime was set: the trial value, then once for each pass."""
    converged: bool
    """False if the passes went round in a cycle. `planned` is then the cheapest plan of the cycle."""


def iterative(routing: Routing) -> Iteration:
    """Steps (a) to (c): from a trial X1, solve (C-6) for the earlier stages, then (C-5) for X1, until X1 repeats."""
    paper = _Paper(routing)
    lasts, plans = [math.floor(sum(paper.limits()) / 2 + 0.5)], []
    while lasts[-1] not in lasts[:-1]:
        earlier = paper.earlier_stages(lasts[-1])
        lasts.append(paper.last_stage(earlier, paper.customer_ratio))
        plans.append(tuple(map(float, (*earlier, lasts[-1]))))
    cycle = plans[lasts.index(lasts[-1]) :]
    best = cycle[0] if len(cycle) == 1 else min(cycle, key=lambda plan: evaluate(routing, plan).cost)
    return Iteration(best, len(lasts), len(cycle) == 1)


def single_pass(routing: Routing) -> tuple[float, ...]:
    """X1 = max{x : F1(x) < (h2 + p1) / (h1 + p1)}, then (C-6) once for each earlier stage."""
    paper = _Paper(routing)
    model = paper.model
    ratio = (model.holding[-2] + model.penalty[-1]) / model.wait_weight[-1] if len(model) > 1 else 1.0
    if ratio >= 1:
        raise NoSolutionError("the rule needs a holding cost that rises at the last stage. Use solve instead.")
    last = max(_inverse(model.laws[-1], ratio) - 1, 0)
    return tuple(map(float, (*paper.earlier_stages(last), last)))


def stages_alone(routing: Routing) -> tuple[float, ...]:
    """Each stage's own penalty / (holding + penalty) quantile, as if it were the only one."""
    model = _Paper(routing).model
    ratios = model.penalty / (model.holding + model.penalty)
    return tuple(float(_inverse(law, ratio)) for law, ratio in zip(model.laws, ratios, strict=True))


def _inverse(law: Law, ratio: float) -> int:
    return math.ceil(law.quantile(ratio) - 1e-9) if ratio > 0 else 0


class _Paper:
    def __init__(self, routing: Routing) -> None:
        self.model = CostModel.of(routing)
        if not self.model.holding.all():
            stage = int(np.argmin(self.model.holding))
            raise NoSolutionError("the holding cost is 0, so no quantile is finite. Enter one above 0.", stage)
        self.customer_ratio = self.model.penalty[-1] / self.model.wait_weight[-1]
        # Probabilities do not depend on the costs, and leaving those out lets problems share evaluations.
        self._stages = [Stage(stage.duration, 1.0) for stage in routing.stages]

    def on_time(self, plan: tuple[int, ...]) -> list[float]:
        """For the last stages, which `plan` covers, the chance that each is on time if the first starts on time."""
        return [stage.on_time for stage in evaluate(Routing(self._stages[-len(plan) :]), plan).stages]

    def last_stage(self, earlier: tuple[int, ...], ratio: float) -> int:
        """The least X1 that delivers on time with probability `ratio`. If `earlier` is all 0, that is G^-1(ratio)."""
        last = _inverse(self.model.laws[-1], ratio)
        while self.on_time((*earlier, last))[-1] < min(ratio, 1 - 1e-12):
            last += 1
        return last

    def limits(self) -> tuple[int, int]:
        """The limits on X1 in (4). A ratio of 1 or more gives no limit."""
        weights = self.model.wait_weight[::-1]
        ratios = [*(weights[1:] / weights[0]), self.customer_ratio]
        upper = min(self.last_stage((0,) * zeros, ratio) for zeros, ratio in enumerate(ratios) if ratio < 1)
        return _inverse(self.model.laws[-1], self.customer_ratio), upper

    def earlier_stages(self, last: int) -> tuple[int, ...]:
        """Solve F(X) * g = p for each earlier stage, going backwards."""
        plan: tuple[int, ...] = (last,)
        for stage in reversed(range(len(self.model) - 1)):
            # Rounding up can leave g <= p, which no X solves. The paper's upper limit is there to prevent that,
            # so the equation is then solved as if the later stages had been given a little less.
            later, penalty = plan, self.model.penalty[stage]
            while (g := self._g(stage, later)) <= penalty and any(later):
                longer = next(i for i, x in enumerate(later) if x)
                later = (*later[:longer], later[longer] - 1, *later[longer + 1 :])
            plan = (_inverse(self.model.laws[stage], penalty / g if g > penalty else 0.0), *plan)
        return plan[:-1]

    def _g(self, stage: int, later: tuple[int, ...]) -> float:
        """(C-7), whose probabilities are those of each later stage being the first to finish on time."""
        on_time = np.eye(len(later))
        for start in range(1, len(later)):
            on_time[start:, start - 1] = self.on_time(later[start:])
        first_on_time = np.linalg.solve(on_time, self.on_time(later))
        return float(self.model.wait_weight[stage] - self.model.wait_weight[stage + 1 :] @ first_on_time)
