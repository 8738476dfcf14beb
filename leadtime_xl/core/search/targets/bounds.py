"""Lower bounds on what the rest of a plan can cost if it reaches the target.

A reward for each delivery on time takes the place of the target, and the later dates may be chosen afresh for each
batch, once it is known how late it is. Both only widen the choice, so each reward gives a bound. Several rewards are
worked out at once. Dates and times left count back from the due date, in nodes; `taken` counts forwards from the
chain's longest total, so that its last node stands for no time left.
"""

from abc import ABC, abstractmethod

import numpy as np

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.chain import Chain, Nodes


class Choices:
    """The dates that a plan can have if it is on time with at least the chance `needed`."""

    def __init__(self, chain: Chain, needed: float) -> None:
        self.chain, self.needed, model = chain, needed, chain.model
        self.fitting = [np.ones(chain.most + 1)]
        """For each stage, by the time left: the chance of delivering on time if nothing waits from there on."""
        for stage in reversed(range(len(chain))):
            self.fitting.insert(0, chain.through(chain.punctuality.masses[stage], stage, self.fitting[0]))
        # Where lateness is free and stock is no dearer later, time serves better at the next stage.
        dearest_later = np.maximum.accumulate(model.holding[::-1])[::-1][1:]
        passed_on = (model.penalty[:-1] == 0) & (model.holding[:-1] >= dearest_later) & chain.free[1:]
        self.pinned = ~chain.free | np.append(passed_on, False)
        """The stages that keep their shortest leadtime."""
        self.dates: list[Nodes] = [np.zeros(1, dtype=np.intp)]
        """For each stage's start, and for the delivery."""
        for stage in reversed(range(len(chain))):
            later = self.dates[0] + chain.lowest[stage]
            if not self.pinned[stage] and later.size:
                later = np.arange(later[0], chain.most - chain.lowest[:stage].sum() + 1, chain.stride)
            self.dates.insert(0, later[np.maximum.accumulate(self.fitting[stage][later] >= needed)])

    def date_costs(self, stage: int) -> Array:
        """What each date at the end of `stage` adds in penalties, beyond the latest."""
        dates, gains = self.dates[stage + 1], self.chain.cost.gains
        return (gains[stage] - gains[stage + 1]) * (dates - dates[0])


def after_holding(taken: Array, values: Array, dates: Nodes) -> Array:
    """[row, function, date]: the mean of each function of the time left, once batches are held until the date."""
    most, first, last = taken.shape[1] - 1, int(dates[0]), int(dates[-1])
    left = taken[:, ::-1]
    certain = (
        left[:, :first] @ values[:, :first].T + taken[:, : most - first + 1].sum(axis=1)[:, None] * values[:, first]
    )
    more_left = taken[:, : most - first].cumsum(axis=1)[:, ::-1][:, : last - first]
    means = np.empty((len(taken), len(values), last - first + 1))
    means[:, :, 0] = certain
    np.multiply(more_left[:, np.newaxis], values[:, first + 1 : last + 1] - values[:, first:last], out=means[:, :, 1:])
    return means.cumsum(axis=2)[:, :, :: int(dates[1] - first) if last > first else 1]


class Bounds(ABC):
    """They count the waits and the `date_costs` to come, less the reward, plus the reward for `needed`."""

    def __init__(self, choices: Choices, rewards: Array) -> None:
        self.choices, self.chain, self.rewards = choices, choices.chain, rewards
        self.left = np.arange(self.chain.most + 1, dtype=float)
        last, gains = len(self.chain) - 1, self.chain.cost.gains
        self.constant = self.chain.constant + sum(
            (gains[i] - gains[i + 1]) * choices.dates[i + 1][0] for i in range(last)
        )
        """What they leave out of the cost."""
        waits = self.chain.through(self.chain.cost.masses[last], last, self.chain.cost.weights[last] * self.left)
        self.at_start = self._work_back(waits - np.outer(rewards, choices.fitting[last]))
        """[reward, date]: the bound for each start date of the first stage."""
        self.at_start += choices.needed * rewards[:, np.newaxis] - gains[0] * choices.dates[0]

    def beyond_the_end(self) -> float:
        """A bound for the plans longer than the chain. All they can gain is the batches that take longer than it."""
        if self.choices.pinned.all():
            return np.inf
        rising = self.at_start[:, -1] >= self.at_start[:, -2:][:, 0]
        bounds = self.at_start[:, -1] - self.rewards * (1 - self.choices.fitting[0][-1])
        return float(bounds[rising].max(initial=-np.inf)) + self.constant

    def after(self, stage: int, taken: Array, count: int) -> Array:
        """[row, date]: the best bound for batches that finish a stage as in `taken`, for its first `count` dates."""
        return (self._after(stage, taken, count) + self.choices.needed * self.rewards[:, np.newaxis]).max(axis=1)

    @abstractmethod
    def _work_back(self, values: Array) -> Array: ...

    @abstractmethod
    def _after(self, stage: int, taken: Array, count: int) -> Array: ...


class HoldingBounds(Bounds):
    """Each batch is held as long as suits it. That is quick, and tight if no penalty, floor or lock ties a date."""

    def _work_back(self, values: Array) -> Array:
        chain, self.values = self.chain, [values]
        for stage in reversed(range(len(chain) - 1)):
            if not self.choices.pinned[stage] or chain.lowest[stage]:
                waiting, dates = chain.cost.weights[stage] * self.left, self.choices.dates[stage + 1]
                held = np.full(values.shape, np.inf)
                held[:, dates] = values[:, dates] - waiting[dates]
                values = np.minimum(values, np.minimum.accumulate(held, axis=1) + waiting)
            values = chain.through(chain.cost.masses[stage], stage, values)
            self.values.insert(0, values)
        return values[:, self.choices.dates[0]]

    def _after(self, stage: int, taken: Array, count: int) -> Array:
        return after_holding(taken, self.values[stage + 1], self.choices.dates[stage + 1][:count])


class DatedBounds(Bounds):
    """Each date is chosen when the stage before it starts, and keeps to the floors and locks. That takes a table."""

    def _work_back(self, values: Array) -> Array:
        chain, choices = self.chain, self.choices
        self.tables: list[Array] = []
        """For each stage but the last, [reward, date, time left at its finish]."""
        table = values[:, np.newaxis]  # [reward, the stage's planned finish, time left at its start]
        for stage in reversed(range(len(chain))):
            dates, ends = choices.dates[stage], choices.dates[stage + 1]
            if not choices.pinned[stage]:
                table = np.minimum.accumulate(table, axis=1)
            ends_at = np.minimum((dates - chain.lowest[stage] - ends[0]) // chain.stride, len(ends) - 1)
            on_time = table[:, ends_at, dates]
            if not stage:
                break
            early = self.left - dates[:, np.newaxis]
            self.tables.insert(0, np.where(early < 0, table[:, ends_at], on_time[:, :, np.newaxis]))
            finishing = self.tables[0] + chain.cost.weights[stage - 1] * np.maximum(early, 0)
            table = chain.through(chain.cost.masses[stage - 1], stage - 1, finishing.reshape(-1, len(self.left)))
            table = table.reshape(finishing.shape) + choices.date_costs(stage - 1)[:, np.newaxis]
        return on_time

    def _after(self, stage: int, taken: Array, count: int) -> Array:
        table = self.tables[stage][:, :count].reshape(-1, len(self.left))
        return (np.ascontiguousarray(taken[:, ::-1]) @ table.T).reshape(len(taken), len(self.rewards), count)
