"""A routing as arrays, and the identities of the cost model that every algorithm shares.

Expected lateness follows from expected waiting, since late[i] = late[i-1] + T[i] - X[i] + wait[i].
So only waits are ever computed, and they depend on a duration's tail through its mean alone.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from leadtime_xl.core.durations.discrete import Discrete, common_unit
from leadtime_xl.core.durations.laws import Array, Law
from leadtime_xl.core.durations.stage_laws import StageLaws
from leadtime_xl.core.routing import Routing, law_of


@dataclass(frozen=True, eq=False)
class CostModel(StageLaws):
    laws: tuple[Law, ...]
    holding: Array
    penalty: Array
    stake: float = 0.0
    """A customer penalty that is not charged, but that `tail` allows for: what an on-time target amounts to."""

    @classmethod
    def of(cls, routing: Routing) -> Self:
        stages = routing.stages
        laws = tuple(law_of(stage.duration) for stage in stages)
        return cls(laws, np.array([s.holding for s in stages]), np.array([s.penalty for s in stages]))

    def with_customer_penalty(self, penalty: float) -> Self:
        return replace(self, penalty=np.append(self.penalty[:-1], penalty))

    @cached_property
    def onward_penalty(self) -> Array:
        """The cost of a period of lateness that lasts from each stage to the end."""
        return np.cumsum(self.penalty[::-1])[::-1]

    @cached_property
    def wait_weight(self) -> Array:
        """cost = wait_weight @ wait + onward_penalty @ (means - plan)."""
        return self.holding + self.onward_penalty

    def lateness(self, plan: Array, waits: Array) -> Array:
        return np.cumsum(self.means - plan + waits)

    def cost(self, plan: Array, waits: Array) -> float:
        return float(self.holding @ waits + self.penalty @ self.lateness(plan, waits))

    @property
    def convex(self) -> bool:
        """Whether the cost is L-natural-convex in the planned dates, so that a local optimum is the optimum."""
        return bool(np.all(self.holding[:-1] + self.penalty[:-1] >= self.holding[1:] * (1 - 1e-12)))

    @cached_property
    def grain(self) -> float:
        """The largest probability that two successive stages take any one pair of values, unless both are fixed."""
        peaks = [float(law.masses.max()) if isinstance(law, Discrete) else law.steep / 2 for law in self.laws]
        return max((a * b for a, b in pairwise(peaks) if a * b < 1), default=0.0)

    def unit(self, *others: float) -> float | None:
        """The common unit of `others` and of the gaps between the values of each discrete law."""
        units = set(others)
        for law in self.discrete:
            if law.sd:
                if law.unit is None:
                    return None
                units.add(law.unit)
        return common_unit(list(units))

    @cached_property
    def tops(self) -> list[float]:
        """Each duration passes its own with a probability of `tail` or less."""
        return [law.quantile(1 - self.tail) for law in self.laws]

    @cached_property
    def tail(self) -> float:
        """A probability too small to matter to the cost, even at the largest penalty."""
        holding = self.holding[self.holding > 0]
        odds = holding.min() / (holding.min() + abs(self.penalty).sum() + self.stake) if holding.size else 0.0
        return max(float(odds) * (1e-10 if self.all_discrete else 1e-7), 1e-15)
