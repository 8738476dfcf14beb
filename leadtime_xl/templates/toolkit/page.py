"""A sheet that people read: title, status line, prose, tables and charts, one page wide in print."""

from collections.abc import Sequence
from typing import Any

from leadtime_xl.templates.toolkit import styles
from leadtime_xl.templates.toolkit.book import Book, Column
from leadtime_xl.templates.toolkit.styles import Style

MARGIN = 12
ROW_HEIGHT = 22
STATUS_ROW = 1
_A4 = 9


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
        self.text(STATUS_ROW, status, styles.PROSE | {"font_size": 10}, height=36)
        status_cells = f"B{STATUS_ROW + 1}"
        self.highlight(status_cells, f'=LEFT($B${STATUS_ROW + 1},2)="OK"', styles.GOOD)
        self.highlight(status_cells, f'=LEFT($B${STATUS_ROW + 1},2)<>"OK"', styles.BAD)
        self.freeze(STATUS_ROW)

    def freeze(self, last_row: int) -> None:
        self.sheet.freeze_panes(last_row + 1, 0)
        self.sheet.repeat_rows(0, last_row)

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

    def answer(self, sentence: str, note: str) -> None:
        """Rows 2 to 4: the sheet's answer in plain words, and how to read it."""
        self.gap(2)
        self.text(3, sentence, styles.ANSWER, height=60)
        self.text(4, note, styles.NOTE, height=44)

    def table(self, header_row: int, height: int, columns: Sequence[Column], *, left: int = 1, lines: int = 2) -> None:
        """A table whose header has room for `lines` lines."""
        self.book.table(self.sheet, header_row, left, height, columns)
        self.sheet.set_row_pixels(header_row, 8 + 18 * lines)

    def stage_table(self, header_row: int, height: int, columns: Sequence[Column], lines: int = 2) -> None:
        """A table of results, ruled only as far as there are stages."""
        self.table(header_row, height, columns, lines=lines)
        first, last = columns[0].key, columns[-1].key
        self.highlight(f"[{first}:{last}]", f'=[{first}]<>""', styles.RULED)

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
