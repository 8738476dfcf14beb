"""The rolling backtest: what each plan may know, and how orders are replayed."""

import numpy as np
import pytest

from leadtime_xl import Duration, Routing, Stage, evaluate
from leadtime_xl.core.history import backtest
from leadtime_xl.core.history.clock import DAY, Clock
from leadtime_xl.core.history.knowledge import Knowledge, Method
from leadtime_xl.core.history.log import Log, Route, Rows
from leadtime_xl.core.history.orders import replay
from leadtime_xl.core.history.verdict import compare
from tests.benchmarks import forecasts
from tests.history.made_up import log_of, plant, study_of


def messy_rows(seed):
    """Order, stage, group, start and finish, with queues, pieces, rework and an unlisted operation."""
    chance, rows = np.random.default_rng(seed), []
    for order in range(240):
        day = chance.integers(0, 400)
        for stage in [0, *[0] * chance.integers(2), *[-1] * chance.integers(2), 1, *[0, 1] * (order % 9 == 0)]:
            start = day + chance.integers(0, 4)
            rows.append((order, stage, min(order % 40, 2), start, day := start + chance.integers(1, 25)))
    return np.array(rows, float)


@pytest.mark.parametrize("method", [Method(), Method(drop_outliers=True), Method(adaptive=False)])
@pytest.mark.parametrize("future", ["absent", "different"])
def test_no_later_fact_reaches_a_plan(method, future):
    def trials(rows):
        order, stage, group = rows[:, :3].astype(int).T
        made = Rows(order, stage, *(rows[:, 3:].T * DAY), group=group)
        log, seen = Log(made, [Route([0, 1], [number] * 2) for number in range(3)], Clock()), []
        studies = [study_of(log, number) for number in range(3)]
        backtest.run(
            Knowledge(log, method), studies, np.array([250.0 * DAY]), lambda listed: [*map(seen.append, listed)]
        )
        return seen

    rows = messy_rows(0)
    other = rows.copy()
    if future == "absent":  # As an export made that morning has it.
        other[other[:, 4] >= 250, 4] = np.nan
        other = other[other[:, 3] < 250]
    else:
        other[:, 3:] = np.where(other[:, 3:] >= 250, 9 * other[:, 3:] - 2000, other[:, 3:])
    newcomers = [(900 + group, stage, group, 300 + stage, 301 + stage) for group in range(3) for stage in (0, 1)]
    assert len(trials(rows)) == 3
    assert trials(np.vstack([other, newcomers])) == trials(rows)


def test_an_open_order_is_late_once_it_is_due_and_not_counted_before():
    starts = np.arange(100) * 10.0
    dates = starts[:, None] + [0, 2, 5]
    dates[[80, 85, 99], 2] = np.nan
    log = log_of(dates)
    known = Knowledge(log, Method(adaptive=False), 993 * DAY)
    test = compare(backtest.run(known, [study_of(log, current=(3, 9))], backtest.replanning_dates(known, 0.3)))
    assert test.orders == sum(period.orders for period in test.periods) == 29
    assert test.recommended.on_time == test.current.on_time == pytest.approx(27 / 29)


def test_the_usual_rules_give_a_verdict_without_a_current_plan():
    dates, _ = plant(1, 1, 1500)
    log = log_of(dates)
    known = Knowledge(log, Method(), 2000 * DAY)
    test = compare(backtest.run(known, [study_of(log)], np.array([500.0 * DAY])))
    routing, later = study_of(log).routing(known)[0], np.diff(dates[dates[:, 0] >= 500]).T
    earlier = [np.diff(dates)[dates[:, stage + 1] < 500, stage] for stage in (0, 1)]
    for found, sds in ((test.mean, 0), (test.mean_plus_sd, 1)):
        rule = [np.ceil(taken.mean() + sds * taken.std(ddof=1)) for taken in earlier]
        assert (found.cost, found.on_time) == pytest.approx(np.mean(replay(routing, rule, later, 18), axis=1))
    assert test.current is None and test.verdict in ("better than the usual rules", "no clear difference")
    assert test.recommended.cost < 0.8 * test.mean.cost


def test_replaying_an_assembly_agrees_with_its_calculated_cost():
    means, planned = [4, 6, 2, 3], [6, 7, 3, 5]
    routing = Routing([Stage(Duration("poisson", mean), mean / 2, 3) for mean in means], feeds=[3, 3, 4, None])
    cost, on_time = replay(routing, planned, np.random.default_rng(0).poisson(means, (200_000, 4)).T * 1.0, 3)
    plan = evaluate(routing, planned)
    assert (cost.mean(), on_time.mean()) == pytest.approx((plan.cost, plan.on_time), rel=0.005)


@pytest.mark.slow
def test_false_verdicts_are_rare_on_steady_orders():
    assert forecasts.false_verdicts(120, 40).max() <= 0.1
