"""The expected cost and per-stage figures of any plan."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from leadtime_xl.core.assemblies.figures import price_assembly
from leadtime_xl.core.assemblies.line_order import LineOrder
from leadtime_xl.core.checks import planned_leadtimes
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.plan import FeedingFigures, Plan, StageFigures
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.expectations import expectations
from leadtime_xl.core.routing import Routing


def evaluate(routing: Routing, planned: Iterable[float]) -> Plan:
    """Price a plan that gives one planned leadtime for each stage."""
    return _evaluate(routing, planned_leadtimes(planned, len(routing.stages)))


def price(routing: Routing, plan: Array) -> Plan:
    """`evaluate` for a plan that needs no checking."""
    return _evaluate(routing, tuple(plan.tolist()))


@lru_cache(maxsize=256)
def _evaluate(routing: Routing, planned: tuple[float, ...]) -> Plan:
    if order := LineOrder.of(routing):
        stages = order.to_rows(_evaluate(order.line, order.to_line(planned)).stages)
        return _with_blame(routing, Plan(stages, final=routing.final))
    if routing.feeds is not None:
        return price_assembly(routing, np.array(planned))
    model, plan = CostModel.of(routing), np.array(planned)
    waits, on_time = expectations(model, plan)
    lateness = np.zeros(len(plan))
    late = 0.0
    for stage, excess in enumerate(model.means - plan + waits):
        lateness[stage] = late = max(late + excess, 0.0) if on_time[stage] < 1 else 0.0
    offsets = np.array([float(f"{offset:.15g}") for offset in np.cumsum(plan[::-1])[::-1]])
    safety = np.where(np.isclose(plan, model.means, rtol=1e-13, atol=0), 0.0, plan - model.means)
    on_time = np.round(on_time, 13)  # So that 19 observations in 20 are 95%, and not a hair less.
    columns = plan, safety, offsets, on_time, waits, lateness, model.holding * waits, model.penalty * lateness
    return Plan(tuple(StageFigures(*row) for row in np.column_stack(columns).tolist()))


def _with_blame(routing: Routing, plan: Plan) -> Plan:
    """A line's own figures, to the last digit, with the shares of the blame that it has as an assembly."""
    blame = np.array([stage.blame for stage in price_assembly(routing, np.array(plan.planned)).stages])
    blame *= (1 - plan.on_time) / (blame.sum() or 1.0)
    stages = zip(plan.stages, blame.tolist(), strict=True)
    figures = (FeedingFigures(**vars(stage), last_to_arrive=1 - stage.on_time, blame=share) for stage, share in stages)
    return replace(plan, stages=tuple(figures))
