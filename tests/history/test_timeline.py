"""Each order's timeline, against small examples and against a minute-by-minute count."""

from datetime import date, timedelta

import numpy as np
import pytest

from leadtime_xl.core.history.clock import DAY, Clock
from leadtime_xl.core.history.log import Log, Route, Rows
from leadtime_xl.core.history.timeline import Timeline

NO = np.nan


def timeline(rows, stages="ABC", as_of=None, successors=None):
    """`rows` are (order, stage, start, finish) in days, and perhaps a planned start."""
    order, names, start, finish, *planned = zip(*rows, strict=True)
    moments = [np.array(column, float) * DAY for column in (start, finish, *planned)]
    codes = np.array([stages.find(name) for name in names])
    made = Rows(np.array(order), codes, *moments[:2], planned_start=moments[2] if planned else None)
    log = Log(made, [Route([stages.find(name) for name in stages], (), successors)], Clock())
    return Timeline(log, log.latest if as_of is None else as_of * DAY), log.route_series[0]


def durations(rows, stages="ABC", **choices):
    """Of order 0, with "+" after an open one, "?" for one not known, and "-" for a stage that it lacks."""
    found, series = timeline([row if isinstance(row[0], int) else (0, *row) for row in rows], stages, **choices)
    own = found.visits.where(found.visits.order == 0)
    texts = {
        number: "?" if np.isnan(taken) else f"{taken:g}{'+' * int(is_open)}"
        for number, taken, is_open in zip(own.series, own.duration, own.open, strict=True)
    }
    return " ".join(texts.get(number, "-") for number in series)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        pytest.param([("A", 0, 1), ("B", 5, 6), ("C", 6, 9)], "1 5 3", id="a queue"),
        pytest.param([("A", 0, 1), ("A", 2, 3), ("B", 3, 4), ("B", 6, 7), ("C", 7, 8)], "3 4 1", id="pieces"),
        pytest.param([("A", 0, 4), ("B", 1, 5), ("C", 2, 5)], "4 1 0", id="overlap"),
        pytest.param([("x", 0, 1), ("A", 2, 3), ("y", 3, 6), ("B", 6, 7), ("C", 7, 8)], "3 4 1", id="unlisted"),
        pytest.param([("A", 0, 2), ("B", 2, 5), ("A", 5, 6), ("C", 6, 8)], "6 0 2", id="rework"),
        pytest.param([("B", 0, 2), ("A", 3, 5), ("C", 5, 6)], "3 2 1", id="swapped"),
        pytest.param([("A", 0, 2), ("C", 5, 6)], "2 - 4", id="skipped"),
        pytest.param([("A", 0, 2), ("B", NO, NO), ("C", 5, 6)], "2 ? 4", id="skipped, with a blank row"),
        pytest.param([("A", 0, 2), ("B", 2, NO), ("C", 5, 6)], "2 ? 1", id="never booked"),
        pytest.param([("x", NO, 0), ("A", NO, 2), ("B", NO, 3), ("C", NO, 7)], "2 1 4", id="one stamp"),
        pytest.param([("A", 0, NO), ("A", NO, 2), ("B", 3, NO), ("B", NO, 3), ("C", NO, 4)], "2 1 1", id="events"),
        pytest.param([("A", 0, 2, 0), ("B", 6, 7, 5), ("C", 8, 9, 20)], "2 2 1", id="planned starts"),
        pytest.param(
            [("A", 0, 2, 0), ("x", 2, 4, NO), ("B", 6, 7, 5), ("C", 7, 9, NO)], "2 4 2", id="unlisted, then a wait"
        ),
    ],
)
def test_finished_orders(rows, expected):
    assert durations(rows) == expected


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        pytest.param([("A", 0, 2), ("B", 4, NO), ("C", NO, NO)], "2 8+ ?", id="under way"),
        pytest.param([("A", 0, 2), ("B", NO, NO), ("C", NO, NO)], "2 8+ ?", id="in the queue"),
        pytest.param([("A", 0, 3), ("A", 0, NO)], "10+ - -", id="partly received"),
        pytest.param([("A", 0, 2), ("B", 4, 15), ("C", 15, 16)], "2 8+ -", id="finished later"),
        pytest.param([("A", 5, 8), (1, "A", 0, 1), (1, "B", 4, 5)], "3 2+ -", id="no row yet"),
        pytest.param([("A", 0, 1), (1, "A", 0, 1), (1, "B", 4, 5)], "1 - -", id="ended long ago"),
    ],
)
def test_orders_on_day_10(rows, expected):
    assert durations(rows, as_of=10) == expected


def test_a_stage_that_the_routing_lists_twice_has_two_durations():
    assert durations([("A", 0, 1), ("A", 1, 2), ("B", 2, 5), ("A", 5, 9)], "ABA") == "2 3 4"


def test_the_parts_of_an_assembly_run_side_by_side():
    rows = [("A", 0, 6), ("B", 2, 5), ("C", 8, 9)]
    assert durations(rows, successors=[2, 2, None]) == "6 3 3"


@pytest.mark.parametrize("has_planned_starts", [False, True])
def test_an_order_s_durations_add_up_to_its_span(has_planned_starts):
    chance, rows, spans = np.random.default_rng(7), [], []
    for order in range(600):
        count = chance.integers(1, 10)
        starts = chance.integers(0, 30, count) + chance.random(count) * (order % 2)
        finishes, names = starts + chance.integers(0, 12, count), chance.choice(list("ABCDxy"), count)
        names[finishes.argmax()] = chance.choice(list("ABCD"))
        planned = [starts + chance.integers(-4, 4, count)] * has_planned_starts
        rows += zip([order] * count, names, starts, finishes, *planned, strict=True)
        spans.append(finishes.max() - starts.min())
    visits = timeline([rows[index] for index in chance.permutation(len(rows))], "ABCD")[0].visits
    done = visits.where(~visits.open)
    assert done.duration.min() >= 0 and (done.waited.sum() > 0) == has_planned_starts
    assert np.bincount(done.order, done.duration + done.waited) == pytest.approx(spans)


@pytest.mark.parametrize(("opens", "hours"), [(8, 8), (22, 8), (0, 24)])
def test_the_clock_agrees_with_a_count_of_the_hours(opens, hours):
    holiday = 20_010
    clock = Clock(3600, (True, True, True, True, False, False, True), (holiday,), opens * 3600, hours * 3600)

    def counts(hour):
        day, since_opening = divmod(hour - opens, 24)
        return since_opening < hours and day != holiday and (date(1970, 1, 1) + timedelta(day)).weekday() not in (4, 5)

    start, finish = np.sort(np.random.default_rng(1).integers(20_000 * 24, 20_030 * 24, (2, 50)), axis=0)
    counted = np.array([sum(map(counts, range(*span))) for span in zip(start.tolist(), finish.tolist(), strict=True)])
    assert clock.between(start * 3600.0, finish * 3600.0) == pytest.approx(counted)
    assert clock.between(start * 3600.0, clock.after(start * 3600.0, counted + 0.5)) == pytest.approx(counted + 0.5)
