"""The Timeline sheet: a bar for each stage, and a line down to the stage that it feeds.

It is drawn in narrow cells by conditional formats. A chart could not join the bars, nor grow with the stages.
"""

import math

from xlsxwriter.utility import xl_range

from leadtime_xl.templates.toolkit import styles
from leadtime_xl.templates.toolkit.book import Column
from leadtime_xl.templates.toolkit.page import Page
from leadtime_xl.templates.toolkit.phrases import days, when
from leadtime_xl.templates.toolkit.workings import Workings

_WIDTHS = [180, 130, 70, 10]
_TICKS, _CELLS_A_TICK, _CELL_WIDTH = 12, 10, 7
_CELLS = _TICKS * _CELLS_A_TICK
_FIRST_CELL = len(_WIDTHS) + 1
_HEADER_ROW = 5
_NOTE = (
    "Time runs to the right, in working days from the first start. Blue is a stage's mean time and green its safety "
    "time; an amber stage gets less than its mean. A line leads down from the end of each stage to the one that it "
    "feeds."
)


def add_branches(workings: Workings) -> None:
    page = Page(
        workings.book, "Timeline", "When each part must start", [*_WIDTHS, *[_CELL_WIDTH] * _CELLS], styles.NAVY
    )
    first = "MATCH(planned_total,[planned_offset:all],0)"
    sentence = (
        f'=IF(has_plan,INDEX([name:all],{first})&" starts first, "&{days("planned_total")}'
        '&" working days before delivery.","Nothing to show: see the message above.")'
    )
    page.answer(sentence, _NOTE)
    _sort(workings)
    _measure(workings)

    def drawn(key: str) -> str:
        return when("[shown]", f"INDEX([{key}:all],[drawn])")

    columns = [
        Column("branch_name", "Stage", drawn("name"), styles.NAME),
        Column("branch_start", "Start", drawn("start"), styles.DATE),
        Column("branch_days", "Days", drawn("planned"), styles.DAYS | styles.RESULT),
    ]
    # Conditional formats may not read another sheet, so each row has its bar's measures beside it, hidden.
    measures = [Column(f"branch_{key}", key, drawn(f"cell_{key}")) for key in ("from", "mean", "to", "fed")]
    page.listing(_HEADER_ROW, workings.stages, columns, lines=1)
    page.hidden_columns(_HEADER_ROW, workings.stages, measures, beside=columns)
    _draw(page, workings.stages)
    page.freeze(_HEADER_ROW)
    page.fit_to_one_page(workings.stages)


def _sort(workings: Workings) -> None:
    """Put each branch together, above the stage that it feeds, however the stages were typed.

    A stage's path spells the stages from the last one down to itself, in two digits each. Every column doubles how
    far up the paths reach. Sorted backwards, they list a stage after all that feeds it.
    """
    columns = [Column("path_0", "Path", when("[shown]", '""&(99-[number])'), styles.TEXT)]
    doublings = math.ceil(math.log2(workings.stages))
    for step in range(doublings):
        path = f"[path_{step}]"
        above = f"INDEX([feeds:all],99-VALUE(LEFT({path},2)))"
        longer = f'IF({above}="","",INDEX([path_{step}:all],{above}))&{path}'
        columns.append(
            Column(f"path_{step + 1}", f"Up to {2 ** (step + 1)} long", when("[shown]", longer), styles.NAME)
        )
    columns += [
        Column("drawn_in", "Row", when("[shown]", f"SUMPRODUCT(--([path_{doublings}:all]>=[path_{doublings}]))")),
        Column("drawn", "Stage in this row", when("[shown]", "MATCH([number],[drawn_in:all],0)")),
    ]
    workings.table("Timeline: the order of its rows", columns)


def _measure(workings: Workings) -> None:
    """A bar covers the cells after `from`, up to `to`. A little room is left after the last for its line."""
    tick = f"MAX(1,ROUNDUP(planned_total/{_TICKS - 0.2},0))"
    workings.figure("tick_days", "Timeline: days from mark to mark", when("has_plan", tick))

    def cell(days_after_start: str) -> str:
        return when(
            "[shown]",
            f"ROUND(ROUND((planned_total-[planned_offset]+{days_after_start})*{_CELLS_A_TICK}/tick_days,6),0)",
        )

    columns = [
        Column("cell_from", "Start", cell("0")),
        Column("cell_mean", "End of the mean", cell("[mean]")),
        Column("cell_to", "Finish", cell("[planned]")),
        Column(
            "cell_fed", "Row that it feeds", when("AND([shown],ISNUMBER([feeds]))", "INDEX([drawn_in:all],[feeds])")
        ),
    ]
    workings.table("Timeline: the bars, in cells", columns)


def _draw(page: Page, stages: int) -> None:
    header = styles.HEADER | {"align": "left", "indent": 0, "text_wrap": False}
    page.book.write(page.sheet, _HEADER_ROW, _FIRST_CELL - 1, None, header)
    for tick in range(_TICKS):
        left = _FIRST_CELL + tick * _CELLS_A_TICK
        page.text(_HEADER_ROW, when("has_plan", f"{tick}*tick_days"), header, span=(left, left + _CELLS_A_TICK - 1))
    top, bottom = _HEADER_ROW + 1, _HEADER_ROW + stages
    for row in range(top, bottom + 1):
        page.sheet.set_row(row, None, page.book.format(styles.SPACED))

    cell = f"COLUMN()-COLUMN([branch_days])-{_FIRST_CELL - len(_WIDTHS)}"
    in_bar = f"ISNUMBER([branch_from]),{cell}>[branch_from],{cell}<=[branch_to]"
    place = "[branch_name_place]"
    crossed = f'COUNTIFS([branch_to:all],{cell}-1,[branch_name_place:all],"<="&{place},[branch_fed:all],">"&{place})>0'
    grid = xl_range(top, _FIRST_CELL, bottom, _FIRST_CELL + _CELLS - 1)
    page.highlight(grid, f"=AND({in_bar},[branch_mean]>[branch_to])", {"bg_color": styles.AMBER})
    page.highlight(grid, f"=AND({in_bar},{cell}<=[branch_mean])", {"bg_color": styles.BLUE})
    page.highlight(grid, f"=AND({in_bar})", {"bg_color": styles.MINT})
    page.highlight(grid, f"=IF(ISNUMBER([branch_from]),{crossed},FALSE)", {"left": 1, "left_color": styles.NAVY})
