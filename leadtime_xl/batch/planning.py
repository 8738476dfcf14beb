"""Planning every routing in a table, from reading the files to the backtest."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from leadtime_xl.batch.history.account import Account
from leadtime_xl.batch.history.backtest import Replays, compare, replay, split
from leadtime_xl.batch.history.checks import check_history
from leadtime_xl.batch.history.matching import Key, Matching, grouping_headers
from leadtime_xl.batch.history.records import History, Reason, is_measured_from_dates, open_history
from leadtime_xl.batch.history.samples import Samples
from leadtime_xl.batch.options import UNITS, Options
from leadtime_xl.batch.plant_plan import PlantPlan
from leadtime_xl.batch.results import PROBLEM_KINDS, Problem, RoutingResult, counted
from leadtime_xl.batch.routings import RoutingRows, RoutingTable, open_routings
from leadtime_xl.batch.solving import Answer, Progress, solve_all
from leadtime_xl.batch.tables.entries import as_name
from leadtime_xl.batch.tables.headers import find_header, header_key, stated_unit
from leadtime_xl.batch.tables.table import Table
from leadtime_xl.batch.tasks import Job, conclude, prepare
from leadtime_xl.batch.workdays import Calendar
from leadtime_xl.files import UnusableError

_Path = str | os.PathLike[str]
_NEED_HISTORY = ("milestones", "durations", "group_by", "since", "until", "drop_outliers", "history_sheet")


class _Trial(NamedTuple):
    """A routing as it would have been planned on the earlier orders, and its later orders."""

    job: Job
    durations: np.ndarray
    periods: np.ndarray


def plan(
    routings: _Path,
    history: _Path | None = None,
    options: Options | None = None,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> PlantPlan:
    """Plan every routing in the table at `routings`.

    A routing that cannot be planned is reported in the result. UnusableError is raised only when a whole file
    or an option is unusable. The solves run on `executor`, or in this process if there is none, and
    `progress(done, total)` is called as they finish.
    """
    options = options or Options()
    table = open_routings(routings, options, history is not None)
    orders = None if history is None else open_history(history, options)
    _check_options(options, table, orders)
    from_dates = orders is not None and is_measured_from_dates(orders, options)
    calendar = Calendar(options, from_dates)
    routing_table = RoutingTable(table, options, calendar.period_seconds)
    past = None if orders is None else _Past(routing_table, orders, options, calendar)

    if past:
        jobs = [past.job(routing) for routing in past.routings]
    else:
        jobs = [prepare(routing, (), None, options.increment, True) for routing in routing_table.routings]
    trials = {index: trial for index, job in enumerate(jobs) if past and (trial := past.trial(job))}
    everything = [*jobs, *(trial.job for trial in trials.values())]
    solved = iter(solve_all((job.task for job in everything if job.task), executor, progress))
    answers = [next(solved) if job.task else Answer() for job in everything]

    replays = {
        index: replayed
        for (index, trial), answer in zip(trials.items(), answers[len(jobs) :], strict=True)
        if (replayed := _replay(trial, answer))
    }
    results: list[RoutingResult] = []
    problems: list[Problem] = []
    for index, (job, answer) in enumerate(zip(jobs, answers, strict=False)):
        results.append(conclude(job, answer, compare([replays[index]]) if index in replays else None, calendar))
        problems += _problems(job, answer, results[-1].failure)
        problems += past.problems(job) if past and job.task else ()
    problems += _notes([table] if orders is None else [table, orders], options)
    if past and past.split and (untested := sum(bool(result.plan) for result in results) - len(replays)) > 0:
        message = f"No backtest for {counted(untested, 'routing')}, for lack of earlier or complete later orders."
        problems.append(Problem("note", "", message))
    if replays and past and past.split and past.split.still_open:
        message = (
            f"The backtest cannot replay {counted(past.split.still_open, 'later order')} with a stage unfinished or "
            "past the cut-off. If those are the slow ones, it flatters both plans, and the shorter one most."
        )
        problems.append(Problem("note", "", message))
    return PlantPlan(
        routings=tuple(results),
        problems=tuple(sorted(problems, key=lambda problem: PROBLEM_KINDS.index(problem.kind))),
        unit=calendar.unit if from_dates or "due" in table.known else options.unit,
        history=past.account if past else None,
        backtest=compare(list(replays.values())) if replays else None,
        backtest_from=past.split.moment if past and past.split else None,
        _table=routing_table,
        _inputs=tuple(
            Path(file).absolute()
            for file in (routings, history, options.holidays)
            if isinstance(file, str | os.PathLike)
        ),
    )


class _Past:
    """The history, matched to the routings."""

    def __init__(self, table: RoutingTable, orders: Table, options: Options, calendar: Calendar) -> None:
        group_by = grouping_headers(table.table, orders, options)
        self._history = history = History(orders, options, calendar, group_by)
        self._options = options
        self._matching = Matching(table, history, group_by)
        self.routings = self._matching.routings
        usable = history.reason == Reason.NONE
        self._samples = Samples(history, usable, options)
        self.split = split(history, usable, options.backtest)
        self._halves = [Samples(history, half, options) for half in self.split[:2]] if self.split else []
        if options.drop_outliers:
            history.leave_out(self._samples.is_outlier, Reason.OUTLIER)
        self.account = Account(history, self._samples.is_outlier)

    def job(self, routing: RoutingRows) -> Job:
        return prepare(routing, self._keys(routing), self._samples, self._options.increment, True)

    def problems(self, job: Job) -> Iterator[Problem]:
        keys = self._keys(job.routing)
        return check_history(job.routing, keys, job.estimates, self._samples, self._history, self._options)

    def trial(self, job: Job) -> _Trial | None:
        if not (self.split and job.task):
            return None
        earlier, later = self._halves
        keys = self._keys(job.routing)
        # A stage that is given a fixed time need not be in the history.
        fixed = {
            index: stage.duration.mean
            for index, stage in enumerate(job.routing.stages)
            if stage.duration and not stage.duration.sd and not len(self._samples.records(keys[index]))
        }
        recorded = [key for index, key in enumerate(keys) if index not in fixed]
        if not recorded:
            return None
        orders, durations = later.by_order(recorded)
        if not len(orders):
            return None
        for index, time in fixed.items():
            durations = np.insert(durations, index, time, axis=0)
        return _Trial(
            prepare(job.routing, keys, earlier, self._options.increment, False), durations, self.split.periods[orders]
        )

    def _keys(self, routing: RoutingRows) -> Sequence[Key]:
        return [self._matching.key(routing, stage) for stage in routing.stages]


def _replay(trial: _Trial, answer: Answer) -> Replays | None:
    if not (trial.job.task and answer.plan):
        return None
    routing = trial.job.task.routing
    today = replay(routing, answer.current, trial.durations) if answer.current else None
    return Replays(replay(routing, answer.plan, trial.durations), today, trial.periods)


def _check_options(options: Options, routings: Table, history: Table | None) -> None:
    for name in _NEED_HISTORY:
        if history is None and getattr(options, name):
            raise UnusableError(f"--{name.replace('_', '-')} describes the history. Give --history too.")
    tables = [routings] if history is None else [routings, history]
    for column, header in options.columns.items():
        found = [as_name(table.known[column].header) for table in tables if column in table.known]
        if header and find_header(found, header) is None:
            raise tables[-1].lacks(header, f"Check the spelling in --column {column}=.")


def _problems(job: Job, answer: Answer, failure: str | None) -> Iterator[Problem]:
    routing = job.routing
    if failure:
        yield Problem("failed", routing.name, failure)
    elif answer.error:
        yield Problem("warning", routing.name, f"No implied penalties. {routing.sentence(answer.error)}")
    yield from (Problem("warning", routing.name, warning) for warning in routing.warnings)


def _notes(tables: Sequence[Table], options: Options) -> Iterator[Problem]:
    for table in tables:
        name = os.path.basename(table.label)
        headers = {column: as_name(found.header) for column, found in table.known.items()}
        renamed = [
            f'"{text}" as {column}' for column, text in headers.items() if header_key(text) != header_key(column)
        ]
        if renamed:
            yield Problem("note", "", f"{name}: Read {', '.join(renamed)}.")
        yield from (Problem("note", "", f"{name}: {note}") for note in table.notes)
        for header in headers.values():
            if (unit := stated_unit(header)) not in (None, options.unit):
                cure = f"If all are in {unit}, use --unit." if unit in UNITS else f"Restate it in {options.unit}."
                yield Problem("warning", "", f'{name}: "{header}" is read as {options.unit}. {cure}')
