"""Which plans of a network are allowed, and where among them a cheapest one must lie."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from leadtime_xl.core.assemblies.network import Network
from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.laws import Array


@dataclass(frozen=True)
class Rules:
    """`Constraints` with an entry for each stage, so that every product can have its own limit and target."""

    network: Network
    increments: Array
    shortest: Array
    free: np.ndarray
    limits: Array
    """On the longest path. Infinite but at a product."""
    targets: Array
    """0 but at a product."""

    @classmethod
    def of(cls, network: Network, constraints: Constraints, target: float) -> Self:
        delivers = np.array([not users for users in network.users])
        increments, limits = (
            np.full(len(network), constraints.increment),
            np.where(delivers, constraints.max_total, np.inf),
        )
        return cls(network, increments, constraints.shortest, constraints.free, limits, delivers * target)

    @property
    def limited(self) -> bool:
        return bool(self.limits.min() < math.inf)

    @property
    def unrestricted(self) -> bool:
        """Whether any date can be moved by itself."""
        return bool(self.free.all()) and not (self.shortest.any() or self.limited or self.network.shared)

    def on_grid(self, plan: Array, rounding: np.ufunc = np.rint, nudge: float = 0.0) -> Array:
        steps = rounding(plan / np.where(self.increments, self.increments, 1.0) + nudge) * self.increments
        return np.where(self.free, np.maximum(np.where(self.increments, steps, plan), self.shortest), self.shortest)

    def sensible(self) -> Array:
        """The shortest plan that gives each stage the least that it ever takes.

        If `unrestricted`, less saves nothing: a date that no batch can meet holds none back, and so can be later.
        """
        return self.on_grid(self.network.least, np.floor, 1e-9)

    def longest(self) -> Array:
        """More than this saves nothing. Slack after a fixed time that adds value is cheaper before it."""
        network = self.network
        needless = [
            not law.sd
            and network.weights.delay[stage] <= 1e-12 * network.weights.planned[stage]
            and all(self.free[feeder] and len(network.users[feeder]) == 1 for feeder in network.feeders[stage])
            for stage, law in enumerate(network.laws)
        ]
        return np.where(needless | ~self.free, self.on_grid(network.least, np.ceil, -1e-9), np.inf)

    def within_limits(self, plan: Array, lower: Array) -> Array:
        """`plan` with the earliest stages cut, though not below `lower`, until every path fits its limit."""
        if not self.limited:
            return plan
        network, plan, caps = self.network, plan.copy(), self.limits.copy()
        earlier = network.heights(lower) - lower
        for stage in reversed(network.order):
            caps[stage] = min([caps[user] - plan[user] for user in network.users[stage]], default=caps[stage])
            if plan[stage] > (room := caps[stage] - earlier[stage]):
                step = self.increments[stage]
                plan[stage] = max(math.floor(room / step + 1e-9) * step if step else room, lower[stage])
        return plan

    def safest(self, plan: Array, products: list[int]) -> Array:
        """`plan` with all the time that could help `products` given to the last free stage of each of their paths."""
        network, safest, waiting = self.network, plan.copy(), set(products)
        ample = network.heights(np.array([law.quantile(1 - 1e-15) for law in network.laws]))
        for stage in reversed(network.order):
            if stage in waiting and self.free[stage]:
                safest[stage] = max(plan[stage], ample[stage])
            elif stage in waiting:
                waiting.update(network.feeders[stage])
        return self.within_limits(self.on_grid(safest, np.ceil, -1e-9), self.shortest)
