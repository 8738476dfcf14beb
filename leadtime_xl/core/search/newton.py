"""Newton's method with damping, for plans that are not rounded."""

import math

import numpy as np

from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.lattice import Lattice
from leadtime_xl.core.pricing.slopes import renewals
from leadtime_xl.core.search.found import Descent

MOST_ITERATIONS = 80
"""Five to ten are usual. Many more mean a corner, which another method must finish."""
FIRST_DAMPING, LEAST_DAMPING, DAMPING_AFTER_FAILURE, DAMPING_FACTOR = 0.01, 1e-9, 0.1, 8
"""Curvature added to each leadtime, as a share of holding / spread, which is about its own."""
LONGEST_STEP = 2
"""In spreads. The curvature at one plan says nothing of plans further away."""
MOST_NOISE = 0.02
"""The share of the cost by which the coarsest lattice can misjudge a step."""


def newton(
    model: CostModel,
    lattice: Lattice,
    constraints: Constraints,
    start: Array,
    lower: Array,
    precision: float,
    work: float,
) -> Descent:
    """Descend from `start` until steps are below `precision` spreads."""
    # A stage's leadtime moves on the scale of the widest spread so far, since it may absorb that lateness.
    widest = np.maximum.accumulate(model.spreads)
    scales = np.where(widest > 0, widest, widest[-1] or lattice.width)
    stiffness = np.maximum(model.holding, 1e-6 * model.wait_weight.max() or 1.0) / scales
    own_scales = np.where(model.spreads, model.spreads, scales)
    # A steep density can put the optimum at any order of magnitude above its least value, down to this.
    nearest = np.array([max(law.quantile(1e-3), 1e-30 * law.sd) if law.steep else math.inf for law in model.laws])
    nearest[model.penalty == 0] = math.inf

    plan, damping = start, FIRST_DAMPING
    state = renewals(lattice, plan)
    cost, (gradient, hessian) = model.cost(plan, state.waits), state.slopes(model)
    for _ in range(MOST_ITERATIONS):
        above = plan - model.least
        creeping = (above > nearest) & (above < own_scales / 10)
        down = np.where(above > nearest, 0.9 * above, plan - lower)
        curvature = hessian + np.diag(damping * stiffness)
        step = _bounded_step(gradient, curvature, down, constraints.free, max(constraints.spare(plan), 0.0))
        step /= max(np.abs(step / np.maximum(LONGEST_STEP * scales, above)).max(), 1.0)
        trial = np.maximum(plan + step, lower)
        small = np.abs(step / np.where(creeping, above, own_scales)).max() < precision
        flat = -gradient @ step < precision**2 * 1e-2 * abs(cost) / len(plan)
        if small or (flat and not creeping.any()):
            return Descent(trial, converged=damping < 1)
        if lattice.work > work:
            break
        state = renewals(lattice, trial)
        new_cost, (new_gradient, new_hessian) = model.cost(trial, state.waits), state.slopes(model)
        # The slopes are smoother than the lattice's own cost, so near the optimum they have the last word.
        noise = abs(cost) * min(precision * 10, MOST_NOISE)
        if new_cost < cost - noise or (new_cost < cost + noise and (gradient + new_gradient) @ step < 0):
            plan, cost, gradient, hessian = trial, new_cost, new_gradient, new_hessian
            damping = max(damping / DAMPING_FACTOR, LEAST_DAMPING)
        else:
            damping = max(damping * DAMPING_FACTOR, DAMPING_AFTER_FAILURE)
    return Descent(plan, converged=False)


def _bounded_step(gradient: Array, curvature: Array, down: Array, free: np.ndarray, spare: float) -> Array:
    """Minimise the quadratic over steps >= -down that add up to at most `spare`, by the active-set method."""
    step = np.zeros(len(gradient))
    held = ~free | ((down <= 0) & (gradient > 0))
    full = False
    for _ in range(4 * len(gradient) + 4):
        moving = np.flatnonzero(~held)
        slope = gradient + curvature @ step
        move, price = np.zeros(len(step)), 0.0
        if moving.size:
            sides = np.column_stack([-slope[moving], np.ones(moving.size)])
            move[moving], per_price = np.linalg.solve(curvature[np.ix_(moving, moving)], sides).T
            if full:
                price = move.sum() / per_price.sum()
                move[moving] -= price * per_price
        elif full:
            price = max(-slope[free].min(initial=0.0), 0.0)

        falling = np.flatnonzero(move < -1e-300)
        to_bound = np.maximum(down + step, 0.0)[falling] / -move[falling]
        to_total = (spare - step.sum()) / move.sum() if not full and move.sum() > 0 else math.inf
        share = min(1.0, to_bound.min(initial=1.0), max(to_total, 0.0))
        step += share * move
        if share < 1:
            if to_total <= share:
                full = True
            else:
                blocked = falling[np.argmin(to_bound)]
                held[blocked], step[blocked] = True, -down[blocked]
            continue

        pull = np.where(held & free, gradient + curvature @ step + price, 0.0)
        if price < 0:
            full = False
        elif pull.min() < -1e-12 * np.abs(gradient).max():
            held[np.argmin(pull)] = False
        else:
            break
    return step
