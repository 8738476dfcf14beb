"""The Stages sheet, and how its rows become the gapless table that the functions read.

No result depends on a formula in the rows that a planner edits. The workings fetch the typed cells by
position, so rows may be inserted, cleared, sorted or deleted.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from xlsxwriter.utility import xl_range_abs

from leadtime_xl.templates.toolkit import styles, validation
from leadtime_xl.templates.toolkit.book import Column
from leadtime_xl.templates.toolkit.page import Page
from leadtime_xl.templates.toolkit.phrases import is_amount, is_blank, when
from leadtime_xl.templates.toolkit.styles import Style
from leadtime_xl.templates.toolkit.workings import STAGES, Workings

_HEADER_ROW = 4
_LINES = 2 * STAGES
"""How many rows of the sheet are read, blank ones included."""
_LINE = "ROW()-ROW([typed_given_name:header])"
_END = (
    f"End of the routing. Use a spare row or insert one anywhere above, for up to {STAGES} stages. "
    "An inserted row counts even without the white cells. Blank rows are skipped."
)
_COST_HELP = (
    "Holding: give the batch's value once the stage is done, or your own cost of a day's wait, which then counts "
    "instead. Rescheduling: what it costs for each day that the stage finishes late; blank is 0. The last "
    "stage has none, since its lateness is the customer's (see Settings). Lock: fixes a leadtime, such as a supplier's."
)


@dataclass(frozen=True)
class Field:
    """A column of the Stages sheet. An input `key` is `[typed_key]` there and `[key]` in the workings."""

    key: str
    header: str
    width: int
    style: Style
    content: str | Sequence[object]
    """The sample entries of an input, or the formula of a column that only shows something."""
    rule: validation.Rule | None = None

    @property
    def is_input(self) -> bool:
        return not isinstance(self.content, str)


def echo(key: str, header: str, width: int, style: Style) -> Field:
    """A column that shows a column of the workings beside the stage's inputs."""
    return Field(
        key, header, width, style, when("ISNUMBER([typed_number])", f'IFERROR(INDEX([{key}:all],[typed_number]),"")')
    )


def cost_fields(values: Sequence[float], rescheduling: Sequence[float], today: Sequence[float]) -> list[Field]:
    amount = validation.AMOUNT
    return [
        Field("value", "Batch value when done", 92, styles.COUNT, values, amount),
        Field("own_holding", "or holding cost a day", 84, styles.MONEY, (), amount),
        Field("rescheduling", "Rescheduling cost a day late", 106, styles.MONEY, rescheduling, amount),
        Field("today", "Today's plan (days)", 72, styles.NUMBER, today, amount),
        Field("locked", "Lock at (days)", 68, styles.NUMBER, (), amount),
    ]


def add_stages(workings: Workings, names: Sequence[str], fields: Sequence[Field], duration_help: str) -> Page:
    number = f'=IF({_LINE}>{_LINES},"",INDEX([line_stage:all],{_LINE}))'
    fields = [
        Field("number", "No.", 44, styles.NUMBER | styles.MUTED, number),
        Field("given_name", "Stage", 180, styles.NAME, names),
        *fields,
        echo("holding", "Holding cost a day, as used", 96, styles.MONEY),
        echo("planned", "Recommended (days)", 112, styles.DAYS | styles.RESULT),
    ]
    page = Page(workings.book, "Stages", "Stages, first operation on top", [f.width for f in fields], styles.AMBER)
    page.text(2, "=headline", styles.PROSE | styles.RESULT, height=44)
    page.text(3, "Fill in the yellow cells. Times are in working days and costs are for one batch.", styles.NOTE)
    columns = [
        Column(f"typed_{f.key}", f.header, f.content, f.style | (styles.INPUT if f.is_input else styles.RULED), f.rule)
        for f in fields
    ]
    page.table(_HEADER_ROW, STAGES, columns, lines=3)
    page.freeze(_HEADER_ROW)
    page.sheet.fit_to_pages(1, 1)
    end = _HEADER_ROW + STAGES + 1
    page.text(end, _END, styles.NOTE | {"bg_color": styles.WASH})
    page.text(end + 1, duration_help, styles.NOTE, height=44)
    page.text(end + 2, _COST_HELP, styles.NOTE, height=44)
    page.highlight(
        "[typed_rescheduling:all]", "=AND(ISNUMBER([typed_number]),[typed_number]=stage_count)", styles.UNUSED
    )

    inputs = [field for field in fields if field.is_input]
    _number_lines(workings, inputs)
    _gather(workings, inputs)
    beneath = xl_range_abs(end, 2, end + 100, len(fields))
    stray = "Stages: there is an entry below the end of the routing. Move it up among the yellow rows."
    workings.blockers.append(("Entries below the table", f'IF(COUNTA(Stages!{beneath})>0,"{stray}","")'))
    _cost_stages(workings)
    return page


def _number_lines(workings: Workings, inputs: Sequence[Field]) -> None:
    """Give a stage number to each row of the sheet that has anything typed in it."""
    entries = "&".join(f"INDEX([typed_{field.key}:framed],[line]+1)" for field in inputs)
    stage = f'=IF([line]>line_count,"",IF({is_blank(entries)},"",N([stages_so_far:above])+1))'
    columns = [
        Column("line", "Row of the table", range(1, _LINES + 1)),
        Column("line_stage", "Stage number", stage),
        Column("stages_so_far", "Stages so far", "=MAX(N([stages_so_far:above]),N([line_stage]))"),
    ]
    workings.table("Rows in use on the Stages sheet", columns, _LINES)
    workings.figure("line_count", "Rows on the Stages sheet", "=ROWS([typed_given_name:framed])-2")
    workings.figure("stage_count", "Stages", "=COUNT([line_stage:all])")
    too_many = f"Stages: this workbook has room for {STAGES} stages. Combine some, or clear one."
    too_long = f"Stages: the table has more than {_LINES} rows. Delete some blank ones."
    workings.blockers += [
        ("Number of rows", f'IF(line_count>{_LINES},"{too_long}","")'),
        (
            "Number of stages",
            f'IF(stage_count>{STAGES},"{too_many}",IF(stage_count=0,"Stages: enter at least one stage.",""))',
        ),
    ]


def _gather(workings: Workings, inputs: Sequence[Field]) -> None:
    columns = [
        Column(
            "name",
            "Stage",
            when("[used]", 'IFERROR(IF([given_name]="","no name",[given_name]&""),"no name")'),
            styles.TEXT,
        ),
        Column("number", "No.", range(1, STAGES + 1)),
        Column("used", "In use", "=[number]<=stage_count"),
        Column("position", "Row, header included", when("[used]", "MATCH([number],[line_stage:all],0)+1")),
    ]
    for field in inputs:
        cell = f"INDEX([typed_{field.key}:framed],[position])"
        formula = when("[used]", f'IF({is_blank(cell)},"",{cell})')
        columns.append(Column(field.key, field.header, formula, field.style))
    workings.table("The stages as typed, without gaps", columns)


def _cost_stages(workings: Workings) -> None:
    from_value = 'IFERROR([value]*yearly_rate/days_a_year,"")'
    holding = f"IF({is_blank('[own_holding]')},{from_value},[own_holding])"
    rescheduling = f"IF({is_blank('[rescheduling]')},0,[rescheduling])"
    faults = (
        f"IF(OR({is_amount('[value]')},{is_blank('[value]')}),"
        f"IF(AND({is_blank('[value]')},{is_blank('[own_holding]')}),"
        f'"enter the batch value, or a holding cost a day.",""),'
        f'"the batch value must be a number, 0 or more.")'
    )
    workings.table(
        "Costs a day",
        [
            Column("costed_name", "Stage", "=[name]", styles.TEXT),
            Column("holding", "Holding", when("[used]", holding), styles.MONEY),
            Column(
                "penalty",
                "Penalty",
                when("[used]", f"IF([number]=stage_count,N(customer_penalty),{rescheduling})"),
                styles.MONEY,
            ),
        ],
    )
    workings.blockers.append(("Batch values", workings.stage_fault("value_fault", "Batch values", faults)))
    unused = "\" The last stage's rescheduling cost is not used: its lateness is the customer's, on Settings.\""
    workings.notes.append(f'IF({is_blank("INDEX([rescheduling:all],stage_count)")},"",{unused})')
