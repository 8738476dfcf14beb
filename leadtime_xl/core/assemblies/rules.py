"""Which plans of a network are allowed, and where among them a cheapest one must lie."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from leadtime_xl.core.assemblies.network import Network
from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.laws import Array

NEVER_LATE = 1e-9
"""The search aims at no smaller chance of being late."""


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

    @cached_property
    def risks(self) -> Array:
        """The chance of being late that each stage's target allows."""
        return 1 - self.targets

    @cached_property
    def least_risk(self) -> float:
        """About the least chance of being late that a product will have."""
        network = self.network
        own = network.holding / np.maximum(network.holding + network.penalty, 1e-300)
        return max(float(np.minimum(np.where(own, own, 1.0), self.risks)[network.products].min()), NEVER_LATE)

    def on_grid(self, plan: Array, rounding: np.ufunc = np.rint) -> Array:
        """With the locks and the floors put in. A leadtime that is all but a multiple of its increment is one."""
        steps = plan / np.where(self.increments, self.increments, 1.0)
        steps = rounding(np.where(np.isclose(steps, np.rint(steps), rtol=1e-13, atol=1e-9), np.rint(steps), steps))
        rounded = np.where(self.increments, steps * np.where(self.increments, self.increments, 1.0), plan)
        return np.where(self.free, np.maximum(rounded, self.shortest), self.shortest)

    def enough_below(self) -> Array:
        """Less than this saves nothing: a date that no batch can meet holds none back, and so can be later."""
        return self.network.least if self.unrestricted else self.shortest

    def enough(self) -> Array:
        """More than this saves nothing: time that a stage never needs is no dearer before it, if it adds value."""
        network = self.network
        tops = [law.most if law.most < math.inf else law.quantile(1 - 1e-13) for law in network.laws]
        movable = [
            network.weights.delay[stage] <= 1e-12 * network.weights.planned[stage]
            and all(self.free[feeder] and len(network.users[feeder]) == 1 for feeder in feeders)
            for stage, feeders in enumerate(network.feeders)
        ]
        return np.where(self.free, np.where(movable, np.maximum(tops, self.shortest), np.inf), self.shortest)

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
        return self.within_limits(self.on_grid(safest, np.ceil), self.shortest)
