"""The workings behind every other sheet: the recommended plan, today's plan, and what each of them costs."""

from leadtime_xl.templates.toolkit import styles
from leadtime_xl.templates.toolkit.book import Column
from leadtime_xl.templates.toolkit.phrases import call, has_failed, is_amount, is_blank, quoted, when
from leadtime_xl.templates.toolkit.workings import Workings

LIMITS = "given_increment,given_on_time_target,given_max_total,[locked:all]"
"""The arguments from `increment` to `locked`."""
_REPORT = {
    "safety": styles.DAYS,
    "offset": styles.DAYS,
    "on_time": styles.PERCENT,
    "wait": styles.DAYS,
    "lateness": styles.DAYS,
    "holding_cost": styles.MONEY,
    "penalty_cost": styles.MONEY,
}
_BLAME = {"last_to_arrive": styles.PERCENT, "blame": styles.PERCENT}
# LEADTIME_CHECK speaks of its own rows and arguments, which a reader of the template never sees.
_IN_THE_TEMPLATES_WORDS = {
    "Row ": "Stage ",
    " row ": " stage ",
    "Correct feeds": "Correct Feeds",
    "a max_total": "a limit",
    "max_total": "the limit on the total",
    'at_least to "mean"': "At least to mean on the Stages sheet",
    "at_least": "At least",
    ', or have its formula give ""': "",
    "an on_time target": "an on-time target",
    "On_time": "The on-time target",
    "on_time": "the on-time target",
}


def add_figures(workings: Workings, leadtimes: str, feeds: str = "") -> None:
    """`leadtimes` is the range that describes the durations, and `feeds` that of an assembly's structure."""
    routing = f"{leadtimes},[holding:all],[penalty:all]"
    _recommend(workings, routing, feeds)
    _check_today(workings)
    _cost(workings, "planned", "The recommended plan", routing, feeds)
    _cost(workings, "today", "Today's plan", routing, feeds)


def _is_complete(key: str) -> str:
    """Counting tells a result from an error in any form. SUM would take the text of an error for 0."""
    return f"AND(stage_count>0,COUNT([{key}:all])=stage_count)"


def _recommend(workings: Workings, routing: str, feeds: str) -> None:
    check = call("LEADTIME_CHECK", routing, LIMITS, '""', "[name:all]", "[at_least:all]", feeds)
    workings.figure("checked", "LEADTIME_CHECK", when('input_fault=""', check), styles.TEXT)
    verdict = f"=IF({has_failed('checked')},not_loaded,{in_the_templates_words('checked')})"
    workings.figure("verdict", "The same, in this workbook's words", verdict, styles.TEXT)
    workings.figure("has_plan", "There is a plan, and it is costed", f"={_is_complete('planned_offset')}")
    plan = when('LEFT(verdict,2)="OK"', call("PLANNED_LEADTIMES", routing, LIMITS, "[at_least:all]", feeds))
    columns = [
        Column("shown_name", "Stage", when("[shown]", "[name]"), styles.TEXT),
        Column("solved", "As returned", [plan], styles.DAYS),
        Column("shown", "Has a plan", "=AND([used],has_plan)"),
        Column("planned", "Planned leadtime", when("[shown]", "[solved]"), styles.DAYS),
        Column("mean", "Mean time", when("[shown]", "[planned]-[planned_safety]"), styles.DAYS),
    ]
    workings.table("PLANNED_LEADTIMES", columns)


def in_the_templates_words(message: str) -> str:
    for said, meant in _IN_THE_TEMPLATES_WORDS.items():
        message = f"SUBSTITUTE({message},{quoted(said)},{quoted(meant)})"
    return message


def _check_today(workings: Workings) -> None:
    fault = f'IF(OR({is_amount("[today]")},{is_blank("[today]")}),"","today\'s plan must be a number, 0 or more.")'
    first_fault = workings.stage_fault("today_fault", "Today's plan", fault)
    workings.warnings.append(("Today's plan", first_fault))
    workings.figure("today_count", "Stages in today's plan", "=COUNT([today:all])")
    complete = f'AND(has_plan,today_count=stage_count,{first_fault}="")'
    workings.figure("can_compare", "Today's plan is complete", f"={complete}")
    workings.figure("has_today", "Today's plan is costed", f"={_is_complete('today_offset')}")
    uncosted = "Today's plan cannot be costed. Look for a figure far out of scale on the Stages sheet."
    workings.warnings.append(("Today's cost", f'IF(AND(can_compare,NOT(has_today)),"{uncosted}","")'))
    partly = '" Today\'s plan covers "&today_count&" of "&stage_count&" stages: fill in the rest to compare."'
    workings.notes.append(f'IF(AND(today_count>0,today_count<stage_count),{partly},"")')


def _cost(workings: Workings, plan: str, title: str, routing: str, feeds: str) -> None:
    if plan == "today":
        key, ready, costed = "today", "can_compare", "has_today"
    else:
        key, ready, costed = "solved", _is_complete("solved"), "has_plan"
    report = when(ready, call("LEADTIME_REPORT", routing, f"[{key}:all]", feeds))
    columns = [Column(f"{plan}_name", "Stage", "=[shown_name]", styles.TEXT)]
    for part, style in (_REPORT | _BLAME if feeds else _REPORT).items():
        columns.append(Column(f"{plan}_{part}", report if part == "safety" else "", style=style))
    workings.table(f"{title}: LEADTIME_REPORT", columns)

    def figure(name: str, label: str, formula: str, style: styles.Style) -> None:
        workings.figure(f"{plan}_{name}", f"{title}: {label}", when(costed, formula), style)

    penalties = f"[{plan}_penalty_cost:all]"
    figure("total", "total leadtime", f"MAX([{plan}_offset:all])", styles.DAYS)
    figure("on_time", "on time", f"INDEX([{plan}_on_time:all],final_stage)", styles.PERCENT)
    figure("holding", "holding", f"SUM([{plan}_holding_cost:all])", styles.MONEY)
    figure("rescheduling", "rescheduling", f"SUM({penalties})-{plan}_late_delivery", styles.MONEY)
    figure("late_delivery", "late delivery", f"INDEX({penalties},final_stage)", styles.MONEY)
    figure("cost", "cost", f"{plan}_holding+SUM({penalties})", styles.MONEY)
