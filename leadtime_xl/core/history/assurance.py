"""How far a plan's on-time forecast can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import betaincinv

from leadtime_xl.core.durations.discrete import Discrete
from leadtime_xl.core.durations.laws import Array, Law
from leadtime_xl.core.history.knowledge import Knowledge
from leadtime_xl.core.history.orders import ROUNDING, Orders, orders_of, schedule
from leadtime_xl.core.history.study import Study
from leadtime_xl.core.plan import Plan
from leadtime_xl.core.routing import Routing, law_of

CONFIDENCE = 0.95
NOTABLE_SHARE = 0.05
"""Of the total leadtime. A doubt about less time than this is not worth a warning."""
_DRAWS = 2000  # They only share the uncertainty out among the stages, for which a rough figure will do.
_QUANTILES = 200


@dataclass(frozen=True)
class Assurance:
    low: float
    high: float
    """The range of the on-time forecast."""
    within: int
    orders: int
    """Of the past `orders`, `within` took no longer than the plan's total. An open one counts once it is past it."""
    undecided: int
    """The open orders that are not yet past it."""

    @property
    def contradicted(self) -> bool:
        """Whether clearly fewer past orders fitted than even the low end of the forecast."""
        return bool(self.orders) and proportion_range(self.within / self.orders, self.orders)[1] < self.low


def assure(known: Knowledge, study: Study, plan: Plan, orders: Orders | None = None) -> Assurance:
    """`orders` are the study's, if they are at hand."""
    routing, estimates = study.routing(known)
    orders = orders or orders_of(known, study.series, routing)
    within = orders.span <= plan.total * (1 + ROUNDING)
    counts = [estimate.effective if estimate else np.inf for estimate in estimates]
    low, high = on_time_range(routing, plan, counts) if min(counts) < np.inf else (plan.on_time, plan.on_time)
    undecided = int((within & orders.open).sum())
    return Assurance(low, high, int(within.sum()) - undecided, len(within) - undecided, undecided)


def proportion_range(share: float, count: float) -> tuple[float, float]:
    """Jeffreys' interval, with Clopper and Pearson's upper end, which reaches 1 when no miss need have been seen."""
    hits, misses, tail = share * count, (1 - share) * count, (1 - CONFIDENCE) / 2
    low, high = betaincinv(hits + 0.5, misses + 0.5, tail), betaincinv(hits + 1, max(misses, 1e-9), 1 - tail)
    return min(float(low), share), max(float(high), share)


def on_time_range(routing: Routing, plan: Plan, counts: Sequence[float]) -> tuple[float, float]:
    """Where the plan's true on-time rate lies, if things go on as they are and each stage rests on its count.

    A stage adds the variance that its duration gives to the chance of being on time, over its count (the delta
    method). The range is that of a proportion with the same variance. A duration that was given has an infinite count.
    """
    values, durations = made_up_orders(routing, _DRAWS)
    start, _ = schedule(routing, plan.planned, durations)
    to_come, offsets = (np.array(routing.offsets(times)) for times in (durations.copy(), plan.planned))
    misses = (to_come > offsets[:, None] + ROUNDING * plan.total).astype(int)
    for place in routing.order:  # Each stage's misses become those of all paths through it.
        if (fed := routing.successors[place]) is not None:
            misses[fed] += misses[place]
    room = np.where(misses == misses[routing.final], durations - start - to_come, -np.inf) + ROUNDING * plan.total
    on_time = [1 - np.searchsorted(np.sort(row), own) / _DRAWS for row, own in zip(room, values, strict=True)]
    variance = float(np.var(on_time, axis=1) @ (1 / np.maximum(counts, 0.5)))
    share = float(np.mean(misses[routing.final] == 0))
    count = share * (1 - share) / variance if variance > 1e-12 else min(counts)
    return proportion_range(plan.on_time, min(count, 4 * min(counts), 1e9))


def made_up_orders(routing: Routing, count: int) -> tuple[Array, Array]:
    """Evenly spaced quantiles of each stage's duration, and orders drawn from them."""
    chances = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    values = np.array([_quantiles(law_of(stage.duration), chances) for stage in routing.stages])
    return values, np.take_along_axis(values, _draws(len(values), count), axis=1)


def _quantiles(law: Law, chances: Array) -> Array:
    if isinstance(law, Discrete):
        return law.values[np.searchsorted(np.cumsum(law.masses)[:-1], chances)]
    return np.array([law.quantile(chance) for chance in chances])


@lru_cache(maxsize=8)
def _draws(stages: int, count: int) -> np.ndarray:
    """A Latin hypercube of indices, the same on every run."""
    return np.random.default_rng(0).permuted(np.tile(np.arange(count) % _QUANTILES, (stages, 1)), axis=1)
