"""The cells of an .xlsx or .xlsm sheet that calamine misreads, found in its XML."""

import contextlib
import re
from collections.abc import Iterator

from openpyxl.utils.cell import column_index_from_string

from leadtime_xl.batch.tables.entries import NOT_CALCULATED
from leadtime_xl.batch.tables.files.stored_numbers import STANDARD_FORMATS, is_clock, is_padded, whole_text
from leadtime_xl.xlsx.zip_package import Package

_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")
_ADDRESS = re.compile(rb"([A-Z]{1,3})([1-9]\d{0,6})")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
_FILLED_CELL = re.compile(rb"""[<:]c r=["']([A-Z]{1,3})(\d+)[^>]*(?<!/)>""")


def sheet_parts(package: Package) -> dict[str, str]:
    """The part that holds each sheet, by its title."""
    parts = {link.id: link.target for link in package.relationships(package.workbook)}
    return {
        entry.get("name", ""): parts[value]
        for entry in package.xml(package.workbook).iterfind("{*}sheets/{*}sheet")
        for key, value in entry.items()
        if key.endswith("}id") and value in parts
    }


def extent(package: Package, part: str) -> tuple[int, int]:
    """The last row and the last column that hold a value, from 1."""
    columns, last_row = {b"A"}, b"1"
    for match in _FILLED_CELL.finditer(package.read(part)):
        columns.add(match[1])
        last_row = match[2]
    return int(last_row), max(column_index_from_string(letters.decode()) for letters in columns)


def corrections(package: Package, part: str) -> Iterator[tuple[int, int, str]]:
    xml, formats = package.read(part), _misread_formats(package)
    if not (formats or b't="e"' in xml or b"t='e'" in xml or _FORMULA.search(xml)):
        return
    for cell in _suspects(formats).finditer(xml):
        attributes = dict(_ATTRIBUTE.findall(cell[1]))
        kind, value, text = attributes.get(b"t", b"n"), _VALUE.search(cell[2]), None
        if kind == b"e":
            text = value[1].decode(errors="replace") if value else "#N/A"
        elif kind == b"n" and not value and _FORMULA.search(cell[2]):
            text = NOT_CALCULATED
        elif kind == b"n" and value and attributes.get(b"s") in formats:
            with contextlib.suppress(ValueError):
                text = whole_text(float(value[1]), formats[attributes[b"s"]])
        if text is None:
            continue
        if not (address := _ADDRESS.fullmatch(attributes.get(b"r", b""))):
            raise package.refusal("its cells have no addresses. Open it in Excel and save it again.")
        yield int(address[2]) - 1, column_index_from_string(address[1].decode()) - 1, text


def _suspects(formats: dict[bytes, str]) -> re.Pattern[bytes]:
    """Matches the attributes and content of only those cells that need a closer look, which saves most of the time."""
    signs = [rb"""\bt=["']e["']""", rb">\s*" + _FORMULA.pattern]
    for style, code in formats.items():
        under_a_day = rb"(?![^>]*><v>0[.<])" if is_clock(code) else b""
        signs.append(rb"""\bs=["']%s["']%s""" % (style, under_a_day))
    return re.compile(rb"<(?:\w+:)?c\s(?=[^>]*?(?:%s))([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>" % b"|".join(signs), re.DOTALL)


def _misread_formats(package: Package) -> dict[bytes, str]:
    """The number format of each cell style that pads with zeros or shows a time."""
    formats = {}
    for part in package.related(package.workbook, "styles"):
        root = package.xml(part)
        codes = {str(number): code for number, code in STANDARD_FORMATS.items()}
        codes |= {entry.get("numFmtId", ""): entry.get("formatCode", "") for entry in root.iterfind("{*}numFmts/*")}
        for index, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
            if is_padded(code := codes.get(style.get("numFmtId", ""), "")) or is_clock(code):
                formats[b"%d" % index] = code
    return formats
