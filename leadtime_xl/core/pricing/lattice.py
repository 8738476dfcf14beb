"""The lattice on which lateness is carried from stage to stage: how fine it is, and how far it extends.

It is a numerical device and not the user's increment. It is exact when every duration and planned leadtime
is a whole number of widths. Otherwise the error in the cost falls as the square of the width.
"""

import math
from dataclasses import dataclass

import numpy as np

from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.errors import NoSolutionError
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.transition import Transition

MOST_NODES = 1 << 20
"""Of one stage. Beyond it, memory and time run out."""
COARSE_NODES, FINE_NODES = 16, 32
"""Nodes for each spread. They leave errors of about 3e-4 and 1e-4 in a cost, and far less in a difference of costs."""
GRID_NODES, FEWEST_GRID_NODES = 110, 10
"""The first, over the number of stages, decides between plans on a grid. Only a near tie can be decided
wrongly, and one stage's share of the cost falls as the routing grows."""
NODES_PER_GRAIN, MOST_NODES_FOR_ATOMS, MOST_GRID_NODES = 20_000, 512, 128
"""A single value between two nodes errs by its probability times the width. These keep that near 1e-5 of the cost."""
SPIKE_REFINEMENT = 16
"""A steep density has about this much more detail near its least value than its spread suggests."""
WIDEST_IN_SPREADS = 8
"""However little a short stage costs, a spread is counted as at most this many of its own, so it keeps a few nodes."""
SEARCH_NODES, SEARCH_NODES_PER_STAGE = 1 << 15, 1024
"""What a search can afford over all stages, and what each stage gets however many there are."""
EXACT_NODES, EXACT_NODES_PER_STAGE = 1 << 17, 2048
"""The same, where that many make it exact."""
ALWAYS_EXACT, EXACT_PREMIUM = 4, 2
"""With more stages than the first, keeping to a fraction of a period is worth up to so many times the nodes."""
OVERHEAD, WAIT_WORK = 1000, 4
"""The time that it takes to set up a stage, and to work out a law's wait at one point, in nodes."""
AMPLE_NODES = 1000
"""Time this far beyond any need cannot matter to any plan nearby."""
TOO_WIDE = (
    "the stages differ too much in scale to be calculated accurately. Give the shortest or steadiest ones a fixed time."
)


def wanted_width(model: CostModel, plan: Array, nodes_per_spread: float) -> float:
    """A width that gives the cost a relative error of about 1 / (12 * nodes_per_spread ** 2)."""
    variable = model.spreads > 0
    if not variable.any():
        return float(model.means.max()) or 1.0
    spreads, holding = model.spreads[variable], model.holding[variable]
    # A stage adds about holding * spread to the cost, and holding * width ** 2 / spread to its error.
    scale = min(math.sqrt(w @ spreads / (w @ (1 / spreads))) for w in (np.ones(len(spreads)), holding) if w.any())
    # A steep density's spike passes on as lateness if the leadtime is short, or is used up by an exact delay.
    spike = any(
        law.steep and (plan[stage] - law.least < law.spread / 2 or (stage and model.laws[stage - 1] in model.discrete))
        for stage, law in enumerate(model.laws[:-1])
    )
    return min(scale / (SPIKE_REFINEMENT if spike else 1), WIDEST_IN_SPREADS * spreads.min()) / nodes_per_spread


def nodes_for_atoms(model: CostModel, at_least: float) -> float:
    """Nodes for each spread when single values fall between nodes, which leaves an error of the first order."""
    return min(max(NODES_PER_GRAIN * model.grain, at_least), MOST_NODES_FOR_ATOMS)


def extent(model: CostModel, plan: Array, margin: float = 0.0) -> float:
    """Roughly the longest stretch of lateness that matters to `plan`, or to plans within `margin` of it."""
    lows = np.array([law.low for law in model.laws])
    tails = np.array(model.tops) - model.means
    allowed = np.maximum(plan - lows, 0.0)
    drift = np.cumsum(model.means - lows - allowed)
    drift -= np.minimum.accumulate(np.minimum(drift, 0.0))
    can_be_made_up = allowed.sum() - np.cumsum(allowed) + margin
    longest = np.minimum(drift + np.sqrt(np.cumsum(tails**2)), can_be_made_up)[:-1]
    return float(longest.max(initial=0.0)) + min(margin, float(model.means.sum()))


@dataclass(frozen=True)
class Frame:
    """Where each stage's nodes lie for one plan."""

    origins: list[float]
    """Lateness that is certain. Node 0 stands for this much."""
    allowances: list[float]
    """The planned leadtimes, restated between those origins."""
    sizes: list[int]
    """The number of nodes past which no later stage can make the lateness up."""


class Lattice:
    def __init__(self, model: CostModel, width: float) -> None:
        self.model, self.laws, self.width, self.tail = model, model.laws, width, model.tail
        self.tops = model.tops
        self.work = 0
        """Nodes processed so far: a measure of time that is the same on every machine."""
        self._waits: dict[int, tuple[float, int, Array]] = {}

    def frame(self, plan: Array, slack: float = 0.0) -> Frame:
        """The frame for `plan`, with room to move any of its dates by `slack`."""
        width, origin = self.width, 0.0
        origins, allowances = [], []
        for law, planned in zip(self.laws, plan.tolist(), strict=True):
            certain = math.floor(max(origin + law.low - planned - slack, 0.0) / width + 1e-9) * width
            allowances.append(planned - origin + certain)
            origins.append(origin := certain)
        sizes, size = [], 2
        for law, allowed in zip(reversed(self.laws), reversed(allowances), strict=True):
            sizes.append(size + math.ceil(slack / width))
            size = max(size + math.ceil((allowed - law.low) / width), 2)
        return Frame(origins, allowances, [*sizes[:0:-1], 2])

    def room(self, stage: int, allowed: float, entering: int, most: int) -> int:
        """The number of nodes, up to `most`, needed for the lateness that leaves a stage."""
        return max(min(entering + math.ceil((self.tops[stage] - allowed) / self.width) + 1, most), 2)

    def transition(self, stage: int, allowed: float, entering: int, leaving: int) -> Transition:
        if entering + leaving > MOST_NODES:
            raise NoSolutionError(TOO_WIDE)
        self.work += entering + leaving + OVERHEAD
        # Time far beyond any need only adds to the wait. Left in, it would drown the masses in rounding error.
        ample = self.tops[stage] + (entering + AMPLE_NODES) * self.width
        surplus = allowed - ample if allowed > 2 * ample else 0.0
        waits = self._wait_table(stage, ample if surplus else allowed, entering, leaving)
        transition = Transition(waits, self.width, entering, leaving)
        transition.wait += surplus
        return transition

    def planned_transition(self, frame: Frame, stage: int, entering: int) -> Transition:
        """A stage's transition under the plan of `frame`, onto as many nodes as its lateness needs."""
        allowed = frame.allowances[stage]
        return self.transition(stage, allowed, entering, self.room(stage, allowed, entering, frame.sizes[stage]))

    def _wait_table(self, stage: int, allowed: float, before: int, after: int) -> Array:
        """The law's wait at the nodes around `allowed`. Plans on one grid share a table."""
        anchor, first, table = self._waits.get(stage, (math.nan, 0, np.empty(0)))
        offset = (allowed - anchor) / self.width
        if offset == offset and abs(offset - round(offset)) < 1e-10:
            start = round(offset) - before - first
            if start >= 0 and start + before + after < len(table):
                return table[start : start + before + after + 1]
            spare = (before + after) // 4 + 2
        else:
            spare = 0
        table = self.laws[stage].wait(allowed + self.width * np.arange(-before - spare, after + spare + 1.0))
        self._waits[stage] = allowed, -before - spare, table
        self.work += WAIT_WORK * len(table)
        return table[spare : len(table) - spare]

    def trim(self, rows: Array) -> Array:
        """`rows` without the nodes that hold next to nothing."""
        beyond = np.cumsum(rows[:, ::-1], axis=1)
        heaviest = beyond[0] if len(rows) == 1 else beyond.max(axis=0)
        cut = min(int(np.argmax(heaviest > self.tail)) - 1, rows.shape[1] - 2)
        if cut <= 0:
            return rows
        rows = rows[:, :-cut]
        rows[:, -1] = beyond[:, cut]
        return rows

    def waits(self, plan: Array) -> tuple[Array, list[int]]:
        """The expected wait after each stage, and the number of nodes that its lateness fills."""
        frame, row = self.frame(plan), np.ones((1, 1))
        waits, sizes = np.empty(len(plan)), []
        for stage in range(len(plan)):
            step = self.planned_transition(frame, stage, row.shape[1])
            waits[stage] = row[0] @ step.wait
            row = self.trim(step.advance(row))
            sizes.append(row.shape[1])
        return waits, sizes

    def cost(self, plan: Array) -> float:
        return self.model.cost(plan, self.waits(plan)[0])


def most_nodes(model: CostModel, exact: bool = False) -> int:
    """How many nodes a search can afford. It spends more where that makes it exact."""
    if exact:
        return max(EXACT_NODES // len(model), EXACT_NODES_PER_STAGE)
    return max(SEARCH_NODES // len(model), SEARCH_NODES_PER_STAGE)


def free_lattice(model: CostModel, plan: Array, nodes_per_spread: float, unit: float | None = None) -> Lattice:
    """A lattice for searching near `plan`. If all the stages are discrete, it is no finer than their `unit`."""
    affordable = extent(model, plan, model.spreads.max()) / most_nodes(model)
    finest = unit if unit and unit < math.inf and model.all_discrete else 0.0
    return Lattice(model, max(wanted_width(model, plan, nodes_per_spread), affordable, finest))


def corner_widths(model: CostModel, plan: Array, fine_nodes: int = FINE_NODES) -> tuple[float, float]:
    """The widths of a coarse grid and a fine one for unrounded plans near `plan`. They divide any common unit."""
    unit = model.unit()
    widths = (free_lattice(model, plan, nodes).width for nodes in (COARSE_NODES, nodes_for_atoms(model, fine_nodes)))
    coarse, fine = (unit / math.ceil(unit / x) if unit and x <= unit < math.inf else x for x in widths)
    return coarse, fine


def aligned_lattice(
    model: CostModel, constraints: Constraints, plan: Array, step: float, anchors: Array, most: int = FINE_NODES
) -> Lattice:
    """A lattice for plans that are whole steps from `anchors`, with as many of their values on nodes as it can.

    It has at `most` so many nodes for each spread, unless single values between nodes need more.
    """
    span = extent(model, plan, max(step, model.spreads.max()))
    bases = np.where(constraints.free, anchors, constraints.shortest)
    gaps = [law.least - base for law, base in zip(model.laws, bases, strict=True) if law in model.discrete]
    whole = model.unit(step, *gaps) if model.discrete else step
    affordable = span / most_nodes(model)
    nodes = min(max(GRID_NODES / len(model), FEWEST_GRID_NODES), most)
    wanted = wanted_width(model, plan, min(nodes_for_atoms(model, nodes), MOST_GRID_NODES))
    units = [whole, model.unit(step)]
    if len(model) > ALWAYS_EXACT:
        units = [unit if unit and (unit >= 1 or unit * EXACT_PREMIUM >= wanted) else None for unit in units]
    if (whole := units[0]) and model.all_discrete and span / whole <= most_nodes(model, exact=True):
        return Lattice(model, whole)
    width = max(wanted_width(model, plan, nodes) if whole and whole >= affordable else wanted, affordable)
    unit = next((u for u in (*units, step) if u and u >= affordable), None)
    if unit and (model.discrete or unit > width / 2):
        width = unit / max(math.ceil(unit / width - 1e-9), 1)
    return Lattice(model, width)
