"""The templates in a real spreadsheet program: its own results for the plain formulas, and real row edits."""

import io
import re
import shutil
import subprocess

import openpyxl
import pytest

from leadtime_xl.headless import calculate
from leadtime_xl.templates import TEMPLATES
from leadtime_xl.udfs import FUNCTIONS
from tests.templates.books import assert_plan_sheet, filled, routing_expected, stage, template

pytestmark = pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")

MODULE = """<?xml version="1.0" encoding="UTF-8"?>
<script:module xmlns:script="http://openoffice.org/2000/script" script:name="Module1" script:language="StarBasic">
Sub Main
  On Error Goto Done
  Dim xlsx(0) As New com.sun.star.beans.PropertyValue
  xlsx(0).Name = "FilterName" : xlsx(0).Value = "Calc MS Excel 2007 XML"
  {steps}
Done:
  StarDesktop.terminate()
End Sub
</script:module>"""
STEP = """
  book = StarDesktop.loadComponentFromURL("{source}", "_blank", 0, Array())
  {edit}
  book.calculateAll()
  book.storeToURL("{result}", xlsx())
  book.close(True)"""
STAGE_ROWS = 'book.Sheets.getByName("Stages").Rows'
EDITS = {
    "inserted": " : ".join(f"{STAGE_ROWS}.insertByIndex({row}, 1)" for row in (25, 7, 5)),
    "deleted": " : ".join(f"{STAGE_ROWS}.removeByIndex({row}, 1)" for row in (8, 5)),
}


def with_calls_as_values(data):
    """LibreOffice has none of our functions, so their cells become the values that they gave."""
    formulas, values = (openpyxl.load_workbook(io.BytesIO(data), data_only=only) for only in (False, True))
    ours = re.compile("|".join(rf"{name}\(" for name in FUNCTIONS))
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
    jobs |= {name: (template("routing"), edit) for name, edit in EDITS.items()}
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
    assert_plan_sheet(book, routing_expected(book, "Stages!C6:M28"))


def test_a_stage_too_many_is_refused(saved):
    book = calculate(saved["inserted"], inputs={f"Stages!C{row}": "Step" for row in range(6, 27)})
    assert "room for 20 stages" in book.value("leadtime_status")
    assert filled(book, "recommended") == []


def test_deleted_rows_are_as_good_as_cleared(saved):
    book = calculate(saved["deleted"])
    assert filled(book, "Plan!B15:B34") == ["Machine", "Heat-treat (outside)", "Assemble and test", "Pack and ship"]
    assert_plan_sheet(book, routing_expected(book, "Stages!C6:M23"))
