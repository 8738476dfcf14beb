"""The adaptive estimate, against histories whose truth is known."""

import numpy as np
import pytest
from scipy import stats

from leadtime_xl import Routing, Stage, evaluate
from leadtime_xl.core.history.clock import DAY, Clock
from leadtime_xl.core.history.knowledge import Knowledge, Method
from leadtime_xl.core.history.log import Log, Route, Rows
from tests.benchmarks import forecasts
from tests.history.made_up import log_of, plant, rolling


def estimates(starts, taken, group=None, as_of=None, **method):
    dates = np.column_stack([starts, np.add(starts, taken)]).astype(float)
    log = log_of(dates, group)
    known = Knowledge(log, Method(**method), as_of and as_of * DAY)
    return [known.estimate(series) for (series,) in log.route_series]


def within(estimate, days):
    return evaluate(Routing([Stage(estimate.duration, 1, 1)]), [days]).on_time


def test_many_steady_orders_give_their_distribution():
    chance, truth = np.random.default_rng(0), stats.gamma(4, scale=5)
    (estimate,) = estimates(chance.uniform(0, 2000, 5000), truth.rvs(5000, chance), as_of=2000)
    assert [within(estimate, truth.ppf(p)) for p in (0.1, 0.5, 0.95)] == pytest.approx([0.1, 0.5, 0.95], abs=0.02)
    assert (estimate.duration.mean, estimate.duration.sd) == pytest.approx((20, 10), rel=0.04)
    assert estimate.pace is None


def test_open_orders_undo_the_bias_of_a_young_history():
    chance, truth = np.random.default_rng(1), stats.gamma(3, scale=15)
    history = chance.uniform(0, 120, 3000), truth.rvs(3000, chance)
    (ours,), (plain,) = (estimates(*history, as_of=120, adaptive=kind) for kind in (True, False))
    assert within(ours, truth.ppf(0.8)) == pytest.approx(0.8, abs=0.03)
    assert within(plain, truth.ppf(0.8)) > 0.9
    assert "open orders" in ours.basis


def test_an_export_of_finished_orders_does_not_look_like_a_stage_getting_faster():
    chance, truth = np.random.default_rng(2), stats.gamma(3, scale=15)
    starts, taken = chance.uniform(0, 400, 2000), truth.rvs(2000, chance)
    (ours,) = estimates(starts[starts + taken < 400], taken[starts + taken < 400])
    assert ours.pace is None
    assert within(ours, truth.ppf(0.9)) == pytest.approx(0.9, abs=0.025)


def test_nor_does_a_stage_that_lacks_its_open_orders_beside_one_that_has_them():
    """The second stage is booked only when it is over, and one order in five goes without it."""
    chance, truth = np.random.default_rng(9), stats.gamma(2, scale=15)
    dates = np.column_stack([chance.uniform(0, 200, 1500), chance.gamma(4, 2, 1500), truth.rvs(1500, chance)]).cumsum(1)
    booked = np.column_stack([dates[:, 0] >= 0, (chance.random(1500) < 0.8) & (dates[:, 2] < 200)])
    rows = Rows(*np.nonzero(booked), dates[:, :-1][booked] * DAY, dates[:, 1:][booked] * DAY)
    known = Knowledge(Log(rows, [Route([0, 1])], Clock()), Method(), 200 * DAY)
    first, second = known.estimate(0), known.estimate(1)
    assert "open" in first.basis and "open" not in second.basis and second.pace is None
    assert within(second, truth.ppf(0.9)) == pytest.approx(0.9, abs=0.03)


@pytest.mark.filterwarnings("error")
def test_a_stage_that_no_order_has_reached_does_not_upset_the_others():
    rows = Rows(np.arange(20), np.ones(20, int), np.arange(20.0) * DAY, (np.arange(20.0) + np.tile([2, 4], 10)) * DAY)
    log = Log(rows, [Route([1, -1])], Clock())
    assert Knowledge(log, Method()).estimate(log.route_series[0][0]).duration.mean == pytest.approx(3, abs=0.3)


def test_the_next_order_may_take_longer_than_any_so_far():
    taken = np.random.default_rng(3).lognormal(3, 0.4, (20, 30))
    found = estimates(np.tile(np.arange(30) * 20, 20), taken.ravel(), np.repeat(np.arange(20), 30), borrow_below=0)
    beyond = [1 - within(estimate, longest) for estimate, longest in zip(found, taken.max(axis=1), strict=True)]
    assert np.mean(beyond) == pytest.approx(1 / 31, abs=0.015)  # As it is for any distribution.


@pytest.mark.parametrize("counts", [(4, 5, 6), (28, 29, 30, 31)])
def test_no_count_of_durations_makes_a_jump(counts):
    """Each sample is the same distribution's quantiles, beside a group that is ten times slower."""

    def longest(count):
        own = stats.gamma(9).ppf((np.random.default_rng(0).permutation(count) + 0.5) / count)
        taken, group = np.append(own, np.linspace(70, 110, 40)), np.repeat([0, 1], [count, 40])
        estimate = estimates(np.append(np.arange(count), np.arange(40) * 7 % 40 * 20), taken, group)[0]
        return next(days for days in np.arange(9, 60, 0.25) if within(estimate, days) >= 0.9)

    found = [longest(count) for count in counts]
    assert max(found) < 18 and np.abs(np.diff(found)).max() <= 1


def test_a_thin_group_leans_on_groups_that_are_alike_and_a_new_one_on_all():
    chance = np.random.default_rng(4)
    group = np.append(np.repeat(np.arange(1, 13), 30), [0, 0, 13])
    taken = np.append(chance.gamma(9, 20 / 9, 360).round(), [11, 13, np.nan])
    starts = np.append(chance.integers(0, 600, 362), np.nan)
    found, alone = estimates(starts, taken, group), estimates(starts[:-1], taken[:-1], group[:-1], borrow_below=0)
    assert alone[0].duration.mean < 14 < found[0].duration.mean < 20
    assert "towards other groups" in found[0].basis
    assert found[13].borrowed and found[13].duration.mean == pytest.approx(20, rel=0.05)


def test_many_items_with_five_skewed_orders_each_keep_the_promise():
    assert forecasts.thin(0.8) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize(("age", "least", "most"), [(1, 0.85, 1), (100, 0, 0.35)])
def test_a_new_group_s_open_orders_count(age, least, most):
    starts = np.append(np.arange(60) * 5, [400 - age] * 5)
    taken = np.append(np.random.default_rng(0).integers(8, 13, 60), [np.nan] * 5)
    new = estimates(starts, taken, np.repeat([0, 1, 2], [30, 30, 5]), as_of=400)[2]
    assert least <= within(new, 13) <= most and within(new, age) <= 0.35
    assert new.basis == "60 borrowed durations of other groups and 5 open orders, smoothed"


@pytest.mark.parametrize(("factor", "word"), [(1.6, "slower"), (0.6, "faster")])
def test_a_change_of_pace_is_marked_and_followed(factor, word):
    starts = np.arange(0, 600, 4)
    taken = np.random.default_rng(5).gamma(16, 20 / 16, len(starts)) * np.where(starts >= 440, factor, 1)
    (estimate,) = estimates(starts, taken.round(), as_of=600)
    assert (estimate.pace.word, estimate.pace.since / DAY) == (word, pytest.approx(440, abs=25))
    assert estimate.duration.mean == pytest.approx(20 * factor, rel=0.12)


def test_steady_stages_are_seldom_marked():
    dates, group = plant(6, 50, 60)
    log = log_of(dates, group)
    known = Knowledge(log, Method(), 900 * DAY)
    assert sum(bool(known.estimate(series).pace) for series in range(100)) <= 1


@pytest.mark.parametrize("a_day", [15, 200])
def test_a_busy_steady_stage_does_not_seem_to_change_pace(a_day):
    """A day's open orders are alike in every date, and its finished ones are not."""
    chance, truth = np.random.default_rng(7), stats.nbinom(3, 3 / 20)
    (estimate,) = estimates(np.repeat(np.arange(120), a_day), truth.rvs(120 * a_day, random_state=chance), as_of=119)
    days = truth.ppf(0.9)
    assert estimate.pace is None and within(estimate, days) == pytest.approx(truth.cdf(days), abs=0.025)


def test_good_and_bad_weeks_are_no_change_of_pace_but_widen_the_range():
    def of_the_first_stage(pace):
        histories = (plant(seed, 1, 3000, pace, 400)[0] for seed in range(8))
        return [estimates(dates[:, 0], dates[:, 1] - dates[:, 0], as_of=400)[0] for dates in histories]

    steady, restless = of_the_first_stage("steady"), of_the_first_stage("weeks")
    assert sum(bool(estimate.pace) for estimate in restless) <= 1
    assert sum(each.effective for each in restless) < sum(each.effective for each in steady) / 3


def test_a_change_of_seconds_among_days_is_not_marked():
    starts, chance = np.arange(0, 600, 4.0), np.random.default_rng(8)
    stamp = chance.gamma(16, 1 / 16, 150) * np.where(starts >= 300, 2, 1) * 60 / DAY
    alone = estimates(starts, stamp)[0]
    beside = estimates(np.tile(starts, 2), np.append(stamp, chance.gamma(9, 1, 150)), np.repeat([0, 1], 150))[0]
    assert alone.pace.word == "slower" and beside.pace is None


@pytest.mark.slow
@pytest.mark.parametrize(("pace", "most"), [("steady", 1.02), ("steps", 0.95)])
def test_cost_against_the_plain_estimate(pace, most):
    plain, ours = (rolling(*plant(1, 12, 200, pace), 360, 90, adaptive) for adaptive in (False, True))
    assert ours[0] <= most * plain[0]


@pytest.mark.slow
def test_the_forecast_and_its_range_hold_the_true_rate():
    forecast, true, covered, _ = forecasts.coverage(30, 80)
    assert true == pytest.approx(forecast, abs=0.015) and covered >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("header", ["Shipment Mode", "Vendor"])
def test_scms_deliveries_cost_less_and_keep_the_promise(shared, header):
    dates, lines = forecasts.scms_shipments(shared / "data" / "scms-deliveries.csv")
    group = np.unique([line[header] for line in lines], return_inverse=True)[1]
    plain, (cost, on_time, forecast, orders) = (rolling(dates, group, 550, 182, kind) for kind in (False, True))
    assert cost <= 0.92 * plain[0] and abs(on_time - forecast) <= 0.025 * orders
