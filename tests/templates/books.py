"""Reading a calculated template, and what the Python API says that it should hold."""

import functools
import io
import math
import re
import zipfile
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
import pytest

import leadtime_xl as lt
from leadtime_xl.headless import calculate
from leadtime_xl.templates import BUILDERS

WEEKMASKS = {
    "Sat and Sun": "Mon Tue Wed Thu Fri",
    "Fri and Sat": "Sun Mon Tue Wed Thu",
    "Sun": "Mon Tue Wed Thu Fri Sat",
    "Fri": "Sat Sun Mon Tue Wed Thu",
    "None": "1111111",
}
_ERROR_CELL = re.compile(r'<c (?=[^>]*\bt="e")[^>]*?\br="(\w+)"')
_CHART = "{http://schemas.openxmlformats.org/drawingml/2006/chart}"


def changed(name, inputs):
    return calculate(template(name), inputs=inputs)


@functools.cache
def sample(name):
    """A template as it is shipped. Calculating one takes seconds, so all tests share this and its file."""
    return calculate(BUILDERS[name]())


@functools.cache
def template(name):
    return sample(name).to_bytes()


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def first_quick(cases, count):
    """Each case calculates a whole workbook, so all but the first few are left to the slow run."""
    return [*cases[:count], *(slow(*case) for case in cases[count:])]


@functools.lru_cache(maxsize=1)
def _saved(book):
    return zipfile.ZipFile(io.BytesIO(book.to_bytes()))


def close(numbers):
    return pytest.approx(numbers, rel=1e-6, abs=1e-6)


def blank(cell):
    return cell in (None, "")


def filled(book, reference):
    """The cells of a range that show something, row by row."""
    return [cell for row in book.value(reference) for cell in row if not blank(cell)]


def cleared(columns, rows, sheet="Stages"):
    return {f"{sheet}!{column}{row}": None for column in columns for row in rows}


def error_cells(book):
    archive = _saved(book)
    titles = re.findall(r'<sheet name="([^"]*)"', archive.read("xl/workbook.xml").decode())
    assert titles
    return [
        f"{title}!{address}"
        for number, title in enumerate(titles, 1)
        for address in _ERROR_CELL.findall(archive.read(f"xl/worksheets/sheet{number}.xml").decode())
    ]


def chart_series(book, number):
    """The stored (categories, values) of each series of a chart, without empty points."""
    archive = _saved(book)
    parts = [part for part in archive.namelist() if part.startswith("xl/charts/chart")]
    root = ElementTree.fromstring(archive.read(parts[number - 1]))

    def points(series, *tags):
        (part,) = (child for child in series if child.tag.removeprefix(_CHART) in tags)
        stored = {point.get("idx"): point.findtext(f"{_CHART}v") for point in part.iter(f"{_CHART}pt")}
        convert = str if part.find(f"{_CHART}strRef") is not None else float
        return {index: convert(text) for index, text in stored.items() if text}

    found = []
    for series in root.iter(f"{_CHART}ser"):
        xs, ys = points(series, "cat", "xVal"), points(series, "val", "yVal")
        assert not any(y for index, y in ys.items() if index not in xs)
        found.append((list(xs.values()), [ys[index] for index in xs]))
    return found


@dataclass
class Expected:
    names: list
    routing: lt.Routing
    best: lt.Solution
    today: lt.Plan | None


def expect(book, names, durations, costs, feeds=None):
    """Solve a template's inputs. A row of `costs` is batch value, own holding, rescheduling, today, lock,
    two cells that are shown, and the least leadtime."""
    values, own, rescheduling, today, locked, *_, at_least = zip(*costs, strict=True)
    holding = [
        value * book.value("yearly_rate") / book.value("days_a_year") if cost is None else cost
        for value, cost in zip(values, own, strict=True)
    ]
    penalties = [penalty or 0 for penalty in rescheduling]
    penalties[feeds.index(None) if feeds else -1] = book.value("customer_penalty") or 0
    routing = lt.Routing([lt.Stage(*stage) for stage in zip(durations, holding, penalties, strict=True)], feeds)
    best = lt.solve(
        routing,
        increment=book.value("increment") or 0,
        on_time=book.value("on_time_target"),
        max_total=book.value("max_total") or None,
        locked=locked,
        at_least=at_least,
    )
    return Expected(list(names), routing, best, None if None in today else lt.evaluate(routing, today))


def stage(row, name, family, parameters, value, today=None):
    return {
        f"Stages!C{row}:D{row}": [name, family],
        f"Stages!F{row}:H{row}": [*parameters, None, None][:3],
        f"Stages!I{row}": value,
        f"Stages!L{row}": today,
    }


def routing_expected(book, cells="Stages!C6:P25"):
    rows = [[None if blank(cell) else cell for cell in row] for row in book.value(cells)]
    rows = [row for row in rows if row[0]]
    durations = [lt.Duration(row[1], *(cell for cell in row[3:6] if cell is not None)) for row in rows]
    return expect(book, [row[0] for row in rows], durations, [row[6:] for row in rows])


def summary(plan):
    return [plan.total, plan.on_time, plan.cost, plan.holding_cost, plan.rescheduling_cost, plan.tardiness_cost]


def assert_plan_sheet(book, expected):
    assert_figures(book, expected)
    best, means = expected.best, [stage.duration.mean for stage in expected.routing.stages]
    safety = np.subtract(best.planned, means)
    bars = [
        np.cumsum([0, *best.planned[:-1]]),
        np.minimum(means, best.planned),
        np.maximum(safety, 0),
        np.maximum(np.negative(safety), 0),
    ]
    assert chart_series(book, 1) == [(expected.names, close(list(lengths))) for lengths in bars]


def plan_column(book, letter):
    return filled(book, f"Plan!{letter}15:{letter}{14 + len(book.value('recommended'))}")


def assert_figures(book, expected):
    best, today = expected.best, expected.today
    assert book.value("leadtime_status").startswith("OK")
    assert filled(book, "Plan!E7:E12") == close(summary(best))
    assert filled(book, "Plan!D7:D12") == close(summary(today) if today else [])
    assert filled(book, "Plan!F7:F12") == close(list(np.subtract(summary(best), summary(today))) if today else [])
    assert f"Allow {round(best.total, 1):g} working days" in book.value("headline")
    assert f"Then {round(100 * best.on_time, 1):g}% of batches" in book.value("headline")
    assert f"cost of {best.cost:,.{2 if best.cost < 100 else 0}f} a batch" in book.value("headline")
    assert ("(today " in book.value("headline")) == bool(today)

    means = [stage.duration.mean for stage in expected.routing.stages]
    safety = [stage.safety_time for stage in best.stages]
    assert plan_column(book, "B") == expected.names
    assert plan_column(book, "C") == close(means)
    assert filled(book, "recommended") == close(list(best.planned))
    assert plan_column(book, "F") == close(safety)
    assert plan_column(book, "G") == close([stage.on_time for stage in best.stages])
    _assert_dates(book, best)


def _assert_dates(book, plan):
    def dates(offsets):
        if not (due := book.value("due_date")):
            return []
        calendar = np.busdaycalendar(WEEKMASKS[book.value("weekend")], filled(book, "holidays"))
        days = [-math.ceil(round(offset, 6)) for offset in offsets]
        return np.busday_offset(due, days, roll="backward", busdaycal=calendar).tolist()

    starts = [stage.start_offset for stage in plan.stages]
    assert filled(book, "start_dates") == dates(starts)
    assert filled(book, "finish_dates") == dates(np.subtract(starts, plan.planned))
