"""The penalties under which a given plan is the cheapest.

The cost is linear in the penalties. So "no slope at this plan" is a linear system in them, and "no neighbouring
plan is cheaper" is a set of linear inequalities.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Literal

import numpy as np

from leadtime_xl.core.analysis.region import LineNeighbours, Region
from leadtime_xl.core.assemblies.implied import implied_for_assembly
from leadtime_xl.core.assemblies.line_order import LineOrder
from leadtime_xl.core.checks import planned_leadtimes
from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.errors import InputError
from leadtime_xl.core.evaluate import price
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.lattice import extent, free_lattice, most_nodes
from leadtime_xl.core.pricing.slopes import renewals
from leadtime_xl.core.routing import Routing

NEVER_LATE = 1e-10


def implied_penalties(
    routing: Routing,
    planned: Iterable[float],
    *,
    increment: float = 0,
    bound: Literal["low", "high"] | None = None,
) -> tuple[float, ...]:
    """The penalty of each stage under which `planned` is the cheapest plan. The routing's own are ignored.

    A range of penalties explains a plan made in steps of `increment`, and `bound` asks for either end of it.
    A negative penalty means that no rescheduling cost explains the plan. The result is NaN where no finite value
    does: at a stage that is never late and at those that lead to it, and at the open end of a range.
    """
    if bound not in (None, "low", "high"):
        raise InputError(f'bound is "{bound}". Enter "low" or "high", or leave it out.')
    count = len(routing.stages)
    if order := LineOrder.of(routing):
        plan = order.to_line(planned_leadtimes(planned, count))
        with order.naming_rows():
            return order.to_rows(implied_penalties(order.line, plan, increment=increment, bound=bound))
    unpriced = Routing((replace(stage, penalty=0.0) for stage in routing.stages), routing.feeds)
    constraints = Constraints.checked(routing, increment)
    constraints.check_increment(sum(stage.duration.mean for stage in routing.stages))
    return _implied(unpriced, planned_leadtimes(planned, count), constraints.increment, bound)


def last_never_late(routing: Routing, planned: Iterable[float]) -> int | None:
    """The index of the last stage that the plan never lets finish late."""
    stages = price(routing, np.array(planned, dtype=float)).stages
    return next((i for i in reversed(routing.order) if stages[i].on_time > 1 - NEVER_LATE), None)


@lru_cache(maxsize=256)
def _implied(routing: Routing, planned: tuple[float, ...], increment: float, bound: str | None) -> tuple[float, ...]:
    if routing.feeds is not None:
        return implied_for_assembly(routing, np.array(planned), increment, bound)
    never_late = last_never_late(routing, planned)
    first = 0 if never_late is None else never_late + 1
    unknown = (math.nan,) * first
    if first == len(planned):
        return unknown
    # No lateness passes a stage that is never late, so the stages after it are a routing of their own.
    rest, plan = Routing(routing.stages[first:]), np.array(planned[first:])
    model = CostModel.of(rest)
    # A first guess at the penalties, which tells the lattice how far into the tails to look.
    on_time = np.array([stage.on_time for stage in price(rest, plan).stages])
    model = replace(model, penalty=model.holding * on_time / (1 - on_time))

    step = _step(model, plan, increment)
    if step:
        region = Region(LineNeighbours(model, plan, step))
        penalties = region.edge(bound) if bound and (increment or model.all_discrete) else region.centre()
        if penalties.min() < 0 and not increment and step <= free_lattice(model, plan, 64).width:
            # An unrounded plan is only as precise as the lattice that it was found on.
            wider = Region(LineNeighbours(model, plan, 8 * step)).centre()
            penalties = wider if wider.min() >= 0 else penalties
    else:
        penalties = _from_slopes(model, plan)
    return unknown + tuple(penalties.tolist())


def _step(model: CostModel, plan: Array, increment: float) -> float:
    """How far away the neighbouring plans are, or 0 if slopes will do."""
    small = free_lattice(model, plan, 64).width
    if not model.discrete:
        return increment if increment > small / 100 else 0.0
    if increment:
        return max(increment, small / 100)
    unit = model.unit(*model.least, *plan) if model.all_discrete else None
    return unit if unit and extent(model, plan, unit) / most_nodes(model, exact=True) <= unit < math.inf else small


def _from_slopes(model: CostModel, plan: Array) -> Array:
    """Solve on_time * (holding + penalty + knock-on) = penalty, from the last stage backwards."""
    state = renewals(free_lattice(model, plan, 32), plan)
    penalties, weights = np.zeros((2, len(plan)))
    for stage in reversed(range(len(plan))):
        date, onward = stage + 1, penalties.sum()
        gain = model.holding[stage] + onward - state.recovery[date, 1:] @ weights
        if -1e-3 * model.holding[stage] < gain < 1e-5 * model.holding[stage]:
            gain = 0.0  # Within the lattice's error of no rescheduling cost at all.
        chance = min(max(state.on_time[date], 0.0), 1 - NEVER_LATE)
        penalties[stage] = chance * gain / (1 - chance)
        weights[stage] = model.holding[stage] + onward + penalties[stage]
    penalties[np.abs(penalties) < 1e-7 * model.holding] = 0.0
    return penalties
