"""The CSV result, the report and the command line."""

import csv
import os
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
from python_calamine import load_workbook

from leadtime_xl import solve
from leadtime_xl.batch import Options, UnusableError, plan
from leadtime_xl.batch.sample import sample_files
from leadtime_xl.cli import main
from tests.batch.examples import CLEAN, COSTS, GEAR_BOX, as_csv, dated_history, draws, planned, rows_of

WORKBOOKS = Path(__file__).resolve().parents[2] / "workbooks"
BROKEN = CLEAN.replace("3,1,1400", "3,,1400")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    def command(*arguments):
        monkeypatch.chdir(tmp_path)
        status = main(["plan", *map(str, arguments)])
        return status, "".join(capsys.readouterr())

    return command


def records(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_csv_is_the_input_plus_the_plan(write, command, tmp_path):
    rows = [
        [*row, note] for row, note in zip(rows_of(BROKEN), ["Remark", "a, b", "", "two\rlines", "007"], strict=True)
    ]
    status, printed = command(write(as_csv(rows, quoting=csv.QUOTE_ALL)), "--increment", "1", "-o", "out.csv")
    written = records(tmp_path / "out.csv")
    assert [[record[header] for header in rows[0]] for record in written] == rows[1:]
    cause = "Row 3 (Pâint): the standard deviation is blank. Enter 0 for a fixed time."
    assert [(record["planned"], record["status"]) for record in written] == [("", cause)] * 2 + [
        (f"{leadtime:g}", "OK") for leadtime in solve(GEAR_BOX, increment=1).planned
    ]
    assert (status, cause in printed) == (1, True)


def test_the_csv_is_spelled_as_the_input_was(write, tmp_path):
    source = "Teil;Stage;Mean;SD;Holding;Penalty;Due\r\n007;Sägen;2,5;0;1.200,5;9;15.03.2027\r\n"
    plan(write(source.encode("cp1252")), options=Options(increment=0.5)).save(tmp_path / "out.csv")
    row = (tmp_path / "out.csv").read_bytes().decode("cp1252").split("\r\n")[1]
    assert row == "007;Sägen;2,5;0;1.200,5;9;15.03.2027;2,5;OK;0;1;gamma as given;10.03.2027;"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_planning_the_csv_again_changes_nothing(write, tmp_path, encoding):
    source = write(CLEAN.replace("Pâint", "=1+1").replace("Gear box", "-Â").encode(encoding))
    plan(source).save(once := tmp_path / "once.csv")
    plan(once).save(twice := tmp_path / "twice.csv")
    assert twice.read_bytes() == once.read_bytes()
    assert once.read_bytes()[:6] == source.read_bytes()[:6]
    assert planned(plan(once)) == planned(plan(source))


def test_a_table_repeated_for_each_group_can_be_planned_again(write, tmp_path):
    history = write(
        as_csv([("Lane", "Cut", "Ship"), *((lane, *o) for lane in "AB" for o in draws(9, ord(lane)))]), "h.csv"
    )
    options = Options(durations=["Cut", "Ship"], group_by=["Lane"], increment=1)
    plan(write(COSTS), history, options).save(once := tmp_path / "once.csv")
    plan(once, history, options).save(twice := tmp_path / "twice.csv")
    assert [record["routing"] + record["stage"] for record in records(once)] == ["ACut", "AShip", "BCut", "BShip"]
    assert twice.read_bytes() == once.read_bytes()


def test_the_erps_own_status_column_survives(write, tmp_path):
    plan(write("stage,mean,holding,penalty,Status\nCut,3,1,9,Released")).save(tmp_path / "out.csv")
    (record,) = records(tmp_path / "out.csv")
    assert (record["input_Status"], record["status"]) == ("Released", "OK")


def test_names_stay_text_and_negative_numbers_stay_numbers(write, tmp_path):
    table = "routing,stage,holding,penalty,=A1,balance\n@A,=1+1,9,1,{=2},-5\n@A,<r>x</r>,9,1,http://a.example,-1.5"
    history = as_csv(
        [("order", "stage", "duration"), *((f"+{n}x", s, n) for n in range(-1, 9) for s in ("=1+1", "<r>x</r>"))]
    )
    result = plan(write(table), write(history, "history.csv"))
    result.save(tmp_path / "out.csv")
    result.save(tmp_path / "out.xlsx")
    result.save_problems(tmp_path / "problems.csv")
    first = records(tmp_path / "out.csv")[0]
    assert (first["routing"], first["stage"], first["'=A1"], first["balance"]) == ("'@A", "'=1+1", "{=2}", "-5")
    assert float(first["safety_time"]) < 0
    assert ("'+-1x", "'=1+1", "-1") in [
        (r["order"], r["stage"], r["recorded"]) for r in records(tmp_path / "problems.csv")
    ]
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "out.xlsx") for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    assert {"=1+1", "=A1", "{=2}", "<r>x</r>"} <= {str(cell.value).strip() for cell in cells}


def test_the_report_on_the_sample(command, tmp_path):
    files = [WORKBOOKS / "plant-routings.csv", WORKBOOKS / "plant-history.csv"]
    assert [file.read_bytes() for file in files] == list(sample_files().values())
    assert command(files[0], "--history", files[1], "--increment", "1", "-o", "report.xlsx")[0] == 0
    result = plan(*files, Options(increment=1))
    book = load_workbook(tmp_path / "report.xlsx")
    sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    assert list(sheets) == [
        "Summary",
        "Stages",
        "Backtest",
        "Over time",
        "Durations",
        "Chart points",
        "Problems",
        "History",
    ]

    savings = sorted(((routing.saving, routing.name) for routing in result.routings), reverse=True)
    assert [(row[1], row[0]) for row in sheets["Summary"][-7:]] == [(pytest.approx(s), name) for s, name in savings]
    drawn = openpyxl.load_workbook(tmp_path / "report.xlsx")
    stages_drawn = sum(len(routing.stages) for routing in result.ranked[:5])
    assert [len(drawn[name]._charts) for name in ("Summary", "Over time", "Durations")] == [1, 1, stages_drawn]
    assert [row[1:4] for row in sheets["Over time"][-5:]] == [pytest.approx(p[1:]) for p in result.backtest.periods]
    first = result.ranked[0].stages[0]
    _, heights, today, _, recommended, _ = sheets["Chart points"][:6]
    assert (sum(filter(None, heights)) / 2, today[0], recommended[0]) == (
        len(first._past),
        first.current,
        first.planned,
    )
    stage = result.routings[0].stages[0]
    (row,) = (row for row in sheets["Stages"] if row[:2] == ["Pump housing", "Casting"])
    assert row[2:4] == [15, stage.planned]
    assert row[9] == pytest.approx(stage.implied_penalty)
    assert datetime.combine(row[10], datetime.min.time()) == stage.start
    listed = [row for row in sheets["History"] if isinstance(row[0], float)]
    assert len(listed) == sum(result.history.left_out.values()) + result.history.outliers_kept


def test_a_report_in_which_everything_failed(write, command, tmp_path):
    assert command(write("stage,mean,sd,holding,penalty\nCut,3,,1,9"), "-o", "report.xlsx")[0] == 1
    rows = load_workbook(tmp_path / "report.xlsx").get_sheet_by_name("Problems").to_python()
    assert rows[-1][0] == "failed"


def test_nothing_is_written_without_being_asked(write, command, tmp_path):
    status, printed = command(write(CLEAN))
    assert (status, os.listdir(tmp_path)) == (0, ["routings.csv"])
    assert "Planned 2 routings" in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "routings.csv"], "one of the input files"),
        (["-o", "./history.csv"], "one of the input files"),
        (["--problems", "history.csv"], "one of the input files"),
        (["-o", "out.csv", "--problems", "out.csv"], "the same file"),
        (["-o", "out.pdf"], "must end in .xlsx or .csv"),
        (["-o", "missing/out.csv"], "folder does not exist"),
        (["-o", "out.csv", "--holidays", "none.csv"], "no such file"),
        (["-o", "out.csv", "--jobs", "0"], "--jobs"),
    ],
)
def test_an_unusable_call_gets_one_line_and_changes_nothing(write, command, tmp_path, arguments, message):
    files = [write(COSTS), write(dated_history(draws(5)), "history.csv")]
    before = {file: file.read_bytes() for file in files}
    status, printed = command(files[0], "--history", files[1], *arguments)
    assert (status, message in printed, printed.count("\n")) == (2, True, 1)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_python_callers_cannot_overwrite_an_input_either(write):
    with pytest.raises(UnusableError, match="one of the input files"):
        plan(path := write(CLEAN)).save(path)


def test_the_calendar_flags(write, command):
    units = [command(write(CLEAN), *flag)[1] for flag in ([], ["--calendar-days"], ["--working-days"])]
    assert ["in working days" in text for text in units] == [True, False, True]
