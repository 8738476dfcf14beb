"""An export's rows as arrays, each tied to its place in a routing."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import numpy as np

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.history.clock import Clock

MANY = 0.1


def are_many(odd: int, rows: int) -> bool:
    """Whether so many odd rows are a fault of the export, and not slips. The rest are then in doubt too."""
    return odd > 1 and odd >= MANY * rows


@dataclass(frozen=True)
class Rows:
    """An entry for each row. Names are codes from 0, and dates are moments."""

    order: np.ndarray
    """-1 if it is not known."""
    stage: np.ndarray
    """-1 for an operation that no routing lists."""
    start: Array
    finish: Array
    spoiled: np.ndarray | None = None
    """Rows that show that the stage took place, but not how long it took; or, with no date, that it was cancelled."""
    duration: Array | None = None
    """If given, it is the stage's time, and the dates say only when that became known."""
    merged: bool = True
    """Whether the durations of one order's rows for a stage add up to one. Otherwise each stands alone."""
    closes: np.ndarray | None = None
    """Rows that mark the end of their order."""
    planned_start: Array | None = None
    group: np.ndarray | None = None
    route: np.ndarray | None = None
    """The routing that the row's order followed, or -1 if that is not known."""


class Route(NamedTuple):
    """A routing in the codes of the rows, with -1 for a stage or a group that they lack."""

    stages: Sequence[int]
    groups: Sequence[int] = ()
    successors: Sequence[int | None] | None = None
    """For an assembly, the index of the stage that each feeds."""
    clock: Clock | None = None
    """If it differs from the log's."""

    @property
    def feeds(self) -> Sequence[int | None]:
        return self.successors or [*range(1, len(self.stages)), None]


class Log:
    """The rows, sorted into series. A series is one stage of one group; a second visit to a stage is another."""

    def __init__(self, rows: Rows, routes: Sequence[Route], clock: Clock) -> None:
        self.rows = rows
        self.has_order = rows.order >= 0
        self.order = np.where(self.has_order, rows.order, rows.order.max(initial=0) + np.cumsum(~self.has_order))
        self.spoiled = np.zeros(len(self.order), bool) if rows.spoiled is None else rows.spoiled
        self.group = np.zeros(len(self.order), np.int64) if rows.group is None else rows.group
        self.start, self.finish = rows.start, rows.finish
        self.began = np.where(np.isnan(rows.start), rows.finish, rows.start)
        self.is_dated = 2 * np.isfinite(self.began).sum() >= len(self.began) or rows.duration is None
        if not self.is_dated:
            self.start = self.finish = self.began = self._places_in_the_file()
        self._number_series(routes)
        self._describe_series(routes, clock)

    @property
    def latest(self) -> float:
        return float(np.fmax.reduce(np.fmax(self.start, self.finish), initial=-np.inf))

    def periods(self, series: np.ndarray, start: Array, finish: Array) -> Array:
        """On each series' own clock."""
        periods = self.clocks[0].between(start, finish)
        for number, clock in enumerate(self.clocks[1:], 1):
            own = self.clock_of[series] == number
            periods[own] = clock.between(start[own], finish[own])
        return periods

    def _places_in_the_file(self) -> Array:
        """For want of dates: the share of its group's orders that come before each row's."""
        _, first_rows, orders = np.unique(self.order, return_index=True, return_inverse=True)
        ranked = np.lexsort((first_rows, self.group[first_rows]))
        _, starts, sizes = np.unique(self.group[first_rows][ranked], return_index=True, return_counts=True)
        places = np.empty(len(ranked))
        places[ranked] = (np.arange(len(ranked)) - np.repeat(starts, sizes) + 0.5) / np.repeat(sizes, sizes)
        return places[orders]

    def _number_series(self, routes: Sequence[Route]) -> None:
        rows = self.rows
        stages = np.int64(max(rows.stage.max(initial=0), *(max(route.stages) for route in routes)) + 2)
        groups = np.int64(self.group.max(initial=0) + 2)
        stage = rows.stage
        if rows.route is not None and rows.duration is None:
            listed = [number * stages + code for number, route in enumerate(routes) for code in route.stages]
            stage = np.where((rows.route < 0) | np.isin(rows.route * stages + stage, listed), stage, -1)
        visit = self._visit_numbers(stage, routes, stages)
        keys = (visit * stages + stage + 1) * groups + self.group + 1
        present = set(np.unique(keys[stage >= 0]).tolist())
        wanted = []
        for route in routes:
            for place, code in enumerate(route.stages):
                first = int((code + 1) * groups + (route.groups[place] if route.groups else 0) + 1)
                again = int(first + list(route.stages[:place]).count(code) * stages * groups)
                wanted.append(again if again in present else first)
        distinct = np.array(sorted({*present, *wanted}), np.int64)
        self.series = np.where(stage >= 0, np.searchsorted(distinct, keys), -1)
        self.stage_of = np.unique(distinct // groups, return_inverse=True)[1]
        """Equal for the series of one stage."""
        ends = np.cumsum([len(route.stages) for route in routes])
        self.route_series = [part.tolist() for part in np.split(np.searchsorted(distinct, wanted), ends[:-1])]

    def _visit_numbers(self, stage: np.ndarray, routes: Sequence[Route], stages: np.int64) -> np.ndarray:
        """How often each row's order had been through its stage before, as far as its routing lists it again."""
        most = np.zeros((len(routes) + 1, stages), np.int16)
        for number, route in enumerate(routes):
            np.add.at(most[number], [code for code in route.stages if code >= 0], 1)
        visit = np.zeros(len(stage), np.int64)
        most[-1] = most.max(axis=0)
        if most.max() < 2:
            return visit
        listed = np.flatnonzero(stage >= 0)
        in_time = listed[np.lexsort((self.began[listed], self.order[listed]))]
        key = self.order[in_time] * stages + stage[in_time]
        by_key = np.argsort(key, kind="stable")
        runs = np.cumsum((np.diff(key, prepend=-1) != 0)[by_key])
        visit[in_time[by_key]] = runs - runs[np.searchsorted(key[by_key], key[by_key])]
        return np.minimum(visit, (most[-1 if self.rows.route is None else self.rows.route, stage] - 1).clip(0))

    def _describe_series(self, routes: Sequence[Route], clock: Clock) -> None:
        places: dict[int, list[float]] = defaultdict(list)
        stage_places: dict[int, list[float]] = defaultdict(list)
        following: dict[int, set[int]] = defaultdict(set)
        clocks: dict[int, set[Clock]] = defaultdict(set)
        branches: dict[int, int] = {}
        self.branch_feeds = [-1]
        """A branch is stages in a line, between a part's start or a merge and the next merge. Lines are branch 0."""
        for route, series in zip(routes, self.route_series, strict=True):
            feeds = route.feeds
            steps, branch = self._branches(feeds) if route.successors else (range(1 - len(feeds), 1), [0] * len(feeds))
            for place, number in enumerate(series):
                share = steps[place] / len(series)
                places[number].append(share)
                stage_places[self.stage_of[number]].append(share)
                fed = feeds[place]
                following[number].add(-1 if fed is None or branch[fed] != branch[place] else series[fed])
                clocks[number].add(route.clock or clock)
                if branch[place]:
                    branches.setdefault(self.stage_of[number], branch[place])
                    branches.setdefault(-1 - number, branch[place])
        numbers = range(len(self.stage_of))
        usual_places = {stage: fmean(shares) for stage, shares in stage_places.items()}
        self.step_of = np.array(
            [fmean(places[n]) if n in places else usual_places.get(self.stage_of[n], 0.0) for n in numbers]
        )
        self.next_of = np.array([min(following[n]) if len(following[n]) == 1 else -1 for n in numbers])
        self.branch_of = np.array(
            [branches.get(-1 - n, 0) if n in places else branches.get(self.stage_of[n], 0) for n in numbers]
        )
        self.clocks = list(dict.fromkeys([clock, *(route.clock or clock for route in routes)]))
        self.clock_of = np.array([self.clocks.index(clocks[n].pop()) if len(clocks[n]) == 1 else 0 for n in numbers])

    def _branches(self, feeds: Sequence[int | None]) -> tuple[list[int], list[int]]:
        """Each stage's step, counting back from 0 at the customer, and its branch."""
        feeders = defaultdict(list)
        for place, fed in enumerate(feeds):
            feeders[fed].append(place)
        steps, branch, waiting = [0] * len(feeds), [0] * len(feeds), list(feeders[None])
        while waiting:
            fed = waiting.pop()
            for place in feeders[fed]:
                steps[place], branch[place] = steps[fed] - 1, branch[fed]
                if len(feeders[fed]) > 1:
                    branch[place] = len(self.branch_feeds)
                    self.branch_feeds.append(branch[fed])
            waiting += feeders[fed]
        return steps, branch
