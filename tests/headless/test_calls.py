"""Every way of calling our functions gives what the Python API gives."""

import datetime
import math

import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.worksheet.table import Table

from leadtime_xl import udfs
from leadtime_xl.headless import calculate
from leadtime_xl.udfs.declaration import Argument, Function, Outcome
from tests.headless.books import (
    ARGUMENTS,
    CALL,
    PLAN,
    ROUTING,
    STAGES,
    column,
    edited,
    problems,
    scripted,
    solution,
    stored,
)

SHEET = "xl/worksheets/sheet1.xml"


def with_names_and_table(book):
    names = {"times": "S!$B$2:$C$4", "step": "1", "best": CALL.replace("B2:C4,D2:D4,E2:E4", "times,costs,S!$E$2:$E$4")}
    for name, formula in (names | {"costs": "OFFSET(S!$D$2,0,0,COUNT(S!$D:$D),1)"}).items():
        book.defined_names[name] = DefinedName(name, attr_text=formula)
    book["S"].defined_names["late"] = DefinedName("late", attr_text="S!$E$2:$E$4")
    book["S"].add_table(Table(displayName="Routing", ref="A1:E4"))


def result(formula, cells=None):
    calculation = calculate(scripted({"H2": f"={formula}"} | (cells or {}), with_names_and_table))
    assert not calculation.problems
    return calculation.value("S!H2#")


@pytest.mark.parametrize(
    "prefix",
    [
        "",
        "[0]!",
        "[1]!",
        "Module1.",
        "[0]!Module1.",
        "'leadtime_xl.xlam'!",
        "_xludf.",
        "_xll.",
        "_xldudf_",
        "_xldudf_XLWINGS_",
    ],
)
def test_every_stored_spelling(prefix):
    assert result(prefix + CALL) == result(prefix + CALL.lower()) == column(PLAN)


def test_another_function_with_a_longer_name_is_not_ours():
    assert "MY_PLANNED_LEADTIMES" in problems(calculate(scripted({"F2": f"=MY_{CALL}"})))["F2"]


@pytest.mark.parametrize(
    "arguments",
    [
        "times,costs,late,step",
        "Routing[[Mean]:[Sd]],Routing[Holding],Routing[[#Data],[Penalty]],1",
        "{4,1;6,2;3,1.5},{1;2;3},{0.5;1;40},1",
        "$B$2:C$4,S!D2:D4,'S'!E2:E4,1,,,",
        'B2:INDEX(C:C,4),INDIRECT("D2:D4"),INDEX(B2:E4,0,4),1',
        "HSTACK(B2:B4,C2:C4),D2:D4*1,ABS(E2:E4),1",
        "CHOOSE({1,2},B2:B4,C2:C4),FILTER(D2:D9,B2:B9>0),IF(TRUE,E2:E4),1",
        "B2:C4,_xlfn.ANCHORARRAY(K2),L2#,1",
    ],
)
def test_kinds_of_argument(arguments):
    spills = {"K2": "=D2:D4", "L2": "=E2:E4"}
    assert result(f"PLANNED_LEADTIMES({arguments})", spills) == column(PLAN)


def test_whole_columns_of_another_sheet():
    cells = {f"Bob's data!{at[0]}{int(at[1]) - 1}": value for at, value in ROUTING.items() if at[1] != "1"}
    cells["Bob's data!Z900"] = "a note far below"
    call = "PLANNED_LEADTIMES(@B:C,@D:D,@E:E,1)".replace("@", "'Bob''s data'!")
    assert result(call, cells) == column(PLAN)


def test_whole_columns_whose_last_cells_are_blank():
    cells = {f"T!{at[0]}{int(at[1]) - 1}": value for at, value in ROUTING.items() if at[1] != "1"} | {"T!F1": 9}
    expected = solution(locked=[9, None, None]).planned
    assert result("PLANNED_LEADTIMES(T!B:C,T!D:D,T!E:E,1,,,T!F:F)", cells) == column(expected)


def test_an_omitted_argument_is_not_a_zero():
    assert result(f"PLANNED_LEADTIMES({ARGUMENTS},1,,12)") == column(solution(max_total=12).planned)
    assert result(f"PLANNED_LEADTIMES({ARGUMENTS},1,0.99,,)") == column(solution(on_time=0.99).planned)


def test_nested_in_other_functions():
    exact = solution(increment=0).planned
    assert result(f"INDEX({CALL},2)") == [[PLAN[1]]]
    assert result(f"SUM({CALL})") == result("SUM(best)") == [[sum(PLAN)]]
    assert result(f"ROUNDUP(PLANNED_LEADTIMES({ARGUMENTS}),0)") == column(map(math.ceil, exact))
    assert result(f'IFERROR({CALL},"none")') == column(PLAN)
    assert result('IFERROR(PLANNED_LEADTIMES(A2:A4,D2:D4,E2:E4),"none")') == [["none"]]
    assert result(f"_xlfn.LET(_xlpm.p,{CALL},_xlpm.p-MIN(_xlpm.p))") == column(p - min(PLAN) for p in PLAN)
    assert result(f"EXPECTED_COST({ARGUMENTS},{CALL})") == [[pytest.approx(solution().cost)]]


def test_every_function_gives_what_it_gives_in_python():
    times, holding, penalty = [list(s[1:3]) for s in STAGES], column(s[3] for s in STAGES), column(s[4] for s in STAGES)
    given = {
        "leadtimes": ("B2:C4", times),
        "holding": ("D2:D4", holding),
        "penalty": ("E2:E4", penalty),
        "planned": ("{5;8;6}", column([5, 8, 6])),
        "targets": ("{0.8;0.9}", column([0.8, 0.9])),
        "stages": ("A2", "Cut"),
        "history": ('{"Cut",4;"Cut",6}', [["Cut", 4], ["Cut", 6]]),
        "history_stage": ('{"Cut";"Cut";"Cut"}', column(["Cut"] * 3)),
        "history_duration": ("B2:B4", column([4, 6, 3])),
    }
    for name, function in udfs.FUNCTIONS.items():
        texts, values = zip(*(given[a.name] for a in function.arguments if not a.optional), strict=True)
        expected = getattr(udfs, name)(*values)
        assert result(f"{name}({','.join(texts)})") == (expected if function.spills else [[expected]])


def test_spare_rows_of_formulas_that_give_no_text():
    spare = {f"{letter}5": '=""' for letter in "BCDE"}
    assert result("PLANNED_LEADTIMES(B2:C6,D2:D6,E2:E6,1)", spare) == column([*PLAN, "", ""])


@pytest.mark.parametrize(
    "value", [datetime.date(2026, 5, 1), datetime.time(5), datetime.timedelta(hours=36)], ids=lambda value: str(value)
)
@pytest.mark.parametrize("times", ["B2:C4", "times", "Routing[[Mean]:[Sd]]", "OFFSET(B2,0,0,3,2)"])
def test_a_date_or_a_time_is_no_duration(value, times):
    call = f"=PLANNED_LEADTIMES({times},D2:D4,E2:E4)"
    calculation = calculate(scripted({"B3": value, "H2": call}, with_names_and_table))
    assert calculation.value("S!H2") == "#VALUE!"
    assert problems(calculation)["H2"].startswith("Row 2") and "a date or a time" in problems(calculation)["H2"]


def test_a_date_given_as_an_input_is_no_duration():
    assert "a date" in problems(calculate(scripted({"F2": f"={CALL}"}), {"S!B2": datetime.date(2026, 5, 1)}))["F2"]


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
def test_an_argument_that_takes_dates_gets_their_numbers_from_1900(epoch, monkeypatch):
    dated = Function("LEADTIME_FIT", "", (Argument("as_of", "", False),), False, "", Outcome)
    monkeypatch.setitem(udfs.FUNCTIONS, "LEADTIME_FIT", dated)
    cells = {"H1": datetime.date(2025, 12, 9), "H2": "=LEADTIME_FIT(H1)", "H3": "=LEADTIME_FIT(H1+1)"}
    calculation = calculate(scripted(cells, lambda book: setattr(book, "epoch", epoch)))
    assert calculation.value("S!H2:H3") == column([46_000, 46_001])


def test_a_legacy_array_formula_keeps_its_size():
    calculation = calculate(
        scripted({"F2": ArrayFormula("F2:F5", f"={CALL}"), "G2": ArrayFormula("G2:G3", f"={CALL}")})
    )
    assert calculation.value("S!F2:G5") == [[PLAN[0]] * 2, [PLAN[1]] * 2, [PLAN[2], None], ["#N/A", None]]
    assert stored(calculation.to_bytes(), formulas=True)["F2"].ref == "F2:F5"
    assert not calculation.problems


def shared_formulas(master):
    data = scripted({"F2": "=MASTER", "F3": "=COPY", "F4": "=COPY"})
    data = edited(data, SHEET, "<f>MASTER", f'<f t="shared" ref="F2:F4" si="0">{master}')
    return edited(data, SHEET, "<f>COPY</f>", '<f t="shared" si="0"/>')


def test_shared_formulas():
    data = shared_formulas("INDEX(PLANNED_LEADTIMES($B$2:$C$4,$D$2:$D$4,$E$2:$E$4,1),ROWS(A$2:A2))")
    output = calculate(data).to_bytes()
    assert [stored(output)[f"F{row}"] for row in (2, 3, 4)] == PLAN
    assert stored(output, formulas=True) == stored(data, formulas=True)


def test_a_shared_formula_outlives_its_first_cell():
    output = calculate(shared_formulas('B2+$C$2+SUM(2:2 D:D)+LEN("B2")'), {"S!F2": 0}).to_bytes()
    assert stored(output, formulas=True)["F4"] == '=B4+$C$2+SUM(4:4 D:D)+LEN("B2")'
    assert calculate(output, {"S!B4": 10}).value("S!F4") == 10 + 1 + 3 + 2


def test_a_call_in_each_row_of_a_table():
    def table(book):
        book["S"].add_table(Table(displayName="T", ref="A1:F4"))

    call = "=PLANNED_LEADTIMES(T[[#This Row],[Mean]:[Sd]],T[[#This Row],[Holding]],[@Penalty],1)"
    calculation = calculate(scripted(dict.fromkeys(("F2", "F3", "F4"), call), table))
    assert calculation.value("T[Planned]") == [list(solution([stage]).planned) for stage in STAGES]


def test_an_error_cell_has_the_sentence_of_the_check():
    cells = {"C3": None, "F2": f"={CALL}", "G2": "=SUM(F2:F4)", "H2": f"=LEADTIME_CHECK({ARGUMENTS},1)"}
    calculation = calculate(scripted(cells))
    sentence = calculation.value("S!H2")
    assert sentence.startswith("Row 2")
    assert problems(calculation) == {"F2": sentence, "G2": sentence, "H2": sentence}
    assert stored(calculation.to_bytes())["G2"] == "#VALUE!"


@pytest.mark.parametrize("bad", ["#N/A", "=1/0", "=NA()", "=missing_name"])
def test_an_error_in_an_input_is_no_zero(bad):
    calculation = calculate(scripted({"E2": bad, "F2": f"={CALL}"}))
    assert calculation.value("S!F2:F3") == [["#VALUE!"], [None]]
    assert "F2" in problems(calculation)


def test_too_few_arguments():
    assert (
        "PLANNED_LEADTIMES(leadtimes, holding"
        in problems(calculate(scripted({"F2": "=PLANNED_LEADTIMES(B2:B4)"})))["F2"]
    )


def test_a_workbook_can_give_its_own_verdict():
    def named(book):
        book.defined_names["leadtime_status"] = DefinedName("leadtime_status", attr_text="S!$H$1")

    data = scripted({"H1": '=IF(B2>9,"Too slow.",H2)', "H2": f"=LEADTIME_CHECK({ARGUMENTS})"}, named)
    assert not calculate(data).problems
    assert problems(calculate(data, {"S!B2": 10})) == {"H1": "Too slow."}
    assert list(problems(calculate(data, {"S!B2": -1}))) == ["H1"]


def test_a_call_in_a_branch_is_made_once(monkeypatch):
    calls, run = [], Function.run
    monkeypatch.setattr(Function, "run", lambda *arguments: calls.append(1) or run(*arguments))
    assert (result(f'IF(B2>0,{CALL},"")'), len(calls)) == (column(PLAN), 1)
