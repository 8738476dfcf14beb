"""Paste into the history template, and compare what it shows with the functions' results on tidy columns."""

import csv
from datetime import date, datetime

import numpy as np
import pytest

import leadtime_xl as lt
from leadtime_xl.cli import main
from leadtime_xl.templates.history.sample import HEADER, STAGES, orders
from leadtime_xl.udfs import LEADTIME_BACKTEST, LEADTIME_HISTORY
from tests.templates.books import (
    assert_plan_sheet,
    changed,
    chart_series,
    cleared,
    close,
    error_cells,
    expect,
    filled,
    sample,
)

ORDERS = orders()
FEW = [(order.replace("Sample", "WO"), *rest) for order, *rest in ORDERS[-400:]]
NO_SAMPLE = {f"Orders!A5:D{5 + len(ORDERS)}": [[None] * 4] * (len(ORDERS) + 1)}
MASKS = {"Sat and Sun": "0000011", "None": "0000000"}


def pasted(rows, top=5):
    """In place of the sample."""
    width = max(4, len(rows[0]))
    block = [[*row, *[None] * (width - len(row))] for row in [*rows, *[[]] * (len(ORDERS) + 6 - top - len(rows))]]
    return {f"Orders!A{top}:{chr(64 + width)}{top + len(block) - 1}": block}


def durations(rows):
    return {f"History!C7:D{6 + len(rows)}": rows}


def assert_follows(book, history, as_of=None):
    rows = [row for row in book.value("Stages!C6:N25") if row[0]]
    names, families = [str(row[0]).removesuffix(".0") for row in rows], [row[1] for row in rows]
    reading = as_of, MASKS[book.value("weekend")], filled(book, "holidays"), families
    fitted = [lt.Duration(*(cell for cell in row if cell != "")) for row in LEADTIME_HISTORY(names, history, *reading)]
    expected = expect(book, names, fitted, [row[2:] for row in rows])
    assert not book.problems
    assert_plan_sheet(book, expected)
    basis = LEADTIME_HISTORY(names, history, *reading, "basis")[2:]
    assert filled(book, "Fitted!C7:F26") == close([cell for row in basis for cell in row[:4]])
    assert filled(book, "Fitted!G7:H26") == [cell for row in basis for cell in row[4:] if cell]

    stages = expected.routing.stages
    costs = [stage.holding for stage in stages], [stage.penalty for stage in stages]
    limits = book.value("increment"), book.value("on_time_target"), None, [row[6] for row in rows]
    plans = [row[-1] for row in rows], [row[5] for row in rows]
    return LEADTIME_BACKTEST(names, history, *costs, *limits, *plans, *reading)


def assert_backtest(book, table):
    *_, forecast, low, high, _ = table[6]
    assert [book.value(name) for name in ("planned_on_time", "forecast_low", "forecast_high")] == close(
        [forecast, low, high]
    )
    assert f"from {round(100 * low, 1):g}% to" in book.value("headline")
    assert book.value("Backtest!B4").startswith(table[0][0]) and table[0][1] in book.value("headline")
    assert filled(book, "Backtest!C7:G10") == close([cell for row in table[2:6] for cell in row[1:] if cell != ""])
    periods = [row for row in table[8:] if row[0] != ""]
    assert filled(book, "Backtest!C13:F24") == close([cell for row in periods for cell in row[1:] if cell != ""])
    periods = periods or [[0, 0, 1.001, 1.001]]
    periods += periods[-1:] * (12 - len(periods))
    days = [row[0] for row in periods]
    assert chart_series(book, 2) == [(days, close([row[column] for row in periods])) for column in (2, 3)]


def test_the_sample_shows_open_orders_a_slower_stage_and_a_backtest():
    book = sample("history")
    assert_backtest(book, assert_follows(book, ORDERS))
    assert ". " not in book.value("leadtime_status")
    assert sum(filled(book, "open_orders")) >= sum(finish is None for *_, finish in ORDERS) > 0
    assert book.value("Fitted!H9").startswith("Slower") and "Backtest: " in book.value("headline")
    assert (book.value("used_rows"), book.value("unused_rows")) == (len(ORDERS), 0)
    assert filled(book, "export_stages") == list(STAGES)
    first = np.array([row[2:] for row in ORDERS if row[1] == "Cut and form" and row[3]], "datetime64[D]")
    assert book.value("Plan!C15") == pytest.approx(np.busday_count(*first.T).mean(), rel=0.05)


@pytest.mark.slow
def test_the_command_line_gives_the_same_plan(tmp_path):
    book = sample("history")
    penalties = [*filled(book, "Stages!G6:G10"), book.value("customer_penalty")]
    costs = zip(STAGES, filled(book, "Stages!L6:L10"), penalties, strict=True)
    for name, rows in ("routing", [("stage", "holding", "penalty"), *costs]), ("orders", [HEADER, *ORDERS]):
        with (tmp_path / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    routing, history, result = (str(tmp_path / f"{name}.csv") for name in ("routing", "orders", "plan"))
    assert main(["plan", routing, "--history", history, "--working-days", "--increment", "1", "-o", result]) == 0
    with open(result, encoding="utf-8-sig") as file:
        table = list(csv.DictReader(file))
    assert [float(row["planned"]) for row in table] == filled(book, "recommended")
    assert [float(row["safety_time"]) for row in table] == pytest.approx(filled(book, "Plan!F15:F19"), abs=0.01)


@pytest.mark.slow
def test_a_log_with_one_time_stamp():
    events = [(order, stage, finish) for order, stage, _, finish in FEW if finish]
    stamps = {"start_header": "When", "finish_header": "When"} | cleared("CDEFGHI", [6])
    book = changed("history", pasted([("Case ID", "Activity", "When"), *events]) | stamps)
    assert not book.problems
    assert filled(book, "Plan!C15:C18") == pytest.approx(filled(sample("history"), "Plan!C16:C19"), rel=0.2)


@pytest.mark.slow
def test_cancelled_rows_real_dates_and_stages_yet_to_start():
    early, (first, *_, last) = date(2020, 1, 6), STAGES
    order = next(order for order, stage, _, finish in FEW if stage != last and finish is None)
    rows = [[*row[:2], early, early, *row[2:], "Released"] for row in [*FEW, (order, last, None, None)]]
    rows += [["X", first, early, early, FEW[0][2], None, status] for status in (" Cancelled", "VOID")]
    header = ["Order", "Stage", "Op start", "Op finish", "Real start", "Real finish", "Order status"]
    book = changed("history", pasted([header, *rows]))
    assert_backtest(book, assert_follows(book, FEW))
    assert book.value("leadtime_status").endswith(". Left out as cancelled or reversed: 2 rows.")
    assert "no date" not in book.value("leadtime_status")


@pytest.mark.slow
def test_an_export_as_it_comes_with_titles_other_columns_and_other_products():
    header = ["Order date", "Item", "Planned start", "Act. finish", "Operation no", "Operation name", "Vendor"]
    header += ["Qty completed", "Work order", "Actual_Start"]
    day = date(2026, 1, 5)

    def row(item, order, stage, start, finish):
        return [day, item, day, finish, 10, f" {stage.upper()}", "Acme", 20, order, start.isoformat()]

    rows = [each for cells in FEW for each in (row(1200, *cells), row("Gate", "X", cells[1], day, date(2026, 9, 9)))]
    top = [["Confirmations", *[None] * 9], ["Plant", 7, *[None] * 8], [None] * 10, header]
    book = changed("history", pasted([*top, *rows], 1) | {"filter_header": "item", "filter_value": "1200"})
    assert_backtest(book, assert_follows(book, FEW))
    read = [
        text.removeprefix("Reading the column ").split(". Leave")[0] for text in filled(book, "'Orders setup'!D7:D10")
    ]
    assert read == ["Work order", "Operation name", "Actual_Start", "Act. finish"]


@pytest.mark.slow
def test_chosen_columns_calendar_days_and_a_later_export():
    chosen = {"order_header": "Auftrag", "stage_header": "Vorgang", "start_header": "von", "finish_header": "bis"}
    rows = [["bis", "von", "Vorgang", "Auftrag"], *(row[::-1] for row in FEW)]
    later = date(2026, 12, 4)
    book = changed("history", pasted(rows) | chosen | {"weekend": "None", "as_of": later, "backtest": "off"})
    table = assert_follows(book, FEW, later)
    assert book.value("forecast_low") == close(table[6][3])
    assert "switched off" in book.value("Backtest!B4") and filled(book, "backtest_cost") == []
    assert book.value("Plan!C15") > 1.2 * sample("history").value("Plan!C15")


@pytest.mark.slow
def test_twenty_thousand_rows():
    rng, rows = np.random.default_rng(1), []
    for order in range(4000):
        hours = np.cumsum([order * 4, *rng.gamma(6, 20, 5)]).astype("timedelta64[h]")
        times = (np.datetime64("2024-01-01T00") + hours).astype(datetime)
        rows += [(order + 1, stage, *times[at : at + 2]) for at, stage in enumerate(STAGES)]
    book = changed("history", pasted([HEADER, *rows]))
    assert_backtest(book, assert_follows(book, rows))
    assert filled(book, "observations") == [4000] * 5


@pytest.mark.slow
def test_durations_alone_take_the_place_of_the_orders():
    days = np.random.default_rng(1).gamma(6, 1.4, 300).round(1).tolist()
    rows = [[stage, each] for stage, each in zip([*STAGES][:3] * 100, days, strict=True)]
    rows += [[" galvanise(OUTSIDE) ", 0], ["Weld", "12"], [20, 3], ["20", 5], ["Wled", 5], ["Weld", None], [None, None]]
    rows += [["Deliver", 2], ["Deliver", 3]]
    book = changed("history", durations(rows) | {"Stages!C9": 20, "Stages!D6": "pert", "Stages!D7": None})
    assert_backtest(book, assert_follows(book, rows))
    assert (book.value("used_rows"), book.value("unused_rows")) == (306, 2)
    assert filled(book, "observations") == [100, 101, 101, 2, 2]
    assert book.value("Fitted!B4").startswith("Planned from the History sheet")
    assert "first row 312" in book.value("leadtime_status") and "Wled" in book.value("leadtime_status")


@pytest.mark.slow
def test_costs_settings_and_a_stage_visited_twice():
    inputs = {"Stages!C8": "Weld", "Stages!D8": "lognormal", "Stages!E7": 12_000, "Stages!I9": 2, "Stages!N7": 9}
    book = changed("history", pasted([HEADER, *FEW]) | inputs | {"on_time_target": 0.99} | cleared("CDEFGHI", [6]))
    assert_backtest(book, assert_follows(book, FEW))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (durations([["Weld", 5], ["Weld", "n/a"]]), "Row 8 of the History sheet: the duration"),
        (durations([["Weld", 5], ["Weld", "#DIV/0!"]]), "Row 8 of the History sheet"),
        ({"Stages!C7": "Welding"}, "Stage 2 (Welding): the history has no finished"),
        ({"Stages!D7": "negbin"}, "Stage 2 (Weld)"),
        ({"Stages!D7": "gama"}, "gama"),
        ({"Orders!C30": "#N/A"}, "Row 30 of the Orders sheet"),
        ({"start_header": "Finish", "finish_header": "Start"}, "of the Orders sheet: the finish is before the start"),
        ({"Orders!D5": "Done"}, "choose the column of the finish"),
        ({"Orders!E5": "Op start"}, "more than one column could be the start"),
        ({"stage_header": "Step"}, "choose the column of the stage"),
        ({"stage_header": "Order"}, "read from the same column"),
        ({"filter_value": "Gate"}, "to keep only some rows"),
        ({"filter_header": "Order", "filter_value": "Gate"}, "no row has Gate"),
        ({"as_of": "yesterday"}, "the date of the export is not a date"),
        ({"weekend": "Tuesdays", "due_date": None}, "choose the weekend"),
        ({"Orders!A5:D405": [HEADER, *FEW]}, "rows of the sample are left"),
        (NO_SAMPLE, "paste an export"),
        ({"History!C100001:D100001": ["Weld", 5]}, "entries below row 100,000"),
    ],
)
def test_one_bad_cell_gives_one_message_and_no_plan(inputs, message):
    book = changed("history", inputs)
    assert message in book.value("leadtime_status")
    assert filled(book, "recommended") == filled(book, "backtest_cost") == []
    assert [problem.cell for problem in book.problems] == ["Plan!B2"]
    assert error_cells(book) == []
