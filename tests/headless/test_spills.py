import random
from xml.etree import ElementTree

import pytest
from openpyxl.styles import Font
from openpyxl.worksheet.table import Table

from leadtime_xl.headless import calculate
from tests.headless.books import CALL, PLAN, STAGES, column, parts, problems, scripted, sheet_xml, solution, stored

SIZED = "=PLANNED_LEADTIMES(TAKE(B2:C4,H1),TAKE(D2:D4,H1),TAKE(E2:E4,H1),1)"


def test_a_plain_formula_is_stored_as_a_spill():
    output = calculate(scripted({"F2": f"={CALL}"})).to_bytes()
    assert [stored(output)[f"F{row}"] for row in (2, 3, 4)] == PLAN
    assert f'<c r="F2" cm="1"><f t="array" ref="F2:F4">{CALL}</f>' in sheet_xml(output)
    assert b"metadata.xml" in parts(output)["[Content_Types].xml"]
    assert b"metadata.xml" in parts(output)["xl/_rels/workbook.xml.rels"]
    tags = [child.tag.partition("}")[2] for child in ElementTree.fromstring(parts(output)["xl/metadata.xml"])]
    assert tags == ["metadataTypes", "futureMetadata", "cellMetadata"]
    assert calculate(output).to_bytes() == output


def test_a_spill_shrinks_and_grows_over_several_runs():
    def bold(book):
        book["S"]["F4"].font = Font(bold=True)

    data = scripted({"H1": 3, "F2": SIZED, "A9": "=SUM(F2#)", "B9": "=ROWS(F2#)", "C9": "=F4+0"}, bold)
    for stages in (3, 1, 2, 0, 3):
        data = calculate(data, {"S!H1": stages}).to_bytes()
        cells = stored(data)
        plan = list(solution(STAGES[:stages]).planned) if stages else ["#VALUE!"]
        assert [cells[at] for at in ("F2", "F3", "F4") if at in cells] == plan
        assert cells["A9"] == (sum(plan) if stages else "#VALUE!")
        assert (cells["B9"], cells["C9"]) == (len(plan), plan[2] if stages == 3 else 0)
        assert '<c r="F4" s="1"' in sheet_xml(data)


def test_a_call_that_first_fails_still_spills_later():
    failed = calculate(scripted({"F2": f"={CALL}", "B2": "soon"})).to_bytes()
    assert calculate(failed, {"S!B2": 4}).value("S!F2#") == column(PLAN)


def test_readers_that_come_before_the_spill_see_it():
    cells = {"A9": "=EXPECTED_COST(B2:C4,D2:D4,E2:E4,J3:J5)", "J2": "=VSTACK(0,K3:K5)", "K2": "=VSTACK(0,L3:L5)"}
    calculation = calculate(scripted(cells | {"L2": f"=VSTACK(0,{CALL})"}))
    assert calculation.value("S!A9") == pytest.approx(solution().cost)
    assert not calculation.problems


@pytest.mark.parametrize(
    ("cells", "prepare", "cause"),
    [
        ({"F4": "mine"}, None, "F4 is in the way"),
        ({"F3": '=""'}, None, "F3 is in the way"),
        ({}, lambda book: book["S"].merge_cells("F3:G3"), "F3:G3 is merged"),
        ({}, lambda book: book["S"].add_table(Table(displayName="T", ref="A1:F4")), "table T"),
    ],
)
def test_a_blocked_spill_is_reported_and_overwrites_nothing(cells, prepare, cause):
    calculation = calculate(scripted(cells | {"F2": f"={CALL}"}, prepare))
    assert cause in problems(calculation)["F2"]
    assert calculation.value("S!F2") == "#SPILL!"
    assert stored(calculation.to_bytes()).get("F4") == cells.get("F4")


def test_a_spill_cannot_leave_the_sheet():
    assert "off the sheet" in problems(calculate(scripted({"F1048575": f"={CALL}"})))["F1048575"]


def test_an_input_blocks_a_spill_and_clearing_it_frees_it():
    data = calculate(scripted({"F2": f"={CALL}", "G2": "=F2#*2"})).to_bytes()
    for address, factor in (("F", 1), ("G", 2)):
        blocked = calculate(data, {f"S!{address}3": "mine"})
        assert blocked.value(f"S!{address}2:{address}4") == column(["#SPILL!", "mine", None])
        assert f"{address}2" in problems(calculate(blocked.to_bytes()))
        freed = calculate(blocked.to_bytes(), {f"S!{address}3": None})
        assert freed.value(f"S!{address}2#") == column(factor * days for days in PLAN)


def test_one_spill_takes_the_room_that_another_gives_up():
    data = calculate(scripted({"H1": 1, "J5": "=SEQUENCE(1,H1)", "K3": "=SEQUENCE(4-H1)"})).to_bytes()
    calculation = calculate(data, {"S!H1": 3})
    assert not calculation.problems
    assert calculation.value("S!J5:L5") == [[1, 2, 3]]


def test_an_input_in_place_of_a_spill_clears_it():
    data = calculate(scripted({"F2": f"={CALL}", "G2": "=SUM(F2:F4)"})).to_bytes()
    output = calculate(data, {"S!F2": 7}).to_bytes()
    assert (stored(output, formulas=True)["F2"], stored(output)["G2"]) == (7, 7)
    assert "cm=" not in sheet_xml(output)


@pytest.mark.parametrize(
    ("cells", "circle"),
    [
        ({"F2": f"={CALL}", "B2": "=F2"}, {"F2", "B2"}),
        ({"F2": f"={CALL}", "B2": "=4+F4*0"}, {"F2", "B2"}),
        ({"F2": "=PLANNED_LEADTIMES(B2:C4,D2:D4,E2:E4,1,,,F3:F5)"}, {"F2"}),
        ({"H1": "=SUM(H:H)"}, {"H1"}),
    ],
)
def test_a_circular_reference_is_reported_and_stores_no_number(cells, circle):
    calculation = calculate(scripted(cells))
    assert {cell for cell, message in problems(calculation).items() if "circular" in message} == circle
    assert not (circle | {"F3", "F4"}) & set(stored(calculation.to_bytes()))


def test_a_running_total_by_index_is_not_circular():
    cells = {"H1": 1} | {f"H{row}": "=INDEX(H:H,ROW()-1)+ROWS(H$1:H9)" for row in (2, 3)}
    assert calculate(scripted(cells)).value("S!H3") == 19


@pytest.mark.parametrize("seed", range(15))
def test_recalculating_our_own_output_is_like_starting_afresh(seed):
    """Spills of changing size that read one another, laid out in no particular order."""
    generator = random.Random(seed)
    letters, cells = generator.sample("JKLMNOPQ", 8), {"H1": 2}
    for number, letter in enumerate(letters):
        read = f"{generator.choice(letters[:number])}{generator.randint(1, 4)}" if number else "H1"
        forms = (f"=SEQUENCE(1+MOD({read}+H1,4),1,H1)", f"={read}+1", f"=SUM({read[0]}2:{read[0]}4)")
        cells[f"{letter}1"] = generator.choice(forms)
    data = scripted(cells)
    for value in generator.sample(range(9), 3):
        data = calculate(data, {"S!H1": value}).to_bytes()
        assert stored(data) == stored(calculate(scripted(cells | {"H1": value})).to_bytes())
