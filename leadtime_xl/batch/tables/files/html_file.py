"""Reading the tables of a web page, or of an MHTML archive of pages, as ERPs save them "for Excel".

Nothing that a page links to is opened.
"""

import contextlib
import email
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from html.parser import HTMLParser

from leadtime_xl.batch.tables.entries import Cell, as_text
from leadtime_xl.batch.tables.files.encoding import decode
from leadtime_xl.batch.tables.files.sheet import TOP_ROWS, Sheet, chosen_titles, refusal
from leadtime_xl.batch.tables.files.spans import Grid, count
from leadtime_xl.batch.tables.files.stored_numbers import in_format, moment

START = re.compile(r"""[^<,;|"\t]*<.*?(?:(?<=<)(?:!doctype\s+html|html|head|meta|body|style)|<t[dh])\b""", re.I | re.S)
"""A title may come before the first tag, but no separator: a cell of a CSV file can hold HTML too."""
ARCHIVE_START = re.compile(r"(?:(?:[\w-]+:|[ \t]).*\n)*?(?:MIME-Version:|Content-Type:\s*multipart/)", re.IGNORECASE)

_Rows = list[list[Cell]]
_DECLARED = re.compile(rb"""<(?:meta[^>]+charset|\?xml[^>]+encoding)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
_BREAKS = ("br", "p", "div", "li")
_UNSEEN = ("script", "style")
_MOST_NOTED = 3
_FIGURE = re.compile(r"\W{0,2}\d")


def html_sheets(data: bytes, label: str, name: str | None, code_page: str | None) -> list[Sheet]:
    """The page's tables, or the one called `name`, such as "Table 2"."""
    return _sheets([(data, None)], label, name, code_page)


def archive_sheets(data: bytes, label: str, name: str | None, code_page: str | None) -> list[Sheet]:
    """Likewise for the pages in an archive, where Excel gives each sheet a page."""
    if not data[:2].isascii():  # Unicode with a mark, which the parser of mail does not expect.
        data = decode(data, code_page, None)[0].encode()
    pages = [
        (page, part.get_content_charset())
        for part in email.message_from_bytes(data.lstrip()).walk()
        if isinstance(page := part.get_payload(decode=True), bytes) and part.get_content_maintype() != "image"
    ]
    return _sheets(pages, label, name, code_page)


def _sheets(
    pages: Sequence[tuple[bytes, str | None]], label: str, name: str | None, code_page: str | None
) -> list[Sheet]:
    sheets: dict[str, Sheet] = {}
    for data, charset in pages:
        declared = _DECLARED.search(data, 0, 10_000)
        text, notes = decode(data, code_page, charset or (declared[1].decode() if declared else None))
        tables = _joined(_TableParser(label).tables_in(text))
        notes += [
            f"Table {len(sheets) + number} has no header, and continues no other. Its rows were not read."
            for number, table in enumerate(tables, 1)
            if number > 1 and _has_figures(table.first) and len(table.rows) > table.pieces
        ][:_MOST_NOTED]
        for table in tables:
            joined = [f"Read {table.pieces} tables with the same columns as one."] * (table.pieces > 1)
            title = f"Table {len(sheets) + 1}"
            sheets[title] = Sheet.of(table.rows, title, [*notes, *joined])
    if not sheets:
        raise refusal(label, "it is a web page with no table. Open it in Excel and save it as .xlsx.")
    return [
        sheets[title]
        for title in chosen_titles(dict.fromkeys(sheets, True), name if sheets.keys() - {"Table 1"} else None, label)
    ]


@dataclass
class _Joined:
    rows: _Rows
    first: list[Cell]
    """The first row that is not a title."""
    pieces: int = 1


def _joined(tables: list[_Rows]) -> list[_Joined]:
    """A report has a table for each printed page. It repeats the header, or else goes straight on with figures."""
    joined: list[_Joined] = []
    by_first_row: dict[tuple[str, ...], _Joined] = {}
    by_width: dict[int, _Joined] = {}
    for rows in tables:
        width = max(map(len, rows))
        titles = next((index for index, row in enumerate(rows[:TOP_ROWS]) if 2 * _filled(row) > width), 0)
        first = rows[titles]
        key = tuple(re.sub(r"\d+", "0", as_text(cell)) for cell in first)  # Page numbers differ.
        has_figures = _has_figures(first)
        earlier = by_first_row.get(key) or (by_width.get(width) if has_figures else None)
        if earlier is None:
            joined.append(earlier := _Joined(rows, first))
            by_first_row[key] = earlier
        else:
            earlier.rows += rows[titles + 1 :] if first == earlier.first else rows
            earlier.pieces += 1
        if not has_figures or width not in by_width:
            by_width[width] = earlier
    return joined


def _has_figures(row: list[Cell]) -> bool:
    return any(_FIGURE.match(as_text(cell)) for cell in row)


def _filled(row: list[Cell]) -> int:
    return len(row) - row.count("")


@dataclass
class _OpenTable:
    grid: Grid
    in_row: bool = False
    cell: dict[str, str | None] | None = None
    """The attributes of the cell that is being read."""
    text: list[str] = field(default_factory=list)

    def start_cell(self, attributes: dict[str, str | None]) -> None:
        self.end_cell()
        if not self.in_row:
            self.grid.start_row()
        self.in_row, self.cell = True, attributes
        self.text.clear()

    def end_cell(self) -> None:
        if self.cell is not None:
            value = _value(" ".join("".join(self.text).split()), self.cell.get("x:num") or self.cell.get("sdval"))
            self.grid.add(value, count(self.cell.get("colspan"), 1) or 1, count(self.cell.get("rowspan"), 1))
        self.cell = None

    def end_row(self) -> None:
        self.end_cell()
        self.in_row = False


class _TableParser(HTMLParser):
    """End tags may be left out, and tables may be inside tables."""

    def __init__(self, label: str) -> None:
        super().__init__()
        self._label, self._unseen = label, False
        self._open: list[_OpenTable] = []
        self._tables: list[_Rows] = []

    def tables_in(self, text: str) -> list[_Rows]:
        try:
            self.feed(text)
            self.close()
        except AssertionError as error:  # How the parser gives up.
            cause = f"its HTML is damaged at line {self.getpos()[0]}. Export it again, or as CSV."
            raise refusal(self._label, cause) from error
        if self._open and self._open[-1].cell is not None and not text.rstrip().endswith(">"):
            raise refusal(self._label, "it is cut short. Export or copy it again.")
        while self._open:
            self._end_table()
        return self._tables

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._unseen = tag in _UNSEEN
        if tag == "table":
            if self._open and self._open[-1].cell is None:
                self._end_table()
            self._open.append(_OpenTable(Grid(self._label)))
        elif not self._open:
            return
        elif tag in ("td", "th"):
            self._open[-1].start_cell(dict(attrs))
        elif tag == "tr":
            self._open[-1].end_row()
            self._open[-1].grid.start_row()
            self._open[-1].in_row = True
        elif tag in _BREAKS:
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        self._unseen = False
        if not self._open:
            return
        if tag in ("td", "th"):
            self._open[-1].end_cell()
        elif tag == "tr":
            self._open[-1].end_row()
        elif tag in ("thead", "tbody"):
            self._open[-1].end_row()
            self._open[-1].grid.end_spans()
        elif tag == "table":
            self._end_table()

    def handle_data(self, data: str) -> None:
        if self._open and not self._unseen:
            self._open[-1].text.append(data)

    def _end_table(self) -> None:
        table = self._open.pop()
        table.end_cell()
        rows = table.grid.rows
        if sum(map(_filled, rows)) > 1:
            self._tables.append(rows)
        else:  # It only positions the text of the cell around it.
            self.handle_data("".join(as_text(cell) for row in rows for cell in row))


def _value(shown: str, stored: str | None) -> Cell:
    """Excel and LibreOffice store a cell's number beside its text, which may be rounded or could be read two ways."""
    with contextlib.suppress(ValueError):
        if stored and not re.fullmatch(r"0\d+", shown):
            number = float(stored)
            if _shows_date(shown, day := moment(number)):
                return day
            return in_format(number, "h:mm") if ":" in shown else shown if re.search(r"\d[-/]\d", shown) else number
    return sys.intern(shown)


def _shows_date(shown: str, day: Cell) -> bool:
    fields = re.findall(r"\d+|[^\W\d]{3,}", shown)
    numbers = {int(field) for field in fields if field.isdecimal()}
    if not isinstance(day, datetime) or len(fields) < 3 or day.year < 1971:
        return False
    return day.day in numbers and bool(numbers & {day.year, day.year % 100})
