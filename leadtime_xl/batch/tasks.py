"""One routing on its way from the table, through the solver, to its result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from leadtime_xl import LeadtimeError, Routing, Stage
from leadtime_xl.batch.history.backtest import Backtest
from leadtime_xl.batch.history.matching import Key
from leadtime_xl.batch.history.samples import Estimate, Samples
from leadtime_xl.batch.results import RoutingResult, StageResult, counted
from leadtime_xl.batch.routings import RoutingRows, StageRow
from leadtime_xl.batch.solving import Answer, Task
from leadtime_xl.batch.workdays import Calendar


@dataclass(frozen=True)
class Job:
    """Has a task, or else a fault."""

    routing: RoutingRows
    estimates: Sequence[Estimate | None]
    task: Task | None = None
    fault: str | None = None


def prepare(
    routing: RoutingRows, keys: Sequence[Key], samples: Samples | None, increment: float, with_implied: bool
) -> Job:
    """Raises nothing: a routing that cannot be solved becomes a job with a fault."""
    estimates: list[Estimate | None] = [None] * len(routing.stages)
    if routing.fault:
        return Job(routing, estimates, fault=routing.fault)
    stages = []
    for index, stage in enumerate(routing.stages):
        try:
            duration = stage.duration
            if duration is None:
                if samples is None:
                    raise LeadtimeError("the duration is blank. Enter its mean and sd, or give --history.")
                estimate = estimates[index] = samples.estimate(keys[index], stage.family)
                duration = estimate.duration
            stages.append(Stage(duration, stage.holding, stage.penalty))
        except LeadtimeError as error:
            return Job(routing, estimates, fault=error.sentence(stage.place))
    locked = tuple(stage.locked for stage in routing.stages)
    current = tuple(stage.current for stage in routing.stages if stage.current is not None)
    try:
        task = Task(
            Routing(tuple(stages)),
            increment,
            routing.on_time,
            routing.max_total,
            None if set(locked) == {None} else locked,
            current if len(current) == len(stages) else None,
            with_implied,
        )
    except LeadtimeError as error:
        return Job(routing, estimates, fault=routing.sentence(error))
    return Job(routing, estimates, task)


def conclude(job: Job, answer: Answer, backtest: Backtest | None, calendar: Calendar) -> RoutingResult:
    routing, plan = job.routing, answer.plan
    dates: list[datetime | None] = [None] * (len(routing.stages) + 1)
    if plan and routing.due is not None:
        dates = [calendar.before(routing.due, sum(plan.planned[index:])) for index in range(len(dates))]
    stages = tuple(
        StageResult(
            name=stage.name,
            row=stage.number,
            duration=estimate.duration if estimate else stage.duration,
            basis=_basis(stage, estimate),
            penalty=None if routing.fault else stage.penalty,
            current=stage.current,
            planned=plan.planned[index] if plan else None,
            implied_penalty=answer.implied[index] if answer.implied and math.isfinite(answer.implied[index]) else None,
            start=dates[index],
            finish=dates[index + 1],
        )
        for index, (stage, estimate) in enumerate(zip(routing.stages, job.estimates, strict=True))
    )
    failure = job.fault or (routing.sentence(answer.error) if answer.error and not plan else None)
    return RoutingResult(routing.name, stages, plan, answer.current, failure, backtest)


def _basis(stage: StageRow, estimate: Estimate | None) -> str:
    if estimate is None:
        return f"{stage.duration.family} as given" if stage.duration else ""
    family = estimate.duration.family
    durations = counted(estimate.count, "borrowed duration" if estimate.borrowed else "duration")
    return f"{durations} as observed" if family in ("observed", "discrete") else f"{family} fitted to {durations}"
