"""Formulas as people type them. Each must give what the plain spelling gives, or an error and its cure."""

import datetime

import pytest

from leadtime_xl.udfs import (
    EXPECTED_COST,
    FUNCTIONS,
    IMPLIED_PENALTY,
    LEADTIME_CHECK,
    LEADTIME_FIT,
    LEADTIME_FRONTIER,
    LEADTIME_REPORT,
    LEADTIME_SENSITIVITY,
    PLANNED_LEADTIMES,
)
from tests.addin.blanks import BLANKS, with_blanks

GAMMAS, HOLDING, PENALTY, PLAN = [[5, 2], [3, 1.5], [4, 2]], [[0.2], [0.5], [1]], [[0.2], [1], [9]], [[7], [5], [7]]
NAMED = [["gamma", *row] for row in GAMMAS]
HEADED = [[["Mean", "Sd"], *GAMMAS], [["Holding"], *HOLDING], [["Penalty ($/day)"], *PENALTY]]


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def test_a_header_row_is_skipped_and_results_stay_in_line():
    planned = PLANNED_LEADTIMES(*HEADED, 1)
    assert planned == [[""], *PLAN]
    assert EXPECTED_COST(*HEADED, planned) == EXPECTED_COST(GAMMAS, HOLDING, PENALTY, PLAN)
    assert LEADTIME_REPORT(*HEADED, [["Today"], *PLAN]) == LEADTIME_REPORT(GAMMAS, HOLDING, PENALTY, PLAN)
    assert LEADTIME_SENSITIVITY(*HEADED) == LEADTIME_SENSITIVITY(GAMMAS, HOLDING, PENALTY)
    assert LEADTIME_FRONTIER(*HEADED, ["Target", 0.9], 1) == LEADTIME_FRONTIER(GAMMAS, HOLDING, PENALTY, 0.9, 1)
    assert IMPLIED_PENALTY(*HEADED[:2], planned)[1:] == IMPLIED_PENALTY(GAMMAS, HOLDING, PLAN)
    assert LEADTIME_CHECK(*HEADED[:2], ["Penalty", 1, -1, 9]).startswith("Row 3: the penalty is negative")


def test_headers_over_some_ranges_under_a_title_and_in_whole_columns():
    assert PLANNED_LEADTIMES(HEADED[0], HOLDING, HEADED[2], 1) == [[""], *PLAN]
    assert PLANNED_LEADTIMES(NAMED, *HEADED[1:], 1) == PLAN
    assert PLANNED_LEADTIMES([["Family", "P1", None], *NAMED], *HEADED[1:], 1) == [[""], *PLAN]
    assert PLANNED_LEADTIMES(["Mean", 5], 1, 9) == [[""], [8]]
    for blank in BLANKS.values():
        whole = [[[blank] * len(rows[0])] * 2 + rows + [[blank] * len(rows[0])] * 20_000 for rows in HEADED]
        whole[0][0] = ["Routing 12", blank]
        assert PLANNED_LEADTIMES(*whole, 1) == [[""]] * 3 + PLAN


def test_one_holding_cost_and_no_penalty():
    assert PLANNED_LEADTIMES(GAMMAS, 0.5, PENALTY, 1) == PLANNED_LEADTIMES(GAMMAS, [0.5] * 3, PENALTY, 1)
    assert PLANNED_LEADTIMES([*GAMMAS, [None, None]], 0.5, [*PENALTY, [None]], 1)[3] == [""]
    plan = PLANNED_LEADTIMES(GAMMAS, HOLDING, [0, 0, 0], 1, 0.95)
    for omitted in ("", *BLANKS.values()):
        assert PLANNED_LEADTIMES(GAMMAS, HOLDING, omitted, 1, 0.95) == plan
        assert LEADTIME_FRONTIER(GAMMAS, HOLDING, omitted, 0.95, 1)[1][4:] == turned(plan)[0]
        assert LEADTIME_REPORT(GAMMAS, HOLDING, omitted, plan)[3][2] >= 0.95
        assert EXPECTED_COST(GAMMAS, HOLDING, omitted, plan) == "#VALUE!"


@pytest.mark.parametrize("way", BLANKS)
def test_empty_cells_however_they_arrive(way):
    rows = [["gamma", 5, 2], [], ["pert", 2, 3, 7], ["poisson", 2], ["discrete", 1, 3, 2, 1], ["fixed", 0], []]
    call = {
        "leadtimes": [row + [None] * (8 - len(row)) for row in rows],
        "holding": [1, None, 2, 3, 4, 5, None],
        "penalty": [1, None, None, 1, 1, 40, None],
        "planned": [6, None, 4, 3, 2, 0, None],
        "stages": ["Cut", None, "Paint", None, None, None, None],
        "targets": 0.9,
        "increment": 1,
    }
    for function in FUNCTIONS.values():
        if function.arguments[0].name == "leadtimes":
            arguments = [call.get(argument.name) for argument in function.arguments]
            outcome = function.run(*with_blanks(arguments, BLANKS[way]))
            assert outcome == function.run(*arguments) and outcome.value != "#VALUE!"
    history = [["a", None], ["a", "a", None], [2, 4, None], None]
    assert LEADTIME_FIT(*with_blanks(history, BLANKS[way])) == LEADTIME_FIT(*history)


def test_zeros_that_are_meant():
    assert PLANNED_LEADTIMES([0, 5, 0], [0, 1, 0], [0, 9, 0]) == [[0], [8], [""]]
    assert PLANNED_LEADTIMES([["observed", 4, 0, 0]], 1, 1) == [[0]]
    assert PLANNED_LEADTIMES([["discrete", 4, 1, 9, 0, 0]], 1, 9) == [[4]]
    assert PLANNED_LEADTIMES(5, 1, 9, 1, 0, 0, 0) == [[0]]


@pytest.mark.parametrize("leadtimes", [GAMMAS, NAMED, [[5], [3], [4]], HEADED[0], [["Family", "Mean", "Sd"], *NAMED]])
def test_stages_across_the_columns_spill_across(leadtimes):
    costs = HEADED[1:] if len(leadtimes) == 4 else [HOLDING, PENALTY]
    down, across = [leadtimes, *costs], [turned(rows) for rows in (leadtimes, *costs)]
    plan = PLANNED_LEADTIMES(*down, 1)
    assert PLANNED_LEADTIMES(*across, 1) == turned(plan)
    assert PLANNED_LEADTIMES(across[0], 1, across[2], 1) == turned(PLANNED_LEADTIMES(down[0], 1, down[2], 1))
    assert LEADTIME_REPORT(*across, turned(plan)) == turned(LEADTIME_REPORT(*down, plan))
    assert LEADTIME_FRONTIER(*across, 0.9, 1) == LEADTIME_FRONTIER(*down, 0.9, 1)
    assert PLANNED_LEADTIMES(leadtimes, *across[1:], 1) == plan
    across[1][0][-1] = -1
    assert LEADTIME_CHECK(*across).startswith(f"Column {len(leadtimes)}: the holding cost is negative")


@pytest.mark.parametrize("square", [[[5, 2], [3, 1.5]], [[5, 1], [8, 2]]])
def test_two_stages_that_only_make_sense_down_stay_so_beside_costs_in_rows(square):
    costs = [[0.2, 0.5]], [[1, 9]]
    assert PLANNED_LEADTIMES(square, *costs, 1) == PLANNED_LEADTIMES(square, *map(turned, costs), 1) != "#VALUE!"
    assert f"down the rows, unlike the costs, with means 5 and {square[1][0]}." in LEADTIME_CHECK(square, *costs, 1)


def test_two_stages_across_and_whole_rows():
    call = [[[5, 3], [2, 1.5]], [[0.2, 0.5]], [[1, 9]]]
    assert PLANNED_LEADTIMES(*call, 1) == [[8, 6]]
    assert LEADTIME_CHECK(*call, 1).endswith("with means 5 and 3.")
    assert PLANNED_LEADTIMES(*([row + [None] * 16_382 for row in rows] for rows in call), 1) == [[8, 6]]
    assert PLANNED_LEADTIMES(turned(GAMMAS), HOLDING, PENALTY, 1) == turned(PLAN)
    assert PLANNED_LEADTIMES([["gamma", "gamma"], *call[0]], *call[1:], 1) == [[8, 6]]
    assert PLANNED_LEADTIMES([["Mean", 5], ["Sd", 0]], [["Holding", 1]], [["Penalty", 9]]) == [["", 5]]
    assert PLANNED_LEADTIMES([["fixed", "poisson"], [2, 5]], 1, None, 1, 0.9) == [[2, 8]]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ([GAMMAS, HOLDING, 9], "One penalty for several stages is ambiguous"),
        ([GAMMAS, HOLDING, 9, 1, 0.95], "One penalty for several stages is ambiguous"),
        ([GAMMAS, HOLDING, None], "Row 3: the customer penalty is blank"),
        ([GAMMAS, None, PENALTY], "Row 1: the holding cost is blank"),
        ([GAMMAS, HOLDING, PENALTY, 1, None, None, 5], "Row 2 is missing from a range"),
        ([[[10, 2], [3, 0.5]], [[0.2, 0.5]], [[1, 9]]], "Leadtimes is ambiguous"),
        ([[["10", 2], [3, 0.5]], [[0.2, 0.5]], [[1, 9]]], "Leadtimes is ambiguous"),
        ([[[5, 4], [6, 5]], [[0.2, 0.5]], [[1, 9]]], "Leadtimes is ambiguous"),
        ([[0, 0], [0, 0], [0, 0]], "There are no stages"),
        ([[[2, 3, 7]], 1, 9], "Row 1: the family is 2"),
        ([[["Cut", 5], ["Paint", 3]], 1, None, 1, 0.9], 'Row 1: "Cut" is not a family'),
        ([turned(GAMMAS), [[1, 2]], turned(PENALTY)], "Column 3 is missing from a range"),
        ([[["Min", "Max"], *GAMMAS], *HEADED[1:]], 'Leadtimes is headed "Min" and "Max"'),
        ([[["Mean", "Variance"], *GAMMAS], *HEADED[1:]], 'Leadtimes is headed "Mean" and "Variance"'),
        ([HEADED[0], HEADED[2], HEADED[1]], 'Holding is headed "Penalty'),
        ([["five", 3], 1, None, 1, 0.9], 'Row 1: the mean is the text "five"'),
        ([["5 days", 3], ["$1 a day", 1], ["2/day", 9]], 'Row 1: the mean is the text "5 days"'),
        ([["TBD", 3], ["n/a", 1], ["n/a", 9]], 'Row 1: the mean is the text "TBD"'),
        ([[["gamma", None, None], *NAMED], [None, *HOLDING], [None, *PENALTY]], "Row 1: the mean is blank"),
        ([HEADED[0], [["Holding"], [1], [2]], HEADED[2]], "Row 4 is missing from a range"),
        ([[datetime.time(5), 3], [1, 2], [1, 9]], "Row 1: the mean is a date or a time of day"),
        ([[["fixed", 3, 0, 4]], 1, 9], "Row 1: fixed takes only the value"),
    ],
)
def test_what_is_ambiguous_or_wrong_gets_no_plan(call, words):
    assert PLANNED_LEADTIMES(*call) == "#VALUE!"
    assert LEADTIME_CHECK(*call).startswith(words)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"locked": [0, 0, 6]}, "Row 1, Row 2: the leadtime is locked at 0"),
        ({"penalty": [1, 1, 0]}, "Row 3: the customer penalty is 0"),
        ({"penalty": [9, 1, 2]}, "Row 1: lateness costs more here than at the customer"),
        ({"increment": 0.95}, "If that is an on-time target"),
        ({"max_total": 9}, "of the time. Raise max_total."),
        ({"on_time": 0.0095, "penalty": None}, "set on_time higher"),
        ({"leadtimes": [[46_143, 1], *GAMMAS[1:]]}, "Row 1: 46143 looks like a date"),
        ({"leadtimes": [["observed", 4, 0], *NAMED[1:]]}, "Row 1: the past durations end in 0"),
    ],
)
def test_check_points_out_what_is_probably_not_meant(change, words):
    call = {"leadtimes": GAMMAS, "holding": HOLDING, "penalty": PENALTY, "increment": 1}
    assert LEADTIME_CHECK(**call).count(".") == 1
    sentence = LEADTIME_CHECK(**call | change)
    assert sentence.startswith("OK") and words in sentence


def test_fit_takes_headers():
    plain = LEADTIME_FIT(["a"], ["a", "a"], [2, 4])
    assert LEADTIME_FIT(["a"], ["Stage", "a", "a"], ["Days", 2, 4]) == plain
    assert LEADTIME_FIT(["Stage", "a"], ["Stage", "a", "a"], ["Days", 2, 4]) == [[""] * 3, *plain]
    assert LEADTIME_FIT(["a"], ["a", "a", "a"], ["soon", 2, 4]) == "#VALUE!"
