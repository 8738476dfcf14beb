"""What LEADTIME_CHECK points out: input that is legal but probably not meant, and plans that will surprise."""

from collections.abc import Iterator

from leadtime_xl.core.analysis.implied import last_never_late
from leadtime_xl.core.analysis.shortfall import shortfall
from leadtime_xl.core.plan import Solution
from leadtime_xl.core.routing import Routing
from leadtime_xl.udfs import conversion
from leadtime_xl.udfs.problem import Problem
from leadtime_xl.udfs.ranges import Ranges

DATES = (36_526, 54_789)
"""The serial numbers of 2000 to 2049. xlwings Lite cannot tell a date from its number."""
DATE_TO_OTHER_TIMES = 100
"""A number in that span is suspect if it is this many times any other time given."""
LIKELY_TARGETS = (0.8, 1)
"""An increment between these is more likely an on_time target, one argument early."""
MOST_DOUBTS = 2


def remarks(problem: Problem, solution: Solution) -> list[str]:
    """The first doubts about the input or, where there are none, about the plan."""
    doubts = [*_about_durations(problem), *_about_limits(problem)][:MOST_DOUBTS] or _about_the_plan(problem, solution)
    return [*_readings(problem.ranges), *doubts]


def never_late(ranges: Ranges, routing: Routing, planned: list[float]) -> str | None:
    if (stage := last_never_late(routing, planned)) is None:
        return None
    return (
        f"{ranges.stage_place(stage)}: the given plan is never late here, so it implies no finite penalty "
        "for this stage or those before it. Shorten this leadtime to get one."
    )


def _readings(ranges: Ranges) -> Iterator[str]:
    if ranges.layout.costs_in_rows and len(ranges.leadtimes) == 2:
        first, second = ranges.leadtimes
        if len(first) == 2 and all(isinstance(cell, int | float) for cell in (*first, *second)):
            way = "across the columns, like" if ranges.layout.across else "down the rows, unlike"
            yield f"The stages are read {way} the costs, with means {first[0]:g} and {second[0]:g}."
    if ranges.feeds_is_empty and len(ranges.rows) > 1:
        yield f"As feeds is empty, each {ranges.layout.noun} feeds the next."


def _about_durations(problem: Problem) -> Iterator[str]:
    ranges, durations = problem.ranges, [stage.duration for stage in problem.routing.stages]
    times = {time for duration in durations if len(duration.parameters) <= 3 for time in duration.parameters}
    dates = {time for time in times if DATES[0] <= time < DATES[1] and time % 1 == 0}
    if dates and times - dates and max(times - dates) * DATE_TO_OTHER_TIMES < DATES[0]:
        stage = next(i for i, duration in enumerate(durations) if min(dates) in duration.parameters)
        yield f"{ranges.stage_place(stage)}: {min(dates):g} looks like a date. Enter how long the stage takes."
    padded = [
        stage
        for stage, (duration, row) in enumerate(zip(durations, ranges.rows, strict=True))
        if duration.family == "observed"
        and duration.mean
        and conversion.vacant(last := ranges.leadtimes[row][-1])
        and not conversion.blank(last)
    ]
    if padded:
        yield (
            f"{_places(ranges, padded)}: the past durations end in 0, which counts as one of them. "
            'If such zeros stand for empty cells, make them "".'
        )


def _about_limits(problem: Problem) -> Iterator[str]:
    ranges, routing, limits = problem.ranges, problem.routing, problem.limits
    stages, final = routing.stages, routing.final
    if zeros := [i for i, lock in enumerate(limits["locked"]) if lock == 0 and stages[i].duration.mean]:
        yield (
            f"{_places(ranges, zeros)}: the leadtime is locked at 0, though the stage takes time. To leave it free, "
            'clear the lock, or have its formula give "".'
        )
    if LIKELY_TARGETS[0] <= limits["increment"] < LIKELY_TARGETS[1]:
        yield f"The increment is {limits['increment']:g}. If that is an on-time target, it belongs one argument later."
    if limits["on_time"]:
        return
    dearest = max(range(len(stages)), key=lambda stage: stages[stage].penalty)
    if not stages[final].penalty:
        yield (
            f"{ranges.stage_place(final)}: the customer penalty is 0, so a late delivery costs nothing. "
            "Enter a cost, or give an on_time target."
        )
    elif stages[dearest].penalty > stages[final].penalty:
        yield (
            f"{ranges.stage_place(dearest)}: lateness costs more here than at the customer. Check the penalties, "
            "and which stage delivers."
        )


def _about_the_plan(problem: Problem, solution: Solution) -> list[str]:
    limit, notes = problem.limits["max_total"], []
    if solution.on_time < 0.5:
        tight = limit and solution.total > limit - max(problem.limits["increment"], limit * 1e-6)
        cure = "Raise max_total" if tight else "Check the costs and any locks, or set on_time higher"
        notes.append(f"It delivers on time only {solution.on_time:.0%} of the time. {cure}.")
    with problem.ranges.naming_rows():
        short = shortfall(problem.routing, **problem.limits)
    return [*notes, short.text(problem.ranges.stage_place)] if short else notes


def _places(ranges: Ranges, stages: list[int]) -> str:
    named = [ranges.stage_place(stage) for stage in stages[:3]]
    return ", ".join(named) + (f" and {len(stages) - 3} more" if len(stages) > 3 else "")
