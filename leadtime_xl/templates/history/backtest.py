"""The Backtest sheet: how sure the forecast is, and how earlier plans would have done on the orders that followed."""

from leadtime_xl.templates.history.estimates import READING
from leadtime_xl.templates.shared_sheets.figures import LIMITS, in_the_templates_words
from leadtime_xl.templates.toolkit import charts, styles
from leadtime_xl.templates.toolkit.book import Column
from leadtime_xl.templates.toolkit.page import Page
from leadtime_xl.templates.toolkit.phrases import chance, has_failed, when
from leadtime_xl.templates.toolkit.workings import Workings

ASSURANCE = "assurance"
_WIDTHS = [190, 80, 100, 100, 110, 110, 14, 560]
# The rows of LEADTIME_BACKTEST's table, counted from 1, and its columns.
_FIRST_RULE, _FORECAST, _FIRST_PERIOD, _HEIGHT = 3, 7, 9, 20
_PERIODS = _HEIGHT - _FIRST_PERIOD + 1
_LETTERS = "abcdef"
_RULES = ("Recommended", "Today's plan", "Mean", "Mean plus one sd")
_NOTE = (
    "At each date below, the plan was made again from only what was known then, and tried on the orders that began "
    "next. An open order counts as late once it is past its due date. Mean, and mean plus one standard deviation, are "
    "the usual rules in an ERP. The total leadtime is that of each plan as it would be made now."
)


def _cell(letter: str, row: object) -> str:
    return f"INDEX([tested_{letter}:all],{row})"


def _number(letter: str, row: object, condition: str = "has_forecast") -> str:
    return when(f"AND({condition},ISNUMBER({_cell(letter, row)}))", _cell(letter, row))


def add_backtest(workings: Workings, history: str) -> None:
    page = Page(workings.book, "Backtest", "How it would have done on the later orders", _WIDTHS, styles.NAVY)
    _run(workings, history)
    page.answer("=backtest_verdict", _NOTE, lines=3)

    # By way of the workings, so that a viewer with no add-in still shows the stored results.
    row = f"[rule_row]+{_FIRST_RULE - 1}"
    figures = [Column(f"rules_{letter}", "", _number(letter, row), styles.NUMBER) for letter in _LETTERS[1:]]
    workings.table(
        "The backtest, plan by plan", [Column("rule_row", "No.", range(1, len(_RULES) + 1)), *figures], len(_RULES)
    )
    ruled = styles.RULED
    columns = [
        Column("rule", "Plan", _RULES, styles.TEXT | ruled),
        Column("rule_orders", "Orders", "=[rules_b]", styles.COUNT | ruled),
        Column("rule_forecast", "Forecast\non time", "=[rules_c]", styles.PERCENT | ruled),
        Column("rule_on_time", "Really\non time", "=[rules_d]", styles.PERCENT | ruled | styles.RESULT),
        Column("rule_cost", "Real cost\na batch", "=[rules_e]", styles.MONEY | ruled | styles.RESULT),
        Column("rule_total", "Total leadtime (days)", "=[rules_f]", styles.DAYS | ruled),
    ]
    page.table(5, len(_RULES), columns)
    workings.book.name_columns(backtest_on_time="rules_d", backtest_cost="rules_e")
    page.gap(6 + len(_RULES))
    columns = [
        Column("shown_date", "Planned on", "=[period_date]", styles.DATE | styles.TEXT),
        Column("shown_orders", "Orders", "=[period_orders]", styles.COUNT),
        Column("shown_forecast", "Forecast\non time", "=[period_forecast]", styles.PERCENT),
        Column("shown_on_time", "Really\non time", "=[period_on_time]", styles.PERCENT | styles.RESULT),
        Column("shown_today", "With today's\nplan", "=[period_today]", styles.PERCENT),
    ]
    page.listing(7 + len(_RULES), _PERIODS, columns, needed="period_count")
    page.sheet.fit_to_pages(1, 1)
    _draw(workings, page)


def _run(workings: Workings, history: str) -> None:
    is_off = 'IFERROR(TRIM(given_backtest)="off",FALSE)'
    today = 'IF(has_today,[today:all],"")'
    arguments = f"[name:all],{history},[holding:all],[penalty:all],{LIMITS},[at_least:all],{today},{READING}"
    test = when("has_plan", f'LEADTIME_BACKTEST({arguments},IF({is_off},"forecast",""))')
    columns = [Column(f"tested_{letter}", "", [test] * (letter == "a"), styles.NUMBER) for letter in _LETTERS]
    workings.table("LEADTIME_BACKTEST", columns, _HEIGHT)
    workings.figure("has_forecast", "The forecast has a range", f"=AND(has_plan,ISNUMBER({_cell('d', _FORECAST)}))")
    workings.figure("forecast_low", "On time: low end", _number("d", _FORECAST), styles.PERCENT)
    workings.figure("forecast_high", "On time: high end", _number("e", _FORECAST), styles.PERCENT)

    def sentence(letter: str) -> str:
        return f'IF({_cell(letter, 1)}="",""," "&{_cell(letter, 1)})'

    told = _cell("a", 1)
    fault = f'IF({has_failed(told)},not_loaded,"Backtest: "&{in_the_templates_words(told)})'
    workings.warnings.append(("Backtest", f'IF(OR(has_forecast,NOT(has_plan)),"",{fault})'))
    workings.notes.append(f'IF(has_forecast,{sentence("c")},"")')
    verdict = f'IF(LEFT({told},8)="Verdict:"," Backtest:"&MID({told},9,FIND(".",{told})-8),"")'
    sure = (
        f'" On this much history the true rate may be from "&{chance("forecast_low")}&" to "'
        f'&{chance("forecast_high")}&"."&{verdict}&{sentence("b")}'
    )
    workings.figure(ASSURANCE, "How sure the forecast is", when("has_forecast", sure), styles.TEXT)
    verdict = f'IF({is_off},"The backtest is switched off on Orders setup.",{told})&{sentence("b")}'
    verdict = f'=IF(has_forecast,{verdict},"Nothing to show: see the message above.")'
    workings.figure("backtest_verdict", "The backtest in a sentence", verdict, styles.TEXT)

    row = f"[period]+{_FIRST_PERIOD - 1}"
    columns = [
        Column("period", "No.", range(1, _PERIODS + 1)),
        Column("period_date", "Planned on", _number("a", row), styles.DATE),
        Column("period_orders", "Orders", _number("b", row), styles.COUNT),
        Column("period_forecast", "Forecast", _number("c", row), styles.PERCENT),
        Column("period_on_time", "On time", _number("d", row), styles.PERCENT),
        Column("period_today", "Today's plan", _number("e", row), styles.PERCENT),
    ]
    workings.table("The backtest, date by date", columns, _PERIODS)
    workings.figure("period_count", "Dates of the backtest", "=COUNT([period_date:all])")


def _draw(workings: Workings, page: Page) -> None:
    """The spare points repeat the last. With no backtest all lie off the chart, and its dates do not show."""

    def drawn(key: str, otherwise: float = charts.BEYOND_CERTAIN) -> str:
        return f"=IF(period_count>0,INDEX([period_{key}:all],MIN([period],period_count)),{otherwise})"

    columns = [
        Column("trace_date", "Planned on", drawn("date", 0), styles.DATE),
        Column("trace_forecast", "Forecast", drawn("forecast"), styles.PERCENT),
        Column("trace_on_time", "On time", drawn("on_time"), styles.PERCENT),
    ]
    workings.table("Backtest chart", columns, _PERIODS)
    title = "On time: forecast and real"
    chart = charts.curves(page.book, title, ("Planned on", "[>100]d mmm yy;;"), ("Delivered on time", "0%"), y_max=1)
    charts.add_curve(page.book, chart, "Forecast", "trace_date", "trace_forecast", styles.TEAL)
    charts.add_curve(page.book, chart, "Real", "trace_date", "trace_on_time", styles.NAVY)
    page.chart(5, len(_WIDTHS), chart, (_WIDTHS[-1] - 2, 380), title)
