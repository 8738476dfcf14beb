"""The Plan sheet: the answer in words, today against recommended, and the dates."""

from typing import Any

from leadtime_xl.templates.shared_sheets.settings import HOLIDAYS
from leadtime_xl.templates.toolkit import styles
from leadtime_xl.templates.toolkit.book import Column
from leadtime_xl.templates.toolkit.page import STATUS_ROW, Page
from leadtime_xl.templates.toolkit.phrases import chance, days, money, when
from leadtime_xl.templates.toolkit.workings import Workings

_WIDTHS = [170, 62, 80, 116, 84, 78, 136, 136, 14, 500]
_COMPARISON_ROW = 5
_STAGES_ROW = 13
_BASIS = (
    '=IF(NOT(has_plan),"",IF(N(given_customer_penalty)=0,'
    '"No cost is set for a day late at the customer, so both plans are costed on holding and rescheduling alone. '
    'Being on time more often can then cost more. ",'
    '"Costs are the expected holding, rescheduling and late delivery of one batch. "))'
    '&IF(has_plan,"Safety time is the recommended time less the mean. If it is negative, the stage will usually '
    'overrun, and a later stage absorbs the delay more cheaply.","")'
)


def add_plan(
    workings: Workings, chart: Any, *, aside: str = '""', first_entry: str = "Change a yellow cell on Stages"
) -> None:
    """`aside` is a formula for sentences that end the headline. `first_entry` ends the first-time steps."""
    title = '="Planned leadtimes"&IFERROR(IF(given_routing_name="","",": "&given_routing_name),"")'
    page = Page(workings.book, "Plan", title, _WIDTHS, styles.NAVY)
    # `calc` reports the cell of this name as a problem unless it starts with OK.
    workings.book.name_cell("leadtime_status", page.sheet, STATUS_ROW, 1)
    _write_headline(workings, aside)
    page.answer("=headline", _BASIS, lines=2 if aside == '""' else 3)
    page.first_time_steps(first_entry)
    _compare(page)
    _list_terms(page)
    _date_stages(workings)
    _list_stages(page, workings.stages)
    page.fit_to_one_page(workings.stages)
    page.chart(_COMPARISON_ROW, len(_WIDTHS), chart, (_WIDTHS[-1] - 2, 470), chart.title.name)


def _write_headline(workings: Workings, aside: str) -> None:
    shorter, cheaper = "today_total-planned_total", "today_cost-planned_cost"
    length = (
        f'IF({days(shorter)}=0,", the same as today",'
        f'", "&ABS({days(shorter)})&IF({shorter}>0," fewer"," more")&" than today")'
    )
    saving = (
        f'IF(ROUND({cheaper},2)=0,", the same as today",'
        f'", which is "&{money(f"ABS({cheaper})", like="planned_cost")}&IF({cheaper}>0," less"," more")&" than today")'
    )
    sentence = (
        f'"Allow "&{days("planned_total")}&" working days in all"&IF(has_today,{length},"")'
        f'&". Then "&{chance("planned_on_time")}&" of batches are delivered on time"'
        f'&IF(has_today," (today "&{chance("today_on_time")}&")","")'
        f'&", at a cost of "&{money("planned_cost")}&" a batch"&IF(has_today,{saving},"")&"."'
    )
    workings.figure(
        "headline", "The answer", f'=IF(has_plan,{sentence}&{aside},"No plan yet: see the message above.")', styles.TEXT
    )


def _compare(page: Page) -> None:
    book, sheet = page.book, page.sheet
    part = styles.MUTED
    lines = [
        ("Total leadtime (working days)", "total", styles.DAYS, styles.BOLD),
        ("Delivered on time", "on_time", styles.PERCENT, styles.BOLD),
        ("Expected cost a batch", "cost", styles.MONEY, styles.BOLD),
        ("Holding", "holding", styles.MONEY, part),
        ("Rescheduling", "rescheduling", styles.MONEY, part),
        ("Late delivery", "late_delivery", styles.MONEY, part),
    ]
    page.text(_COMPARISON_ROW, "The whole routing", styles.TEXT | styles.HEADER, height=26, span=(1, 2))
    for column, header in enumerate(["Today", "Recommended", "Change"], 3):
        book.write(sheet, _COMPARISON_ROW, column, header, styles.LABEL | styles.HEADER)
    for row, (label, name, number, weight) in enumerate(lines, _COMPARISON_ROW + 1):
        look = weight | styles.RULED
        page.text(row, label, styles.TEXT | look | {"indent": 2 if weight is part else 1}, span=(1, 2))
        change = when("has_today", f"ROUND(planned_{name}-today_{name},6)")
        cells = [(f"=today_{name}", number), (f"=planned_{name}", number), (change, styles.signed(number))]
        for column, (formula, style) in enumerate(cells, 3):
            book.write(sheet, row, column, formula, style | look)


def _list_terms(page: Page) -> None:
    """The settings behind the plan, so that a printed page explains itself."""
    limited = 'COUNT([locked:all],[at_least:all])+COUNTIF([at_least:all],"?*")'
    terms = [
        ("Due date", "given_due_date", styles.DATE),
        ("Cost of a day late", "given_customer_penalty", styles.MONEY),
        ("On-time target", "given_on_time_target", styles.PERCENT),
        ("Limit on total (days)", 'IF(N(given_max_total)>0,given_max_total,"")', styles.NUMBER),
        ("In steps of (days)", 'IF(N(given_increment)>0,given_increment,"")', styles.NUMBER),
        ("Locks and floors", f'IF({limited}>0,{limited},"")', styles.NUMBER),
    ]
    page.text(_COMPARISON_ROW, "Planned for", styles.TEXT | styles.HEADER, span=(7, 8))
    for row, (label, value, style) in enumerate(terms, _COMPARISON_ROW + 1):
        page.book.write(page.sheet, row, 7, label, styles.TEXT | styles.MUTED | styles.RULED)
        shown = f'=IF(ISNUMBER({value}),{value},"none")'
        page.book.write(page.sheet, row, 8, shown, styles.or_text(style) | styles.MUTED | styles.RULED)


def _date_stages(workings: Workings) -> None:
    """A date is the morning of a working day. Rounding the offset up makes every date early rather than late."""
    within_the_calendar = "N(planned_total)<20000"
    dated = f'AND(has_plan,ISNUMBER(given_due_date),calendar_fault="",{within_the_calendar})'
    last_day = when(dated, f"WORKDAY.INTL(INT(given_due_date)+1,-1,days_off,{HOLIDAYS})")
    workings.figure("last_day", "Working day of delivery", last_day, styles.DATE)

    def before(offset: str) -> list[str]:
        day = f"WORKDAY.INTL(last_day,-ROUNDUP(ROUND({offset},6),0),days_off,{HOLIDAYS})"
        return [when("AND([shown],ISNUMBER(last_day))", day)] * workings.stages

    columns = [
        Column("dated_name", "Stage", "=[shown_name]", styles.TEXT),
        Column("start", "Start", before("[planned_offset]"), styles.DATE),
        Column("finish", "Finish", before("[planned_offset]-[planned]"), styles.DATE),
    ]
    workings.table("Dates", columns)


def _list_stages(page: Page, stages: int) -> None:
    columns = [
        Column("plan_name", "Stage", "=[shown_name]", styles.NAME),
        Column("plan_mean", "Mean (days)", "=[mean]", styles.DAYS),
        Column("plan_today", "Today\n(days)", when("AND([shown],ISNUMBER([today]))", "[today]"), styles.DAYS),
        Column("plan_planned", "Recommended (days)", "=[planned]", styles.DAYS | styles.RESULT),
        Column("plan_safety", "Safety time (days)", when("[shown]", "ROUND([planned_safety],9)"), styles.DAYS),
        Column("plan_on_time", "Finishes on time", when("[shown]", "[planned_on_time]"), styles.PERCENT),
        Column("plan_start", "Start", "=[start]", styles.DATE),
        Column("plan_finish", "Finish", "=[finish]", styles.DATE),
    ]
    page.gap(_STAGES_ROW - 1)
    page.listing(_STAGES_ROW, stages, columns)
    page.book.name_columns(recommended="plan_planned", start_dates="plan_start", finish_dates="plan_finish")
