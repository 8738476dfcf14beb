"""Reading the "XML Spreadsheet 2003" that ERPs save as .xls."""

import contextlib
import io
import re
import sys
from collections.abc import Iterator
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element, ParseError, iterparse

from leadtime_xl.batch.tables.entries import NOT_CALCULATED, Cell
from leadtime_xl.batch.tables.files.encoding import decode
from leadtime_xl.batch.tables.files.sheet import Sheet, chosen_titles, refusal
from leadtime_xl.batch.tables.files.spans import Grid, count
from leadtime_xl.batch.tables.files.stored_numbers import EPOCH, clock, in_format, whole_text

START = re.compile(r"(?:<[?!](?:[^<>]|<![^>]*>)*>\s*)*<(?:\w+:)?Workbook\b")

_SPREADSHEET = "{urn:schemas-microsoft-com:office:spreadsheet}"
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)""")
_NAMED_FORMATS = {"Short Time": "h:mm", "Medium Time": "h:mm", "Long Time": "h:mm"} | dict.fromkeys(
    ("Short Date", "Medium Date", "Long Date", "General Date"), "yyyy-mm-dd"
)
_AFTER_FALSE_LEAP_DAY = datetime(1900, 3, 1)


def xml_sheets(data: bytes, label: str, name: str | None, code_page: str | None) -> list[Sheet]:
    """The worksheet called `name`, or else all that are not hidden."""
    declared = _DECLARED.match(data)
    text, notes = decode(data, code_page, declared[1].decode() if declared else None)
    if "<!ENTITY" in text:
        raise refusal(label, "it declares XML entities, which Excel never does. Ask for a clean copy.")
    try:
        worksheets = {title: (rows, visible) for title, rows, visible in _worksheets(text.strip(), label)}
    except ParseError as error:
        cause = f"its XML is cut short or damaged at line {error.position[0]}. Export it again, or as CSV."
        raise refusal(label, cause) from error
    titles = chosen_titles({title: visible for title, (_, visible) in worksheets.items()}, name, label)
    return [Sheet.of(worksheets[title][0], title, notes) for title in titles]


def _worksheets(text: str, label: str) -> Iterator[tuple[str, list[list[Cell]], bool]]:
    """Each sheet's title, its rows and whether it is visible."""
    formats: dict[str | None, str] = {}
    grid, columns, sheets = Grid(label), Grid(label), 0  # The one row of `columns` has their styles.
    for _, element in iterparse(io.StringIO(text)):
        tag = element.tag.rpartition("}")[2]
        if tag == "Row":
            _add_row(grid, element, formats, columns.rows[0] if columns.rows else [])
            element.clear()
        elif tag == "Style":
            own = element.find("{*}NumberFormat")
            code = formats.get(_get(element, "Parent"), "") if own is None else _get(own, "Format") or ""
            formats[_get(element, "ID")] = _NAMED_FORMATS.get(code, code if re.search("[0:/.-]", code) else "")
        elif tag == "Column":
            if not columns.rows:
                columns.start_row()
            for repeat in range(1 + count(_get(element, "Span"), 0)):
                columns.add(_get(element, "StyleID") or "", at=None if repeat else _index(element))
        elif tag == "Worksheet":
            sheets += 1
            visible = "Hidden" not in element.findtext("{*}WorksheetOptions/{*}Visible", "")
            yield _get(element, "Name") or f"Sheet{sheets}", grid.rows, visible
            grid, columns = Grid(label), Grid(label)


def _add_row(grid: Grid, row: Element, formats: dict[str | None, str], column_styles: list[Cell]) -> None:
    grid.start_row(max(0, (_index(row) or 0) - len(grid.rows)))
    row_style = _get(row, "StyleID")
    for cell in row.iterfind("{*}Cell"):
        at = _index(cell)
        place = grid.column if at is None else at
        style = _get(cell, "StyleID") or row_style or (str(column_styles[place]) if place < len(column_styles) else "")
        across, down = count(_get(cell, "MergeAcross"), 0), count(_get(cell, "MergeDown"), 0)
        grid.add(_value(cell, formats.get(style, "")), across + 1, down + 1, at)


def _value(cell: Element, code: str) -> Cell:
    data = next((child for child in cell if child.tag.endswith("Data")), None)
    if data is None:
        return NOT_CALCULATED if _get(cell, "Formula") else ""
    kind, text = _get(data, "Type"), "".join(data.itertext())
    with contextlib.suppress(ValueError):
        if kind == "Number" and not re.fullmatch(r"0\d+", text):
            return in_format(float(text), code)
        if kind == "DateTime":
            return _moment(datetime.fromisoformat(text.strip()), code)
    if kind == "Boolean":
        return "FALSE" if text.strip().lower() in ("0", "false") else "TRUE"
    return sys.intern(text) or (NOT_CALCULATED if kind == "Number" and _get(cell, "Formula") else "")


def _moment(moment: datetime, code: str) -> Cell:
    """A length of time is written as a date: 36 hours are noon on 1 January 1900."""
    plain = moment.replace(tzinfo=None)
    days = (plain - EPOCH) / timedelta(1) - (plain < _AFTER_FALSE_LEAP_DAY)
    if 0 <= days < 1:
        return clock(days)
    return whole_text(days, code) or (plain if moment.tzinfo is None else moment.isoformat())


def _index(element: Element) -> int | None:
    """The row or column that an element jumps to, from 0."""
    index = count(_get(element, "Index"), 0)
    return index - 1 if index else None


def _get(element: Element, attribute: str) -> str | None:
    return element.get(_SPREADSHEET + attribute) or element.get(attribute)
