"""Programs written against a release keep working, and files stored with one open whole.

`format-1` holds the templates and tables of commit 5155c45, and what that release made of them.
"""

import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from leadtime_xl.cli import main
from tests.released import observe

FOLDER = Path(__file__).parent / "format-1"
THEN = json.loads((FOLDER / "observed.json").read_text("utf-8"))


def same(now, then):
    if isinstance(then, dict):
        return now.keys() == then.keys() and all(same(now[key], then[key]) for key in then)
    if isinstance(then, list):
        return len(now) == len(then) and all(map(same, now, then))
    return now == (pytest.approx(then, rel=1e-3, abs=1e-3) if isinstance(then, float) else then)


@pytest.fixture
def project_folder(tmp_path, monkeypatch):
    shutil.copytree(FOLDER, tmp_path / "workbooks")
    monkeypatch.chdir(tmp_path)


def test_every_name_argument_and_flag_is_still_there():
    now = observe.names()
    for name, then in THEN["names"].items():
        assert now[name]["positional"][: len(then["positional"])] == then["positional"], name
        assert set(now[name]["named"]) >= set(then["named"]), name


@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=[pytest.mark.slow] * ("history" in case)) for case in THEN["workbooks"]]
)
def test_a_stored_template_gives_the_same_results(case):
    now = observe.as_json(observe.workbook(FOLDER, case))
    assert [name for name, then in THEN["workbooks"][case].items() if not same(now[name], then)] == []


def test_the_stored_tables_give_the_same_plans():
    now = observe.as_json(observe.plant(FOLDER))
    changed = [name for name, then in THEN["plant"].items() if not same(now[name], then)]
    # That release did not always find the cheapest plan for a target, which only this routing has.
    assert changed == ["Control panel"]
    assert now["Control panel"][0] < THEN["plant"]["Control panel"][0]


def test_the_functions_give_the_same_results():
    now = observe.as_json(observe.calls())
    assert [name for name, then in THEN["calls"].items() if not same(now[name], then)] == []


@pytest.mark.slow
def test_the_commands_of_that_manual_still_run(project_folder, capsys):
    for command in THEN["commands"]:
        assert main(shlex.split(command)) == 0, command
        assert capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("program", THEN["programs"], ids=lambda program: program.split("import")[-1].split()[0])
def test_the_programs_of_that_manual_still_run(project_folder, program):
    Path("example.py").write_text(program, encoding="utf-8")
    run = subprocess.run([sys.executable, "example.py"], capture_output=True, text=True, check=False)
    assert run.returncode == 0 and run.stdout, run.stderr
