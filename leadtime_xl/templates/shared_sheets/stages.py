"""The Stages sheet, and how its rows become the gapless table that the functions read.

No result depends on a formula in the rows that a planner edits. The workings fetch the typed cells by
position, so rows may be inserted, cleared, sorted or deleted.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from leadtime_xl.templates.toolkit import styles, validation
from leadtime_xl.templates.toolkit.book import Column
from leadtime_xl.templates.toolkit.page import Page
from leadtime_xl.templates.toolkit.phrases import is_amount, is_blank, is_deleted, when
from leadtime_xl.templates.toolkit.styles import Style
from leadtime_xl.templates.toolkit.workings import Workings

_HEADER_ROW = 4
_SPARE_LINES = 20
"""How many more rows of the sheet are read than there is room for stages, to allow for blank ones."""
_NOTE = "Fill in the yellow cells. Times are in working days and costs are for one batch. Help is under the table."
_END = (
    "End of the routing. Use a spare row or insert one anywhere above, for up to {stages} stages. "
    "An inserted row counts even without the white cells. Blank rows are skipped."
)
_COST_HELP = (
    "Holding: give the batch's value once the stage is done, or your own cost of a day's wait, which then counts "
    "instead. Rescheduling: what it costs for each day that the stage finishes late; blank is 0. The last "
    "stage has none, since its lateness is the customer's (see Settings). Lock: fixes a leadtime, such as a "
    "supplier's. At least: the fewest days that the stage may get; type mean for its mean time."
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


def add_stages(
    workings: Workings,
    names: Sequence[str],
    fields: Sequence[Field],
    duration_help: str,
    title: str = "Stages, first operation on top",
    final: str = "stage_count",
    name_rule: validation.Rule | None = None,
) -> Page:
    """`final` is a formula for the number of the stage that delivers to the customer."""
    number = '=IFERROR(IF(ROW()>header_line,INDEX([line_stage:all],ROW()-header_line),""),"")'
    fields = [
        Field("number", "No.", 44, styles.NUMBER | styles.MUTED, number),
        Field("given_name", "Stage", 180, styles.NAME, names, name_rule),
        *fields,
        echo("holding", "Holding cost a day, as used", 96, styles.MONEY),
        echo("planned", "Recommended (days)", 112, styles.DAYS | styles.RESULT),
        Field("at_least", "At least (days, or mean)", 76, styles.or_text(styles.NUMBER), (), validation.FLOOR),
    ]
    page = Page(workings.book, "Stages", title, [f.width for f in fields], styles.AMBER)
    page.text(2, "=headline", styles.PROSE | styles.RESULT, height=52)
    page.text(
        3,
        _NOTE,
        styles.NOTE,
    )
    columns = [
        Column(f"typed_{f.key}", f.header, f.content, f.style | (styles.INPUT if f.is_input else styles.RULED), f.rule)
        for f in fields
    ]
    page.table(_HEADER_ROW, workings.stages, columns, lines=3)
    page.freeze(_HEADER_ROW)
    page.fit_to_one_page(workings.stages)
    end = _HEADER_ROW + workings.stages + 1
    page.text(end, _END.format(stages=workings.stages), styles.NOTE | {"bg_color": styles.WASH})
    page.text(end + 1, duration_help, styles.NOTE, height=44)
    page.text(end + 2, _COST_HELP, styles.NOTE, height=44)
    page.highlight(
        "[typed_rescheduling:all]", "=AND(ISNUMBER([typed_number]),[typed_number]=final_stage)", styles.UNUSED
    )

    inputs = [field for field in fields if field.is_input]
    _number_lines(workings, inputs, end)
    _gather(workings, inputs)
    workings.figure("final_stage", "Stage that delivers", f"={final}")
    _cost_stages(workings)
    return page


def _number_lines(workings: Workings, inputs: Sequence[Field], end: int) -> None:
    """Give a stage number to each row of the sheet that has anything typed in it."""
    room, lines = workings.stages, workings.stages + _SPARE_LINES
    workings.figure("header_line", "Row of the header on Stages", "=IFERROR(ROW([typed_given_name:header]),0)")
    count = f"=IFERROR(ROW(Stages!$C${end + 1})-header_line-1,{lines})"
    workings.figure("line_count", "Rows on the Stages sheet", count)
    entries = "&".join(f"INDEX([typed_{field.key}:sheet],header_line+[line])" for field in inputs)
    columns = [
        Column("line", "Row of the table", range(1, lines + 1)),
        Column("line_stage", "Stage number", f'=IF({is_blank(entries)},"",N([stages_so_far:above])+1)'),
        Column("stages_so_far", "Stages so far", "=MAX(N([stages_so_far:above]),N([line_stage]))"),
    ]
    workings.table("Rows in use on the Stages sheet", columns, lines)
    workings.figure("stage_count", "Stages", "=COUNT([line_stage:all])")
    faults = {
        "Columns": (
            f"OR({','.join(is_deleted(f'[typed_{field.key}:sheet]') for field in inputs)})",
            "a yellow column was deleted. Undo that; to be rid of a column, clear it and hide it.",
        ),
        "Number of rows": (f"line_count>{lines}", f"the table has more than {lines} rows. Delete some blank ones."),
        "Entries below the table": (
            "stage_count>IF(line_count=0,0,INDEX([stages_so_far:all],line_count))",
            "there is an entry below the end of the routing. Move it up among the yellow rows.",
        ),
        "Too many stages": (
            f"stage_count>{room}",
            f"this workbook has room for {room} stages. Combine some, or clear one.",
        ),
        "No stages": ("stage_count=0", "enter at least one stage."),
    }
    workings.blockers += [(subject, f'IF({fault},"Stages: {cure}","")') for subject, (fault, cure) in faults.items()]


def _gather(workings: Workings, inputs: Sequence[Field]) -> None:
    columns = [
        Column(
            "name",
            "Stage",
            when("[used]", 'IFERROR(IF([given_name]="","no name",[given_name]&""),"no name")'),
            styles.TEXT,
        ),
        Column("number", "No.", range(1, workings.stages + 1)),
        Column("used", "In use", "=[number]<=stage_count"),
        Column("position", "Row of the sheet", when("[used]", "MATCH([number],[line_stage:all],0)+header_line")),
    ]
    for field in inputs:
        cell = f"INDEX([typed_{field.key}:sheet],[position])"
        formula = when("[used]", f'IF({is_blank(cell)},"",{cell})')
        columns.append(Column(field.key, field.header, formula, field.style))
    workings.table("The stages as typed, without gaps", columns)


def _cost_stages(workings: Workings) -> None:
    from_value = 'IFERROR([value]*given_yearly_rate/given_days_a_year,"")'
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
                when("[used]", f"IF([number]=final_stage,N(given_customer_penalty),{rescheduling})"),
                styles.MONEY,
            ),
        ],
    )
    workings.blockers.append(("Batch values", workings.stage_fault("value_fault", "Batch values", faults)))
    unused = "\" The last stage's rescheduling cost is not used: its lateness is the customer's, on Settings.\""
    workings.notes.append(f'IF({is_blank("INDEX([rescheduling:all],final_stage)")},"",{unused})')
