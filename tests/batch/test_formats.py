"""Each kind of file gives the cells that its owner sees, whatever it is called."""

import base64
import quopri
import shutil
import subprocess
from datetime import date, datetime

import pytest
import xlwt

from leadtime_xl.batch import Options, UnusableError, plan
from leadtime_xl.batch.tables.entries import as_text
from leadtime_xl.batch.tables.files import read_sheets
from tests.batch import formats
from tests.batch.examples import CLEAN, as_csv, messages, rows_of
from tests.batch.formats import Error, Styled, framed, html_table, xml_book, xml_cell
from tests.batch.test_files import outcome

ROWS = rows_of(CLEAN)
HEADER, BODY = ROWS[0], ROWS[1:]
WORKBOOKS = [formats.xlsx, formats.xls, formats.xlsb, formats.ods, formats.xml]
every_workbook = pytest.mark.parametrize("save", WORKBOOKS, ids=lambda save: save.__name__)
STORED = [
    (Styled(123, "00000"), "00123"),
    (Styled(22 / 24, "h:mm"), "22:00:00"),
    (Styled(1, "h:mm"), "24:00:00"),
    (Styled(82 / 24, "h:mm"), "82:00:00"),
    (Styled(82.5 / 24, "[h]:mm:ss"), "82:30:00"),
    (Styled(59.5, "hh:mm:ss"), "1428:00:00"),
    (Styled(61.25, "d h:mm"), "1470:00:00"),
    (Styled(46_027.5, "h:mm"), "2026-01-05 12:00:00"),
    (Styled(46_027, "dd.mm.yyyy"), "2026-01-05"),
    (Styled(46_027.25, "m/d/yy h:mm"), "2026-01-05 06:00:00"),
    (Error, "#N/A"),
    (None, ""),
    (1.25, "1.25"),
    ("007", "007"),
    ("Piła & <塗装>", "Piła & <塗装>"),
]


def typed(text):
    if text.startswith("2027-"):
        return Styled((date.fromisoformat(text) - date(1899, 12, 30)).days, "yyyy-mm-dd")
    return float(text) if text.replace(".", "").isdigit() and text != "00123" else text or None


def archive(page, encoding, wrap, transfer):
    head = 'MIME-Version: 1.0\r\nContent-Type: multipart/related;\r\n boundary="=_b"\r\n\r\nA web archive.\r\n'
    part = f"--=_b\r\nContent-Transfer-Encoding: {transfer}\r\nContent-Type: text/html; charset={encoding}\r\n\r\n"
    return (head + part).encode() + wrap(page.encode(encoding)) + b"\r\n--=_b--\r\n"


@pytest.fixture
def sheets(write):
    def sheets(content, name=None, code_page=None):
        return read_sheets(write(content, "export.xls"), "export.xls", name, code_page)

    return sheets


@pytest.fixture
def grid(sheets):
    return lambda content, **options: [list(map(as_text, row)) for row in sheets(content, **options)[0].rows()]


@every_workbook
@pytest.mark.parametrize("name", ["export.xls", "export.xlsx", "export.txt"])
def test_a_workbook_plans_as_its_csv_does_under_any_name(write, save, name):
    saved = save([list(map(typed, row)) for row in ROWS])
    assert outcome(write(saved, name)) == outcome(write(CLEAN))


@every_workbook
def test_stored_values_arrive_whole(grid, save):
    (row,) = grid(save([[cell for cell, _ in STORED]]))
    assert row == [text for _, text in STORED]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is absent")
@pytest.mark.parametrize("kind", ["ods", "xls"])
def test_stored_values_arrive_whole_from_files_that_libreoffice_saves(write, grid, tmp_path, kind):
    stored = [pair for pair in STORED if getattr(pair[0], "code", "") != "d h:mm"]  # It takes that for a date.
    source = write(formats.xlsx([[cell for cell, _ in stored]]), "book.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(["soffice", profile, "--headless", "--convert-to", kind, source], cwd=tmp_path, check=True)
    saved = source.with_suffix(f".{kind}").read_bytes()
    assert grid(saved)[0][: len(stored)] == [text for _, text in stored]


def test_an_xls_may_count_from_1904_and_hide_sheets(sheets):
    book = xlwt.Workbook()
    book.dates_1904 = True
    book.add_sheet("Old").visibility = 1
    saved = formats.xls([[Styled(44_565, "yyyy-mm-dd"), Styled(1.5, "h:mm")]], book)
    assert [(sheet.name, sheet.top) for sheet in sheets(saved)] == [("Data", [[datetime(2026, 1, 5), "36:00:00"]])]
    assert sheets(saved, "old")[0].name == "Old"


PAGE = html_table(ROWS)
TITLE = "<table><tr><td>05.01.2026</td><td>Routings</td><td>Page {}</td></tr></table>"
LIST_TITLE = "05.01.2026     Dynamic List Display     {}\r\n"
STATISTICS = framed([["Data statistics", "Number of"], ["Records passed", "4"]])
TEXTS = {
    "page": f"<!DOCTYPE html><html><head><title>Stage</title></head><body>{PAGE}</body></html>",
    "bare table": f"\n\n{PAGE}",
    "title before any tag": f"Routings of plant 7<br>{PAGE}",
    "xhtml": f'<?xml version="1.0"?><html xmlns="http://www.w3.org/1999/xhtml"><body>{PAGE}</body></html>',
    "capitals and no end tags": PAGE.replace("</td>", "")
    .replace("</tr>", "")
    .replace("<td", "<TD")[: -len("</table>")],
    "markup in cells": PAGE.replace("<td>", "<td><script>x('<td>')</script><font><nobr>&nbsp;")
    .replace("Gear box", "Gear<br>box")
    .replace("â", "&acirc;"),
    "conditional comments": f"<!--[if gte mso 9]><xml><table><td>1</xml><![endif]--><![if rows]>{PAGE}<![endif]>",
    "inside a layout table": f"<table><tr><td>Logo</td><td>{TITLE}</td></tr><tr><td>{PAGE}</td></tr></table>",
    "a table in a cell": PAGE.replace("1400", "<table><tr><td></td><td>1400</td></tr></table>"),
    "a table for each page": "".join(TITLE.format(n) + html_table([HEADER, row]) for n, row in enumerate(BODY)),
    "pages with a title row": "".join(
        html_table([HEADER, row]).replace("<table>", f"<table><tr><td colspan=9>Page {n}") for n, row in enumerate(BODY)
    ),
    "the header in its own table": html_table([HEADER]) + html_table(BODY),
    "a table for each row": "".join(html_table([row]) for row in ROWS),
    "a narrower table below": PAGE + html_table([["Cut", "4"], ["Ship", "2"]]),
    "rowspan": PAGE.replace("<td>00123</td><td>P", "<td>P").replace("<td>00123", '<td rowspan="2">00123'),
    "colspan": PAGE.replace("<td></td><td></td>", "<td colspan=2></td>"),
    "utf-16 page": PAGE.encode("utf-16"),
    "page in a code page": PAGE.encode("cp1252"),
    "page that wrongly says utf-8": f'<meta charset="utf-8">{PAGE}'.encode("cp1252"),
    "page that wrongly says latin-1": f'<meta charset="iso-8859-1">{PAGE}',
    "quoted-printable archive": archive(PAGE, "utf-8", quopri.encodestring, "quoted-printable"),
    "base64 archive": archive(PAGE, "cp1252", base64.encodebytes, "base64"),
    "archive with a mark": b"\xef\xbb\xbf" + archive(PAGE, "utf-8", bytes, "8bit"),
    "xml of text cells": formats.xml(ROWS),
    "xml after a blank line": "\r\n" + formats.xml(ROWS).replace("?>", '?><?mso-application progid="Excel.Sheet"?>'),
    "utf-16 xml": formats.xml(ROWS).replace('"1.0"', '"1.0" encoding="UTF-16"').encode("utf-16"),
    "xml with prefixes": formats.xml(ROWS).replace("<", "<ss:").replace("<ss:/", "</ss:").replace("<ss:?", "<?"),
    "list": framed(ROWS),
    "utf-16 list": framed(ROWS).encode("utf-16"),
    "list with statistics": LIST_TITLE.format(1) + STATISTICS + framed(ROWS),
    "list in pages": "\f".join(LIST_TITLE.format(n) + framed([HEADER, row]) for n, row in enumerate(BODY)),
    "list with sums": framed([*ROWS[:3], ["*", "", "7.5", *[""] * 6], *ROWS[3:], ["**", "", "15.5", *[""] * 6]]),
    "list with corners": framed(ROWS).replace("|-", "+-").replace("-|", "-+"),
    "separated text": as_csv(ROWS, "\t").encode("utf-16"),
    "separated text that holds a table": as_csv([[*HEADER, "text"], *([*row, PAGE] for row in BODY)]),
}


@pytest.mark.parametrize("spelling", TEXTS)
def test_what_an_erp_calls_xls_plans_as_its_csv_does(write, spelling):
    assert outcome(write(TEXTS[spelling], "export.xls")) == outcome(write(CLEAN))


@pytest.mark.parametrize("content", ["<meta charset=windows-1250>" + html_table([["Cięcie", "1"]]), "xml"])
def test_a_declared_code_page_is_used_and_the_option_overrides_it(sheets, grid, content):
    if content == "xml":
        content = formats.xml([["Cięcie", "1"]]).replace('"1.0"', '"1.0" encoding="windows-1250"')
    assert grid(content.encode("cp1250")) == [["Cięcie", "1"]] and not sheets(content.encode("cp1250"))[0].notes
    assert grid(content.encode("cp1250"), code_page="cp1252") == [["Ciêcie", "1"]]


def test_a_page_gives_the_numbers_stored_beside_their_text(grid):
    cells = [("1.250", 1250), ("0,14", 0.135), ("###", 7), ("01/05/26", 46_027), ("10:00", 82 / 24), ("007", 7)]
    page = "<table><tr>" + "".join(f'<td x:num="{number}">{text}' for text, number in cells) + "<td x:num>3</table>"
    assert grid(page) == [["1250", "0.135", "7", "2026-01-05", "82:00:00", "007", "3"]]


def test_tables_with_other_headers_stay_apart_and_can_be_chosen(write, sheets):
    page = html_table([["order", "days"], ["1", "3"]]) + html_table([["plant", "shifts"], ["A", "2"]]) + PAGE
    assert [(sheet.name, len(sheet.top)) for sheet in sheets(page)] == [("Table 1", 2), ("Table 2", 2), ("Table 3", 5)]
    assert sheets(page, "table 2")[0].top[0] == ["plant", "shifts"]
    with pytest.raises(UnusableError, match="Choose from: Table 1, Table 2, Table 3"):
        plan(write(page), options=Options(sheet="Plant"))


def test_xml_cells_land_where_their_indexes_and_merges_say(grid, sheets):
    first = xml_cell("a", 'ss:MergeDown="1"') + xml_cell("b", 'ss:MergeAcross="1"') + xml_cell("c")
    second = xml_cell("d", 'ss:Index="2"') + '<Cell ss:Formula="=RC[-1]"><Comment><Data>note</Data></Comment></Cell>'
    columns = '<Column ss:Index="4" ss:StyleID="zeros"/>'
    table = f'<Table>{columns}<Row ss:Index="2">{first}</Row><Row>{second}{xml_cell(7)}</Row></Table>'
    hidden = '<WorksheetOptions xmlns="urn:x"><Visible>SheetHidden</Visible></WorksheetOptions>'
    book = xml_book(
        '<Styles><Style ss:ID="zeros"><NumberFormat ss:Format="000"/></Style></Styles>'
        f'<Worksheet ss:Name="Old">{hidden}</Worksheet><Worksheet ss:Name="New">{table}</Worksheet>'
    )
    assert [sheet.name for sheet in sheets(book)] == ["New"]
    assert grid(book) == [[], ["a", "b", "", "c"], ["a", "d", "#NOT CALCULATED", "007"]]


def test_a_list_keeps_bars_and_quotation_marks_in_its_cells_and_its_line_numbers(grid):
    rows = [["Stage", "Text", "Mean"], ["Cut", '12" pipe', "4,0"], ["Weld", "MIG|TIG", "6,0"], ["Ship", "", "1,0"]]
    assert grid(framed(rows)) == [[], rows[0], [], *rows[1:], []]


@pytest.mark.parametrize(
    ("spelling", "note"),
    [
        ("a table for each page", "Read 4 tables with the same columns as one."),
        ("a narrower table below", "Table 2 has no header"),
        ("page in a code page", "read as cp1252"),
        ("list in pages", '"05.01.2026 Dynamic List Display 1", were taken for page titles'),
    ],
)
def test_what_was_assumed_is_stated(write, spelling, note):
    assert any(note in message for message in messages(plan(write(TEXTS[spelling])), "note"))


def test_a_huge_number_formatted_as_a_date_is_refused_however_far_down(grid):
    with pytest.raises(UnusableError, match="huge number formatted as a date"):
        grid(formats.xlsx([*[["a"]] * 60, [Styled(-1e30, "yyyy-mm-dd")]]))


ENTITY = '?><!DOCTYPE Workbook [<!ENTITY name "Cut">]>'
LOCKED = {"content.xml": "", "META-INF/manifest.xml": "<manifest><encryption-data/></manifest>"}
UNUSABLE = {
    "entities": (formats.xml(ROWS).replace("?>", ENTITY), "declares XML entities"),
    "xml cut short": (formats.xml(ROWS)[:-50], "cut short or damaged at line 2"),
    "other xml": (
        '<?xml version="1.0"?><DataSet><Table><Order>1</Order></Table></DataSet>',
        "XML, but not a spreadsheet",
    ),
    "page cut short": (PAGE[: PAGE.index("4000") + 2], "cut short"),
    "frames": ('<html><frameset><frame src="export_files/sheet001.htm"></frameset></html>', "no table"),
    "vast span": ("<table><tr><td colspan=99999999>a<td>b</table>", "spans more than"),
    "vast index": (formats.xml(ROWS).replace("<Row>", '<Row ss:Index="99999999">'), "spans more than"),
    "xls cut short": (formats.xls(ROWS)[:1500], "damaged"),
    "xlsb cut short": (formats.xlsb(ROWS)[:-30], "cut short"),
    "vast xlsb": (formats.xlsb([["a"], *[[]] * 4000, [*[None] * 16_383, "b"]]), "column XFD and row 4002"),
    "locked ods": (formats.zipped(LOCKED), "password"),
    "locked xlsx": (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
    "other zip": (formats.zipped({"orders.csv": CLEAN}), "not an .* workbook"),
    "binary": (bytes(range(1, 256)) * 9, "neither a workbook nor text"),
}


@pytest.mark.parametrize("fault", UNUSABLE)
def test_an_unusable_file_is_refused_with_its_cause(sheets, fault):
    content, cause = UNUSABLE[fault]
    with pytest.raises(UnusableError, match=f"Cannot read export.xls: .*{cause}"):
        sheets(content)
