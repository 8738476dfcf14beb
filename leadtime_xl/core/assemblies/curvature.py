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
        self.network, self._pinning = network, pinning.tolist()
        rises = np.maximum(np.diff(prices.lateness[:, 1:-1] / mesh.widths[1:-1], prepend=0.0), 0.0)
        hazards = -drifts[:, 0] / np.maximum(estimate.late, 1e-300)
        own = -(drifts[:, 1:-1] * rises).sum(axis=1) - np.abs(prices.lateness[:, 0]) * drifts[:, 0] * hazards
        stiffness = np.maximum(own, least).tolist()

        feeders, users = network.edges
        relief = -drifts[feeders] * estimate.prompt[users] / np.maximum(1 - estimate.rows[feeders], 1e-150)
        passed = np.clip((relief * prices.knock_on[users]).sum(axis=1) / np.maximum(estimate.late[users], 1e-300), 0, 1)
        passed /= np.maximum(np.bincount(users, passed), 1.0)[users]
        self._edges = list(zip(feeders.tolist(), users.tolist(), passed.tolist(), strict=True))
        inherited = [0.0] * len(network)
        for feeder, user, share in reversed(self._edges):
            inherited[feeder] += share * max(stiffness[user], inherited[user])
        self.stiffness = np.maximum(stiffness, inherited)

    def step(self, slopes: Array, moving: np.ndarray) -> Array:
        """The step of the `moving` leadtimes that is best under the model, given the cost's `slopes`."""
        stiffness, free = self.stiffness, moving.tolist()
        # Each stage's lateness would fall by `shift`, less `give` for each unit of force that its users put on it.
        shift, give = (-slopes / stiffness * moving).tolist(), (moving / stiffness).tolist()
        relief, slack = [0.0] * len(free), [0.0] * len(free)
        for feeder, user, share in self._edges:
            relief[user] += share * shift[feeder]
            slack[user] += share * share * give[feeder]
            if not free[user]:
                shift[user], give[user] = relief[user], slack[user]
        forces = -(slopes + stiffness * relief) / np.maximum(1 - stiffness * slack, SOFTEST)
        pulled = [pin * x / (1 + pin * b) for pin, x, b in zip(self._pinning, shift, give, strict=True)]
        passed_on = forces.tolist()
        for feeder, user, share in reversed(self._edges):
            pulled[feeder] += share * (passed_on[user] if free[user] else pulled[user])
        return (forces - pulled) / stiffness * moving
