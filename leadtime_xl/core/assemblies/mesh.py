"""A quick and slightly rough calculation of the cost and its slopes, for the search.

Lateness is held as its mean chance of exceeding each cell of one mesh. The cells double in width with each octave,
so some dozens of them cover stages of any scale, with any tail. A cell of no width holds the chance of exceeding
that exact time; the first is one, and holds the chance of being late. Feeders multiply cell by cell, and a stage is
a matrix.
"""

import math
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from leadtime_xl.core.assemblies.lateness import overrun
from leadtime_xl.core.assemblies.network import Network
from leadtime_xl.core.durations.discrete import Discrete
from leadtime_xl.core.durations.laws import Array, Law

TABLE_POINTS = 128
"""Over the bulk of a law, which makes interpolation good to about 1e-5 of the cost."""
ROOM_FOR_MATRICES = 1 << 23
"""The entries of the matrices that are kept for use again."""
PROBE = 1 / 32
"""The last cell is not part of the mesh. It holds the chance of exceeding this many widths, for the density at 0."""
BLUR = 1 / 6
"""The share of its sd over which a discrete law's steps are smoothed, for slopes."""
_TAIL = np.linspace(0, 1, TABLE_POINTS // 2)


class Table:
    """A law, tabulated. `smooth` blurs its steps, and the foot of a steep density."""

    def __init__(self, law: Law, smooth: bool) -> None:
        top, count = law.quantile(1 - 1e-15), TABLE_POINTS
        if isinstance(law, Discrete) and not (smooth and law.sd):
            times = np.sort(np.append(law.values, law.values - 1e-9 * law.mean - 1e-100)) - 1e-11 * law.mean
            later, overruns, density = 1 - law.cdf(times + 5e-12 * law.mean), overrun(law, times, top), 0 * times
        elif isinstance(law, Discrete):
            step = max(law.unit or 0.0, BLUR * law.spread, (top - law.low) / (12 * count))
            times = law.low + step * np.arange(-1.5, (top - law.low) / step + 3)
            later = (overrun(law, times - step / 2, top) - overrun(law, times + step / 2, top)) / step
            overruns, density = (np.cumsum(later[::-1])[::-1] - later / 2) * step, -np.gradient(later, step)
        else:
            bulk = min(law.quantile(1 - 1e-6), law.mean + 8 * law.spread)
            gap = (bulk - law.low) / count
            tail = bulk + gap * max((top - bulk) / gap, 2.0) ** _TAIL
            times = np.concatenate([law.low + gap * np.arange(count + 1), tail])
            if law.steep:
                times = np.union1d(times, law.least + law.spread * 1e-6**_TAIL)
            later = 1 - law.cdf(np.maximum(times, law.least + smooth * law.spread / 64))
            later[-1] = 0.0
            falls = (later[:-1] - later[1:]) / (times[1:] - times[:-1])
            overruns, density = overrun(law, times, top), np.concatenate([falls[:1], (falls[1:] + falls[:-1]) / 2, [0]])
        # Two columns are interpolated at once, as the parts of a complex number. Together they make a parabola.
        # Before the first time it is a straight line.
        self._start, self._times = times[0], np.append(np.nextafter(times[0], -np.inf), times)
        self._overruns = np.append(overruns[0] + 1j, overruns + (times - times[0] + 1j) * later / 2)
        self._later = np.append(1.0, later + 1j * density)

    def overrun(self, allowed: Array) -> Array:
        """E max(T - allowed, 0)."""
        found = np.interp(allowed, self._times, self._overruns)
        return found.real - found.imag * (allowed - self._start)

    def exceeds(self, allowed: Array) -> tuple[Array, Array]:
        """P(T > allowed), and the density there."""
        found = np.interp(allowed, self._times, self._later)
        return found.real, found.imag


@lru_cache(maxsize=512)
def _table(law: Law, smooth: bool) -> Table:
    return Table(law, smooth)


class Mesh:
    """Made for plans within a few of `step` from `plan`, whose products are late with a chance of `risk` or more.

    Multiples of `unit`, if it is not 0, are nodes, so that such values stay exact. `smooth` rounds off the corners
    of the cost. `sharp` spends more nodes to tell lateness of exactly such a value from lateness near it.
    """

    def __init__(
        self,
        network: Network,
        plan: Array,
        risk: float,
        most_nodes: int,
        unit: float,
        smooth: bool,
        sharp: bool = False,
        step: float = 0.0,
    ) -> None:
        self.network = network
        width, nodes, self.exact = _nodes(network, plan, risk, most_nodes, unit, sharp, step)
        nodes = np.append(nodes, nodes[-1])
        self.width, self.widths = width, width * np.diff(nodes)
        self._points = np.flatnonzero(self.widths == 0)
        points = np.append(nodes[self._points[:-1]], PROBE)
        self._point_times = width * points
        self.tables = [_table(law, smooth and (law.steep or isinstance(law, Discrete))) for law in network.laws]

        # Each entry of a matrix is the mean chance that the duration exceeds a stretch, whose ends recur.
        # For a cell of no width, the mass at a node is taken to be spread around it.
        edges = np.concatenate([[-1.0], (nodes[1:] + nodes[:-1]) / 2, [nodes[-1] + 1]])
        left, right = (nodes - 1, nodes) if self.exact else (edges[:-1], edges[1:])
        starts, ends = nodes[:-1] - nodes[:, np.newaxis], nodes[1:] - nodes[:, np.newaxis]
        starts[:, self._points] = points - right[:, np.newaxis]
        ends[:, self._points] = points - left[:, np.newaxis]
        self._per_length = 1 / (width * (ends - starts))
        times, places = np.unique([starts, ends], return_inverse=True)
        self._times, self._places = width * times, places.reshape(2, *starts.shape)
        self._nodes = width * nodes
        self._matrices: OrderedDict[tuple[int, float], Array] = OrderedDict()
        self._room = min(ROOM_FOR_MATRICES // len(nodes) ** 2, (1 if smooth else 16) * len(network))

    def __len__(self) -> int:
        return len(self.widths)

    def matrix(self, stage: int, allowed: float) -> Array:
        """The lateness without delay, and then what each cell of the delay adds, unless the stage has no feeders."""
        if (known := self._matrices.get((stage, allowed))) is not None:
            return known
        table = self.tables[stage]
        if fed := self.network.feeders[stage]:
            start, end = table.overrun(allowed + self._times).take(self._places)
            matrix = (start - end) * self._per_length
        else:
            overruns = table.overrun(allowed + self._nodes)
            matrix = (overruns[:-1] - overruns[1:]) * self._per_length[:1]
        matrix[0, self._points], density = table.exceeds(allowed + self._point_times)
        matrix[0, -1] = matrix[0, 0] - density[0] * self._point_times[-1]
        if fed:
            matrix[1:] = matrix[1:] - matrix[:-1]
        self._matrices[stage, allowed] = matrix
        if len(self._matrices) > self._room:
            self._matrices.popitem(last=False)
        return matrix

    @cached_property
    def drift(self) -> Array:
        """The matrix by which a row changes as its stage gets more time. Only the first cell may be a point."""
        widths, count = self.widths[1:-1], len(self)
        at_nodes, inner = np.zeros((count, count - 1)), np.arange(1, count - 2)
        at_nodes[0, 0] = 1.0
        at_nodes[inner, inner] = widths[1:] / (widths[1:] + widths[:-1])
        at_nodes[inner + 1, inner] = 1 - at_nodes[inner, inner]
        drift = np.zeros((count, count))
        drift[:, 1:-1] = np.diff(at_nodes, axis=1) / widths
        drift[[0, -1], 0] = np.array([-1, 1]) / (PROBE * self.width)
        return drift


class Estimate:
    """A plan on a mesh. Each stage has a row for its lateness, and in `prompt` the complement for its delay."""

    def __init__(self, mesh: Mesh, plan: Array) -> None:
        network, weights = mesh.network, mesh.network.weights
        self.mesh, self.plan = mesh, plan
        self.rows, self.prompt = rows, prompt = np.ones((2, len(network), len(mesh)))
        for stage in network.order:
            matrix, feeders = mesh.matrix(stage, plan[stage]), network.feeders[stage]
            if feeders:
                prompt[stage] = (1 - rows[feeders]).prod(axis=0) if feeders[1:] else 1 - rows[feeders[0]]
                rows[stage] = advance(prompt[stage], matrix)
            else:
                rows[stage] = matrix[0]
        self.late = np.clip(rows[:, 0], 0.0, 1.0)
        delays, lateness = ((1 - prompt) * mesh.widths).sum(axis=1), (rows * mesh.widths).sum(axis=1)
        self.terms = weights.delay * delays + weights.lateness * lateness + weights.planned * (plan - network.means)
        """Of the cost, by stage. Compared term by term, a small product's change is not lost beside a large one."""
        self.cost = float(self.terms.sum())

    def prices(self, charges: Array, amend: Callable[[int, Array], None] | None = None) -> "Prices":
        """`charges` is what the chance of being late costs at each stage, besides its penalty.

        `amend` may change each stage's prices of lateness before they are passed to its feeders.
        """
        mesh, network = self.mesh, self.mesh.network
        lateness, delay = (np.outer(w, mesh.widths) for w in (network.weights.lateness, network.weights.delay))
        lateness[:, 0] += charges
        within, knock_on = np.maximum(1 - self.rows, 1e-150), np.zeros(delay.shape)
        for stage in reversed(network.order):
            if amend:
                amend(stage, lateness[stage])
            if feeders := network.feeders[stage]:
                matrix = mesh.matrix(stage, self.plan[stage])
                delay[stage] += matrix[1:] @ lateness[stage]
                knock_on[stage] = matrix[1:] @ mesh.widths
                if feeders[1:]:
                    each = within[feeders]
                    lateness[feeders] += delay[stage] * each.prod(axis=0) / each
                else:
                    lateness[feeders[0]] += delay[stage]
        return Prices(lateness, delay, knock_on)


@dataclass(frozen=True)
class Prices:
    """[stage, cell]: how the whole cost rises with the chance that the stage's lateness, or its delay, exceeds it."""

    lateness: Array
    delay: Array
    knock_on: Array
    """As `delay`, for the stage's own mean lateness in place of the cost."""


def advance(prompt: Array, matrix: Array) -> Array:
    """The lateness that leaves a stage, for one delay or for a row of each of several."""
    return (1 - prompt) @ matrix[1:] + matrix[0]


def _nodes(
    network: Network, plan: Array, risk: float, most: int, unit: float, sharp: bool, step: float
) -> tuple[float, Array, bool]:
    """The least width, the nodes in such widths, and whether every value that lateness takes is one of them."""
    laws, spreads = network.laws, network.spreads
    finest = min([law.spread / (1 + 3 * law.steep) for law in laws if law.sd], default=network.means.max() or 1.0)
    drift = network.reach(plan, 0 * plan)
    widths = np.maximum(network.reach(plan, spreads) - drift, finest)
    tails = np.array([law.quantile(1 - max(risk / 100, 1e-14)) for law in laws]) - network.means
    bulk = max(network.reach(plan, np.minimum(tails, 16 * spreads)).max(), 3 * spreads.max(), finest, unit)
    tops = np.array([law.quantile(1 - 1e-12) for law in laws])
    end = max(network.heights(tops).max(), 2 * bulk)

    if unit and network.all_discrete:
        tails = np.array([law.quantile(1 - max(risk * 1e-7, 1e-14)) for law in laws]) - network.means
        whole = math.ceil((network.reach(plan, tails + unit).max() + 4 * max(step, unit)) / unit)
        whole = max(whole, min(math.ceil(end / unit), most // 2))
        if whole <= 2 * most:
            return unit, np.array([0.0, *_octaves(math.ceil(whole / 2), whole, end / unit, 1)]), True
    # Lateness that builds up along a path lies in a narrow band far from 0, which needs the octaves cut finer.
    crowding = max((drift / widths).max() / 3, 1.0)
    density = most / 4
    while True:
        width = finest / density
        stride = 0
        if unit > width / 2:
            stride = 2 ** max(round(math.log2(unit / width)), 0)
            width = unit / stride
        per_octave = max(round(density * crowding), 2)
        nodes = _octaves(per_octave, bulk / width, end / width, max(per_octave // 4, 2))
        stride *= sharp and bool(network.discrete)
        twice = (
            [node for node in nodes[:-1] if node <= 2 * per_octave * stride and node % stride == 0] if stride else [0]
        )
        if len(nodes) + len(twice) <= most or per_octave == 2:
            return width, np.sort(np.array([*nodes, *twice], dtype=float)), False
        density *= min(most / (len(nodes) + len(twice)), 0.95)


def _octaves(per_octave: int, bulk: float, end: float, in_tail: int) -> list[int]:
    """Whole numbers from 0 to past `end`: `per_octave` to each doubling up to `bulk`, and then `in_tail`."""
    nodes, step = [0], 1
    while nodes[-1] < max(bulk, 3):
        step *= 2 if nodes[-1] >= 2 * per_octave * step else 1
        nodes.append(nodes[-1] + step)
    while nodes[-1] < end:
        step *= 2 if nodes[-1] >= 2 * in_tail * step else 1
        nodes.append(nodes[-1] + step)
    return nodes
