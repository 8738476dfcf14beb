"""Laws that take a list of values, and the unit that such values share."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from leadtime_xl.core.durations.laws import Array, Law
from leadtime_xl.core.errors import NoSolutionError

MOST_VALUES = 250_000
MOST_UNITS = 10_000_000
BINARY_UNIT = 1 / 1024
"""Most data are whole multiples of this, and their unit needs no search."""


def common_unit(values: Sequence[float] | Array) -> float | None:
    """The largest number of which every value is a whole multiple. Infinite if all are 0, None if it is too small."""
    sizes = np.abs(np.asarray(values, dtype=float))
    largest = float(sizes.max(initial=0.0))
    if largest == 0:
        return math.inf
    if (
        largest <= MOST_UNITS * BINARY_UNIT
        and ((whole := (sizes / BINARY_UNIT).astype(np.int64)) * BINARY_UNIT == sizes).all()
    ):
        return int(np.gcd.reduce(whole)) * BINARY_UNIT
    shares, count = sizes / largest, 1
    while True:
        off = np.flatnonzero(np.abs(shares * count - np.rint(shares * count)) > 1e-12 * count)
        if not off.size:
            return largest / count
        finer = math.lcm(count, Fraction(shares[off[0]]).limit_denominator(MOST_UNITS).denominator)
        if finer == count or finer > MOST_UNITS:
            return None
        count = finer


class Discrete(Law):
    """Distinct rising `values`, each with a positive weight."""

    def __init__(self, values: Array, weights: Array) -> None:
        self.values, self.masses = values, weights / weights.sum()
        self.least, self.most = float(values[0]), float(values[-1])
        self._below = np.concatenate([[0.0], np.cumsum(self.masses[:-1]), [1.0]])
        self._waits = np.concatenate([[0.0], np.cumsum(self._below[1:-1] * np.diff(values))])
        self.mean = self.least + float(self.masses @ (values - self.least))
        self.sd = math.sqrt(self.masses @ (values - self.mean) ** 2)
        self.log_concave = not self.sd

    def wait(self, allowed: Array) -> Array:
        return np.interp(allowed, self.values, self._waits) + np.maximum(allowed - self.values[-1], 0.0)

    def cdf(self, allowed: Array) -> Array:
        # The margin lets a batch that finishes exactly on time count as on time, whatever the rounding.
        return self._below[np.searchsorted(self.values, allowed + 1e-11 * self.mean, side="right")]

    def quantile(self, probability: float) -> float:
        return float(self.values[min(int(np.searchsorted(self._below[1:], probability)), len(self.values) - 1)])

    def smooth(self, allowed: float) -> tuple[float, float]:
        if not self.sd:
            return float(self.cdf(np.array(allowed))), 0.0
        blur = max((self.unit or 0.0) / 2, self.sd / 4)
        far_before, before, here, after, far_after = self.wait(allowed + blur * np.arange(-2.0, 3.0)).tolist()
        return (after - before) / (2 * blur), (far_after - 2 * here + far_before) / (2 * blur) ** 2

    @cached_property
    def unit(self) -> float | None:
        """The common unit of the gaps between values."""
        return common_unit(self.values - self.values[0])


class Count(Discrete):
    """Whole periods: negative binomial, or Poisson when the variance equals the mean."""

    def __init__(self, mean: float, variance: float) -> None:
        success = mean / variance
        margin = 10 * math.sqrt(variance)
        first, last = max(math.floor(mean - margin), 0), math.ceil(mean + margin + 42 / success)
        if last - first > MOST_VALUES or mean > 1e6:
            raise NoSolutionError(
                "the duration covers too many whole periods to count one by one. "
                "Use a larger unit of time, or the gamma family."
            )
        counts = np.arange(first, last + 1, dtype=float)
        ratios = (mean * success + (1 - success) * counts[:-1]) / counts[1:]
        log_weights = np.concatenate([[0.0], np.cumsum(np.log(ratios))])
        weights = np.exp(log_weights - log_weights.max())
        kept = weights > 1e-19
        super().__init__(counts[kept], weights[kept])
        self.least, self.most, self.unit = 0.0, math.inf, 1.0
