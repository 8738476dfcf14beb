"""Workbooks that come from openpyxl, which drops spills and stored results, and results that go back to it."""

import io
import re
from pathlib import Path

import openpyxl
import pytest
from openpyxl.drawing.image import Image
from openpyxl.worksheet.formula import ArrayFormula

from leadtime_xl.headless import UnusableError, calculate
from tests.headless.books import CALL, PLAN, STAGES, column, problems, scripted, solution, stored

ROOT = Path(__file__).parents[2]
TEMPLATES = sorted([*(ROOT / "workbooks").glob("*.xlsx"), *(ROOT / "tests" / "released").rglob("*.xlsx")])


def opened(data, **options):
    return openpyxl.load_workbook(io.BytesIO(data), **options)


def test_a_workbook_goes_in_unchanged_and_its_results_come_out():
    book = opened(scripted({"F2": f"={CALL}", "G2": "=SUM(F2:F4)"}))
    book["S"]["E4"] = 900
    results = calculate(book).to_workbook()["S"]
    plan = solution([*STAGES[:2], (*STAGES[2][:4], 900)])
    assert ([cell.value for (cell,) in results["F2:F4"]], results["G2"].value) == (list(plan.planned), plan.total)
    assert (book["S"]["F2"].value, book["S"]["F3"].value) == (f"={CALL}", None)


def test_a_workbook_with_a_picture_can_be_calculated_twice():
    pytest.importorskip("PIL")
    book = opened(scripted({"F2": f"={CALL}"}, lambda book: book["S"].add_image(Image(ROOT / "docs" / "routing.png"))))
    assert calculate(book).results == calculate(book).results
    book.save(io.BytesIO())


@pytest.mark.parametrize("mode", ["data_only", "read_only"])
def test_a_workbook_that_has_no_formulas_to_save_is_refused(mode):
    with pytest.raises(UnusableError, match=mode):
        calculate(opened(scripted({}), **{mode: True}))


@pytest.mark.parametrize(("before", "after"), [(2, 3), (3, 1), (1, 3), (0, 2)])
def test_spills_grow_and_shrink_again(before, after):
    cells = {"H1": before, "J2": "=_xlfn.TAKE(B2:E4,H1)", "G2": "=ROWS(_xlfn.ANCHORARRAY(F2))"}
    columns = (f"_xlfn.CHOOSECOLS(_xlfn.ANCHORARRAY(J2),{which})" for which in ("1,2", "3", "4"))
    book = opened(calculate(scripted(cells | {"F2": f"=PLANNED_LEADTIMES({','.join(columns)},1)"})).to_bytes())
    book["S"]["H1"] = after
    calculation = calculate(book)
    assert calculation.value("S!F2:F4") == column([*solution(STAGES[:after]).planned, *[None] * (3 - after)])
    assert (calculation.value("S!G2"), calculation.problems) == (after, ())
    assert calculate(calculation.to_bytes(), {"S!H1": 3}).value("S!F2#") == column(PLAN)


def test_an_old_style_array_keeps_its_size_and_is_reported_if_that_cuts_it_off():
    book = opened(calculate(scripted({"H1": 2, "F2": ArrayFormula("F2:F3", "=OFFSET(B2,0,0,H1)")})).to_bytes())
    assert not calculate(book).problems
    calculation = calculate(book, {"S!H1": 3})
    assert "needs F2:F4" in problems(calculation)["F2"]
    assert stored(calculation.to_bytes(), formulas=True)["F2"].ref == "F2:F3"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("path", TEMPLATES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_template_gives_the_same_through_openpyxl(path):
    """Its spills are first shrunk by a bad input. Uneven durations then make a fit wider than it has ever been."""
    original = openpyxl.load_workbook(path)
    inputs = {"customer_penalty": 777} if "customer_penalty" in original.defined_names else {}
    book = opened(calculate(path, dict.fromkeys(inputs, -1)).to_bytes()) if inputs else original
    for cell in (cell for row in book["History"].rows for cell in row) if "History" in book else ():
        if type(cell.value) in (int, float):
            cell.value = inputs[f"History!{cell.coordinate}"] = cell.value + cell.row % 4 // 3 / 2
    for sheet, cell in book.defined_names["customer_penalty"].destinations if inputs else ():
        book[sheet][cell] = 777
    direct, through = calculate(path, inputs), calculate(book)
    assert through.problems == direct.problems == ()
    assert len(through.results) > 20
    assert through.results == {cell: direct.value(cell) for cell in through.results}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_manual_s_own_test(monkeypatch):
    monkeypatch.chdir(ROOT)
    blocks = re.findall(r"```py\w*\n(.*?)```", (ROOT / "docs" / "calc.md").read_text("utf-8"), re.DOTALL)
    (example,) = (block for block in blocks if "def test_" in block)
    exec(example, names := {})
    (test,) = (function for name, function in names.items() if name.startswith("test_"))
    test()
