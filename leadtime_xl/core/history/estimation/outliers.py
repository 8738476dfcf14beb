"""Durations far beyond the usual."""

import numpy as np

from leadtime_xl.core.durations.laws import Array

_FEWEST_FOR_QUARTILES = 5


def outliers(durations: Array, series: np.ndarray, stage_of: np.ndarray) -> np.ndarray:
    """Whether each duration is one in its series, or in its whole stage if the series is tiny."""
    own, sizes = _fences(durations, series)
    tiny = sizes < _FEWEST_FOR_QUARTILES
    return durations > (np.where(tiny, _fences(durations, stage_of[series])[0], own) if tiny.any() else own)


def _fences(durations: Array, labels: np.ndarray) -> tuple[Array, np.ndarray]:
    """For each duration, its label's fence and count.

    The fence is Tukey's far one, taken on square roots because durations are skewed to begin with.
    """
    ranked = np.append(durations[np.lexsort((durations, labels))], 0.0)
    sizes = np.bincount(labels)
    starts, quarters = np.cumsum(sizes) - sizes, np.maximum(sizes - 1, 0) // 4
    low, high = ranked[starts + quarters], ranked[starts + sizes - 1 - quarters]
    fences = np.maximum((4 * np.sqrt(high) - 3 * np.sqrt(low)) ** 2, 2 * high)
    return np.where(high > 0, fences, np.inf)[labels], sizes[labels]
