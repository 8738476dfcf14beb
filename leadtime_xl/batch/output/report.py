"""The .xlsx report. It holds values only, so it opens anywhere."""

import io
import itertools
import math
from collections.abc import Sequence
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from leadtime_xl.batch.history.account import Account
from leadtime_xl.batch.output.grids import Field, Kind, backtest_fields, routing_fields, stage_fields
from leadtime_xl.batch.output.headlines import backtest_headlines, history_headlines, plan_headlines
from leadtime_xl.batch.output.page import BLUE, GREY, RED, RULE, Page, figures_format
from leadtime_xl.batch.results import Findings, counted
from leadtime_xl.files import UnusableError

_MOST_BARS = 12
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
    for line in plan_headlines(findings):
        page.paragraph(line)
    if (test := findings.backtest) and test.current:
        page.paragraph(f"Replayed on {counted(test.orders, 'later order')}, the verdict is: {test.verdict}.")
    grave = sum(problem.kind in ("correlation", "warning") for problem in findings.problems)
    if findings.failed or grave:
        listed = [counted(len(findings.failed), "failed routing")] * bool(findings.failed)
        listed += [counted(grave, "warning")] * bool(grave)
        page.paragraph(f"See the Problems sheet for {' and '.join(listed)}.", font_color=RED, bold=True)

    charted = next((field for field in fields if field.kind == Kind.COST), None)
    bars = len([*itertools.takewhile(lambda v: v is not None, charted.values[:_MOST_BARS])]) if charted else 0
    chart_row, chart_rows = page.row + 1, 6 + bars if bars else 0
    page.row += chart_rows + bool(bars)
    first = page.table(freeze=None)
    if charted and bars:
        chart = _chart(workbook, fields, charted, first, bars)
        chart.set_size({"width": page.pixels - 4, "height": chart_rows * _ROW_PIXELS})
        page.sheet.insert_chart(chart_row, 0, chart, {"description": "The first routings of the table below"})


def _chart(workbook: Workbook, fields: Sequence[Field], charted: Field, first: int, bars: int) -> Any:
    column, last = [field is charted for field in fields].index(True), first + bars - 1
    what = "Expected saving per batch" if charted.title == "Saving" else "Expected cost per batch"
    number = figures_format(charted.kind, charted.values[:bars])
    label = {"size": 9, "color": GREY, "bold": False}
    chart = workbook.add_chart({"type": "bar"})
    chart.add_series(
        {
            "name": what,
            "categories": ["Summary", first, 0, last, 0],
            "categories_data": list(fields[0].values[:bars]),
            "values": ["Summary", first, column, last, column],
            "values_data": list(charted.values[:bars]),
            "fill": {"color": BLUE},
            "gap": 45,
            "data_labels": {"value": True, "num_format": number, "font": label},
        }
    )
    title = "Where the recommended plan saves most" if charted.title == "Saving" else "The dearest routings"
    chart.set_title({"name": title, "name_font": {"size": 12}})
    # For a bar chart, XlsxWriter's y axis holds the categories.
    chart.set_y_axis(
        {"name": "Routing", "name_font": label, "reverse": True, "label_position": "low", "text_axis": True,
         "interval_unit": 1, "crossing": "max", "line": {"color": RULE}}
    )  # fmt: skip
    chart.set_x_axis(
        {"name": what, "name_font": label, "num_font": label, "num_format": number, "line": {"none": True},
         "min": 0 if min(charted.values[:bars]) >= 0 else None,
         "major_gridlines": {"visible": True, "line": {"color": RULE}}}
    )  # fmt: skip
    chart.set_legend({"none": True})
    chart.set_chartarea({"border": {"color": RULE}})
    return chart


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
    page.table(freeze=sum(not field.group for field in fields), starts=starts)


def _backtest(workbook: Workbook, findings: Findings) -> None:
    page = Page(workbook, "Backtest", backtest_fields(findings))
    page.title("Backtest")
    for line in backtest_headlines(findings):
        page.paragraph(line)
    page.paragraph(
        "Costs are per batch. The verdict is on cost alone, and is clear when the saving is beyond its "
        "give or take (95% confidence, allowing for orders that began together or in the same good or bad spell).",
        font_color=GREY,
    )
    page.table()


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
        for line in history_headlines(findings):
            page.paragraph(line)
        if count:
            page.table(itertools.islice(entries, _ROWS_ON_A_SHEET))
