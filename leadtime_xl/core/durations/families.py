"""The families of durations: their names, their parameters, and the law that each set of parameters gives."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from leadtime_xl.core.durations.discrete import Count, Discrete
from leadtime_xl.core.durations.laws import Beta, Gamma, Law, Lognormal, Normal, Triangular, Weibull
from leadtime_xl.core.errors import InputError, NoSolutionError

MEAN_AND_SD = ("mean", "standard deviation")
THREE_POINTS = ("minimum", "most likely value", "maximum")
LARGEST_SD_RATIO = 100
SMALLEST_SD_RATIO = 1e-6


@dataclass(frozen=True)
class Family:
    parameters: tuple[str, ...]
    law: Callable[..., Law]
    repeats: bool = False
    """Whether the parameters may be given over and over."""

    def label(self, index: int) -> str:
        """What messages call the parameter at `index`."""
        turn, place = divmod(index, len(self.parameters))
        return f"{self.parameters[place]} {turn + 1}" if self.repeats else f"the {self.parameters[place]}"


def _fixed(value: float) -> Law:
    return Discrete(np.array([value]), np.ones(1))


def _from_moments(law: Callable[[float, float], Law]) -> Callable[[float, float], Law]:
    def build(mean: float, sd: float) -> Law:
        if sd <= mean * SMALLEST_SD_RATIO:
            return _fixed(mean)
        if mean == 0 and law is not Normal:
            raise InputError("the mean is 0 but the standard deviation is not. Enter a mean, or 0 for both.")
        if sd > mean * LARGEST_SD_RATIO and law is not Normal:
            raise NoSolutionError(
                f"the standard deviation is over {LARGEST_SD_RATIO} times the mean. "
                "Check that both are in the same unit."
            )
        return law(mean, sd)

    return build


def _negbin(mean: float, sd: float) -> Law:
    if sd**2 < mean * (1 - 1e-9):
        raise InputError(
            f"negbin needs a standard deviation of at least the square root of the mean ({math.sqrt(mean):.4g}). "
            "Raise it, or use gamma."
        )
    return Count(mean, max(sd**2, mean))


def _from_range(law: Callable[..., Law]) -> Callable[..., Law]:
    def build(*points: float) -> Law:
        least, most = points[0], points[-1]
        if least > most:
            raise InputError(f"the minimum ({least:g}) is above the maximum ({most:g}). Put the smaller one first.")
        if not least <= points[1] <= most:
            raise InputError(f"the most likely value is {points[1]:g}. Enter one from {least:g} to {most:g}.")
        return _fixed(least) if most - least <= most * 1e-9 else law(*points)

    return build


def _pert(least: float, mode: float, most: float) -> Law:
    share = (mode - least) / (most - least)
    return Beta(least, most, 1 + 4 * share, 5 - 4 * share)


def _observed(*durations: float) -> Law:
    values, counts = np.unique(durations, return_counts=True)
    return Discrete(values, counts.astype(float))


def _discrete(*pairs: float) -> Law:
    values, weights = np.array(pairs[::2]), np.array(pairs[1::2])
    if (values[1:] <= values[:-1]).any():
        values, places = np.unique(values, return_inverse=True)
        weights = np.bincount(places, weights).astype(float)
    if not weights.any():
        raise InputError("every weight is 0. Give at least one value a weight above 0.")
    return Discrete(values[weights > 0], weights[weights > 0])


FAMILIES = {
    "poisson": Family(("mean",), lambda mean: Count(mean, mean) if mean else _fixed(0.0)),
    "exponential": Family(("mean",), lambda mean: _from_moments(Gamma)(mean, mean)),
    "gamma": Family(MEAN_AND_SD, _from_moments(Gamma)),
    "lognormal": Family(MEAN_AND_SD, _from_moments(Lognormal)),
    "weibull": Family(MEAN_AND_SD, _from_moments(Weibull)),
    "negbin": Family(MEAN_AND_SD, _from_moments(_negbin)),
    "normal": Family(MEAN_AND_SD, _from_moments(Normal)),
    "uniform": Family(("minimum", "maximum"), _from_range(lambda least, most: Beta(least, most, 1, 1))),
    "triangular": Family(THREE_POINTS, _from_range(Triangular)),
    "pert": Family(THREE_POINTS, _from_range(_pert)),
    "fixed": Family(("value",), _fixed),
    "observed": Family(("duration",), _observed, repeats=True),
    "discrete": Family(("value", "weight"), _discrete, repeats=True),
}


def family_name(text: object) -> str:
    """The name in `FAMILIES` that `text` spells, ignoring case and spaces."""
    name = "".join(str(text).split()).lower()
    if name not in FAMILIES:
        raise InputError(f'"{str(text)[:40]}" is not a family of durations. Use one of {", ".join(FAMILIES)}.')
    return name
