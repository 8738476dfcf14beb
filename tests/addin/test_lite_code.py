"""The code taken back out of a Lite workbook: run alone in CPython, and in real Pyodide under Node."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

from leadtime_xl import udfs
from leadtime_xl.addin.lite.embedding import LARGEST_KNOWN_MAIN, embed
from leadtime_xl.udfs import FUNCTIONS
from tests.addin.cases import arguments_of, assert_same_cells
from tests.addin.lite import lite_files, packed_sources

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
FAMILIES = [
    ["poisson", 3],
    ["exponential", 2],
    ["gamma", 5, 2],
    ["lognormal", 4, 3],
    ["weibull", 6, 2],
    ["negbin", 4, 3],
    ["normal", 5, 1],
    ["uniform", 1, 4],
    ["triangular", 1, 2, 6],
    ["pert", 2, 3, 8],
    ["fixed", 2],
    ["observed", 2, 3, 3, 7],
    ["discrete", 1, 0.7, 4, 0.3],
]
EVERY_FAMILY = [
    [row + [None] * (5 - len(row)) for row in FAMILIES],
    [[index + 1] for index in range(13)],
    [[1]] * 12 + [[200]],
]
IN_SECONDS = [[[3e9, 1e9], [2e9, 5e8]], [[1], [2]], [[1], [30]], 3600]  # Beyond Pyodide's 32-bit integers.
CALLS = [
    *((name, arguments_of(name, optional=optional)) for name in FUNCTIONS for optional in (True, False)),
    ("PLANNED_LEADTIMES", [*EVERY_FAMILY, 1]),
    ("EXPECTED_COST", [*EVERY_FAMILY, [[5]] * 13]),
    ("PLANNED_LEADTIMES", IN_SECONDS),
    ("PLANNED_LEADTIMES", [[[3]], [[1]], [["#N/A"]]]),
    ("PLANNED_LEADTIMES", [[[3]], [[0]], [[9]]]),
    ("LEADTIME_CHECK", [[[3]], [[None]], [[9]]]),
]


@pytest.fixture(scope="module")
def files(plain_template):
    return lite_files(embed(plain_template("routing")).package.to_bytes())


def run_host(command, mains, calls, folder):
    job = json.dumps({"mains": mains, "calls": calls}).encode()
    environment = os.environ | {"TMPDIR": str(folder)}
    done = subprocess.run(command, input=job, capture_output=True, cwd=folder, env=environment, timeout=600)
    assert done.returncode == 0, done.stderr.decode(errors="replace")[-3000:]
    return json.loads(done.stdout)


def assert_results_are_ours(answer, rel):
    assert re.search(r"leadtime_xl-\w+\.zip", answer["file"])
    for (name, arguments), result in zip(CALLS, answer["results"], strict=True):
        assert_same_cells(result, getattr(udfs, name)(*arguments), rel=rel)


def test_main_is_of_a_size_known_to_work_and_holds_only_the_functions(files):
    assert len(files["main.py"]) <= LARGEST_KNOWN_MAIN
    sources = packed_sources(files["main.py"])
    assert {name.split("/")[1] for name in sources} == {"__init__.py", "core", "udfs"}
    assert not [name for name in sources if "paper" in name]
    assert all(source == (ROOT / name).read_text("utf-8") for name, source in sources.items())


def test_main_declares_and_calculates_every_function(files, tmp_path):
    main = files["main.py"]
    older = re.sub(r"leadtime_xl-\w+\.zip", "leadtime_xl-0.zip", main)
    answer = run_host([sys.executable, "-P", HERE / "lite_host.py"], [older, main, main], CALLS, tmp_path)
    assert answer["imports"] == 2  # New code replaces the old, and the same code keeps its cache.
    assert answer["help"] == {
        name: [f.help, {a.name: {"ndim": 2, "err_to_str": True, "doc": a.help} for a in f.arguments}]
        for name, f in FUNCTIONS.items()
    }
    assert_results_are_ours(answer, rel=1e-9)


def test_pyodide_gives_the_same_numbers(files, tmp_path):
    node, pyodide = shutil.which("node"), ROOT / ".pyodide"
    if not (node and (pyodide / "package.json").exists()):
        outcome = pytest.fail if os.environ.get("LEADTIME_XL_REQUIRE_PYODIDE") else pytest.skip
        outcome("needs Node.js, and `python .ci/pyodide` run once")
    packages = [line for line in files["requirements.txt"].splitlines() if not line.endswith("# required")]
    command = [node, HERE / "pyodide.mjs", pyodide, HERE / "lite_host.py", *packages]
    answer = run_host(command, [files["main.py"]], CALLS, tmp_path)
    assert answer["platform"] == "emscripten"
    assert_results_are_ours(answer, rel=1e-6)


def test_the_plugin_entry_point_names_the_functions_and_needs_nothing_that_pyodide_lacks():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    (module,) = project["entry-points"]["xlwings_lite"].values()
    assert import_module(module) is udfs
    in_pyodide = [line for line in project["dependencies"] if "sys_platform != 'emscripten'" not in line]
    assert {re.match(r"\w+", line)[0] for line in in_pyodide} <= {"numpy", "scipy", "xlwings"}
