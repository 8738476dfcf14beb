"""Stages that feed each other, as arrays: one converging routing, or all the products of a bill of materials.

Each use of a shared stage is an order of its own, so feeders are independent and a stage's lateness has the same
distribution wherever it is used. A stage's `delay` is the greatest lateness of its feeders. A batch waits for
    delay of what it feeds - own delay - duration + planned leadtime,
which makes the cost linear in the mean delays, the mean lateness and the plan.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.durations.stage_laws import StageLaws
from leadtime_xl.core.routing import Routing, Stage, law_of

Users = Sequence[dict[int, float]]
"""For each stage, the stages that it feeds, and how many of its batches go into one of theirs."""


class Network(StageLaws):
    """A stage that feeds none is a product. `order` has feeders first, and `volumes` is read only for products."""

    def __init__(self, stages: Sequence[Stage], users: Users, order: Sequence[int], volumes: Sequence[float]) -> None:
        self.laws = [law_of(stage.duration) for stage in stages]
        self.users, self.order = users, order
        self.products = [stage for stage in order if not users[stage]]
        self.feeders: list[list[int]] = [[] for _ in stages]
        for stage in order:
            for user in users[stage]:
                self.feeders[user].append(stage)
        self.volumes = np.zeros(len(stages))
        """The batches of each stage that all the products need."""
        for stage in reversed(order):
            needs = [self.volumes[user] * quantity for user, quantity in users[stage].items()]
            self.volumes[stage] = sum(needs) if needs else volumes[stage]
        self.holding, self.penalty = np.array([(stage.holding, stage.penalty) for stage in stages]).T

    @classmethod
    def of(cls, routing: Routing) -> Self:
        users = [{} if successor is None else {successor: 1.0} for successor in routing.successors]
        return cls(routing.stages, users, routing.order, [1.0] * len(users))

    def with_penalties(self, penalties: Array) -> Self:
        network = copy.copy(self)
        network.penalty = penalties
        vars(network).pop("weights", None)
        return network

    @cached_property
    def weights(self) -> "Weights":
        held = self.volumes * self.holding
        waiting = [sum(self.holding[i] * self.users[i][j] for i in feeders) for j, feeders in enumerate(self.feeders)]
        lateness = self.volumes * self.penalty
        lateness[self.products] += held[self.products]
        return Weights(self.volumes * waiting - held, lateness, held)

    @cached_property
    def edges(self) -> np.ndarray:
        """[feeder or user, pair], in the users' flow order."""
        pairs = [(feeder, user) for user in self.order for feeder in self.feeders[user]]
        return np.array(pairs, dtype=np.intp).reshape(-1, 2).T

    @cached_property
    def shared(self) -> list[int]:
        return [stage for stage in self.order if len(self.users[stage]) > 1]

    @property
    def convex(self) -> bool:
        """Whether no delay saves money. Then the cost is convex, and in a tree L-natural-convex in the dates."""
        weights = self.weights
        for stage, feeders in enumerate(self.feeders):
            own = len(feeders) == 1 and len(self.users[feeders[0]]) == 1  # Its delay is that feeder's lateness.
            if feeders and weights.delay[stage] + own * weights.lateness[feeders[0]] < -1e-12 * weights.planned[stage]:
                return False
        return True

    def heights(self, times: Array) -> Array:
        """The longest sum of `times` along a path that ends with each stage."""
        sums = times.tolist()
        for stage in self.order:
            sums[stage] += max([sums[feeder] for feeder in self.feeders[stage]], default=0.0)
        return np.array(sums)

    def caps(self, plan: Array, limits: Array) -> Array:
        """The greatest height of each stage that keeps every product within its limit, given the later leadtimes."""
        caps, planned = limits.tolist(), plan.tolist()
        for stage in reversed(self.order):
            caps[stage] = min([caps[user] - planned[user] for user in self.users[stage]], default=caps[stage])
        return np.array(caps)

    def reach(self, plan: Array, tails: Array) -> Array:
        """Roughly how late each stage can be, if durations exceed their means by up to `tails`, but not all at once."""
        reach, excess, squares = [0.0] * len(self), (self.means - plan).tolist(), (tails**2).tolist()
        drift = reach.copy()
        for stage in self.order:
            before = max([drift[feeder] for feeder in self.feeders[stage]], default=0.0)
            beyond = max([reach[feeder] for feeder in self.feeders[stage]], default=0.0) - before
            drift[stage] = max(before + excess[stage], 0.0)
            reach[stage] = max(before + excess[stage] + (beyond**2 + squares[stage]) ** 0.5, 0.0)
        return np.array(reach)


@dataclass(frozen=True)
class Weights:
    """cost = delay @ mean delays + lateness @ mean lateness + planned @ (plan - mean durations)"""

    delay: Array
    lateness: Array
    planned: Array
