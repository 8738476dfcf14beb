"""install, uninstall and doctor, on a described Windows machine whose files are in a temporary folder."""

import dataclasses
import os
from importlib.metadata import Distribution
from pathlib import Path

import openpyxl
import pytest

from leadtime_xl.addin.classic import doctor
from leadtime_xl.addin.classic import machine as machine_module
from leadtime_xl.addin.classic.machine import Machine
from leadtime_xl.cli import main
from tests.addin.excel import read_modules

EXCEL = r"HKEY_LOCAL_MACHINE\Software\Microsoft\Windows\CurrentVersion\App Paths\excel.exe"
SECURITY = r"HKEY_CURRENT_USER\Software\Microsoft\Office\16.0\Excel\Security"
POLICY = r"HKEY_CURRENT_USER\Software\Policies\Microsoft\Office\16.0\Excel\Security"
DISABLED = r"HKEY_CURRENT_USER\Software\Microsoft\Office\16.0\Excel\Resiliency\DisabledItems"
PRODUCTS = r"HKEY_LOCAL_MACHINE\Software\Microsoft\Office\ClickToRun\Configuration"
DEFENDER = r"HKEY_LOCAL_MACHINE\Software\Policies\Microsoft\Windows Defender"
RULES = rf"{DEFENDER}\Windows Defender Exploit Guard\ASR\Rules"
CHILD_PROCESSES = "d4f940ab-401b-4efc-aadc-ad5f3c50688a"


class Computer:
    def __init__(self, folder, capsys):
        self.capsys, self.python, self.roaming = capsys, folder / "python", folder / "roaming"
        self.addin = self.roaming / "Microsoft/Excel/XLSTART/leadtime_xl.xlam"
        self.registry = {EXCEL: {"": r"C:\Program Files\Microsoft Office\root\Office16\EXCEL.EXE"}}
        self.machine = Machine(
            windows=True,
            interpreter=self.python / "Scripts/python.exe",
            base_prefix=r"C:\Python313",
            package=self.python / "Lib/site-packages/leadtime_xl",
            xlwings=None,
            roaming=self.roaming,
            local=folder / "local",
            code_page="cp1252",
            registry=lambda key: self.registry.get(key, {}),
            excel_processes=lambda: 1,
        )
        self.pip_install_xlwings("0.37.8")

    def change(self, **fields):
        self.machine = dataclasses.replace(self.machine, **fields)

    def pip_install_xlwings(self, version):
        """As its Windows wheel is installed: the DLLs of that version only, at the top of the environment."""
        for library in self.python.glob("*.dll"):
            library.unlink()
        info = self.python / f"Lib/site-packages/xlwings-{version}.dist-info"
        (info / "licenses").mkdir(parents=True)
        (info / "licenses/LICENSE.txt").write_bytes(b"The xlwings licence")
        (info / "METADATA").write_bytes(f"Name: xlwings\nVersion: {version}\n".encode())
        names = [f"xlwings{bits}-{version}.dll" for bits in (32, 64)]
        (info / "RECORD").write_bytes("".join(f"../../{name},,\n" for name in names).encode())
        for name in names:
            (self.python / name).write_bytes(name.encode())
        self.change(xlwings=Distribution.at(info))

    def add_lite(self):
        cache = self.machine.local / "Microsoft/Office/16.0/Wef/{5B75}/Omex/8Nh==/Manifests"
        cache.mkdir(parents=True)
        (cache / "wa200008175_1.0.0.0").touch()

    def run(self, *command):
        status = main(command)
        return status, "".join(self.capsys.readouterr())

    def files(self):
        return {path.name: path.read_bytes() for path in self.roaming.rglob("*") if path.is_file()}


def failure_in_this_process(machine, code):
    """The described machine has no real interpreter, and no pywin32."""
    try:
        exec(code.replace("import xlwings.com_server", ""), {})
    except AssertionError:
        return "AssertionError"
    return None


@pytest.fixture
def computer(tmp_path, capsys, monkeypatch):
    computer = Computer(tmp_path, capsys)
    monkeypatch.setattr(machine_module, "this_machine", lambda: computer.machine)
    monkeypatch.setattr(doctor, "_failure", failure_in_this_process)
    return computer


def test_install_builds_for_this_interpreter_and_this_xlwings(computer):
    status, said = computer.run("install")
    assert status == 0 and str(computer.addin) in said
    bridge = read_modules(computer.addin.read_bytes())["LeadtimeBridge"]
    assert all(str(text) in bridge for text in (computer.python / "Scripts", computer.roaming, "64-0.37.8.dll"))
    assert [path.name for path in computer.addin.parent.iterdir()] == ["leadtime_xl.xlam"]
    files = computer.files()
    assert files["xlwings32-0.37.8.dll"] == b"xlwings32-0.37.8.dll"
    assert files["xlwings-LICENSE.txt"] == b"The xlwings licence"
    status, said = computer.run("doctor")
    assert status == 0 and "installed and current" in said and "PROBLEM" not in said


def test_uninstall_removes_only_what_install_wrote(computer):
    computer.run("install")
    others = [computer.addin.with_name("xlwings.xlam"), computer.roaming / "leadtime_xl/notes.txt"]
    for path in others:
        path.write_bytes(b"not ours")
    assert computer.run("uninstall")[0] == 0
    assert computer.files() == {path.name: b"not ours" for path in others}
    assert computer.run("uninstall") == (0, "The add-in is not installed.\n")


def test_an_upgrade_of_xlwings_leaves_the_addin_its_library_until_the_next_install(computer):
    computer.run("install")
    computer.pip_install_xlwings("0.38.0")
    assert "xlwings64-0.37.8.dll" in computer.files()
    status, said = computer.run("doctor")
    assert status == 1 and "built for xlwings 0.37.8" in said and "leadtime-xl install" in said
    computer.run("install")
    assert sorted(name for name in computer.files() if ".dll" in name) == [
        "xlwings32-0.38.0.dll",
        "xlwings64-0.38.0.dll",
    ]
    assert computer.run("doctor")[0] == 0


@pytest.mark.parametrize("command", ["install", "uninstall"])
def test_an_addin_that_excel_has_open_is_left_whole(computer, monkeypatch, command):
    computer.run("install")
    before = computer.files()
    computer.change(interpreter=computer.python / "other.exe")
    for function in ("replace", "unlink"):
        real = getattr(os, function)

        def locked(*paths, real=real, **options):
            if Path(paths[-1]) == computer.addin:
                raise PermissionError
            real(*paths, **options)

        monkeypatch.setattr(os, function, locked)
    status, said = computer.run(command)
    assert status == 2 and "Close Excel" in said and said.count("\n") == 1
    assert computer.files() == before


def test_install_writes_nothing_if_xlwings_lacks_its_library(computer):
    (computer.python / "xlwings64-0.37.8.dll").unlink()
    status, said = computer.run("install")
    assert status == 2 and "--force-reinstall xlwings" in said and not computer.files()
    assert "--force-reinstall xlwings" in computer.run("doctor")[1]


def test_doctor_notices_a_missing_damaged_or_foreign_addin(computer):
    assert "not installed" in computer.run("doctor")[1]
    computer.run("install")
    first = computer.machine.interpreter
    computer.change(interpreter=computer.python / "other.exe")
    assert f"built for xlwings 0.37.8 with {first}" in computer.run("doctor")[1]
    computer.addin.write_bytes(b"PK")
    assert "cannot be read" in computer.run("doctor")[1]


@pytest.mark.parametrize(
    ("registry", "fields", "words"),
    [
        ({}, {"base_prefix": r"C:\Program Files\WindowsApps\Python.3.13"}, "python.org"),
        ({}, {"excel_processes": lambda: 3}, "Task Manager"),
        ({EXCEL: {}}, {}, "not found"),
        ({EXCEL: {"": r"C:\Program Files\WindowsApps\Office\excel.exe"}}, {}, "Microsoft Store"),
        ({PRODUCTS: {"productreleaseids": "ProPlus2019Volume,VisioProRetail"}}, {}, "cannot spill"),
        ({DISABLED: {"1a": b"\1\0" + "C:\\Leadtime_XL.xlam".encode("utf-16-le")}}, {}, "Disabled Items"),
        ({SECURITY: {"vbawarnings": 4}}, {}, "Trust Center"),
        ({POLICY: {"requireaddinsig": 1}}, {}, "company policy"),
        ({rf"{POLICY}\Trusted Locations": {"alllocationsdisabled": 1}}, {}, "start-up folder"),
        ({RULES: {CHILD_PROCESSES: "1"}}, {}, "child processes"),
        (
            {rf"{DEFENDER}\Policy Manager": {"asrrules": f"x=2|{CHILD_PROCESSES.upper()}=1"}},
            {},
            "child processes",
        ),
    ],
)
def test_each_obstacle_is_reported_with_its_cure(computer, registry, fields, words):
    computer.registry |= registry
    computer.change(**fields)
    for command in ("install", "doctor"):
        status, said = computer.run(command)
        assert status == 1 and said.count("PROBLEM") == 1 and words in said


def test_a_name_outside_the_code_page_stops_only_a_package_installed_for_the_user(computer):
    computer.change(roaming=computer.roaming / "Łucja", interpreter=computer.python / "Łucja/python.exe")
    assert computer.run("install")[0] == 0
    computer.change(package=computer.machine.roaming / "Python/Python311/site-packages/leadtime_xl")
    status, said = computer.run("doctor")
    assert status == 1 and "code page" in said and "virtual environment" in said


def test_having_both_routes_is_a_warning_and_lite_alone_is_in_order(computer):
    computer.add_lite()
    status, said = computer.run("doctor")
    assert status == 0 and "needs no add-in" in said and "WARNING" not in said
    for command in ("install", "doctor"):
        status, said = computer.run(command)
        assert status == 0 and said.count("WARNING") == 1 and "leadtime-xl uninstall" in said


def test_a_workbook_for_lite_comes_with_its_first_steps_and_a_word_on_the_addin(computer, tmp_path):
    book = str(tmp_path / "mine.xlsx")
    openpyxl.Workbook().save(book)
    said = computer.run("embed", book, "-o", book)[1]
    assert "click Home > xlwings Lite" in said and "uninstall" not in said
    computer.run("install")
    assert "leadtime-xl uninstall" in computer.run("embed", book, "-o", book)[1]


def test_harmless_settings_are_no_obstacle(computer):
    computer.registry |= {
        RULES: {CHILD_PROCESSES: "2"},  # Audit only.
        SECURITY: {"vbawarnings": 4},
        POLICY: {"vbawarnings": 2},  # A policy overrides the user's setting.
        PRODUCTS: {"productreleaseids": "O365ProPlusRetail,VisioPro2019Volume"},
    }
    assert computer.run("install")[0] == 0


@pytest.mark.parametrize(("command", "status"), [("install", 2), ("uninstall", 2), ("doctor", 0)])
def test_other_systems_are_pointed_to_xlwings_lite(computer, command, status):
    computer.change(windows=False)
    result, said = computer.run(command)
    assert result == status and "Windows only" in said and "leadtime-xl new plan.xlsx" in said
    assert not computer.roaming.exists()


@pytest.mark.slow
def test_doctor_calculates_in_a_fresh_interpreter_and_reports_why_it_cannot(tmp_path, monkeypatch):
    here = dataclasses.replace(machine_module.this_machine(), windows=False)
    assert [finding.cure for finding in doctor.examine(here)] == [None] * 3
    assert "does not start" in list(doctor.examine(dataclasses.replace(here, interpreter=tmp_path / "no")))[-1].fact
    (tmp_path / "leadtime_xl.py").write_bytes(b"raise ImportError('half installed')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    finding = list(doctor.examine(here))[-1]
    assert finding.fact.endswith("ImportError: half installed") and "--force-reinstall" in finding.cure
