"""Each kind of file, read into grids of cells. A file is known by its content, since ERPs call anything .xls."""

import re
from pathlib import Path

from leadtime_xl.batch.tables.files import html_file, xls_file, xml_file
from leadtime_xl.batch.tables.files.encoding import opening_text
from leadtime_xl.batch.tables.files.sheet import Sheet, refusal
from leadtime_xl.batch.tables.files.text_file import text_sheets
from leadtime_xl.batch.tables.files.workbook_file import workbook_sheets

_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_NOT_TEXT = re.compile("[\x01-\x08\x0e-\x19]")


def read_sheets(path: Path, label: str, sheet: str | None, code_page: str | None) -> list[Sheet]:
    """Every grid in the file that could be the table, or only the one called `sheet`. Messages call it `label`."""
    data = _read(path, label)
    if data.startswith(b"PK\x03\x04"):
        return workbook_sheets(data, label, sheet)
    if data.startswith(xls_file.STARTS):
        return xls_file.xls_sheets(data, label, sheet, code_page)
    opening = opening_text(data)
    if html_file.ARCHIVE_START.match(opening):
        return html_file.archive_sheets(data, label, sheet, code_page)
    if xml_file.START.match(opening):
        return xml_file.xml_sheets(data, label, sheet, code_page)
    if html_file.START.match(opening):
        return html_file.html_sheets(data, label, sheet, code_page)
    if opening.startswith("<?xml"):
        raise refusal(label, "it is XML, but not a spreadsheet. Export the table as .xlsx or CSV.")
    if path.suffix.lower() in _WORKBOOK_SUFFIXES and _NOT_TEXT.search(opening):
        raise refusal(label, "it is neither a workbook nor text. Open it in Excel and save it as .xlsx.")
    return text_sheets(data, label, code_page)


def _read(path: Path, label: str) -> bytes:
    try:
        data = path.read_bytes()
    except OSError as error:
        if path.is_dir():
            cause = "it is a folder. Give the name of a file."
        elif path.exists():
            cause = f"{error.strerror}. Close it elsewhere, or work on a copy."
        else:
            cause = "there is no such file. Check the name and the folder."
        raise refusal(label, cause) from error
    if not data:
        raise refusal(label, "it is empty. Save or copy it again.")
    return data
