"""Steepest descent over sets of planned dates."""

import math

import numpy as np

from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.discrete import Discrete
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.lattice import Lattice
from leadtime_xl.core.search.dominance import by_dominance
from leadtime_xl.core.search.found import Descent
from leadtime_xl.core.search.minimum_norm import by_minimum_norm
from leadtime_xl.core.search.neighbourhood import Neighbourhood

STRIDE_FACTOR, LONG_STREAK = 4, 6
"""The stride shrinks by this factor when it gains nothing, and grows by it after this many gains in a row."""
WIDER_ABOVE, WIDER_RIVALS = 60, 100
"""With more stages than this, a wider search by dominance is cheaper to try than the minimum-norm-point method."""
SETTLING_LOSS = 1e-7
"""The share of the cost that the lattice can be wrong by between a corner and a plan next to it."""


def descend(
    model: CostModel,
    lattice: Lattice,
    constraints: Constraints,
    plan: Array,
    step: float,
    stride: int,
    work: float,
) -> Descent:
    """Move dates by whole steps, `stride` at a time at first, until no set of dates can gain a step."""
    seen, streak = {plan.tobytes()}, 0
    start, steps = plan, np.zeros(len(plan))
    while lattice.work <= work:
        near = Neighbourhood(model, lattice, constraints, plan, step * stride)
        found = by_dominance(near)
        if stride == 1 and model.convex:
            if found.undecided and len(plan) > WIDER_ABOVE:
                found = by_dominance(near, most_rivals=WIDER_RIVALS)
            if found.undecided:
                found = by_minimum_norm(near, work)
        if found.change is not None:
            trial = np.maximum(start + (steps + stride * found.change) * step, constraints.shortest)
            if trial.tobytes() not in seen:  # Plans that tie to within rounding could take turns for ever.
                seen.add(trial.tobytes())
                plan, steps, streak = trial, steps + stride * found.change, streak + 1
                if streak == LONG_STREAK:
                    stride, streak = stride * STRIDE_FACTOR, 0
                continue
        if stride == 1:
            return Descent(plan, found.complete)
        stride, streak = max(stride // STRIDE_FACTOR, 1), 0
    return Descent(plan, converged=False)


def sweep(model: CostModel, lattice: Lattice, constraints: Constraints, plan: Array, step: float) -> Array:
    """Give each leadtime in turn its best step. One set of dates cannot lengthen many stages at once, but this can."""
    near = Neighbourhood(model, lattice, constraints, plan, step)
    rises = [np.zeros((1, 2))]
    for stage in range(len(plan) - 1, 0, -1):
        rises.append(near.stages[stage][0].retreat(rises[-1], model.wait_weight[stage]))
    swept, row = plan.copy(), np.ones((1, 1))
    for stage, rise in enumerate(reversed(rises)):
        options = []
        for move, transition in near.allowed_moves(stage).items():
            if move * step <= constraints.spare(swept) + 1e-9 * step:
                leaving = transition.advance(row)
                own = model.wait_weight[stage] * (row[0] @ transition.wait) - model.onward_penalty[stage] * move * step
                options.append((own - np.cumsum(leaving) @ rise[0] + abs(move) * near.tolerance, move, leaving))
        _, move, row = min(options, key=lambda option: option[:2])
        swept[stage] = max(swept[stage] + move * step, constraints.shortest[stage])
    return swept


def settle(model: CostModel, lattice: Lattice, constraints: Constraints, plan: Array, reach: float) -> Array:
    """Move leadtimes that are within `reach` of a corner of the cost onto it, where that is no dearer."""
    cost = lattice.cost(plan)
    free = np.flatnonzero(constraints.free)
    for stage in free:
        law = model.laws[stage]
        corners = np.append(law.values if isinstance(law, Discrete) else [], constraints.shortest[stage])
        if stage == free[-1] and constraints.room < math.inf:
            corners = np.append(corners, plan[stage] + constraints.spare(plan))
        trial = plan.copy()
        trial[stage] = corners[np.argmin(np.abs(corners - plan[stage]))]
        if 0 < abs(trial[stage] - plan[stage]) <= reach:
            trial[free[-1]] += min(constraints.spare(trial), 0.0)
            trial_cost = lattice.cost(trial)
            if (trial >= constraints.shortest).all() and trial_cost <= cost * (1 + SETTLING_LOSS):
                plan, cost = trial, trial_cost
    return plan
