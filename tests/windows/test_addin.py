"""The installed add-in's VBA, in an interpreter, through the real xlwings DLL, COM and a real Python server.

This process stands for Excel. Each installation goes into a temporary APPDATA.
"""

import faulthandler
import os
import subprocess
import sys
import venv
from pathlib import Path

import psutil
import pytest
from pyopenvba.interpreter import MISSING

from leadtime_xl.udfs import FUNCTIONS
from tests.addin.cases import arguments_of
from tests.addin.excel import Error, Excel, assert_result_of_python, read_modules

if sys.platform != "win32":
    pytest.skip("needs Windows, or .ci/windows", allow_module_level=True)

from tests.windows.com import RealDll

pytestmark = pytest.mark.slow
ONE_STAGE = ("PLANNED_LEADTIMES", 5.0, 1.0, 9.0)


class User:
    """Someone who has run `install` and opened Excel."""

    def __init__(self, home, python=sys.executable):
        self.python, self.roaming = python, home / "Roaming"
        assert "Installed" in self.run("install")
        self.excel = Excel(dll=RealDll())
        addin = self.roaming / "Microsoft/Excel/XLSTART/leadtime_xl.xlam"
        self.call = self.excel.load(addin.name, read_modules(addin.read_bytes())).call

    def run(self, command, **settings):
        environment = os.environ | {"APPDATA": str(self.roaming)} | settings
        done = subprocess.run([self.python, "-m", "leadtime_xl", command], env=environment, capture_output=True)
        return (done.stdout + done.stderr).decode()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.excel.dll.end_server()


def environment_in(folder):
    venv.create(folder, system_site_packages=True)
    site = next(path for path in sys.path if path.endswith("site-packages"))
    (folder / "Lib/site-packages/outer.pth").write_text(f"import site; site.addsitedir({site!a})")
    return folder / "Scripts/python.exe"


@pytest.fixture(scope="module")
def user(tmp_path_factory):
    with User(tmp_path_factory.mktemp("José")) as user:
        yield user


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("optional", [True, False])
def test_result_is_that_of_python(user, name, optional):
    arguments = arguments_of(name, optional=optional)
    assert_result_of_python(user.call(name, *map(user.excel.cells, arguments)), name, arguments)


def test_blanks_errors_dates_and_names_cross_com(user):
    cells = user.excel.cells
    assert user.call(*ONE_STAGE, MISSING, MISSING, 6.0) == 6
    assert user.call("PLANNED_LEADTIMES", 5.0, 1.0, cells(Error("#N/A"))) == Error("#VALUE!")
    never_late = ([["fixed", 2.0], ["poisson", 3.0]], [[1.0], [2.0]], [[4.0], [5.0]])
    assert user.call("IMPLIED_PENALTY", *never_late)[0] == [Error("#NUM!")]
    assert "blank" in user.call("LEADTIME_CHECK", 5.0, cells(None), 9.0)
    assert "塗装" in user.call("LEADTIME_CHECK", 5.0, cells("塗装"), 9.0)
    for moment in (cells(46_144.0, "yyyy-mm-dd"), cells(5 / 24, "h:mm")):
        assert "a date or a time" in user.call("LEADTIME_CHECK", moment, 1.0, 9.0)


def test_a_killed_server_is_replaced_at_the_next_call(user, request):
    faulthandler.disable()  # It would report the exception by which COM learns of the death.
    request.addfinalizer(lambda: faulthandler.enable(sys.__stderr__))
    assert user.call(*ONE_STAGE) == 8
    for _ in range(2):
        (server,) = (child for child in psutil.Process().children() if "import serve" in str(child.cmdline()))
        server.kill()
        server.wait()
        assert user.call(*ONE_STAGE) == 8


def test_doctor_finds_the_chain_whole_and_reports_a_broken_scipy(user, tmp_path):
    said = user.run("doctor")
    assert "calculates a plan" in said and "server loads" in said and "installed and current" in said
    (tmp_path / "scipy.pyd").write_bytes(b"not a library")
    said = user.run("doctor", PYTHONPATH=str(tmp_path))
    assert "PROBLEM  scipy cannot load: ImportError: DLL load failed" in said and "The add-in is installed" in said


def test_a_user_folder_outside_the_code_page_with_python_in_it(tmp_path, monkeypatch):
    home = tmp_path / "李雷 & Łucja"
    with User(home, environment_in(home / "env")) as user:
        for variable in ("USERPROFILE", "APPDATA", "LOCALAPPDATA", "TEMP", "TMP"):
            monkeypatch.setenv(variable, str(home))
        assert user.call(*ONE_STAGE) == 8


@pytest.mark.parametrize("python", ["python", "pythonw", "virtual environment"])
def test_excels_folder_is_neither_imported_from_nor_kept_locked(tmp_path, monkeypatch, python):
    job = tmp_path / "Job 17"
    job.mkdir()
    decoys = [job / "xlwings.py", job / "random.py", job / "python.exe"]
    for decoy in decoys:
        decoy.write_text("raise SystemExit(3)")
    program = environment_in(tmp_path / "env") if " " in python else Path(sys.executable).with_stem(python)
    with User(tmp_path, program) as user:
        monkeypatch.chdir(job)
        assert user.call(*ONE_STAGE) == 8 and Path.cwd() == job
        monkeypatch.chdir(tmp_path)
        for decoy in decoys:
            decoy.unlink()
        job.rmdir()
        assert user.call(*ONE_STAGE) == 8


def test_a_python_that_has_moved_is_explained(tmp_path):
    with User(tmp_path, environment_in(tmp_path / "env")) as user:
        (tmp_path / "env").rename(tmp_path / "moved")
        assert user.call(*ONE_STAGE) == Error("#N/A")
        assert "Python is no longer in" in user.call("LEADTIME_CHECK", *ONE_STAGE[1:])


def test_uninstall_says_to_close_excel_while_it_holds_the_library(user):
    assert user.call(*ONE_STAGE) == 8
    assert "Close Excel" in user.run("uninstall")
