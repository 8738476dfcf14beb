"""Which stage holds an assembly up, and which a late delivery traces back to.

From a late delivery, follow the feeder that arrived last, back to a stage that started on time: that one is to blame.
Going backwards, each stage gets the chance that this trail reaches it, as a function of how late it is.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache

import numpy as np

from leadtime_xl.core.assemblies.lateness import Lateness, Outcome, meeting_places, overlapping
from leadtime_xl.core.durations.discrete import Discrete
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.atoms import Atoms

MOST_PAIRS = 1 << 20
"""Beyond this many sums of an exact delay and an exact duration, each is light enough to read off the lattice."""
MOST_GAUSS_POINTS = 6
"""Exact for ties among twice as many feeders."""
FAINT = 1e-12
"""A trail with less than this share of the late deliveries is not followed."""


@dataclass(frozen=True)
class Chances:
    """A probability for each node and each atom of one lateness."""

    at_nodes: Array
    at_atoms: Array

    def overall(self, lateness: Lateness) -> float:
        """The chance of being late, and then of this."""
        atoms = lateness.atoms
        return max(float(lateness.diffuse @ self.at_nodes + (atoms.masses * (atoms.places > 0)) @ self.at_atoms), 0.0)

    def read(self, lateness: Lateness, places: Array, tie: float) -> Array:
        return _read(Atoms(lateness.atoms.places, self.at_atoms), places, tie, lateness.nodes, self.at_nodes)


class Blame:
    def __init__(self, outcome: Outcome) -> None:
        self.outcome, self.network = outcome, outcome.network
        self._rank = {stage: rank for rank, stage in enumerate(self.network.order)}
        self._wins = [self._last_if_this_late(feeders) for feeders in self.network.feeders]

    def last_to_arrive(self, user: int) -> Array:
        """For each feeder of `user`, the chance that it is late and the last."""
        passages = self.outcome.passages
        wins = zip(self.network.feeders[user], self._wins[user], strict=True)
        chances = np.array([win.overall(passages[feeder].lateness) for feeder, win in wins])
        return _adding_up_to(chances, 1 - passages[user].delay.on_time)

    def shares(self, product: int, late: float, faint: float = FAINT) -> dict[int, float]:
        """The chance `late` that `product` is late, shared out among the stages that may be to blame."""
        outcome, tie = self.outcome, self.outcome.tie
        end = outcome.passages[product].lateness
        trails, shares = {product: Chances(np.ones(len(end.diffuse)), np.ones(len(end.atoms.places)))}, {}
        while trails:
            stage = max(trails, key=self._rank.__getitem__)
            trail, passage = trails.pop(stage), outcome.passages[stage]
            delay, reached = passage.delay, trail.overall(passage.lateness)
            if not self.network.feeders[stage] or reached <= faint * late:
                shares[stage] = reached
                continue
            onward = self._by_delay(stage, trail)
            shares[stage] = max(float((delay.atoms.masses * (delay.atoms.places == 0)) @ onward.at_atoms), 0.0)
            for feeder, win in zip(self.network.feeders[stage], self._wins[stage], strict=True):
                arrival, others = outcome.passages[feeder].lateness, trails.get(feeder, Chances(*np.zeros((2, 1))))
                trails[feeder] = Chances(
                    others.at_nodes + win.at_nodes * np.interp(arrival.nodes, delay.nodes, onward.at_nodes),
                    others.at_atoms + win.at_atoms * onward.read(delay, arrival.atoms.places, tie),
                )
        scaled = _adding_up_to(np.array(list(shares.values())), late)
        return defaultdict(float, zip(shares, scaled.tolist(), strict=True))

    def _by_delay(self, stage: int, trail: Chances) -> Chances:
        """The chance that the trail reaches a stage as a function of its delay, given that of its lateness."""
        outcome, law, passage = self.outcome, self.network.laws[stage], self.outcome.passages[stage]
        delay, lateness, size = passage.delay, passage.lateness, len(passage.delay.diffuse)
        cells = passage.first + np.arange(len(passage.kernel) - size + 1.0)
        values = np.interp(cells * outcome.width, lateness.nodes, trail.at_nodes)
        rises = overlapping(np.diff(values)[::-1], passage.kernel)[:0:-1]
        at_nodes = rises + values[0] * (1.0 if passage.first else outcome.late_from_nodes(delay, passage.kernel))
        places = delay.atoms.places
        if isinstance(law, Discrete) and len(places) * len(law.values) <= MOST_PAIRS:
            sums = np.add.outer(places - outcome.plan[stage], law.values)
            read = trail.read(lateness, np.minimum(sums, cells[-1] * outcome.width), outcome.tie)
            return Chances(at_nodes, (read * (sums > outcome.tie)) @ law.masses)
        late = 1 - law.cdf(outcome.time_left(stage, places))
        return Chances(at_nodes, np.interp(places, delay.nodes, rises) + values[0] * late)

    def _last_if_this_late(self, feeders: list[int]) -> list[Chances]:
        """For each feeder, the chance that no other is later, as a function of its own lateness."""
        arrivals, tie = [self.outcome.passages[feeder].lateness for feeder in feeders], self.outcome.tie
        if len(arrivals) < 2:
            return [Chances(np.ones(len(each.diffuse)), np.ones(len(each.atoms.places))) for each in arrivals]
        first = max(min(each.first for each in arrivals), max(each.first for each in arrivals) - 1)
        size = max(each.first + len(each.diffuse) for each in arrivals) - first
        nodes, places = self.outcome.width * (first + np.arange(float(size))), meeting_places(arrivals, tie)
        before, there = np.zeros((2, len(arrivals), size + len(places)))
        for row, each in enumerate(arrivals):
            steps = np.maximum(each.steps(first - 1, size + 1), each.on_time)
            before[row, :size], there[row, :size] = steps[:-1], np.diff(steps)
            before[row, size:], there[row, size:] = each.around(places, tie)
        # Give each feeder a random rank among those that it ties with, and integrate over the winner's.
        wins = np.zeros(before.shape)
        for rank, weight in zip(
            *_gauss(min((len(arrivals) + 1) // 2, MOST_GAUSS_POINTS if places[1:].size else 1)), strict=True
        ):
            beaten = np.maximum(before + rank * there, 1e-150)
            wins += weight * beaten.prod(axis=0) / beaten
        chances = []
        for each, win in zip(arrivals, wins, strict=True):
            at_atoms = _read(Atoms(places, win[size:]), each.atoms.places, tie, nodes, win[:size])
            chances.append(Chances(np.interp(each.nodes, nodes, win[:size], left=0.0), at_atoms))
        return chances


def _read(exact: Atoms, places: Array, tie: float, nodes: Array, values: Array) -> Array:
    """A function at `places`: its `exact` value where it has one, and otherwise between its `values` at `nodes`."""
    between = np.interp(places, nodes, values)
    if not exact.places.size:
        return between
    nearest = np.minimum(np.searchsorted(exact.places, places - tie), len(exact.places) - 1)
    return np.where(np.abs(exact.places[nearest] - places) <= tie, exact.masses[nearest], between)


@cache
def _gauss(count: int) -> tuple[Array, Array]:
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def _adding_up_to(chances: Array, total: float) -> Array:
    """`chances` without the lattice's error in their sum, which is known."""
    return chances * (max(total, 0.0) / chances.sum()) if chances.any() else chances
