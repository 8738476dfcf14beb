"""Dividing the history into earlier and later orders, and replaying the later ones under a plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from leadtime_xl import Plan, Routing
from leadtime_xl.batch.history.records import History, Reason
from leadtime_xl.batch.tables.dates import DAY, as_datetime

_ROUNDING = 1e-9
_FEWEST_BLOCKS = 5
_MOST_BLOCKS = 20


class Split(NamedTuple):
    earlier: np.ndarray
    """A mask of the records to plan on."""
    later: np.ndarray
    moment: datetime | None
    """None if the history has no dates."""
    periods: np.ndarray
    """For each order, the day on which it began, or without dates its place in the file."""
    still_open: int
    """How many later orders had not finished when the history ends."""


class Replays(NamedTuple):
    """A routing's later orders, as `replay` gives them under each plan."""

    ours: np.ndarray
    today: np.ndarray | None
    periods: np.ndarray


@dataclass(frozen=True)
class Replay:
    """What a plan would have done on the later orders, for each batch, and what the model foretold."""

    cost: float
    on_time: float
    forecast_cost: float
    forecast_on_time: float


@dataclass(frozen=True)
class Backtest:
    orders: int
    recommended: Replay
    current: Replay | None
    margin: float | None
    """Half the width of the 95% confidence interval of the saving. None if there are too few orders."""

    @property
    def saving(self) -> float | None:
        return self.current.cost - self.recommended.cost if self.current else None

    @property
    def verdict(self) -> str:
        if self.saving is None:
            return "no current plan"
        if self.margin is None:
            return "too few orders to tell"
        if abs(self.saving) <= self.margin + _ROUNDING * self.recommended.cost:
            return "no clear difference"
        return "better than today" if self.saving > 0 else "worse than today"


def split(history: History, usable: np.ndarray, share: float) -> Split | None:
    """One division for the whole plant, since routings borrow from each other. None without orders."""
    records = np.flatnonzero(usable & (history.order >= 0))
    if not len(records) or not share:
        return None
    dated = records[~np.isnan(history.began[records])]
    if 2 * len(dated) < len(records):
        is_later = _last_in_their_groups(history, records, share)[history.order]
        places = np.arange(history.order.max() + 1)
        return Split(usable & (history.order >= 0) & ~is_later, usable & is_later, None, places, 0)
    began = _for_each_order(history, np.nan)
    np.fmin.at(began, history.order[dated], history.began[dated])
    starts = np.sort(began[~np.isnan(began)])
    moment = starts[min(round(len(starts) * (1 - share)), len(starts) - 1)]
    is_later = (began >= moment)[history.order]
    is_open = np.isin(history.reason, (Reason.UNFINISHED, Reason.OUTSIDE_THE_CUTOFF))
    still_open = len(np.unique(history.order[is_open & is_later]))
    # A stage still under way at that moment could not have been planned on.
    earlier = usable & ~is_later & (history.known_by < moment)
    return Split(earlier, usable & is_later, as_datetime(moment), began // DAY, still_open)


def _for_each_order(history: History, value: float) -> np.ndarray:
    """With a spare last entry, which the records without an order look up."""
    return np.full(history.order.max() + 2, value)


def _last_in_their_groups(history: History, records: np.ndarray, share: float) -> np.ndarray:
    """For each order, whether it is among the last of its group in the file."""
    records = records[np.argsort(records % len(history.table), kind="stable")]
    firsts = records[np.sort(np.unique(history.order[records], return_index=True)[1])]
    firsts = firsts[np.argsort(history.group[firsts], kind="stable")]
    _, starts, sizes = np.unique(history.group[firsts], return_index=True, return_counts=True)
    is_later = _for_each_order(history, False)
    first_later = np.repeat(starts + np.round(sizes * (1 - share)), sizes)
    is_later[history.order[firsts]] = np.arange(len(firsts)) >= first_later
    return is_later


def replay(routing: Routing, plan: Plan, durations: np.ndarray) -> np.ndarray:
    """A column for each order, with the four figures of `Replay`. `durations` has a row for each stage."""
    late = cost = np.zeros(durations.shape[1])
    for stage, planned, actual in zip(routing.stages, plan.planned, durations, strict=True):
        overrun = late + actual - planned
        late = np.maximum(overrun, 0)
        cost = cost + stage.holding * np.maximum(-overrun, 0) + stage.penalty * late
    on_time = late <= _ROUNDING * plan.total
    return np.array(np.broadcast_arrays(cost, on_time, plan.cost, plan.on_time))


def compare(replays: Sequence[Replays]) -> Backtest:
    """The backtest of one or more routings.

    If any have a plan today, only those count, so that both sides cover the same orders.
    """
    compared = [each for each in replays if each.today is not None]
    if not compared:
        ours = np.hstack([each.ours for each in replays])
        return Backtest(ours.shape[1], _mean(ours), None, None)
    ours, today, periods = map(np.hstack, zip(*compared, strict=True))
    return Backtest(len(periods), _mean(ours), _mean(today), _margin(today[0] - ours[0], periods))


def _mean(orders: np.ndarray) -> Replay:
    return Replay(*orders.mean(axis=1).tolist())


def _margin(savings: np.ndarray, periods: np.ndarray) -> float | None:
    """By the method of batch means, over blocks of successive periods.

    The lines of one shipment share their luck, and so do the orders of one bad month. They are not independent.
    """
    distinct, places = np.unique(periods, return_inverse=True)
    blocks = min(len(distinct), _MOST_BLOCKS)
    if blocks < _FEWEST_BLOCKS:
        return None
    totals = np.bincount(places * blocks // len(distinct), savings - savings.mean())
    error = math.sqrt(totals @ totals * blocks / (blocks - 1)) / len(savings)
    return float(stdtrit(blocks - 1, 0.975) * error)
