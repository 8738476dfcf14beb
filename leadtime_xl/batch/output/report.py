"""The .xlsx report. It holds values only, so it opens anywhere."""

import io
import itertools
import math
from collections.abc import Sequence

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from leadtime_xl.batch.history.account import Account
from leadtime_xl.batch.output import charts, headlines
from leadtime_xl.batch.output.grids import Field, Kind, backtest_fields, routing_fields, stage_fields
from leadtime_xl.batch.output.page import GREY, NAVY, RED, Page
from leadtime_xl.batch.results import DOUBTS, Findings, RoutingResult
from leadtime_xl.batch.tables.dates import as_datetime
from leadtime_xl.core.history.knowledge import counted
from leadtime_xl.core.history.verdict import Backtest
from leadtime_xl.files import UnusableError

_MOST_BARS = 12
_MOST_DRAWN, _MOST_STAGES_DRAWN = 5, 12
_CHART_ROWS, _CHARTS_ACROSS = 13, 2
_ROW_PIXELS = 20
_ROWS_ON_A_SHEET = 1_000_000
_MEASURED_ENTRIES = 2000


def report_workbook(findings: Findings) -> bytes:
    file = io.BytesIO()
    try:
        with Workbook(file, {"constant_memory": True, "nan_inf_to_errors": True}) as workbook:
            workbook.set_properties({"title": "Planned leadtimes"})
            _summary(workbook, findings)
            _stages(workbook, findings)
            if findings.backtest:
                _backtest(workbook, findings)
                _over_time(workbook, findings, findings.backtest)
            if shown := [r for r in findings.ranked if r.plan and any(len(s._past) for s in r.stages)][:_MOST_DRAWN]:
                _durations(workbook, findings, shown)
            _problems(workbook, findings)
            if findings.history:
                _history(workbook, findings, findings.history)
    except (OSError, FileCreateError) as error:
        raise UnusableError(f"Cannot build the report in the temporary folder ({error}). Free some space.") from error
    return file.getvalue()


def _summary(workbook: Workbook, findings: Findings) -> None:
    fields = routing_fields(findings)
    page = Page(workbook, "Summary", fields)
    page.title("Planned leadtimes")
    page.paragraph(headlines.order_headline(findings), bold=True)
    grave = sum(problem.kind in DOUBTS for problem in findings.problems)
    if findings.failed or grave:
        listed = [counted(len(findings.failed), "failed routing")] * bool(findings.failed)
        listed += [counted(grave, "warning")] * bool(grave)
        page.paragraph(f"See the Problems sheet for {' and '.join(listed)}.", font_color=RED, bold=True)
    for line in headlines.plan_headlines(findings):
        page.paragraph(line)
    if test := findings.backtest:
        page.paragraph(f"Replayed on {counted(test.orders, 'later order')}, the verdict is: {test.verdict}.")
    for line in (*headlines.source_headlines(findings), *headlines.proof_headlines(findings)):
        page.paragraph(line, font_color=GREY)

    charted = next((field for field in fields if field.kind == Kind.COST), None)
    bars = len([*itertools.takewhile(lambda v: v is not None, charted.values[:_MOST_BARS])]) if charted else 0
    chart_row, chart_rows = page.row + 1, 6 + bars if bars else 0
    page.row += chart_rows + bool(bars)
    first = page.table(freeze=None)
    if charted and bars:
        chart = charts.ranking(workbook, fields, charted, first, bars)
        chart.set_size({"width": page.pixels - 4, "height": chart_rows * _ROW_PIXELS})
        page.sheet.insert_chart(chart_row, 0, chart, {"description": "The first routings of the table below"})


def _stages(workbook: Workbook, findings: Findings) -> None:
    routings = findings.ranked
    fields = stage_fields(findings, routings)
    page = Page(workbook, "Stages", fields)
    page.title(f"Stages, in {findings.unit}")
    explanation = "Safety is the planned leadtime less the mean duration."
    if any(field.title == "Implied" for field in fields):
        explanation += (
            " The implied penalty is the cost of a late period that would justify today's plan. A negative one "
            "means that time after the stage would be cheaper before it; a blank, that no finite one would do."
        )
    page.paragraph(explanation, font_color=GREY)
    starts = itertools.accumulate(len(routing.stages) for routing in routings)
    page.table(freeze=sum(field.title in ("Routing", "Stage") and not field.group for field in fields), starts=starts)


def _backtest(workbook: Workbook, findings: Findings) -> None:
    page = Page(workbook, "Backtest", backtest_fields(findings))
    page.title("Backtest")
    for line in headlines.backtest_headlines(findings):
        page.paragraph(line)
    page.paragraph(
        "Costs are per batch. The verdict is on cost alone, and is clear when the saving is beyond its "
        "give or take (95% confidence, allowing for orders that began together or in the same good or bad spell). "
        "Under an on-time target, a late period is charged at least the penalty that makes that target the cheapest.",
        font_color=GREY,
    )
    page.table()


def _over_time(workbook: Workbook, findings: Findings, test: Backtest) -> None:
    periods = test.periods
    labels = [
        f"{as_datetime(period.replanned):%Y-%m-%d}" if findings.backtest_from else f"{period.replanned:.0%} of the file"
        for period in periods
    ]
    fields = [
        Field("", "Replanned on", Kind.TEXT, labels),
        Field("", "Orders", Kind.COUNT, [period.orders for period in periods]),
        Field("On time", "Forecast", Kind.SHARE, [period.forecast for period in periods]),
        Field("On time", "Realised", Kind.SHARE, [period.on_time for period in periods]),
    ]
    page = Page(workbook, "Over time", fields)
    page.title("Forecast against realised")
    page.paragraph(
        "On each date the plan was made again from what was known then, and tried on the orders that began before the "
        "next. With few orders, chance alone moves the realised rate by several points.",
        font_color=GREY,
    )
    chart_row, chart_rows = page.row + 1, _CHART_ROWS + 4
    page.row += chart_rows + 1
    chart = charts.over_time(workbook, page.sheet.name, fields, page.table(freeze=None))
    chart.set_size({"width": page.pixels - 4, "height": chart_rows * _ROW_PIXELS})
    page.sheet.insert_chart(chart_row, 0, chart, {"description": "The on-time rates of the table below"})


def _durations(workbook: Workbook, findings: Findings, routings: Sequence[RoutingResult]) -> None:
    page = Page(workbook, "Durations", [Field("", " " * 60, Kind.TEXT, [])] * _CHARTS_ACROSS)
    page.title("Past durations, with today's and the recommended leadtime")
    page.paragraph("For the first routings of the Summary. Orders that are still open are not drawn.", font_color=GREY)
    histograms, breaks = charts.Histograms(workbook, findings.unit), []
    for routing in routings:
        stages = [stage for stage in routing.stages if len(stage._past)][:_MOST_STAGES_DRAWN]
        breaks.append(page.row)
        page.paragraph(routing.name or "(all rows)", bold=True, font_color=NAVY)
        for place, stage in enumerate(stages):
            chart = histograms.add(stage)
            chart.set_size({"width": page.pixels // _CHARTS_ACROSS - 6, "height": _CHART_ROWS * _ROW_PIXELS - 6})
            down, across = divmod(place, _CHARTS_ACROSS)
            description = {"description": f"Past durations of {stage.name}"}
            page.sheet.insert_chart(page.row + down * _CHART_ROWS, across, chart, description)
        page.row += math.ceil(len(stages) / _CHARTS_ACROSS) * _CHART_ROWS + 1
    page.sheet.set_h_pagebreaks(breaks[1:])


def _problems(workbook: Workbook, findings: Findings) -> None:
    problems = findings.problems
    titles = ("Kind", "Routing", "Problem")
    page = Page(
        workbook, "Problems", [Field("", title, Kind.TEXT, [p[i] for p in problems]) for i, title in enumerate(titles)]
    )
    page.title("Problems")
    page.paragraph("Rows are those of the routing table." if problems else "None found.", font_color=GREY)
    if problems:
        page.table()


def _history(workbook: Workbook, findings: Findings, account: Account) -> None:
    entries = account.entries()
    measured = list(itertools.islice(account.entries(), _MEASURED_ENTRIES))
    fields = [Field("", "Row", Kind.AS_GIVEN, [account.rows])] + [
        Field("", title, Kind.TEXT, [entry[index] for entry in measured])
        for index, title in enumerate(("Order", "Group", "Stage", "Reason", "As recorded"), 1)
    ]
    count = account.durations - account.usable + account.outliers_kept
    for number in range(1, max(math.ceil(count / _ROWS_ON_A_SHEET), 1) + 1):
        page = Page(workbook, "History" if number == 1 else f"History {number}", fields)
        page.title("History: rows left out, and outliers")
        for line in headlines.history_headlines(findings):
            page.paragraph(line)
        if count:
            page.table(itertools.islice(entries, _ROWS_ON_A_SHEET))
