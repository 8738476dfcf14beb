"""Many distributions of durations at once, each as its probabilities in the same standardised bins.

Durations are skewed, so the bins are in their logarithms, and they widen towards the tails.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from leadtime_xl.core.durations.laws import Array

BIN = 0.08
"""In standard deviations, at the centre. Finer bins cost time and change no plan."""
_BEND = 2.0  # Past this many standard deviations the bins widen, to reach 40 of them.
_LOWEST, BINS = -4.8, 154
EDGES = _BEND * np.sinh((_LOWEST + BIN * np.arange(BINS + 1)) / _BEND)
CENTRES = (EDGES[:-1] + EDGES[1:]) / 2


class Sample(NamedTuple):
    """Durations, sorted by series and then from the newest. A series is one stage of one group."""

    series: np.ndarray
    duration: Array
    open: np.ndarray
    """Whether the stage is still under way, so that `duration` is only the time so far."""
    age: Array
    """The periods since the stage began."""
    lines: Array
    """How many orders began and ended together. They are one piece of evidence, as are the lines of a shipment."""

    def where(self, chosen: np.ndarray | slice) -> "Sample":
        return Sample(*(column[chosen] for column in self))

    def earlier(self, periods: float) -> "Sample":
        """What was known that long ago."""
        then = self.where(self.age >= periods)
        age = then.age - periods
        return Sample(then.series, np.minimum(then.duration, age), then.open | (then.duration > age), age, then.lines)


def position(scores: Array) -> Array:
    """Where standard scores lie, in bins from the first edge."""
    bent = np.log(np.abs(scores) / _BEND + np.sqrt((scores / _BEND) ** 2 + 1))  # Thrice as quick as arcsinh.
    return np.clip((_BEND * np.copysign(bent, scores) - _LOWEST) / BIN, 0, BINS - 1e-9)


@dataclass(frozen=True)
class Curves:
    """A row for each series. A duration's standard score is (log(duration + offset) - centre) / scale."""

    offset: Array
    centre: Array
    scale: Array
    ceiling: Array
    """The logarithm past which durations grow only in proportion to it, which keeps a guessed tail's mean finite."""
    masses: Array

    def bins(self, sample: Sample) -> np.ndarray:
        """For each duration, its index in the flattened `masses`."""
        series = sample.series
        scores = (np.log(sample.duration + self.offset[series]) - self.centre[series]) / self.scale[series]
        return series * BINS + position(scores).astype(np.intp)

    def fitted(self, sample: Sample, bins: np.ndarray, weights: Array, prior: Array) -> Self:
        """Kaplan and Meier's estimate, with `prior` counted as more durations in each bin.

        An open order's weight passes to all that is longer. Past the longest duration, that is the prior alone.
        """
        shape = len(self.centre), BINS
        ended, seen = (np.bincount(bins, w, shape[0] * BINS).reshape(shape) for w in (weights * ~sample.open, weights))
        at_risk = np.cumsum((seen + prior)[:, ::-1], axis=1)[:, ::-1]
        hazard = (ended + prior) / np.maximum(at_risk, 1e-300)
        hazard[:, -1] = 1
        surviving = np.cumprod(np.maximum(1 - hazard, 0), axis=1)
        return replace(self, masses=-np.diff(surviving, axis=1, prepend=1.0))

    def smoothed(self, widths: Array) -> Self:
        """By a normal kernel, `widths` standard deviations wide at the centre and wider in the tails."""
        size = 256  # Room for the kernel to spill past both ends without wrapping round.
        spread = (widths[:, None] / BIN) ** 2 * (1 - np.cos(2 * np.pi * np.fft.rfftfreq(size)))
        masses = np.maximum(np.fft.irfft(np.fft.rfft(self.masses, size) * np.exp(-spread), size)[:, :BINS], 0)
        return replace(self, masses=masses / masses.sum(axis=1, keepdims=True))

    def below(self) -> Array:
        """The probability below each edge."""
        return np.cumsum(np.pad(self.masses, ((0, 0), (1, 0))), axis=1)

    def durations(self, scores: Array, series: int | slice = slice(None)) -> Array:
        """The durations that have these standard scores. They may be negative, which stands for 0."""
        logarithms = self.centre[series, None] + self.scale[series, None] * scores
        capped = np.minimum(logarithms, self.ceiling[series, None])
        return np.exp(capped) * (1 + logarithms - capped) - self.offset[series, None]

    def quantile_scores(self, chances: Array) -> Array:
        below = self.below()
        bins = np.column_stack([(below[:, 1:-1] < chance).sum(axis=1) for chance in chances])
        within = (chances - np.take_along_axis(below, bins, 1)) / np.take_along_axis(self.masses, bins, 1)
        return EDGES[bins] + within * np.diff(EDGES)[bins]
