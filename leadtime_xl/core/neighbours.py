"""The cheapest plan among those that move any set of planned dates by one step.

There are 2 ** (N + 1) such sets, so they are built up date by date, and a partial set is dropped as soon as
another is sure to be no dearer whatever the later dates do. That test is exact. The cost of the later stages
is a function of the lateness that enters them, and one backward pass bounds its slope over all their moves.
"""

import math
from dataclasses import dataclass

import numpy as np

from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.lattice import Lattice
from leadtime_xl.core.laws import Array
from leadtime_xl.core.model import Model
from leadtime_xl.core.transition import Transition

MOST_RIVALS = 64
"""Partial sets kept for each position of the latest date. If more survive, the search is not complete."""

Moves = dict[int, Transition]
"""A stage's transitions, by the change in its leadtime: -1, 0 or 1 steps."""


@dataclass(frozen=True)
class Neighbour:
    change: Array | None
    """The steps to add to each leadtime, or None if no cheaper plan was found."""
    complete: bool
    """Whether every set was accounted for."""


def best_neighbour(
    model: Model, lattice: Lattice, constraints: Constraints, plan: Array, step: float
) -> Neighbour:
    waits, sizes = lattice.waits(plan)
    tolerance = _tolerance(model, plan, waits)
    stages = _transitions(lattice, constraints, plan, step, sizes)
    at_limit = constraints.spare(plan) < step * (1 - 1e-9)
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
        if rows.size > 4096 and rows.size * 2 ** min(remaining - 1, 20) > 1 << 16:
            bounds = bounds or _slope_bounds(model, lattice, stages)
            groups = moved[:, stage + 1] + 2 * (moved[:, 0] & at_limit)
            kept, whole = _rivals(lattice, rows, costs, groups, bounds[stage], tolerance / len(plan))
            rows, costs, moved, complete = rows[kept], costs[kept], moved[kept], complete and whole

    if at_limit:
        costs[moved[:, -1] & ~moved[:, 0]] = math.inf
    best = int(np.argmin(costs))
    return Neighbour(
        np.diff(moved[best].astype(float)) if costs[best] < costs[0] - tolerance else None, complete
    )


def _tolerance(model: Model, plan: Array, waits: Array) -> float:
    """The least saving that is not just rounding."""
    size = model.holding @ waits + np.abs(model.penalty) @ model.lateness(plan, waits)
    return float((1e-11 if model.all_discrete else 1e-9) * size + 4e-15 * np.abs(model.wait_weight) @ plan)


def _transitions(
    lattice: Lattice, constraints: Constraints, plan: Array, step: float, sizes: list[int]
) -> list[Moves]:
    frame, own = lattice.frame(plan, step), lattice.frame(plan)
    stages, entering = [], 1
    for stage, allowed in enumerate(frame.allowances):
        moves = (
            [0] if not constraints.free[stage] else [0, 1] if plan[stage] < step * (1 - 1e-9) else [0, 1, -1]
        )
        extra = math.ceil((step + own.origins[stage] - frame.origins[stage]) / lattice.width)
        most = min(sizes[stage] + extra, frame.sizes[stage])
        leaving = lattice.room(stage, allowed + min(moves) * step, entering, most)
        stages.append(
            {move: lattice.transition(stage, allowed + move * step, entering, leaving) for move in moves}
        )
        entering = leaving
    return stages


def _slope_bounds(model: Model, lattice: Lattice, stages: list[Moves]) -> list[Array]:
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
    lattice: Lattice, rows: Array, costs: Array, groups: np.ndarray, bounds: Array, tolerance: float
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
        for _ in range(MOST_RIVALS):
            kept.add(int(members[0]))
            undecided = scores - scores[0] < np.abs(doubts - doubts[0]).sum(axis=1) - tolerance
            undecided[0] = False
            lattice.work += doubts.size // 8 + 500
            members, scores, doubts = members[undecided], scores[undecided], doubts[undecided]
            if not members.size:
                break
        whole = whole and not members.size
    return sorted(kept), whole
