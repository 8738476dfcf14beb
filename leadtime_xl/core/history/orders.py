"""A routing's past orders, whole, and what a plan would have made of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.history.knowledge import Knowledge
from leadtime_xl.core.routing import Routing

ROUNDING = 1e-9


class Orders(NamedTuple):
    """Those that went through every stage, or are open and have been through the earlier ones."""

    began: Array
    durations: Array
    """A row for each stage. An open order has its time so far, and 0 for the stages to come."""
    open: np.ndarray
    span: Array
    """From first start to last finish or to now, less any waits for a planned date."""
    age: Array
    """The periods since it began. Infinite without dates."""

    def where(self, chosen: np.ndarray) -> "Orders":
        return Orders(*(column[..., chosen] for column in self))


def orders_of(known: Knowledge, series: Sequence[int], routing: Routing) -> Orders:
    """A stage that is given a fixed time need not be in the history."""
    visits, log = known.visits, known.log
    chosen = [known.visits_of(number) for number in series]
    chosen = [each[log.has_order[visits.row[each]]] for each in chosen]
    fixed = [not len(each) and not stage.duration.sd for each, stage in zip(chosen, routing.stages, strict=True)]
    everyone = np.concatenate(chosen)
    names, column = np.unique(visits.order[everyone], return_inverse=True)
    shape = len(series), len(names)
    cell = np.repeat(np.arange(len(series)), [len(each) for each in chosen]) * len(names) + column
    taken = np.where(known.usable[everyone], visits.duration[everyone], np.nan)
    is_known, durations, is_open, waited = (
        np.bincount(cell, values, shape[0] * shape[1]).astype(float).reshape(shape)
        for values in (np.isfinite(taken), np.nan_to_num(taken), visits.open[everyone], visits.waited[everyone])
    )
    held_up = np.zeros(shape, bool)
    for place in routing.order:
        if (fed := routing.successors[place]) is not None:
            held_up[fed] |= held_up[place] | (is_open[place] > 0)
        if fixed[place]:
            durations[place], is_known[place] = routing.stages[place].duration.mean, 1
    began, ended = np.full((2, len(names)), np.nan)
    np.fmin.at(began, column, visits.ready[everyone])
    np.fmax.at(ended, column, np.where(visits.open[everyone], known.timeline.as_of, visits.finish[everyone]))
    span, age = longest_path(routing, durations), np.full(len(names), np.inf)
    if log.is_dated:
        clock = log.clocks[log.clock_of[series[routing.final]]]
        span = np.fmax(span * log.rows.merged, clock.between(began, ended) - waited.sum(axis=0))
        age = clock.between(began, np.full(len(names), known.timeline.as_of)) - waited.sum(axis=0)
    orders = Orders(began, durations, is_open.sum(axis=0) > 0, span, age)
    return orders.where((is_known + held_up).min(axis=0) > 0)


def longest_path(routing: Routing, durations: Array) -> Array:
    finish = durations.copy()
    for place in routing.order:
        if (fed := routing.successors[place]) is not None:
            finish[fed] = np.maximum(finish[fed], finish[place] + durations[fed])
    return finish[routing.final]


def schedule(routing: Routing, planned: Sequence[float], durations: Array) -> tuple[Array, Array]:
    """When each stage starts and finishes, counted from the due date. None starts before its planned date."""
    start = np.zeros(durations.shape) - np.array(routing.offsets(planned))[:, None]
    for place in routing.order:
        if (fed := routing.successors[place]) is not None:
            start[fed] = np.maximum(start[fed], start[place] + durations[place])
    return start, start + durations


def replay(
    routing: Routing, planned: Sequence[float], durations: Array, customer_penalty: float
) -> tuple[Array, Array]:
    """Each order's cost, and whether it is on time."""
    start, finish = schedule(routing, planned, durations)
    offsets, cost = routing.offsets(planned), np.zeros(durations.shape[1])
    for place, (stage, fed) in enumerate(zip(routing.stages, routing.successors, strict=True)):
        late = np.maximum(finish[place] + (0 if fed is None else offsets[fed]), 0)
        wait = (late if fed is None else start[fed]) - finish[place]
        cost += stage.holding * wait + (customer_penalty if fed is None else stage.penalty) * late
    return cost, finish[routing.final] <= ROUNDING * max(offsets)
