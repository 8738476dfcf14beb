"""The rolling backtest: replan at several dates from what was known on each, and replay the orders that followed."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.errors import LeadtimeError
from leadtime_xl.core.evaluate import evaluate
from leadtime_xl.core.history.assurance import made_up_orders
from leadtime_xl.core.history.clock import DAY
from leadtime_xl.core.history.knowledge import Knowledge
from leadtime_xl.core.history.orders import ROUNDING, Orders, orders_of, replay
from leadtime_xl.core.history.study import Study, Terms
from leadtime_xl.core.history.verdict import OURS, Replays, joined
from leadtime_xl.core.plan import Plan
from leadtime_xl.core.routing import Routing

REPLANS = 5
LARGE_PLANT, REPLANS_IF_LARGE = 1500, 3
"""With more series than this, fewer dates give the plant's figures as well, and in much less time."""
MADE_UP_ORDERS = 400
NEARLY_ALL = 0.98


class Trial(NamedTuple):
    """A routing as it was known at one date. It can be sent to another process."""

    routing: Routing
    terms: Terms
    current: tuple[float, ...] | None

    def plans(self) -> tuple[Plan, Plan | None] | None:
        """The recommended plan and today's, or None if there was no plan."""
        with contextlib.suppress(LeadtimeError):
            return self.terms.solve(self.routing), evaluate(self.routing, self.current) if self.current else None
        return None


_Round = Iterable[tuple[tuple["_Subject", "_Case"], tuple[Plan, Plan | None] | None]]
Planner = Callable[[list[Trial]], Iterable[tuple[Plan, Plan | None] | None]]


def replanning_dates(known: Knowledge, share: float) -> Array:
    """They divide the latest `share` of the orders equally. One set serves the plant, since routings borrow."""
    visits = known.visits
    chosen = known.usable & known.log.has_order[visits.row]
    began = np.full(visits.order.max(initial=0) + 1, np.nan)
    np.fmin.at(began, visits.order[chosen], visits.ready[chosen])
    starts = np.sort(began[np.isfinite(began)])
    if not share or not len(starts):
        return np.empty(0)
    shares = np.linspace(
        1 - share, 1, REPLANS_IF_LARGE if len(known.log.stage_of) > LARGE_PLANT else REPLANS, endpoint=False
    )
    if not known.log.is_dated:
        return shares
    return np.unique(starts[np.round(len(starts) * shares).astype(int).clip(max=len(starts) - 1)])


def known_before(known: Knowledge, moment: float) -> Knowledge:
    """An export made just before `moment`. If it has dates without times, that is the day before."""
    log = known.log
    latest = max(np.max(each, where=each < moment, initial=-np.inf) for each in (log.start, log.finish))
    return Knowledge(log, known.method, max(latest, moment - DAY) if log.is_dated else latest)


def run(
    known: Knowledge, studies: Sequence[Study], dates: Array, planner: Planner | None = None
) -> list[Replays | None]:
    """For each study, its replayed orders. `planner` may share the solving out among processes."""
    subjects = [_Subject(known, study) for study in studies]
    parts: dict[_Subject, list[Replays]] = {subject: [] for subject in subjects}

    def begin(moment: float, end: float) -> _Round:
        then = known_before(known, moment)
        cases = [(subject, case) for subject in subjects if (case := subject.case(then, moment, end))]
        trials = [case.trial for _, case in cases]
        return zip(cases, planner(trials) if planner else map(Trial.plans, trials), strict=True)

    def finish(planned: _Round) -> None:
        for (subject, case), plans in planned:
            if plans:
                parts[subject].append(subject.replays(case, plans))

    # Each round is prepared while the planner may still be at work on the one before.
    under_way: _Round = ()
    for moment, end in zip(dates.tolist(), [*dates[1:], np.inf], strict=False):
        following = begin(moment, end)
        finish(under_way)
        under_way = following
    finish(under_way)
    found = [joined(each) if each else None for each in parts.values()]
    return [each if each is not None and len(each.began) else None for each in found]


def usual_rules(study: Study, known: Knowledge) -> Array:
    """A row for the mean and one for the mean plus a standard deviation, rounded up, with any locks."""
    moments = np.array(
        [(s.given.mean, s.given.sd) if s.given else known.plain_moments(s.series) for s in study.sources]
    )
    rules, step = np.cumsum(moments, axis=1).T, study.terms.increment
    if step:
        rules = np.ceil(rules / step - ROUNDING) * step
    locks = np.array(study.terms.locked or np.nan, float)
    return np.where(np.isnan(locks), rules, locks)


def price_of_lateness(routing: Routing, target: float | None) -> float:
    """With a target, a late period costs at least what makes that target the cheapest rate.

    Otherwise a plan that misses the target would win for having done so.
    """
    last, target = routing.stages[routing.final], min(target or 0, 0.999)
    return max(last.penalty, last.holding * target / (1 - target))


def cost_at(price: float, routing: Routing, plan: Plan) -> float:
    """The plan's expected cost, with `price` in place of the customer penalty."""
    return plan.cost + (price - routing.stages[routing.final].penalty) * plan.stages[routing.final].lateness


class _Case(NamedTuple):
    moment: float
    trial: Trial
    rules: Array
    later: Orders


class _Subject:
    """A routing's orders, as they turned out."""

    def __init__(self, known: Knowledge, study: Study) -> None:
        routing, self._study = study.routing(known)[0], study
        self.orders = orders_of(known, study.series, routing)
        self._patience = np.quantile(self.orders.span, NEARLY_ALL) if len(self.orders.span) else 0
        self._made_up = made_up_orders(routing, MADE_UP_ORDERS)[1]

    def case(self, then: Knowledge, moment: float, end: float) -> _Case | None:
        """None if no order began from `moment` until `end`, or too little was known `then`."""
        study, later = self._study, (self.orders.began >= moment) & (self.orders.began < end)
        with contextlib.suppress(LeadtimeError):
            if later.any():
                trial = Trial(study.routing(then)[0], study.terms, study.current)
                return _Case(moment, trial, usual_rules(study, then), self.orders.where(later))
        return None

    def replays(self, case: _Case, plans: tuple[Plan, Plan | None]) -> Replays:
        """An order counts once it is due under every plan, or is so old that nearly all have finished by then.

        To take finished ones sooner would favour the quick.
        """
        (moment, trial, rules, orders), (ours, today) = case, plans
        routing = trial.routing
        leadtimes = [ours.planned, *rules.tolist(), *([today.planned] if today else [])]
        is_due = orders.age >= max(max(routing.offsets(planned)) for planned in leadtimes)
        orders = orders.where(is_due | ((orders.age >= self._patience) & ~orders.open))
        price, count = price_of_lateness(routing, trial.terms.on_time), len(orders.began)
        durations = np.hstack([orders.durations, self._made_up])
        cost, on_time = np.array([replay(routing, each, durations, price) for each in leadtimes]).swapaxes(0, 1)
        forecasts = [
            (cost_at(price, routing, plan), plan.on_time) if plan else (np.nan, np.nan)
            for plan in (ours, None, None, today)[: len(leadtimes)]
        ]
        by_the_model = np.column_stack([forecasts, (cost - cost[OURS])[:, count:].var(axis=1)])
        ones = np.ones(count)
        realised = cost[:, :count], on_time[:, :count] * ~orders.open
        return Replays(orders.began, moment * ones, *realised, *(by_the_model.T[:, :, None] * ones))
