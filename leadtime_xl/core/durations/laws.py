"""Continuous probability laws, reduced to the few things that the cost model asks of a duration."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array = NDArray[np.float64]

NEGLIGIBLE = 1e-16


class Law(ABC):
    """The law of a duration T."""

    mean: float
    sd: float
    least = 0.0
    most = math.inf
    log_concave = True
    """Whether the logarithm of its density is concave."""

    @cached_property
    def steep(self) -> bool:
        """Whether a density is crowded against its least value, as it is when the sd is well above the mean."""
        return isinstance(self, Continuous) and self.quantile(0.25) - self.least < 0.15 * self.spread

    @abstractmethod
    def wait(self, allowed: Array) -> Array:
        """E max(allowed - T, 0)."""

    @abstractmethod
    def cdf(self, allowed: Array) -> Array:
        """P(T <= allowed)."""

    @abstractmethod
    def quantile(self, probability: float) -> float: ...

    @abstractmethod
    def smooth(self, allowed: float) -> tuple[float, float]:
        """The cdf and the density, with any steps smoothed enough for Newton's method."""

    @cached_property
    def low(self) -> float:
        """T is as good as never below this."""
        return self.quantile(NEGLIGIBLE)

    @cached_property
    def spread(self) -> float:
        """The scale of the bulk of the law. A heavy tail makes the sd overstate it."""
        middle = (self.quantile(0.9) - self.quantile(0.1)) / 2.56
        return min(self.sd, max(middle, self.sd / 20))


class Continuous(Law):
    """A law with a density. Subclasses give formulas that hold between `least` and `most`."""

    @abstractmethod
    def _wait(self, x: Array) -> Array: ...

    @abstractmethod
    def _cdf(self, x: Array) -> Array: ...

    def wait(self, allowed: Array) -> Array:
        result = np.maximum(allowed - self.mean, 0.0)
        inside = (allowed > self.low) & (allowed < self._high)
        result[inside] = self._wait(allowed[inside])
        return result

    def cdf(self, allowed: Array) -> Array:
        result = (allowed >= self._high).astype(float)
        inside = (allowed >= self.least) & (allowed < self._high)
        with np.errstate(divide="ignore"):
            result[inside] = self._cdf(allowed[inside])
        return result

    def smooth(self, allowed: float) -> tuple[float, float]:
        room = allowed - self.least
        reach = 1e-3 * (min(self.spread, room) if room > 0 else self.spread)
        here, beyond = self.cdf(np.array([allowed, allowed + reach]))
        return here, (beyond - here) / reach

    @cached_property
    def _high(self) -> float:
        return self.most


class Gamma(Continuous):
    def __init__(self, mean: float, sd: float) -> None:
        self.mean, self.sd = mean, sd
        self.shape = k = (mean / sd) ** 2
        self.log_concave = k >= 1
        # log(k^k e^-k / k!), by Stirling's series where the direct form cancels.
        self._log_peak = (
            k * math.log(k) - k - math.lgamma(k + 1)
            if k < 200
            else -0.5 * math.log(2 * math.pi * k) - 1 / (12 * k) + 1 / (360 * k**3)
        )

    @cached_property
    def _high(self) -> float:
        return self.quantile(1 - NEGLIGIBLE)  # Its formulas are slow, and beyond this they change nothing.

    def _wait(self, x: Array) -> Array:
        ratio = x / self.mean
        peak = np.exp(self.shape * (np.log(ratio) - (ratio - 1)) + self._log_peak)
        return (x - self.mean) * self._cdf(x) + self.mean * peak

    def _cdf(self, x: Array) -> Array:
        return special.gammainc(self.shape, x * (self.shape / self.mean))

    def quantile(self, probability: float) -> float:
        return float(special.gammaincinv(self.shape, probability)) * self.mean / self.shape


class Lognormal(Continuous):
    log_concave = False

    def __init__(self, mean: float, sd: float) -> None:
        self.mean, self.sd = mean, sd
        self.sigma = math.sqrt(math.log1p((sd / mean) ** 2))

    def _score(self, x: Array) -> Array:
        return np.log(x / self.mean) / self.sigma + self.sigma / 2

    def _wait(self, x: Array) -> Array:
        score = self._score(x)
        return x * special.ndtr(score) - self.mean * special.ndtr(score - self.sigma)

    def _cdf(self, x: Array) -> Array:
        return special.ndtr(self._score(x))

    def quantile(self, probability: float) -> float:
        return self.mean * math.exp(self.sigma * (special.ndtri(probability) - self.sigma / 2))


class Weibull(Continuous):
    def __init__(self, mean: float, sd: float) -> None:
        self.mean, self.sd = mean, sd
        wanted = math.log1p((sd / mean) ** 2)
        small, large = 1e-7, 20.0  # Bisect for 1 / shape.
        for _ in range(60):
            power = math.sqrt(small * large)
            if special.gammaln(1 + 2 * power) - 2 * special.gammaln(1 + power) < wanted:
                small = power
            else:
                large = power
        self.power, self.log_concave = power, sd <= mean
        self.scale = mean / math.gamma(1 + power)

    @cached_property
    def _high(self) -> float:
        return self.scale * 700**self.power  # Beyond it the tail underflows and the hazard may overflow.

    def _hazard(self, x: Array) -> Array:
        return (x / self.scale) ** (1 / self.power)

    def _wait(self, x: Array) -> Array:
        hazard = self._hazard(x)
        return -x * np.expm1(-hazard) - self.mean * special.gammainc(1 + self.power, hazard)

    def _cdf(self, x: Array) -> Array:
        return -np.expm1(-self._hazard(x))

    def quantile(self, probability: float) -> float:
        return self.scale * (-math.log1p(-probability)) ** self.power


class Normal(Continuous):
    """A normal variable with its negative values counted as zero."""

    def __init__(self, centre: float, width: float) -> None:
        self.centre, self.width = centre, width
        self._cut = cut = float(self._uncut_wait(np.zeros(1))[0])
        self.mean, self.log_concave = centre + cut, centre > 5 * width  # Its atom at 0 is then negligible.
        self.sd = math.sqrt(width**2 * special.ndtr(centre / width) - cut * self.mean)

    def _uncut_wait(self, x: Array) -> Array:
        score = (x - self.centre) / self.width
        return self.width * (score * special.ndtr(score) + np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi))

    def _wait(self, x: Array) -> Array:
        return self._uncut_wait(x) - self._cut

    def _cdf(self, x: Array) -> Array:
        return special.ndtr((x - self.centre) / self.width)

    def quantile(self, probability: float) -> float:
        return max(self.centre + self.width * float(special.ndtri(probability)), 0.0)


class Beta(Continuous):
    """A beta law stretched over a range: the uniform and PERT families."""

    def __init__(self, least: float, most: float, a: float, b: float) -> None:
        self.least, self.most, self.a, self.b = least, most, a, b
        self.length = most - least
        self.mean = least + self.length * a / (a + b)
        self.sd = self.length * math.sqrt(a * b / (a + b + 1)) / (a + b)

    def _wait(self, x: Array) -> Array:
        a, b, share = self.a, self.b, (x - self.least) / self.length
        peak = share**a * (1 - share) ** b / ((a + b) * special.beta(a, b))
        return (x - self.mean) * self._cdf(x) + self.length * peak

    def _cdf(self, x: Array) -> Array:
        return special.betainc(self.a, self.b, (x - self.least) / self.length)

    def quantile(self, probability: float) -> float:
        return self.least + self.length * float(special.betaincinv(self.a, self.b, probability))


class Triangular(Continuous):
    def __init__(self, least: float, mode: float, most: float) -> None:
        self.least, self.mode, self.most = least, mode, most
        rise, fall = mode - least, most - mode
        self.mean = (least + mode + most) / 3
        self.sd = math.sqrt((rise**2 + rise * fall + fall**2) / 18)
        self._rising = rise * (rise + fall) or 1.0  # A side of no length is never used.
        self._falling = fall * (rise + fall) or 1.0

    def _wait(self, x: Array) -> Array:
        before = (x - self.least) ** 3 / (3 * self._rising)
        return np.where(x < self.mode, before, x - self.mean + (self.most - x) ** 3 / (3 * self._falling))

    def _cdf(self, x: Array) -> Array:
        before = (x - self.least) ** 2 / self._rising
        return np.where(x < self.mode, before, 1 - (self.most - x) ** 2 / self._falling)

    def quantile(self, probability: float) -> float:
        if probability * (self.most - self.least) < self.mode - self.least:
            return self.least + math.sqrt(probability * self._rising)
        return self.most - math.sqrt((1 - probability) * self._falling)
