"""The Variability sheet: at which stage steadier times would save most."""

from leadtime_xl.templates.toolkit import charts, styles
from leadtime_xl.templates.toolkit.book import Column
from leadtime_xl.templates.toolkit.page import Page
from leadtime_xl.templates.toolkit.phrases import money, when
from leadtime_xl.templates.toolkit.workings import Workings

_WIDTHS = [180, 120, 130, 14, 600]
_NOTE = (
    '="Each row cuts the spread of one stage by 10%, keeps its mean and plans again, '
    'without rounding, locks, floors or a limit on the total."'
    '&IF(N(priced_penalty)>N(given_customer_penalty)," The savings include late delivery at "&'
    + money("priced_penalty")
    + '&" a day, a price high enough to reach the on-time target. The Plan sheet does not charge that price, '
    'so its cost would fall by less.","")'
)


def add_variability(workings: Workings, leadtimes: str) -> None:
    page = Page(workings.book, "Variability", "Whose variability costs most", _WIDTHS, styles.NAVY)
    _solve(workings, leadtimes)
    best = "MAX([cost_saved:all])"
    sentence = (
        '=IF(NOT(has_savings),"Nothing to show: see the message above.",'
        f'IF({best}<=0,"No stage has any variability that costs money.",'
        f'INDEX([name:all],MATCH({best},[cost_saved:all],0))&" is the stage to steady first. '
        f'Cutting its spread by 10% saves "&{money(best)}&" a batch."))'
    )
    page.answer(sentence, _NOTE)
    listed = "AND([shown],has_savings)"
    columns = [
        Column("steadied", "Stage", when(listed, "[name]"), styles.NAME),
        Column("steadied_cost", "Cost saved a batch", when(listed, "[cost_saved]"), styles.MONEY | styles.RESULT),
        Column("steadied_total", "Leadtime saved (working days)", when(listed, "[total_saved]"), styles.MONEY),
    ]
    page.listing(5, workings.stages, columns)
    page.fit_to_one_page(workings.stages)
    workings.book.name_columns(cost_saved="steadied_cost", leadtime_saved="steadied_total")
    title = "Saving from 10% less spread"
    chart = charts.stage_bars(page.book, title, ("Cost saved a batch", "General"), {"bar_saving": styles.BLUE})
    page.chart(5, len(_WIDTHS), chart, (_WIDTHS[-1] - 2, 440), title)


def _solve(workings: Workings, leadtimes: str) -> None:
    # An unrounded optimum is on time with chance p / (h + p), or more if the last stage is fixed or Poisson.
    for_target = "INDEX([holding:all],final_stage)*N(given_on_time_target)/(1-N(given_on_time_target))"
    penalty = when("has_plan", f"MAX(N(given_customer_penalty),{for_target})")
    workings.figure("priced_penalty", "Cost of a day late, target included", penalty, styles.MONEY)
    savings = when("has_plan", f"LEADTIME_SENSITIVITY({leadtimes},[holding:all],[priced:all])")
    columns = [
        Column("saving_name", "Stage", "=[shown_name]", styles.TEXT),
        Column("priced", "Penalty", "=IF([number]=final_stage,priced_penalty,[penalty])", styles.MONEY),
        Column("cost_saved", savings, style=styles.MONEY),
        Column("total_saved", "", style=styles.MONEY),
        Column(
            "bar_saving",
            "Cost saved, by chart slot",
            when("AND(ISNUMBER([slot]),has_savings)", charts.in_slot("cost_saved")),
            styles.MONEY,
        ),
    ]
    workings.table("LEADTIME_SENSITIVITY", columns)
    workings.figure("has_savings", "There are savings", "=AND(has_plan,COUNT([cost_saved:all])=stage_count)")
    failed = "Variability: no savings could be worked out. Give every stage a holding cost above 0, locked or not."
    workings.warnings.append(("Savings", f'IF(AND(has_plan,NOT(has_savings)),"{failed}","")'))
