"""The VBA in the built .xlam and .xlsm: read back, linted, and run through to Python."""

import re
from importlib.resources import files
from unittest import mock

import pytest
from pyopenvba.interpreter import MISSING
from pyvbaanalysis import analyze_office_file

from leadtime_xl import udfs
from leadtime_xl.addin.classic.build import build_addin
from leadtime_xl.udfs import FUNCTIONS
from leadtime_xl.udfs.conversion import TALLEST_RANGE
from leadtime_xl.xlsx.zip_package import Package
from tests.addin.cases import arguments_of
from tests.addin.excel import Error, Excel, assert_result_of_python, read_modules

ADDIN = "leadtime_xl.xlam"
ONE_STAGE = (5.0, 1.0, 9.0)


@pytest.fixture(scope="module")
def modules(xlam, xlsm):
    return {ADDIN: read_modules(xlam), "plan.xlsm": read_modules(xlsm)}


@pytest.fixture
def excel(xlwings, modules):
    excel = Excel(xlwings)
    for name, sources in modules.items():
        excel.load(name, sources)
    return excel


@pytest.fixture(params=[ADDIN, "plan.xlsm"])
def book(request, excel):
    return excel.projects[request.param]


@pytest.fixture(params=["xlam", "xlsm"])
def built(request):
    return request.param, request.getfixturevalue(request.param)


def test_the_linter_finds_nothing(built, tmp_path):
    path = tmp_path / f"book.{built[0]}"
    path.write_bytes(built[1])
    problems = analyze_office_file(path)
    assert "LeadtimeFunctions" in problems
    assert [(module, p.code, p.message) for module, found in problems.items() for p in found] == []


def test_every_function_has_its_help(built):
    source = read_modules(built[1])["LeadtimeFunctions"]
    assert dict(re.findall(r'Attribute (\w+)\.VB_Description = "(.*)"\r', source)) == {
        name: function.help.replace('"', '""') for name, function in FUNCTIONS.items()
    }
    described = Package.from_bytes(built[1]).xml("xl/workbook.xml").iterfind("{*}extLst//{*}definedName")
    assert {entry.get("name"): list(entry.itertext()) for entry in described} == {
        name: [argument.help for argument in function.arguments] for name, function in FUNCTIONS.items()
    }


def test_source_keeps_to_what_vba_can_read(built):
    for source in read_modules(built[1]).values():
        assert source.isascii() and "\n" not in source.replace("\r\n", "")
        assert max(map(len, source.splitlines())) < 1024


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("optional", [True, False])
def test_result_is_that_of_python(excel, book, name, optional):
    arguments = arguments_of(name, optional=optional)
    assert_result_of_python(book.call(name, *map(excel.cells, arguments)), name, arguments)


def test_an_argument_after_an_omitted_one_keeps_its_place(book):
    assert book.call("PLANNED_LEADTIMES", *ONE_STAGE) == 8
    assert book.call("PLANNED_LEADTIMES", *ONE_STAGE, MISSING, MISSING, 6.0) == 6


@pytest.mark.parametrize("text", ["#N/A", "#SPILL!"])
def test_errors_are_real_error_values(excel, book, text):
    arguments = (5.0, 1.0, excel.cells(Error(text)))
    assert book.call("PLANNED_LEADTIMES", *arguments) == Error("#VALUE!")
    assert text in book.call("LEADTIME_CHECK", *arguments)
    assert book.call("PLANNED_LEADTIMES", 5.0, 0.0, 9.0) == Error("#NUM!")


def test_errors_inside_an_array_are_real_too(book):
    never_late = ([["fixed", 2.0], ["poisson", 3.0]], [[1.0], [2.0]], [[4.0], [5.0]])
    expected = udfs.IMPLIED_PENALTY(*never_late)
    assert expected[0] == ["#NUM!"]
    assert book.call("IMPLIED_PENALTY", *never_late) == [[Error("#NUM!")], expected[1]]


def test_errors_inside_a_single_row_are_real_too(excel, book):
    with mock.patch.object(excel.dll.server, "CallUDF", return_value=["gamma", "#NUM!", 2.0]):
        assert book.call("LEADTIME_FIT", "", "", "") == ["gamma", Error("#NUM!"), 2.0]


def test_a_cell_formatted_as_currency_is_not_rounded(excel, book):
    holding = excel.cells(0.00014, "$#,##0.00")
    assert book.call("EXPECTED_COST", 5.0, holding, 0.001, 8.0) == udfs.EXPECTED_COST(5, 0.00014, 0.001, 8)


@pytest.mark.parametrize(("number", "code"), [(46_144.0, "yyyy-mm-dd"), (5 / 24, "h:mm")])
def test_a_date_or_a_time_is_not_taken_for_a_mean(excel, book, number, code):
    for means, costs in ((number, 1.0), ([[number], [number]], [[1.0], [9.0]])):
        assert "a date or a time" in book.call("LEADTIME_CHECK", excel.cells(means, code), costs, costs)
    assert book.call("PLANNED_LEADTIMES", excel.cells(5.0, "[h]:mm"), 1.0, 9.0) == 8


def test_an_omitted_penalty_reaches_python_as_a_blank(book):
    expected = udfs.LEADTIME_CHECK(5.0, 1.0, None, 1.0, 0.9)
    assert expected.startswith("OK") and book.call("LEADTIME_CHECK", 5.0, 1.0, MISSING, 1.0, 0.9) == expected


def test_a_range_in_several_pieces_is_refused(excel, book):
    excel.cells([[5.0, 2.0, 3.0]])
    assert book.call("PLANNED_LEADTIMES", excel.sheet.vba_get("Range", ["A1,C1"]), 1.0, 9.0) == Error("#VALUE!")


@pytest.mark.parametrize("last_row", [2, 10_500])
def test_whole_columns_are_cut_below_their_last_used_row(excel, last_row):
    excel.cells([[5.0, 1.0, 0.5]])
    for column, value in zip("ABC", (3.0, 2.0, 9.0), strict=True):
        excel.sheet.vba_get("Range", [f"{column}{last_row}"]).vba_set("Value", value)
    columns = [excel.sheet.vba_get("Range", [f"{column}:{column}"]) for column in "ABC"]
    resize = columns[0].vba_member("Resize")
    with mock.patch.object(resize, "getter", wraps=resize.getter) as resized:
        cost = excel.projects[ADDIN].call("EXPECTED_COST", *columns, columns[0])
    assert cost == udfs.EXPECTED_COST([[5], [3]], [[1], [2]], [[0.5], [9]], [[5], [3]])
    assert [call.args[1] for call in resized.call_args_list] == [max(last_row, TALLEST_RANGE + 1)] * 4


def test_the_addin_starts_its_interpreter_through_its_library(excel, book):
    book.call("PLANNED_LEADTIMES", *ONE_STAGE)
    assert excel.dll.libraries == [r"C:\Users\Łucja Ö\leadtime_xl\xlwings64-0.37.8.dll"]
    code = "from leadtime_xl.addin.classic.server import serve; serve('$(CLSID)')"
    assert excel.dll.commands == [rf'".\python.exe" -P -c "{code}" 1']
    assert excel.dll.started_in == [r"C:\Program Files\Python 3"] and excel.dll.folder == r"C:\Jobs"


def test_the_server_is_started_once_and_again_when_it_has_died(excel, book):
    assert [book.call("PLANNED_LEADTIMES", *ONE_STAGE) for _ in range(2)] == [8, 8] and len(excel.dll.commands) == 1
    excel.dll.running = False
    assert book.call("PLANNED_LEADTIMES", *ONE_STAGE) == 8 and excel.dll.running


def test_the_library_is_declared_and_started_as_the_installed_xlwings_does_it(xlwings):
    theirs = files("xlwings").joinpath("xlwings.bas").read_text("cp1252")
    ours = read_modules(build_addin("python.exe", "folder", xlwings.__version__))["LeadtimeBridge"]
    declaration = r"Declare PtrSafe Function XLPyDLLActivateAuto .*As Long"
    assert len(re.findall(declaration, ours)) == 2
    assert re.findall(declaration, ours) == re.findall(declaration, theirs)
    assert "xlwings.serve('$(CLSID)')" in theirs


def test_a_mailed_template_runs_on_the_colleagues_python_and_xlwings(xlwings, modules):
    assert not re.search(r"python|\.dll|Declare|\d\.\d", "".join(modules["plan.xlsm"].values()), re.IGNORECASE)
    colleague = Excel(xlwings)
    colleague.load(ADDIN, read_modules(build_addin(r"D:\theirs\python.exe", r"D:\dll", "9.1.0")))
    assert colleague.load("plan.xlsm", modules["plan.xlsm"]).call("PLANNED_LEADTIMES", *ONE_STAGE) == 8
    assert colleague.dll.libraries == [r"D:\dll\xlwings64-9.1.0.dll"]
    assert colleague.dll.started_in == [r"D:\theirs"]


def test_only_the_functions_are_visible_to_other_workbooks_and_addins(modules):
    for sources in modules.values():
        visible = "".join(source for source in sources.values() if "Option Private Module" not in source)
        assert re.findall(r"^(?:Public )?(?:Function|Sub|Const) (\w+)", visible, re.MULTILINE) == list(FUNCTIONS)


def test_a_template_without_the_addin_says_how_to_get_it(excel):
    del excel.projects[ADDIN]
    assert excel.projects["plan.xlsm"].call("PLANNED_LEADTIMES", *ONE_STAGE) == Error("#N/A")
    assert "leadtime-xl install" in excel.projects["plan.xlsm"].call("LEADTIME_CHECK", *ONE_STAGE)


@pytest.fixture
def with_xlwings_addin(excel):
    """A colleague who has xlwings' add-in and not ours. Its XLPy is the real one, with a made-up command."""
    main = read_modules(files("xlwings").joinpath("addin/xlwings.xlam").read_bytes())["Main"]
    xlpy = re.search(r"^Function XLPy\(\).*?^End Function", main, re.MULTILINE | re.DOTALL)[0]
    settings = 'Sub XLPyLoadDLL()\nEnd Sub\nFunction XLPyCommand()\nXLPyCommand = "theirs"\nEnd Function'
    excel.load("xlwings.xlam", {"Main": f"{xlpy}\n{settings}"})
    del excel.projects[ADDIN]
    return excel.projects["plan.xlsm"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_template_falls_back_on_xlwings_own_addin(excel, with_xlwings_addin, name):
    arguments = arguments_of(name)
    result = with_xlwings_addin.call(name, *map(excel.cells, arguments))
    assert_result_of_python(result, name, arguments)
    assert with_xlwings_addin.call("PLANNED_LEADTIMES", 5.0, 1.0, excel.cells(Error("#N/A"))) == Error("#VALUE!")
    assert excel.dll.commands == ["theirs"] * 2


def test_xlwings_own_addin_is_tried_once_if_it_cannot_start(excel, with_xlwings_addin):
    excel.dll.starts = False
    assert with_xlwings_addin.call("PLANNED_LEADTIMES", *ONE_STAGE) == Error("#N/A")
    assert "leadtime-xl install" in with_xlwings_addin.call("LEADTIME_CHECK", *ONE_STAGE)
    assert excel.dll.commands == ["theirs"]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("loads", "dll is missing"), ("starts", "Python did not start"), ("finds_python", "no longer in C:")],
)
def test_a_failed_start_is_explained_and_not_repeated_for_each_cell(excel, book, fault, cause):
    setattr(excel.dll, fault, False)
    assert book.call("PLANNED_LEADTIMES", *ONE_STAGE) == Error("#N/A")
    sentence = book.call("LEADTIME_CHECK", *ONE_STAGE)
    assert "leadtime-xl doctor" in sentence and cause in sentence and "\n" not in sentence
    assert len(excel.dll.libraries) == 1 and excel.dll.folder == r"C:\Jobs"

    setattr(excel.dll, fault, True)
    excel.projects[ADDIN].interpreter.module("LeadtimeBridge").variables["retryat"].set(0)
    assert book.call("PLANNED_LEADTIMES", *ONE_STAGE) == 8


def test_an_exception_in_python_is_an_error_value_and_no_traceback(excel, book):
    with mock.patch.object(excel.dll.server, "CallUDF", side_effect=ImportError("no scipy")):
        assert book.call("EXPECTED_COST", *ONE_STAGE, 8.0) == Error("#N/A")
        assert book.call("LEADTIME_CHECK", *ONE_STAGE).endswith("ImportError('no scipy')")
