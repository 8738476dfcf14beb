"""From past durations to a Duration."""

from collections.abc import Iterable

import numpy as np

from leadtime_xl.core.checks import amounts
from leadtime_xl.core.durations.families import FAMILIES, MEAN_AND_SD, SMALLEST_SD_RATIO, family_name
from leadtime_xl.core.errors import InputError
from leadtime_xl.core.routing import Duration

ENOUGH_TO_USE_AS_THEY_ARE = 30


def fit(observations: Iterable[float], family: str | None = None) -> Duration:
    """Describe past durations.

    With no `family`, 30 or more are used as they are. Fewer would leave out the tail, so they give a gamma
    duration with their mean and standard deviation. A named family is fitted by its moments too, except that
    the bounded ones run from the shortest observation to the longest.
    """
    values = np.sort(amounts(observations, lambda index: f"past duration {index + 1}"))
    name = None if family is None else family_name(family)
    needed = 1 if name in ("poisson", "exponential", "fixed", "observed", "discrete") else 2
    if len(values) < needed:
        found = "is only 1 past duration" if len(values) else "are no past durations"
        raise InputError(f"there {found}. Give at least {needed}, or enter an estimate.")
    mean, least, most = float(values.mean()), float(values[0]), float(values[-1])
    sd = float(values.std(ddof=1)) if len(values) > 1 else 0.0
    if name is None:
        steady = sd <= mean * SMALLEST_SD_RATIO
        name = "fixed" if steady else "observed" if len(values) >= ENOUGH_TO_USE_AS_THEY_ARE else "gamma"

    if name == "observed":
        return Duration(name, *values.tolist())
    if name == "discrete":
        return Duration(name, *np.column_stack(np.unique(values, return_counts=True)).ravel().tolist())
    if name == "uniform":
        return Duration(name, least, most)
    if name in ("triangular", "pert"):
        mode = 3 * mean - least - most if name == "triangular" else (6 * mean - least - most) / 4
        return Duration(name, least, min(max(mode, least), most), most)
    if FAMILIES[name].parameters == MEAN_AND_SD:
        return Duration(name, mean, sd)
    return Duration(name, least if least == most else mean)
