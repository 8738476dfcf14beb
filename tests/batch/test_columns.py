"""The routing table's units, calendars, floors, targets and volumes."""

from datetime import datetime

import pytest

from leadtime_xl import Duration, solve
from leadtime_xl.batch import Options, UnusableError, plan
from tests.batch.examples import GEAR_BOX, messages

BARE = "stage,mean,sd,holding,penalty{}\nCut,6,2,10,5{}\nShip,2,0.5,12,90{}"


def only(write, table, **options):
    (routing,) = plan(write(table), options=Options(**options)).routings
    return routing


@pytest.mark.parametrize(
    "table",
    [
        "stage,Mean (hours),SD,holding,penalty\nCut,144,48,10,5\nShip,48,12,12,90",
        "stage,mean_hrs,SD (days),holding,penalty\nCut,144,2,10,5\nShip,48,0.5,12,90",
        "stage,mean,sd,Time unit,holding,penalty\nCut,8640,2880,Min,10,5\nShip,2,12h,d,12,90",
        "stage,mean,sd,Holding cost (per year),Penalty per week\nCut,6,2,3650,35\nShip,2,0.5,4380,630",
        BARE.format(",unit", ",EA", ",kg"),
        BARE.format(",weekend", ",Y", ",N"),
        BARE.format(",feeds", ",0.2", ",0.35"),
        BARE.format(",volume", ",3", ",0.2"),
        BARE.format(",at_least", ",two people", ",a forklift"),
    ],
)
def test_each_gives_the_plan_of_the_bare_table(write, table):
    routing = only(write, table)
    assert routing.plan.planned == pytest.approx(solve(GEAR_BOX).planned, rel=1e-4)
    assert routing.plan.cost == pytest.approx(solve(GEAR_BOX).cost)


def test_a_unit_that_is_not_one_of_time_fails_its_routing(write):
    assert 'Row 3 (Ship): the unit "M" is not one of time' in only(write, BARE.format(",unit", ",d", ",M")).failure


def test_a_count_of_hours_keeps_its_spread(write):
    duration = only(write, "stage,Mean (h),holding,penalty\nCut,36,1,9").stages[0].duration
    assert duration.parameters == pytest.approx(Duration("gamma", 1.5, 0.25).parameters)


@pytest.mark.parametrize(
    ("options", "days"),
    [({}, 14 + 0.5), ({"working_days": True}, 10.5), ({"weekend": "sun", "working_hours": 8}, 13.5)],
)
def test_weeks_and_hours_are_as_long_as_the_calendar_makes_them(write, options, days):
    assert only(write, BARE.format(",current", ",2W", ",12 h"), **options).current.total == days


def test_floors(write):
    routing = only(write, BARE.format(",at_least", ",9", ",Mean"), increment=1)
    assert routing.plan == solve(GEAR_BOX, increment=1, at_least=[9, "mean"]) != solve(GEAR_BOX, increment=1)


def test_a_stage_left_short_is_explained(write):
    (warning,) = (
        only(write, "stage,mean,sd,holding,penalty\nCut,3,1,3,0\nShip,8,3,1,19", increment=1).stages[0].warnings
    )
    assert "Row 2 (Cut): it gets 0 against a mean of 3" in warning and "would cost" in warning


def test_on_time_is_the_target_only_of_routings_that_have_nothing_of_their_own(write):
    table = "routing,stage,mean,sd,holding,penalty,on_time\nA,Cut,6,2,1,,\nB,Cut,6,2,1,4,\nC,Cut,6,2,1,,0.6"
    result = plan(write(table), options=Options(on_time=0.99))
    assert [routing.plan.on_time for routing in result.routings] == pytest.approx([0.99, 0.8, 0.6], abs=1e-3)


def test_volume_weights_and_ranks_the_savings(write):
    table = "routing,stage,mean,sd,holding,penalty,current,volume\nRare,Cut,6,2,1,9,2,3\nCommon,Cut,6,2,1,9,7,500"
    result = plan(write(table))
    rare, common = result.routings
    assert rare.saving > common.saving and result.ranked == [common, rare]
    assert f"That is {3 * rare.saving + 500 * common.saving:,.1f} a year saved." in str(result)


def test_a_change_too_small_to_matter_is_marked(write):
    best = solve(GEAR_BOX).planned
    routing = only(write, BARE.format(",current", f",{best[0] + 0.05}", f",{best[1] - 0.4}"))
    assert [stage.marks for stage in routing.stages] == [("too small to matter",), ()]


@pytest.mark.parametrize(
    "listed",
    [
        "First day,Last day,Reason\n2027-03-08,2027-03-12,Audit\n2027-05-01,,May",
        "To;From\n12.03.2027;08.03.2027",
        "2027-03-08,2027-03-12\n2027-05-01,2027-05-01",
        "Shutdown\n2027-03-08 to 2027-03-12\n2027-05-01",
        "08.03.2027-12.03.2027",
        "2027,2028\n" + "".join(f"2027-03-{day:02},2028-03-{day:02}\n" for day in range(8, 13)),
    ],
)
def test_holiday_ranges(write, listed):
    table = "stage,mean,sd,holding,penalty,due\nCut,1,0,1,1,2027-03-15"
    assert only(write, table, holidays=write(listed, "off.csv")).stages[0].start == datetime(2027, 3, 5)


def test_a_holiday_range_that_runs_backwards_is_refused(write):
    with pytest.raises(UnusableError, match="ends before it begins"):
        only(write, BARE.format("", "", ""), holidays=write("From,To\n2027-03-12,2027-03-08", "off.csv"))


def test_each_routing_s_history_is_measured_on_its_own_weekend(write):
    table = "routing,stage,holding,penalty,weekend\nA,Cut,1,9,Sat-Sun\nB,Cut,1,9,sun\nC,Cut,1,9,none"
    history = "routing,stage,start,finish\n" + "".join(f"{name},Cut,2027-03-01,2027-03-15\n" * 6 for name in "ABC")
    result = plan(write(table), write(history, "history.csv"), Options(estimate="plain"))
    assert [routing.stages[0].duration.mean for routing in result.routings] == [10, 12, 14]
    assert not messages(result, "warning")
