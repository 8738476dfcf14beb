"""The plans that move any set of planned dates one step later.

Dates are numbered from 0, the planned start, to N, the due date. Moving them all changes nothing, so moving a set
earlier is the same as moving the rest later, and needs no search of its own.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.lattice import Lattice
from leadtime_xl.core.pricing.transition import Transition

Moves = dict[int, Transition]
"""A stage's transitions, by the change in its leadtime: -1, 0 or 1 steps."""


@dataclass(frozen=True)
class Neighbour:
    change: Array | None
    """The steps to add to each leadtime, or None if no cheaper plan was found."""
    complete: bool
    """Whether every set was accounted for."""

    @property
    def undecided(self) -> bool:
        return self.change is None and not self.complete


class Neighbourhood:
    def __init__(self, model: CostModel, lattice: Lattice, constraints: Constraints, plan: Array, step: float) -> None:
        self.model, self.lattice, self.plan, self.step = model, lattice, plan, step
        self.can_grow = constraints.free
        self.can_shrink = constraints.free & (plan - constraints.shortest >= step * (1 - 1e-9))
        self.at_limit = constraints.spare(plan) < step * (1 - 1e-9)
        waits, self._sizes = lattice.waits(plan)
        size = model.holding @ waits + np.abs(model.penalty) @ model.lateness(plan, waits)
        rounding = 4e-15 * np.abs(model.wait_weight) @ plan
        self.tolerance = float((1e-11 if model.all_discrete else 1e-9) * size + rounding)
        """The least saving that is not just numerical noise."""

    @cached_property
    def stages(self) -> list[Moves]:
        """Every move of every stage, allowed or not, on nodes that suit them all."""
        lattice, step = self.lattice, self.step
        frame, own = lattice.frame(self.plan, step), lattice.frame(self.plan)
        stages, entering = [], 1
        for stage, allowed in enumerate(frame.allowances):
            extra = math.ceil((step + own.origins[stage] - frame.origins[stage]) / lattice.width)
            shortest = allowed - min(step, self.plan[stage])
            leaving = lattice.room(stage, shortest, entering, min(self._sizes[stage] + extra, frame.sizes[stage]))
            stages.append({m: lattice.transition(stage, allowed + m * step, entering, leaving) for m in (0, 1, -1)})
            entering = leaving
        return stages

    def allowed_moves(self, stage: int) -> Moves:
        allowed = {0: True, 1: self.can_grow[stage], -1: self.can_shrink[stage]}
        return {move: transition for move, transition in self.stages[stage].items() if allowed[move]}
