"""The templates under the habits of each Office: how an empty cell arrives, and how a failure comes back."""

from contextlib import contextmanager
from unittest import mock

import pytest

from leadtime_xl.headless import calculate
from leadtime_xl.templates import TEMPLATES
from leadtime_xl.udfs.declaration import FUNCTIONS, Function, Outcome
from tests.addin.blanks import BLANKS, blanks_delivered_as
from tests.templates.books import changed, cleared, error_cells, filled, slow, template

TARGET_ALONE = {"customer_penalty": None, "on_time_target": 0.9, "increment": None, "max_total": None}
DURATIONS = {"History!C7:D11": [["Weld", 4], ["Weld", None], [None, None], ["Weld", 0], ["Weld", 6]]}
DURATIONS |= cleared("CDEGH", [6, 8, 9, 10])
WITH_BLANKS = {
    "routing": [TARGET_ALONE | {"Stages!K7": None, "Stages!L8": None, "'Trade-off'!B8": None}, {"Stages!G7": None}],
    "history": [TARGET_ALONE | {"Stages!G7": None, "Orders!D20": None}, DURATIONS],
    "assembly": [TARGET_ALONE | {"Stages!L7": None, "Stages!D18": None}],
    "paper": [
        {"two_penalty": [None, 4], "two_trial": [None, 3], "three_means": [10, None, 2]},
        {"two_penalty": [2, None], "three_holding": [None, 1, 1]},
    ],
}
CALLS = {
    "routing": ["LEADTIME_CHECK", "PLANNED_LEADTIMES", "LEADTIME_REPORT"],
    "assembly": ["LEADTIME_CHECK", "PLANNED_LEADTIMES", "LEADTIME_REPORT"],
    "history": ["LEADTIME_HISTORY", "LEADTIME_CHECK", "PLANNED_LEADTIMES", "LEADTIME_REPORT"],
    "paper": ["LEADTIME_CHECK", "PLANNED_LEADTIMES", "EXPECTED_COST"],
}
"""The functions without which a template has nothing to show."""
AN_EDIT = {name: {"yearly_rate": 0.2} for name in TEMPLATES} | {"paper": {"two_means": [7, 4]}}


@pytest.fixture(autouse=True)
def built_before_any_patch(name):
    """A template is built once and shared. Built under one of these tests' patches, it would spoil later tests."""
    template(name)


@pytest.mark.parametrize(
    ("name", "inputs"),
    [(name, inputs) if name == "paper" else slow(name, inputs) for name in TEMPLATES for inputs in WITH_BLANKS[name]],
)
def test_results_do_not_depend_on_how_an_empty_cell_is_delivered(name, inputs):
    results = []
    for way in BLANKS:
        with blanks_delivered_as(way):
            book = changed(name, inputs)
        results.append((book.results, book.problems))
    assert results[0] == results[1] == results[2]


@pytest.mark.parametrize("name", ["routing", slow("assembly")])
def test_no_empty_cell_reaches_a_function(name):
    run, seen = Function.run, []

    def watch(function, *arguments):
        seen.append(function.name)
        assert "None" not in repr(arguments), function.name
        return run(function, *arguments)

    with mock.patch.object(Function, "run", watch):
        book = changed(name, AN_EDIT[name])
    assert set(CALLS[name]) <= set(seen) and not book.problems


@contextmanager
def failing(names, form):
    """Perpetual Office gives an error as text. `calc` makes a real error only of the exact spelling."""
    run = Function.run

    def fail(function, *arguments):
        return Outcome(form) if function.name in names else run(function, *arguments)

    with mock.patch.object(Function, "run", fail):
        yield


def _failures():
    for name in TEMPLATES:
        for names in list(FUNCTIONS), *([each] for each in CALLS[name]):
            for form in "#VALUE!", "#VALUE! as text":
                quick = names == ["PLANNED_LEADTIMES"] and "text" in form and name in ("routing", "paper")
                yield (name, names, form) if quick else slow(name, names, form)


@pytest.mark.parametrize(("name", "names", "form"), list(_failures()))
def test_a_failure_of_the_add_in_is_no_plan_and_no_fault_of_the_data(name, names, form):
    with failing(names, form):
        book = calculate(template(name), AN_EDIT[name])
    if name == "paper":
        assert "load the add-in" in book.value("two_status")
        assert book.value("'Two stages'!B4").startswith("No plan") or names == ["LEADTIME_CHECK"]
        return
    assert "load the add-in" in book.value("leadtime_status")
    assert book.value("headline").startswith("No plan")
    assert filled(book, "recommended") == filled(book, "Plan!D7:F12") == filled(book, "start_dates") == []
    assert [cell for cell in error_cells(book) if not cell.startswith("Workings")] == []
