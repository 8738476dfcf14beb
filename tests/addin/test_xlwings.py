"""Every function through xlwings' own server and converters, and through the wrappers that it generates."""

import datetime
import io
import re
import subprocess
import sys
from decimal import Decimal
from types import SimpleNamespace

import pytest
from pyopenvba.interpreter import MISSING

from leadtime_xl import udfs
from leadtime_xl.udfs import FUNCTIONS
from tests.addin.cases import CELLS, arguments_of, as_rows, assert_same_cells
from tests.addin.excel import Error, Excel
from tests.addin.windows import ERRORS, MISSING_ARGUMENT, com_error, com_range

every_function = pytest.mark.parametrize("name", FUNCTIONS)
NUMBERS = ("holding", "history_duration")
every_function_of_numbers = pytest.mark.parametrize(
    "name", [name for name, function in FUNCTIONS.items() if any(a.name in NUMBERS for a in function.arguments)]
)


def constant(value):
    return tuple(map(tuple, value)) if isinstance(value, list) else value


@pytest.fixture(params=["range", "array"])
def call(request, xlwings):
    """Calls as xlwings' own wrappers do, with ranges, or as ours do, with their values."""
    passed = com_range if request.param == "range" else lambda value: value

    def call(name, arguments):
        sent = [a if a is MISSING_ARGUMENT else passed(constant(a)) for a in arguments]
        return xlwings.com_server.XLPython().CallUDF("leadtime_xl.udfs", name, sent)

    return call


def with_first_cell(name, argument, value):
    cells = CELLS[argument]
    changed = [[*cells[0][:-1], value], *cells[1:]] if isinstance(cells, list) else value
    return arguments_of(name, **{argument: changed})


def with_number(name, value):
    return with_first_cell(name, next(a.name for a in FUNCTIONS[name].arguments if a.name in NUMBERS), value)


def is_refusal(name, result):
    if name == "LEADTIME_BACKTEST":  # A fault is a sentence in its first cell, with no header row below.
        return result[1][0] == ""
    if name == "LEADTIME_CHECK":
        return not result.startswith(("OK", "#"))
    return result == "#VALUE!"


@every_function
def test_result_is_that_of_python(call, name):
    expected = getattr(udfs, name)(*arguments_of(name))
    assert expected not in ("#VALUE!", "#NUM!") and not is_refusal(name, expected)
    assert_same_cells(call(name, arguments_of(name)), expected)


@every_function
@pytest.mark.parametrize("absent", [MISSING_ARGUMENT, None, ""])
def test_omitted_and_blank_options_are_alike(call, name, absent):
    required = arguments_of(name, optional=False)
    options = [absent] * (len(FUNCTIONS[name].arguments) - len(required))
    assert_same_cells(call(name, required + options), getattr(udfs, name)(*required))


@pytest.mark.parametrize(
    ("name", "argument"),
    [
        (f.name, a.name)
        for f in FUNCTIONS.values()
        for a in f.arguments
        if (f.name, a.name) != ("LEADTIME_CHECK", "stages")
    ],
)
def test_an_error_in_any_argument_is_neither_a_blank_nor_a_number(call, name, argument):
    for text in ("#N/A", "#SPILL!"):
        assert is_refusal(name, call(name, with_first_cell(name, argument, com_error(ERRORS[text])))), text


@pytest.mark.parametrize("text", ERRORS)
def test_each_error_in_a_penalty_is_named(call, text):
    arguments = with_first_cell("LEADTIME_CHECK", "penalty", com_error(ERRORS[text]))
    sentence = call("LEADTIME_CHECK", arguments)
    assert sentence.startswith("Row 1 (Cut)") and text in sentence
    assert call("PLANNED_LEADTIMES", arguments[:3]) == "#VALUE!"


@every_function_of_numbers
def test_currency_and_text_are_read_as_numbers(call, name):
    expected = call(name, with_number(name, 1.25))
    assert_same_cells(call(name, with_number(name, Decimal("1.2500"))), expected)
    assert_same_cells(call(name, with_number(name, "1.25")), expected)


@every_function_of_numbers
@pytest.mark.parametrize("value", [datetime.datetime(2026, 3, 4), True])
def test_dates_and_booleans_are_refused(call, name, value):
    assert is_refusal(name, call(name, with_number(name, value)))


@every_function
def test_empty_text_is_a_blank(call, name):
    def as_text(cells):
        return [["" if c is None else c for c in row] for row in cells] if isinstance(cells, list) else cells

    arguments = arguments_of(name)
    assert_same_cells(call(name, [as_text(cells) for cells in arguments]), call(name, arguments))


@every_function
def test_one_stage_in_single_cells(call, name):
    cells = {
        "leadtimes": 3.0,
        "holding": 1.0,
        "penalty": 9.0,
        "planned": 5.0,
        "targets": 0.9,
        "stages": "Cut",
    }
    result = call(name, arguments_of(name, optional=False, **cells))
    as_tables = {argument: [[value]] for argument, value in cells.items()}
    assert not is_refusal(name, result)
    assert_same_cells(result, getattr(udfs, name)(*arguments_of(name, optional=False, **as_tables)))


def test_a_row_is_one_stage_and_a_column_is_two_that_spill_down(call):
    # One stage is planned to its 90% quantile: 7.68 for a gamma of mean 5 and sd 2, 8 for Poisson 5.
    assert call("PLANNED_LEADTIMES", [[[5.0, 2.0]], 1.0, 9.0]) == pytest.approx(7.68, abs=0.01)
    assert call("PLANNED_LEADTIMES", [5.0, 1.0, 9.0]) == 8
    plan = call("PLANNED_LEADTIMES", [[[5.0], [2.0]], [[1.0], [2.0]], [[0.0], [9.0]]])
    assert [len(row) for row in plan] == [1, 1]


@pytest.fixture(scope="module")
def imported(xlwings):
    """The module that xlwings' Import Functions button writes."""
    source = io.StringIO()
    source.write('#Const App = "Microsoft Excel"\n')
    xlwings.udfs.generate_vba_wrapper("leadtime_xl.udfs", udfs, source, SimpleNamespace(Name="own.xlsm"))
    return source.getvalue()


def test_import_functions_finds_each_function_once_with_its_help(imported):
    assert sorted(re.findall(r"^Function (\w+)", imported, re.MULTILINE)) == sorted(FUNCTIONS)
    for name, function in FUNCTIONS.items():
        known = getattr(udfs, name).__xlfunc__
        assert known["ret"]["doc"] == function.help
        assert [argument["doc"] for argument in known["args"]] == [a.help for a in function.arguments]


@every_function
def test_imported_wrappers_run(xlwings, imported, name):
    excel = Excel(xlwings)
    book = excel.load("own.xlsm", {"xlwings_udfs": imported})
    required = arguments_of(name, optional=False)
    assert_same_cells(book.call(name, *map(excel.cells, required)), getattr(udfs, name)(*required))


def test_imported_wrappers_give_errors_as_text(xlwings, imported):
    book = Excel(xlwings).load("own.xlsm", {"xlwings_udfs": imported})
    assert as_rows(book.call("PLANNED_LEADTIMES", 3.0, 1.0, Error("#N/A"), MISSING)) == [["#VALUE!"]]


def test_help_fits_the_function_wizard():
    for function in FUNCTIONS.values():
        texts = [function.help, *(argument.help for argument in function.arguments)]
        assert all(0 < len(text) <= 255 and text.isascii() for text in texts), function.name
        assert len(",".join(argument.name for argument in function.arguments)) < 254


def test_importing_the_functions_registers_them_only_if_xlwings_is_loaded():
    code = """
import sys, unittest.mock
import leadtime_xl.udfs
assert "xlwings" not in sys.modules
del sys.modules["leadtime_xl.udfs"]
xlwings = sys.modules["xlwings"] = unittest.mock.MagicMock()
from leadtime_xl.udfs import FUNCTIONS
assert [call.args[0].__name__ for call in xlwings.func().call_args_list] == list(FUNCTIONS)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
