"""The cheapest plan for a routing."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from leadtime_xl.core.checks import LARGEST_COST_RATIO, probability
from leadtime_xl.core.constraints import AtLeast, Constraints
from leadtime_xl.core.errors import NoSolutionError
from leadtime_xl.core.evaluate import price
from leadtime_xl.core.line_order import LineOrder
from leadtime_xl.core.plan import Solution
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.routing import Routing
from leadtime_xl.core.search.methods import Search
from leadtime_xl.core.search.on_time_target import reach_target


def solve(
    routing: Routing,
    *,
    increment: float = 0,
    on_time: float | None = None,
    max_total: float | None = None,
    locked: Iterable[float | None] | None = None,
    at_least: AtLeast = None,
) -> Solution:
    """Find the cheapest planned leadtimes.

    `increment` plans in multiples of itself. `on_time` is the least acceptable probability of delivering on time;
    the customer penalty is raised just far enough to reach it. `max_total` limits the sum of the leadtimes.
    `locked` has an entry for each stage: a leadtime to keep, or None. So has `at_least`: a least leadtime,
    None or "mean". It may also be "mean" alone, for every stage that is not locked.
    """
    constraints = Constraints.checked(routing, increment, max_total, locked, at_least)
    return solve_checked(routing, constraints, 0.0 if on_time is None else probability(on_time, "on_time"), None)


@lru_cache(maxsize=256)
def solve_checked(
    routing: Routing, constraints: Constraints, target: float, near: tuple[float, ...] | None
) -> Solution:
    """`target` is 0 for none. `near` is the cheapest plan of a similar problem, to start from."""
    if order := LineOrder.of(routing):
        in_line = replace(
            constraints, locked=order.to_line(constraints.locked), floors=order.to_line(constraints.floors)
        )
        with order.naming_rows():
            solution = solve_checked(order.line, in_line, target, near and order.to_line(near))
        plan = price(routing, np.array(order.to_rows(solution.planned)))
        return replace(solution, stages=plan.stages, final=plan.final)
    if routing.feeds is not None:
        raise NoSolutionError("stages that converge are not supported here. Give one line of stages.")
    model, start = CostModel.of(routing), None if near is None else np.array(near)
    _check_solvable(model, constraints)
    search = Search(constraints)
    if target:
        return reach_target(routing, model, search, target, start)
    found = search.cheapest(model, start)
    return Solution(price(routing, found.plan).stages, found.proven, routing.stages[-1].penalty)


def _check_solvable(model: CostModel, constraints: Constraints) -> None:
    unbounded = False
    for stage, law in enumerate(model.laws):
        unbounded = unbounded or law.most == math.inf
        holding = model.holding[stage]
        if not constraints.free[stage] or not (law.sd or unbounded):
            continue
        if holding == 0 and constraints.max_total == math.inf:
            raise NoSolutionError(
                "the holding cost is 0, so waiting is free and there is no finite optimum. "
                "Enter a holding cost above 0, or lock this stage's leadtime.",
                stage,
            )
        if holding and max(model.penalty[stage:].max(), model.holding.max()) > LARGEST_COST_RATIO * holding:
            raise NoSolutionError(
                "another cost is over a billion times this holding cost, which is beyond the limit. "
                "Check that all costs are per batch and period.",
                stage,
            )
    constraints.check_increment(float(model.means.sum()))
