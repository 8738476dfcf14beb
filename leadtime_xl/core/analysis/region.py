"""The region of penalties under which no plan one step away is cheaper than a given plan.

Each neighbour gives one linear inequality. There are too many to list, so a neighbour is added only when the
search over sets of dates finds that it beats the plan at the penalties reached so far.
"""

from dataclasses import replace
from itertools import permutations
from typing import Protocol

import numpy as np

from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.errors import NoSolutionError
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.lattice import aligned_lattice
from leadtime_xl.core.search.date_sets.dominance import by_dominance
from leadtime_xl.core.search.date_sets.neighbourhood import Neighbourhood
from leadtime_xl.core.search.methods import MOST_WORK

LP_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10, "maxiter": 5000}
MOST_STAGES_FOR_EDGES = 30
FAR = 1e6
"""A range that extends past this many times a penalty's own scale counts as open."""
LP_WORK, LP_WORK_PER_ENTRY = 100_000, 5
"""The time that a linear program takes, in a lattice's units of work."""
TOO_LONG = (
    "the routing is too long to find the range of penalties in reasonable time. Leave out bound, or merge stages."
)


class Neighbours(Protocol):
    """The plans one step away from a given plan, in a routing of any shape."""

    plan: Array
    step: float
    holding: Array

    def extra_cost(self, change: Array) -> Array:
        """What a change, in steps, adds to each stage's lateness, and then to the holding cost."""

    def cheaper(self, penalties: Array) -> Array | None:
        """A change that saves something under `penalties`, if there is one."""


class LineNeighbours:
    def __init__(self, model: CostModel, plan: Array, step: float) -> None:
        self.model, self.plan, self.step, self.holding = model, plan, step, model.holding
        self.constraints = Constraints(step, np.inf, (None,) * len(plan), (0.0,) * len(plan))
        self.lattice = aligned_lattice(model, self.constraints, plan, step, plan)
        self.waits = self.lattice.waits(plan)[0]

    def extra_cost(self, change: Array) -> Array:
        waits = self.lattice.waits(self.plan + self.step * change)[0] - self.waits
        return np.append(np.cumsum(waits - self.step * change), self.holding @ waits)

    def cheaper(self, penalties: Array) -> Array | None:
        if self.lattice.work > MOST_WORK:
            raise NoSolutionError(TOO_LONG)
        model = replace(self.model, penalty=penalties)
        return by_dominance(Neighbourhood(model, self.lattice, self.constraints, self.plan, self.step)).change


class Region:
    def __init__(self, neighbours: Neighbours) -> None:
        plan, step, holding = neighbours.plan, neighbours.step, neighbours.holding
        self.neighbours, self.plan, self.step, self.work = neighbours, plan, step, 0
        ups, downs = (np.array([neighbours.extra_cost(sign * x) for x in np.eye(len(plan))]) for sign in (1, -1))
        # A row is the extra cost of a neighbour: its lateness at each stage, then its holding cost.
        self.rows = [*ups, *downs[plan >= step * (1 - 1e-9)]]
        self.added: set[tuple[float, ...]] = set()
        slopes = ups - downs
        sizes = np.maximum(np.abs(slopes[:, :-1]).max(axis=0), 1e-300)
        self.level = np.linalg.lstsq(slopes[:, :-1] / sizes, -slopes[:, -1], rcond=1e-12)[0] / sizes
        """The penalties under which a step either way in any one leadtime costs the same."""
        self.scales = np.abs(self.level) + np.where(holding, holding, holding.max() or 1.0)

    def centre(self) -> Array:
        """Penalties that explain the plan, as near to `level` as can be, and not negative if that is possible."""
        level = self._clean(self.level)
        if level.min() >= 0 and not self._beaten(level):
            return level
        for least in (0.0, -FAR):
            if (found := self._optimum(np.zeros(len(level)), 1.0, least)) is not None:
                return self._clean(found)
        return level

    def edge(self, bound: str) -> Array:
        """The lowest or the highest value of each penalty in the region."""
        if len(self.plan) > MOST_STAGES_FOR_EDGES:
            raise NoSolutionError(f"bound is limited to {MOST_STAGES_FOR_EDGES} stages. Leave it out, or merge stages.")
        # Most of the inequalities that matter move a step from one stage to another.
        for gains, loses in permutations(np.eye(len(self.plan)), 2):
            if loses @ self.plan >= self.step * (1 - 1e-9):
                self._add(gains - loses)
        edges = np.empty(len(self.plan))
        for stage, direction in enumerate(np.eye(len(self.plan))):
            found = self._optimum(direction if bound == "low" else -direction, 0.0, -FAR)
            if found is None:
                raise NoSolutionError("no penalties make this plan the cheapest. Leave out bound for the nearest fit.")
            edges[stage] = found[stage] if abs(found[stage]) < FAR / 100 * self.scales[stage] else np.nan
        return self._clean(edges)

    def _clean(self, penalties: Array) -> Array:
        return np.where(np.abs(penalties) < 1e-9 * self.scales, 0.0, penalties)

    def _optimum(self, direction: Array, pull: float, least: float) -> Array | None:
        """Minimise direction @ penalties + pull * (distance from `level`) over the region.

        No penalty may be below `least` times its scale. Returns None if that leaves nothing.
        """
        from scipy.optimize import linprog  # Slow to import, and most calls never come here.

        # The unknowns are how far each penalty is above and below `level`, in its own scale.
        level = self.level / self.scales
        above = [(max(least - x, 0.0), FAR) for x in level]
        below = [(0.0, max(x - least, 0.0)) for x in level]
        objective = np.concatenate([direction, -direction]) + pull + 1e-9
        while True:
            rows = np.array(self.rows)
            slopes = rows[:, :-1] * self.scales
            sizes = np.abs(slopes).max(axis=1) + np.abs(rows[:, -1]) + 1e-9 * self.step * self.scales.max()
            room = (slopes @ level + rows[:, -1]) / sizes
            slopes /= sizes[:, np.newaxis]
            result = linprog(
                objective, np.hstack([-slopes, slopes]), room + 1e-11, bounds=above + below, options=LP_OPTIONS
            )
            self.work += LP_WORK + LP_WORK_PER_ENTRY * slopes.size
            if not result.success:
                return None
            penalties = self.level + np.subtract(*result.x.reshape(2, -1)) * self.scales
            if not self._beaten(penalties):
                return penalties

    def _beaten(self, penalties: Array) -> bool:
        """Whether a neighbour not yet listed is cheaper under `penalties`. If so, it is added."""
        if self.work > MOST_WORK:
            raise NoSolutionError(TOO_LONG)
        change = self.neighbours.cheaper(penalties)
        return change is not None and self._add(change)

    def _add(self, change: Array) -> bool:
        """List a neighbour. False if it was listed already."""
        if (key := tuple(change)) in self.added:
            return False
        self.added.add(key)
        self.rows.append(self.neighbours.extra_cost(change))
        return True
