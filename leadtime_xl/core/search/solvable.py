"""Whether a problem has a cheapest plan, for lines and assemblies alike, and the cure where it has none."""

import math

import numpy as np

from leadtime_xl.core.checks import LARGEST_COST_RATIO
from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.errors import NoSolutionError
from leadtime_xl.core.evaluate import price
from leadtime_xl.core.routing import Routing, law_of

HIGHEST_TARGET = 1 - 1e-8
FURTHEST = 1e6
"""A total this many times the usual one is no cure."""


def check_solvable(routing: Routing, constraints: Constraints, target: float) -> None:
    """`target` is 0 for none."""
    _check_costs(routing, constraints)
    constraints.check_increment(sum(stage.duration.mean for stage in routing.stages))
    if target:
        _check_target(routing, constraints, target)


def safest(routing: Routing, constraints: Constraints, total: float) -> Array:
    """The plan within `total` that is most often on time: every stage may start as early as the limits allow."""
    plan, step = constraints.shortest.copy(), constraints.increment
    upstream, left = np.zeros(len(plan)), np.zeros(len(plan))
    for stage in routing.order:
        if (successor := routing.successors[stage]) is not None:
            upstream[successor] = max(upstream[successor], upstream[stage] + plan[stage])
    for stage in reversed(routing.order):
        successor = routing.successors[stage]
        available = total if successor is None else left[successor]
        spare = max(available - upstream[stage] - plan[stage], 0.0) * constraints.free[stage]
        plan[stage] += math.floor(spare / step + 1e-9) * step if step else spare
        left[stage] = available - plan[stage]
    return plan


def _check_costs(routing: Routing, constraints: Constraints) -> None:
    stages, dearest_holding = routing.stages, max(stage.holding for stage in routing.stages)
    dearest = [max(stage.penalty, dearest_holding) for stage in stages]
    for index in reversed(routing.order):
        if (successor := routing.successors[index]) is not None:
            dearest[index] = max(dearest[index], dearest[successor])
    unbounded: set[int | None] = set()
    for index in routing.order:
        law, holding = law_of(stages[index].duration), stages[index].holding
        if index in unbounded or law.most == math.inf:
            unbounded.update((index, routing.successors[index]))
        if not constraints.free[index] or not (law.sd or index in unbounded):
            continue
        if holding == 0 and constraints.max_total == math.inf:
            raise NoSolutionError(
                "the holding cost is 0, so waiting is free and there is no finite optimum. "
                "Enter a holding cost above 0, or lock this stage's leadtime.",
                index,
            )
        if holding and dearest[index] > LARGEST_COST_RATIO * holding:
            raise NoSolutionError(
                "another cost is over a billion times this holding cost, which is beyond the limit. "
                "Check that all costs are per batch and period.",
                index,
            )


def _check_target(routing: Routing, constraints: Constraints, target: float) -> None:
    wanted = f"on_time of {100 * target:.10g}%"
    if target > HIGHEST_TARGET and any(law_of(stage.duration).most == math.inf for stage in routing.stages):
        raise NoSolutionError(f"{wanted} cannot be reached, as a delay is always possible. Enter less, such as 99.9%.")
    if locked := _locked_to_the_end(routing, constraints):
        best = price(_part(routing, locked), constraints.shortest[locked]).on_time
        if best < target:
            raise NoSolutionError(
                f"{wanted} cannot be reached, as the locked leadtimes from here on allow at most {_percent(best)}. "
                "Lower on_time to below that, or lengthen or unlock them.",
                locked[0],
            )
    if constraints.max_total < math.inf:
        best = price(routing, safest(routing, constraints, constraints.max_total)).on_time
        if best < target:
            raise NoSolutionError(
                f"{wanted} cannot be reached within a max_total of {constraints.max_total:.10g}. "
                f"Lower on_time to {_percent(best)}, "
                f"or raise max_total to {_total_needed(routing, constraints, target):.10g}."
            )


def _locked_to_the_end(routing: Routing, constraints: Constraints) -> list[int]:
    """The locked stages that have no free one between them and the customer, in flow order."""
    found: dict[int, None] = {}
    for index in reversed(routing.order):
        if not constraints.free[index] and (index == routing.final or routing.successors[index] in found):
            found[index] = None
    return list(reversed(found))


def _part(routing: Routing, indices: list[int]) -> Routing:
    positions: dict[int | None, int] = {index: position for position, index in enumerate(indices, 1)}
    feeds = routing.feeds and [positions.get(routing.successors[index]) for index in indices]
    return Routing([routing.stages[index] for index in indices], feeds)


def _total_needed(routing: Routing, constraints: Constraints, target: float) -> float:
    """The least max_total under which the target can be reached: on the grid, or to about four digits."""
    usual = max(routing.offsets(stage.duration.mean + stage.duration.sd for stage in routing.stages))
    step, least = constraints.increment, max(routing.offsets(constraints.shortest))
    if not step:
        step, least = 10.0 ** (math.floor(math.log10(max(usual, least))) - 3), 0.0

    def reaches(steps: int) -> bool:
        return price(routing, safest(routing, constraints, least + steps * step)).on_time >= target

    too_few = math.floor((constraints.max_total - least) / step + 1e-9)
    enough = too_few + math.ceil(usual / step)
    while not reaches(enough):
        too_few, enough = enough, 2 * enough
        if enough * step > FURTHEST * max(usual, step, constraints.max_total):
            raise NoSolutionError("on_time is too near the most that the locked stages allow. Lower it a little.")
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if reaches(middle) else (middle, enough)
    return least + enough * step


def _percent(chance: float) -> str:
    return f"{math.floor(chance * 1e4 + 1e-9) / 100:g}%"
