"""All that is worked out for one routing. It has no names in it, and may run in another process."""

import math
from dataclasses import asdict, dataclass, replace

from leadtime_xl import LeadtimeError, Plan, Solution, evaluate, implied_penalties
from leadtime_xl.core.analysis.shortfall import Shortfall, shortfall
from leadtime_xl.core.history.backtest import Trial, cost_at, price_of_lateness

NEGLIGIBLE_COST = 0.01
NEGLIGIBLE_POINTS = 0.005
"""A change is too small to matter if doing without it adds less than these to the cost and to the late deliveries."""
_MOST_TO_TRY = 50  # Stages. Each one tried prices the whole routing again.


@dataclass(frozen=True)
class Answer:
    plan: Solution | None = None
    current: Plan | None = None
    implied: tuple[float, ...] | None = None
    shortfall: Shortfall | None = None
    negligible: frozenset[int] = frozenset()
    """The stages whose change from today is too small to matter."""
    error: LeadtimeError | None = None
    """Why there is no plan or, if there is one, why there are no implied penalties."""


def answer(trial: Trial) -> Answer:
    routing, terms, current = trial
    found = Answer()
    try:
        found = replace(found, current=evaluate(routing, current) if current else None)
        found = replace(found, plan=(plan := terms.solve(routing)))
        found = replace(found, shortfall=shortfall(routing, **asdict(terms)))
        if not current:
            return found
        found = replace(found, negligible=_negligible(trial, plan, current))
        steps = [leadtime / terms.increment for leadtime in current] if terms.increment else []
        on_the_grid = all(math.isclose(step, round(step)) for step in steps)
        return replace(found, implied=implied_penalties(routing, current, increment=terms.increment * on_the_grid))
    except LeadtimeError as error:
        return replace(found, error=error)
    except Exception as error:  # One routing must never stop the rest.
        return replace(
            found, error=LeadtimeError(f"the solver failed ({error!r}). Please report this routing as a bug.")
        )


def plans(trial: Trial) -> tuple[Plan, Plan | None] | None:
    try:
        return trial.plans()
    except Exception:  # As above. The routing then goes without this part of its backtest.
        return None


def _negligible(trial: Trial, plan: Plan, current: tuple[float, ...]) -> frozenset[int]:
    """The changes are given up one after another, the smallest first, so that all of them together do not matter."""
    routing, terms, _ = trial
    price = price_of_lateness(routing, terms.on_time)
    most = (1 + NEGLIGIBLE_COST) * cost_at(price, routing, plan)
    sizes = {
        index: abs(today - planned) / (stage.duration.sd + terms.increment + 1e-12)
        for index, (stage, planned, today) in enumerate(zip(routing.stages, plan.planned, current, strict=True))
        if not math.isclose(today, planned) and today >= _floor(trial, index)
    }
    kept: dict[int, float] = {}
    for index in sorted((index for index in sizes if sizes[index] <= 1), key=sizes.__getitem__)[:_MOST_TO_TRY]:
        tried = kept | {index: current[index]}
        other = evaluate(routing, [tried.get(place, planned) for place, planned in enumerate(plan.planned)])
        if (
            cost_at(price, routing, other) <= most
            and other.on_time >= (terms.on_time or 0) - NEGLIGIBLE_POINTS
            and other.total <= (terms.max_total or math.inf)
        ):
            kept = tried
    return frozenset(kept)


def _floor(trial: Trial, index: int) -> float:
    """Infinite for a locked stage, whose change was asked for."""
    locked, at_least = trial.terms.locked, trial.terms.at_least
    if locked and locked[index] is not None:
        return math.inf
    floor = at_least[index] if at_least else None
    return trial.routing.stages[index].duration.mean if isinstance(floor, str) else floor or 0.0
