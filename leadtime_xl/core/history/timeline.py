"""Each order's timeline, and the time that each of its stages took on it.

A stage runs from when the order was ready for it until its last finish. The order is ready for its first stage at its
first start, and for any other when all the stages before it have finished. So the queue counts, as do operations that
are not listed, and time that two stages share is counted once.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.history.log import Log

USUALLY = 0.9
"""If this share of orders went on to the next stage, one that has no row for it yet is waiting for it."""


@dataclass(frozen=True)
class Visits:
    """An entry for each stage of each order, in the order of its timeline."""

    order: np.ndarray
    series: np.ndarray
    row: np.ndarray
    """One of its rows or, for a stage that an order is only waiting for, one of the stage before."""
    ready: Array
    finish: Array
    """NaN while it is open."""
    duration: Array
    """In periods: the time so far if it is open, and NaN if it is not known."""
    open: np.ndarray
    waited: Array
    """The periods spent waiting for a planned start, which are not in `duration`."""

    def where(self, chosen: np.ndarray) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))


class Timeline:
    """What was known at the moment `as_of`. Nothing here depends on a later date."""

    def __init__(self, log: Log, as_of: float) -> None:
        self._log, self.as_of = log, as_of
        is_latest = as_of >= log.latest
        self._rows = rows = np.flatnonzero((log.began <= as_of) | (np.isnan(log.began) & is_latest))
        self._start = np.where(log.spoiled, np.nan, log.start)
        self._finish = np.where(log.spoiled | (log.finish > as_of), np.nan, log.finish)
        self._listed = rows[log.series[rows] >= 0]
        self.visit_of = np.full(len(log.order), -1)
        """For each row, an index into the visits."""
        self.stopped = np.zeros(len(log.stage_of), int)
        """For each series, the orders that should have come to it long ago and have no row for it."""
        self.untimed = np.zeros(len(log.stage_of), bool)
        """The series whose only time stamp is their orders' first, so that they seem to take no time."""
        if log.rows.duration is not None:
            self.visits = self._as_given(log.rows.duration)
        else:
            self.visits = self._with_waiting_orders(self._as_they_flowed())
        del self._rows, self._listed, self._start, self._finish  # They are large, and have done their work.

    def _as_given(self, duration: Array) -> Visits:
        log, rows = self._log, self._listed
        start, finish = log.began[rows], self._finish[rows]
        unfinished = np.isnan(duration[rows]) | (log.finish[rows] > self.as_of)
        is_open = unfinished & ~log.spoiled[rows] & np.isfinite(start) & log.is_dated
        # A stage that was never booked is not open once its order has gone on.
        last_start = np.full(log.order.max(initial=0) + 1, -np.inf)
        np.fmax.at(last_start, log.order[rows], start)
        is_open &= start >= last_start[log.order[rows]]
        so_far = log.periods(log.series[rows], start, np.full(len(rows), self.as_of))
        taken = np.where(is_open, so_far, np.where(unfinished | log.spoiled[rows], np.nan, duration[rows]))
        keys = log.order[rows].astype(np.int64) * len(log.stage_of) + log.series[rows] if log.rows.merged else rows
        _, firsts, self.visit_of[rows] = np.unique(keys, return_index=True, return_inverse=True)
        visit, count = self.visit_of[rows], len(firsts)
        ready, end = np.full((2, count), np.nan)
        np.fmin.at(ready, visit, start)
        np.fmax.at(end, visit, finish)
        is_open, row = np.bincount(visit, is_open, count) > 0, rows[firsts]
        taken = np.where(np.bincount(visit, taken >= 0, count), np.bincount(visit, np.nan_to_num(taken), count), np.nan)
        end[is_open] = np.nan
        return Visits(log.order[row], log.series[row], row, ready, end, taken, is_open, np.zeros(count))

    def _by_step(self) -> tuple[np.ndarray, np.ndarray]:
        """The listed rows in the routing's order, and each one's chain: its order, or that order's branch."""
        log = self._log
        series = log.series[self._listed]
        chains = log.order[self._listed].astype(np.int64) * len(log.branch_feeds) + log.branch_of[series]
        steps = np.argsort(np.argsort(log.step_of, kind="stable"))
        by_step = np.argsort(chains * len(steps) + steps[series], kind="stable")
        return self._listed[by_step], chains[by_step]

    def _gathered(self) -> list[np.ndarray]:
        """The rows of each order and stage as one visit, in the order in which they flowed."""
        log, (rows, chains) = self._log, self._by_step()
        is_first = _changes(chains) | _changes(log.stage_of[log.series[rows]])
        firsts = np.flatnonzero(is_first)

        def latest(moments: Array) -> Array:
            return np.fmax.reduceat(moments, firsts) if len(firsts) else moments

        starts, finishes = self._start[rows], self._finish[rows]
        start, finish = -latest(-starts), latest(finishes)
        began = np.fmin(start, -latest(-finishes))
        # A start that no finish has followed. With one stamp to a row, a finish at the same moment closes it.
        closed = latest(np.where(np.isnan(finishes), np.nan, np.where(np.isnan(starts), finishes + 0.5, starts)))
        pending = np.isnan(finish) | (latest(np.where(np.isnan(finishes), starts, np.nan)) >= closed)
        # Of a visit with only spoiled rows: 1 if they have a date, and 0 if they just say that it will not take place.
        spoiled = np.where(
            np.isnan(began), latest(np.where(log.spoiled[rows], np.isfinite(log.began[rows]), np.nan)), np.nan
        )

        flow = _in_flow_order(chains[firsts], began, np.where(pending, np.nan, finish))
        self.visit_of[rows] = np.argsort(flow)[np.cumsum(is_first) - 1]
        return [each[flow] for each in (rows[firsts], chains[firsts], start, finish, began, pending, spoiled)]

    def _as_they_flowed(self) -> Visits:
        log, (row, chain, start, finish, began, pending, spoiled) = self._log, self._gathered()
        # Once the order has gone on, a stage without a finish was skipped or never booked. It is not open.
        gone_on = _later(chain, np.where(pending, np.nan, 0.0)) == 0
        passed = gone_on | (_later(chain, began) > np.nan_to_num(began, nan=-np.inf))
        is_open = pending & ~passed & np.isnan(spoiled)
        is_open &= ~(_earlier(chain, np.where(is_open | ((spoiled >= 0) & ~passed), 0.0, np.nan)) == 0)
        finish = np.where(is_open, np.nan, finish)
        broken = np.isnan(finish) & ~is_open & ((spoiled == 1) | np.isfinite(start))

        ready = self._ready(log.order[row], chain, start, finish, broken, is_open)
        if np.isnan(self._start[self._rows]).all():
            self._note_untimed(log.series[row], ready, finish)
        ready = np.where(self.untimed[log.series[row]], began, ready)
        end = np.maximum(np.where(is_open, self.as_of, finish), ready)
        waited = self._planned_waits(log.series[row], ready, np.fmin(start, end))
        duration = np.maximum(log.periods(log.series[row], ready, end) - waited, 0)
        return Visits(
            log.order[row], log.series[row], row, ready, np.where(is_open, np.nan, end), duration, is_open, waited
        )

    def _ready(
        self, order: np.ndarray, chain: np.ndarray, start: Array, finish: Array, broken: np.ndarray, is_open: np.ndarray
    ) -> Array:
        """After a stage whose finish is not known, a stage can count only from its own start."""
        log, rows = self._log, self._rows
        first_start, first_other = np.full((2, log.order.max(initial=0) + 1), np.nan)
        np.fmin.at(first_start, log.order[rows], self._start[rows])
        others = rows[(log.series[rows] < 0) & ~log.spoiled[rows]]
        np.fmin.at(first_other, log.order[others], log.began[others])
        opening = np.where(first_other[order] <= finish, first_other[order], np.nan)
        opening = np.where(np.isnan(start), opening, np.fmin(first_start, first_other)[order])
        before = _earlier(chain, finish)
        if len(log.branch_feeds) > 1:  # The parts of an assembly start apart.
            opening = np.where(np.isin(order, order[chain % len(log.branch_feeds) > 0]), start, opening)
            last_part = self._last_part(chain, np.where(is_open | broken, np.inf, finish))
            before = np.fmax(
                before, np.where(last_part == np.inf, np.where(np.isnan(before), start, np.nan), last_part)
            )
        places = np.arange(len(chain), dtype=float)
        last_broken, last_done = (
            np.nan_to_num(_earlier(chain, np.where(kind, places, np.nan)), nan=-1)
            for kind in (broken, np.isfinite(finish))
        )
        own = np.maximum(start, np.nan_to_num(before, nan=-np.inf))
        return np.where(last_broken > last_done, own, np.where(np.isnan(before), opening, before))

    def _last_part(self, chain: np.ndarray, finish: Array) -> Array:
        """For each visit, when the last of the branches that feed its own had finished."""
        feeds = np.array(self._log.branch_feeds)
        branch = chain % len(feeds)
        chains, places = np.unique(chain, return_inverse=True)
        fed = chain - branch + feeds[branch]
        target = np.searchsorted(chains, fed).clip(max=len(chains) - 1)
        found = (feeds[branch] >= 0) & (chains[target] == fed)
        last = np.full(len(chains), np.nan)
        np.fmax.at(last, target[found], finish[found])
        return last[places]

    def _note_untimed(self, series: np.ndarray, ready: Array, finish: Array) -> None:
        done = np.isfinite(finish)
        timed = np.bincount(series[done], np.isfinite(ready[done]), len(self.untimed))
        self.untimed = (timed == 0) & (np.bincount(series[done], minlength=len(timed)) > 0)

    def _planned_waits(self, series: np.ndarray, ready: Array, start: Array) -> Array:
        """From when the order was last worked on, until the stage's planned start or its real one."""
        log = self._log
        if log.rows.planned_start is None:
            return np.zeros(len(ready))
        rows = self._rows[np.lexsort((log.began[self._rows], log.order[self._rows]))]
        others_done = _earlier(log.order[rows], np.where(log.series[rows] < 0, self._finish[rows], np.nan))
        visits = self.visit_of[rows]
        planned, idle = np.full((2, len(ready) + 1), np.nan)
        np.fmin.at(planned, visits, log.rows.planned_start[rows])
        np.fmin.at(idle, visits, np.nan_to_num(others_done, nan=-np.inf))
        waits = log.periods(series, np.fmax(ready, idle[:-1]), np.minimum(planned[:-1], start))
        return np.nan_to_num(waits).clip(0)

    def _with_waiting_orders(self, visits: Visits) -> Visits:
        """An order with no row for its next stage is in that stage's queue, unless it has been there too long."""
        log, count = self._log, len(self._log.stage_of)
        following = log.next_of[visits.series]
        done = np.isfinite(visits.duration) & ~visits.open
        longest = np.zeros(count)
        np.maximum.at(longest, visits.series[done], visits.duration[done])
        could_wait = done & (following >= 0) & log.has_order[visits.row]
        if log.rows.closes is not None:
            could_wait &= ~np.isin(visits.order, log.order[self._rows[log.rows.closes[self._rows]]])
        is_last = np.append(visits.order[1:] != visits.order[:-1], True)[: len(done)]
        chosen, series = visits.where(could_wait), following[could_wait]
        age = log.periods(series, chosen.finish, np.full(len(series), self.as_of))
        keys = np.sort(visits.order.astype(np.int64) * count + visits.series)
        wanted = chosen.order.astype(np.int64) * count + series
        lacks_it = keys[np.searchsorted(keys, wanted).clip(max=len(keys) - 1)] != wanted
        ended = lacks_it & (is_last | (log.branch_of[visits.series] > 0))[could_wait]
        long_ago = age > longest[series]
        self.stopped = np.bincount(series[ended & long_ago], minlength=count) * (longest > 0)
        goes_on = self.stopped <= (1 - USUALLY) * np.bincount(series[long_ago], minlength=count)
        waits = ended & ~long_ago & goes_on[series]
        none = np.full(waits.sum(), np.nan)
        waiting = Visits(
            chosen.order[waits], series[waits], chosen.row[waits], chosen.finish[waits], none, age[waits],
            np.ones(len(none), bool), np.zeros(len(none)),
        )  # fmt: skip
        return Visits(*(np.append(getattr(visits, f.name), getattr(waiting, f.name)) for f in fields(Visits)))


def _changes(codes: np.ndarray) -> np.ndarray:
    return np.diff(codes, prepend=-1) != 0


def _earlier(chain: np.ndarray, values: Array) -> Array:
    """For each entry, the largest of the values before it in its chain, or NaN. Chains must be contiguous."""
    largest = np.where(_changes(chain), np.nan, np.roll(values, 1))
    reach = 1
    while reach < len(chain) and (same := chain[reach:] == chain[:-reach]).any():
        largest[reach:] = np.fmax(largest[reach:], np.where(same, largest[:-reach], np.nan))
        reach *= 2
    return largest


def _later(chain: np.ndarray, values: Array) -> Array:
    return _earlier(chain[::-1], values[::-1])[::-1]


def _in_flow_order(chain: np.ndarray, began: Array, finish: Array) -> np.ndarray:
    """The routing's order, except that a stage which was over before another began goes before it."""
    if not (finish < _earlier(chain, began)).any():
        return np.arange(len(chain))
    over = np.nan_to_num(finish, nan=np.inf)
    lag = 1
    while lag < len(chain) and (same := chain[lag:] == chain[:-lag]).any():
        follows = same & ~(finish[lag:] < began[:-lag]) & (np.isfinite(finish[:-lag]) | np.isnan(finish[lag:]))
        over[lag:] = np.where(follows, np.maximum(over[lag:], over[:-lag]), over[lag:])
        lag += 1
    # A stage with no finish keeps its place before those that began after it.
    over = np.where(np.isnan(finish), np.fmin(-_later(chain, np.where(np.isnan(finish), np.nan, -over)), np.inf), over)
    return np.lexsort((over, chain))
