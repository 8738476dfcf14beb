"""Change each input of the routing template, and compare all that depends on it with the Python API."""

import functools
import math
from dataclasses import replace
from datetime import date

import pytest

import leadtime_xl as lt
from leadtime_xl.templates.shared_sheets.families import PARAMETERS
from tests.templates.books import (
    assert_plan_sheet,
    changed,
    chart_series,
    cleared,
    close,
    error_cells,
    filled,
    first_quick,
    routing_expected,
    slow,
    stage,
)

INPUT_COLUMNS = "CDFGHIJKLMP"
TWENTY = {
    cell: value for row in range(12, 26) for cell, value in stage(row, f"Step {row}", "fixed", (2,), 72_000, 3).items()
}
CHANGES = {
    "nothing": {},
    "name": {"Stages!C7": "Turn and mill"},
    "family": {"Stages!D7": "lognormal"},
    "parameters": {"Stages!F6": 15, "Stages!G7": 3, "Stages!H8": 12},
    "batch value": {"Stages!I9": 60_000},
    "own holding cost": {"Stages!J7": 5, "Stages!I8": None, "Stages!J8": 50},
    "rescheduling": {"Stages!K6": 400, "Stages!K7": None},
    "today": {"Stages!L6": 13},
    "today between steps": {"Stages!L6": 13.5},
    "today never late": {"Stages!L6": 100, "Stages!L7": 30},
    "today's time sits too late": {"Stages!L6": 10, "Stages!L7": 9},
    "today blank": cleared("L", range(6, 12)),
    "today half filled": cleared("L", range(8, 12)),
    "lock below the mean": {"Stages!M7": 4},
    "floors": {"Stages!P6": 17, "Stages!P8": "Mean", "Stages!P10": 2},
    "customer penalty": {"customer_penalty": 200},
    "target for the penalty": {"customer_penalty": None, "on_time_target": 0.98},
    "target above the penalty": {"on_time_target": 0.99},
    "limit": {"max_total": 38},
    "unrounded": {"increment": 0},
    "half days": {"increment": 0.5},
    "holding rate": {"yearly_rate": 0.1},
    "days a year": {"days_a_year": 365},
    "due on a holiday": {"due_date": date(2027, 3, 29)},
    "due on a Sunday": {"due_date": date(2027, 5, 9)},
    "no due date": {"due_date": None},
    **{f"weekend {days}": {"weekend": days} for days in ("Fri and Sat", "Sun", "Fri", "None")},
    "holidays": {"Settings!C17": None, "Settings!C30": date(2027, 4, 20)},
    "targets": {"targets": [0.99, None, 0.6, 0.9, None, None]},
    "a stage cleared": cleared(INPUT_COLUMNS, [8]),
    "the last stage cleared": cleared(INPUT_COLUMNS, [11]),
    "a stage added after a gap": stage(20, "Install", "uniform", (1, 3), 80_000, 2),
    "one stage": cleared(INPUT_COLUMNS, range(6, 11)),
    "twenty stages": TWENTY,
}
# Changes that cannot mask each other share a calculation.
TOGETHER = [
    ("name", "family", "parameters", "batch value", "own holding cost", "rescheduling", "today", "holidays"),
    ("customer penalty", "holding rate", "days a year", "half days", "weekend Fri and Sat"),
    ("today between steps", "lock below the mean", "floors", "weekend Sun"),
    ("today never late", "limit", "weekend Fri"),
    ("today blank", "target above the penalty", "weekend None"),
    ("today half filled", "a stage cleared", "due on a holiday"),
    ("unrounded", "targets", "due on a Sunday"),
    ("a stage added after a gap", "no due date"),
]
RUNS = [*TOGETHER, *((name,) for name in CHANGES if not any(name in names for names in TOGETHER))]


@functools.cache
def after(*names):
    return changed("routing", {cell: value for name in names for cell, value in CHANGES[name].items()})


def assert_implied_costs(book, expected):
    implied, today = [], expected.today
    if today:
        step = book.value("increment")
        on_step = step and all(planned % step == 0 for planned in today.planned)
        implied = lt.implied_penalties(expected.routing, today.planned, increment=step if on_step else 0)
        assert f"{implied[-1]:,.{2 if implied[-1] < 100 else 0}f} a batch" in book.value("'Implied costs'!B4")
    assert filled(book, "implied_penalties") == close([each for each in implied if not math.isnan(each)])
    assert filled(book, "'Implied costs'!D7:D26") == close([each.on_time for each in today.stages] if today else [])
    readings = filled(book, "'Implied costs'!G7:G26")
    assert sum("never late" in reading for reading in readings) == sum(map(math.isnan, implied))
    assert sum("Negative" in reading for reading in readings) == sum(each < 0 for each in implied)


def assert_trade_off(book, expected):
    def cost(plan):
        return plan.holding_cost + plan.rescheduling_cost

    plans = lt.frontier(expected.routing, filled(book, "targets"))
    table = [[p.on_time, p.total, p.holding_cost, p.rescheduling_cost, cost(p)] for p in plans]
    assert filled(book, "'Trade-off'!C7:G12") == close([cell for row in table for cell in row])
    curve = sorted(plans, key=lambda plan: plan.on_time)
    curve += curve[-1:] * (10 - len(curve))
    for chart, height in (2, cost), (3, lambda plan: plan.total):
        plotted, series = chart_series(book, chart), [curve, [expected.today], [expected.best]]
        if not expected.today:
            (on_time,), _ = plotted.pop(1)
            assert on_time > 1
            del series[1]
        assert plotted == [
            (close([plan.on_time for plan in points]), close(list(map(height, points)))) for points in series
        ]


def assert_variability(book, expected):
    *earlier, last = expected.routing.stages
    target = book.value("on_time_target") or 0
    priced = replace(last, penalty=max(last.penalty, last.holding * target / (1 - target)))
    savings = lt.sensitivity(lt.Routing([*earlier, priced]))
    costs = [saving.cost for saving in savings]
    assert filled(book, "cost_saved") == close(costs)
    assert filled(book, "leadtime_saved") == close([saving.total for saving in savings])
    assert book.value("Variability!B4").startswith(expected.names[costs.index(max(costs))])
    assert chart_series(book, 4) == [(expected.names, close(costs))]


@pytest.mark.parametrize("names", [RUNS[0], RUNS[2], *map(slow, [RUNS[1], *RUNS[3:]])], ids=", ".join)
def test_every_figure_date_and_chart_follows_the_inputs(names):
    book = after(*names)
    expected = routing_expected(book)
    assert not book.problems
    assert_plan_sheet(book, expected)
    assert_implied_costs(book, expected)
    assert_trade_off(book, expected)
    assert_variability(book, expected)
    assert filled(book, "Stages!N6:N25") == close([each.holding for each in expected.routing.stages])
    assert filled(book, "Stages!O6:O25") == close(list(expected.best.planned))


@pytest.mark.slow
def test_a_negative_implied_cost_is_shown_and_explained():
    book = after("today's time sits too late")
    assert book.value("'Implied costs'!F7") < 0
    assert "cheaper before it" in book.value("'Implied costs'!G7")


@pytest.mark.slow
def test_the_penalty_that_prices_a_target_reaches_it():
    book = after("target for the penalty")
    priced = changed("routing", {"customer_penalty": book.value("priced_penalty"), "increment": 0})
    assert priced.value("planned_on_time") == pytest.approx(0.98, abs=1e-3)
    assert "holding and rescheduling alone" in book.value("Plan!B5")
    assert "include late delivery at 3,528 a day" in book.value("Variability!B5")
    assert "late delivery" not in after("nothing").value("Variability!B5")


@pytest.mark.parametrize("family", PARAMETERS)
def test_labels_name_as_many_parameters_as_the_family_takes(family):
    parameters = (2, 3, 4)[: len(PARAMETERS[family].split(","))]
    assert lt.Duration(family, *parameters).parameters == parameters


@pytest.mark.slow
def test_labels_follow_the_family_and_the_title_names_the_routing():
    book = changed("routing", {"Stages!D6": "Uniform ", "Stages!G6": 20, "routing_name": "Pump 7"})
    assert filled(book, "Stages!E6:E8") == ["min, max", "mean, sd", "min, most likely, max"]
    assert book.value("Plan!B1") == "Planned leadtimes: Pump 7"


def test_a_stage_under_half_its_mean_is_explained_and_a_floor_lifts_it():
    dear_to_hold = {"Stages!K6": 0, "Stages!J6": 60}
    book = changed("routing", dear_to_hold)
    assert book.value("Plan!E15") < 6
    status = book.value("leadtime_status")
    assert status.startswith("OK") and "Stage 1 (Buy castings)" in status and "at_least" not in status
    floored = changed("routing", dear_to_hold | {"Stages!P6": "mean"})
    assert floored.value("Plan!E15") == 12
    assert "Buy castings" not in floored.value("leadtime_status")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "remark"),
    [("today half filled", "covers 2 of 6 stages"), ("the last stage cleared", "rescheduling cost is not used")],
)
def test_an_entry_that_is_not_used_is_mentioned(change, remark):
    assert remark in after(change).value("leadtime_status")


@pytest.mark.parametrize(
    ("inputs", "message"),
    first_quick(
        [
            ({"Stages!G7": None}, "Stage 2 (Machine): the standard deviation is blank"),
            ({"Stages!F7": "six"}, "Stage 2 (Machine): the mean"),
            ({"Stages!D8": "gamma"}, "Stage 3 (Heat-treat (outside)): gamma takes only"),
            ({"Stages!D7": "gama"}, "Stage 2 (Machine)"),
            ({"Stages!I7": "a lot"}, "Stage 2 (Machine): the batch value"),
            ({"Stages!I7": None}, "Stage 2 (Machine): enter the batch value"),
            ({"Stages!J7": -1}, "Stage 2 (Machine): the holding cost"),
            ({"Stages!I7": 0}, "Stage 2 (Machine)"),
            ({"Stages!K7": "high"}, "Stage 2 (Machine): the penalty"),
            ({"Stages!M7": -3}, "Stage 2 (Machine): the locked leadtime"),
            ({"Stages!P7": "lots"}, "Stage 2 (Machine)"),
            ({"Stages!C15": "Paint"}, "Stage 7 (Paint)"),
            ({"Stages!F15": 3}, "Stage 7 (no name)"),
            ({"Stages!C31": "Paint"}, "below the end of the routing"),
            (cleared(INPUT_COLUMNS, range(6, 12)), "at least one stage"),
            ({"customer_penalty": None}, "or an on-time target"),
            ({"customer_penalty": 0}, "a cost above 0"),
            ({"customer_penalty": "dear"}, "cost of a day late must be"),
            ({"on_time_target": 95}, "on-time target must be"),
            ({"on_time_target": 0.99, "max_total": 30}, "on-time target of 99% cannot be reached within a limit of 30"),
            ({"increment": -1}, "step to plan in"),
            ({"yearly_rate": 25}, "holding rate"),
            ({"days_a_year": 0}, "working days a year"),
        ],
        2,
    ),
)
def test_one_bad_cell_gives_one_message_and_no_numbers(inputs, message):
    book = changed("routing", inputs)
    assert message in book.value("Plan!B2")
    assert not book.value("leadtime_status").startswith("OK")
    assert [problem.cell for problem in book.problems] == ["Plan!B2"]
    assert error_cells(book) == []
    for cells in "Plan!D7:F12", "Plan!B15:I34", "'Trade-off'!C7:G12", "implied_penalties", "cost_saved":
        assert filled(book, cells) == []


@pytest.mark.parametrize(
    ("inputs", "message", "spoilt"),
    first_quick(
        [
            ({"Stages!L7": "ten"}, "Stage 2 (Machine): today's plan", "Plan!D7:D12"),
            ({"Stages!L7": -1}, "Stage 2 (Machine): today's plan", "implied_penalties"),
            ({"due_date": "next week"}, "due date is not a date", "start_dates"),
            ({"due_date": 12}, "due date is not a date", "finish_dates"),
            ({"weekend": "Tuesdays"}, "choose the weekend", "start_dates"),
            ({"Settings!C22": "Easter"}, "a holiday is not a date", "start_dates"),
            ({"'Trade-off'!B8": 80}, "each target must be", "'Trade-off'!C7:G12"),
        ],
        1,
    ),
)
@pytest.mark.slow
def test_a_fault_in_one_part_leaves_the_plan_standing(inputs, message, spoilt):
    book = changed("routing", inputs)
    assert message in book.value("leadtime_status")
    assert filled(book, spoilt) == error_cells(book) == []
    assert filled(book, "recommended") == list(routing_expected(after("nothing")).best.planned)
