import datetime
import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.worksheet.table import Table

from leadtime_xl import terminal
from leadtime_xl.cli import main
from leadtime_xl.headless import calculate
from leadtime_xl.xlsx.zip_package import Package
from tests.headless.books import ARGUMENTS, CALL, PLAN, STAGES, parts, scripted, solution, stored, written


def prepare(book):
    book.defined_names["due"] = DefinedName("due", attr_text="'Due = date'!$A$1")
    book["S"].add_table(Table(displayName="T", ref="A1:E4"))
    book["S"]["I3"].number_format = "d mmm yyyy"
    book["S"]["I2"].number_format = "#,##0.00"
    book["S"].merge_cells("A20:B20")


CELLS = {"F2": "=PLANNED_LEADTIMES(B2:C6,D2:D6,E2:E6,1)", "H2": "Cost", "I2": f"=EXPECTED_COST({ARGUMENTS},F2:F4)"}
CELLS |= {"H3": "Start", "I3": "=due-SUM(F2#)", "Due = date!A1": 46_100, "K9": ArrayFormula("K9:K10", "=1")}


@pytest.fixture
def calc(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.xlsx").write_bytes(scripted(CELLS, prepare))
    return lambda *options, book="in.xlsx": (main(["calc", book, *options]), *capsys.readouterr())


def test_the_table_names_its_rows_and_skips_spare_ones(calc):
    status, out, err = calc()
    start = datetime.date(2026, 3, 19) - datetime.timedelta(sum(PLAN))
    assert [line.split() for line in out.splitlines() if line] == [
        ["S"],
        ["Stage", "Planned"],
        *([f"F{row}", stage[0], f"{days:g}"] for row, stage, days in zip((2, 3, 4), STAGES, PLAN, strict=True)),
        ["I2", "Cost", f"{solution().cost:.2f}"],
        ["I3", "Start", str(start)],
    ]
    assert (status, err, os.listdir()) == (0, "", ["in.xlsx"])


def test_a_large_workbook_is_not_a_flood():
    cells = {"F2": f"={CALL}", "H1": "=SEQUENCE(300,60,F2)", "More!A1": "=S!F2"}
    lines = str(calculate(scripted(cells))).splitlines()
    assert len(lines) < 55 and max(map(len, lines)) < 125
    assert lines[-1].startswith("Not shown: the rest of S, More.")


def test_json_and_inputs(calc):
    status, out, _ = calc("--json", "--set", "S!E4=900", "--set", "due=2027-03-31")
    plan = solution([*STAGES[:2], (*STAGES[2][:4], 900)])
    results = {f"S!F{row}": days for row, days in enumerate([*plan.planned, "", ""], 2)}
    start = datetime.date(2027, 3, 31) - datetime.timedelta(plan.total)
    results |= {"S!I2": pytest.approx(plan.cost), "S!I3": start.isoformat()}
    assert (status, json.loads(out)) == (0, {"results": results, "problems": []})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("7", 7),
        ("-1e3", -1000),
        ("95%", 0.95),
        ("true", True),
        ("gamma", "gamma"),
        ('"007"', "007"),
        ("", None),
        ("nan", "nan"),
    ],
)
def test_how_a_value_is_read(calc, text, value):
    assert calc("--set", "S!A9=1", "--set", f"S!A9={text}", "--set", "'Due = date'!B1=1", "-o", "out.xlsx")[0] == 0
    assert calculate("out.xlsx").value("S!A9") == value


def test_failed_cells_give_status_1_and_the_rest_is_written(calc):
    status, _, err = calc("--set", "S!C3=-1", "-o", "out.xlsx")
    assert (status, err.count("\n")) == (1, 1)
    assert err.startswith("S!F2, S!I2, S!I3: Row 2")
    assert calculate("out.xlsx").value("S!K10") == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--set", "S!B2"], "has no value"),
        (["--set", "Plan!B2=1"], "The sheets are: S, Due = date"),
        (["--set", "B2=1"], "as in S!B2"),
        (["--set", "dew=1"], "not a cell or a name"),
        (["--set", "S!B2:B4=1"], "3 cells"),
        (["--set", "S!B2=1,5"], "like 1234.5"),
        (["--set", "due=03/04/27"], "like 2027-03-01"),
        (["--set", "S!B2=1e999"], "cannot hold"),
        (["--set", "S!B1=x"], "header of the table T"),
        (["--set", "S!K10=1"], "array formula"),
        (["--set", "S!B20=1"], "merged"),
        (["-o", "out.csv"], "End the name in .xlsx"),
        (["-o", "nowhere/out.xlsx"], "folder does not exist"),
    ],
)
def test_an_unusable_call_gets_one_line_and_writes_nothing(calc, options, cause):
    status, out, err = calc("-o", "out.xlsx", *options)
    assert (status, out, err.count("\n"), os.listdir()) == (2, "", 1, ["in.xlsx"])
    assert cause in err


def test_values_needs_an_output(calc):
    assert calc("--values")[0] == 2


@pytest.mark.parametrize(
    ("step", "failure", "cause"),
    [("fsync", OSError(errno.ENOSPC, "full"), "disk is full"), ("replace", PermissionError(), "open in Excel")],
)
def test_a_failed_write_over_the_input_leaves_it_whole(calc, tmp_path, monkeypatch, step, failure, cause):
    def fail(*_):
        raise failure

    before = (tmp_path / "in.xlsx").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(os, step, fail)
        status, _, err = calc("-o", "in.xlsx")
    assert status == 2 and cause in err
    assert ((tmp_path / "in.xlsx").read_bytes(), os.listdir()) == (before, ["in.xlsx"])
    assert calc("-o", "in.xlsx")[0] == 0
    assert stored((tmp_path / "in.xlsx").read_bytes())["F4"] == PLAN[2]


def test_macros_survive_except_in_a_values_copy_named_xlsx(calc, tmp_path):
    package = Package.open("in.xlsx")
    package.write("xl/vbaProject.bin", b"macros")
    package.add_relationship(
        package.workbook, "http://schemas.microsoft.com/office/2006/relationships/vbaProject", "xl/vbaProject.bin"
    )
    package.set_content_type(package.workbook, "application/vnd.ms-excel.sheet.macroEnabled.main+xml")
    (tmp_path / "in.xlsm").write_bytes(package.to_bytes())
    assert calc("-o", "out.xlsm", book="in.xlsm")[0] == 0
    assert parts((tmp_path / "out.xlsm").read_bytes())["xl/vbaProject.bin"] == b"macros"
    assert calc("-o", "out.xlsx", book="in.xlsm")[0] == 2
    assert calc("-o", "out.xlsx", "--values", book="in.xlsm")[0] == 0
    assert not any(
        b"vbaProject" in data or b"macro" in data for data in parts((tmp_path / "out.xlsx").read_bytes()).values()
    )


def test_a_range_can_be_set_from_python_and_progress_is_reported():
    steps = []
    calculation = calculate(scripted(CELLS, prepare), {"T[Mean]": [5, 7, 4]}, lambda *step: steps.append(step))
    slower = [(name, mean + 1, *rest) for name, mean, *rest in STAGES]
    assert calculation.value("S!I2") == pytest.approx(solution(slower).cost)
    assert steps == [(1, 2), (2, 2)]


def test_all_recalculates_what_is_stored(calc, tmp_path):
    (tmp_path / "in.xlsx").write_bytes(written(lambda _, sheet: sheet.write_formula("H1", "=B2+1", None, 999)))
    for options, expected in (([], 999), (["--all"], 5)):
        assert calc("-o", "out.xlsx", *options)[0] == 0
        assert calculate("out.xlsx").value("S!H1") == expected


def test_wide_letters_keep_the_columns_straight():
    lines = str(calculate(scripted({"A3": "塗装工程", "F2": f"={CALL}"}))).splitlines()[1:]
    assert len(lines) == 4 and len(set(map(terminal.width, lines))) == 1


@pytest.mark.parametrize(
    "ending", ["raise MemoryError", "os.write(2, b'allocation failed\\n'); os._exit(134)", "os.kill(os.getpid(), 9)"]
)
def test_a_worker_that_runs_out_of_memory_leaves_one_line(tmp_path, ending):
    (tmp_path / "tqdm.py").write_text(f"import os\n{ending}")  # The first thing that the worker imports.
    done = run_calc(tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and "memory" in done.stderr


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
@pytest.mark.parametrize("megabytes", [100, 200, 450])
def test_a_real_limit_on_memory(tmp_path, megabytes):
    import resource

    (tmp_path / "in.xlsx").write_bytes(scripted({"H1": "=SEQUENCE(1000000,4)*2"}))
    done = run_calc(tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes * 2**20,) * 2))
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and "memory" in done.stderr


def run_calc(folder, **options):
    command = [sys.executable, "-m", "leadtime_xl", "calc", "in.xlsx"]
    paths = {"PYTHONPATH": os.pathsep.join([str(folder), str(Path(__file__).parents[2])])}
    return subprocess.run(
        command, cwd=folder, env=os.environ | paths, capture_output=True, text=True, timeout=120, **options
    )
