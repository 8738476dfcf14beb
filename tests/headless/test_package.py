import struct
import tracemalloc
import zipfile
from io import BytesIO

import pytest

from leadtime_xl.files import UnusableError
from leadtime_xl.headless import calculate
from leadtime_xl.xlsx.zip_package import MAX_UNPACKED_BYTES, Package
from tests.headless.books import edited, packed, parts, scripted

BOOK = scripted({})
SHEET = "xl/worksheets/sheet1.xml"
COMPOUND = bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600)
ENTITIES = '<!DOCTYPE w [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><worksheet>&b;</worksheet>'


def with_declared_size(data, size):
    at = data.rindex(b"PK\x01\x02") + 24
    return data[:at] + struct.pack("<I", size) + data[at + 4 :]


UNUSABLE = {
    "empty": (b"", "is empty"),
    "truncated": (BOOK[:-200], "cut short"),
    "text": (b"stage,mean\n", "not an .xlsx"),
    "xls": (COMPOUND, "old .xls"),
    "password": (COMPOUND + "EncryptedPackage".encode("utf-16-le"), "password"),
    "other zip": (packed({"a.txt": b"a"}), "not an Excel workbook"),
    "too large": (with_declared_size(BOOK, MAX_UNPACKED_BYTES), "more than 500 MB"),
    "entities": (packed(parts(BOOK) | {SHEET: ENTITIES.encode()}), "XML entities"),
    "entities in UTF-16": (packed(parts(BOOK) | {SHEET: ENTITIES.encode("utf-16")}), "XML entities"),
    "broken XML": (edited(BOOK, SHEET, "</sheetData>", ""), "sheet1.xml is missing or damaged"),
    "no sheet": (packed({n: d for n, d in parts(BOOK).items() if n != SHEET}), "sheet1.xml is missing"),
    "bad address": (edited(BOOK, SHEET, 'r="B2"', 'r="B0"'), "sheet1.xml is missing or damaged"),
}


@pytest.mark.parametrize("case", UNUSABLE)
def test_an_unusable_file_gets_one_line(case, tmp_path):
    data, cause = UNUSABLE[case]
    (tmp_path / "a.xlsx").write_bytes(data)
    with pytest.raises(UnusableError, match=cause) as refusal:
        calculate(tmp_path / "a.xlsx")
    assert "a.xlsx" in str(refusal.value) and "\n" not in str(refusal.value)


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    with pytest.raises(UnusableError, match="no such file"):
        Package.open(tmp_path / "a.xlsx")
    with pytest.raises(UnusableError, match="folder"):
        Package.open(tmp_path)


def test_a_part_that_hides_its_size_is_not_unpacked():
    buffer = BytesIO(BOOK)
    with zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/filler.bin", bytes(30_000_000))
    data = with_declared_size(buffer.getvalue(), 100)
    tracemalloc.start()
    with pytest.raises(UnusableError, match="damaged"):
        Package.from_bytes(data)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 3_000_000


def test_adding_a_part_and_removing_it_leaves_no_trace():
    package = Package.from_bytes(BOOK)
    package.write("xl/extra/note.xml", b"<note/>")
    package.set_content_type("xl/extra/note.xml", "text/note")
    link = package.add_relationship(package.workbook, "kinds/note", "xl/extra/note.xml")
    package = Package.from_bytes(package.to_bytes())
    assert package.related(package.workbook, "note") == ["xl/extra/note.xml"]
    assert package.content_type("XL/extra/note.xml") == "text/note"
    package.remove_relationship(package.workbook, link)
    package.remove("xl/extra/note.xml")
    assert parts(package.to_bytes()) == parts(BOOK)
