"""Files as people save them give the clean file's result."""

import csv
import re
import unicodedata
from datetime import date

import openpyxl
import pytest

from leadtime_xl.batch import Options, UnusableError, plan
from tests.batch.examples import CLEAN, as_csv, messages, planned, rows_of

ROWS = rows_of(CLEAN)
HEADER, BODY = CLEAN.split("\n", 1)
WHOLE_DAYS = Options(increment=1)
OTHER_NAMES = (
    "Part No.,Operation,Average (days),Std Dev,Holding cost,LATE COST,Current lead time,Service level,Due date"
)
GERMAN = re.sub(r"(\d+)-(\d+)-(\d+)", r"\3.\2.\1", as_csv(ROWS, ";").replace(".", ",")).replace("1200,5", "1.200,50 €")
VARIANTS = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": as_csv(ROWS, "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "separate accents": unicodedata.normalize("NFD", CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "pipes": as_csv(ROWS, "|"),
    "quotes": as_csv(ROWS, quoting=csv.QUOTE_ALL),
    "spaces": CLEAN.replace(",", " , "),
    "separator line": "sep=;\n" + as_csv(ROWS, ";"),
    "german": GERMAN.encode("cp1252"),
    "signs": CLEAN.replace("1200.5", '"$1,200.50"').replace("0.95", "95%"),
    "percent in the header": CLEAN.replace("on_time", "On time (%)").replace("0.95", "95"),
    "title": "Routing export; plant 7, March\nStage,all\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n , ,\n"),
    "units": f"{HEADER}\n,,days,days,$,$,days,,\n{BODY}",
    "totals": CLEAN + "Total,,15.5,4.75,2622.5,4395,20,,\n",
    "header on each page": CLEAN.replace("Gear box,Cut", f"{HEADER}\nGear box,Cut"),
    "other names": f"{OTHER_NAMES}\n{BODY}",
    "column order": as_csv(row[::-1] for row in ROWS),
    "name on the first row": CLEAN.replace("00123,P", ",P").replace("Gear box,S", ",S"),
    "name above the rows": CLEAN.replace("Gear box", "").replace("\n,Cut", "\nGear box\n,Cut"),
    "name kept as text": CLEAN.replace("00123", '="00123"'),
    "interleaved": as_csv(ROWS[index] for index in (0, 1, 3, 2, 4)),
    "sequence": as_csv([*ROWS[i], step] for i, step in ((0, "Op no"), (2, 100), (1, 20), (4, 20), (3, 10))),
}


def outcome(path, options=WHOLE_DAYS):
    result = plan(path, options=options)
    assert not result.failed
    return [(r.name, r.plan, r.current, [(s.name, s.start) for s in r.stages]) for r in result.routings]


def workbook(rows=ROWS):
    def typed(text):
        if re.fullmatch(r"\d+-\d+-\d+", text):
            return date.fromisoformat(text)
        return float(text) if re.fullmatch(r"(?!00)[\d.]+", text) else text or None

    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([typed(text) for text in row])
    return book


@pytest.mark.parametrize("variant", VARIANTS)
def test_text_variants(write, variant):
    assert outcome(write(VARIANTS[variant], "variant.csv")) == outcome(write(CLEAN))


@pytest.mark.parametrize("local", ["utf-8", "cp1252", "the file's"])
@pytest.mark.parametrize(
    ("name", "code_page"),
    [
        ("Größe prüfen", "cp1252"),
        ("Pièce à façonner", "cp1252"),
        ("Diseño 20 °C 3 m² Ø5", "cp1252"),
        ("Søren Müller Peça", "cp1252"),
        ("Piła taśmowa", "cp1250"),
        ("Cięcie", "cp1250"),
        ("Svařování", "cp1250"),
        ("Minőség", "cp1250"),
        ("Сборка корпуса насоса", "cp1251"),
        ("Вал", "cp1251"),
        ("Έλεγχος ποιότητας", "cp1253"),
        ("Isıl işlem", "cp1254"),
        ("プレス加工", "cp932"),
    ],
)
def test_code_pages_are_guessed_and_the_guess_is_stated(write, monkeypatch, local, name, code_page):
    monkeypatch.setattr("locale.getencoding", lambda: code_page if local == "the file's" else local)
    result = plan(write(CLEAN.replace("Pâint", name).encode(code_page)))
    assert result.routings[0].stages[1].name == name
    assert f"read as {code_page}" in messages(result, "note")[0]


@pytest.mark.parametrize(
    ("local", "name", "code_page"),
    [("cp1250", "Těsnění", "cp1250"), ("cp936", "装配", "gbk"), ("cp1251", "Größe prüfen", "cp1252")],
)
def test_the_computers_own_code_page_wins_only_if_it_gives_words(write, monkeypatch, local, name, code_page):
    monkeypatch.setattr("locale.getencoding", lambda: local)
    assert plan(write(CLEAN.replace("Pâint", name).encode(code_page))).routings[0].stages[1].name == name


def test_a_code_page_can_be_given(write):
    result = plan(write(CLEAN.replace("Pâint", "塗装").encode("cp932")), options=Options(encoding="cp932"))
    assert result.routings[0].stages[1].name == "塗装"


def test_a_workbook_with_notes_in_front_and_a_title(write, tmp_path):
    book = workbook()
    book.active.insert_rows(1, 3)
    book.active.insert_cols(1)
    book.active["B1"] = "Routings"
    book.create_sheet("Notes", 0)["A1"] = "Stage"
    book.save(tmp_path / "plant.XLSX")
    assert outcome(tmp_path / "plant.XLSX") == outcome(write(CLEAN))
    assert plan(tmp_path / "plant.XLSX").routings[0].stages[0].row == 5


def test_a_part_number_formatted_with_zeros_keeps_them(write, tmp_path):
    book = workbook()
    for address in ("A2", "A3"):
        book.active[address] = 123
        book.active[address].number_format = "00000"
    book.save(tmp_path / "plant.xlsx")
    assert outcome(tmp_path / "plant.xlsx") == outcome(write(CLEAN))


@pytest.mark.parametrize(("cell", "shown"), [("#N/A", "#N/A"), ("=100*3", "#NOT CALCULATED"), (True, "TRUE")])
def test_an_error_or_uncalculated_penalty_is_not_a_zero(tmp_path, cell, shown):
    book = workbook()
    book.active["F2"] = cell
    book.save(tmp_path / "plant.xlsx")
    (failed,) = plan(tmp_path / "plant.xlsx").failed
    assert failed.failure.startswith(f'Row 2 (Cut): the penalty "{shown}" is not a number.')


def test_choosing_a_sheet(tmp_path):
    book = workbook()
    book.copy_worksheet(book.active).title = "Next year"
    book["Next year"]["A4"] = book["Next year"]["A5"] = "New box"
    book.save(path := tmp_path / "plant.xlsx")
    assert "--sheet" in messages(plan(path), "note")[0]
    assert "New box" in planned(plan(path, options=Options(sheet="next year")))
    with pytest.raises(UnusableError, match="Choose from: Sheet, Next year"):
        plan(path, options=Options(sheet="Plant"))


def test_a_stray_cell_far_away_is_refused_before_it_fills_the_memory(tmp_path):
    book = workbook()
    book.active["XFD1048576"] = "x"
    book.save(tmp_path / "plant.xlsx")
    with pytest.raises(UnusableError, match="column XFD and row 1048576"):
        plan(tmp_path / "plant.xlsx")


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        ("", "a.csv", "it is empty"),
        (HEADER, "a.csv", "a header but no rows"),
        (BODY, "a.csv", "no row near its top names the columns"),
        (bytes(range(256)) * 9, "a.csv", "no row near its top names the columns"),
        (b"PK\x03\x04 cut short", "a.xlsx", "cut short"),
        (CLEAN.replace("holding", "hc"), "a.csv", 'no "holding" column.*--column holding=HEADER.*sd, hc'),
        (CLEAN.replace("current", "mean"), "a.csv", 'two columns called "mean"'),
        (CLEAN.replace("Pâint", '"Pâint'), "a.csv", "row 3 has a quotation mark"),
        ("stage,holding,penalty\nCut,1,2", "a.csv", "--history"),
    ],
    ids=range(9),
)
def test_unusable_files(write, content, name, message):
    with pytest.raises(UnusableError, match=message):
        plan(write(content, name))


def test_a_header_that_means_something_else_can_be_turned_off(write):
    path = write("stage,mean,holding,penalty,Position\nCut,3,1,9,Hall 2")
    assert plan(path).failed
    assert not plan(path, options=Options(columns={"sequence": ""})).failed


def test_any_header_can_be_mapped(write):
    path = write(CLEAN.replace("holding", "Lagerkosten").replace("routing", "Teil"), "other.csv")
    options = Options(increment=1, columns={"holding": "lagerkosten", "routing": "Teil"})
    assert outcome(path, options) == outcome(write(CLEAN))
    with pytest.raises(UnusableError, match='no "Streuung" column'):
        plan(write(CLEAN), options=Options(columns={"sd": "Streuung"}))
