"""A cheaper neighbour of a plan whose cost is convex, or a proof that there is none: the minimum-norm-point method.

The cost is a sum of each stage's expected lateness, with weights that are not negative, and a linear term. Each
lateness is submodular in the set of moved dates, so moving the dates one by one, in any order, gives a plane that
lies below it. Any blend of such planes bounds what every set can save. The flattest blend so far either shows that
nothing can be saved, or suggests the next order. Blending stage by stage takes few orders.
"""

import numpy as np

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.search.date_sets.neighbourhood import Neighbour, Neighbourhood

MOST_ROUNDS = 200
ROUNDS_KEPT = 4
"""Older planes are dropped unless the blend uses them."""
FIRMNESS = 100.0
"""The weight, in the least-squares problem, of each stage's shares adding up to 1."""


def by_minimum_norm(near: Neighbourhood, work: float) -> Neighbour:
    from scipy.optimize import nnls  # Slow to import, and only long routings come here.

    model, count = near.model, len(near.plan)
    unit = float(model.holding.max() or model.penalty.max() or 1.0)
    weights = np.maximum(model.holding + model.penalty - np.append(model.holding[1:], 0.0), 0.0) / unit
    changes = np.diff(np.eye(count + 1), axis=0)
    linear, tolerance = model.holding @ changes / unit, near.tolerance / near.step / unit
    # An allowed set has limits @ moved <= 0, so adding any of these to a plane keeps it below the cost.
    limits = np.vstack([changes[~near.can_grow], -changes[~near.can_shrink], changes.sum(axis=0) * near.at_limit])

    dates = np.arange(count + 1)
    planes, owners, orders = np.empty((0, count + 1)), dates[:0], [dates, dates[::-1]]
    for turn in range(MOST_ROUNDS):
        for order in orders:
            new = weights[:, np.newaxis] * _planes(near, order)
            moved = np.argsort(order) <= dates[:, np.newaxis]
            savings = np.where((moved @ limits.T <= 0).all(axis=1), -(moved @ (new.sum(axis=0) + linear)), 0.0)
            if savings.max() > tolerance:
                return Neighbour(changes @ moved[np.argmax(savings)], complete=False)
            planes, owners = np.vstack([planes, new]), np.append(owners, dates[:-1])

        matrix = np.block([[planes.T, limits.T], [FIRMNESS * np.eye(count)[owners].T, np.zeros((count, len(limits)))]])
        near.lattice.work += matrix.size * count // 8
        try:
            solution = nnls(matrix, np.append(-linear, np.full(count, FIRMNESS)), maxiter=5 * matrix.shape[1])[0]
        except (RuntimeError, np.linalg.LinAlgError):
            break
        shares, pushes = np.split(solution, [len(planes)])
        shares = shares / np.maximum(np.bincount(owners, shares), 1e-300)[owners]
        slope = linear + shares @ planes + pushes @ limits
        if -np.minimum(slope, 0.0).sum() <= tolerance:
            return Neighbour(None, complete=True)
        if near.lattice.work > work:
            break
        kept = (shares > 0) | (np.arange(len(shares)) >= len(shares) - ROUNDS_KEPT * count)
        planes, owners = planes[kept], owners[kept]
        levels = np.round(slope / np.abs(slope).max(), 7)
        orders = [np.lexsort((dates * (-1) ** turn, levels))]
    return Neighbour(None, complete=False)


def _planes(near: Neighbourhood, order: np.ndarray) -> Array:
    """[stage, date]: the steps of lateness that the stage gains as the date moves, when dates move in `order`."""
    rank = np.argsort(order)
    planes = np.zeros((len(near.plan), len(order)))
    # Row r has moved the first r, in that order, of the dates so far.
    rows, lateness, place = np.ones((2, 1)), np.zeros(2), 0
    for stage, moves in enumerate(near.stages):
        counts, new_place = np.arange(stage + 3), int((rank[: stage + 1] < rank[stage + 1]).sum())
        source = counts - (counts > new_place)
        change = (counts > new_place).astype(int) - (source > place)
        entering, lateness, place = rows[source], lateness[source] - change, new_place
        rows = np.empty((len(counts), moves[0].leaving))
        for move, transition in moves.items():
            if (chosen := change == move).any():
                lateness[chosen] += entering[chosen] @ transition.wait / near.step
                rows[chosen] = transition.advance(entering[chosen])
        near.lattice.work += 2 * rows.size
        planes[stage, order[order <= stage + 1]] = np.diff(lateness)
    return planes
