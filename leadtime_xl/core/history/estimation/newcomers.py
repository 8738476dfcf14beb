"""The duration of a group that has finished no order.

A distribution here is rising durations, and the chance of being below each.
"""

import numpy as np

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.history.estimation.curves import EDGES, Curves

_MOST_GROUPS = 200
_WORTH_OF_THE_OTHERS = 2.0  # In orders of the group's own.
_PAST_THE_OLDEST = np.linspace(1, 3, 21)  # Times its age. What is left there halves about every three steps.


def mixture(curves: Curves, below: Array, groups: np.ndarray) -> tuple[Array, Array]:
    """Of these rows of `curves`, each as likely as any other."""
    groups = groups[:: len(groups) // _MOST_GROUPS + 1]
    edges = [curves.durations(EDGES, group) for group in groups]
    durations = np.sort(np.concatenate(edges))[:: len(groups) // 8 + 1]
    return durations, np.mean([np.interp(durations, at, below[g]) for at, g in zip(edges, groups, strict=True)], axis=0)


def given_open_orders(durations: Array, below: Array, ages: Array) -> tuple[Array, Array]:
    """Each open order adds its own weight to the durations that are longer than its age."""
    if not len(ages):
        return durations, below
    far = ages.max() * _PAST_THE_OLDEST
    points = np.union1d(durations, far)
    # An order may already be older than any of the others took, so there has to be something beyond.
    beyond = np.interp(points, far, np.exp(-5 * (_PAST_THE_OLDEST - 1)), right=0)
    surviving = (1 - np.interp(points, durations, below)) * (1 - 1e-3) + 1e-3 * beyond
    at_age = np.maximum(np.interp(ages, points, surviving), 1e-12)
    own = np.minimum(surviving[:, None] / at_age[:: len(ages) // _MOST_GROUPS + 1], 1).mean(axis=1)
    share = len(ages) / (len(ages) + _WORTH_OF_THE_OTHERS)
    return points, 1 - (1 - share) * surviving - share * own
