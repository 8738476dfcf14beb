import csv
import datetime

import numpy as np
import pytest

from leadtime_xl.cli import main
from leadtime_xl.core.errors import InputError
from leadtime_xl.udfs import (
    FUNCTIONS,
    LEADTIME_BACKTEST,
    LEADTIME_FIT,
    LEADTIME_HISTORY,
    LEADTIME_REPORT,
    PLANNED_LEADTIMES,
)
from leadtime_xl.udfs.history import dates
from tests.addin.blanks import BLANKS, with_blanks

STAGES, MONDAY = ["Cut", "Weld"], 46_027  # 5 January 2026
COSTS = {"holding": [1, 2], "penalty": None, "increment": 1, "on_time": 0.9}


def export(orders=300, seed=0, slower_from=np.inf):
    """Cut takes 4 days on average. Weld takes 6, all but the last of them in its queue."""
    random, rows = np.random.default_rng(seed), []
    for order in range(orders):
        start = MONDAY + order
        cut = start + 1 + int(random.poisson(3))
        welded = cut + 1 + int(random.poisson(5 if order < slower_from else 12))
        rows += [[f"A{order}", "Cut", start, cut], [f"A{order}", "Weld", welded - 1, welded]]
    end = MONDAY + orders
    return [[*row[:3], row[3] if row[3] <= end else None] for row in rows if row[2] <= end]


def basis(history, stages=STAGES, **options):
    return LEADTIME_HISTORY(stages, history, show="basis", **options)


def written(history, spell):
    origin = datetime.datetime(1899, 12, 30)
    return [[*row[:2], *(day and spell(origin + datetime.timedelta(day)) for day in row[2:])] for row in history]


def test_the_queue_counts_and_the_rows_plan():
    (sentence, *_), header, cut, weld = basis(export())
    assert sentence.startswith("OK: ") and "of 300 orders, as of 2026-11-01." in sentence
    assert header == ["Finished", "Open", "Mean", "Sd", "Basis", "Remark"]
    assert (cut[2], weld[2], weld[3]) == pytest.approx((4, 6, 5**0.5), abs=0.35)
    assert cut[0] + cut[1] == 300 and weld[1] > 0 and "open order" in weld[4]
    plan = PLANNED_LEADTIMES(LEADTIME_HISTORY(STAGES, export()), **COSTS)
    truly = LEADTIME_REPORT([3, 5], [1, 2], None, [[planned - 1] for (planned,) in plan])
    assert 0.86 < truly[-1][2] < 0.96


@pytest.mark.parametrize(
    "spell",
    [
        lambda day: day,
        datetime.datetime.date,
        datetime.datetime.isoformat,
        lambda day: int(f"{day:%Y%m%d}"),
        *(f"{{:{layout}}}".format for layout in ["%d.%m.%y", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d-%b-%y"]),
        "{:%B %d, %Y}".format,
    ],
)
def test_dates_however_they_are_written(spell):
    assert LEADTIME_HISTORY(STAGES, written(export(40), spell)) == LEADTIME_HISTORY(STAGES, export(40))


@pytest.mark.parametrize("cells", [["03/04/2026", "05/04/2026"], ["13/04/2026", "04/13/2026"], [46_085, "25/03/2026"]])
def test_dates_that_could_be_either_way_round_are_refused(cells):
    with pytest.raises(InputError, match="day or the month first"):
        dates.serials(cells, str)


@pytest.mark.parametrize("way", BLANKS)
def test_a_paste_with_its_header_and_empty_rows(way):
    plain = export(40)
    rows = [["Export", None, None, None], ["Order", "Step", "Start", "End"], *plain, *[[None] * 4] * 20_000]
    arguments = with_blanks([["Stage", "Cut", None, "weld"], rows, *[None] * 5], BLANKS[way])
    header, cut, blank, weld = LEADTIME_HISTORY(*arguments)
    assert [cut, weld] == LEADTIME_HISTORY(STAGES, plain) and set(header) == set(blank) == {""}
    named_once = [[row[0] if row[1] == "Cut" else BLANKS[way], *row[1:]] for row in plain]
    assert LEADTIME_HISTORY(STAGES, named_once) == [cut, weld]
    assert LEADTIME_HISTORY(STAGES, plain[::-1]) == [cut, weld]


def test_working_days():
    weeks = [[week, "Cut", MONDAY + 7 * week, MONDAY + 7 * week + 7] for week in range(1, 9)]
    holidays = ["Holiday", *(MONDAY + 7 * week + 2 for week in range(10)), None]
    for options, days in [({}, 7), ({"weekend": 1}, 5), ({"weekend": "0000001"}, 6), ({"holidays": holidays}, 6)]:
        assert LEADTIME_HISTORY("Cut", weeks, family="fixed", **options) == [["fixed", pytest.approx(days, abs=0.3)]]
    assert [dates.open_days(code) for code in (2, 7, 11, 17)] == [
        dates.open_days(mask) for mask in ("1000001", "0000110", "0000001", "0000010")
    ]


def test_a_family_is_spelled_as_elsewhere():
    gamma, unknown = LEADTIME_HISTORY(STAGES, export(40), family=["Gam ma", "gama"])
    assert (gamma[0], unknown[0]) == ("gamma", "#VALUE!")
    assert LEADTIME_BACKTEST(STAGES, export(40), family="Log normal", show="forecast", **COSTS)[6][2] >= 0.9
    assert basis(export(40), family="gama")[0][0].startswith('Row 1 (Cut): "gama" is not a family')


def test_as_of_hides_what_came_later():
    day = MONDAY + 60
    then = [[*row[:3], row[3] if row[3] <= day else None] for row in export(90) if row[2] <= day]
    assert LEADTIME_HISTORY(STAGES, export(90), day) == LEADTIME_HISTORY(STAGES, then)


def test_what_is_left_out_is_told():
    rows = export(40)
    rows[2][3], rows[5][3] = MONDAY - 9, "Not captured"
    sentence = basis([*rows, ["A0", "Inspect", MONDAY + 20, MONDAY + 21]])[0][0]
    assert "a finish before the start: 1 row, first row 3." in sentence
    assert "not a date: 1 row, first row 6." in sentence and "Not among the stages: Inspect." in sentence


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda row: [*row[:2], row[3], row[2]], "Row 1 of the history: the finish is before the start"),
        (lambda row: [*row[:3], "#N/A"], "Row 1 of the history: the date is the error value #N/A"),
        (lambda row: [*row[:3], "soon"], 'Row 1 of the history: "soon" is not a date'),
        (lambda row: row[:3], "History is 3 wide"),
        (lambda row: row[::-1], "The history has no dates"),
        (lambda row: [None] * 4, "The history has no dates"),
        (lambda row: [row[0], "Saw", *row[2:]], "Row 1 (Cut): the history has no finished duration"),
        (lambda row: [row[1], -1], "Row 1 of the history: the duration is negative"),
    ],
)
def test_faults_and_their_cures(change, words):
    history = list(map(change, export(40)))
    outcome = FUNCTIONS["LEADTIME_HISTORY"].run(STAGES, history)
    assert outcome.value in ("#VALUE!", [["#VALUE!"]] * 2) and outcome.problem.startswith(words)
    told, table = basis(history), LEADTIME_BACKTEST(STAGES, history, **COSTS)
    assert told[0][0] == table[0][0] == outcome.problem
    assert (np.shape(told), np.shape(table)) == ((4, 6), (20, 6))


def test_the_backtest():
    history = export()
    top, _, ours, today, mean, _, forecast, _, *periods = LEADTIME_BACKTEST(STAGES, history, planned=[4, 4], **COSTS)
    assert top[0].startswith("Verdict: better than today.") and top[1] == ""
    assert ours[2] >= 0.9 and ours[3] == pytest.approx(ours[2], abs=0.08) and ours[4] < mean[4] < today[4]
    assert ours[5] == sum(planned for (planned,) in PLANNED_LEADTIMES(LEADTIME_HISTORY(STAGES, history), **COSTS))
    assert sum(row[1] for row in periods if row[0]) == ours[1] and forecast[3] < forecast[2] < forecast[4]
    later = [(cut, weld) for cut, weld in zip(history[:560:2], history[1::2], strict=False) if cut[2] >= periods[0][0]]
    first = later[: periods[0][1]]
    assert periods[0][4] == np.mean([max(cut[3], cut[2] + 4) + weld[3] - cut[3] <= cut[2] + 8 for cut, weld in first])
    quick = LEADTIME_BACKTEST(STAGES, history, show="forecast", **COSTS)
    assert quick[6] == forecast and quick[2][1] == ""


def test_a_change_of_pace_and_long_open_orders_are_told():
    history = export(slower_from=240)
    assert basis(history)[3][5].startswith("Slower since 2026-0")
    assert LEADTIME_BACKTEST(STAGES, history, **COSTS)[0][1].startswith("The backtest missed the forecast")
    stuck = [[*row[:3], None] if row[1] == "Weld" and row[0].endswith("7") else row for row in export(100)]
    assert "long-open orders, the total would be" in LEADTIME_BACKTEST(STAGES, stuck, show="forecast", **COSTS)[0][2]


def test_durations_alone():
    history = [["Stage", "Days"], *([stage, days] for stage in STAGES for days in (3, 4, 4, 6, 8, None))]
    assert basis(history)[2][:3] == [5, 0, pytest.approx(5, abs=0.6)]
    table = LEADTIME_BACKTEST(STAGES, history, **COSTS)
    assert table[0][0].startswith("No backtest") and table[6][3] < 0.9 <= table[6][2]


def test_fit_counts_open_orders_once_it_has_their_starts():
    durations = [None if order % 4 == 0 else 9 + order % 3 for order in range(48)]
    call, starts = ["a", ["a"] * 48, durations], [MONDAY + 2 * order for order in range(48)]
    assert PLANNED_LEADTIMES(LEADTIME_FIT(*call), 1, 9) == [[11]]
    assert PLANNED_LEADTIMES(LEADTIME_FIT(*call, None, starts, MONDAY + 120), 1, 9)[0][0] > 100
    assert LEADTIME_FIT(*call, None, [day - MONDAY for day in starts], 120) == LEADTIME_FIT(
        *call, None, starts, "2026-05-05"
    )
    assert LEADTIME_FIT(*call, None, None, MONDAY) == LEADTIME_FIT(*call, None, starts[1:]) == "#VALUE!"


@pytest.mark.slow
def test_the_plan_is_that_of_the_command_line(tmp_path, capsys):
    history = written(export(120, slower_from=80), "{:%Y-%m-%d}".format)
    tables = {
        "history.csv": [["order", "stage", "start", "finish"], *history],
        "routing.csv": [["stage", "holding", "penalty"], ["Cut", 1, 2], ["Weld", 2, 30]],
    }
    for name, rows in tables.items():
        with (tmp_path / name).open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    routing, past, out = (str(tmp_path / name) for name in ("routing.csv", "history.csv", "plan.csv"))
    assert main(["plan", routing, "--history", past, "--working-days", "-o", out]) == 0
    with open(out, encoding="utf-8-sig") as file:
        planned = [[pytest.approx(float(row["planned"]), abs=1e-3)] for row in csv.DictReader(file)]
    leadtimes = LEADTIME_HISTORY(STAGES, tables["history.csv"], weekend=1)
    assert PLANNED_LEADTIMES(leadtimes, [1, 2], [2, 30]) == planned
    replayed = LEADTIME_BACKTEST(STAGES, history, [1, 2], [2, 30], weekend=1)[2]
    assert f"{replayed[3]:.1%} on time" in capsys.readouterr().out
