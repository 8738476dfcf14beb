"""Steepest descent over sets of planned dates."""

import numpy as np

from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.lattice import Lattice
from leadtime_xl.core.search.date_sets.dominance import by_dominance
from leadtime_xl.core.search.date_sets.minimum_norm import by_minimum_norm
from leadtime_xl.core.search.date_sets.neighbourhood import Neighbourhood
from leadtime_xl.core.search.found import Descent

STRIDE_FACTOR, LONG_STREAK = 4, 6
"""The stride shrinks by this factor when it gains nothing, and grows by it after this many gains in a row."""
WIDER_ABOVE, WIDER_RIVALS = 60, 100
"""With more stages than this, a wider search by dominance is cheaper to try than the minimum-norm-point method."""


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
