"""Finding the cheapest plan for given penalties: which method applies, and whether its result is proven.

| Problem                          | Start                       | Finish                             | Proven    |
|----------------------------------|-----------------------------|------------------------------------|-----------|
| No rescheduling, locks or floors | The backward pass           | If that was not exact, as below    | Yes       |
| On a grid                        | Each stage alone            | Sweeps, then every set of dates    | If convex |
| The same, long or very fine      | Newton's method, roughly    | Sweeps, then sets by dominance     | If convex |
| Unrounded, with a smooth cost    | Newton's method, roughly    | Newton's method                    | If convex |
| Unrounded, with corners          | As on a grid, a coarse one  | A fine one, then between its nodes | If convex |
| Perhaps several valleys          | Also a survey of all plans  | As above, from both starts         | No        |
"""

import math
from typing import NamedTuple

import numpy as np

from leadtime_xl.core.constraints import Constraints, Grid
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.chain import MOST_CHAIN_NODES, Chain, Nodes, through_plan
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.lattice import (
    COARSE_NODES,
    FINE_NODES,
    Lattice,
    aligned_lattice,
    corner_widths,
    extent,
    free_lattice,
    most_nodes,
)
from leadtime_xl.core.search import clark_scarf
from leadtime_xl.core.search.between_nodes import between_nodes
from leadtime_xl.core.search.date_sets.descent import descend
from leadtime_xl.core.search.found import Descent, Found
from leadtime_xl.core.search.newton import newton
from leadtime_xl.core.search.survey import may_have_valleys, survey
from leadtime_xl.core.search.sweeps import MOST_LISTED, settle

MOST_WORK = 3e8
"""Nodes that one call may process, which takes a few seconds. Past that, it returns the best plan so far."""
NOISE = 1e-10
"""A saving below this share of the cost may be rounding error."""

FEWEST_NODES = 3
"""Nodes for each spread that still give Newton's method the shape of a law."""
ROUGH_PRECISION, FINE_PRECISION = 0.2, 1e-4
"""Newton's last step, in spreads: near enough for another method to take over, and as near as the lattice can tell."""
COMPARING_NODES = 8
"""Enough for two plans that are only compared, since the lattice errs alike in both."""
STRIDES_PER_SD = 16
"""Newton's method sees a discrete law blurred, so the descent after it starts in strides of this share of the sd."""

MOST_CORNER_ROUNDS, WORTH_A_ROUND = 3, 2e-5
"""A grid through the new plan is tried again while moving between the nodes changes the cost by this share."""
STEPS_PER_NODE = 16
"""Where no chain is affordable, the descent to a corner goes from a coarse node to this share of a fine one."""
HEADROOM = 1.5
"""A chain first reaches this many times as far as the guess. One that proves too short is made again."""

FAITHFUL_WIDTHS = 4
"""A backward pass within this many coarse nodes of the plan ends in the right valley."""
INEXACT_CELLS = clark_scarf.MOST_CELLS // 8
"""A backward pass that only gives a start is not worth more."""


class Start(NamedTuple):
    plan: Array
    optimal: bool = False
    in_deepest_valley: bool = False
    surveyed: bool = False
    """Whether it comes from a look at all plans that a survey would not better."""


class Search:
    """Solves problems that share their constraints, and one allowance of work."""

    def __init__(self, constraints: Constraints, changed: int | None = None) -> None:
        """`changed` is the one stage in which a problem differs from one already solved. The search then stays in
        that problem's valley, and gives up the proof."""
        self.constraints, self.changed = constraints, changed
        self.work_left = MOST_WORK

    def cheapest(self, model: CostModel, near: Array | None = None) -> Found:
        """`near`, if given, is the cheapest plan of a similar problem."""
        constraints = self.constraints
        if not constraints.free.any() or not constraints.room:
            return Found(constraints.shortest, proven=True)
        guess = constraints.squeeze(stages_alone(model) if near is None else near, constraints.shortest)
        grid = self.grid(model, guess)
        if grid.step == math.inf:
            return Found(grid.anchors, proven=True)

        if self.changed is not None:
            start = Start(guess, surveyed=True)
        elif len(model) > 1 and not model.penalty[:-1].any() and constraints.free.all() and not any(constraints.floors):
            start = self._backward_pass(model, guess, grid)
        elif near is None and (len(model) > MOST_LISTED or not (grid.step or _stepped_sd(model))):
            start = Start(self._rough(model, guess, grid.step))
        else:
            start = Start(guess)
        if start.optimal:
            return Found(constraints.tidy(start.plan, model.least), proven=True)

        plan, converged = self._improve(model, start.plan, grid)
        if not start.surveyed and may_have_valleys(model, constraints, grid.step) and self.work_left > 0:
            plan = self._try_other_valley(model, plan, grid)
        return Found(constraints.tidy(plan, model.least), converged and (model.convex or start.in_deepest_valley))

    def _improve(self, model: CostModel, guess: Array, grid: Grid) -> Descent:
        if grid.step:
            return self._on_grid(model, aligned_lattice(model, self.constraints, guess, *grid), guess, grid)
        if not _stepped_sd(model):
            nodes = FINE_NODES if self.changed is None else COMPARING_NODES
            smooth = self._newton(model, free_lattice(model, guess, nodes), guess, FINE_PRECISION)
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

    def grid(self, model: CostModel, guess: Array) -> Grid:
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
                return Start(found.plan, optimal=found.proven, surveyed=len(model) > MOST_LISTED)
        if not 0 < length < math.inf:
            return Start(guess)
        wanted = free_lattice(model, guess, COARSE_NODES).width
        steps = min(math.ceil(length / wanted), INEXACT_CELLS)
        plan = clark_scarf.backward_pass(model, anchors, length / steps, 1, steps).plan
        # Rounding to a grid finer than that lattice costs less than the lattice's own error.
        faithful = max(length / steps, step) <= FAITHFUL_WIDTHS * wanted and not (step and model.discrete)
        return Start(plan, in_deepest_valley=faithful, surveyed=faithful)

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
        if chain := self.chain(model, grid, lattice.width, guess):
            chain, nodes, converged = self._settle(chain, grid, guess)
            start, stride = chain.plan(nodes), 1
            if converged or self.changed is not None:
                return Descent(start, converged)
        else:
            start = min(self.constraints.roundings(self._rough(model, guess, grid.step), *grid), key=lattice.cost)
            stride = max(int(_stepped_sd(model) / grid.step / STRIDES_PER_SD), 1)
        return self._descend(model, lattice, start, grid.step, stride)

    def _descend(self, model: CostModel, lattice: Lattice, start: Array, step: float, stride: int) -> Descent:
        descent = descend(model, lattice, self.constraints, start, step, stride, self.work_left)
        self.work_left -= lattice.work
        return descent

    def chain(self, model: CostModel, grid: Grid, width: float, guess: Array) -> Chain | None:
        longest = HEADROOM * float(np.maximum(guess, model.means).sum() + model.spreads.max()) + 2 * grid.step
        fits = math.isclose(round(grid.step / width) * width, grid.step) and longest / width <= MOST_CHAIN_NODES
        return Chain(model, self.constraints, grid, width, longest) if fits else None

    def _settle(self, chain: Chain, grid: Grid, guess: Array) -> tuple[Chain, Nodes, bool]:
        """`settle`, on a longer chain if this one proves too short."""
        nodes, converged = settle(chain, chain.cost, chain.nearest(guess), self.work_left, self.changed)
        self.work_left -= chain.work
        if chain.limited or nodes.sum() < chain.most:
            return chain, nodes, converged
        longer = self.chain(chain.model, grid, chain.width, chain.plan(nodes))
        return self._settle(longer, grid, chain.plan(nodes)) if longer else (chain, nodes, False)

    def _to_a_corner(self, model: CostModel, guess: Array) -> Descent:
        """Corners in the cost stop Newton's method. Each grid here passes through the corners found on the last."""
        constraints = self.constraints
        lower = model.least if constraints.none else constraints.shortest
        plan, converged = constraints.squeeze(guess, lower), False
        coarse, fine = corner_widths(model, plan)
        for turn in range(-1 if self.changed is None else 0, MOST_CORNER_ROUNDS):
            width = coarse if turn < 0 else fine
            grid = through_plan(plan, lower, width)
            if not (chain := self.chain(model, grid, width, plan)):
                start, step = constraints.tidy(self._rough(model, plan, 0.0), model.least), fine / STEPS_PER_NODE
                return self._descend(model, Lattice(model, fine), start, step, round(coarse / step))
            chain, nodes, converged = self._settle(chain, grid, plan)
            if not converged and self.changed is None:
                plan, converged = self._descend(model, Lattice(model, width), chain.plan(nodes), width, 1)
                nodes = chain.nearest(plan)
            plan = between_nodes(chain, chain.cost, nodes, lower, constraints.max_total)
            if turn < 0:
                continue
            if not _stepped_sd(model):
                break
            before, after = chain.expect(chain.cost, nodes) + chain.constant, Lattice(model, fine).cost(plan)
            if after > before * (1 - WORTH_A_ROUND):
                return Descent(plan if after <= before else chain.plan(nodes), converged)
        return Descent(plan, converged)


def stages_alone(model: CostModel) -> Array:
    """A first guess: each stage's own best quantile, but no less than its median, and ample where waiting is free."""
    chances = model.penalty / np.maximum(model.holding + model.penalty, 1e-300)
    chances = np.where(model.holding > 0, np.clip(chances, 0.5, 1 - 1e-12), 0.99)
    return np.array([law.quantile(chance) for law, chance in zip(model.laws, chances, strict=True)])


def _stepped_sd(model: CostModel) -> float:
    """The largest sd of a discrete law. 0 if every stage is continuous or fixed."""
    return max((law.sd for law in model.discrete), default=0.0)
