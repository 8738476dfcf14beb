"""What holds for every template as a file."""

import functools
import io
import re
from pathlib import Path

import openpyxl
import pytest

from leadtime_xl.cli import main
from leadtime_xl.headless import calculate
from leadtime_xl.templates import TEMPLATES, build_template
from leadtime_xl.xlsx.zip_package import Package
from tests.templates.books import slow, template

MANUAL = Path(__file__).parents[2] / "docs" / "templates.md"
VOLATILE = re.compile(r"\b(TODAY|NOW|RAND\w*|OFFSET|INDIRECT|CELL|INFO)\(")


@pytest.fixture(scope="module", params=TEMPLATES)
def name(request):
    return request.param


@functools.cache
def opened(name):
    return openpyxl.load_workbook(io.BytesIO(template(name)))


@pytest.fixture
def workbook(name):
    return opened(name)


@pytest.mark.parametrize("template_name", [name if name == "paper" else slow(name) for name in TEMPLATES])
def test_a_second_build_gives_the_same_bytes(template_name):
    assert build_template(template_name) == template(template_name)


def test_it_is_marked_with_its_format(name, workbook):
    marks = {each.name: each.value for each in workbook.custom_doc_props}
    assert marks == {"leadtime_xl template": name, "leadtime_xl template format": 2}


def test_formulas_are_within_the_limits_of_excel_and_not_volatile(workbook):
    cells = (cell for sheet in workbook for row in sheet.iter_rows() for cell in row if cell.data_type == "f")
    for formula in {getattr(cell.value, "text", cell.value) for cell in cells}:
        assert len(formula) < 8192
        assert not VOLATILE.search(formula)
        assert all(len(text) <= 255 for text in re.findall(r'"([^"]*)"', formula)), formula


def test_sheets_are_ready_to_read_and_print(workbook):
    for sheet in (sheet for sheet in workbook if sheet.sheet_state == "visible"):
        assert sheet.freeze_panes
        assert sheet.sheet_properties.pageSetUpPr.fitToPage
        assert sheet.page_setup.fitToWidth in (None, 1)


def test_the_first_sheet_says_how_to_start_the_add_in_whatever_has_been_calculated(workbook):
    steps = workbook.active["B3"]
    assert steps.data_type == "s" and workbook.active is workbook.worksheets[0]
    assert all(words in steps.value for words in ("Enable Editing", "Home > Add-ins", "Click xlwings Lite", "save"))


def test_charts_and_their_axes_have_titles(name):
    package = Package.from_bytes(template(name))
    charts = [package.read(part) for part in package.names if part.startswith("xl/charts/chart")]
    assert {chart.count(b"<c:title>") for chart in charts} == {3}


def test_the_names_in_the_manual_exist():
    tables = [line for line in MANUAL.read_text(encoding="utf-8").splitlines() if line.startswith("|")]
    documented = {word for line in tables for word in re.findall(r"`([a-z_]+)`", line)} - set(TEMPLATES)
    assert documented
    assert documented <= {defined for name in TEMPLATES for defined in opened(name).defined_names}


@pytest.mark.slow
def test_the_command_in_the_manual(tmp_path, monkeypatch):
    (command,) = re.findall(r"^leadtime-xl (calc .*)$", MANUAL.read_text(encoding="utf-8"), re.MULTILINE)
    monkeypatch.chdir(tmp_path)
    Path("plan.xlsx").write_bytes(template("routing"))
    assert main(command.replace('"', "").split()) == 0
    result = calculate("what-if.xlsx")
    assert result.value("planned_on_time") >= 0.98
    assert result.value("planned_late_delivery") == 0
    assert result.value("Plan!C15") == pytest.approx(15)
