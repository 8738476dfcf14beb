"""The commands as a shell runs them. These pass on any system; what they guard against showed on Windows."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from leadtime_xl import terminal
from leadtime_xl.cli import main
from leadtime_xl.files import UnusableError, write_atomically
from leadtime_xl.templates import TEMPLATES

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "leadtime_xl"]
ROUTINGS = "stage,mean,sd,holding,penalty,current\n塗装,3,1,1,0,4\nСборка,4,1,2,9,5\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command in a scratch folder, whose modules hide the installed ones."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), str(ROOT)]))
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    (tmp_path / "routings.csv").write_text(ROUTINGS, "utf-8")
    book = openpyxl.Workbook()
    book.active.title = "Sheet1"
    book.active["A1"] = "=PLANNED_LEADTIMES(B4, 1, 9)"
    book.active["B4"] = 5
    book.save(tmp_path / "book.xlsx")

    def run(*arguments):
        done = subprocess.run([*COMMAND, *arguments], capture_output=True)
        return done.returncode, (done.stdout + done.stderr).decode()

    return run


@pytest.mark.parametrize("arguments", [["--help"], ["plan", "--help"], ["calc", "--help"], ["doctor"]])
def test_help_and_doctor_import_neither_numpy_nor_scipy(run, arguments):
    done = subprocess.run([sys.executable, "-X", "importtime", *COMMAND[1:], *arguments], capture_output=True)
    imported = set(re.findall(r"\| +(\w+)", done.stderr.decode()))
    assert done.stdout and "leadtime_xl" in imported and not imported & {"numpy", "scipy"}


@pytest.mark.parametrize(
    ("library", "fault", "cause"),
    [
        ("numpy", "raise ImportError('DLL load failed')", "ImportError: DLL load failed"),
        ("scipy", "import os; os._exit(139)", "it ends with status 139."),
    ],
)
def test_doctor_names_a_broken_library(run, library, fault, cause):
    Path(f"{library}.py").write_text(fault)
    status, said = run("doctor")
    assert status == 1 and f"PROBLEM  {library} cannot load: {cause}" in said and "Traceback" not in said
    assert f"--force-reinstall {library}" in said


@pytest.mark.slow
@pytest.mark.parametrize(("library", "command"), [("numpy", "plan"), ("formualizer", "calc")])
def test_a_library_that_fails_to_load_is_not_called_absent(run, library, command):
    Path(f"{library}.py").write_text("raise ImportError('DLL load failed')")
    status, said = run(command, "book.xlsx")
    assert status == 2 and said.count("\n") == 1
    assert "cannot load" in said and "DLL load failed" in said and "not installed" not in said


@pytest.mark.parametrize("arguments", [["--help"], pytest.param(["plan", "routings.csv"], marks=pytest.mark.slow)])
def test_a_closed_pipe_ends_the_command_quietly(run, arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, *arguments], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.returncode in (0, 1) and done.stderr == b""


@pytest.mark.slow
def test_redirected_output_holds_every_name_in_straight_columns(run):
    status, said = run("plan", "routings.csv", "--increment", "1")
    rows = [re.match(rf".*{name} +\d", line) for name in ("塗装", "Сборка") for line in said.splitlines()]
    today = [terminal.width(row[0]) for row in rows if row]
    assert status == 0 and today[0] == today[-1] and len(today) > 1, said


@pytest.mark.slow
def test_a_template_is_written_and_calculated_under_a_name_outside_the_code_page(run):
    status, said = run("new", "計画 1.xlsx")
    assert status == 0 and "Wrote 計画 1.xlsx" in said
    status, said = run("calc", "計画 1.xlsx", "-o", "計画 1.xlsx")
    assert status == 0 and "proven optimal" in said


def test_the_help_names_every_template(capsys):
    with pytest.raises(SystemExit):
        main(["new", "--help"])
    assert set(TEMPLATES) <= set(re.findall(r"\w+", capsys.readouterr().out.partition("--template NAME  ")[2]))


@pytest.mark.parametrize("arguments", [["new"], ["embed", "book.xlsx", "-o"], ["plan", "routings.csv", "-o"]])
def test_an_output_that_is_a_folder_is_called_one(run, capsys, monkeypatch, arguments):
    monkeypatch.setattr("leadtime_xl.addin.workbooks.new_workbook", lambda *_, **__: b"")
    Path("out.xlsx").mkdir()
    assert main([*arguments, "out.xlsx"]) == 2
    assert "it is a folder" in capsys.readouterr().err


def test_a_protected_folder_is_not_called_a_file_that_is_open(tmp_path, monkeypatch):
    def refuse(path, *_):
        raise PermissionError(13, "Permission denied", str(path))

    monkeypatch.setattr(Path, "open", refuse)
    with pytest.raises(UnusableError, match="its folder is protected"):
        write_atomically(tmp_path / "out.xlsx", b"")


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows locks an open file")
def test_a_file_that_is_open_elsewhere_is_left_whole(tmp_path):
    (path := tmp_path / "out.xlsx").write_bytes(b"old")
    with path.open("rb"), pytest.raises(UnusableError, match="open in Excel"):
        write_atomically(path, b"new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


@pytest.mark.slow
def test_the_way_of_writing_set_that_we_teach_works_in_the_systems_shell(run):
    """That is cmd.exe on Windows, where a single quotation mark is a letter like any other."""
    help_text, error = " ".join(run("calc", "--help")[1].split()), run("calc", "book.xlsx", "--set", "B4")[1]
    taught = {re.search(r"""["']?Sheet1!B4=7["']?""", text)[0] for text in (help_text, error)}
    for setting in taught:
        line = f'"{sys.executable}" -m leadtime_xl calc book.xlsx --json --set {setting}'
        assert "10" in str(json.loads(subprocess.check_output(line, shell=True))["results"])  # Poisson 7 at 90%.
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    assert not [page.name for page in pages if re.search(r"--set '", page.read_text("utf-8"))]
