"""The cheapest neighbour of a plan, by dropping dominated sets of dates. It needs no convexity.

There are 2 ** (N + 1) sets, so they are built up date by date, and a partial set is dropped as soon as
another is sure to be no dearer whatever the later dates do. That test is exact. The cost of the later stages
is a function of the lateness that enters them, and one backward pass bounds its slope over all their moves.
"""

import math

import numpy as np

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.lattice import Lattice
from leadtime_xl.core.search.date_sets.neighbourhood import Moves, Neighbour, Neighbourhood

CHEAPER_TO_LIST = 1 << 16
"""While the sets of the next few dates fill fewer nodes than this, testing for dominance is not worth its time."""
MOST_RIVALS = 16
"""A few are usual. Where there are more, they multiply, and another method is quicker."""


def by_dominance(near: Neighbourhood, most_rivals: int = MOST_RIVALS) -> Neighbour:
    """If more than `most_rivals` partial sets survive for one position of a date, the search is not complete."""
    model, lattice, plan, step, tolerance = near.model, near.lattice, near.plan, near.step, near.tolerance
    stages = [near.allowed_moves(stage) for stage in range(len(plan))]
    bounds: list[Array] = []
    complete = True

    # Row 0 is always the plan itself. `moved` says which dates each partial set has moved later.
    rows, costs = np.ones((2, 1)), np.zeros(2)
    moved = np.zeros((2, len(plan) + 1), dtype=bool)
    moved[1, 0] = True
    for stage, moves in enumerate(stages):
        sources = {
            0: np.arange(len(rows)),
            1: np.flatnonzero(~moved[:, stage]),
            -1: np.flatnonzero(moved[:, stage]),
        }
        parts = [(move, sources[move], transition) for move, transition in moves.items()]
        entering = [rows[source] if move else rows for move, source, _ in parts]
        costs = np.concatenate(
            [
                costs[source]
                + model.wait_weight[stage] * (part @ transition.wait)
                + (abs(move) * tolerance / len(plan) - model.onward_penalty[stage] * move * step)
                for (move, source, transition), part in zip(parts, entering, strict=True)
            ]
        )
        moved = moved[np.concatenate([source for _, source, _ in parts])]
        moved[:, stage + 1] = moved[:, stage]
        moved[len(rows) :, stage + 1] ^= True
        remaining = len(plan) - 1 - stage
        if not remaining:
            break
        rows = np.concatenate(
            [transition.advance(part) for (*_, transition), part in zip(parts, entering, strict=True)]
        )
        lattice.work += 2 * rows.size
        if rows.size * 2 ** min(remaining - 1, 4) > CHEAPER_TO_LIST:
            bounds = bounds or _slope_bounds(model, lattice, stages)
            groups = moved[:, stage + 1] + 2 * (moved[:, 0] & near.at_limit)
            kept, whole = _rivals(lattice, rows, costs, groups, bounds[stage], tolerance / len(plan), most_rivals)
            rows, costs, moved, complete = rows[kept], costs[kept], moved[kept], complete and whole

    if near.at_limit:
        costs[moved[:, -1] & ~moved[:, 0]] = math.inf
    best = int(np.argmin(costs))
    return Neighbour(np.diff(moved[best].astype(float)) if costs[best] < costs[0] - tolerance else None, complete)


def _slope_bounds(model: CostModel, lattice: Lattice, stages: list[Moves]) -> list[Array]:
    """For each stage, how the later stages' cost can rise from node to node: [its date moved, low or high, node]."""
    bounds = [np.zeros((2, 2, 2))]
    for stage in range(len(stages) - 1, 0, -1):
        onward, moves, weight = bounds[-1], stages[stage], model.wait_weight[stage]
        rises = moves[0].retreat(onward.reshape(4, -1), weight).reshape(2, 2, -1)
        for start, move in enumerate((1, -1)):
            if move in moves:
                low, high = moves[move].retreat(onward[1 - start], weight)
                np.minimum(rises[start, 0], low, out=rises[start, 0])
                np.maximum(rises[start, 1], high, out=rises[start, 1])
        lattice.work += 4 * rises.size
        bounds.append(rises)
    return bounds[::-1]


def _rivals(
    lattice: Lattice, rows: Array, costs: Array, groups: np.ndarray, bounds: Array, tolerance: float, most: int
) -> tuple[list[int], bool]:
    """The partial sets that may yet be the cheapest, and whether there was room for them all."""
    within = np.cumsum(rows, axis=1)
    kept, whole = {0}, True
    for group in np.flatnonzero(np.bincount(groups)):
        low, high = bounds[group % 2]
        members = np.flatnonzero(groups == group)
        scores = costs[members] - within[members] @ ((low + high) / 2)
        order = np.argsort(scores, kind="stable")
        members, scores = members[order], scores[order]
        doubts = within[members] * ((high - low) / 2)
        for _ in range(most):
            kept.add(int(members[0]))
            undecided = scores - scores[0] < np.abs(doubts - doubts[0]).sum(axis=1) - tolerance
            undecided[0] = False
            lattice.work += doubts.size // 8 + 500
            members, scores, doubts = members[undecided], scores[undecided], doubts[undecided]
            if not members.size:
                break
        whole = whole and not members.size
    return sorted(kept), whole
