"""Why the cheapest plan gives some stages far less than their mean, and what floors at the mean would cost."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from leadtime_xl.core.checks import probability
from leadtime_xl.core.constraints import AtLeast, Constraints
from leadtime_xl.core.errors import NoSolutionError
from leadtime_xl.core.plan import Solution
from leadtime_xl.core.routing import Routing
from leadtime_xl.core.solve import solve_checked

SHORT_SHARE = 0.5
"""A leadtime under this share of the mean looks like a mistake to whoever must load it."""
MOST_EXPLAINED = 3
"""A note gives the reasons of no more stages than this."""
UNSEEN_SHARE = 5e-5
"""A smaller share of the cost is within the accuracy of the calculation."""


@dataclass(frozen=True)
class Shortfall:
    reasons: dict[int, str]
    """By the index of each short stage, a sentence that starts in lower case."""
    remedy: str
    extra_cost: float | None
    """Per batch, of giving every stage that is not locked at least its mean. None if no such plan is allowed."""

    def text(self, place: Callable[[int], str] = lambda index: f"Stage {index + 1}", only: int | None = None) -> str:
        """The whole note, or that of `only` one stage. `place` names the stage at an index."""
        stages = list(self.reasons) if only is None else [only]
        sentences, last_cause = [], None
        for stage in stages[:MOST_EXPLAINED]:
            fact, cause = self.reasons[stage].split(", ", 1)
            sentences.append(f"{place(stage)}: {fact}, {'for the same reason.' if cause == last_cause else cause}")
            last_cause = cause
        if more := len(stages) - len(sentences):
            others = f"{more:,} more stages get under half their" if more > 1 else "One more stage gets under half its"
            sentences.append(f"{others} mean.")
        return " ".join([*sentences, self.remedy])


def shortfall(
    routing: Routing,
    *,
    increment: float = 0,
    on_time: float | None = None,
    max_total: float | None = None,
    locked: Iterable[float | None] | None = None,
    at_least: AtLeast = None,
) -> Shortfall | None:
    """For the plan that `solve` gives with the same arguments. None if it leaves no free stage short."""
    constraints = Constraints.checked(routing, increment, max_total, locked, at_least)
    target = 0.0 if on_time is None else probability(on_time, "on_time")
    solution = solve_checked(routing, constraints, target, None)
    short = _short_stages(routing, constraints, solution)
    if not short:
        return None
    squeezed = _squeezed(routing, constraints, target, solution, short)
    reasons = {
        index: f"it gets {solution.planned[index]:.4g} against a mean of {routing.stages[index].duration.mean:.4g}, "
        f"because {'max_total leaves no more' if index in squeezed else _why(routing, constraints, solution, index)}."
        for index in short
    }
    floors = [
        None if lock is not None else max(floor, stage.duration.mean)
        for stage, lock, floor in zip(routing.stages, constraints.locked, constraints.floors, strict=True)
    ]
    try:
        floored = solve_checked(
            routing, Constraints.checked(routing, increment, max_total, constraints.locked, floors), target, None
        )
    except NoSolutionError as error:
        return Shortfall(reasons, f'With at_least set to "mean", {error.reason}', None)
    extra = max(floored.cost - solution.cost, 0.0)
    return Shortfall(reasons, f'Setting at_least to "mean" would cost {_how_much(extra, solution.cost)}.', extra)


def _short_stages(routing: Routing, constraints: Constraints, solution: Solution) -> list[int]:
    rows = enumerate(zip(routing.stages, solution.planned, constraints.free, strict=True))
    return [index for index, (stage, planned, free) in rows if free and planned < SHORT_SHARE * stage.duration.mean]


def _squeezed(routing: Routing, limits: Constraints, target: float, solution: Solution, short: list[int]) -> set[int]:
    """Those of the `short` stages that would not be short without the limit on the total."""
    if solution.total + limits.increment < limits.max_total * (1 - 1e-6):
        return set()
    try:
        unlimited = solve_checked(routing, replace(limits, max_total=math.inf), target, None)
    except NoSolutionError:
        return set()
    return set(short).difference(_short_stages(routing, limits, unlimited))


def _why(routing: Routing, constraints: Constraints, solution: Solution, index: int) -> str:
    stage, figures = routing.stages[index], solution.stages[index]
    if figures.on_time >= 0.5:
        return (
            f"a few long durations raise the mean, and it still finishes on time for {figures.on_time:.0%} of batches"
        )
    if index == routing.final:
        return (
            f"a period late at the customer costs only {solution.customer_penalty:.4g} "
            f"and a period of waiting {stage.holding:.4g}"
        )
    if stage.duration.mean < constraints.increment:
        return f"a whole increment of {constraints.increment:.4g} would cost more than letting later stages absorb it"
    if not stage.penalty:
        return (
            "finishing late here has no penalty, so it is cheaper to pass the batch on as soon as it is done "
            "and keep the time at a later stage"
        )
    return (
        f"a period late here costs only {stage.penalty:.4g} and a period of waiting {stage.holding:.4g}, "
        "so it is cheaper to run late and make the time up at a later stage"
    )


def _how_much(extra: float, cost: float) -> str:
    if extra <= UNSEEN_SHARE * cost:
        return "next to nothing"
    amount = f"{extra:,.0f}" if extra >= 100 else f"{extra:.3g}"
    if not cost:
        return f"{amount} more a batch"
    share = 100 * extra / cost
    return f"{amount} more a batch ({share:,.0f}%)" if share >= 10 else f"{amount} more a batch ({share:.2g}%)"
