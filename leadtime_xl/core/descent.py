"""Steepest descent over sets of planned dates."""

import math

import numpy as np

from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.discrete import Discrete
from leadtime_xl.core.lattice import Lattice
from leadtime_xl.core.laws import Array
from leadtime_xl.core.model import Model
from leadtime_xl.core.neighbours import best_neighbour


def descend(
    model: Model,
    lattice: Lattice,
    constraints: Constraints,
    plan: Array,
    step: float,
    stride: int,
    work: float,
) -> tuple[Array, bool]:
    """Move dates by whole steps, `stride` at a time at first. Also returns whether no set of dates can gain a step."""
    seen, streak = {plan.tobytes()}, 0
    start, steps = plan, np.zeros(len(plan))
    while lattice.work <= work:
        found = best_neighbour(model, lattice, constraints, plan, step * stride)
        if found.change is not None:
            trial = np.maximum(start + (steps + stride * found.change) * step, 0.0)
            if trial.tobytes() not in seen:  # Plans that tie to within rounding could take turns for ever.
                seen.add(trial.tobytes())
                plan, steps, streak = trial, steps + stride * found.change, streak + 1
                if streak == 6:
                    stride, streak = stride * 4, 0
                continue
        if stride == 1:
            return plan, found.complete
        stride, streak = max(stride // 4, 1), 0
    return plan, False


def settle(model: Model, lattice: Lattice, constraints: Constraints, plan: Array, reach: float) -> Array:
    """Move leadtimes that are within `reach` of a corner of the cost onto it, where that is no dearer."""
    cost = model.cost(plan, lattice.waits(plan)[0])
    free = np.flatnonzero(constraints.free)
    for stage in free:
        law = model.laws[stage]
        corners = np.append(law.values if isinstance(law, Discrete) else [], 0.0)
        if stage == free[-1] and constraints.room < math.inf:
            corners = np.append(corners, plan[stage] + constraints.spare(plan))
        trial = plan.copy()
        trial[stage] = corners[np.argmin(np.abs(corners - plan[stage]))]
        if 0 < abs(trial[stage] - plan[stage]) <= reach:
            trial[free[-1]] += min(constraints.spare(trial), 0.0)
            trial_cost = model.cost(trial, lattice.waits(trial)[0])
            if trial.min() >= 0 and trial_cost <= cost * (1 + 1e-7):
                plan, cost = trial, trial_cost
    return plan
