"""Which stored results stand, which are replaced, and which cells are reported instead."""

import gc
import weakref

import pytest
from openpyxl.workbook.defined_name import DefinedName

from leadtime_xl.files import UnusableError
from leadtime_xl.headless import calculate
from leadtime_xl.headless.engine import binding, our_calls
from leadtime_xl.xlsx.addresses import column_letters
from tests.headless.books import CALL, PLAN, column, edited, problems, scripted, sheet_xml, stored, written


def excel_book(formulas, plan=(1, 1, 1), as_excel=True):
    def fill(book, sheet):
        sheet.write_dynamic_array_formula("F2:F4", f"={CALL}", None, plan[0])
        sheet.write_column("F3", plan[1:])
        for address, (formula, value) in formulas.items():
            sheet.write_formula(address, formula, None, value)

    return written(fill, as_excel)


@pytest.mark.parametrize("as_excel", [True, False])
def test_only_what_depends_on_a_change_is_calculated(as_excel):
    formulas = {"H1": ("=SUM(F:F)", 3), "H2": ("=H1*2", 6), "H3": ("=B2+1", 999), "H4": ("=NOW()", 45_000)}
    formulas |= {"H5": ("=MY_MACRO(B2)", 7), "H6": ("=H5+H1", 10), "H7": ("=H8", 1), "H8": ("=H7", 1)}
    calculation = calculate(excel_book(formulas, as_excel=as_excel))
    assert calculation.value("S!H1:H8") == column([sum(PLAN), 2 * sum(PLAN), 999, 45_000, 7, 7 + sum(PLAN), 1, 1])
    assert not calculation.problems


def test_changes_are_followed_through_computed_references():
    formulas = {"H1": ("=OFFSET(A1,3,5)", 1), "H2": ('=INDIRECT("F"&3)', 1), "H3": ("=SUMIF(B2:B4,6,F2)", 1)}
    assert calculate(excel_book(formulas)).value("S!H1:H3") == column([PLAN[2], PLAN[1], PLAN[1]])


def test_an_unknown_function_keeps_its_result_while_our_results_stay_the_same():
    calculation = calculate(excel_book({"H1": ("=MY_MACRO(F2:F4)", 7)}, PLAN))
    assert (calculation.value("S!H1"), calculation.problems) == (7, ())


@pytest.mark.parametrize(
    ("formula", "why"),
    [
        ("=IFERROR(MY_MACRO(F2:F4),0)", "function MY_MACRO"),
        ('=WORKDAY(46000,F2,"2025-12-10")', "is not a date"),
        ("=F2+[1]Rates!A1", "another workbook"),
        ('=IFERROR(TEXT(F2,"# ?/?"),"")', "number format"),
        ('=COUNTIF(F2:F4,">1/2/2026")', "regional settings"),
        ("=F2+" + "+".join(["1"] * 2000), "too long or deep"),
        ("=" + "(" * 3000 + "F2" + ")" * 3000, "nested too deeply"),
        ("=SUM(F2,", "cannot be read"),
        ("=SUMPRODUCT(F2*J1:XFD9999)", "more than 5,000,000 cells"),
    ],
    ids=lambda text: text[:20],
)
def test_what_cannot_be_calculated_is_reported_and_not_stored(formula, why):
    data = excel_book({"H1": (formula, 7), "H2": ("=IFERROR(H1,0)", 7), "H3": ("=F2", 1)})
    for _ in range(2):
        calculation = calculate(data)
        assert list(problems(calculation)) == ["H1", "H2"]
        assert why in problems(calculation)["H1"] and "S!H1" in problems(calculation)["H2"]
        data = calculation.to_bytes()
        assert [stored(data).get(at) for at in ("H1", "H2", "H3")] == [None, None, PLAN[0]]
    assert sheet_xml(data).count('ca="1"') == 2
    assert stored(calculation.to_bytes(values_only=True))["H1"] == "#N/A"


def test_cells_that_an_uncalculated_spill_might_fill_are_not_read_as_blank():
    calculation = calculate(scripted({"B2": "=MY_MACRO()", "F2": f"={CALL}", "H9": "=F4*2"}))
    assert list(problems(calculation)) == ["B2", "F2", "H9"]


def test_a_circle_that_reads_a_change_is_reported_whole():
    calculation = calculate(excel_book({"H1": ("=H2+F2", 5), "H2": ("=H1/2", 5)}))
    assert [cell for cell, message in problems(calculation).items() if "circular" in message] == ["H1", "H2"]


def test_the_zeros_and_old_values_that_a_script_stores_are_not_taken_for_results():
    formulas = {"B2": ("=2*2", 0), "B3": ("=2*3", 99), "H1": ("=B4*2", 0)}
    calculation = calculate(excel_book(formulas, as_excel=False))
    assert (calculation.value("S!F2#"), calculation.value("S!H1")) == (column(PLAN), 6)
    assert [stored(calculation.to_bytes())[at] for at in ("B2", "B3", "H1")] == [4, 6, 6]


def flagged(data, flags):
    return edited(data, "xl/workbook.xml", "<calcPr[^>]*>", f"<calcPr {flags}/>")


UNCALCULATED = ['fullCalcOnLoad="1"', 'calcMode="manual" calcOnSave="0"', 'calcCompleted="0"']


@pytest.mark.parametrize("flags", ["", *UNCALCULATED])
@pytest.mark.parametrize("stale", [0, 99])
def test_what_our_functions_read_is_always_recalculated(flags, stale):
    formulas = {"B2": ("=H1*2", stale), "H1": ("=1+1", stale), "H2": ("=B4*2", 0)}
    calculation = calculate(flagged(excel_book(formulas), flags))
    assert [stored(calculation.to_bytes())[at] for at in ("F2", "F3", "F4", "H1", "H2")] == [*PLAN, 2, 6]
    assert not calculation.problems


@pytest.mark.parametrize("flags", UNCALCULATED)
def test_a_value_that_has_to_be_trusted_in_an_uncalculated_file_is_reported(flags):
    data = excel_book({"B2": ("=MY_MACRO()", 4)})
    assert not calculate(data).problems
    calculation = calculate(flagged(data, flags))
    assert calculation.value("S!F2#") == column(PLAN)
    assert list(problems(calculation)) == ["B2"] and "out of date" in problems(calculation)["B2"]


def test_one_stale_result_casts_doubt_on_the_rest():
    formulas = {"B2": ("=2*2", 0), "B3": ("=MY_MACRO()", 0), "H1": ("=B4*2", 99)}
    calculation = calculate(excel_book(formulas))
    assert list(problems(calculation)) == ["F2", "B3"]
    assert [stored(calculation.to_bytes()).get(at) for at in ("F2", "B3", "H1")] == [None, None, 6]


def test_a_result_that_is_confirmed_disturbs_nothing():
    formulas = {"B2": ("=IFERROR(H1,H2*12)", 4), "H1": ("=1/0", "#DIV/0!"), "H2": ("=1/3", 0.333333333333333)}
    data = excel_book(formulas | {"H3": ("=MY_MACRO(H2)", 7)}, PLAN)
    calculation = calculate(data)
    assert not calculation.problems and sheet_xml(calculation.to_bytes()) == sheet_xml(data)


def test_a_new_day_is_no_sign_of_a_stale_file():
    calculation = calculate(excel_book({"B2": ("=4+H1*0", 4), "H1": ("=TODAY()", 45_000), "H2": ("=MY_MACRO()", 7)}))
    assert calculation.value("S!H1") > 45_000 and not calculation.problems


def test_everything_can_be_recalculated():
    calculation = calculate(excel_book({"H1": ("=B2+1", 999), "H2": ("=MY_MACRO()", 7)}), everything=True)
    assert (calculation.value("S!H1:H2"), list(problems(calculation))) == ([[5], [7]], ["H2"])


def test_an_ordinary_formula_from_excel_takes_the_cell_in_its_own_row():
    formulas = {
        "H3": ("=F2:F4*2", 2),
        "H4": ("=ROUND(F:F,0)", 1),
        "H5": ("=SUMPRODUCT(F2:F4*2)", 6),
        "J2": (f"={CALL}", 1),
    }
    calculation = calculate(excel_book(formulas))
    assert calculation.value("S!H3:H5") == column([2 * PLAN[1], PLAN[2], 2 * sum(PLAN)])
    assert calculation.value("S!J2:J3") == column([PLAN[0], None])


def test_a_script_that_repeats_a_formula_down_a_column_means_each_row():
    calculation = calculate(scripted(dict.fromkeys(("H2", "H3", "H4"), "=B2:B4*D2:D4") | {"J3": "=B:B*2"}))
    assert (calculation.value("S!H2:H4"), calculation.value("S!J3")) == (column([4, 12, 9]), 12)


def test_a_new_error_is_reported_but_not_a_gap_in_a_chart():
    calculation = calculate(scripted({"H1": "=1/(B2-4)", "H2": "=IF(B2>0,NA(),1)", "H3": "=H2"}))
    assert problems(calculation) == {"H1": "S!H1 gives #DIV/0!. Check the cells that it reads."}


def test_a_data_table_and_precision_as_displayed_are_reported():
    data = excel_book({"I1": ("=F2", 1), "I2": ("=TABLE", 5)})
    table = edited(data, "xl/worksheets/sheet1.xml", "<f>TABLE</f>", '<f t="dataTable" ref="I2" r1="B2"/>')
    assert "data table" in problems(calculate(table))["I2"]
    rounded = edited(data, "xl/workbook.xml", "<calcPr", '<calcPr fullPrecision="0"')
    assert "precision as displayed" in problems(calculate(rounded))["F2"]


def test_names_that_loop_or_double_are_refused():
    def names(book):
        doubling = {f"n_{level}": f"n_{level + 1}+n_{level + 1}" for level in range(25)}
        for name, formula in (doubling | {"n_25": "1", "loop": "loop+1"}).items():
            book.defined_names[name] = DefinedName(name, attr_text=formula)

    found = problems(calculate(scripted({"H1": "=n_0", "J1": "=loop"}, names)))
    assert "too long" in found["H1"] and "refers to itself" in found["J1"]


def test_formulas_strewn_over_a_whole_sheet_are_refused():
    with pytest.raises(UnusableError, match="spread"):
        calculate(scripted({f"{column_letters(number)}1000000": "=1" for number in range(1, 400)}))


def test_a_text_too_long_for_a_cell_is_an_error():
    assert calculate(scripted({"H1": '=REPT("a",20000)&REPT("b",20000)'})).value("S!H1") == "#VALUE!"


def test_a_calculation_that_is_let_go_frees_its_memory():
    book = weakref.ref(calculate(scripted({"F2": f"={CALL}"}))._done.book)
    gc.collect()
    assert book() is None


def test_a_long_chain_of_formulas():
    cells = {f"H{row}": f"=H{row + 1}+1" for row in range(1, 3001)}
    assert calculate(scripted(cells)).value("S!H1") == 3000


def test_an_interruption_is_not_swallowed_by_iferror(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(our_calls.OurCalls, "call", interrupt)
    with pytest.raises(KeyboardInterrupt):
        calculate(scripted({"F2": f"=IFERROR({CALL},0)"}))


def test_without_the_engine_there_is_one_line(monkeypatch):
    monkeypatch.setattr(binding, "formualizer", None)
    with pytest.raises(UnusableError, match="x64"):
        calculate(scripted({}))
