"""The Hold-ups sheet and its chart: which part makes a delivery late."""

from typing import Any

from leadtime_xl.templates.toolkit import charts, styles
from leadtime_xl.templates.toolkit.book import Column
from leadtime_xl.templates.toolkit.page import Page
from leadtime_xl.templates.toolkit.phrases import percent, when
from leadtime_xl.templates.toolkit.workings import Workings

CULPRIT = 'IF(culprit="",""," The likeliest cause of a late delivery is "&culprit&".")'
_CHARTED = 10
_NOTE = (
    "A late delivery is traced back, at each assembly through the part that came last, to the stage that started on "
    "time and overran. Blame is the share of all batches that are late through that stage, so it adds up to the "
    "chance of a late delivery. Last to arrive is the chance that the stage is late and the last of the parts that "
    "the next stage waits for; safety time further on often absorbs that."
)


def add_hold_ups(workings: Workings) -> None:
    widths = [190, 170, 110, 110, 110, 110, 110]
    page = Page(workings.book, "Hold-ups", "Which part will hold us up?", widths, styles.NAVY)
    _rank(workings)
    worst_today = "MATCH(MAX([today_blame:all]),[today_blame:all],0)"
    today = (
        f'IF(AND(has_today,N(today_on_time)<1)," Under today\'s plan the likeliest is "&INDEX([name:all],{worst_today})'
        f'&", with "&{percent("MAX([today_blame:all])/(1-today_on_time)")}&".","")'
    )
    sentence = (
        '=IF(NOT(has_plan),"Nothing to show: see the message above.",'
        'IF(culprit="","Under the recommended plan no delivery is late.",'
        f'"Under the recommended plan "&{percent("1-planned_on_time")}&" of batches are late. "&culprit&" causes "'
        f'&{percent("[ranked_share:top]")}&" of them.")&{today})'
    )
    page.answer(sentence, _NOTE, note_lines=3)

    def ranked(key: str, condition: str = "[shown]") -> str:
        return when(condition, f"INDEX([{key}:all],[ranked])")

    compared = "AND([shown],has_today)"
    columns = [
        Column("blamed_name", "Stage", ranked("name"), styles.NAME),
        Column("blamed_feeds", "Feeds", ranked("fed_shown"), styles.NAME | styles.MUTED),
        Column("blamed_share", "Share of the late deliveries", "=[ranked_share]", styles.PERCENT | styles.RESULT),
        Column("blamed", "Blame (of all batches)", ranked("planned_blame"), styles.FINE_PERCENT),
        Column("blamed_last", "Late, and\nlast to arrive", ranked("planned_last_to_arrive"), styles.PERCENT),
        Column(
            "blamed_today",
            "Blame,\ntoday's plan",
            ranked("today_blame", compared),
            styles.FINE_PERCENT,
        ),
        Column(
            "blamed_last_today",
            "Last to arrive,\ntoday's plan",
            ranked("today_last_to_arrive", compared),
            styles.PERCENT,
        ),
    ]
    page.listing(5, workings.stages, columns)
    page.fit_to_one_page(workings.stages)
    workings.book.name_columns(blame="stage_blame", last_to_arrive="stage_last_to_arrive")


def _rank(workings: Workings) -> None:
    """Stages of equal blame keep the order in which they were typed."""
    can_be_late = "SUM([planned_blame:all])>0.000000001"
    fed = 'IF(ISNUMBER([feeds]),INDEX([name:all],[feeds]),"Customer")'
    share = f"IF({can_be_late},INDEX([planned_blame:all],[ranked])/SUM([planned_blame:all]),0)"
    columns = [
        Column("fed_shown", "Feeds", when("[shown]", fed), styles.TEXT),
        Column("stage_blame", "Blame", when("[shown]", "[planned_blame]"), styles.FINE_PERCENT),
        Column("stage_last_to_arrive", "Last to arrive", when("[shown]", "[planned_last_to_arrive]"), styles.PERCENT),
        Column("blame_key", "Sorts by", when("[shown]", "ROUND([planned_blame]*10^9,0)*100-[number]")),
        Column(
            "ranked", "Stage of this rank", when("[shown]", "MATCH(LARGE([blame_key:all],[number]),[blame_key:all],0)")
        ),
        Column("ranked_share", "Its share", when("[shown]", share), styles.PERCENT),
    ]
    workings.table("Stages by their blame", columns)
    culprit = when("has_plan", f'IF({can_be_late},INDEX([name:all],[ranked:top]),"")')
    workings.figure("culprit", "Likeliest cause of a late delivery", culprit, styles.TEXT)


def blame_chart(workings: Workings) -> Any:
    columns = [
        Column("charted_name", "Stage", when("[shown]", "INDEX([name:all],[ranked])"), styles.TEXT),
        Column("charted_share", "Share of the late deliveries", "=[ranked_share]", styles.PERCENT),
    ]
    workings.table("Blame chart", columns, _CHARTED)
    axis, colors = ("Share of the late deliveries", "0%"), {"charted_share": styles.AMBER}
    return charts.stage_bars(workings.book, "Which part will hold us up?", axis, colors, "charted_name", gap=50)
