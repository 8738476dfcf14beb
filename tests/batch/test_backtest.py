"""Planning on the earlier orders and replaying the later ones."""

from datetime import date, datetime, timedelta

import numpy as np
import pytest
from scipy import stats

from leadtime_xl import evaluate, solve
from leadtime_xl.batch import Options, plan
from leadtime_xl.core.history import backtest
from tests.batch.examples import COSTS, as_csv, dated_history, draws, milestones, observed

EARLIER, LATER = draws(70), draws(30, seed=2)
STUCK = "X,Cut,2025-06-01,2025-06-03\nX,Ship,2025-06-03,"


@pytest.fixture
def run(write, monkeypatch):
    """With one replanning, the plain estimate and a late export, so that every figure can be worked out by hand."""
    monkeypatch.setattr(backtest, "REPLANS", 1)

    def run(history, routings=COSTS, **options):
        choices = {"increment": 1, "estimate": "plain", "as_of": date(2080, 1, 1) if "-" in history else None}
        return plan(write(routings), write(history, "history.csv"), Options(**choices | options))

    return run


def on_the_clock(leadtimes, orders):
    """The mean cost and on-time rate of COSTS, from dates and not from the lateness recursion."""
    cut_due, due = leadtimes[0], sum(leadtimes)
    cost = on_time = 0
    for cut, ship in orders:
        shipped = max(cut, cut_due) + ship
        cost += abs(cut - cut_due) + (2 * (due - shipped) if shipped <= due else 20 * (shipped - due))
        on_time += shipped <= due
    return pytest.approx((cost / len(orders), on_time / len(orders)))


def test_both_plans_are_replayed_beside_their_forecasts(run):
    result = run(dated_history(EARLIER + LATER))
    test = result.routings[0].backtest
    ours, today = solve(observed(EARLIER), increment=1), evaluate(observed(EARLIER), [8, 8])
    assert (test.orders, result.backtest_from) == (30, datetime(2020, 1, 1) + timedelta(20 * 70))
    for replay, expected in ((test.recommended, ours), (test.current, today)):
        assert (replay.cost, replay.on_time) == on_the_clock(expected.planned, LATER)
        assert (replay.forecast_cost, replay.forecast_on_time) == pytest.approx((expected.cost, expected.on_time))
    assert (test.verdict, result.backtest) == ("better than today", test)


def test_it_says_so_when_ours_is_worse(run):
    slower = [(cut, ship + 4) for cut, ship in LATER]
    result = run(dated_history(EARLIER + slower))
    assert result.backtest.recommended.forecast_cost == pytest.approx(solve(observed(EARLIER), increment=1).cost)
    assert "Verdict: worse than today." in str(result)


def test_it_says_so_when_ours_is_no_better(run):
    cut, ship = solve(observed(EARLIER), increment=1).planned
    costs = f"stage,holding,penalty,current\nCut,1,1,{cut}\nShip,2,20,{ship}"
    assert run(dated_history(EARLIER + LATER), costs).backtest.verdict == "no clear difference"


def test_dates_decide_and_not_the_order_of_the_file(run):
    header, *rows = dated_history(EARLIER + LATER).splitlines()
    assert run("\n".join([header, *rows[::-1]])).backtest == run("\n".join([header, *rows])).backtest


def test_a_stage_still_under_way_at_the_split_is_not_planned_on(run):
    known = run(dated_history(EARLIER + LATER))
    unknown = run(dated_history(EARLIER + LATER) + ",Cut,2020-01-01,2025-01-01")
    assert unknown.history.usable == known.history.usable + 1
    assert unknown.backtest.recommended == known.backtest.recommended


@pytest.mark.parametrize("drop_outliers", [False, True])
def test_later_orders_do_not_leak_through_borrowing_or_outliers(run, drop_outliers):
    def forecast(later):
        rows = [
            (*row, "Thin" if number in (0, 99) else "Big") for number, row in enumerate(milestones(EARLIER + later))
        ]
        history = as_csv([("No", "A", "Cut", "Ship", "Item"), *rows])
        result = run(history, milestones=["A", "Cut", "Ship"], group_by=["Item"], drop_outliers=drop_outliers)
        assert [routing.backtest.orders for routing in result.routings] == [29, 1]
        return [routing.backtest.recommended.forecast_cost for routing in result.routings]

    assert forecast(LATER) == forecast([(500, 500)] * 5 + [(1, 1)] * 25)


def test_without_dates_the_last_of_each_group_in_the_file_are_replayed(run):
    history = as_csv([("Cut", "Ship", "Lane"), *((*order, lane) for lane in "AB" for order in EARLIER + LATER)])
    result = run(history, durations=["Cut", "Ship"], group_by=["Lane"])
    assert [r.backtest.recommended for r in result.routings] == [
        run(dated_history(EARLIER + LATER)).backtest.recommended
    ] * 2
    assert "no dates to go by" in str(result)


def test_a_fixed_stage_need_not_be_in_the_history(run):
    costs = "stage,mean,sd,holding,penalty\nCut,,,1,1\nCool,2,0,1,0\nShip,,,2,20"
    test = run(dated_history(EARLIER + LATER), costs).backtest
    assert (test.orders, test.current, test.verdict) == (30, None, test.against_rules)


def test_no_backtest_without_orders_or_when_turned_off(run):
    history = dated_history(EARLIER + LATER)
    assert run(history.replace("order,", "remark,")).backtest is None
    assert run(history, backtest=0).backtest is None


def test_the_margin_of_a_few_separate_orders_is_at_least_students(run):
    later = LATER[:15]
    test = run(dated_history(EARLIER[:35] + later)).backtest
    ours = solve(observed(EARLIER[:35]), increment=1).planned
    savings = [on_the_clock([8, 8], [order]).expected[0] - on_the_clock(ours, [order]).expected[0] for order in later]
    assert 0.999 < test.margin / (stats.t.ppf(0.975, 14) * stats.sem(savings)) < 1.5


def test_more_lines_of_the_same_shipments_do_not_narrow_the_margin(run):
    def margin(lines):
        rows = [row for row in milestones(EARLIER + LATER) for _ in range(lines)]
        return run(as_csv([("No", "A", "Cut", "Ship"), *rows]), milestones=["A", "Cut", "Ship"]).backtest.margin

    assert margin(9) == pytest.approx(margin(1))


def test_a_slow_spell_widens_the_margin(run):
    later = draws(150, seed=3) + [(cut, ship + 5) for cut, ship in draws(150, seed=4)]
    shuffled = [later[index] for index in np.random.default_rng(0).permutation(300)]
    spell, mixed = (run(dated_history(draws(700) + orders)).backtest for orders in (later, shuffled))
    assert spell.saving == pytest.approx(mixed.saving)
    assert spell.margin > 2 * mixed.margin


def test_without_finish_dates_a_stage_still_under_way_is_not_planned_on(run):
    def forecast(last_earlier):
        orders = [*EARLIER[:-1], last_earlier, *LATER]
        rows = [(row[1], *order) for row, order in zip(milestones(orders), orders, strict=True)]
        history = as_csv([("Order date", "Cut", "Ship"), *rows])
        return run(history, durations=["Cut", "Ship"]).backtest.recommended.forecast_cost

    assert forecast((25, 15)) == pytest.approx(solve(observed(EARLIER[:-1]), increment=1).cost)


def test_a_later_order_that_is_still_open_is_late(run):
    history = dated_history(EARLIER + LATER)
    closed, test = (run(history + more, backtest=share).backtest for more, share in (("", 0.3), (STUCK, 0.307)))
    assert (test.orders, test.current.on_time * 31) == (31, pytest.approx(closed.current.on_time * 30))


def test_a_missed_forecast_is_in_the_first_line(run):
    slower = [(cut, ship + 4) for cut, ship in LATER]
    assert "The backtest missed its forecast" in str(run(dated_history(EARLIER + slower))).splitlines()[0]
    assert "missed" not in str(run(dated_history(EARLIER + LATER)))
