"""From the rows of a table to the solver's problems, and back to dates."""

from datetime import date, datetime

import pytest

from leadtime_xl import Duration, evaluate, implied_penalties, solve
from leadtime_xl.batch import Options, UnusableError, plan
from tests.batch.examples import CLEAN, GEAR_BOX, messages, planned


def test_the_figures_are_the_cores(write):
    box = plan(write(CLEAN), options=Options(increment=1)).routings[1]
    assert box.plan == solve(GEAR_BOX, increment=1)
    assert box.saving == pytest.approx(evaluate(GEAR_BOX, [9, 2]).cost - box.plan.cost)
    assert [s.implied_penalty for s in box.stages] == list(implied_penalties(GEAR_BOX, [9, 2], increment=1))


def test_nothing_about_today_without_a_whole_current_plan(write):
    result = plan(write(CLEAN.replace("12,90,2", "12,90,")))
    box = result.routings[1]
    assert (box.current, box.saving, box.stages[0].implied_penalty) == (None, None, None)
    assert messages(result, "warning") == ["Row 5 (Ship) has no current leadtime, so today's plan is not costed."]


def test_constraints(write):
    rows = "{0},Cut,6,2,10,5,{1},{2},{3}\n{0},Ship,2,0.5,12,90,,,\n".format
    table = "routing,stage,mean,sd,holding,penalty,locked,on_time,max_total\n"
    result = plan(write(table + rows("A", 4, "", "") + rows("B", "", "99%", "") + rows("C", "", "", 7)))
    assert [routing.plan for routing in result.routings] == [
        solve(GEAR_BOX, locked=(4, None)),
        solve(GEAR_BOX, on_time=0.99),
        solve(GEAR_BOX, max_total=7),
    ]


@pytest.mark.parametrize(
    ("columns", "cells", "duration"),
    [
        ("mean", "4", ("poisson", 4)),
        ("mean,sd", "4,1", ("gamma", 4, 1)),
        ("min,mode,max", "1,2,6", ("pert", 1, 2, 6)),
        ("mean,sd,min,mode,max", ",,1,2,6", ("pert", 1, 2, 6)),
        ("mean,sd,min,max", "4,1,2,9", ("gamma", 4, 1)),
        ("mean,sd,mode", "4,1,Air", ("gamma", 4, 1)),
        ("distribution,mean,sd", "Log Normal,4,1", ("lognormal", 4, 1)),
        ("distribution,mean,sd", "fixed,4,", ("fixed", 4)),
        ("distribution,mean,sd", "exponential,4,", ("exponential", 4)),
        ("distribution,min,max", "uniform,1,6", ("uniform", 1, 6)),
        ("distribution,min,mode,max", "triangular,1,2,6", ("triangular", 1, 2, 6)),
    ],
)
def test_durations(write, columns, cells, duration):
    (routing,) = plan(write(f"stage,holding,penalty,{columns}\nCut,1,9,{cells}")).routings
    assert routing.stages[0].duration == Duration(*duration)
    assert routing.plan


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Pâint,3,,1400,4000,4,,", "Row 3 (Pâint): the standard deviation is blank. Enter 0 for a fixed time."),
        ("Pâint,3,1,,4000,4,,", "Row 3 (Pâint): the holding cost is blank."),
        ("Pâint,3,1,-1,4000,4,,", "Row 3 (Pâint): the holding cost is negative"),
        ("Pâint,three,1,1400,4000,4,,", 'Row 3 (Pâint): the mean "three" is not a number.'),
        ("Pâint,,,1400,4000,4,,", "Row 3 (Pâint): the duration is blank."),
        ("Pâint,3,1,1400,4000,-4,,", "Row 3 (Pâint): the current leadtime is negative"),
        ("Pâint,3,1,1400,4000,4,0.9,", "Row 3 (Pâint): on_time differs"),
        ("Pâint,3,1,1400,4000,4,,soon", 'Row 3 (Pâint): the due date "soon" is not a date.'),
        ("Pâint,3,5,1,5,1400,4000,4,,x", "Row 3 (Pâint): the row has more cells than the header."),
        (",3,1,1400,4000,4,,", "Row 3: the stage has no name."),
        ("Pâint,3,1,0,4000,4,,", "Row 3 (Pâint): "),
    ],
)
def test_a_bad_routing_is_explained_and_the_rest_are_planned(write, row, message):
    result = plan(write(CLEAN.replace("Pâint,3,1,1400,4000,4,,", row)))
    assert result.routings[0].failure.startswith(message)
    assert planned(result) == {"00123": [None, None], "Gear box": list(solve(GEAR_BOX).planned)}


def test_a_blank_customer_penalty_needs_an_on_time_target(write):
    result = plan(write(CLEAN.replace("4000", "").replace("12,90", "12,")))
    assert result.routings[0].plan.on_time >= 0.95
    assert result.routings[1].failure.startswith("Row 5 (Ship): the customer penalty is blank.")


def test_part_numbers_that_differ_in_leading_zeros_stay_apart(write):
    assert list(planned(plan(write(CLEAN.replace("Gear box", "123"))))) == ["00123", "123"]


def test_an_unknown_routing_header_does_not_pass_silently(write):
    (warning,) = messages(plan(write(CLEAN.replace("routing", "Teil").replace("2027-03-24", ""))), "warning")
    assert "--column routing=HEADER" in warning


@pytest.mark.parametrize(
    ("options", "starts"),
    [
        ({}, ("03-04", "03-11")),
        ({"holidays": [date(2027, 3, 12)]}, ("03-03", "03-10")),
        ({"weekend": "Fri, Sat"}, ("03-04", "03-11")),
        ({"weekend": "sun"}, ("03-06", "03-12")),
        ({"weekend": "none"}, ("03-08", "03-13")),
        ({"working_days": False}, ("03-08", "03-12")),
        ({"unit": "weeks"}, ("01-25", "03-01")),
        ({"unit": "hours"}, ("03-14 17:00", "03-14 22:00")),
        ({"unit": "hours", "working_days": True}, ("03-12 17:00", "03-12 22:00")),
    ],
)
def test_start_dates_are_worked_back_from_a_monday(write, options, starts):
    table = write("stage,mean,sd,holding,penalty,due\nCut,5,0,1,1,2027-03-15\nShip,2,0,2,9,")
    cut, ship = plan(table, options=Options(increment=1, **options)).routings[0].stages
    assert (cut.start, ship.start) == tuple(datetime.fromisoformat(f"2027-{start}") for start in starts)
    assert (cut.finish, ship.finish) == (ship.start, datetime(2027, 3, 15))


@pytest.mark.parametrize(
    ("due", "options", "dates"),
    [
        ("03-14", {}, ("03-03", "03-10", "03-12")),
        ("03-15", {"holidays": [date(2027, 3, 15)]}, ("03-03", "03-10", "03-12")),
        ("03-12 17:00", {}, ("03-03", "03-10", "03-12")),
        ("03-14", {"working_days": False}, ("03-05", "03-10", "03-12")),
        ("03-14 10:00", {"unit": "hours", "working_days": True}, ("03-12 03:30", "03-12 08:30", "03-12 10:00")),
        ("03-14 01:00", {"unit": "hours"}, ("03-13 18:30", "03-13 23:30", "03-14 01:00")),
    ],
)
def test_a_due_date_on_a_day_off_counts_from_the_working_day_before(write, due, options, dates):
    table = write(f"stage,mean,sd,holding,penalty,due\nCut,5,0,1,1,2027-{due}\nShip,1.5,0,2,9,")
    cut, ship = plan(table, options=Options(**options)).routings[0].stages
    assert [cut.start, ship.start, ship.finish] == [datetime.fromisoformat(f"2027-{each}") for each in dates]


@pytest.mark.parametrize("listed", ["2027-03-12", "Name;Day\nFair;12.03.2027\n", "March 12, 2027\nMay 1, 2027"])
def test_holidays_from_a_file(write, listed):
    table = write("stage,mean,sd,holding,penalty,due\nCut,1,0,1,1,2027-03-15")
    result = plan(table, options=Options(holidays=write(listed, "holidays.csv")))
    assert result.routings[0].stages[0].start == datetime(2027, 3, 11)


def test_a_holiday_that_is_not_a_date_is_refused(write):
    with pytest.raises(UnusableError, match=r'"Easter" \(row 2'):
        plan(write(CLEAN), options=Options(holidays=write("2027-01-01\nEaster", "holidays.csv")))


@pytest.mark.parametrize(
    "options",
    [
        {"increment": -1},
        {"increment": float("nan")},
        {"backtest": 30},
        {"weekend": "saturn"},
        {"weekend": "mo tu we th fr sa su"},
        {"encoding": "klingon"},
        {"columns": {"colour": "Farbe"}},
        {"group_by": ["vendor"]},
    ],
)
def test_unusable_options(write, options):
    with pytest.raises(UnusableError, match="--"):
        plan(write(CLEAN), options=Options(**options))
