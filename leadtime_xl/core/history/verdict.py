"""What replayed orders say of a plan beside its rivals, and whether that is more than chance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.history.assurance import CONFIDENCE
from leadtime_xl.core.history.clock import DAY
from leadtime_xl.core.history.orders import ROUNDING

FEWEST_BLOCKS, MOST_BLOCKS = 5, 20
NOTABLE_MISS = 0.025
"""An on-time rate that is this close to its forecast has not missed it, however many orders there are."""
OURS, MEAN, MEAN_PLUS_SD, TODAY = range(4)


class Replays(NamedTuple):
    """A column for each order that was replayed, and a row for each of OURS, MEAN, MEAN_PLUS_SD and perhaps TODAY."""

    began: Array
    replanned: Array
    cost: Array
    on_time: Array
    forecast_cost: Array
    forecast_on_time: Array
    variance: Array
    """Of the saving over each plan, by the model."""


@dataclass(frozen=True)
class Replay:
    """What a plan would have done on the later orders, for each batch, and what the model foretold."""

    cost: float
    on_time: float
    forecast_cost: float
    forecast_on_time: float
    """NaN for the ERP's rules, which foretell nothing."""


class Period(NamedTuple):
    """The orders that began between one replanning and the next."""

    replanned: float
    orders: int
    forecast: float
    on_time: float


@dataclass(frozen=True)
class Backtest:
    orders: int
    recommended: Replay
    current: Replay | None
    margin: float | None
    """Half the width of the 95% confidence interval of the saving. None if there are too few orders."""
    mean: Replay = field(compare=False)
    mean_plus_sd: Replay = field(compare=False)
    against_rules: str
    """The verdict against allowing each stage its mean, or its mean plus one standard deviation."""
    missed: bool
    """Whether the on-time rate is further from its forecast than chance explains."""
    periods: tuple[Period, ...]

    @property
    def saving(self) -> float | None:
        return self.current.cost - self.recommended.cost if self.current else None

    @property
    def verdict(self) -> str:
        """Against today's plan if there is one, and otherwise against the usual rules."""
        if self.saving is None:
            return self.against_rules
        return _verdict([self.saving], [self.margin], self.recommended.cost, "today")


def joined(parts: Sequence[Replays]) -> Replays:
    plans = min(len(part.cost) for part in parts)
    return Replays(
        *(
            np.hstack([each[:plans] if each.ndim > 1 else each for each in column])
            for column in zip(*parts, strict=True)
        )
    )


def compare(replays: Sequence[Replays]) -> Backtest:
    """The backtest of one or more routings.

    If any have a plan today, only those count, so that all sides cover the same orders.
    """
    began, replanned, *figures, variance = joined([each for each in replays if len(each.cost) > TODAY] or replays)
    cost, on_time, _, forecast = figures
    means = [Replay(*row) for row in np.mean(figures, axis=2).T.tolist()]
    blocks = _blocks(began)
    savings = cost - cost[OURS]
    margins = [_margin(row, blocks, by_the_model) for row, by_the_model in zip(savings, variance, strict=True)]
    rules = slice(MEAN, MEAN_PLUS_SD + 1)
    surplus = on_time[OURS] - forecast[OURS]
    doubt = max(_margin(surplus, blocks, forecast[OURS] * (1 - forecast[OURS])) or math.inf, NOTABLE_MISS)
    periods = [
        Period(moment, int(own.sum()), float(forecast[OURS, own].mean()), float(on_time[OURS, own].mean()))
        for moment in np.unique(replanned).tolist()
        if (own := replanned == moment).any()
    ]
    return Backtest(
        orders=len(began),
        recommended=means[OURS],
        current=means[TODAY] if len(means) > TODAY else None,
        margin=margins[TODAY] if len(means) > TODAY else None,
        mean=means[MEAN],
        mean_plus_sd=means[MEAN_PLUS_SD],
        against_rules=_verdict(savings[rules].mean(axis=1), margins[rules], means[OURS].cost, "the usual rules"),
        missed=bool(abs(surplus.mean()) > doubt),
        periods=tuple(periods),
    )


def _verdict(savings: Sequence[float], margins: Sequence[float | None], cost: float, rival: str) -> str:
    """Better means clearly cheaper than every rival, and worse clearly dearer than any."""
    if None in margins:
        return "too few orders to tell"
    clear = np.array(margins) + ROUNDING * cost
    if (np.array(savings) > clear).all():
        return f"better than {rival}"
    return f"worse than {rival}" if (np.array(savings) < -clear).any() else "no clear difference"


def _blocks(began: Array) -> np.ndarray:
    """Of successive starting days, or without dates of successive orders."""
    distinct, places = np.unique(began // DAY if began.max() > 1 else began, return_inverse=True)
    return places * min(len(distinct), MOST_BLOCKS) // len(distinct)


def _margin(values: Array, blocks: np.ndarray, variances: Array) -> float | None:
    """Of their mean, by the method of batch means.

    The lines of one shipment share their luck, and so do the orders of one bad month. They are not independent.
    And a late order is rare and dear: blocks that happen to have none agree too well, so the model's `variances` set
    a floor.
    """
    totals = np.bincount(blocks, values - values.mean())
    if (count := len(totals)) < FEWEST_BLOCKS:
        return None
    error = math.sqrt(max(totals @ totals * count / (count - 1), variances.sum())) / len(values)
    return float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * error)
