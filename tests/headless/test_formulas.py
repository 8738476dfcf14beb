"""Ordinary formulas, above all those that the engine alone gets wrong, against other calculators."""

import re

import ironcalc
import pytest
from openpyxl.workbook.defined_name import DefinedName

from leadtime_xl.headless import calculate
from leadtime_xl.headless.engine.corrections import CORRECTIONS
from leadtime_xl.headless.formulas.builtins import BUILTINS
from tests.benchmarks.excel_results import compare
from tests.headless.books import PLAN, ROUTING, edited, scripted, written

DATA = {"G1": 23, "G2": "23", "G3": True, "G4": "hey", "G6": -5, "H1": 1, "H2": "#N/A", "H3": 3, "H4": 4, "H6": 6}
AS_IRONCALC = """
    IF(B2:B4>3,A2:A4,"") | IFERROR(H1:H3,0) | LEN(A2:A4) | B2:B4&"d" | -2^2 | 2^3^2
    SUMPRODUCT(--(UPPER(A2:A4)="CUT")) | SUMPRODUCT(G1:G6,G1:G6) | ROW(B2:B4)
    SUMIF(A2:A4,{"Cut";"Ship"},B2:B4) | SUMIF(G1:G6,23,H1:H6) | SUMIF(B2:B4,">3") | COUNTIF(G:G,"<>23")
    COUNTIF(G1:G6,23) | COUNTIF(G1:G6,"") | COUNTIF(G1:G6,"<>") | COUNTIF(A2:A4,"?u*") | COUNTIF(G1:G6,">=a")
    COUNTIFS(B2:B4,">3",A2:A4,"<>cut") | SUMIFS(D2:D4,B2:B4,"<5") | AVERAGEIF(B2:B4,">9") | COUNTBLANK(G1:G9)
    AVERAGEIFS(D2:D4,B2:B4,"<5") | MAXIFS(D2:D4,B2:B4,">3") | MINIFS(D2:D4,B2:B4,">3")
    MATCH("?*",G3:G6,0) | MATCH(2.5,D2:D4) | MATCH(5,{9,6,3},-1) | MATCH("none",A2:A4,0) | LOOKUP(2.5,D2:D4,A2:A4)
    VLOOKUP("paint",A2:E4,4,FALSE) | VLOOKUP("Cut",A2:E4,9,FALSE) | VLOOKUP(2.5,D2:E4,2) | HLOOKUP("Sd",A1:E4,3,0)
    XLOOKUP("Dry",A2:A4,B2:B4,,1) | XLOOKUP("Dry",A2:A4,B2:B4,"none") | XLOOKUP("P*",A2:A4,B2:B4,,2)
    XMATCH(5,B2:B4,-1) | XMATCH(2,D2:D4,0,2) | INDEX(B2:E4,2,0) | INDEX({1,2;3,4},2,1) | INDEX(B2:B4,4)
    FLOOR(7.9,0.1) | FLOOR(-2.5,2) | FLOOR(2,0) | CEILING(2.1,0.5) | CEILING(2,-1) | CEILING.MATH(-2.5,2,1)
    FLOOR.MATH(-2.5) | ISODD(G5) | ISEVEN(B2) | TIME(1,-5,0) | MOD(-3,2) | ROUND(2.675,2)
    SORT(A2:B4,2,-1) | SORTBY(A2:A4,B2:B4) | FILTER(A2:B4,B2:B4>3) | UNIQUE({1;2;1}) | TRANSPOSE(B2:B4)
    SEQUENCE(,3) | TAKE(B2:E4,-2,1) | DROP(B2:E4,1,2) | SUM(OFFSET(B2,1,1,2,2)) | LET(x,B2:B4,y,x*2,SUM(y)+ROWS(x))
    0.1+0.2=0.3 | REPT(TRUE,2) | CONCAT(A2:B2) | TEXTJOIN("-",TRUE,G1:G6) | VALUE("5%") | VALUE(G5)
    TEXT(1234.5,"#,##0.00") | TEXT(-0.256,"0.0%") | TEXT(-5,"$0;($0)") | TEXT(7,"000") | TEXT(46000,"ddd d mmm yyyy")
    TEXT(46000.75,"yyyy-mm-dd hh:mm") | WORKDAY(46000,-3,{45999}) | WORKDAY.INTL(46000,3,"0000011",G7:G9)
    NETWORKDAYS(46000,46010) | EOMONTH(46000,1) | POISSON.DIST(3,2,TRUE) | GAMMA.INV(0.9,4,2) | NORM.S.INV(0.95)
    WORKDAY(46000,-2.7) | WORKDAY.INTL(46000,-C4,11) | DATE(2026,3,-1.5) | YEAR("2026-03-04") | "12:00"+0
    SUMPRODUCT(B2:B4,TRANSPOSE(D2:D4)) | SUMPRODUCT(H1:H3,B2:B4) | COUNT(1/0,1) | COUNT(G1:H6) | VSTACK(B2:C2,D2)
    MMULT(--(ROW(B2:B4)>=TRANSPOSE(ROW(B2:B4))),B2:B4) | MMULT(G5:G6,{1,2}) | MODE({3,1,1,3}) | MODE.SNGL(B2:B4)
    FREQUENCY(G1:G6,{5;3}) | FREQUENCY(B2:B4,{4;4}) | PERCENTRANK(B2:E4,2.2) | CHOOSECOLS(B2:E4,-1,1)
    TEXTBEFORE("a-b-c","-",-1) | TEXTAFTER("aXb","x",1,1) | TEXTBEFORE("ab","x",1,0,1) | TEXTAFTER("ab","x")
    HYPERLINK("#S!A1",5) | TEXT(1.5,"[h]:mm") | TEXT(0.25,"h:mm AM/PM") | TEXT(2,"dddd") | TEXT(2.5,"General")
    POISSON.DIST(2000,2000,TRUE) | POISSON.DIST(3,2,FALSE) | BETA.INV(0.95,2.5,3.5,2,9) | T.INV.2T(0.05,30)
    DAYS360(46081,46112) | CONFIDENCE.T(0.05,2,10) | NEGBINOM.DIST(3,2,0.4,TRUE) | BINOM.INV(1000,0.3,0.99)
"""
AS_DOCUMENTED = {
    "ROUNDUP(C2:C4*1.1,0)": [[2], [3], [2]],
    "SUMPRODUCT(--ISERROR(H1:H6))": [[1]],
    "TAKE(B2:E4,,1)": [[4], [6], [3]],
    '(0.1+0.2)&""': [["0.3"]],
    "0.1+0.2-0.3": [[0]],
    "1.1-(0.1+1)": [[0]],
    'G5=""': [[True]],
    "G5=0": [[True]],
    'UNIQUE({"a";"A"})': [["a"]],
    'SORT({"b";"é";"Z";"a-c";"ab"})': [["ab"], ["a-c"], ["b"], ["é"], ["Z"]],
    'XLOOKUP("Ship",A2:A4,B2:C4)*2': [[6, 3]],
    "FILTER(B2:B4,H1:H3)": [["#N/A"]],
    "INDEX(1/0,2,1)": [["#DIV/0!"]],
    "MATCH(1E+307,G:G)": [[6]],
    'LOOKUP(2,1/(A:A<>""),A:A)': [["Ship"]],
    'SUMPRODUCT(--(B:B=""))': [[2**20 - 4]],
    "ROWS(B:B)": [[2**20]],
    "SUM((B2,D2:D3),S:S!B4)": [[10]],
    "_xlfn.SINGLE(B1:B4)": [["Mean"]],
    "WORKDAY.INTL(46000,3,,G7:G9)": [[46003]],
    "WORKDAY(46000,-C2:C4)": [[45999], [45996], [45996]],
    'XLOOKUP(1,(A:A="Paint")*(B:B=6),D:D)': [[2]],
    'XLOOKUP("Paint6",A:A&B:B,D:D,"none")': [[2]],
    'SUMPRODUCT(--(A:A="Paint"),B:B)': [[6]],
    "COUNT(FILTER(B2:B4,B2:B4>9))": [[0]],
    'IFERROR(VSTACK(A1:B1,FILTER(A2:B4,B2:B4>9)),"")': [["Stage", "Mean"], ["", ""]],
    "CHOOSEROWS(B2:B4,{3,1})": [[3], [4]],
    "AGGREGATE(9,6,H:H,B2:B4)": [[27]],
    "AGGREGATE(15,6,ROW(B2:B4)/(B2:B4>3),{1;2})": [[2], [3]],
    "INT(0.3/0.1)&INT(4.35*100)&INT(-0.5)&QUOTIENT(0.3,0.1)&QUOTIENT(-7,2)": [["3435-13-3"]],
    "HSTACK(INT(880000000*0.00849/3),QUOTIENT(880000000*0.00849,3))": [[2490400, 2490400]],
    "HSTACK(EVEN(0.1*3/0.15),ODD(0.1*3*10),EVEN(-1.5),ODD(0),EVEN(0),ODD(-3.5))": [[2, 3, -2, 1, 0, -5]],
    'HSTACK("Gehäuse"="GEHÄUSE","Сварка"<>"СВАРКА","é"="e","é"<"z","Z">"a")': [[True, False, False, True, True]],
    'FILTER({1;2;3},{"Öl";"öL";"Ol"}="ÖL")': [[1], [2]],
    'HSTACK(SEARCH("ä?s","GEHÄUSE"),SEARCH("e","GEHÄUSE",3),SEARCH("x","ä"))': [[4, 7, "#VALUE!"]],
    'SWITCH("ÖL","Ol",1,"öl",2)&SWITCH(1,2,"a","Ä")': [["2Ä"]],
    'UPPER("Größe")&LOWER("ÉТÉ")': [["GRÖßEéтé"]],
    "ROUND(CONFIDENCE.NORM(0.05,1,50.9),6)": [[0.277181]],
    'AVERAGE(1,2,TRUE,"5","CASE")': [["#VALUE!"]],
    "HSTACK(WORKDAY(G5,-5),EDATE(TRUE,1),DATE(10000,1,-1))": [["#NUM!", "#VALUE!", "#NUM!"]],
    'TEXT(G5,"dd/mm/yy")': [["00/01/00"]],
    'TEXT(46000,"[$-409]d-mmm")': [["9-Dec"]],
}


def flat(value):
    return [cell for row in value for cell in row] if isinstance(value, list) else [value]


def ours(formula):
    return calculate(scripted(DATA | {"K1": f"={formula}"})).value("S!K1#")


@pytest.mark.parametrize("formula", [formula.strip() for formula in re.split(r"[|\n]", AS_IRONCALC.strip())])
def test_like_ironcalc(formula):
    model = ironcalc.create("book", "en", "UTC")
    for address, value in (ROUTING | DATA | {"K1": f"={formula}"}).items():
        text = f"'{value}" if value == "23" else str(value)
        model.set_user_input(0, int(address[1:]), ord(address[0]) - 64, text)
    model.evaluate()
    rows = [[model.get_cell_value(0, row, column) for column in range(11, 16)] for row in range(1, 6)]
    expected = [value for row in rows for value in row if value is not None]
    assert flat(ours(formula)) == pytest.approx(expected)


@pytest.mark.parametrize("formula", AS_DOCUMENTED)
def test_like_excel_s_documented_rules(formula):
    assert ours(formula) == AS_DOCUMENTED[formula]


@pytest.mark.parametrize(
    "formula",
    ["BINOM.DIST(-1E-10,10,0.5,TRUE)", "POWER(0,0)", "PMT(-3,5,100)", "GAMMA.INV(0.5,2000,1)", "DATE(1900,2,29)"],
)
def test_arguments_that_the_engine_gets_wrong_are_reported(formula):
    (problem,) = calculate(scripted({"K1": f"=IFERROR({formula},0)"})).problems
    assert problem.message.startswith("Not calculated")


def test_the_same_text_in_another_row_reads_the_same_cells():
    calculation = calculate(scripted({"H7": "=b2+SUM(3:3)", "H9": "=b2+SUM(3:3)", "H11": "=B2", "H13": "=B2"}))
    assert calculation.value("S!H7:H13")[::2] == [[15], [15], [4], [4]]


def test_a_column_that_searches_itself_as_it_fills():
    cells = {f"J{row}": f"=IF(COUNTIF(J$1:J{row - 1},MOD(ROW(),H$1)),-1,MOD(ROW(),H$1))" for row in range(2, 8)}
    first = calculate(scripted(cells | {"H1": 3}))
    assert flat(first.value("S!J2:J7")) == [2, 0, 1, -1, -1, -1]
    assert flat(calculate(first.to_bytes(), {"S!H1": 4}).value("S!J2:J7")) == [2, 3, 0, 1, -1, -1]


def test_text_used_as_a_number_is_read_if_it_can_mean_only_one_thing():
    cells = {"G1": "2026-03-04", "G2": "03/04/2026", "G3": "1,000", "H1": "=WORKDAY(G1,1)"}
    cells |= {"H2": "=IFERROR(MONTH(G2),0)", "H3": "=IFERROR(G3*2,0)", "H4": '=IF(ISNUMBER(G3),G3*2,G3&"")'}
    calculation = calculate(scripted(cells | {"H5": "=SUM(IFERROR(G1:G3+0,0))"}))
    assert (calculation.value("S!H1"), calculation.value("S!H4")) == (46086, "1,000")
    refused = [problem.cell for problem in calculation.problems if "regional" in problem.message]
    assert refused == ["S!H2", "S!H3", "S!H5"]


def test_a_name_defined_as_a_lambda():
    def define(book):
        plan = "_xlfn.LAMBDA(_xlpm.x,_xlpm.y,PLANNED_LEADTIMES(_xlpm.x,S!$D$2:$D$4,S!$E$2:$E$4,_xlpm.y))"
        for name, formula in {"Plan": plan, "Again": "LAMBDA(x,Again(x))"}.items():
            book.defined_names[name] = DefinedName(name, attr_text=formula)

    cells = {"F2": "=LET(x,0.5,Plan(B2:C4,x*2))", "H1": "=Plan(B2:C4)", "J1": "=Again(1)"}
    calculation = calculate(scripted(cells, define))
    assert flat(calculation.value("S!F2#")) == PLAN
    assert [problem.cell for problem in calculation.problems] == ["S!H1", "S!J1"]


def test_every_stand_in_is_for_a_listed_function():
    assert set(CORRECTIONS) <= set(BUILTINS)


def test_subtotal_leaves_out_hidden_rows_and_other_subtotals():
    def hide(book):
        book["S"].row_dimensions[3].hidden = True

    cells = {"B5": "=SUBTOTAL(9,B2:B4)", "H1": "=SUBTOTAL(109,B2:B5)", "H2": "=SUBTOTAL(9,B:B)"}
    assert calculate(scripted(cells, hide)).value("S!H1:H2") == [[7], [13]]


def test_dates_in_the_1904_system():
    def fill(book, sheet):
        sheet.write_formula("H1", '=YEAR(H2)&TEXT(H2,"-mm")', None, "")
        sheet.write_formula("H2", "=DATE(2027,3,1)", book.add_format({"num_format": "d/m/yy"}), "")

    calculation = calculate(edited(written(fill), "xl/workbook.xml", "<workbookPr", '<workbookPr date1904="1"'))
    assert (calculation.value("S!H1"), str(calculation.value("S!H2"))) == ("2027-03", "2027-03-01")


@pytest.mark.parametrize(
    "name",
    ["ironcalc__DynamicArrays", "ironcalc__spill_operator", "ironcalc__tables", "calamine__shared_formula_simple"],
)
def test_like_the_results_that_excel_stored(name, shared):
    """With its results wiped, a workbook from Excel gets them back, but for the cells that we report."""
    verdicts = list(compare(shared / "workbooks" / f"{name}.xlsx"))
    assert [line for verdict, line in verdicts if verdict == "silently different"] == []
    assert sum(verdict == "equal" for verdict, _ in verdicts) >= 0.7 * len(verdicts) > 0
