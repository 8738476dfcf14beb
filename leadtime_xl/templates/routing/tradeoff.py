"""The Trade-off sheet: cost and total leadtime against the on-time rate."""

from leadtime_xl.templates.toolkit import charts, styles, validation
from leadtime_xl.templates.toolkit.book import Column
from leadtime_xl.templates.toolkit.page import Page
from leadtime_xl.templates.toolkit.phrases import chance, days, faulty_entries, money, when
from leadtime_xl.templates.toolkit.workings import Workings

_TARGETS = [0.7, 0.8, 0.9, 0.95, 0.98, 0.995]
_POINTS = 10
"""How many targets the curve has room for, with those in inserted rows."""
_NOTE = (
    "Each row is the cheapest plan for its target. The target takes the place of the cost of late delivery, "
    "so costs here are holding and rescheduling only. These plans are not rounded and ignore locks, floors and "
    "the limit on the total, so the recommended plan can lie off the curve. To adopt a target, enter it on "
    "Settings and clear the cost of a day late."
)
_CHART = (480, 320)
_CHART_ROW = 7 + len(_TARGETS)


def add_trade_off(workings: Workings, leadtimes: str) -> None:
    page = Page(workings.book, "Trade-off", "What being on time costs", [162] * 6, styles.NAVY)
    _solve(workings, leadtimes)
    lowest, highest = "[curve_on_time:top]", f"INDEX([curve_on_time:all],{_POINTS})"

    def rise(key: str) -> str:
        return f"INDEX([{key}:all],{_POINTS})-[{key}:top]"

    sentence = (
        f'=IF(point_count<2,"The curve needs a plan and two or more targets.",'
        f'IF({lowest}={highest},"The same plan meets every target.",'
        f'"Going from "&{chance(lowest)}&" to "&{chance(highest)}&" on time takes "&{days(rise("curve_total"))}'
        f'&" more working days and adds "&{money(rise("curve_cost"))}&" a batch in holding and rescheduling."))'
    )
    page.answer(sentence, _NOTE)

    def found(key: str) -> str:
        """Each row looks up its own target, so it matters to no other."""
        return when(
            "AND(point_count>0,ISNUMBER([target]))", f'IFERROR(INDEX([{key}:all],MATCH([target],[aim:all],0)),"")'
        )

    money_cell = styles.MONEY | styles.RULED
    columns = [
        Column("target", "On-time target", _TARGETS, styles.PERCENT | styles.INPUT, validation.CHANCE),
        Column("point_on_time", "On time, as reached", found("reached"), styles.PERCENT | styles.RULED),
        Column("point_total", "Total leadtime\n(working days)", found("reached_total"), styles.DAYS | styles.RULED),
        Column("point_holding", "Holding cost a batch", found("reached_holding"), money_cell),
        Column("point_rescheduling", "Rescheduling cost a batch", found("reached_rescheduling"), money_cell),
        Column("point_cost", "Both costs a batch", found("curve_cost"), money_cell | styles.RESULT),
    ]
    page.table(5, len(_TARGETS), columns)
    page.gap(_CHART_ROW - 1)
    page.sheet.fit_to_pages(1, 1)
    workings.book.name_columns(targets="target")
    _lay_out_curve(workings)
    _draw_curves(page)


def _draw_curves(page: Page) -> None:
    for column, key, title, axis in [
        (1, "cost", "Cost against on-time rate", "Holding and rescheduling a batch"),
        (4, "total", "Leadtime against on-time rate", "Total leadtime (working days)"),
    ]:
        chart = charts.curves(page.book, title, ("Delivered on time", "0%"), (axis, "General"), x_max=1)
        charts.add_curve(page.book, chart, "Cheapest plans", "curve_on_time", f"curve_{key}", styles.BLUE)
        for plan, color, marker in ("today", styles.AMBER, "diamond"), ("planned", styles.TEAL, "square"):
            mark = f"mark_{plan}"
            charts.add_curve(page.book, chart, f"=[{mark}:all]", f"{mark}_on_time", f"{mark}_{key}", color, marker)
        page.chart(_CHART_ROW, column, chart, _CHART, title)


def _solve(workings: Workings, leadtimes: str) -> None:
    frontier = f"LEADTIME_FRONTIER({leadtimes},[holding:all],[penalty:all],[aim:all])"
    columns = [
        Column("point", "No.", range(1, _POINTS + 1)),
        Column("aim", "Target", '=IFERROR(SMALL([target:framed],[point]),"")', styles.PERCENT),
    ]
    workings.table("Targets, in order", columns, _POINTS)
    sound = 'COUNTIFS([target:framed],">0",[target:framed],"<1")'
    bad = "Trade-off: each target must be above 0% and below 100%. Enter a figure such as 95%, or clear it."
    many = f"Trade-off: there is room for {_POINTS} targets. Clear some."
    fault = f'=IF({faulty_entries("target", sound)}>0,"{bad}",IF(COUNT([target:framed])>{_POINTS},"{many}",""))'
    workings.figure("target_fault", "Fault in the targets", fault, styles.TEXT)
    ready = 'AND(has_plan,COUNT([aim:all])>0,target_fault="")'
    columns = [
        Column("reached_for", "Target", "=[aim]", styles.PERCENT),
        Column("reached", when(ready, frontier), style=styles.PERCENT),
        Column("reached_total", "", style=styles.DAYS),
        Column("reached_holding", "", style=styles.MONEY),
        Column("reached_rescheduling", "", style=styles.MONEY),
        *(Column(f"reached_{stage}", "", style=styles.DAYS) for stage in range(workings.stages)),
    ]
    workings.table("LEADTIME_FRONTIER", columns, _POINTS)
    workings.figure("point_count", "Points on the curve", "=COUNT([reached:all])")
    failed = "Trade-off: no curve could be drawn. Try lower targets; a locked stage also needs a holding cost above 0."
    message = f'IF(AND({ready},point_count=0),"{failed}",target_fault)'
    workings.warnings.append(("Targets", message))


def _lay_out_curve(workings: Workings) -> None:
    """Excel plots text as 0, so a missing point repeats another, or lies just beyond the 100% edge."""

    def drawn(*keys: str) -> str:
        return when("point_count>0", "+".join(f"INDEX([{key}:all],MIN([point],point_count))" for key in keys))

    columns = [
        Column("curve_on_time", "On time", drawn("reached"), styles.PERCENT),
        Column("curve_total", "Total leadtime", drawn("reached_total"), styles.DAYS),
        Column("curve_cost", "Cost", drawn("reached_holding", "reached_rescheduling"), styles.MONEY),
    ]
    workings.table("Trade-off charts: the curve", columns, _POINTS)
    _mark(workings, "planned", "Recommended", "planned_on_time", "planned_total", _cost_of("planned"))
    _mark(
        workings,
        "today",
        '=IF(has_today,"Today","Today (not entered)")',
        f"IF(has_today,today_on_time,{charts.BEYOND_CERTAIN})",
        "IF(has_today,today_total,planned_total)",
        f"IF(has_today,{_cost_of('today')},{_cost_of('planned')})",
    )


def _cost_of(plan: str) -> str:
    return f"{plan}_holding+{plan}_rescheduling"


def _mark(workings: Workings, plan: str, name: str, on_time: str, total: str, cost: str) -> None:
    columns = [
        Column(f"mark_{plan}", "Plan", [name], styles.TEXT),
        Column(f"mark_{plan}_on_time", "On time", when("has_plan", on_time), styles.PERCENT),
        Column(f"mark_{plan}_total", "Total leadtime", when("has_plan", total), styles.DAYS),
        Column(f"mark_{plan}_cost", "Cost", when("has_plan", cost), styles.MONEY),
    ]
    workings.table("Trade-off charts: a plan to mark", columns, 1)
