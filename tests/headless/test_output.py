"""What is written: the changed cells, the charts' values, and nothing else."""

import datetime
import io
import re
import shutil
import subprocess
from xml.etree import ElementTree

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.workbook.defined_name import DefinedName
from python_calamine import CalamineWorkbook

from leadtime_xl.headless import calculate
from leadtime_xl.xlsx.zip_package import Package
from tests.headless.books import CALL, PLAN, STAGES, column, edited, packed, parts, scripted, sheet_xml, stored, written

SHEET = "xl/worksheets/sheet1.xml"
FIRST = 5001
WIRING = {"[Content_Types].xml", "xl/_rels/workbook.xml.rels", "xl/metadata.xml"}


@pytest.fixture
def other_peoples(shared):
    books = {path.name: path.read_bytes() for path in sorted((shared / "workbooks").glob("*.xlsx"))}
    placeholder = "xlsxwriter__dynamic_array01.xlsx"  # The one that Excel has not calculated.
    books[placeholder] = calculate(books[placeholder]).to_bytes()
    assert stored(books[placeholder])["A1"] == 0.5
    return books


def all_values(data):
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    rows = ((name, number, row) for name, rows in sheets.items() for number, row in enumerate(rows, 1))
    return {(name, number, at): value for name, number, row in rows for at, value in enumerate(row, 1) if value != ""}


def with_routing(data):
    """The routing, a call and a total, far down the first worksheet."""
    last = FIRST + 2
    formulas = {FIRST: f"PLANNED_LEADTIMES(A{FIRST}:B{last},C{FIRST}:C{last},D{FIRST}:D{last},1)"}
    rows = ""
    for row, (_, *numbers) in enumerate(STAGES, FIRST):
        cells = "".join(f'<c r="{letter}{row}"><v>{n}</v></c>' for letter, n in zip("ABCD", numbers, strict=True))
        cells += f'<c r="E{row}"><f>{formulas[row]}</f></c>' if row in formulas else ""
        cells += f'<c r="F{row}"><f>SUM(E{FIRST}:E{last})</f></c>' if row == last else ""
        rows += f'<row r="{row}">{cells}</row>'
    package = Package.from_bytes(data)
    part = min(package.related(package.workbook, "worksheet"))
    return part, edited(
        data, part, "(<sheetData)/>|</sheetData>", lambda end: "<sheetData>" * bool(end[1]) + rows + "</sheetData>"
    )


def test_other_peoples_workbooks_pass_through_unchanged(other_peoples):
    for name, data in other_peoples.items():
        calculation = calculate(data)
        assert not calculation.problems, name
        assert parts(calculation.to_bytes()) == parts(data), name
        assert all_values(calculation.to_bytes(values_only=True)).keys() <= all_values(data).keys(), name


def test_with_a_routing_added_only_its_results_change(other_peoples):
    for name, original in other_peoples.items():
        part, data = with_routing(original)
        output = calculate(data).to_bytes()
        before, after = parts(data), parts(output)
        assert {key for key in after if after[key] != before.get(key)} <= WIRING | {part}, name
        old, new = (re.search(rf'(?s)<sheetData.*<row r="{FIRST}"', xml[part].decode())[0] for xml in (before, after))
        assert old == new, name
        added = {at[1:]: value for at, value in all_values(output).items() - all_values(data).items()}
        assert added == {(FIRST + n, 5): days for n, days in enumerate(PLAN)} | {(FIRST + 2, 6): sum(PLAN)}, name
        openpyxl.load_workbook(io.BytesIO(output), read_only=True)


def test_a_spill_is_declared_beside_an_in_cell_picture(other_peoples):
    output = calculate(with_routing(other_peoples["xlsxwriter__embed_image01.xlsx"])[1]).to_bytes()
    root = ElementTree.fromstring(parts(output)["xl/metadata.xml"])
    tags = [child.tag.partition("}")[2] for child in root]
    assert tags == ["metadataTypes", "futureMetadata", "futureMetadata", "cellMetadata", "valueMetadata"]
    assert [kind.get("name") for kind in root[0]] == ["XLRICHVALUE", "XLDAPR"]
    assert [record.get("t") for record in root.iterfind(".//{*}rc")] == ["2", "1"]


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is absent")
@pytest.mark.slow
def test_libreoffice_opens_the_output(tmp_path):
    calculation = calculate(scripted({"F2": f"={CALL}", "G2": "=SUM(F2#)"}))
    calculation.save(tmp_path / "formulas.xlsx")
    calculation.save(tmp_path / "values.xlsx", values_only=True)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "csv", "formulas.xlsx", "values.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=180)
    assert (tmp_path / "formulas.csv").read_text().startswith("Stage,Mean")
    assert f"Cut,4,1,1,0.5,{PLAN[0]:g},{sum(PLAN):g}" in (tmp_path / "values.csv").read_text()


@pytest.mark.parametrize(
    "respell",
    [
        lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=").encode(),
        lambda xml: re.sub(r' r="\w+"', "", xml).encode(),
        lambda xml: xml.replace('"', "'").replace("<c ", "\n  <!-- <c> --><c ").encode(),
        lambda xml: xml.replace(CALL, f"<![CDATA[{CALL}]]>").encode("utf-16"),
    ],
    ids=["prefix", "no addresses", "comments", "UTF-16"],
)
def test_sheets_as_other_programs_spell_them(respell):
    data = scripted({"F2": f"={CALL}", "G2": None})
    output = calculate(packed(parts(data) | {SHEET: respell(sheet_xml(data))}), {"S!B7": 1}).to_bytes()
    assert stored(output) == stored(calculate(data, {"S!B7": 1}).to_bytes())


def test_new_cells_go_in_order_and_take_the_style_of_their_column():
    def fill(book, sheet):
        sheet.set_column("H:H", None, book.add_format({"num_format": "yyyy-mm-dd"}))
        sheet.set_row(7, 30)
        sheet.write("J7", "right")
        sheet.write("A12", "below")
        sheet.write_formula("H6", "=SEQUENCE(5,1,46000)", None, "")

    output = calculate(written(fill)).to_bytes()
    addresses = [(int(row), letter) for letter, row in re.findall(r'<c r="([A-Z])(\d+)"', sheet_xml(output))]
    assert addresses == sorted(addresses)
    assert stored(output)["H10"] == datetime.datetime(2025, 12, 13)


def test_a_reader_that_trusts_the_dimension_sees_the_spill():
    output = calculate(scripted({"F4": f"={CALL}"})).to_bytes()
    sheet = openpyxl.load_workbook(io.BytesIO(output), read_only=True, data_only=True).active
    assert [row[5] for row in sheet.values][3:] == PLAN


@pytest.mark.parametrize("text", ["=1+1", " a & <b> ", "#N/A", "007", "_x0041_", "two\r\nlines\x01", "日本😀"])
def test_text_stays_text(text):
    output = calculate(scripted({"H2": "=H1", "H3": "=ISTEXT(H2)"}), {"S!H1": text}).to_bytes()
    assert calculate(output).value("S!H1:H3") == column([text, text, True])
    assert sheet_xml(output).count("<f>") == 2


def points(data):
    """Each series' reference, with its stored values."""
    root = ElementTree.fromstring(parts(data)["xl/charts/chart1.xml"])
    sources = (element for element in root.iter() if element.find("{*}f") is not None)
    return {source.findtext("{*}f"): [value.text for value in source.iterfind(".//{*}v")] for source in sources}


def test_a_chart_s_stored_values_follow_the_cells():
    def fill(book, sheet):
        sheet.write_dynamic_array_formula("F2", f"={CALL}")
        sheet.write_dynamic_array_formula("G2", '=IF(F2:F4>0,A2:A4&"!")')
        sheet.write_formula("H1", '="Total "&SUM(F2:F4)')
        book.define_name("doubled", "=S!$F$2:$F$4*2")
        chart = book.add_chart({"type": "bar"})
        chart.add_series({"name": "=S!$H$1", "categories": "=S!$G$2:$G$4", "values": "=S!$F$2:$F$5"})
        chart.add_series({"values": "=S!$B$2:$B$4"})
        chart.add_series({"values": "=S!doubled"})
        chart.add_series({"values": "=(S!$F$2,S!$F$4)"})
        sheet.insert_chart("K1", chart)

    data = written(fill, as_excel=False)
    for penalty in (40, 900):
        calculation = calculate(data, {"S!E4": penalty})
        data, plan = calculation.to_bytes(), [days for (days,) in calculation.value("S!F2#")]
        assert (plan == PLAN) == (penalty == 40)
        assert points(data) == {
            "S!$H$1": [f"Total {sum(plan):g}"],
            "S!$G$2:$G$4": ["Cut!", "Paint!", "Ship!"],
            "S!$F$2:$F$5": [f"{days:g}" for days in plan],
            "S!$B$2:$B$4": ["4", "6", "3"],
            "S!doubled": [f"{2 * days:g}" for days in plan],
            "(S!$F$2,S!$F$4)": [f"{plan[0]:g}", f"{plan[2]:g}"],
        }
    assert b"<c:cat><c:strRef>" in parts(data)["xl/charts/chart1.xml"]


def test_a_chart_that_stored_no_values_gets_them():
    def chart(book):
        bars = BarChart()
        bars.add_data(Reference(book["S"], 6, 2, 6, 4))
        book["S"].add_chart(bars)

    output = calculate(scripted({"F2": "=IF(B2:B4>5,NA(),B2:B4)"}, chart)).to_bytes()
    assert points(output) == {"'S'!$F$2:$F$4": ["4", "#N/A", "3"]}
    openpyxl.load_workbook(io.BytesIO(output))


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (
            '<cx:numDim><cx:f>S!$F$2:$F$3</cx:f><cx:lvl ptCount="1"><cx:pt idx="0">0</cx:pt></cx:lvl></cx:numDim>',
            '<cx:lvl ptCount="2"><cx:pt idx="0">{0:g}</cx:pt><cx:pt idx="1">{1:g}</cx:pt></cx:lvl></cx:numDim>',
        ),
        (
            "<c15:datalabelsRange><c15:f>S!$F$2</c15:f><c15:dlblRangeCache/></c15:datalabelsRange>",
            '<c:ptCount val="1"/><c:pt idx="0"><c:v>{0:g}</c:v></c:pt></c15:dlblRangeCache></c15:datalabelsRange>',
        ),
        (
            "<c:multiLvlStrRef><c:f>S!$E$2:$F$3</c:f></c:multiLvlStrRef>",
            '<c:v>{1:g}</c:v></c:pt></c:lvl><c:lvl><c:pt idx="0"><c:v>0.5</c:v>',
        ),
    ],
    ids=["waterfall", "labels from cells", "two levels of category"],
)
def test_the_other_places_where_charts_store_values(source, expected):
    data = packed(parts(scripted({"F2": f"={CALL}"})) | {"xl/charts/chartEx1.xml": source.encode()})
    assert expected.format(*PLAN) in parts(calculate(data).to_bytes())["xl/charts/chartEx1.xml"].decode()


def test_a_values_copy_loses_its_link_to_the_add_in():
    package = Package.from_bytes(scripted({"F2": f"=[1]!{CALL}"}))
    package.write("xl/externalLinks/externalLink1.xml", b"<externalLink/>")
    link = package.add_relationship(package.workbook, "kinds/externalLink", "xl/externalLinks/externalLink1.xml")
    listed = f'</sheets><externalReferences><externalReference r:id="{link}"/></externalReferences>'
    data = edited(package.to_bytes(), "xl/workbook.xml", "</sheets>", listed)
    data = edited(data, "xl/workbook.xml", "<workbook (?!xmlns:r)|<workbook xmlns:r=\\S+", '<workbook xmlns:r="r" ')
    assert not any(b"external" in xml for xml in parts(calculate(data).to_bytes(values_only=True)).values())


def test_a_values_copy_has_no_formula_anywhere():
    def names(book):
        for name, formula in {
            "plan": "_xlfn.ANCHORARRAY(S!$F$2)",
            "best": "PLANNED_LEADTIMES({4;6},{1;2},{0;9},1)",
        }.items():
            book.defined_names[name] = DefinedName(name, attr_text=formula)

    calculation = calculate(scripted({"F2": f"={CALL}", "G2": '=SUM(plan)&" days"', "H2": "=best"}, names))
    output = calculation.to_bytes(values_only=True)
    assert stored(output, formulas=True) == stored(calculation.to_bytes())
    assert not any(b"PLANNED_LEAD" in data or b"ANCHORARRAY" in data for data in parts(output).values())
    assert calculate(output).value("plan") == column(PLAN)


def test_a_values_copy_has_no_table_formula_and_no_chain(other_peoples):
    output = parts(calculate(other_peoples["ironcalc__tables.xlsx"]).to_bytes(values_only=True))
    assert not any(b"calculatedColumnFormula" in data or b"calcChain" in data for data in output.values())


def test_a_values_copy_keeps_its_lists_formats_and_links():
    def fill(book, sheet):
        sheet.write_dynamic_array_formula("F2", f"={CALL}")
        sheet.data_validation("H1:H2", {"validate": "list", "source": "=_xlfn.ANCHORARRAY($F$2)"})
        bold = {"type": "formula", "format": book.add_format({"bold": True})}
        sheet.conditional_format("H1", bold | {"criteria": f"=SUM({CALL})>1"})
        sheet.conditional_format("B2:B4", bold | {"criteria": "=B2*2>SUM(PLANNED_LEADTIMES(5,1,9))"})
        sheet.conditional_format("C2:C4", bold | {"criteria": "=C2>1"})
        sheet.write_url("J1", "https://example.com/")
        sheet.write_formula("J2", '=HYPERLINK("https://example.com/?a=1&b="&A2&" 1","PO 1")', None, "PO 1")
        sheet.write_formula("J3", '=IF(B3>5,HYPERLINK("#S!A3"),"none")', None, "#S!A3")
        sheet.write_formula("J4", '=IF(B4>5,HYPERLINK("#S!A4"),"none")', None, "none")

    output = calculate(written(fill)).to_bytes(values_only=True)
    assert not re.search("PLANNED_LEAD|ANCHORARRAY|HYPERLINK", sheet_xml(output))
    sheet = openpyxl.load_workbook(io.BytesIO(output)).active
    assert sheet.data_validations.dataValidation[0].formula1 == "$F$2:$F$4"
    rules = {str(cells.sqref): cells.rules[0].formula[0] for cells in sheet.conditional_formatting}
    assert (rules["H1"], rules["C2:C4"]) == ("TRUE", "C2>1")
    assert rules["B2:B4"] == "CHOOSE((ROW()-2)*1+COLUMN()-1,FALSE,TRUE,FALSE)"
    links = [cell.hyperlink and (cell.hyperlink.target or cell.hyperlink.location) for (cell,) in sheet["J1:J4"]]
    assert links == ["https://example.com/", "https://example.com/?a=1&b=Cut%201", "S!A3", None]


def test_a_spill_fills_empty_formatted_cells_and_leaves_the_others():
    def format_dates(book):
        for row in range(1, 40):
            book["S"][f"H{row}"].number_format = book["S"][f"J{row}"].number_format = "yyyy-mm-dd"

    data = scripted({"H3": "=SEQUENCE(5,1,46000)"}, format_dates)
    calculation = calculate(data)
    assert calculation.value("S!H7") == datetime.date(2025, 12, 13)
    assert re.findall('<c r="\\w+" s="1"', sheet_xml(calculation.to_bytes())) == re.findall(
        '<c r="\\w+" s="1"', sheet_xml(data)
    )
