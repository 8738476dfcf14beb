"""Planning every routing in a table, from reading the files to the backtest."""

import itertools
import os
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from pathlib import Path

from leadtime_xl.batch.bom.joining import Joining
from leadtime_xl.batch.history.account import Account
from leadtime_xl.batch.history.checks import Checks
from leadtime_xl.batch.history.columns import open_history
from leadtime_xl.batch.history.matching import grouping_headers
from leadtime_xl.batch.history.past import Past
from leadtime_xl.batch.history.records import History
from leadtime_xl.batch.history.review import Review
from leadtime_xl.batch.history.usual_stages import usual_routings
from leadtime_xl.batch.notes import check_options, columns_used, file_notes
from leadtime_xl.batch.options import Options
from leadtime_xl.batch.plant_plan import PlantPlan
from leadtime_xl.batch.results import PROBLEM_KINDS, Problem
from leadtime_xl.batch.routings.columns import open_routings
from leadtime_xl.batch.routings.table import RoutingTable
from leadtime_xl.batch.running.answers import answer
from leadtime_xl.batch.running.solving import Progress, Solvers
from leadtime_xl.batch.running.tasks import Task, conclude, prepare, take_answer
from leadtime_xl.batch.tables.table import Table
from leadtime_xl.batch.workdays import Calendar
from leadtime_xl.core.history.backtest import replanning_dates

_Path = str | os.PathLike[str]


def plan(
    routings: _Path | None = None,
    history: _Path | None = None,
    options: Options | None = None,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> PlantPlan:
    """Plan every routing in the table at `routings` or, without one, those that the history shows.

    A routing that cannot be planned is reported in the result. UnusableError is raised only when a whole file
    or an option is unusable. The solves run on `executor`, or in this process if there is none, and
    `progress(done, total)` is called as they finish.
    """
    options = options or Options()
    given = None if routings is None else open_routings(routings, options, history is not None)
    orders = None if history is None else open_history(history, options, given)
    check_options(options, given, orders)
    group_by = grouping_headers(given, orders, options) if orders else ()
    records = History(orders, options, group_by) if orders else None
    table = given or usual_routings(records, options.on_time)  # type: ignore[arg-type]
    calendar = _calendar(options, table, records)
    if calendar.working and options.unit in ("hours", "minutes") and not options.working_hours:
        table.notes.append("A working day counts all 24 hours. For shorter ones, give --working-hours 8 or the like.")
    routing_table = RoutingTable(table, options, calendar)
    past = Past(routing_table, records, group_by, options, calendar) if records else None
    listed = past.routings if past else routing_table.routings
    joining = Joining(options.bom, listed, options) if options.bom else None
    listed, solvers = joining.routings if joining else listed, Solvers(executor, progress)

    if past:
        checks, dates = Checks(past), replanning_dates(past.known, options.backtest)
        prepared: Iterable[Task] = (
            prepare(routing, options.increment, past.known, series, checks.fault(routing, series))
            for routing, series in zip(listed, past.log.route_series, strict=True)
        )
        solvers.rounds_to_come = len(dates)
    else:
        prepared = (prepare(routing, options.increment, None, (), None) for routing in listed)
    notes = joining.plan(prepared := list(prepared), executor) if joining else []
    solved, again = itertools.tee(_solved(prepared, solvers))
    review = Review(past, checks, solved, solvers) if past else None
    tasks = list(again)
    if review:
        notes += [Problem("note", "", note) for note in review.run_backtest(dates)]

    notes[:0] = file_notes([table, orders] if orders else [table])
    warnings = [note.message for note in notes if note.kind == "warning"]
    problems = [Problem("failed", task.routing.name, task.fault) for task in tasks if task.fault]
    problems += [Problem(doubt.kind, task.routing.name, doubt.message) for task in tasks for doubt in task.doubts]
    is_dated = "due" in table.known or calendar.working or (records and records.times.duration is None)
    files = (routings, history, options.holidays, options.bom)
    return PlantPlan(
        routings=tuple(conclude(task, past.known if past else None, warnings) for task in tasks),
        problems=tuple(sorted([*notes, *problems], key=lambda problem: PROBLEM_KINDS.index(problem.kind))),
        unit=calendar.unit if is_dated else options.unit,
        history=Account(past) if past else None,
        backtest=review.backtest if review else None,
        backtest_from=review.backtest_from if review else None,
        _columns_used=columns_used(orders, options, group_by) if orders else "",
        _assumes_costs=routing_table.assumes_costs or given is None,
        _has_no_table=given is None,
        _has_a_bill=joining is not None,
        _table=routing_table,
        _inputs=tuple(Path(file).absolute() for file in files if isinstance(file, str | os.PathLike)),
    )


def _calendar(options: Options, routings: Table, history: History | None) -> Calendar:
    """Unless an option says, days are working days where they only count back from a due date."""
    from_dates = history is not None and history.times.duration is None
    counts_back = "due" in routings.known and options.unit in ("days", "weeks") and not from_dates
    as_recorded = history is not None and history.times.in_working_days
    return Calendar.of(options, "weekend" in routings.known or counts_back or as_recorded)


def _solved(tasks: Iterable[Task], solvers: Solvers) -> Iterator[Task]:
    """One by one, so that other cores solve while this one prepares the tasks, and then checks them."""
    tasks, again = itertools.tee(tasks)
    answers = solvers.map(answer, (task.trial for task in tasks if task.trial and not task.is_joined))
    for task in again:
        if task.trial and not task.is_joined:
            take_answer(task, next(answers))
        yield task
