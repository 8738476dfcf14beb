"""From a forecast's curve to a Duration that the solver prices exactly and quickly."""

import math
from functools import lru_cache

import numpy as np

from leadtime_xl.core.durations.families import FAMILIES, MEAN_AND_SD
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.routing import Duration, trusted_table

STEPS_IN_A_SPREAD = 12
"""The fewest values in a standard deviation. An on-time rate near 95% is then right to a few tenths of a point."""
MOST_WHOLE_STEPS = 96
"""Whole periods are kept one by one until a standard deviation holds this many."""
NEGLIGIBLE = 2e-4
"""The probability beyond the last value, and before the first."""
TAIL, TAIL_VALUES = 0.005, 16
"""This much of the tail is given in so many values."""
_ONE_SD = np.array([0.16, 0.84])


_shared = lru_cache(maxsize=1 << 16)(float)
"""The same object for the same number. A plant's thousands of tables then take a fifth of the memory."""


def tabulated(durations: Array, below: Array, resolution: float) -> Duration:
    """`below` is the chance of taking less than each of the rising `durations`. `resolution` is the data's, or 0."""
    chances = [NEGLIGIBLE, *_ONE_SD, 1 - TAIL, 1 - NEGLIGIBLE]
    least, low, high, tail, most = np.maximum(np.interp(chances, below, durations), 0).tolist()
    spread = max((high - low) / 2, (tail - least) / 12)
    if most - least < 1e-3 * most or most < 1e-6:
        return Duration("fixed", round(high / resolution) * resolution if resolution else float(f"{high:.3g}"))
    step = 2.0 ** math.floor(math.log2(spread / STEPS_IN_A_SPREAD + 1e-12))
    if resolution:
        step = resolution if spread <= MOST_WHOLE_STEPS * resolution else max(step // resolution, 1) * resolution
    far = sorted({round((tail + (most - tail) * count / (TAIL_VALUES - 1)) / step) for count in range(TAIL_VALUES)})
    values = step * np.concatenate([np.arange(round(least / step), far[0]), far])
    rising = np.concatenate([[0.0], np.interp((values[:-1] + values[1:]) / 2, durations, below), [1.0]])
    masses = (rising[1:] - rising[:-1]).round(6)
    pairs = np.column_stack([values, masses])[masses > 0]
    if len(pairs) == 1:
        return Duration("fixed", float(pairs[0, 0]))
    return trusted_table(tuple(map(_shared, pairs.ravel().tolist())))


def has_moments(family: str) -> bool:
    """Whether a mean and a standard deviation are all that the family needs."""
    return FAMILIES[family].parameters == MEAN_AND_SD or family in ("poisson", "exponential", "fixed")


def in_family(duration: Duration, family: str) -> Duration:
    return Duration(family, *(duration.mean, duration.sd)[: len(FAMILIES[family].parameters)])
