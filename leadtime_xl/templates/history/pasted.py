"""The two sheets to paste into, Orders and History, and the `history` argument that is made of them.

Cells are fetched by position from whole columns, which stay right whatever rows a planner deletes. A range
that ends in INDEX would be shorter to write, but Excel recalculates those on opening, before any add-in has loaded.
"""

from leadtime_xl.templates.history import sample
from leadtime_xl.templates.toolkit import styles, validation
from leadtime_xl.templates.toolkit.book import Column
from leadtime_xl.templates.toolkit.page import Page
from leadtime_xl.templates.toolkit.workings import Workings

EXPORT = "Orders!$A:$ZZ"
MOST_ROWS = 100_000
"""A stray entry far down would otherwise send the add-in millions of empty cells."""
_CANCELLED = '{"cancel","revers","delete","void","voided"}'  # How such a status starts.
_ORDERS_HEADER_ROW = 4
_ORDERS_NOTES = (
    "Clear the sample, then paste your export with its header row, in A5 or A1. Its columns may be in any order.",
    "It needs a row for each stage of each order, with the actual start and finish. Keep the open orders in.",
    "Orders setup shows how it was read. If you have durations and no dates, use the History sheet instead.",
)
_HISTORY_HEADER_ROW = 5
_HISTORY_ROWS_SHOWN = 20
# The sliver of a column holds the status line. In either of the other two it would be a circular reference.
_HISTORY_WIDTHS = [2, 220, 170, 520]
_HISTORY_NOTE = (
    "Leave this sheet empty if you have an export with dates, which also tells of open orders and allows a backtest. "
    "Otherwise paste a stage's name and the working days that one order spent in it, queue included, oldest first. "
    "Keep the long delays: they are what the plan is for. Any duration here takes the place of the Orders sheet."
)


def last_row(column: str) -> str:
    return f'IFERROR(LOOKUP(2,1/({column}<>""),ROW({column})),0)'


def count_rows(workings: Workings, source: str) -> None:
    """How many rows are fetched: at least enough to make an array, and no more if there are too many."""
    rows = f"=IF({source}_end>{MOST_ROWS},2,MAX({source}_end,2))"
    workings.figure(f"{source}_rows", f"Rows fetched from the {source}", rows)


def add_orders(workings: Workings) -> None:
    """A bare sheet with no formula and no merged cell, so that anything can be pasted over it."""
    book = workings.book
    sheet = book.workbook.add_worksheet("Orders")
    sheet.set_tab_color(styles.AMBER)
    sheet.set_column_pixels(0, 25, 160)
    book.write(sheet, 0, 0, "Past and open orders", styles.TITLE)
    sheet.set_row_pixels(0, 40)
    for row, note in enumerate(_ORDERS_NOTES, 1):
        book.write(sheet, row, 0, note, styles.TEXT | styles.MUTED)
    looks = [styles.TEXT, styles.TEXT, styles.DATE, styles.DATE]
    rows = sample.orders()
    columns = [
        Column(f"sample_{header}", header, cells, look | styles.INPUT)
        for header, cells, look in zip(sample.HEADER, zip(*rows, strict=True), looks, strict=True)
    ]
    book.table(sheet, _ORDERS_HEADER_ROW, 0, len(rows), columns)
    sheet.freeze_panes(_ORDERS_HEADER_ROW + 1, 0)
    sheet.fit_to_pages(1, 0)


def add_durations(workings: Workings) -> None:
    page = Page(workings.book, "History", "Past durations, if you have no dates", _HISTORY_WIDTHS, styles.AMBER)
    page.answer("=history_summary", _HISTORY_NOTE, note_lines=3)
    columns = [
        Column("past_stage", "Stage", (), styles.TEXT | styles.INPUT),
        Column("past_duration", "Duration (working days)", (), styles.NUMBER | styles.INPUT),
    ]
    page.table(_HISTORY_HEADER_ROW, _HISTORY_ROWS_SHOWN, columns, left=2, lines=1)
    page.freeze(_HISTORY_HEADER_ROW)
    page.sheet.repeat_rows(_HISTORY_HEADER_ROW)
    page.sheet.set_portrait()
    for at, column in enumerate(columns, 2):
        page.sheet.set_column_pixels(at, at, _HISTORY_WIDTHS[at - 1], workings.book.format(column.style))
    page.sheet.data_validation(_HISTORY_HEADER_ROW + 1, 3, MOST_ROWS, 3, validation.AMOUNT)
    workings.figure("history_header", "Row of the header on History", "=IFERROR(ROW([past_stage:header]),0)")
    workings.figure("history_end", "Last row of History", f"={last_row('[past_duration:sheet]')}")
    count_rows(workings, "history")
    workings.figure("from_durations", "History is used, not Orders", "=history_end>history_header")
    workings.figure("source_sheet", "The sheet that is used", '=IF(from_durations,"History","Orders")', styles.TEXT)


def export_column(role: str) -> str:
    """A column of the export, from row 1 of the sheet. A row that is not kept is fetched from beneath the last."""
    return f"INDEX({EXPORT},kept_rows,{role}_column)"


def name_the_history(workings: Workings) -> str:
    """Each row has the number that it has on its sheet, so that a function's message names the right one.

    An empty cell of the export may arrive as 0, which is no date. A duration can be 0, so there it becomes "".
    """
    book, rows = workings.book, "_xlfn.SEQUENCE(export_rows)"
    chosen = f"IFERROR(TRIM(INDEX({EXPORT},{rows},MAX(filter_column,1)))=TRIM(given_filter_value),FALSE)"
    status = f"LEFT(TRIM(INDEX({EXPORT},{rows},MAX(status_column,1))),6)"
    book.name_formula("cancelled", f"=IF(status_column=0,0,--ISNUMBER(MATCH({status},{_CANCELLED},0)))")
    book.name_formula("wanted_rows", f"=({rows}>export_header)*IF(filter_column=0,1,{chosen})")
    book.name_formula("kept_rows", f"=IF(wanted_rows*(1-cancelled),{rows},export_end+1)")
    count = "=IF(OR(from_durations,status_column=0),0,SUM(wanted_rows*cancelled))"
    workings.figure("cancelled_rows", "Rows left out as cancelled", count)
    note = '" Left out as cancelled or reversed: "&cancelled_rows&IF(cancelled_rows=1," row."," rows.")'
    workings.notes.append(f'IF(cancelled_rows=0,"",{note})')
    columns = "CHOOSE({1,2,3,4},order_column,stage_column,start_column,finish_column)"
    book.name_formula("kept_orders", f"=INDEX({EXPORT},kept_rows,{columns})")
    rows = "_xlfn.SEQUENCE(history_rows)"
    durations = f"INDEX(History!$C:$D,IF({rows}>history_header,{rows},history_end+1),{{1,2}})"
    book.name_formula("kept_durations", f'=IF({durations}="","",{durations})')
    return "IF(from_durations,kept_durations,kept_orders)"


def error_value_in(workings: Workings, cells: str, source: str, sheet: str) -> str:
    """A formula for a message about the last error value in `cells`, which Excel would not hand to a function."""
    row = f"{source}_error_row"
    workings.figure(row, f"{sheet}: row with an error value", f"=MAX(ISERROR({cells})*SEQUENCE({source}_rows))")
    return f'IF({row}=0,"","Row "&{row}&" of the {sheet} sheet: a cell holds an error value. Correct it, or clear it.")'
