"""The cells of an .xlsb sheet that calamine misreads, found in its records, which [MS-XLSB] describes."""

import struct
from collections.abc import Iterator

from xlrd import error_text_from_code
from xlrd.sheet import unpack_RK

from leadtime_xl.batch.tables.files.stored_numbers import STANDARD_FORMATS, is_clock, is_padded, whole_text
from leadtime_xl.xlsx.zip_package import Package

_ROW, _SHORT_NUMBER, _ERROR, _NUMBER, _FORMULA_NUMBER, _FORMULA_ERROR = 0, 2, 3, 5, 9, 11
_FILLED_CELLS = range(2, 12)
_NUMBER_FORMAT, _STYLE, _SHEET, _BEGIN_CELL_STYLES = 44, 47, 156, 617


def sheet_parts(package: Package) -> dict[str, str]:
    """The part that holds each sheet, by its title."""
    parts = {link.id: link.target for link in package.relationships(_workbook(package))}
    titles = {}
    for kind, body in _records(package, _workbook(package)):
        if kind == _SHEET and (link := _text(body[8:])) in parts:
            titles[_text(body[12 + 2 * len(link) :])] = parts[link]
    return titles


def extent(package: Package, part: str) -> tuple[int, int]:
    """The last row and the last column that hold a value, from 1."""
    last_row = last_column = 0
    for row, _, body in _cells(package, part):
        last_row, last_column = max(last_row, row), max(last_column, _whole(body[:4]))
    return last_row + 1, last_column + 1


def corrections(package: Package, part: str) -> Iterator[tuple[int, int, str]]:
    formats = _misread_formats(package)
    for row, kind, body in _cells(package, part):
        text = None
        if kind in (_ERROR, _FORMULA_ERROR):
            text = error_text_from_code.get(_whole(body[8:9]), "#N/A")
        elif kind in (_SHORT_NUMBER, _NUMBER, _FORMULA_NUMBER) and (code := formats.get(_whole(body[4:7]))):
            number = unpack_RK(body[8:12]) if kind == _SHORT_NUMBER else struct.unpack_from("<d", body, 8)[0]
            text = whole_text(number, code)
        if text is not None:
            yield row, _whole(body[:4]), text


def _misread_formats(package: Package) -> dict[int, str]:
    """The number format of each cell style that pads with zeros or shows a time."""
    codes, styles = dict(STANDARD_FORMATS), list[str]()
    for part in package.related(_workbook(package), "styles"):
        for kind, body in _records(package, part):
            if kind == _NUMBER_FORMAT:
                codes[_whole(body[:2])] = _text(body[2:])
            elif kind == _BEGIN_CELL_STYLES:  # Those before it are named styles.
                styles.clear()
            elif kind == _STYLE:
                styles.append(codes.get(_whole(body[2:4]), ""))
    return {index: code for index, code in enumerate(styles) if is_padded(code) or is_clock(code)}


def _workbook(package: Package) -> str:
    return package.related("", "officeDocument")[0]


def _cells(package: Package, part: str) -> Iterator[tuple[int, int, bytes]]:
    row = 0
    for kind, body in _records(package, part):
        if kind == _ROW:
            row = _whole(body[:4])
        elif kind in _FILLED_CELLS:
            yield row, kind, body


def _records(package: Package, part: str) -> Iterator[tuple[int, bytes]]:
    """Each record is its kind, its size and its body."""
    data, position = package.read(part), 0
    while position < len(data):
        try:
            kind, position = _packed(data, position)
            size, position = _packed(data, position)
        except IndexError as error:
            raise package.damaged(part) from error
        position += size
        if position > len(data):
            raise package.damaged(part)
        yield kind, data[position - size : position]


def _packed(data: bytes, position: int) -> tuple[int, int]:
    """A number stored seven bits to a byte, in up to four bytes, and the position after it."""
    number = 0
    for shift in (0, 7, 14, 21):
        byte, position = data[position], position + 1
        number |= (byte & 127) << shift
        if byte < 128:
            break
    return number, position


def _whole(data: bytes) -> int:
    return int.from_bytes(data, "little")


def _text(data: bytes) -> str:
    return data[4 : 4 + 2 * _whole(data[:4])].decode("utf-16-le", "replace")
