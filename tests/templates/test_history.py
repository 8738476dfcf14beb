"""Change the history template's inputs, and compare what was fitted and planned with the Python API."""

from collections import defaultdict

import numpy as np
import pytest

import leadtime_xl as lt
from leadtime_xl.headless import calculate
from leadtime_xl.templates import build_template
from leadtime_xl.templates.history import past_durations
from leadtime_xl.templates.history.past_durations import ROWS
from tests.templates.books import assert_plan_sheet, changed, cleared, error_cells, expect, filled

FIRST_ROW = 7


@pytest.fixture(scope="module")
def short():
    """The same formulas with room for fewer durations, which is several times quicker to calculate."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(past_durations, "ROWS", 150)
        return build_template("history")


def pasted(rows, at):
    return {f"History!C{at}:D{at + len(rows) - 1}": rows}


def key(name):
    return str(name).removesuffix(".0").replace(" ", "").lower()


def assert_follows_the_history(book):
    history = defaultdict(list)
    for name, days in book.value(f"History!C{FIRST_ROW}:D{FIRST_ROW + ROWS - 1}"):
        if days is not None:
            history[key(name)].append(float(days))
    rows = [row for row in book.value("Stages!C6:N25") if row[0]]
    past = [history[key(row[0])] for row in rows]
    durations = [lt.fit(days, None if row[1] == "auto" else row[1]) for row, days in zip(rows, past, strict=True)]
    names = [str(row[0]).removesuffix(".0") for row in rows]
    assert not book.problems
    assert_plan_sheet(book, expect(book, names, durations, [row[2:] for row in rows]))
    assert filled(book, "observations") == list(map(len, past))
    for shown, duration in zip(filled(book, "fitted"), durations, strict=True):
        if duration.family == "observed":
            assert shown == "the past durations themselves"
        else:
            assert shown.startswith(duration.family)
            assert shown.endswith(", ".join(f"{round(each, 2):g}" for each in duration.parameters))


@pytest.mark.slow
def test_the_sample_has_both_kinds_of_fit():
    book = changed("history", {})
    assert_follows_the_history(book)
    assert {shown.split(":")[0] for shown in filled(book, "fitted")} == {"gamma", "the past durations themselves"}


@pytest.mark.slow
def test_an_untidy_export_that_fills_the_sheet():
    days = np.random.default_rng(1).gamma(6, 1.4, 2000).round(1).tolist()
    rows = [[" galvanise(OUTSIDE) ", each] for each in days] + [["Weld", "12"], [20, 3], ["20", 5]]
    inputs = pasted(rows, FIRST_ROW + ROWS - len(rows)) | pasted([["Wled", 5], ["Weld", None], [None, 4]], 200)
    book = changed("history", inputs | {"Stages!C9": 20, "Stages!D6": "pert", "Stages!D7": None})
    assert_follows_the_history(book)
    assert "no such stage: 35, first on row 89" in book.value("leadtime_status")


def test_costs_settings_and_a_stage_visited_twice(short):
    inputs = {"Stages!C8": "Weld", "Stages!D8": "lognormal", "Stages!E6": 12_000, "Stages!I9": 2}
    assert_follows_the_history(calculate(short, inputs | {"on_time_target": 0.99} | cleared("CDEFGHI", [6])))


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"History!D20": "n/a"}, "History, row 20: the duration"),
        ({"Stages!C7": "Welding"}, "Stage 2 (Welding): the History sheet has 0"),
        ({"Stages!D7": "negbin"}, "Stage 2 (Weld): this distribution does not suit"),
        (pasted([["Weld", 5]], FIRST_ROW + 155), "there is room for 150 rows"),
    ],
)
def test_one_bad_cell_gives_one_message_and_no_plan(short, inputs, message):
    book = calculate(short, inputs)
    assert message in book.value("leadtime_status")
    assert filled(book, "recommended") == []
    assert all(cell.startswith("Workings") for cell in error_cells(book))
