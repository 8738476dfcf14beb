"""A routing table made from the orders themselves, for a first answer with no set-up."""

import numpy as np

from leadtime_xl.batch.history.matching import joined
from leadtime_xl.batch.history.reasons import Reason
from leadtime_xl.batch.history.records import END, START, History
from leadtime_xl.batch.routings.table import ASSUMED_COST
from leadtime_xl.batch.tables.entries import Cell
from leadtime_xl.batch.tables.table import Table, made_table
from leadtime_xl.core.names import name_key

USUAL_SHARE = 0.5
"""A stage is usual if this share of an item's orders go through it, and of those that go through the commoner ones."""


def usual_routings(history: History, on_time: float) -> Table:
    usable = (history.reason == Reason.NONE) & ~history.marks(START) & ~history.marks(END)
    records = np.flatnonzero(usable)
    records = records[np.argsort(history.group[records], kind="stable")]
    is_named = len(history.groups[0]) > 0
    routings = {
        joined(history.groups[history.group[own[0]]]): _stages_of(history, own)
        for own in np.split(records, np.flatnonzero(np.diff(history.group[records])) + 1)
        if len(own)
    }
    rows: list[list[Cell]] = [
        [
            *[name] * is_named,
            history.stage_names[stage],
            ASSUMED_COST,
            "" if stage == routings[name][-1] else ASSUMED_COST,
            "mean",
            on_time if stage == routings[name][-1] else "",
        ]
        for name in sorted(routings, key=name_key)
        for stage in routings[name]
    ]
    if not rows:
        raise history.table.refusal("it has no usable rows. Check its columns, and name them with --column.")
    headers = [*["routing"] * is_named, "stage", "holding", "penalty", "at_least", "on_time"]
    return made_table("the routings found in the history", headers, rows)


def _stages_of(history: History, records: np.ndarray) -> list[int]:
    """The usual ones, in the order in which they usually come."""
    stage, order, times = history.stage[records], history.order[records], history.times
    if history.is_wide or (order < 0).all():
        return list(dict.fromkeys(stage.tolist()))
    start, finish = times.start[records], times.finish[records]
    moment = np.nan_to_num(np.fmin(start, finish), nan=np.inf)
    ranked = np.lexsort((np.nan_to_num(finish, nan=np.inf), moment, order))
    ranked = ranked[order[ranked] >= 0]
    ranked = ranked[np.sort(np.unique(order[ranked] * (stage.max() + 1) + stage[ranked], return_index=True)[1])]
    _, firsts, orders, lengths = np.unique(order[ranked], return_index=True, return_inverse=True, return_counts=True)
    # Recent orders have not yet come to their last stages, so the older half has its say too.
    older = moment[ranked][firsts] <= np.sort(moment[ranked][firsts])[(len(firsts) - 1) // 2]
    stages, steps = stage[ranked], np.arange(len(ranked)) - firsts[orders]
    counts = np.bincount(stages)

    def shares(among: np.ndarray) -> np.ndarray:
        return np.max([np.bincount(stages, some[orders]) / max(some.sum(), 1) for some in (among, among & older)], 0)

    # Two ways to end, such as accepted and declined, may each be common. No order takes both.
    followers = np.ones(len(firsts), bool)
    overall, usual = shares(followers), list[int]()
    for code in np.argsort(-overall, kind="stable")[: max((overall >= USUAL_SHARE).sum(), 1)].tolist():
        if not usual or shares(followers)[code] >= USUAL_SHARE:
            usual.append(code)
            followers &= np.bincount(orders, stages == code) > 0
    if np.isnan(start).all() and times.duration is None:  # An order's first stamp only starts its clock.
        openings = np.bincount(stages, steps == 0)
        usual = [code for code in usual if openings[code] <= USUAL_SHARE * counts[code]] or usual
    places = np.bincount(stages, (steps + 0.5) / lengths[orders]) / np.maximum(counts, 1)
    return sorted(usual, key=lambda code: (places[code], code))
