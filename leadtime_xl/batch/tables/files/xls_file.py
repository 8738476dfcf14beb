"""Reading the binary .xls of Excel 2003 and earlier. Unlike calamine, xlrd tells errors and formats."""

import io
from collections.abc import Iterator
from functools import partial
from itertools import islice

import xlrd

from leadtime_xl.batch.tables.entries import Cell
from leadtime_xl.batch.tables.files.sheet import TOP_ROWS, Sheet, chosen_titles, refusal
from leadtime_xl.batch.tables.files.stored_numbers import EPOCH, MAC_EPOCH, STANDARD_FORMATS, in_format

STARTS = (b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00", b"\x09\x08")
"""A compound file, or the bare records that older programs write."""

_FIRST_WITH_UNICODE = 80
_PASSWORD = "it is protected by a password. Save a copy without the password."


def xls_sheets(data: bytes, label: str, name: str | None, code_page: str | None) -> list[Sheet]:
    """The worksheet called `name`, or else all that are not hidden."""
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise refusal(label, _PASSWORD)
    try:
        book = _open(data, code_page)
    except Exception as error:  # A damaged file raises all kinds.
        cause = "it is damaged, or is not a workbook. Open it in Excel and save it as .xlsx."
        raise refusal(label, _PASSWORD if "encrypted" in str(error) else cause) from error
    notes = []
    if book.biff_version < _FIRST_WITH_UNICODE and not code_page:
        notes.append(
            f"The file is from before Unicode, and was read as {book.encoding}. If names look wrong, use --encoding."
        )
    sheets = []
    for title in chosen_titles({sheet.name: not sheet.visibility for sheet in book.sheets()}, name, label):
        rows = partial(_rows, book, book.sheet_by_name(title))
        sheets.append(Sheet(list(islice(rows(), TOP_ROWS)), rows, title, notes=notes))
    return sheets


def _open(data: bytes, code_page: str | None) -> xlrd.Book:
    return xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),
        encoding_override=code_page,
        formatting_info=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,  # Some exporters chain the file's sectors loosely, and Excel does not mind.
    )


def _rows(book: xlrd.Book, sheet: xlrd.sheet.Sheet) -> Iterator[list[Cell]]:
    codes = STANDARD_FORMATS | {key: entry.format_str for key, entry in book.format_map.items() if entry.format_str}
    formats = {index: codes.get(style.format_key, "") for index, style in enumerate(book.xf_list)}
    epoch = MAC_EPOCH if book.datemode else EPOCH

    def value(cell: xlrd.sheet.Cell) -> Cell:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return in_format(float(cell.value), formats.get(cell.xf_index, ""), epoch)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        return str(bool(cell.value)).upper() if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    return (list(map(value, row)) for row in sheet.get_rows())
