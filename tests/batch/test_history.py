"""From past orders to durations."""

import random
from datetime import date, timedelta

import pytest
from scipy.stats import spearmanr

from leadtime_xl import fit, solve
from leadtime_xl.batch import Options, UnusableError, plan
from tests.batch.examples import COSTS, as_csv, dated_history, draws, messages, milestones, observed, planned

ORDERS = draws(40)
CUT_ONLY = "stage,holding,penalty\nCut,1,9\n"


@pytest.fixture
def run(write):
    def run(history, routings=COSTS, **options):
        text = history if isinstance(history, str) else as_csv(history)
        return plan(
            write(routings), write(text, "history.csv"), Options(**{"increment": 1, "estimate": "plain"} | options)
        )

    return run


def first_stages(result):
    return {routing.name: routing.stages[0] for routing in result.routings}


LONG = [("Operation", "Actual"), *(pair for cut, ship in ORDERS for pair in (("cut ", cut), ("SHIP", ship)))]
DATES = [("No", "Released", "Cut", "Ship"), *milestones(ORDERS)]
FORMS = {
    "long durations": (LONG, {}),
    "long dates": (dated_history(ORDERS), {}),
    "mapped": ([("Vorgang", "Dauer"), *LONG[1:]], {"columns": {"stage": "Vorgang", "duration": "Dauer"}}),
    "milestones": (DATES, {"milestones": ["Released", "Cut", "Ship"]}),
    "milestones by position": ([("No", "A", "B", "C"), *DATES[1:]], {"milestones": ["A", "B", "C"]}),
    "wide durations": ([("Cut", "Ship"), *ORDERS], {"durations": ["Ship", "Cut"]}),
    "named durations": ([("x", "y"), *ORDERS], {"durations": ["Ship=y", "Cut=x"]}),
    "with totals": ([("No", "x", "y"), *((1, *o) for o in ORDERS), ("Total", 99, 99)], {"durations": ["x", "y"]}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_history_gives_the_plan_for_its_observations(run, form):
    history, options = FORMS[form]
    (routing,) = run(history, **options).routings
    assert routing.plan.cost == pytest.approx(solve(observed(ORDERS), increment=1).cost)
    assert [stage.basis for stage in routing.stages] == ["40 durations as observed"] * 2


def test_a_long_history_gives_the_plan_for_its_observations_too(run):
    (routing,) = run(dated_history(draws(300))).routings
    assert routing.plan.cost == pytest.approx(solve(observed(draws(300)), increment=1).cost)
    assert routing.stages[0].basis == "300 durations as observed"


def test_a_short_history_is_fitted_and_a_family_can_be_forced(run):
    cuts = [cut for cut, _ in ORDERS[:12]]
    history = [("stage", "duration"), *(("Cut", cut) for cut in cuts)]
    stage = first_stages(run(history, CUT_ONLY))[""]
    assert stage.duration == fit(sorted(cuts))
    assert stage.basis == f"{stage.duration.family} fitted to 12 durations"
    forced = first_stages(run(history, "stage,distribution,holding,penalty\nCut,weibull,1,9"))[""]
    assert forced.basis == "weibull fitted to 12 durations"


def test_a_given_duration_goes_before_the_history(run):
    result = run(LONG, "stage,mean,sd,holding,penalty\nCut,20,3,1,1\nShip,,,2,20")
    assert [stage.basis for stage in result.routings[0].stages] == ["gamma as given", "40 durations as observed"]


def test_working_days_match_a_count_of_the_days(run):
    chance = random.Random(2)
    starts = [date(2025, 1, 1) + timedelta(chance.randrange(200)) for _ in range(60)]
    spans = [(start, start + timedelta(chance.randrange(25))) for start in starts]
    holidays = [date(2025, 4, 21), date(2025, 5, 1), date(2025, 5, 2)]
    history = [("stage", "start", "finish"), *(("Cut", *span) for span in spans)]
    result = run(history, CUT_ONLY, weekend="fri,sat", holidays=holidays)
    days = ([start + timedelta(n) for n in range((finish - start).days)] for start, finish in spans)
    counted = [sum(day.weekday() not in (4, 5) and day not in holidays for day in span) for span in days]
    assert first_stages(result)[""].duration.parameters == tuple(sorted(counted))
    assert result.unit == "working days"


def test_hours_from_times_of_day(run):
    history = "stage,start,finish\n" + "Cut,2025-03-14 22:00,2025-03-15 01:30\n" * 2
    assert first_stages(run(history, CUT_ONLY, unit="hours"))[""].duration.mean == 3.5


def test_every_row_left_out_is_counted_and_listed(run):
    faults = [
        ("X1,Cut,2019-01-05,2019-01-04", "negative"),
        ("X2,Cut,2019-01-05,", "unfinished"),
        ("X3,Cut,,2019-01-04", "no start date"),
        ("X4,Cut,2019-01-05,tomorrow", "not a date"),
        ("X5,Polish,2019-01-05,2019-01-06", "stage in no routing"),
        ("X6,,2019-01-05,2019-01-06", "no stage name"),
        ("X7,Cut,Ship,2019-01-05,2019-01-06", "more cells than headers"),
    ]
    result = run(dated_history(ORDERS) + "\n".join(row for row, _ in faults))
    assert (result.history.rows, result.history.usable) == (87, 80)
    assert result.history.left_out == {reason: 1 for _, reason in faults}
    assert sorted((entry.row, entry.order, entry.reason) for entry in result.history.entries()) == [
        (row, text[:2], reason) for row, (text, reason) in enumerate(faults, 82)
    ]
    assert planned(result) == planned(run(dated_history(ORDERS)))


def test_cut_off_dates_are_inclusive(run):
    dates = list(milestones(ORDERS))
    result = run(dated_history(ORDERS), since=dates[3][2], until=dates[36][3])
    assert result.history.left_out == {"outside the cut-off": 12}
    assert result.routings[0].plan.cost == pytest.approx(solve(observed(ORDERS[3:37]), increment=1).cost)
    with pytest.raises(UnusableError, match="cut-off needs dates"):
        run(LONG, since=date(2020, 1, 1))


def test_outliers_are_flagged_and_dropped_only_on_request(run):
    history = [*LONG, ("Cut", 90)]
    kept, dropped = run(history), run(history, drop_outliers=True)
    assert max(kept.routings[0].stages[0].duration.parameters) == 90
    assert (
        "1 outlier in 41 durations, kept in the plan. The longest is 90 (history row 82)"
        in (messages(kept, "outliers")[0])
    )
    assert dropped.history.left_out == {"outlier": 1}
    assert dropped.routings[0].plan == run(LONG).routings[0].plan
    assert not messages(run(LONG), "outliers")


GROUPS = [("item", "vendor", "stage", "duration")] + [
    row
    for row, count in ((("007", "North", "Cut", 3), 6), (("B", "South", "Cut", 8), 6), (("C", "South", "Cut", 6), 2))
    for _ in range(count)
]


def test_a_thin_routing_borrows_and_says_so(run):
    routings = "routing,stage,holding,penalty\n7,Cut,1,9\nb,Cut,1,9\nC,Cut,1,9\nNew,Cut,1,9\nNew,Paint,1,9"
    result = run(GROUPS, routings)
    stages = first_stages(result)
    assert [stages[name].duration.mean for name in ("7", "b", "C")] == pytest.approx([3, 8, 78 / 14], rel=0.02)
    assert stages["C"].basis.endswith("fitted to 14 borrowed durations")
    assert messages(result, "borrowed history") == [
        "Row 4 (Cut) has 2 durations of its own, so it uses all 14 recorded for this stage."
    ]
    assert result.routings[3].failure.startswith("Row 6 (Paint): the history has no usable duration")
    assert first_stages(run(GROUPS, routings, borrow_below=0))["C"].duration.mean == 6


def test_a_part_number_does_not_take_the_history_of_its_twin(run):
    stages = first_stages(run(GROUPS, "routing,stage,holding,penalty\n7,Cut,1,9\n007,Cut,1,9"))
    assert ("borrowed" in stages["7"].basis, "borrowed" in stages["007"].basis) == (True, False)


def test_a_table_without_routing_names_is_applied_to_each_group(run):
    assert list(planned(run(GROUPS, CUT_ONLY, group_by=["Vendor"]))) == ["North", "South"]
    assert list(planned(run(GROUPS, CUT_ONLY, group_by=["vendor", "item"]))) == [
        "North / 007",
        "South / B",
        "South / C",
    ]
    pooled = run(GROUPS, CUT_ONLY)
    assert list(planned(pooled)) == [""]
    assert any("--group-by routing" in note for note in messages(pooled, "note"))


def test_a_grouping_column_in_both_tables_is_matched_by_row(run):
    routings = "routing,stage,vendor,holding,penalty\nX,Cut,north,1,9\nY,Cut,South,1,9"
    stages = first_stages(run(GROUPS, routings, group_by=["vendor"]))
    assert [stage.duration.mean for stage in stages.values()] == pytest.approx([3, 7.5], rel=0.02)


def test_names_given_only_on_their_first_row(run):
    rows = [("routing", "order", "stage", "duration")]
    for number, (cut, ship) in enumerate(ORDERS):
        rows += [("A" * (not number), number, "Cut", cut), ("", "", "Ship", ship)]
    (routing,) = run(rows, group_by=["routing"]).routings
    assert (routing.name, routing.stages[1].basis, routing.backtest.orders) == ("A", "40 durations as observed", 12)


def test_correlated_stages_are_warned_of(run):
    waited = [(cut, max(10 - cut, 0) + ship) for cut, ship in draws(80)]
    (warning,) = messages(run(dated_history(waited)), "correlation")
    assert f"Cut and Ship are correlated (rank correlation {spearmanr(waited)[0]:.2f} over 80 orders)" in warning
    assert not messages(run(dated_history(draws(80))), "correlation")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give --milestones or --durations"),
        ({"milestones": ["Released", "Packed"]}, 'no "Packed" column.*No, Released, Cut, Ship'),
        ({"milestones": ["Released", "Cut"], "group_by": ["Lane"]}, 'no "Lane" column'),
    ],
)
def test_unusable_histories(run, options, message):
    with pytest.raises(UnusableError, match=message):
        run(DATES, **options)
