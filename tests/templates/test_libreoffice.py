"""The templates in a real spreadsheet program: its own results for the plain formulas, and real row edits."""

import io
import re
import shutil
import subprocess
from datetime import date

import openpyxl
import pytest

from leadtime_xl.headless import calculate
from leadtime_xl.templates import TEMPLATES
from leadtime_xl.udfs import FUNCTIONS
from tests.templates.books import (
    assert_plan_sheet,
    close,
    error_cells,
    filled,
    routing_expected,
    sample,
    stage,
    template,
)

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")]

MODULE = """<?xml version="1.0" encoding="UTF-8"?>
<script:module xmlns:script="http://openoffice.org/2000/script" script:name="Module1" script:language="StarBasic">
Sub Main
  On Error Resume Next
  Dim xlsx(0) As New com.sun.star.beans.PropertyValue
  xlsx(0).Name = "FilterName" : xlsx(0).Value = "Calc MS Excel 2007 XML"
  {steps}
  StarDesktop.terminate()
End Sub
</script:module>"""
STEP = """
  book = StarDesktop.loadComponentFromURL("{source}", "_blank", 0, Array())
  {edit}
  book.calculateAll()
  book.storeToURL("{result}", xlsx())
  book.close(True)"""


def rows(action, sheets):
    """Insert a row above each of the numbered rows, or remove them, from the bottom up."""
    return "".join(
        f'book.Sheets.getByName("{sheet}").Rows.{action}ByIndex({row - 1}, 1)\n'
        for sheet, numbers in sheets.items()
        for row in sorted(numbers, reverse=True)
    )


RESULT_ROWS = {"Plan": [8, 15, 17], "Implied costs": [7, 9], "Variability": [7, 9]}
EDITS = {
    "inserted": ("routing", rows("insert", {"Stages": [6, 8, 26]})),
    "deleted": ("routing", rows("remove", {"Stages": [6, 9]})),
    "inserted elsewhere": (
        "routing",
        rows("insert", RESULT_ROWS | {"Trade-off": [7, 9, 13], "Settings": [1, 7, 16, 46], "Stages": [1]}),
    ),
    "deleted elsewhere": (
        "routing",
        rows("remove", RESULT_ROWS | {"Trade-off": [7, 9, 12], "Settings": [5, 7, 8, 16]}),
    ),
    "headings deleted": (
        "routing",
        rows("remove", {"Plan": [1, 3, 14], "Stages": [1, 5, 26], "Settings": [4, 15, 46], "Trade-off": [6, 13]}),
    ),
    "lists deleted": ("routing", rows("remove", {"Settings": range(16, 46), "Trade-off": range(7, 13)})),
    "too much deleted": ("routing", rows("remove", {"Settings": [10]})),
    "results deleted": ("routing", rows("remove", {"Plan": range(15, 32)})),
    "column deleted": ("routing", 'book.Sheets.getByName("Stages").Columns.removeByIndex(12, 1)'),
    "history rows": (
        "history",
        rows(
            "remove", {"Orders": [1, 2], "Orders setup": [7, 13], "Backtest": [7, 13], "Fitted": [7], "History": [6, 7]}
        )
        + rows("insert", {"Orders": [1, 1, 1, 9], "Fitted": [8], "Stages": [7]}),
    ),
    "assembly rows": (
        "assembly",
        rows("remove", {"Timeline": [7, 9], "Hold-ups": [7], "Plan": [15], "Stages": [40]})
        + rows("insert", {"Timeline": [8], "Stages": [6, 10]}),
    ),
    "protected": ("paper", rows("remove", {"Two stages": [7]}) + rows("insert", {"Three stages": [8]})),
}


def with_calls_as_values(data):
    """LibreOffice has none of our functions, nor Excel's newest, so their cells become the values that they gave."""
    formulas, values = (openpyxl.load_workbook(io.BytesIO(data), data_only=only) for only in (False, True))
    ours = re.compile("|".join(rf"{name}\(" for name in [*FUNCTIONS, "SEQUENCE", "UNIQUE"]))
    for sheet in formulas:
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
            if ours.search(getattr(cell.value, "text", cell.value)):
                cell.value = values[sheet.title][cell.coordinate].value
    formulas.save(file := io.BytesIO())
    return file.getvalue()


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Each job's workbook after LibreOffice has opened, edited, recalculated and saved it."""
    folder = tmp_path_factory.mktemp("libreoffice")
    jobs = {name: (with_calls_as_values(template(name)), "") for name in TEMPLATES}
    jobs |= {job: (template(name), edit) for job, (name, edit) in EDITS.items()}
    steps = []
    for name, (data, edit) in jobs.items():
        (source := folder / f"{name}-in.xlsx").write_bytes(data)
        steps.append(STEP.format(source=source.as_uri(), edit=edit, result=(folder / f"{name}.xlsx").as_uri()))
    soffice = ["soffice", f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless"]
    subprocess.run([*soffice, "--terminate_after_init"], check=True, capture_output=True, timeout=300)
    module = folder / "profile/user/basic/Standard/Module1.xba"
    module.write_text(MODULE.format(steps="".join(steps)), encoding="utf-8")
    subprocess.run([*soffice, "macro:///Standard.Module1.Main"], check=True, capture_output=True, timeout=300)
    return {name: (folder / f"{name}.xlsx").read_bytes() for name in jobs}


def shown(data):
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    cells = ((sheet, cell) for sheet in book if sheet.sheet_state == "visible" for row in sheet.rows for cell in row)
    return {f"{sheet.title}!{cell.coordinate}": cell.value for sheet, cell in cells if cell.value not in (None, "")}


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_second_engine_shows_the_same(saved, name):
    ours = shown(template(name))
    assert shown(saved[name]) == {
        cell: pytest.approx(value, abs=1e-8) if isinstance(value, float) else value for cell, value in ours.items()
    }


def test_without_the_add_in_the_status_line_says_so_and_no_error_shows(saved):
    cells = shown(saved["deleted"])
    assert "load the add-in" in cells["Plan!B2"]
    assert [cell for cell, value in cells.items() if str(value).startswith("#")] == []


def test_rows_inserted_at_the_top_middle_and_end_count(saved):
    inputs = (
        stage(6, "Design", "pert", (2, 3, 8), 5_000, 4)
        | stage(9, "Wash", "fixed", (1,), 32_000, 1)
        | stage(28, "Install", "uniform", (1, 3), 80_000, 2)
    )
    book = calculate(saved["inserted"], inputs=inputs)
    assert len(filled(book, "recommended")) == 9
    assert_plan_sheet(book, routing_expected(book, "Stages!C6:P28"))


def test_a_stage_too_many_is_refused(saved):
    book = calculate(saved["inserted"], inputs={f"Stages!C{row}": "Step" for row in range(6, 27)})
    assert "room for 20 stages" in book.value("leadtime_status")
    assert filled(book, "recommended") == []


def test_deleted_rows_are_as_good_as_cleared(saved):
    book = calculate(saved["deleted"])
    assert filled(book, "Plan!B15:B34") == ["Machine", "Heat-treat (outside)", "Assemble and test", "Pack and ship"]
    assert_plan_sheet(book, routing_expected(book, "Stages!C6:P23"))


def assert_as_the_sample(book, *names, template="routing"):
    assert not book.problems
    assert error_cells(book) == []
    assert book.value("headline") == sample(template).value("headline")
    for name in "recommended", "start_dates", "finish_dates", *names:
        expected = filled(sample(template), name)
        assert filled(book, name) == (close(expected) if isinstance(expected[0], float) else expected), name


def curve(book, cells):
    return {row[0]: row[1:] for row in book.value(cells) if row[0] and row[1]}


def test_rows_inserted_on_the_other_sheets_change_nothing(saved):
    book = calculate(saved["inserted elsewhere"])
    assert_as_the_sample(book, "implied_penalties", "cost_saved")
    assert curve(book, "'Trade-off'!B7:G15") == curve(sample("routing"), "'Trade-off'!B7:G12")


def test_targets_and_holidays_count_in_rows_inserted_at_either_end(saved):
    added = {"'Trade-off'!B7": 0.5, "'Trade-off'!B15": 0.999}
    book = calculate(
        saved["inserted elsewhere"], added | {"Settings!C18": date(2027, 4, 23), "Settings!C49": date(2027, 4, 22)}
    )
    assert not book.problems
    assert book.value("'Trade-off'!B4").startswith("Going from 50% to 99.9% on time")
    assert filled(book, "finish_dates")[-1] == date(2027, 4, 21)


def test_rows_deleted_on_the_other_sheets_take_only_their_own_entries(saved):
    book = calculate(saved["deleted elsewhere"])
    assert_as_the_sample(book, "implied_penalties", "cost_saved")
    whole = curve(sample("routing"), "'Trade-off'!B7:G12")
    assert curve(book, "'Trade-off'!B7:G9") == {target: close(whole[target]) for target in (0.8, 0.95, 0.98)}
    assert book.value("'Trade-off'!B4").startswith("Going from 80% to 98% on time")


def test_no_stage_holiday_or_target_is_lost_with_a_heading(saved):
    book = calculate(saved["headings deleted"])
    assert_as_the_sample(book)
    assert book.value("point_count") == 6


def test_every_holiday_and_target_may_be_deleted(saved):
    book = calculate(saved["lists deleted"])
    assert not book.problems and error_cells(book) == []
    assert filled(book, "start_dates")[0] == date(2027, 2, 18)


@pytest.mark.parametrize(
    ("job", "message"),
    [("too much deleted", "the row that held yearly_rate"), ("column deleted", "column was deleted")],
)
def test_the_loss_of_a_needed_input_is_named(saved, job, message):
    book = calculate(saved[job])
    assert message in book.value("leadtime_status")
    assert filled(book, "recommended") == []


def test_a_table_too_short_for_its_stages_says_so(saved):
    book = calculate(saved["results deleted"])
    assert filled(book, "Plan!B15:B17") == ["Buy castings", "Machine", "Heat-treat (outside)"]
    assert "its end is missing" in book.value("Plan!B18")
    assert not sample("routing").value("Plan!B35")


def test_the_paper_keeps_its_rows(saved):
    book = calculate(saved["protected"])
    assert not book.problems
    for name in "two_optimal", "three_optimal":
        assert book.value(name) == sample("paper").value(name)


def test_rows_edited_all_over_the_history_template(saved):
    book = calculate(saved["history rows"])
    assert_as_the_sample(book, "observations", template="history")
    assert book.value("backtest_verdict") == sample("history").value("backtest_verdict")


def test_rows_edited_all_over_the_assembly_template(saved):
    book = calculate(saved["assembly rows"])
    assert_as_the_sample(book, "blame", template="assembly")
    for cells in "Timeline!B7:D60", "'Hold-ups'!B7:C60":
        assert filled(book, cells) == filled(sample("assembly"), cells)
