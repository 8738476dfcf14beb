"""A model of the cost's second derivatives that can be inverted in one pass over the stages.

More time at a stage cuts its lateness, and that of its users as often as it is the one that holds them up. With that
share `passed`, and the second derivative `stiffness` of each leadtime alone, a step in the leadtimes costs half of
    sum of stiffness * (step ** 2 + 2 * step * relief),  where  relief = sum of passed * (step + relief) over feeders.
This knows what a diagonal does not: that time can move almost freely across a date which is seldom met.
"""

import numpy as np

from leadtime_xl.core.assemblies.mesh import Estimate, Prices
from leadtime_xl.core.durations.laws import Array

SOFTEST = 0.02
"""Moving a date is taken to be at least this stiff, beside changing a leadtime."""


class Curvature:
    def __init__(self, estimate: Estimate, prices: Prices, drifts: Array, least: Array, pinning: Array) -> None:
        """`least` is a floor for the stiffness, and `pinning` more of it that acts only on a product's lateness."""
        mesh, network = estimate.mesh, estimate.mesh.network
        self._pinning = pinning
        rises = np.maximum(np.diff(prices.lateness[:, 1:-1] / mesh.widths[1:-1], prepend=0.0), 0.0)
        hazards = -drifts[:, 0] / np.maximum(estimate.late, 1e-300)
        own = -(drifts[:, 1:-1] * rises).sum(axis=1) - np.abs(prices.lateness[:, 0]) * drifts[:, 0] * hazards

        feeders, users = network.edges
        relief = -drifts[feeders] * estimate.prompt[users] / np.maximum(1 - estimate.rows[feeders], 1e-150)
        passed = np.clip((relief * prices.knock_on[users]).sum(axis=1) / np.maximum(estimate.late[users], 1e-300), 0, 1)
        passed /= np.maximum(np.bincount(users, passed), 1.0)[users]
        self._forwards = list(zip(feeders.tolist(), users.tolist(), passed.tolist(), strict=True))
        self._backwards = [(user, feeder, share) for feeder, user, share in reversed(self._forwards)]
        self.stiffness = np.maximum(own, least)

    def step(self, slopes: Array, moving: np.ndarray, tethers: Array) -> Array:
        """The best step of the `moving` leadtimes, given the cost's `slopes`.

        Each row of `tethers` adds half the square of its product with the step to the cost.
        """
        if not len(tethers):
            return self._steps(slopes, moving)
        steps = self._steps(np.vstack([slopes, tethers]), moving)
        return steps[0] + np.linalg.solve(np.eye(len(tethers)) - tethers @ steps[1:].T, tethers @ steps[0]) @ steps[1:]

    def _steps(self, slopes: Array, moving: np.ndarray) -> Array:
        """For one row of slopes, or several. The stages that do not move only pass lateness on.

        It is exact for a tree. The users of a shared stage are taken to pull on it all alike.
        """
        free = moving.tolist()
        own = np.where(moving, self.stiffness, self._pinning).tolist()
        inherited = [0.0] * len(free)
        for user, feeder, share in self._backwards:
            inherited[feeder] += share * max(own[user], inherited[user])
        stiffness = np.maximum(self.stiffness, inherited)
        softening = stiffness / np.maximum(1 - _passed_on(inherited / stiffness, self._forwards, free), SOFTEST)
        # In terms of how far each stage's lateness falls, the model is diagonal but for one term for each merge.
        falls = (_passed_on(slopes, self._backwards, free) - slopes) / (stiffness + self._pinning)
        falls += _passed_on(softening * _passed_on(falls, self._forwards, free), self._backwards, free) / stiffness
        return (falls - _passed_on(falls, self._forwards, free)) * moving


def _passed_on(values: Array, links: list[tuple[int, int, float]], free: list[bool]) -> Array:
    """For each stage, the sum of `values` over the nearest free stages that link to it, by their shares."""
    own, sums = (list(each.T) if each.ndim > 1 else each.tolist() for each in (values, np.zeros(values.shape)))
    for source, stage, share in links:
        sums[stage] += share * (own[source] if free[source] else sums[source])
    return np.array(sums).T
