"""The cheapest plan for a routing."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from leadtime_xl.core.assemblies.cheapest import solve_assembly
from leadtime_xl.core.assemblies.line_order import LineOrder
from leadtime_xl.core.checks import probability
from leadtime_xl.core.constraints import AtLeast, Constraints
from leadtime_xl.core.evaluate import price
from leadtime_xl.core.plan import Solution
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.routing import Routing
from leadtime_xl.core.search.methods import Search
from leadtime_xl.core.search.solvable import check_solvable
from leadtime_xl.core.search.targets.punctual import penalty_for, reach_target
from leadtime_xl.core.search.ties import break_ties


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
    the plan is the cheapest of those that reach it. `max_total` limits the sum of the leadtimes.
    `locked` has an entry for each stage: a leadtime to keep, or None. So has `at_least`: a least leadtime,
    None or "mean". It may also be "mean" alone, for every stage that is not locked.
    """
    constraints = Constraints.checked(routing, increment, max_total, locked, at_least)
    return solve_checked(routing, constraints, 0.0 if on_time is None else probability(on_time, "on_time"), None)


@lru_cache(maxsize=256)
def solve_checked(
    routing: Routing,
    constraints: Constraints,
    target: float,
    near: tuple[float, ...] | None,
    changed: int | None = None,
) -> Solution:
    """`target` is 0 for none. `near` is the cheapest plan of a similar problem, to start from.

    If they differ in one stage of a long line, `changed` names it, and only the sets of dates near it are tried.
    """
    if order := LineOrder.of(routing):
        locked, floors = order.to_line(constraints.locked), order.to_line(constraints.floors)
        with order.naming_rows():
            in_line = replace(constraints, locked=locked, floors=floors)
            place = None if changed is None else order.order.index(changed)
            solution = solve_checked(order.line, in_line, target, near and order.to_line(near), place)
        plan = price(routing, np.array(order.to_rows(solution.planned)))
        return replace(solution, stages=plan.stages, final=plan.final)
    check_solvable(routing, constraints, target)
    start = None if near is None else np.array(near)
    if routing.feeds is not None:
        return solve_assembly(routing, constraints, target, start)
    penalty = routing.stages[-1].penalty
    if target and penalty and (unbound := solve_checked(routing, constraints, 0.0, near)).on_time >= target:
        return unbound
    model, search = CostModel.of(routing), Search(constraints, changed)
    if target:
        model = replace(model, stake=(penalty := penalty_for(model, target)))
    found = reach_target(routing, model, search, target) if target else search.cheapest(model, start)
    return Solution(
        price(routing, break_ties(routing, model, search, found.plan, target)).stages, found.proven, penalty
    )
