"""Finding the cheapest plan for given penalties: which method applies, and whether its result is proven."""

import math

import numpy as np

from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.lattice import Lattice, aligned_lattice, extent, free_lattice, most_nodes
from leadtime_xl.core.search import clark_scarf
from leadtime_xl.core.search.descent import descend, settle, sweep
from leadtime_xl.core.search.newton import newton
from leadtime_xl.core.search.survey import may_have_valleys, survey

MOST_WORK = 3e8
"""Nodes that one call may process, which takes a few seconds. Past that, it returns the best plan so far."""

Found = tuple[Array, bool]
"""A plan, and whether it is proven optimal."""


class Search:
    """Solves problems that share their constraints, and one allowance of work."""

    def __init__(self, constraints: Constraints) -> None:
        self.constraints = constraints
        self.work_left = MOST_WORK

    def cheapest(self, model: CostModel, start: Array | None = None) -> Found:
        """`start`, if given, is the cheapest plan of a similar problem."""
        constraints = self.constraints
        if not constraints.free.any() or not constraints.room:
            return constraints.fixed, True
        guess = constraints.squeeze(_stages_alone(model) if start is None else start, constraints.fixed)
        step, anchors = self._grid(model, guess)
        if step == math.inf:
            return anchors, True

        global_start = False
        if len(model) > 1 and not model.penalty[:-1].any() and constraints.free.all():
            if backward := self._backward_pass(model, guess, step, anchors):
                guess, exact, global_start = backward
                if exact:
                    return constraints.tidy(guess, model.least), True
        elif start is None or not step:
            guess = self._rough(model, guess, step)

        plan, complete = self._improve(model, guess, step, anchors)
        if not global_start and may_have_valleys(model, constraints, step) and self.work_left > 0:
            plan = self._try_other_valley(model, plan, step, anchors)
        return constraints.tidy(plan, model.least), complete and (model.convex or global_start)

    def _improve(self, model: CostModel, guess: Array, step: float, anchors: Array) -> Found:
        """A plan near `guess` that no small change makes cheaper, and whether that is certain."""
        return self._on_grid(model, guess, step, anchors) if step else self._unrounded(model, guess)

    def _try_other_valley(self, model: CostModel, plan: Array, step: float, anchors: Array) -> Array:
        lattice = (
            aligned_lattice(model, self.constraints, plan, step, anchors) if step else free_lattice(model, plan, 32)
        )
        to_beat = lattice.cost(plan)
        other = survey(model, self.constraints, step, plan, to_beat)
        if other is None or np.abs(other - plan).max() < step / 2:
            return plan
        other, _ = self._improve(model, other, step, anchors)
        return other if lattice.cost(other) < to_beat * (1 - 1e-10) else plan

    def _grid(self, model: CostModel, guess: Array) -> tuple[float, Array]:
        """A step and anchors such that some cheapest plan is whole steps from the anchors. A step of 0 if none."""
        constraints, zero = self.constraints, np.zeros(len(model))
        if constraints.increment:
            return constraints.increment, zero
        if model.all_discrete:
            # The cost is piecewise linear, so it is least at a corner.
            if constraints.none:
                unit, anchors = model.unit(), model.least
            else:
                limit = constraints.max_total if constraints.max_total < math.inf else 0.0
                unit, anchors = model.unit(*model.least, *constraints.fixed, limit), zero
            if unit == math.inf:
                return unit, anchors
            if unit and extent(model, guess, model.spreads.sum()) / unit <= most_nodes(model, exact=True):
                return unit, anchors
        return 0.0, zero

    def _backward_pass(
        self, model: CostModel, guess: Array, step: float, anchors: Array
    ) -> tuple[Array, bool, bool] | None:
        """Its plan; whether that is the answer; and whether polishing it gives the answer."""
        if not step and self.constraints.none:
            anchors = model.least
        length = min(clark_scarf.horizon(model) + step * len(model), self.constraints.room) - anchors.sum()
        if step:
            lattice = aligned_lattice(model, self.constraints, guess, step, anchors)
            stride = round(step / lattice.width)
            if (
                stride
                and math.isclose(stride * lattice.width, step)
                and length / lattice.width <= clark_scarf.MOST_CELLS
            ):
                steps = max(math.floor(length / step + 1e-9), 1)
                return *clark_scarf.backward_pass(model, anchors, lattice.width, stride, steps), False
        if not 0 < length < math.inf:
            return None
        wanted = free_lattice(model, guess, 16).width
        steps = min(math.ceil(length / wanted), clark_scarf.MOST_CELLS // 8)
        plan, _ = clark_scarf.backward_pass(model, anchors, length / steps, 1, steps)
        # Rounding to a grid finer than that lattice costs less than the lattice's own error.
        return plan, False, max(length / steps, step) <= 4 * wanted and not (step and model.discrete)

    def _rough(self, model: CostModel, guess: Array, step: float) -> Array:
        """The unrounded optimum, to within a fraction of a step."""
        fineness = 0.0 if not step or _stepped(model) else model.spreads.max() / step
        lattice = free_lattice(model, guess, min(max(2 * math.sqrt(fineness), 3), 32), model.unit())
        return self._newton(model, lattice, guess, min(0.2, 0.5 / math.sqrt(fineness + 1)))[0]

    def _newton(self, model: CostModel, lattice: Lattice, guess: Array, precision: float) -> Found:
        constraints = self.constraints
        # Allowing a stage less than it can ever take only helps a lock or the limit on the total.
        lower = np.where(constraints.free, model.least * (constraints.none | (model.spreads == 0)), constraints.fixed)
        if constraints.spare(lower) <= 0:
            lower = constraints.fixed
        start = constraints.squeeze(guess, lower)
        found = newton(model, lattice, constraints, start, lower, max(precision, 1e-4), self.work_left / 2)
        self.work_left -= lattice.work
        return found

    def _on_grid(self, model: CostModel, guess: Array, step: float, anchors: Array, rough: bool = False) -> Found:
        lattice = Lattice(model, step) if rough else aligned_lattice(model, self.constraints, guess, step, anchors)
        starts = self.constraints.roundings(guess, step, anchors)
        start = starts[0] if len(starts) == 1 else min(starts, key=lattice.cost)
        if len(model) > 15:
            start = sweep(model, lattice, self.constraints, start, step)
        stride = max(int(_stepped(model) / step / 16), 1)
        plan, complete = descend(model, lattice, self.constraints, start, step, stride, self.work_left)
        self.work_left -= lattice.work
        return plan, complete

    def _unrounded(self, model: CostModel, guess: Array) -> Found:
        constraints = self.constraints
        if not _stepped(model):
            guess, converged = self._newton(model, free_lattice(model, guess, 32), guess, 0.0)
            if converged and (constraints.none or not model.discrete):
                return guess, True
        # The cost has corners, which stop Newton's method but not a descent in ever smaller steps.
        anchors = model.least * constraints.none
        step = free_lattice(model, guess, 16).width
        if (unit := model.unit()) and step <= unit < math.inf:
            step = unit / math.ceil(unit / step)
        if _stepped(model):
            guess, _ = self._on_grid(model, guess, step, anchors, rough=True)
        lattice = aligned_lattice(model, constraints, guess, step / (16 if len(model) <= 5 else 2), anchors)
        guess = constraints.tidy(guess, model.least)  # Dates that no batch can meet lie on a plateau.
        plan, complete = descend(model, lattice, constraints, guess, step / 1024, 256, self.work_left)
        plan = settle(model, lattice, constraints, plan, step)
        self.work_left -= lattice.work
        return plan, complete


def _stages_alone(model: CostModel) -> Array:
    """A first guess: each stage's own best quantile, but no less than its median."""
    chances = model.penalty / np.maximum(model.holding + model.penalty, 1e-300)
    chances = np.where(model.holding > 0, np.clip(chances, 0.5, 1 - 1e-12), 0.99)
    return np.array([law.quantile(chance) for law, chance in zip(model.laws, chances, strict=True)])


def _stepped(model: CostModel) -> float:
    """The largest sd of a discrete law. 0 if every stage is continuous or fixed."""
    return max((law.sd for law in model.discrete), default=0.0)
