"""A sheet that people read: title, status line, prose, tables and charts, one page wide in print."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from leadtime_xl.templates.toolkit import styles
from leadtime_xl.templates.toolkit.book import Book, Column
from leadtime_xl.templates.toolkit.styles import Style

MARGIN = 12
ROW_HEIGHT = 22
STATUS_ROW = 1
_A4 = 9
_ROWS_ON_A_WIDE_PAGE = 30
# No formula can tell stored results from live ones, so these steps always show.
_FIRST_TIME = (
    "First time here? These are stored results until you start the add-in.  (1) Choose Enable Editing if Excel asks.  "
    "(2) Once on each computer: Home > Add-ins, search for xlwings, and add xlwings Lite.  (3) Click xlwings Lite on "
    "the Home tab, and trust this workbook.  (4) Wait until it has installed numpy and scipy, then save.  (5) "
    "{first_entry}. The first result takes some seconds.  An .xlsm file needs only Enable Content, after "
    "leadtime-xl install."
)
_ROWS_LOST = "Rows of this table were deleted, so its end is missing. Copy a whole row and insert it here."


def _fetched(columns: Sequence[Column], place: str) -> list[Column]:
    """The same columns, reading those of the workings at the row number in the column `place`."""
    return [replace(c, content=re.sub(r"\[(\w+)\]", rf"INDEX([\1:all],[{place}])", str(c.content))) for c in columns]


class Page:
    """Rows and columns count from 0, and sizes are in pixels. Column 0 is a margin."""

    def __init__(
        self, book: Book, name: str, title: str, widths: Sequence[int], tab: str, status: str = "=status_line"
    ) -> None:
        self.book = book
        self.last_column = len(widths)
        self.sheet = sheet = book.workbook.add_worksheet(name)
        sheet.set_tab_color(tab)
        sheet.hide_gridlines(2)
        sheet.set_default_row(ROW_HEIGHT * 0.75)
        for column, width in enumerate([MARGIN, *widths]):
            sheet.set_column_pixels(column, column, width)
        sheet.set_landscape()
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, 0)
        sheet.set_margins(0.4, 0.4, 0.5, 0.7)
        sheet.set_footer("&L&9&F: &A&R&9Page &P of &N")
        self.text(0, title, styles.TITLE, height=40)
        self.text(STATUS_ROW, status, styles.PROSE | {"font_size": 10}, height=52)
        line = f"$B${STATUS_ROW + 1}"
        self.highlight(line, f'=LEFT({line},2)<>"OK"', styles.BAD)
        self.highlight(line, f'=AND(LEFT({line},2)="OK",ISNUMBER(FIND(". ",{line})))', styles.REMARK)
        self.highlight(line, f'=AND(LEFT({line},2)="OK",ISERROR(FIND(". ",{line})))', styles.GOOD)
        self.freeze(STATUS_ROW)

    def freeze(self, last_row: int) -> None:
        self.sheet.freeze_panes(last_row + 1, 0)
        self.sheet.repeat_rows(0, last_row)

    def fit_to_one_page(self, rows: int) -> None:
        """Print on one page, upright if the sheet's table has many `rows`."""
        self.sheet.fit_to_pages(1, 1)
        if rows > _ROWS_ON_A_WIDE_PAGE:
            self.sheet.set_portrait()

    def keep_rows(self) -> None:
        """For a form of fixed size: Excel then refuses to insert or delete rows. There is no password."""
        allowed = ("format_cells", "format_columns", "format_rows", "objects")
        self.sheet.protect("", dict.fromkeys(allowed, True))

    def gap(self, row: int) -> None:
        self.sheet.set_row_pixels(row, 10, self.book.format({}))

    def text(
        self, row: int, content: str, style: Style, *, height: int = 0, span: tuple[int, int] | None = None
    ) -> None:
        """Words across the columns of `span`, or across the page."""
        left, right = span or (1, self.last_column)
        self.sheet.merge_range(row, left, row, right, "", self.book.format(style))
        self.book.write(self.sheet, row, left, content, style)
        if height:
            self.sheet.set_row_pixels(row, height)

    def answer(self, sentence: str, note: str, *, lines: int = 2, note_lines: int = 2) -> None:
        """Rows 2 to 4: the sheet's answer in plain words, and how to read it."""
        self.gap(2)
        self.text(3, sentence, styles.ANSWER, height=10 + 25 * lines)
        self.text(4, note, styles.NOTE, height=10 + 17 * note_lines)

    def first_time_steps(self, first_entry: str = "Change a yellow cell") -> None:
        """In place of the gap above the answer, on the sheet that a workbook opens at."""
        steps = _FIRST_TIME.format(first_entry=first_entry).replace(") ", ")\N{NO-BREAK SPACE}")
        self.text(2, steps, styles.STEPS, height=52)

    def table(self, header_row: int, height: int, columns: Sequence[Column], *, left: int = 1, lines: int = 2) -> None:
        """A table whose header has room for `lines` lines."""
        self.book.table(self.sheet, header_row, left, height, columns)
        self.sheet.set_row_pixels(header_row, 8 + 18 * lines)

    def ruled_table(self, header_row: int, height: int, columns: Sequence[Column], lines: int = 2) -> None:
        """A table that is ruled only as far as it shows anything."""
        self.table(header_row, height, columns, lines=lines)
        first, last = columns[0].key, columns[-1].key
        self.highlight(f"[{first}:{last}]", f'=[{first}]<>""', styles.RULED)

    def listing(
        self, header_row: int, height: int, columns: Sequence[Column], *, needed: str = "stage_count", lines: int = 2
    ) -> None:
        """Show rows of the workings, of which `needed` are in use. No other sheet may depend on a listing.

        Each row counts those above it in the margin and fetches by that number, so deleting a row costs only
        a spare one at the end, and an inserted row stays empty.
        """
        place = f"{columns[0].key}_place"
        counted = Column(place, "", f"=COUNT($A$1:[{place}:above])+1", styles.UNSEEN)
        self.book.table(self.sheet, header_row, 0, height, [counted])
        self.ruled_table(header_row, height, _fetched(columns, place), lines)
        lost = f'=IF(COUNT([{place}:sheet])<{needed},"{_ROWS_LOST}","")'
        self.book.write(self.sheet, header_row + height + 1, 1, lost, styles.TEXT | styles.BOLD)

    def hidden_columns(self, header_row: int, height: int, columns: Sequence[Column], beside: Sequence[Column]) -> None:
        """More columns of the listing `beside`, beyond the edge of the page."""
        left = self.last_column + 1
        self.book.table(self.sheet, header_row, left, height, _fetched(columns, f"{beside[0].key}_place"))
        self.sheet.set_column(left, left + len(columns) - 1, None, None, {"hidden": True})

    def highlight(self, cells: str, condition: str, style: Style) -> None:
        """Give `cells` a style while a formula, written for the first of them, is true."""
        rule = {
            "type": "formula",
            "criteria": self.book.resolve(condition, self.sheet.name),
            "format": self.book.workbook.add_format(style),
        }
        self.sheet.conditional_format(self.book.resolve(cells, self.sheet.name).replace("$", ""), rule)

    def chart(self, row: int, column: int, chart: Any, size: tuple[int, int], alt_text: str) -> None:
        chart.set_size({"width": size[0], "height": size[1]})
        self.sheet.insert_chart(row, column, chart, {"object_position": 2, "description": alt_text})
