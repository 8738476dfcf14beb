"""The workings behind every other sheet: the recommended plan, today's plan, and what each of them costs."""

from leadtime_xl.templates.toolkit import styles
from leadtime_xl.templates.toolkit.book import Column
from leadtime_xl.templates.toolkit.phrases import is_amount, is_blank, when
from leadtime_xl.templates.toolkit.workings import Workings

_REPORT = {
    "safety": styles.DAYS,
    "offset": styles.DAYS,
    "on_time": styles.PERCENT,
    "wait": styles.DAYS,
    "lateness": styles.DAYS,
    "holding_cost": styles.MONEY,
    "penalty_cost": styles.MONEY,
}
# LEADTIME_CHECK speaks of its own rows and arguments, which a reader of the template never sees.
_IN_THE_TEMPLATES_WORDS = {
    "Row ": "Stage ",
    "a max_total": "a limit",
    "max_total": "the limit on the total",
    "On_time": "The on-time target",
    "on_time": "the on-time target",
}


def add_figures(workings: Workings, leadtimes: str) -> None:
    """`leadtimes` is the range that describes the durations."""
    routing = f"{leadtimes},[holding:all],[penalty:all]"
    _recommend(workings, routing)
    _check_today(workings)
    _cost(workings, "planned", "The recommended plan", routing, "has_plan")
    _cost(workings, "today", "Today's plan", routing, "has_today")


def _recommend(workings: Workings, routing: str) -> None:
    arguments = f"{routing},increment,on_time_target,max_total,[locked:all]"
    check = f"LEADTIME_CHECK({arguments},,[name:all])"
    for said, meant in _IN_THE_TEMPLATES_WORDS.items():
        check = f'SUBSTITUTE({check},"{said}","{meant}")'
    workings.figure("verdict", "LEADTIME_CHECK", when('input_fault=""', check), styles.TEXT)
    workings.figure("has_plan", "There is a plan", "=COUNT([planned:all])>0")
    plan = when('LEFT(verdict,2)="OK"', f"PLANNED_LEADTIMES({arguments})")
    columns = [
        Column("shown_name", "Stage", when("[shown]", "[name]"), styles.TEXT),
        Column("planned", "Planned leadtime", [plan], styles.DAYS),
        Column("shown", "Has a plan", "=AND([used],has_plan)"),
        Column("mean", "Mean time", when("[shown]", "[planned]-[planned_safety]"), styles.DAYS),
    ]
    workings.table("PLANNED_LEADTIMES", columns)


def _check_today(workings: Workings) -> None:
    fault = f'IF(OR({is_amount("[today]")},{is_blank("[today]")}),"","today\'s plan must be a number, 0 or more.")'
    first_fault = workings.stage_fault("today_fault", "Today's plan", fault)
    workings.warnings.append(("Today's plan", first_fault))
    workings.figure("today_count", "Stages in today's plan", "=COUNT([today:all])")
    complete = f'AND(has_plan,today_count=stage_count,{first_fault}="")'
    workings.figure("can_compare", "Today's plan is complete", f"={complete}")
    workings.figure("has_today", "Today's plan is costed", "=COUNT([today_offset:all])>0")
    uncosted = "Today's plan cannot be costed. Look for a figure far out of scale on the Stages sheet."
    workings.warnings.append(("Today's cost", f'IF(AND(can_compare,NOT(has_today)),"{uncosted}","")'))
    partly = '" Today\'s plan covers "&today_count&" of "&stage_count&" stages: fill in the rest to compare."'
    workings.notes.append(f'IF(AND(today_count>0,today_count<stage_count),{partly},"")')


def _cost(workings: Workings, plan: str, title: str, routing: str, costed: str) -> None:
    ready = "can_compare" if plan == "today" else costed
    report = when(ready, f"LEADTIME_REPORT({routing},[{plan}:all])")
    columns = [Column(f"{plan}_name", "Stage", "=[shown_name]", styles.TEXT)]
    for key, style in _REPORT.items():
        columns.append(Column(f"{plan}_{key}", report if key == "safety" else "", style=style))
    workings.table(f"{title}: LEADTIME_REPORT", columns)

    def figure(name: str, label: str, formula: str, style: styles.Style) -> None:
        workings.figure(f"{plan}_{name}", f"{title}: {label}", when(costed, formula), style)

    penalties = f"[{plan}_penalty_cost:all]"
    figure("total", "total leadtime", f"SUM([{plan}:all])", styles.DAYS)
    figure("on_time", "on time", f"INDEX([{plan}_on_time:all],stage_count)", styles.PERCENT)
    figure("holding", "holding", f"SUM([{plan}_holding_cost:all])", styles.MONEY)
    figure("rescheduling", "rescheduling", f"SUM({penalties})-{plan}_late_delivery", styles.MONEY)
    figure("late_delivery", "late delivery", f"INDEX({penalties},stage_count)", styles.MONEY)
    figure("cost", "cost", f"{plan}_holding+SUM({penalties})", styles.MONEY)
