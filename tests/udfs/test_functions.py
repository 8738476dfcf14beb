import datetime
import math
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest

import leadtime_xl
from leadtime_xl import udfs
from leadtime_xl.udfs import (
    EXPECTED_COST,
    IMPLIED_PENALTY,
    LEADTIME_CHECK,
    LEADTIME_FIT,
    LEADTIME_FRONTIER,
    LEADTIME_REPORT,
    LEADTIME_SENSITIVITY,
    PLANNED_LEADTIMES,
)
from leadtime_xl.udfs.conversion import read_number
from tests.core.oracles import routing_of

GAMMAS, HOLDING, PENALTY, PLAN = [[5, 2], [3, 1.5], [4, 2]], [[0.2], [0.5], [1]], [[0.2], [1], [9]], [[7], [5], [7]]
ROUTING = routing_of([("gamma", *row) for row in GAMMAS], [0.2, 0.5, 1], [0.2, 1, 9])


def spaced(rows):
    """With a blank row in the middle and one at the end."""
    return [rows[0], [None] * len(rows[0]), *rows[1:], [""] * len(rows[0])]


def changed(rows, row, value):
    return [value if index == row else cells for index, cells in enumerate(rows)]


def test_the_three_layouts():
    assert PLANNED_LEADTIMES([[4], [6], [3]], HOLDING, [[0.8], [2], [9]]) == [[6], [9], [6]]
    assert PLANNED_LEADTIMES(GAMMAS, HOLDING, PENALTY, 1) == PLAN
    assert PLANNED_LEADTIMES([[" Gam ma", *row, None] for row in GAMMAS], HOLDING, PENALTY, 1) == PLAN
    assert PLANNED_LEADTIMES([["poisson", 4], ["fixed", 2.5]], [1, 3], [1, 2]) == [[5], [2.5]]
    assert PLANNED_LEADTIMES([["observed", 3, None, 9, "", 5]], 1, 1) == [[5]]
    assert PLANNED_LEADTIMES(4, 1, 9) == [[7]]


def test_lists_arrays_decimals_and_text_are_read_alike():
    assert (
        PLANNED_LEADTIMES(np.array(GAMMAS), [Decimal("0.2"), " 0,5 ", "$1"], [["20%", "1e0", 9]], "1", "", None) == PLAN
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\xa0234,5 €", 1234.5),
        ("1,234,567", 1234567),
        ("0,125", 0.125),
        ("-.5", -0.5),
    ]
    + [(text, None) for text in ["1,500", "1,2,3", "nan", "inf", "1_0", "5 days", "1 2", "%", "²", "1/2"]],
)
def test_numbers_stored_as_text(text, value):
    assert read_number(text) == value


def test_blank_rows_are_skipped_and_stay_blank():
    ranges = [spaced(rows) for rows in (GAMMAS, HOLDING, PENALTY)]
    planned = PLANNED_LEADTIMES(*ranges, 1)
    assert planned == [[7], [""], [5], [7], [""]]
    assert EXPECTED_COST(*ranges, planned) == EXPECTED_COST(GAMMAS, HOLDING, PENALTY, PLAN)
    assert [cell == "" for (cell,) in IMPLIED_PENALTY(*ranges[:2], planned)] == [False, True, False, False, True]
    assert LEADTIME_REPORT(*ranges, planned)[2] == [""] * 7
    assert LEADTIME_SENSITIVITY(*ranges)[2] == ["", ""]
    assert LEADTIME_CHECK(*ranges[:2], changed(ranges[2], 3, [None])).startswith("Row 4: the customer penalty is blank")


def test_whole_columns():
    padding = [[None]] * 20_000
    columns = [[*GAMMAS, *[[None, None]] * 20_000], HOLDING + padding, PENALTY + padding]
    assert PLANNED_LEADTIMES(*columns, 1, None, None, [[None], [4], [None], *padding])[1:] == [[4], [7]]
    assert LEADTIME_CHECK(columns[0], changed(columns[1], 6, [1]), columns[2]).startswith("Row 7: the mean is blank")


def test_results_are_those_of_the_python_api():
    plan = leadtime_xl.evaluate(ROUTING, [7, 5, 7])
    assert EXPECTED_COST(GAMMAS, HOLDING, PENALTY, PLAN) == plan.cost
    header, first, *_ = LEADTIME_REPORT(GAMMAS, HOLDING, PENALTY, PLAN)
    stage = plan.stages[0]
    assert dict(zip(header, first, strict=True)) == {
        "Safety time": 2,
        "Start offset": 19,
        "On-time probability": stage.on_time,
        "Expected wait": stage.wait,
        "Expected lateness": stage.lateness,
        "Holding cost": 0.2 * stage.wait,
        "Penalty cost": 0.2 * stage.lateness,
    }
    high = leadtime_xl.implied_penalties(ROUTING, [7, 5, 7], increment=1, bound="high")
    assert IMPLIED_PENALTY(GAMMAS, HOLDING, PLAN, 1, " High") == [[penalty] for penalty in high]
    assert LEADTIME_SENSITIVITY(GAMMAS, HOLDING, PENALTY)[1:] == [
        [s.cost, s.total] for s in leadtime_xl.sensitivity(ROUTING)
    ]
    (best,) = leadtime_xl.frontier(ROUTING, [0.8], increment=1)
    assert LEADTIME_FRONTIER(GAMMAS, HOLDING, [0.2, 1, None], [None, "80%"], 1)[1:] == [
        [""] * 7,
        [best.on_time, best.total, best.holding_cost, best.rescheduling_cost, *best.planned],
    ]


def test_constraints_reach_the_solver():
    expected = leadtime_xl.solve(ROUTING, increment=1, on_time=0.95, max_total=19, locked=[None, 2.5, None]).planned
    assert PLANNED_LEADTIMES(GAMMAS, HOLDING, [0.2, 1, None], 1, "95%", 19, ["", 2.5, None]) == [[x] for x in expected]


def test_check_says_whether_the_plan_is_proven():
    assert LEADTIME_CHECK(GAMMAS, HOLDING, [0.3, 1, 9]) == "OK: the recommended plan is proven optimal."
    assert LEADTIME_CHECK(GAMMAS, HOLDING, PENALTY) == "OK: the recommended plan is the best found."


NAMED = [["gamma", *row, None] for row in GAMMAS]
BAD_CELLS = [
    "#N/A",
    "#SPILL!",
    -2146826243,
    -2146826246,
    math.nan,
    math.inf,
    "soon",
    -1,
    True,
    datetime.date(2026, 1, 5),
]


@pytest.mark.parametrize("cell", BAD_CELLS)
@pytest.mark.parametrize("argument", ["leadtimes", "holding", "penalty", "planned", "locked"])
def test_a_bad_cell_gives_an_error_that_names_its_row(argument, cell):
    call = {"leadtimes": GAMMAS, "holding": HOLDING, "penalty": PENALTY, "planned": PLAN, "locked": PLAN}
    call[argument] = changed(call[argument], 1, [3, cell] if argument == "leadtimes" else [cell])
    sentence = LEADTIME_CHECK(**call, stages=["Cut", "Paint", "Pack"])
    assert sentence.startswith("Row 2 (Paint): ") and sentence.endswith(".") and "21468" not in sentence
    call["targets"] = 0.9
    for function in udfs.FUNCTIONS.values():
        names = [a.name for a in function.arguments]
        if argument in names and "stages" not in names:
            outcome = function.run(**{name: call[name] for name in names if name in call})
            assert (outcome.value, outcome.problem) == ("#VALUE!", sentence.replace(" (Paint)", ""))


@pytest.mark.parametrize(
    ("change", "error", "sentence"),
    [
        (
            {"leadtimes": changed(GAMMAS, 2, [4, None])},
            "#VALUE!",
            "Row 3: the standard deviation is blank. Enter 0 for a fixed time.",
        ),
        ({"leadtimes": changed(GAMMAS, 0, ["five", 2])}, "#VALUE!", 'Row 1: the mean is the text "five".'),
        ({"leadtimes": changed(GAMMAS, 1, [0, 2])}, "#VALUE!", "Row 2: the mean is 0 but"),
        ({"leadtimes": changed(NAMED, 1, ["gama", 3, 1, None])}, "#VALUE!", 'Row 2: "gama" is not a family'),
        ({"leadtimes": changed(NAMED, 1, [None, 3, 1, None])}, "#VALUE!", "Row 2: the family is blank."),
        (
            {"leadtimes": changed(NAMED, 1, ["uniform", 5, 3, None])},
            "#VALUE!",
            "Row 2: the minimum (5) is above the maximum (3).",
        ),
        ({"leadtimes": changed(NAMED, 1, ["pert", 1, 9, 5])}, "#VALUE!", "Row 2: the most likely value is 9."),
        ({"leadtimes": changed(NAMED, 1, ["pert", 1, None, 5])}, "#VALUE!", "Row 2: the most likely value is blank."),
        ({"leadtimes": changed(NAMED, 1, ["poisson", 3, 1, None])}, "#VALUE!", "Row 2: poisson takes only the mean."),
        (
            {"leadtimes": changed(NAMED, 1, ["fixed", 3, None, "#REF!"])},
            "#VALUE!",
            "Row 2: a cell that is not needed is the error value #REF!.",
        ),
        (
            {"leadtimes": changed(NAMED, 1, ["negbin", 9, 2, None])},
            "#VALUE!",
            "Row 2: negbin needs a standard deviation of at least",
        ),
        ({"leadtimes": changed(NAMED, 1, ["discrete", 2, 1, 5])}, "#VALUE!", "Row 2: weight 2 is blank."),
        ({"leadtimes": changed(NAMED, 1, ["discrete", 2, 0, None])}, "#VALUE!", "Row 2: every weight is 0."),
        ({"leadtimes": changed(NAMED, 1, ["observed", None, None, None])}, "#VALUE!", "Row 2: duration 1 is blank."),
        ({"leadtimes": [[1, 2, 3]] * 3}, "#VALUE!", "Row 1: the family is 1. Start the row with a name"),
        ({"holding": changed(HOLDING, 1, [""])}, "#VALUE!", "Row 2: the holding cost is blank."),
        ({"holding": HOLDING[:2]}, "#VALUE!", "Row 3 is missing from a range: leadtimes has 3 rows but holding has 2."),
        ({"holding": GAMMAS}, "#VALUE!", "Holding is 2 columns wide."),
        ({"leadtimes": None, "holding": None, "penalty": None}, "#VALUE!", "There are no stages."),
        ({"increment": -1}, "#VALUE!", "Increment is negative"),
        ({"increment": "#DIV/0!"}, "#VALUE!", "Increment is the error value #DIV/0!."),
        ({"increment": PLAN}, "#VALUE!", "Increment is a range of cells."),
        ({"on_time": 95}, "#VALUE!", "On_time is 95. Enter a probability"),
        ({"holding": changed(HOLDING, 1, [0])}, "#NUM!", "Row 2: the holding cost is 0, so waiting is free"),
        ({"leadtimes": changed(GAMMAS, 1, [3, 0]), "holding": [1, 0, 1]}, "#NUM!", "Row 2: the holding cost is 0"),
        (
            {"on_time": 0.99, "max_total": 12, "increment": 1},
            "#NUM!",
            "On_time of 99% cannot be reached within a max_total of 12.",
        ),
        ({"leadtimes": [1e12, 3, 4]}, "#NUM!", "Row 1: the duration covers too many whole periods"),
        ({"leadtimes": changed(GAMMAS, 0, [1e13, 1])}, "#NUM!", "Row 1: the mean is 1e+13, above the limit"),
        ({"penalty": [0, 0, 1e12]}, "#NUM!", "Row 1: another cost is over a billion times"),
        ({"increment": 1e-13}, "#NUM!", "An increment of 1e-13 is too fine."),
        (
            {"leadtimes": [1] * 201, "holding": [1] * 201, "penalty": [1] * 201},
            "#NUM!",
            "There are 201 stages, above the limit of 200.",
        ),
    ],
)
def test_faults_and_their_cures(change, error, sentence):
    call = {"leadtimes": GAMMAS, "holding": HOLDING, "penalty": PENALTY} | change
    assert PLANNED_LEADTIMES(**call) == error
    assert LEADTIME_CHECK(**call).startswith(sentence)


def test_extreme_but_sound_input_gets_an_answer():
    unrounded = np.array(PLANNED_LEADTIMES(GAMMAS, HOLDING, PENALTY))
    np.testing.assert_allclose(PLANNED_LEADTIMES(GAMMAS, HOLDING, PENALTY, 1e-9), unrounded, rtol=1e-3)
    np.testing.assert_allclose(
        PLANNED_LEADTIMES(np.array(GAMMAS) * 1e10, HOLDING, PENALTY, 1), unrounded * 1e10, rtol=1e-3
    )


def test_a_stage_that_is_never_late_has_no_implied_penalty():
    leadtimes = changed(GAMMAS, 0, [5, 0])
    outcome = udfs.FUNCTIONS["IMPLIED_PENALTY"].run(leadtimes, HOLDING, PLAN)
    assert [cell == "#NUM!" for (cell,) in outcome.value] == [True, False, False]
    assert outcome.problem.startswith("Row 1: the given plan is never late here")
    assert LEADTIME_CHECK(leadtimes, HOLDING, PENALTY, planned=PLAN).endswith(outcome.problem)
    assert IMPLIED_PENALTY(GAMMAS, HOLDING, PLAN, 1, "middle") == "#VALUE!"


def test_fit_gives_rows_that_the_other_functions_take():
    names = ["cut"] * 40 + [" Pa int", "PAINT", "paint", "paint", 10.0, "10", None]
    durations = [2, 3, 3, 9] * 10 + [2, "4", 6, None, 1, 1, None]
    rows = LEADTIME_FIT(["Cut", None, "Paint", 10], names, durations)
    assert rows == [
        ["discrete", 2, 10, 3, 20, 9, 10],
        [""] * 7,
        ["gamma", 4, 2, "", "", "", ""],
        ["fixed", 1, "", "", "", "", ""],
    ]
    assert LEADTIME_CHECK(rows, [1, None, 1, 1], [1, None, 1, 9]).startswith("OK")
    assert LEADTIME_FIT(["cut", "paint"], names, durations, ["Poisson", "auto"]) == [
        ["poisson", 4.25, ""],
        ["gamma", 4, 2],
    ]
    assert LEADTIME_FIT("a", ["a"] * 30, list(range(30))) == [["observed", *range(30)]]


def test_fit_names_what_is_wrong():
    run = udfs.FUNCTIONS["LEADTIME_FIT"].run
    thin = run(["a", "b"], ["a", "a", "b"], [1, 3, 5])
    assert [row[0] for row in thin.value] == ["gamma", "#VALUE!"]
    assert thin.problem.startswith("Row 2 (b): there is only 1 past duration")
    for names, durations, problem in [
        (["a", "a"], [1, -2], "Row 2 of the history: the duration is negative"),
        (["a", "z"], [1, "#N/A"], "Row 2 of the history: the duration is the error value #N/A"),
        (["a", None], [1, 2], "Row 2 of the history: the stage is blank"),
        (["a", "a"], [1, 2, 3], "History_stage has 2 rows but history_duration has 3"),
    ]:
        outcome = run("a", names, durations)
        assert outcome.value == "#VALUE!" and outcome.problem.startswith(problem)


def test_a_numerical_failure_is_an_error_value(monkeypatch):
    monkeypatch.setattr("leadtime_xl.udfs.problem.solve", lambda *args, **kwargs: 1 / 0)
    assert PLANNED_LEADTIMES(GAMMAS, HOLDING, PENALTY) == "#NUM!"
    assert LEADTIME_CHECK(GAMMAS, HOLDING, PENALTY).startswith("The calculation failed")


def test_importing_loads_only_what_is_needed():
    code = "import sys, leadtime_xl.udfs as u; u.PLANNED_LEADTIMES([4, 5], [1, 2], [1, 9]); print(*sys.modules)"
    loaded = set(
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    )
    assert "scipy.special" in loaded
    assert not loaded & {"xlwings", "openpyxl", "scipy.stats", "scipy.optimize", "scipy.signal", "scipy.fft"}
