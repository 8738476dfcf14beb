"""Finding the cheapest plan for given penalties: which method applies, and whether its result is proven.

| Problem                            | Start                   | Finish                       | Proven         |
|------------------------------------|-------------------------|------------------------------|----------------|
| No rescheduling costs, no bounds   | The backward pass       | None, if that was exact      | Yes            |
| On a grid                          | Newton's method, coarse | Descent over sets of dates   | If convex      |
| Unrounded, with a smooth cost      | Newton's method, coarse | Newton's method, fine        | If convex      |
| Unrounded, with corners            | Newton's method, coarse | Descent in ever finer steps  | If convex      |
| Perhaps several valleys            | Also a survey           | As above, from both starts   | No             |
"""

import math
from typing import NamedTuple

import numpy as np

from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.lattice import (
    COARSE_NODES,
    FINE_NODES,
    Lattice,
    aligned_lattice,
    extent,
    free_lattice,
    most_nodes,
)
from leadtime_xl.core.search import clark_scarf
from leadtime_xl.core.search.descent import descend, settle, sweep
from leadtime_xl.core.search.found import Descent, Found, Grid
from leadtime_xl.core.search.newton import newton
from leadtime_xl.core.search.survey import may_have_valleys, survey

MOST_WORK = 3e8
"""Nodes that one call may process, which takes a few seconds. Past that, it returns the best plan so far."""
NOISE = 1e-10
"""A saving below this share of the cost may be rounding error."""

FEWEST_NODES = 3
"""Nodes for each spread that still give Newton's method the shape of a law."""
ROUGH_PRECISION, FINE_PRECISION = 0.2, 1e-4
"""Newton's last step, in spreads: near enough for another method to take over, and as near as the lattice can tell."""
STRIDES_PER_SD = 16
"""Newton's method sees a discrete law blurred, so the descent after it starts in strides of this share of the sd."""
SWEEP_ABOVE = 15
"""In a longer routing, rounding leaves so many leadtimes a step out that a sweep saves more time than it takes."""

FIRST_STRIDE, LAST_STRIDES = 256, 1024
"""The descent to a corner goes from a quarter of a coarse node to a thousandth, which leaves nothing to gain."""
FEW_STAGES, FINER_IF_FEW, FINER_IF_MANY = 5, 16, 2
"""Its lattice is this much finer than a coarse one. With few stages, a single corner is much of the cost."""

FAITHFUL_WIDTHS = 4
"""A backward pass within this many coarse nodes of the plan ends in the right valley."""
INEXACT_CELLS = clark_scarf.MOST_CELLS // 8
"""A backward pass that only gives a start is not worth more."""


class Start(NamedTuple):
    plan: Array
    optimal: bool = False
    in_deepest_valley: bool = False


class Search:
    """Solves problems that share their constraints, and one allowance of work."""

    def __init__(self, constraints: Constraints) -> None:
        self.constraints = constraints
        self.work_left = MOST_WORK

    def cheapest(self, model: CostModel, near: Array | None = None) -> Found:
        """`near`, if given, is the cheapest plan of a similar problem."""
        constraints = self.constraints
        if not constraints.free.any() or not constraints.room:
            return Found(constraints.shortest, proven=True)
        guess = constraints.squeeze(_stages_alone(model) if near is None else near, constraints.shortest)
        grid = self._grid(model, guess)
        if grid.step == math.inf:
            return Found(grid.anchors, proven=True)

        if len(model) > 1 and not model.penalty[:-1].any() and constraints.free.all() and not any(constraints.floors):
            start = self._backward_pass(model, guess, grid)
        elif near is None or not grid.step:
            start = Start(self._rough(model, guess, grid.step))
        else:
            start = Start(guess)
        if start.optimal:
            return Found(constraints.tidy(start.plan, model.least), proven=True)

        plan, converged = self._improve(model, start.plan, grid)
        if not start.in_deepest_valley and may_have_valleys(model, constraints, grid.step) and self.work_left > 0:
            plan = self._try_other_valley(model, plan, grid)
        return Found(constraints.tidy(plan, model.least), converged and (model.convex or start.in_deepest_valley))

    def _improve(self, model: CostModel, guess: Array, grid: Grid) -> Descent:
        if grid.step:
            return self._on_grid(model, aligned_lattice(model, self.constraints, guess, *grid), guess, grid)
        if not _stepped_sd(model):
            smooth = self._newton(model, free_lattice(model, guess, FINE_NODES), guess, FINE_PRECISION)
            if smooth.converged and (self.constraints.none or not model.discrete):
                return smooth
            guess = smooth.plan
        return self._to_a_corner(model, guess)

    def _try_other_valley(self, model: CostModel, plan: Array, grid: Grid) -> Array:
        if grid.step:
            lattice = aligned_lattice(model, self.constraints, plan, *grid)
        else:
            lattice = free_lattice(model, plan, FINE_NODES)
        to_beat = lattice.cost(plan)
        other = survey(model, self.constraints, grid.step, plan, to_beat)
        if other is None or np.abs(other - plan).max() < grid.step / 2:
            return plan
        other = self._improve(model, other, grid).plan
        return other if lattice.cost(other) < to_beat * (1 - NOISE) else plan

    def _grid(self, model: CostModel, guess: Array) -> Grid:
        """A grid that holds some cheapest plan. Its step is infinite if that plan is the anchors."""
        constraints = self.constraints
        if constraints.increment:
            return Grid(constraints.increment, constraints.shortest)
        if model.all_discrete:
            # The cost is piecewise linear, so it is least at a corner.
            if constraints.none:
                unit, anchors = model.unit(), model.least
            else:
                limit = constraints.max_total if constraints.max_total < math.inf else 0.0
                unit, anchors = model.unit(*model.least, *constraints.shortest, limit), constraints.shortest
            if unit == math.inf:
                return Grid(unit, anchors)
            if unit and extent(model, guess, model.spreads.sum()) / unit <= most_nodes(model, exact=True):
                return Grid(unit, anchors)
        return Grid(0.0, constraints.shortest)

    def _backward_pass(self, model: CostModel, guess: Array, grid: Grid) -> Start:
        step, anchors = grid
        if not step and self.constraints.none:
            anchors = model.least
        length = min(clark_scarf.horizon(model) + step * len(model), self.constraints.room) - anchors.sum()
        if step:
            width = aligned_lattice(model, self.constraints, guess, step, anchors).width
            stride = round(step / width)
            if stride and math.isclose(stride * width, step) and length / width <= clark_scarf.MOST_CELLS:
                steps = max(math.floor(length / step + 1e-9), 1)
                found = clark_scarf.backward_pass(model, anchors, width, stride, steps)
                return Start(found.plan, optimal=found.proven)
        if not 0 < length < math.inf:
            return Start(guess)
        wanted = free_lattice(model, guess, COARSE_NODES).width
        steps = min(math.ceil(length / wanted), INEXACT_CELLS)
        plan = clark_scarf.backward_pass(model, anchors, length / steps, 1, steps).plan
        # Rounding to a grid finer than that lattice costs less than the lattice's own error.
        faithful = max(length / steps, step) <= FAITHFUL_WIDTHS * wanted and not (step and model.discrete)
        return Start(plan, in_deepest_valley=faithful)

    def _rough(self, model: CostModel, guess: Array, step: float) -> Array:
        """The unrounded optimum, to within a fraction of a step."""
        steps_per_spread = 0.0 if not step or _stepped_sd(model) else model.spreads.max() / step
        # The plan's error falls as the square of the width, and of Newton's last step: both follow the root.
        nodes = min(max(2 * math.sqrt(steps_per_spread), FEWEST_NODES), FINE_NODES)
        precision = min(max(0.5 / math.sqrt(steps_per_spread + 1), FINE_PRECISION), ROUGH_PRECISION)
        return self._newton(model, free_lattice(model, guess, nodes, model.unit()), guess, precision).plan

    def _newton(self, model: CostModel, lattice: Lattice, guess: Array, precision: float) -> Descent:
        constraints = self.constraints
        # Allowing a stage less than it can ever take only helps a lock or the limit on the total.
        least = model.least * (constraints.none | (model.spreads == 0))
        lower = np.maximum(least * constraints.free, constraints.shortest)
        if constraints.spare(lower) <= 0:
            lower = constraints.shortest
        start = constraints.squeeze(guess, lower)
        descent = newton(model, lattice, constraints, start, lower, precision, self.work_left / 2)
        self.work_left -= lattice.work
        return descent

    def _on_grid(self, model: CostModel, lattice: Lattice, guess: Array, grid: Grid) -> Descent:
        starts = self.constraints.roundings(guess, *grid)
        start = starts[0] if len(starts) == 1 else min(starts, key=lattice.cost)
        if len(model) > SWEEP_ABOVE:
            start = sweep(model, lattice, self.constraints, start, grid.step)
        stride = max(int(_stepped_sd(model) / grid.step / STRIDES_PER_SD), 1)
        descent = descend(model, lattice, self.constraints, start, grid.step, stride, self.work_left)
        self.work_left -= lattice.work
        return descent

    def _to_a_corner(self, model: CostModel, guess: Array) -> Descent:
        """Corners in the cost stop Newton's method, but not a descent in ever smaller steps."""
        constraints = self.constraints
        anchors = model.least if constraints.none else constraints.shortest
        step = free_lattice(model, guess, COARSE_NODES).width
        if (unit := model.unit()) and step <= unit < math.inf:
            step = unit / math.ceil(unit / step)
        if _stepped_sd(model):
            guess = self._on_grid(model, Lattice(model, step), guess, Grid(step, anchors)).plan
        finer = FINER_IF_FEW if len(model) <= FEW_STAGES else FINER_IF_MANY
        lattice = aligned_lattice(model, constraints, guess, step / finer, anchors)
        guess = constraints.tidy(guess, model.least)  # Dates that no batch can meet lie on a plateau.
        plan, converged = descend(model, lattice, constraints, guess, step / LAST_STRIDES, FIRST_STRIDE, self.work_left)
        plan = settle(model, lattice, constraints, plan, step)
        self.work_left -= lattice.work
        return Descent(plan, converged)


def _stages_alone(model: CostModel) -> Array:
    """A first guess: each stage's own best quantile, but no less than its median, and ample where waiting is free."""
    chances = model.penalty / np.maximum(model.holding + model.penalty, 1e-300)
    chances = np.where(model.holding > 0, np.clip(chances, 0.5, 1 - 1e-12), 0.99)
    return np.array([law.quantile(chance) for law, chance in zip(model.laws, chances, strict=True)])


def _stepped_sd(model: CostModel) -> float:
    """The largest sd of a discrete law. 0 if every stage is continuous or fixed."""
    return max((law.sd for law in model.discrete), default=0.0)
