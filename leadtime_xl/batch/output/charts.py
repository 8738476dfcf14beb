"""The report's charts. Each stores its values, so that a preview can draw it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from xlsxwriter import Workbook

from leadtime_xl.batch.output.grids import Field
from leadtime_xl.batch.output.page import BLUE, GREY, RED, RULE, figures_format
from leadtime_xl.batch.results import StageResult

_LABEL = {"size": 9, "color": GREY, "bold": False}
_AXIS = {"name_font": _LABEL, "num_font": _LABEL}
_GRID = {"line": {"none": True}, "major_gridlines": {"visible": True, "line": {"color": RULE}}}
_PALE = "#9DB2CE"
_MOST_BINS = 30
_DRAWN_SHARE = 0.99  # The longer durations share the last bar, or one of them would squeeze all the rest.
_RANKINGS = {
    "Saving a year": ("Expected saving a year", "Where the recommended plan saves most"),
    "Saving": ("Expected saving per batch", "Where the recommended plan saves most"),
}


def _finished(chart: Any, title: str, legend: bool) -> Any:
    # A name that looks like a reference would be taken for one.
    chart.set_title({"name": f"{title} " if "!" in title else title, "name_font": {"size": 12}})
    chart.set_legend({"position": "bottom", "font": _LABEL} if legend else {"none": True})
    chart.set_chartarea({"border": {"color": RULE}})
    return chart


def _column_series(sheet: str, fields: Sequence[Field], charted: Field, first: int, count: int) -> dict[str, Any]:
    column, last = [field is charted for field in fields].index(True), first + count - 1
    return {
        "categories": [sheet, first, 0, last, 0],
        "categories_data": list(fields[0].values[:count]),
        "values": [sheet, first, column, last, column],
        "values_data": list(charted.values[:count]),
    }


def ranking(workbook: Workbook, fields: Sequence[Field], charted: Field, first: int, bars: int) -> Any:
    what, title = _RANKINGS.get(charted.title, ("Expected cost per batch", "The dearest routings"))
    number = figures_format(charted.kind, charted.values[:bars])
    chart = workbook.add_chart({"type": "bar"})
    labels = {"value": True, "num_format": number, "font": _LABEL}
    series = _column_series("Summary", fields, charted, first, bars)
    chart.add_series(series | {"name": what, "fill": {"color": BLUE}, "gap": 45, "data_labels": labels})
    # For a bar chart, XlsxWriter's y axis holds the categories.
    chart.set_y_axis(
        {"name": "Routing", "name_font": _LABEL, "reverse": True, "label_position": "low", "text_axis": True,
         "interval_unit": 1, "crossing": "max", "line": {"color": RULE}}
    )  # fmt: skip
    least = 0 if min(charted.values[:bars]) >= 0 else None
    chart.set_x_axis(_AXIS | _GRID | {"name": what, "num_format": number, "min": least})
    return _finished(chart, title, legend=False)


def over_time(workbook: Workbook, sheet: str, fields: Sequence[Field], first: int) -> Any:
    """The last two fields are the forecast and the realised rate."""
    chart = workbook.add_chart({"type": "line"})
    for field, colour, dashes in zip(fields[-2:], (GREY, BLUE), ("dash", "solid"), strict=True):
        marker = {"type": "circle", "size": 6, "fill": {"color": colour}, "border": {"color": colour}}
        look = {"name": field.title, "line": {"color": colour, "width": 2, "dash_type": dashes}, "marker": marker}
        chart.add_series(_column_series(sheet, fields, field, first, len(field.values)) | look)
    least = max(math.floor(10 * min(*fields[-2].values, *fields[-1].values) - 0.5) / 10, 0)
    chart.set_x_axis(_AXIS | {"name": fields[0].title, "text_axis": True, "line": {"color": RULE}})
    chart.set_y_axis(_AXIS | _GRID | {"name": "Orders on time", "num_format": "0%", "min": least, "max": 1})
    return _finished(chart, "On-time rate of the recommended plan", legend=True)


class Histograms:
    """Outlines on a scatter chart, so that a leadtime can be marked where it falls. A hidden sheet has the points."""

    def __init__(self, workbook: Workbook, unit: str) -> None:
        self._workbook, self._unit = workbook, unit
        self._sheet = workbook.add_worksheet("Chart points")
        self._sheet.hide()
        self._row = 0

    def add(self, stage: StageResult) -> Any:
        marks = {"Today": (stage.current, RED, "dash"), "Recommended": (stage.planned, BLUE, "solid")}
        edges, counts = _bars(stage._past)
        chart = self._workbook.add_chart({"type": "scatter", "subtype": "straight"})
        heights = np.column_stack([np.zeros(len(counts)), counts, counts, np.zeros(len(counts))]).ravel()
        places = np.column_stack([edges[:-1], edges[:-1], edges[1:], edges[1:]]).ravel()
        self._draw(chart, "Past orders", places.tolist(), heights.tolist(), {"color": _PALE, "width": 1.5})
        for name, (leadtime, colour, dashes) in marks.items():
            if leadtime is not None:
                line = {"color": colour, "width": 2.25, "dash_type": dashes}
                self._draw(chart, f"{name} {leadtime:,.4g}", [leadtime] * 2, [0, 1.1 * counts.max()], line)
        chart.set_x_axis(_AXIS | {"name": self._unit.capitalize(), "min": 0, "line": {"color": RULE}})
        chart.set_y_axis(_AXIS | _GRID | {"name": "Orders", "min": 0, "major_unit": 1 if counts.max() < 6 else None})
        _finished(chart, stage.name.lstrip("="), legend=True)
        chart.set_legend({"position": "bottom", "font": _LABEL, "delete_series": [0]})
        return chart

    def _draw(self, chart: Any, name: str, places: list[float], heights: list[float], line: dict[str, Any]) -> None:
        series: dict[str, Any] = {"name": name, "line": line}
        for key, values in (("categories", places), ("values", heights)):
            self._sheet.write_row(self._row, 0, values)
            series |= {key: [self._sheet.name, self._row, 0, self._row, len(values) - 1], f"{key}_data": values}
            self._row += 1
        chart.add_series(series)


def _bars(durations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Edges and counts. Whole periods stand in the middle of their bars."""
    least, most = durations.min(), np.quantile(durations, _DRAWN_SHARE, method="higher")
    bins = min(_MOST_BINS, max(round(2 * math.sqrt(len(durations))), 4))
    width = (most - least) / bins or max(most / bins, 1e-3)
    if (durations % 1 == 0).all():
        least, width = least - 0.5, math.ceil(width)
    edges = least + width * np.arange(math.floor((most - least) / width) + 2)
    return edges.clip(0), np.histogram(durations.clip(max=most), edges)[0]
