"""What on-time delivery costs, and what variability costs."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from leadtime_xl.core.checks import probability
from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.discrete import Discrete
from leadtime_xl.core.durations.families import FAMILIES, MEAN_AND_SD
from leadtime_xl.core.errors import NoSolutionError
from leadtime_xl.core.plan import Solution
from leadtime_xl.core.routing import Duration, Routing, Stage, law_of
from leadtime_xl.core.search.sweeps import MOST_LISTED
from leadtime_xl.core.solve import solve, solve_checked

SPREAD_KEPT = 0.9
MOST_SENSITIVITY_STAGES, MOST_WITH_FEEDS = 50, 60
"""Each stage takes a search of its own, so these take some seconds. The assembly template has room for the second."""
MOST_FRONTIER_CELLS, FEWEST_TARGETS = 600, 3
"""Targets times stages, which take some seconds; and the targets that even the largest assembly may have."""


@dataclass(frozen=True)
class Saving:
    cost: float
    total: float
    """The total leadtime saved."""


def frontier(routing: Routing, targets: Iterable[float], *, increment: float = 0) -> tuple[Solution, ...]:
    """The cheapest plan for each on-time target. The target takes the place of the customer penalty."""
    checked = [probability(target, "the target") for target in targets]
    if len(checked) > (most := max(MOST_FRONTIER_CELLS // len(routing.stages), FEWEST_TARGETS)):
        raise NoSolutionError(f"there are {len(checked):,} targets. Give at most {most} for a routing of this length.")
    unpriced = _with_stage(routing, routing.final, replace(routing.stages[routing.final], penalty=0.0))
    solutions = [solve(unpriced, increment=increment, on_time=target) for target in checked]
    # Where a plan is only the best found, that of another target may reach this one for less.
    best = []
    for target, own in zip(checked, solutions, strict=True):
        other = min((plan for plan in solutions if plan.on_time >= target), key=lambda plan: plan.cost)
        best.append(replace(own, stages=other.stages) if other.cost < own.cost else own)
    return tuple(best)


def sensitivity(routing: Routing, *, increment: float = 0) -> tuple[Saving, ...]:
    """For each stage, what replanning saves if its spread is cut by 10% and its mean stays."""
    stages = routing.stages
    if len(stages) > (most := MOST_SENSITIVITY_STAGES if routing.feeds is None else MOST_WITH_FEEDS):
        raise NoSolutionError(f"sensitivity is limited to {most} stages. Merge some.")
    today, constraints = solve(routing, increment=increment), Constraints.checked(routing, increment)
    locally = len(stages) > MOST_LISTED and not routing.converges
    if locally:  # Plan today's routing in the same way as the others, so that the method's own errors cancel.
        today = solve_checked(routing, constraints, 0.0, today.planned, routing.final)
    savings = []
    for index, stage in enumerate(stages):
        after = today
        if stage.duration.sd:
            steadier = _with_stage(routing, index, replace(stage, duration=_steadier(stage.duration)))
            after = solve_checked(steadier, constraints, 0.0, today.planned, index if locally else None)
        savings.append(Saving(today.cost - after.cost, float(f"{today.total - after.total:.12g}")))
    return tuple(savings)


def _with_stage(routing: Routing, index: int, stage: Stage) -> Routing:
    return Routing([*routing.stages[:index], stage, *routing.stages[index + 1 :]], routing.feeds)


def _steadier(duration: Duration) -> Duration:
    """The same family with a smaller sd where it has one. Otherwise every value is drawn towards the mean."""
    family, parameters, law = duration.family, np.array(duration.parameters), law_of(duration)
    if isinstance(law, Discrete):
        values = law.mean + SPREAD_KEPT * (law.values - law.mean)
        return Duration("discrete", *np.column_stack([values, law.masses]).ravel())
    if family == "exponential":
        return Duration("gamma", law.mean, SPREAD_KEPT * law.sd)
    if FAMILIES[family].parameters == MEAN_AND_SD:
        return Duration(family, parameters[0], SPREAD_KEPT * parameters[1])
    return Duration(family, *(law.mean + SPREAD_KEPT * (parameters - law.mean)))
