"""Among plans for a line that cost the same, the one whose stages are most often on time."""

import math
from collections.abc import Iterator

import numpy as np

from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.discrete import Discrete, common_unit
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.evaluate import price
from leadtime_xl.core.plan import Plan
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.lattice import aligned_lattice
from leadtime_xl.core.routing import Routing
from leadtime_xl.core.search.methods import Search
from leadtime_xl.core.search.sweeps import MOST_LISTED, price_sets

EXACT_TIE, TIE = 1e-11, 1e-6
"""Costs within this share of each other are the same, as far as exact pricing and the lattice can tell."""
MOST_PRICES = 24
"""Rivals that are priced. Only a long line of level holding costs has more."""
ROUND_MASS = 1e-4
"""Costs tie by coincidence only where they are made of round numbers: probabilities with a unit this large."""


def break_ties(routing: Routing, model: CostModel, search: Search, plan: Array, target: float) -> Array:
    """The result still reaches `target`."""
    constraints, tie = search.constraints, EXACT_TIE if model.all_discrete else TIE
    passed = pass_slack_back(model, constraints, plan)
    plan = passed if price(routing, passed).on_time >= target else plan
    best, prices = price(routing, plan), 0
    cheapest = best.cost * (1 + tie) + 1e-14 * (model.wait_weight @ plan)
    while True:
        for rival in _rivals(model, search, best):
            if (rival < constraints.shortest).any() or constraints.spare(rival) < -1e-12 * rival.sum():
                continue
            if (prices := prices + 1) > MOST_PRICES:
                break
            priced = price(routing, pass_slack_back(model, constraints, constraints.tidy(rival, model.least)))
            if priced.cost <= cheapest and priced.on_time >= target and _score(priced) > _score(best) + tie:
                best = priced
                break
        if best.planned == tuple(plan):
            return plan
        plan = np.array(best.planned)


def pass_slack_back(model: CostModel, constraints: Constraints, plan: Array) -> Array:
    """Time that a stage never needs goes to the one before, unless waiting is dearer there.

    A batch then waits before the stage for as long as it would have waited after it, and finishes it no later
    than it is due. So no cost rises, and no stage is late more often.
    """
    passed, needs = plan.copy(), _needs(model, constraints)
    for stage in range(len(plan) - 1, 0, -1):
        movable = constraints.free[stage] and constraints.free[stage - 1]
        if movable and passed[stage] > needs[stage] and model.holding[stage - 1] <= model.holding[stage] * (1 + 1e-12):
            passed[stage - 1] += passed[stage] - needs[stage]
            passed[stage] = needs[stage]
    return plan if np.array_equal(passed, plan) else constraints.tidy(passed, model.least)


def _score(plan: Plan) -> float:
    return sum(stage.on_time for stage in plan.stages)


def _needs(model: CostModel, constraints: Constraints) -> Array:
    """The shortest allowed leadtimes within which a batch that starts on time is as good as sure to finish."""
    tops = [law.most if law.most < math.inf else top for law, top in zip(model.laws, model.tops, strict=True)]
    return np.maximum(_rounded_up(np.array(tops), constraints.increment), constraints.shortest)


def _rounded_up(times: Array, step: float) -> Array:
    return np.ceil(times / step - 1e-9) * step if step else times


def _has_round_masses(law: Discrete) -> bool:
    return law.masses.min() >= ROUND_MASS and (common_unit(law.masses) or 0.0) >= ROUND_MASS


def _rivals(model: CostModel, search: Search, priced: Plan) -> Iterator[Array]:
    """Plans that may well cost the same."""
    constraints, plan, unit = search.constraints, np.array(priced.planned), np.eye(len(model))
    needs = _needs(model, constraints)
    for stage in np.flatnonzero(constraints.free)[::-1].tolist():
        law, holding, surplus = model.laws[stage], model.holding[stage], plan[stage] - needs[stage]
        # Slack passes a dearer or a locked stage, and a fixed time gets what it lacks, at the same holding cost.
        if surplus > 0 or (surplus < 0 and not law.sd):
            level = constraints.free & np.isclose(model.holding, holding, rtol=1e-12, atol=0) & (model.penalty == 0)
            for earlier in np.flatnonzero(level[:stage])[-1:]:
                yield plan + surplus * (unit[earlier] - unit[stage])
        # A stage that is on time exactly as often as its costs ask is indifferent up to its next value.
        if isinstance(law, Discrete) and plan[stage] < law.values[-1]:
            chance = priced.stages[stage].on_time
            stakes = model.penalty[stage], model.onward_penalty[stage]
            if any(stake and math.isclose(chance * (holding + stake), stake, rel_tol=EXACT_TIE) for stake in stakes):
                longer = _rounded_up(law.values[law.values > plan[stage] * (1 + 1e-12)][:1], constraints.increment)
                yield from (plan + (leadtime - plan[stage]) * unit[stage] for leadtime in longer)
    if model.all_discrete and model.unit() and all(map(_has_round_masses, model.discrete)):
        yield from _level_neighbours(model, search, plan)


def _level_neighbours(model: CostModel, search: Search, plan: Array) -> Iterator[Array]:
    """For a short line on exact nodes, the nearest and the furthest plan of the same cost along each set of dates."""
    grid = search.grid(model, plan)
    if len(model) > MOST_LISTED or not 0 < grid.step < math.inf:
        return
    chain = search.chain(model, grid, aligned_lattice(model, search.constraints, plan, *grid).width, plan)
    if not chain or chain.off_nodes:
        return
    nodes = chain.nearest(plan)
    sets, cost = price_sets(chain, chain.cost, nodes, range(len(model))), chain.expect(chain.cost, nodes)
    level = (np.abs(sets.extra) <= sets.noise) & sets.changes.any(axis=1)
    for change in chain.stride * sets.changes[level].astype(np.intp):
        yield chain.plan(furthest := nodes + change)
        while chain.allows(furthest + change) and chain.expect(chain.cost, furthest + change) <= cost + sets.noise:
            furthest = furthest + change
        if (furthest != nodes + change).any():
            yield chain.plan(furthest)
