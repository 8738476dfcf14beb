"""Holding the plans up against the orders: the checks, the forecast's range and the backtest."""

import contextlib
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import partial

import numpy as np

from leadtime_xl import LeadtimeError
from leadtime_xl.batch.history.checks import Checks
from leadtime_xl.batch.history.past import Past
from leadtime_xl.batch.routings.rows import Doubt
from leadtime_xl.batch.running.answers import plans
from leadtime_xl.batch.running.solving import Solvers
from leadtime_xl.batch.running.tasks import Task
from leadtime_xl.batch.tables.dates import as_datetime
from leadtime_xl.batch.tables.entries import as_name
from leadtime_xl.core.history import backtest
from leadtime_xl.core.history.assurance import NOTABLE_SHARE, assure
from leadtime_xl.core.history.knowledge import counted
from leadtime_xl.core.history.log import MANY
from leadtime_xl.core.history.orders import orders_of
from leadtime_xl.core.history.verdict import Backtest, compare


class Review:
    """Fills in the tasks that have a plan. What concerns no one routing goes into the history's notes and warnings."""

    def __init__(self, past: Past, checks: Checks, tasks: Iterable[Task], solvers: Solvers) -> None:
        self._past, self._known, self._solvers = past, past.known, solvers
        self._tasks = list[Task]()
        self.backtest: Backtest | None = None
        self.backtest_from: datetime | None = None
        self._began: list[np.ndarray] = []
        for task in tasks:
            if task.answer.plan:
                self._tasks.append(task)
                self._check(task, checks)
        if past.known.method.adaptive:
            self._weigh_long_open_orders()
        self._note_time_not_counted()
        self._note_unseen_queues()

    def _check(self, task: Task, checks: Checks) -> None:
        assert task.trial and task.answer.plan
        plan, orders = task.answer.plan, orders_of(self._known, task.study.series, task.trial.routing)
        task.doubts += checks.doubts(task.routing, task.study.series, task.estimates, orders)
        if task.is_joined:  # Its orders are not its products', and it is not planned alone.
            return
        self._began.append(orders.began)
        task.assurance = sure = assure(self._known, task.study, plan, orders)
        if sure.contradicted:
            cure = "Check that the routing lists all the stages, and whether they have become faster."
            if self._past.options.measure == "work" or self._past.history.times.duration is not None:
                cure = "The durations may leave out the queues. Measure the dates, with --measure flow."
            message = (
                f"Only {sure.within:,} of {counted(sure.orders, 'past order')} fitted within the recommended total of "
                f"{plan.total:,.4g}, though the forecast is {plan.on_time:.0%}. {cure}"
            )
            task.doubts.append(Doubt(message))

    def _weigh_long_open_orders(self) -> None:
        known, visits = self._known, self._known.visits
        doubtful = set(visits.series[known.is_long_open].tolist())
        cases = []
        for task in self._tasks:
            learned = [(i, source.series) for i, source in enumerate(task.study.sources) if not source.given]
            if places := [index for index, series in learned if series in doubtful]:
                trial = None
                if not task.is_joined:  # An item of a bill is not planned alone.
                    with contextlib.suppress(LeadtimeError):
                        trial = backtest.Trial(task.study.routing(known.without_long_open)[0], task.study.terms, None)
                cases.append((task, places, trial))
        found = self._solvers.map(plans, [trial for _, _, trial in cases if trial], is_a_round=False)
        for task, places, trial in cases:
            other, plan = next(found) if trial else None, task.answer.plan
            effect, matters = "the plan is too long", True
            if other and plan:
                without, total = (f"{each.total:,.4g}" for each in (other[0], plan))
                effect = "the total would " + (
                    f"still be {total}" if without == total else f"be {without} and not {total}"
                )
                matters = abs(plan.total - other[0].total) > NOTABLE_SHARE * plan.total
            for index in places:
                own = known.visits_of(task.study.series[index])
                own = own[known.is_long_open[own]]
                oldest = own[visits.duration[own].argmax()]
                message = (
                    f"{task.routing.stages[index].place} has {counted(len(own), 'order')} open for over twice the "
                    f"usual time, the oldest for {visits.duration[oldest]:,.4g} (history row "
                    f"{self._past.history.row_number(visits.row[oldest])}). Open orders count as taking at least that "
                    f"long. If these were abandoned, {effect}: mark them cancelled, or leave them out with --where."
                )
                task.doubts.append(Doubt(message, index, "warning" if matters else "open orders"))

    def _note_time_not_counted(self) -> None:
        log, visits, history = self._past.log, self._known.visits, self._past.history
        counted_time = np.nansum(visits.duration)
        if (waited := visits.waited.sum()) > NOTABLE_SHARE * counted_time:
            history.table.notes.append(
                f"{waited / (waited + counted_time):.0%} of the orders' time was spent waiting for a planned start, "
                "and is not counted. To count it, give --column planned_start=."
            )
        if log.rows.duration is not None:
            return
        last = np.full(log.order.max() + 1, -np.inf)
        np.maximum.at(last, visits.order, np.nan_to_num(visits.finish, nan=np.inf))
        last[~np.isin(np.arange(len(last)), visits.order[log.next_of[visits.series] < 0])] = np.nan
        beyond = np.flatnonzero((log.series < 0) & np.isfinite(last)[log.order] & (log.finish > last[log.order]))
        extra = np.zeros(len(last))
        np.maximum.at(extra, log.order[beyond], log.clocks[0].between(last[log.order[beyond]], log.finish[beyond]))
        if (
            extra.sum() > NOTABLE_SHARE * counted_time
            and (orders := (extra > 0).sum()) > MANY * np.isfinite(last).sum()
        ):
            usual = history.stage_names[np.bincount(history.stage[beyond]).argmax()]
            history.table.warnings.append(
                f'{counted(orders, "order")} went on after the last listed stage, most often to "{usual}", for a '
                f"median of {np.median(extra[extra > 0]):,.3g} more. If the customer waits for that, add it as a stage."
            )

    def _note_unseen_queues(self) -> None:
        """The wait before a stage shows only beside the same order's finish of the stage before."""
        log, visits, history = self._past.log, self._known.visits, self._past.history
        has_queues = any(sum(not source.given for source in task.study.sources) > 1 for task in self._tasks)
        if not has_queues or history.is_wide or log.rows.duration is not None or np.bincount(visits.order).max() > 1:
            return
        table = history.table
        cause = "it has no order column"
        if order := table.known.get("order"):
            cause = f'no "{as_name(order.header)}" has more than one stage'
        used = {column.header for column in table.known.values()}
        others = ", ".join(filter(None, (as_name(header) for header in table.headers if header not in used)))
        hint = f" The unused ones are: {others}." if others else ""
        table.warnings.append(
            f"The queues between stages are not counted, as {cause}, so the plan may be far too short. Name the "
            f"column that an order's rows share with --column order=HEADER.{hint}"
        )

    def run_backtest(self, dates: np.ndarray) -> Iterator[str]:
        """Yields notes."""
        tasks = [task for task in self._tasks if not task.is_joined]
        if len(dates) and len(tasks) < len(self._tasks):
            yield "The items of the bill have no backtest, since the history ties no part's order to a product's."
        if not (len(dates) and tasks):
            return
        studies = [task.study for task in tasks]
        replays = backtest.run(self._known, studies, dates, partial(self._solvers.map, plans))
        for task, own in zip(tasks, replays, strict=True):
            task.backtest = test = compare([own]) if own else None
            if test and test.missed and test.recommended.on_time < test.recommended.forecast_on_time:
                ours = test.recommended
                message = (
                    f"In the backtest {ours.on_time:.0%} of {counted(test.orders, 'later order')} were on time, "
                    f"against a forecast of {ours.forecast_on_time:.0%}. Allow for that, or raise the target."
                )
                task.doubts.append(Doubt(message))
        if tested := [own for own in replays if own]:
            self.backtest = compare(tested)
            later = sum(int((began >= dates[0]).sum()) for began in self._began)
            if (passed_over := later - sum(len(own.began) for own in tested)) > MANY * later:
                yield (
                    f"The backtest passes over {passed_over:,} of {later:,} later orders, which are not yet due under "
                    "its longest plan, or had too little history before them."
                )
        self.backtest_from = as_datetime(dates[0]) if self._past.log.is_dated else None
        if untested := len(replays) - len(tested):
            yield (
                f"No backtest for {counted(untested, 'routing')}, for lack of earlier orders, or of later ones that "
                "went through every stage and are due by now. A larger --backtest share may find some."
            )
