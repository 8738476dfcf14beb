"""Made-up histories whose truth is known, and planning on them through the core."""

import numpy as np
from scipy.signal import lfilter

from leadtime_xl.core.history.clock import DAY, Clock
from leadtime_xl.core.history.knowledge import Knowledge, Method
from leadtime_xl.core.history.log import Log, Route, Rows
from leadtime_xl.core.history.orders import replay
from leadtime_xl.core.history.study import Source, Study, Terms

COSTS = ((1, 1), (2, 18))
"""Holding and penalty of two stages, under which about 90% should be on time."""


def log_of(dates, group=None):
    """`dates` has a row for each order, with its milestones in days. NaN is one not yet reached."""
    orders, stages = len(dates), dates.shape[1] - 1
    group = np.zeros(orders, int) if group is None else group
    rows = Rows(
        order=np.repeat(np.arange(orders), stages),
        stage=np.tile(np.arange(stages), orders),
        start=dates[:, :-1].ravel() * DAY,
        finish=dates[:, 1:].ravel() * DAY,
        group=np.repeat(group, stages),
    )
    return Log(rows, [Route(range(stages), [number] * stages) for number in range(group.max() + 1)], Clock())


def study_of(log, group=0, current=None, costs=COSTS, on_time=None):
    sources = [Source(*cost, series) for cost, series in zip(costs, log.route_series[group], strict=True)]
    return Study(sources, Terms(1, on_time), None, current)


def plant(seed, groups, orders, pace="steady", days=900):
    """Two stages in whole days, gamma or lognormal, with a level and a spread of their own in each group."""
    chance = np.random.default_rng(seed)
    group = np.repeat(np.arange(groups), orders)
    dates = [chance.integers(0, days, len(group)).astype(float)]
    for _ in COSTS:
        mean, spread = np.exp(chance.normal(2.8, 0.6, groups))[group], chance.uniform(0.15, 0.7, groups)[group]
        if pace == "steps":
            has_changed = dates[-1] > chance.uniform(200, days, groups)[group]
            mean = mean * np.where(has_changed, chance.choice([0.6, 1, 1.6], groups)[group], 1)
        if pace in ("drift", "weeks"):  # A random walk, or one that is forgotten in about a week.
            step, kept = (0.012, 1) if pace == "drift" else (0.1, 0.875)
            walk = lfilter([1], [1, -kept], chance.normal(0, step, (groups, 10 * days)))
            mean = mean * np.exp(walk[group, dates[-1].astype(int)])
        taken = chance.gamma(spread**-2, mean * spread**2) if seed % 2 else mean * chance.lognormal(0, 0.9 * spread)
        if pace == "lumpy":
            taken = mean * (chance.uniform(0.8, 1.2, len(group)) + 1.5 * (chance.random(len(group)) < 0.12))
        dates.append(dates[-1] + taken.round())
    return np.array(dates).T, group


def rolling(dates, group, first, every, adaptive, least=10):
    """The sums of cost, orders on time, their forecast, and orders, when each group is replanned every so many days."""
    log, sums = log_of(dates, group), np.zeros(4)
    for today in range(first, int(dates[:, 0].max()), every):
        known = Knowledge(log, Method(adaptive), today * DAY)
        later = (dates[:, 0] > today) & (dates[:, 0] <= today + every)
        for number in np.unique(group[later]):
            if ((group == number) & (dates[:, -1] <= today)).sum() >= least:
                study = study_of(log, number)
                routing = study.routing(known)[0]
                plan = study.terms.solve(routing)
                cost, on_time = replay(routing, plan.planned, np.diff(dates[later & (group == number)]).T, COSTS[-1][1])
                sums += cost.sum(), on_time.sum(), plan.on_time * len(cost), len(cost)
    return sums
