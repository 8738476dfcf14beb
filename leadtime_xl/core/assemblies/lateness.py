"""The distribution of every stage's lateness under a plan, to full accuracy.

As in a line, exact values stay exact, so that ties stay ties, and the rest lies on an even lattice. Lateness that no
later stage can make up counts through its mean alone. Where feeders meet, the mean of the greatest is the sum of
their means less an overlap, which needs two of them to be late at once and so dies away even under heavy tails.
"""

import math
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from leadtime_xl.core.assemblies.network import Network
from leadtime_xl.core.durations.discrete import Discrete, common_unit
from leadtime_xl.core.durations.laws import Array, Law
from leadtime_xl.core.pricing.atoms import NO_ATOMS, Atoms
from leadtime_xl.core.pricing.expectations import LARGEST_DOUBT
from leadtime_xl.core.pricing.transition import fast_length

NODES_PER_SPREAD = 64
MOST_NODES, MOST_NODES_IN_ALL, ALWAYS_AFFORDABLE = 1 << 17, 1 << 22, 1 << 11
MOST_ATOMS = 1 << 12
"""Lighter ones than these go on the lattice."""
NEGLIGIBLE = 1e-14
"""A probability that is lost in the rounding of a convolution."""


@dataclass(frozen=True)
class Lateness:
    """Atoms in rising order, and masses at the nodes from `first` on. The nodes span the atoms too."""

    width: float
    first: int
    diffuse: Array
    atoms: Atoms
    mean: float
    excess: float
    """The part of the mean that lies beyond the last node."""

    @cached_property
    def nodes(self) -> Array:
        return self.width * np.arange(self.first, self.first + len(self.diffuse), dtype=float)

    @cached_property
    def on_time(self) -> float:
        return float(self.atoms.masses[self.atoms.places == 0].sum())

    def on_nodes(self, atoms: Atoms) -> Array:
        return _on_nodes(atoms, self.nodes)

    @cached_property
    def through(self) -> Array:
        """The chance of being at or below each node, from the one before the first, with atoms shared between nodes."""
        return np.append(0.0, np.cumsum(self.diffuse + self.on_nodes(self.atoms)))

    def steps(self, first: int, size: int) -> Array:
        """`through` at `size` nodes from `first`, which need not be its own."""
        return self.through.take(np.arange(size) + min(first - self.first + 1, len(self.through)), mode="clip")

    def around(self, places: Array, tie: float) -> tuple[Array, Array]:
        """The chance of being below each of `places`, which start with 0, and of being exactly there."""
        if len(places) == 1:
            return np.zeros(1), np.array([self.on_time])
        below = np.append(0.0, np.cumsum(self.atoms.masses))
        before, through = (below[np.searchsorted(self.atoms.places, places + side)] for side in (-tie, tie))
        edges = np.maximum(np.append(self.nodes[0] - self.width, self.nodes) + self.width / 2, 0.0)
        return before + np.interp(places, edges, np.append(0.0, np.cumsum(self.diffuse))), through - before


@dataclass(frozen=True)
class Passage:
    """How a stage turns its delay into its lateness."""

    delay: Lateness
    lateness: Lateness
    kernel: Array
    """The chance that the duration less the leadtime exceeds each cell, by which the nodes were convolved."""
    first: int
    """The first node of the result, before any were dropped."""


class Outcome:
    """What a plan leads to at every stage. `fineness` multiplies the number of nodes."""

    def __init__(self, network: Network, plan: Array, fineness: float = 1.0) -> None:
        self.network, self.plan = network, plan
        self.tie = 1e-11 * float(network.heights(network.means).max()) or 1e-300
        """Times that differ by less are equal but for rounding."""
        held = network.holding[network.holding > 0]
        odds = held.min() / (held.max() + network.penalty.max()) if held.size else 0.0
        tails = [0.0 if isinstance(law, Discrete) or law.sd > 2 * law.mean else 1e-6 * odds for law in network.laws]
        self._tops = np.array([law.quantile(1 - max(x, 1e-15)) for law, x in zip(network.laws, tails, strict=True)])
        """Longer durations are too rare to matter, even at the largest penalty."""
        heavy = network.all_discrete or any(law.sd > 2 * law.mean for law in network.laws)
        self._faint = NEGLIGIBLE if heavy else max(1e-8 * odds, NEGLIGIBLE)
        """So is a node with less mass."""
        horizons = self._horizons()
        self._wanted, width = self._widths(horizons)
        unit = common_unit([law.unit or 0.0 for law in network.discrete if law.sd])
        width /= fineness
        self.width = unit / math.ceil(unit / width) if unit and width <= unit < math.inf else width
        prompt = Lateness(self.width, 0, np.zeros(2), Atoms(np.zeros(1), np.ones(1)), 0.0, 0.0)
        self.passages: dict[int, Passage] = {}
        for stage in network.order:
            arrivals = [self.passages[feeder].lateness for feeder in network.feeders[stage]] or [prompt]
            delay = self._latest(arrivals) if arrivals[1:] else arrivals[0]
            self.passages[stage] = self._pass(stage, delay, horizons[stage])
        passages = [self.passages[stage] for stage in range(len(network))]
        self.delays, self.lateness, on_time = np.array(
            [(each.delay.mean, each.lateness.mean, each.lateness.on_time) for each in passages]
        ).T
        self.on_time = np.round(np.clip(on_time, 0.0, 1.0), 13)  # So that 19 in 20 are 95%, and not a hair less.

    def wait(self, stage: int, user: int | None) -> float:
        """The mean wait of a stage's batch for the start of `user`, or for delivery."""
        onward = self.lateness[stage] if user is None else self.delays[user]
        wait = float(onward - self.delays[stage] + (self.plan[stage] - self.network.means[stage]))
        return wait if wait > 1e-13 * onward else 0.0

    @property
    def cost(self) -> float:
        weights, safety = self.network.weights, self.plan - self.network.means
        return float(weights.delay @ self.delays + weights.lateness @ self.lateness + weights.planned @ safety)

    @property
    def doubtful(self) -> bool:
        """Whether the nodes had to be so far apart that the figures are not known to the accuracy promised."""
        if self.width <= 4 * self._wanted:
            return False
        rough, rounding = Outcome(self.network, self.plan, 1 / 2), 1e-12 * self.network.weights.planned @ self.plan
        rates = np.abs(rough.on_time - self.on_time)[self.network.products]
        return bool(
            abs(rough.cost - self.cost) > LARGEST_DOUBT * self.cost + rounding or rates.max() > 10 * LARGEST_DOUBT
        )

    def _horizons(self) -> Array:
        """The lateness of each stage past which only its mean matters."""
        network = self.network
        # Two feeders are both this far out in heavy tails once in ten billion batches.
        far = [max(law.quantile(1 - 1e-5), law.mean + 40 * law.spread) for law in network.laws]
        longest = np.where([isinstance(law, Discrete) for law in network.laws], self._tops, far)
        latest = np.minimum(longest, self._tops) - self.plan
        overlaps, horizons = np.zeros((2, len(network)))
        for stage in network.order:
            *_, overlaps[stage], delay = sorted([0.0, 0.0, *latest[network.feeders[stage]]])
            latest[stage] += delay
        for stage in reversed(network.order):
            slack = self.plan[stage] - network.laws[stage].low
            for feeder in network.feeders[stage]:
                horizons[feeder] = max(horizons[feeder], horizons[stage] + slack, overlaps[stage])
        return horizons

    def _widths(self, horizons: Array) -> tuple[float, float]:
        """The one that full accuracy needs, and the one that can be afforded."""
        network, plan = self.network, self.plan
        variable = network.spreads > 0
        if not variable.any():
            return math.inf, float(max(network.means.max(), plan.max())) or 1.0
        spreads, held = network.spreads[variable], network.weights.planned[variable]
        # A stage adds about holding * spread to the cost, and holding * width ** 2 / spread to its error.
        scale = min(math.sqrt(w @ spreads / (w @ (1 / spreads))) for w in (np.ones(len(spreads)), held) if w.any())
        spike = any(law.steep and x - law.least < law.spread / 2 for law, x in zip(network.laws, plan, strict=True))
        wanted = min(scale / (8 if spike else 1), 8 * spreads.min()) / NODES_PER_SPREAD
        lows = np.array([law.low for law in network.laws])
        certain = network.reach(plan + network.means - lows, np.zeros(len(plan)))
        span = float((np.minimum(network.reach(plan, self._tops - network.means), horizons) - certain).max())
        affordable = span / max(min(MOST_NODES, MOST_NODES_IN_ALL // len(plan)), ALWAYS_AFFORDABLE)
        # A short span means leadtimes far down in the tails, where the cost is small and nodes are cheap.
        return wanted, max(min(wanted, span / (8 * NODES_PER_SPREAD)), wanted / 64, affordable)

    def _pass(self, stage: int, delay: Lateness, horizon: float) -> Passage:
        law, allowed, top, width = self.network.laws[stage], self.plan[stage], self._tops[stage], self.width
        first = math.floor(max(delay.nodes[0] + law.low - allowed, 0.0) / width)
        last = max(math.ceil(min(delay.nodes[-1] + top - allowed, horizon + width) / width), first + 1)
        size = len(delay.diffuse)
        lowest = first - delay.first - size
        overruns = overrun(law, allowed + width * np.arange(lowest, last - delay.first + 1, dtype=float), top)
        kernel = (overruns[:-1] - overruns[1:]) / width

        sums, blurring = delay.atoms.plus(law) if isinstance(law, Discrete) else (NO_ATOMS, delay.atoms)
        row = delay.diffuse + delay.on_nodes(blurring)
        diffuse = np.zeros(last - first + 1)
        if row.any():
            above = overlapping(row, kernel)[1:]
            diffuse = np.append(row.sum(), above) - np.append(above, 0.0)
        places = sums.places - allowed
        late = places > self.tie
        punctual = 0.0
        if not first:
            punctual = float(delay.diffuse @ (1 - self.late_from_nodes(delay, kernel)))
            punctual += float(blurring.masses @ law.cdf(self.time_left(stage, blurring.places)))
            diffuse[0] -= punctual
        atoms = Atoms(
            np.append(0.0, np.minimum(places[late], last * width)),
            np.append(punctual + sums.masses[~late].sum(), sums.masses[late]),
        )
        excess = delay.excess + row @ overruns[: -size - 1 : -1] + sums.masses @ np.maximum(places - last * width, 0.0)
        mean = delay.excess + delay.atoms.masses @ overrun(law, allowed - delay.atoms.places, top)
        mean += delay.diffuse @ (overruns[size:0:-1] + first * width)
        return Passage(delay, self._tidy(first, diffuse, atoms, float(mean), float(excess)), kernel, first)

    def time_left(self, stage: int, delays: Array) -> Array:
        left = self.plan[stage] - delays
        return np.where((np.abs(left) < self.tie) & (delays > 0), 0.0, left)

    @staticmethod
    def late_from_nodes(delay: Lateness, kernel: Array) -> Array:
        """The chance of finishing late, for a delay that is spread around each node. It is not below 0."""
        size = len(delay.diffuse)
        early, later = kernel[size - 1 :: -1], kernel[size:0:-1]
        chances = (early + later) / 2
        chances[0] = chances[0] if delay.first else early[0]
        return chances

    def _latest(self, arrivals: list[Lateness]) -> Lateness:
        first = max(arrival.first for arrival in arrivals)
        size = max(arrival.first + len(arrival.diffuse) for arrival in arrivals) - first
        nodes = self.width * np.arange(first, first + size, dtype=float)
        exact = np.concatenate([arrival.atoms.places for arrival in arrivals])
        between = exact[(exact > nodes[0]) & (exact != self.width * np.rint(exact / self.width))]
        points = np.union1d(nodes, between) if between.size else nodes
        below, overlap = np.ones(len(points)), 0.0
        for arrival in arrivals:
            overlap += float(arrival.nodes @ arrival.diffuse + arrival.atoms.places @ arrival.atoms.masses)
            if between.size:
                slots = np.searchsorted(points, np.append(arrival.nodes, arrival.atoms.places))
                masses = np.bincount(slots, np.append(arrival.diffuse, arrival.atoms.masses), len(points))
                rising = np.cumsum(masses, dtype=float)
            else:
                rising = arrival.steps(first, size)
            below *= rising / rising[-1]
        whole = Atoms(points, np.append(below[0], below[1:] - below[:-1]))
        overlap -= float(points @ whole.masses)

        places = meeting_places(arrivals, self.tie)
        before, through = reduce(np.multiply, (np.cumsum(each.around(places, self.tie), axis=0) for each in arrivals))
        atoms = Atoms(places, through - before)
        diffuse = (_on_nodes(whole, nodes) if between.size else whole.masses) - _on_nodes(atoms, nodes)
        if np.abs(diffuse).sum() < 100 * NEGLIGIBLE:
            diffuse[:] = 0.0
        mean, excess = (sum(getattr(arrival, name) for arrival in arrivals) for name in ("mean", "excess"))
        return self._tidy(first, diffuse, atoms, mean - overlap, excess)

    def _tidy(self, first: int, diffuse: Array, atoms: Atoms, mean: float, excess: float) -> Lateness:
        """Sort the atoms, put the lightest on the lattice, and drop the nodes at either end that hold nothing."""
        width, size = self.width, len(diffuse)
        atoms = atoms.where(atoms.masses > NEGLIGIBLE**1.25)
        if len(atoms.masses) > MOST_ATOMS:
            light = (atoms.masses < np.sort(atoms.masses)[-MOST_ATOMS]) & (atoms.places > 0)
            diffuse = diffuse + Atoms(atoms.places[light] - first * width, atoms.masses[light]).on_lattice(width, size)
            atoms = atoms.where(~light)
        atoms = atoms.where(np.argsort(atoms.places))
        filled = np.flatnonzero(np.abs(diffuse) > self._faint)
        filled = np.concatenate([filled[:1], filled[-1:], atoms.places / width - first])
        start = min(max(math.floor(filled.min()), 0), size - 2)
        end = max(min(math.ceil(filled.max()) + 1, size), start + 2)
        kept = diffuse[start:end].copy()
        kept[0] += diffuse[:start].sum()
        kept[-1] += diffuse[end:].sum()
        # Rounding error that was let through would double at every level of a bill whose items are shared.
        return Lateness(width, first + start, kept, atoms, max(mean, 0.0), excess if excess > self.tie / 100 else 0.0)


def _on_nodes(atoms: Atoms, nodes: Array) -> Array:
    if atoms.places.any():
        return Atoms(atoms.places - nodes[0], atoms.masses).on_lattice(
            (nodes[-1] - nodes[0]) / (len(nodes) - 1), len(nodes)
        )
    row = np.zeros(len(nodes))
    row[0] = atoms.masses.sum()
    return row


def overrun(law: Law, allowed: Array, top: float) -> Array:
    """E max(T - allowed, 0), taken as 0 beyond the `top` of the law so that no rounding error is left there."""
    overruns, within = np.zeros(len(allowed)), allowed < top
    overruns[within] = law.wait(allowed[within]) - allowed[within] + law.mean
    return overruns


def overlapping(short: Array, long: Array) -> Array:
    """Their convolution, wherever all of `short` is inside `long`."""
    if len(short) * (len(long) - len(short)) < 100_000:
        return np.convolve(long, short, "valid")
    length = fast_length(len(long))
    return np.fft.irfft(np.fft.rfft(short, length) * np.fft.rfft(long, length), length)[len(short) - 1 : len(long)]


def meeting_places(arrivals: list[Lateness], tie: float) -> Array:
    """The distinct exact values of several feeders' lateness: 0, and the heaviest others."""
    places = np.concatenate([arrival.atoms.places for arrival in arrivals])
    if len(places) > MOST_ATOMS:
        masses = np.concatenate([arrival.atoms.masses for arrival in arrivals])
        places, group = np.unique(places, return_inverse=True)
        places = places[np.argsort(-np.bincount(group, masses))[:MOST_ATOMS]]
    places = np.sort(np.append(places, 0.0))
    return places[np.diff(places, prepend=-math.inf) > tie]
