"""The distribution of each stage's next duration.

It is the stage's own durations, weighted and with the open orders, blended with a curve that it leans on. That curve
has the level and spread that the stage and its fellows in other groups suggest together, their common shape, and
Student's wider tails for as long as the spread is uncertain.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, ndtr, polygamma

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.history.estimation import recency
from leadtime_xl.core.history.estimation.curves import BIN, BINS, CENTRES, EDGES, Curves, Sample, position

OFFSET = 1.2
"""Added to durations, as a share of their mean. Gamma and lognormal ones then both have nearly normal logarithms."""
MEMORY = 0.5
"""Every half-life is longer by this many mean durations, since younger orders cannot yet show how long they take."""
MISFIT = 0.03
"""How far a series' durations may be from the curve that it leans on, beyond chance, before it leans less."""
OLD_SPREAD = 30
"""Orders that are too old to tell the level still tell the spread, as well as this many recent ones at most."""
KERNEL = 1.0
"""The width of the smoothing, in standard errors of the mean."""
USUAL_SPREAD = 0.18
"""The standard deviation of the logarithms, for a stage that has only two or three durations to tell it."""
USUAL_GAP = 0.5
"""The same between the levels of groups, until there are enough groups to tell it."""
NORMAL_SHAPE = 30
"""The shape of a stage's other groups counts as much as the normal one when they have this many durations."""
UNSEEN_SPREAD = 18
"""A few skewed durations seldom include a long one. The variance of their logarithms falls short by about this many
times itself over their count, as a share, and to pool many such groups only makes one surer of the wrong figure."""
_MOST_SKEWED, _MANY_GROUPS = 0.15, 10  # The variance where that levels off; the groups with which half of it applies.
_FEWEST_FOR_A_SHAPE = 5
_FEWEST_FREEDOMS = 3.0  # With fewer, Student's tails give a duration no finite spread.
_THINNING = np.exp(-2.5 * BIN * np.arange(BINS))[
    None
]  # The tail past the longest open order, until the shape is known.


class Settings(NamedTuple):
    rate: float = 0.0
    """Halvings of an order's weight in a period."""
    lean: float = 20.0
    """The curve that a series leans on counts as this many of its own durations."""
    wander: float = 0.0
    """How far a series' level strays from what its past suggests, as a share of the variance of its durations."""


class Moments(NamedTuple):
    """Of the logarithms, for each series."""

    mean: Array
    variance: Array
    size: Array
    """How many equal, finished durations would be as good as the weighted ones."""


class Forecasts(NamedTuple):
    curves: Curves
    size: Array
    """As in Moments, and fewer where orders share their luck."""
    borrowed: Array
    """The share of each series' level that comes from other groups."""
    faded: Array
    """The share of each series' evidence that is discounted for its age."""
    changes: recency.Changes


class Estimator:
    """`stage_of` gives the same number to series that may lean on each other. `resolution` is 1 for whole periods."""

    def __init__(self, sample: Sample, stage_of: np.ndarray, resolution: float) -> None:
        self.sample, self.stage_of = sample, stage_of
        self._standardise(resolution)
        is_dated = bool(sample.age.any())
        self._lacks_open_orders = recency.lacks_open_orders(sample, stage_of) & is_dated

        # Open orders of one day have yet to show whether they end together. They do so as often as finished ones did.
        squares, finished = (self._sum(sample.lines**power * ~sample.open) for power in (2, 1))
        self._together = np.maximum(squares / np.maximum(finished, 1), 1)

        self._rough_bins = self._rough.bins(sample)
        even = self._effective(sample.lines)
        unweighted = self._own(self._rough, self._rough_bins, even)
        self._plain_size, self._all_ages = self._sum(even), self._moments(unweighted, even)
        judged = np.full(len(even), is_dated)
        if self._lacks_open_orders.any():  # Of recent orders it has only the quick ones, which is no change of pace.
            longest = unweighted.durations(unweighted.quantile_scores(np.array([0.98])))[:, 0]
            judged = ~self._lacks_open_orders | (sample.age >= longest[sample.series])
        self._since, self._changes = recency.changes(sample, unweighted, self._rough_bins, even * judged)

    def forecast(self, settings: Settings) -> Forecasts:
        return next(self.forecasts(settings.rate, [settings.wander], [settings.lean]))

    def forecasts(self, rate: float, wanders: Sequence[float], leans: Sequence[float]) -> Iterator[Forecasts]:
        """For each wander in turn, with each lean. They share most of their work."""
        sample, weights = self.sample, self._weights(rate)
        own = self._moments(self._own(self._rough, self._rough_bins, weights), weights)
        variance, freedoms = self._spreads(own)
        faded = 1 - self._sum(weights) / np.maximum(self._plain_size, 1e-9)
        others = np.maximum(self._across_groups(own.size > 0) - 1, 0)
        unseen = UNSEEN_SPREAD * np.minimum(variance, _MOST_SKEWED) / (own.size + 2) * others / (others + _MANY_GROUPS)
        for wander in wanders:
            level, doubt, borrowed = self._levels(own, variance, wander)
            frame = replace(self._rough, centre=level, scale=np.sqrt((variance + doubt) * (1 + unseen)))
            bins = frame.bins(sample)
            seen = self._own(frame, bins, weights)
            prior = self._leaned_on(seen, own.size, freedoms)
            excess = np.maximum(_misfit(seen.masses, prior) - 2 / (own.size + 1e-9) - MISFIT, 0)
            for lean in leans:
                trusted = 1 / (1 / lean + 2 * excess)
                curves = frame.fitted(sample, bins, weights, trusted[:, None] * prior)
                smoothed = curves.smoothed(KERNEL / np.sqrt(own.size + 4))
                yield Forecasts(smoothed, own.size / self._changes.unrest, borrowed, faded, self._changes)

    def _standardise(self, resolution: float) -> None:
        """A first level and spread, from all the durations as they are."""
        sample = self.sample
        count = np.maximum(self._sum(sample.lines), 1)
        self._mean = mean = self._sum(sample.lines * sample.duration) / count
        offset = OFFSET * mean + resolution / 2 + 1e-9
        logarithms = np.log(sample.duration + offset[sample.series])
        centre = self._sum(sample.lines * logarithms) / count
        # A few equal dates prove little.
        self._rounding = (resolution / (mean + offset)) ** 2 / (12 + 3 * count) + 1e-8
        variance = self._sum(sample.lines * (logarithms - centre[sample.series]) ** 2) / count
        ceiling = centre + 1
        np.maximum.at(ceiling, sample.series, logarithms)
        self._rough = Curves(offset, centre, np.sqrt(variance + self._rounding), ceiling, np.empty(0))

    def _sum(self, values: Array) -> Array:
        return np.bincount(self.sample.series, values, len(self.stage_of)).astype(float)

    def _across_groups(self, values: np.ndarray) -> Array:
        return np.bincount(self.stage_of, values)[self.stage_of]

    def _own(self, frame: Curves, bins: np.ndarray, weights: Array) -> Curves:
        return frame.fitted(self.sample, bins, weights, 1e-12 * _THINNING)

    def _weights(self, rate: float) -> Array:
        sample = self.sample
        rates = (rate / (1 + MEMORY * rate * self._mean))[sample.series]
        weights = sample.lines * self._since * recency.by_age(sample, rates)
        if self._lacks_open_orders.any():
            weights *= np.where(self._lacks_open_orders, recency.for_missing_orders(sample, rates, self.stage_of), 1)
        return self._effective(weights)

    def _effective(self, weights: Array) -> Array:
        """Scaled to add up to each series' effective count (Kish's)."""
        series, _, is_open, _, lines = self.sample
        squares = weights**2
        squares[is_open] *= np.minimum(self._together[series[is_open]] / lines[is_open], 1)
        return weights * (self._sum(weights) / np.maximum(self._sum(squares), 1e-300))[series]

    def _moments(self, own: Curves, weights: Array) -> Moments:
        """`own` is the rough curves, fitted with these weights."""
        sample = self.sample
        mean = own.masses @ CENTRES
        variance = np.maximum(own.masses @ CENTRES**2 - mean**2, 0) * own.scale**2
        told = np.where(sample.open, own.below()[:, 1:].ravel()[self._rough_bins], 1.0)
        has_finished = self._sum(~sample.open) > 0
        return Moments(own.centre + own.scale * mean, variance, self._sum(weights * told) * has_finished)

    def _spreads(self, own: Moments) -> tuple[Array, Array]:
        """Each variance, drawn towards its past and other groups' as far as they agree; and its degrees of freedom."""
        freedoms = np.maximum(own.size - 1, 0)
        variance = own.variance * own.size / np.maximum(freedoms, 0.5) + self._rounding
        halves = np.maximum(freedoms, 1) / 2
        logarithms, noise = np.log(variance) - digamma(halves) + np.log(halves), polygamma(1, halves)
        usual, between = self._among_groups(logarithms, noise, freedoms >= 1, 1.0)
        others = self._across_groups(freedoms) - freedoms
        old = np.maximum(self._all_ages.size - own.size, 0)
        old /= 1 + old / OLD_SPREAD
        lent = others / (1 + others * between / 2)
        guessed = 4 / (1 + freedoms + old + lent) ** 2
        total = freedoms + old + lent + guessed
        pooled = freedoms * variance + old * (self._all_ages.variance + self._rounding)
        pooled += lent * np.exp(usual) + guessed * USUAL_SPREAD**2
        return pooled / total, np.maximum(total, _FEWEST_FREEDOMS)

    def _levels(self, own: Moments, variance: Array, wander: float) -> tuple[Array, Array, Array]:
        """Each mean, drawn towards the other groups' as far as they agree; its variance; and how far it was drawn."""
        # The offset grows with the level, so scaling the durations moves a logarithm by only this share as much.
        share = np.maximum(self._mean / (self._mean + self._rough.offset), 1 / (2 + 2 * OFFSET))
        noise = variance * (1 / np.maximum(own.size, 1e-9) + wander) / share**2
        known = own.size > 0
        usual, between = self._among_groups(own.mean, noise, known, USUAL_GAP**2)
        groups = np.maximum(self._across_groups(known), 1)
        drawn = noise / (noise + between)
        doubt = (1 - drawn) * noise + drawn**2 * np.where(known, between + noise, between) / groups
        shift = np.log1p(share * np.expm1(np.where(known, drawn * (usual - own.mean), 0)))
        return own.mean + shift, doubt * share**2, np.where(known, drawn * (1 - 1 / groups), 1.0)

    def _among_groups(self, values: Array, noise: Array, known: np.ndarray, guess: float) -> tuple[Array, Array]:
        """The mean of the groups' true values and their variance, for which `guess` counts as one more group."""
        between = np.full(len(values), guess)
        groups = self._across_groups(known)
        for _ in range(4):
            weights = known / (noise + between)
            mean = self._across_groups(weights * values) / np.maximum(self._across_groups(weights), 1e-300)
            shares = (weights * between) ** 2
            excess = (values - mean) ** 2 * groups / np.maximum(groups - 1, 1) - noise
            freedoms = self._across_groups(shares) * (1 - 1 / np.maximum(groups, 1))
            found = np.maximum(self._across_groups(shares * excess), 0) / np.maximum(self._across_groups(shares), 1e-9)
            between = (guess + freedoms * found) / (1 + np.maximum(freedoms, groups - 1))
            between = np.maximum(between, freedoms * found / (1 + freedoms))
        return mean, between

    def _leaned_on(self, own: Curves, count: Array, freedoms: Array) -> Array:
        weighted = np.maximum(count - _FEWEST_FOR_A_SHAPE, 0)[:, None] * own.below()
        totals = np.zeros((self.stage_of.max() + 1, BINS + 1))
        np.add.at(totals, self.stage_of, weighted)
        shape = np.maximum(totals[self.stage_of] - weighted, 0) + NORMAL_SHAPE * ndtr(EDGES)
        # Wallace's approximation of the normal score that is as likely as each of Student's.
        degrees = freedoms[:, None]
        scores = np.sign(EDGES) * np.sqrt(degrees * np.log1p(EDGES**2 / degrees)) * (1 - 2 / (8 * degrees + 3))
        # Durations lie closer to the level that was fitted to them than the next will, so only their shape is kept.
        common = np.diff(shape, axis=1) / shape[:, -1:]
        mean = common @ CENTRES
        spread = np.sqrt(common @ CENTRES**2 - mean**2)
        fraction, bins = np.modf(position(mean[:, None] + spread[:, None] * scores))
        lower, upper = (np.take_along_axis(shape, bins.astype(np.intp) + side, 1) for side in (0, 1))
        masses = np.maximum(np.diff(lower + fraction * (upper - lower), axis=1), 0) + 1e-12 * _THINNING**2
        return masses / masses.sum(axis=1, keepdims=True)


def _misfit(seen: Array, expected: Array) -> Array:
    """Anderson and Darling's distance between the rows. Chance alone makes it about 1 / count."""
    below = np.cumsum(expected, axis=1) - expected / 2
    gaps = np.cumsum(seen, axis=1) - seen / 2 - below
    return (gaps**2 * expected / np.maximum(below * (1 - below), 1e-3)).sum(axis=1)
