"""The History sheet, and the hidden one that reads it row by row."""

from collections.abc import Sequence

from leadtime_xl.templates.toolkit import styles, validation
from leadtime_xl.templates.toolkit.book import Book, Column
from leadtime_xl.templates.toolkit.page import Page
from leadtime_xl.templates.toolkit.phrases import is_blank
from leadtime_xl.templates.toolkit.workings import Workings

ROWS = 3000
_HEADER_ROW = 5
# The sliver of a column holds the status line. In either of the other two it would be a circular reference.
_WIDTHS = [2, 220, 170, 420]
# Whole columns, fetched by position, stay right whatever rows a planner deletes.
_STAGE, _DURATION = "History!$C:$C", "History!$D:$D"
_NOTE = (
    f"Clear the sample, then paste up to {ROWS:,} rows in any order: a stage's name, and the working days that one "
    "order spent in it. Leave out waiting for a planned date. Keep the long delays: they are what the plan is for."
)


def add_past_durations(workings: Workings, sample: Sequence[tuple[str, float]]) -> None:
    page = Page(workings.book, "History", "Past durations", _WIDTHS, styles.AMBER)
    page.answer("=history_summary", _NOTE)
    names, durations = zip(*sample, strict=True)
    columns = [
        Column("past_stage", "Stage", names, styles.TEXT | styles.INPUT),
        Column("past_duration", "Duration (working days)", durations, styles.NUMBER | styles.INPUT),
    ]
    page.table(_HEADER_ROW, len(sample), columns, left=2, lines=1)
    page.freeze(_HEADER_ROW)
    page.sheet.repeat_rows(_HEADER_ROW)
    page.sheet.set_portrait()
    for at, column in enumerate(columns, 2):
        page.sheet.set_column_pixels(at, at, _WIDTHS[at - 1], workings.book.format(column.style))
    page.sheet.data_validation(_HEADER_ROW + 1, 3, _HEADER_ROW + ROWS, 3, validation.AMOUNT)

    workings.figure("history_header", "Row of the header on History", "=ROW([past_stage:header])")
    workings.figure("used_rows", "Past durations used", '=COUNTIF([matched:all],">0")')
    workings.figure("unused_rows", "Rows left out", '=COUNTIF([matched:all],"<=0")')
    first = ",".join(f"IFERROR(MATCH({code},[matched:all],0),{ROWS})" for code in (0, -1))
    left_out = (
        'IF(unused_rows=0,""," Rows on History left out, with no duration or no such stage: "&unused_rows'
        f'&", first on row "&(history_header+MIN({first}))&".")'
    )
    workings.notes.append(left_out)
    summary = f'=FIXED(used_rows,0)&" past durations belong to the "&stage_count&" stages."&{left_out}'
    workings.figure("history_summary", "History in a sentence", summary, styles.TEXT)
    just_below = f"INDEX({_DURATION},history_header+{ROWS + 1})"
    beyond = f'OR(COUNT({_DURATION})>COUNTIF([matched:all],">=0"),COUNTA({just_below})>0)'
    fault = (
        '=IF(COUNTIF([matched_duration:all],"<0")>0,"History, row "&(history_header+MATCH(-1,[matched_duration:all],0))'
        '&": the duration must be a number, 0 or more. Correct it, or clear the row.",'
        f'IF({beyond},"History: there is room for {ROWS:,} rows under the header. Delete the oldest.",""))'
    )
    workings.figure("pasted_fault", "Fault in the history", fault, styles.TEXT)
    workings.blockers.append(("History", "pasted_fault"))


def add_matching(book: Book) -> None:
    """For each row of History: its stage's number (0: no such stage, -1: no duration) and its duration (-1: bad)."""
    sheet = book.workbook.add_worksheet("Matching")
    sheet.hide()
    stage, duration = (f"INDEX({column},history_header+ROW()-1)" for column in (_STAGE, _DURATION))
    named = f'IFERROR(TRIM({stage})<>"",TRUE)'
    match = f'IFERROR(MATCH(SUBSTITUTE({stage}," ",""),[key:all],0),0)'
    columns = [
        Column("matched", "Stage number", f'=IF({is_blank(duration)},IF({named},-1,""),IF({named},{match},0))'),
        Column(
            "matched_duration",
            "Duration",
            f'=IF(N([matched])<=0,"",IFERROR(IF(VALUE({duration})<0,-1,VALUE({duration})),-1))',
        ),
    ]
    book.table(sheet, 0, 0, ROWS, columns)
