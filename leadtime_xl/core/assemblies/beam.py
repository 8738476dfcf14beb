"""A cheaper plan among all combinations of a few leadtimes for each stage, by dynamic programming from the leaves.

Partial plans that pass on much the same lateness have much the same future, so only the cheapest of each kind goes on,
judged at the present plan's prices of lateness. The products then choose by the whole cost, and by their targets.
A shared stage has to choose before its users do, and goes by those prices alone.
"""

from dataclasses import dataclass

import numpy as np

from leadtime_xl.core.assemblies.mesh import Estimate, advance
from leadtime_xl.core.assemblies.rules import Rules
from leadtime_xl.core.durations.laws import Array

HEIGHT_KINDS = 4


@dataclass(frozen=True)
class _Partial:
    """Plans for some stages, with a row for each. The first has every stage's first option."""

    stages: list[int]
    choices: np.ndarray
    costs: Array
    heights: Array
    within: Array
    """The chance that the lateness which they pass on is within each cell."""


class Beam:
    def __init__(self, rules: Rules, estimate: Estimate, charges: Array, risks: Array) -> None:
        """`risks` are the chances of being late that the targets allow."""
        self.rules, self.network, self.estimate, self.mesh = rules, rules.network, estimate, estimate.mesh
        self.prices, self.risks = estimate.prices(charges), risks

    def best(self, options: list[Array], breadth: int) -> Array:
        """`options` has each stage's leadtimes, with the one to keep in a tie first. About `breadth` plans go on."""
        self._breadth = breadth
        network, weights, mesh = self.network, self.network.weights, self.mesh
        plan = np.array([each[0] for each in options])
        slack = self.rules.limits * (1 + 1e-12)
        self._caps = network.caps(plan, slack)
        self._utmost = network.caps(np.array([each.min() for each in options]), slack)
        partials: dict[int, _Partial] = {}
        for stage in network.order:
            delay, leadtimes = self._delay(stage, partials), options[stage]
            users, matrices = network.users[stage], [mesh.matrix(stage, x) for x in leadtimes.tolist()]
            # Of a product's lateness, only the chance and the mean are needed.
            measures = np.array([np.arange(len(mesh)) == 0, mesh.widths, self.prices.lateness[stage]]).T
            matrices = matrices if users else [matrix @ measures for matrix in matrices]
            rows = np.concatenate([advance(delay.within, each) for each in matrices] if delay.within.size else matrices)
            late, means, knock_on = (rows @ measures if users else rows).T
            added = leadtimes - leadtimes[0]
            costs = np.add.outer(weights.planned[stage] * (added + 1e-9 * np.abs(added)), delay.costs).ravel()
            heights, scores = np.add.outer(leadtimes, delay.heights).ravel(), costs + knock_on
            costs += weights.lateness[stage] * means
            if len(users) == 1:
                kept = self._kept(scores, means, heights, self._caps[stage], self._utmost[stage])
            else:
                misses = np.maximum(late - self.risks[stage], 0.0) * (self.risks[stage] < 1)
                misses[heights > self._caps[stage]] = np.inf
                kept = np.argmin(np.where(misses > misses.min(), np.inf, scores if users else costs), keepdims=True)
            option, source = np.divmod(kept, len(delay.costs))
            stages, choices = [*delay.stages, stage], np.column_stack([delay.choices[source], option.astype(np.int8)])
            partials[stage] = _Partial(stages, choices, costs[kept], heights[kept], 1 - rows[kept])
            if len(users) != 1:
                plan[stages] = [options[each][choice] for each, choice in zip(stages, choices[0], strict=True)]
        return plan

    def _delay(self, stage: int, partials: dict[int, _Partial]) -> _Partial:
        """The partial plans for all that feeds `stage`, with the cost of the delay that they cause."""
        network, widths = self.network, self.mesh.widths
        feeders = network.feeders[stage]
        own = [partials.pop(feeder) for feeder in feeders if len(network.users[feeder]) == 1]
        shared = [partials[feeder] for feeder in feeders if len(network.users[feeder]) > 1]
        if shared or not own:
            height = max([each.heights[0] for each in shared], default=0.0)
            within = np.prod([each.within for each in shared], axis=0) if shared else np.empty((1, 0))
            own.insert(0, _Partial([], np.zeros((1, 0), dtype=np.int8), np.zeros(1), np.array([height]), within))
        met, *others = own
        if not feeders:
            return met
        cap, utmost = self._caps[feeders[0]], self._utmost[feeders].max()
        rest = np.cumprod([np.ones(len(widths)), *(each.within[0] for each in others[:0:-1])], axis=0)[::-1]
        for other, waiting in zip(others, rest, strict=False):
            costs = np.add.outer(met.costs, other.costs).ravel()
            heights = np.maximum.outer(met.heights, other.heights).ravel()
            scores = costs - ((met.within * (waiting * self.prices.delay[stage])) @ other.within.T).ravel()
            means = widths.sum() - ((met.within * (waiting * widths)) @ other.within.T).ravel()
            kept = self._kept(scores, means, heights, cap, utmost)
            first, second = np.divmod(kept, len(other.costs))
            choices = np.hstack([met.choices[first], other.choices[second]])
            within = met.within[first] * other.within[second]
            met = _Partial(met.stages + other.stages, choices, costs[kept], heights[kept], within)
        costs = met.costs + network.weights.delay[stage] * ((1 - met.within) @ widths)
        return _Partial(met.stages, met.choices, costs, met.heights, met.within)

    def _kept(self, scores: Array, means: Array, heights: Array, cap: float, utmost: float) -> np.ndarray:
        """The first plan, the best few, and the best of each kind by mean lateness and by nearness to the limit."""
        if len(scores) <= self._breadth:
            return np.arange(len(scores))
        count, roots = self._breadth // 2, np.sqrt(np.maximum(means, 0.0))
        least = roots.min()
        kinds = ((roots - least) * ((count - 0.01) / (roots.max() - least or 1.0))).astype(np.intp)
        if cap < np.inf:
            scores = np.where(heights > utmost, np.inf, scores)
            levels = np.unique(heights[heights > cap - (utmost - cap) / 2])
            kinds += count * np.ceil(
                np.searchsorted(levels, heights, "right") / max(len(levels) / HEIGHT_KINDS, 1)
            ).astype(np.intp)
        order = np.argsort(scores, kind="stable")
        leaders = np.zeros(kinds.max() + 1, dtype=np.intp)
        leaders[kinds[order[::-1]]] = order[::-1]
        chosen = np.zeros(len(scores), dtype=bool)
        chosen[leaders] = chosen[order[:count]] = chosen[0] = True
        return np.flatnonzero(chosen)
