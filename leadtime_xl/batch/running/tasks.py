"""One routing on its way from the table, through the solver, to its result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from leadtime_xl import LeadtimeError, Plan
from leadtime_xl.batch.bom.items import ProductPlan, Totals
from leadtime_xl.batch.results import RoutingResult, StageResult
from leadtime_xl.batch.routings.rows import Doubt, RoutingRows
from leadtime_xl.batch.running.answers import Answer
from leadtime_xl.core.history.assurance import Assurance
from leadtime_xl.core.history.backtest import Trial
from leadtime_xl.core.history.knowledge import Estimate, Knowledge
from leadtime_xl.core.history.study import Source, Study, Terms
from leadtime_xl.core.history.verdict import Backtest


@dataclass
class Task:
    """Has a trial, or else a fault. The later steps fill in the rest."""

    routing: RoutingRows
    study: Study
    estimates: Sequence[Estimate | None]
    trial: Trial | None = None
    fault: str | None = None
    answer: Answer = field(default_factory=Answer)
    assurance: Assurance | None = None
    backtest: Backtest | None = None
    doubts: list[Doubt] = field(default_factory=list)
    is_joined: bool = False
    """Whether it is an item of a bill of materials."""
    product: ProductPlan | None = None
    culprit: str = ""


def prepare(
    routing: RoutingRows, increment: float, known: Knowledge | None, series: Sequence[int], fault: str | None
) -> Task:
    """Raises nothing: a routing that cannot be solved becomes a task with a fault."""
    stages = routing.stages
    sources = [
        Source(stage.holding, stage.penalty, series[index] if series else -1, stage.duration, stage.family)
        for index, stage in enumerate(stages)
    ]
    locked, at_least = tuple(stage.locked for stage in stages), tuple(stage.at_least for stage in stages)
    terms = Terms(
        increment,
        routing.on_time,
        routing.max_total,
        None if set(locked) == {None} else locked,
        None if set(at_least) == {None} else at_least,
    )
    current = tuple(stage.current for stage in stages if stage.current is not None)
    study = Study(sources, terms, routing.feeds, current if len(current) == len(stages) else None)
    task = Task(routing, study, [None] * len(stages), fault=routing.fault or fault, doubts=list(routing.doubts))
    if not task.fault:
        try:
            made, task.estimates = study.routing(known)
            task.trial = Trial(made, terms, study.current)
        except LeadtimeError as error:
            task.fault = routing.sentence(error)
    return task


def take_answer(task: Task, answer: Answer) -> None:
    routing, task.answer = task.routing, answer
    if answer.error and answer.plan:
        task.doubts.append(Doubt(f"No implied penalties. {routing.sentence(answer.error)}"))
    elif answer.error:
        task.fault = routing.sentence(answer.error)
    for index in answer.shortfall.reasons if answer.shortfall else ():
        assert answer.shortfall
        text = answer.shortfall.text(lambda place: routing.stages[place].place, only=index)
        task.doubts.append(Doubt(text, index, "short leadtime"))


def conclude(task: Task, known: Knowledge | None, plant_warnings: Sequence[str]) -> RoutingResult:
    routing, answer, plan = task.routing, task.answer, task.answer.plan
    starts, finishes = _dates(task, plan)
    stages = []
    for index, (stage, estimate) in enumerate(zip(routing.stages, task.estimates, strict=True)):
        own = [doubt.message for doubt in task.doubts if doubt.stage in (None, index) and doubt.kind != "outliers"]
        marks = [estimate.pace.word] if estimate and estimate.pace else []
        if index in answer.negligible:
            marks.append("too small to matter")
            own.append("The change from today's leadtime is too small to matter.")
        given = f"{stage.duration.family} as given" if stage.duration else ""
        stages.append(
            StageResult(
                name=stage.name,
                row=stage.number,
                duration=estimate.duration if estimate else stage.duration,
                basis=estimate.basis if estimate else given,
                penalty=None if routing.fault else stage.penalty,
                current=stage.current,
                planned=plan.planned[index] if plan else None,
                implied_penalty=_finite(answer.implied[index]) if answer.implied else None,
                start=starts[index],
                finish=finishes[index],
                marks=tuple(marks),
                warnings=(*plant_warnings, *own),
                _past=known.finished(task.study.series[index]) if known and estimate else np.empty(0),
            )
        )
    totals = [Totals(p.total, p.on_time, p.cost) if p and not task.is_joined else None for p in (plan, answer.current)]
    if task.product:
        totals = [task.product.planned, task.product.current]
    elif plan and routing.feeds and not task.is_joined:
        task.culprit = max(zip(routing.stages, plan.stages, strict=True), key=lambda pair: pair[1].blame)[0].name
    return RoutingResult(
        name=routing.name,
        stages=tuple(stages),
        plan=plan,
        current=answer.current,
        failure=task.fault,
        backtest=task.backtest,
        volume=routing.volume,
        assurance=task.assurance,
        totals=totals[0],
        current_totals=totals[1],
        culprit=task.culprit,
    )


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _dates(task: Task, plan: Plan | None) -> tuple[list[datetime | None], list[datetime | None]]:
    routing = task.routing
    if not (plan and task.trial) or routing.due is None:
        return [None] * len(routing.stages), [None] * len(routing.stages)
    starts = [routing.calendar.before(routing.due, stage.start_offset) for stage in plan.stages]
    due = routing.calendar.before(routing.due, 0)
    return starts, [due if fed is None else starts[fed] for fed in task.trial.routing.successors]
