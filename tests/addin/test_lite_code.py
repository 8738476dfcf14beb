"""The code taken back out of a Lite workbook: run alone in CPython, and in real Pyodide under Node."""

import ast
import builtins
import io
import os
import re
import symtable
import sys
import tokenize
import tomllib
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest

from leadtime_xl import udfs
from leadtime_xl.addin.lite.embedding import LARGEST_KNOWN_MAIN
from leadtime_xl.addin.lite.shrinking import shrunk
from leadtime_xl.udfs import FUNCTIONS
from tests.addin.cases import arguments_of, assert_same_cells
from tests.addin.lite import IN_CPYTHON, in_pyodide, new_lite_files, packed_sources, run_host

ROOT = Path(__file__).parents[2]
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
WITH_FEEDS = [name for name, function in FUNCTIONS.items() if function.arguments[-1].name == "feeds"]
CALLS = [
    *((name, arguments_of(name, optional=optional)) for name in FUNCTIONS for optional in (True, False)),
    *((name, arguments_of(name, feeds=[[4], [4], [None], [None]], bound=None)) for name in WITH_FEEDS),
    ("PLANNED_LEADTIMES", [*EVERY_FAMILY, 1]),
    ("PLANNED_LEADTIMES", [*EVERY_FAMILY, 1, None, None, None, None, [[13]] * 12 + [[None]]]),
    ("LEADTIME_HISTORY", arguments_of("LEADTIME_HISTORY", show="basis")),
    ("EXPECTED_COST", [*EVERY_FAMILY, [[5]] * 13]),
    ("PLANNED_LEADTIMES", IN_SECONDS),
    ("PLANNED_LEADTIMES", [[[3]], [[1]], [["#N/A"]]]),
    ("PLANNED_LEADTIMES", [[[3]], [[0]], [[9]]]),
    ("LEADTIME_CHECK", [[[3]], [[None]], [[9]]]),
]


@pytest.fixture(scope="module")
def files():
    return new_lite_files()


def assert_results_are_ours(answer, rel):
    assert re.search(r"leadtime_xl-\w+", answer["file"])
    assert not {"numpy", "scipy", "leadtime_xl"} & set(answer["loaded_to_register"])
    for (name, arguments), result in zip(CALLS, answer["results"], strict=True):
        ours = FUNCTIONS[name].run(*arguments)
        if ours.value in ("#VALUE!", "#NUM!"):
            assert result == {"raised": ours.problem}
        else:
            assert_same_cells(result, ours.value, rel=rel)


def test_main_is_of_a_size_known_to_work_and_holds_only_the_functions(files):
    assert len(files["main.py"]) <= LARGEST_KNOWN_MAIN
    sources = packed_sources(files["main.py"])
    assert {name.split("/")[1] for name in sources} == {"__init__.py", "core", "udfs"}
    assert not [name for name in sources if "paper" in name]
    for name, source in sources.items():
        assert tokenize.COMMENT not in {token.type for token in tokenize.generate_tokens(io.StringIO(source).readline)}
        nodes = list(ast.walk(ast.parse(source)))
        assert not [node for node in nodes if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)]
        table = symtable.symtable(source, name, "exec")
        defined = {s.get_name() for s in table.get_symbols() if s.is_assigned() or s.is_imported()}
        assert set(globals_read(table)) <= defined | set(dir(builtins)), name


def globals_read(table):
    yield from (symbol.get_name() for symbol in table.get_symbols() if symbol.is_global() and symbol.is_referenced())
    for child in table.get_children():
        yield from globals_read(child)


TRICKY = '''
from dataclasses import dataclass
from typing import ClassVar
from collections.abc import Sequence

LIMIT, B, width = 3, 4, 7

@dataclass
class Box:  # é
    """Only this."""
    kinds: ClassVar[int] = 2
    size: Sequence[int] = LIMIT
    def scaled(self, factor: int = LIMIT, *, offset: int = 0) -> int:
        return self.size * factor + offset

def spread(first, second):
    return first - second

def counter(start):
    def step():
        nonlocal start
        start += 1
        return start
    return step

def run(total, b=B, twice=lambda number: 2 * number):
    values = a = [sum for sum in range(total)] + [sum([total, b])]
    shown = lambda c, width=width: (values, a, c, width, '"#')
    try:
        1 / 0
    except ZeroDivisionError as error:
        said = f"{{{error!r:>{width * 9}}}} {total:.1f} {f'{b}'}" + """a

        # b"""
    gap = spread(**{"second": 1, "first": 5})
    return shown(twice(1)), said, Box(2).scaled(offset=1), gap, counter(1)(), Box().kinds

result = run(2)
found = globals()["result"]
'''


def test_shrinking_changes_no_meaning():
    short = shrunk({"tricky.py": TRICKY + "'found'.upper()"})["tricky.py"]
    before, after = {}, {}
    exec(TRICKY, before)
    exec(short, after)
    assert after["found"] == before["found"]
    assert not re.search("total|LIMIT|Sequence|Only|factor", short)


@pytest.mark.parametrize("modern", [True, False])
def test_a_failed_call_is_a_real_error_in_every_office(modern, monkeypatch):
    sets = SimpleNamespace(isSetSupported=lambda name, version: modern)
    js = SimpleNamespace(Office=SimpleNamespace(context=SimpleNamespace(requirements=sets)))
    monkeypatch.setitem(sys.modules, "js", js)
    monkeypatch.setattr("leadtime_xl.udfs.declaration.sys", SimpleNamespace(platform="emscripten"))  # As a plugin.
    with pytest.raises(ValueError, match="Row 1: the holding cost is blank"):
        udfs.PLANNED_LEADTIMES(3, None, 9)
    with nullcontext() if modern else pytest.raises(ValueError, match="no finite optimum"):
        assert udfs.PLANNED_LEADTIMES(3, 0, 9) == "#NUM!"
    assert udfs.LEADTIME_CHECK(3, None, 9).startswith("Row 1: the holding cost is blank")


@pytest.mark.slow
def test_main_declares_and_calculates_every_function(files, tmp_path):
    main = files["main.py"]
    older = re.sub(r"leadtime_xl-\w+", "leadtime_xl-0", main)
    answer = run_host(IN_CPYTHON, [older, main, main], CALLS, tmp_path)
    assert answer["imports"] == 2  # New code replaces the old, and the same code keeps its cache.
    assert answer["help"] == {
        name: [f.help, {a.name: {"ndim": 2, "err_to_str": True, "doc": a.help} for a in f.arguments}]
        for name, f in FUNCTIONS.items()
    }
    assert_results_are_ours(answer, rel=1e-9)


@pytest.mark.slow
def test_pyodide_gives_the_same_numbers(files, tmp_path):
    if not (command := in_pyodide(files)):
        outcome = pytest.fail if os.environ.get("LEADTIME_XL_REQUIRE_PYODIDE") else pytest.skip
        outcome("needs Node.js, and `python .ci/pyodide` run once")
    answer = run_host(command, [files["main.py"]], CALLS, tmp_path)
    assert answer["platform"] == "emscripten"
    assert_results_are_ours(answer, rel=1e-6)


def test_the_plugin_entry_point_names_the_functions_and_needs_nothing_that_pyodide_lacks():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    (module,) = project["entry-points"]["xlwings_lite"].values()
    assert import_module(module) is udfs
    needed = [line for line in project["dependencies"] if "sys_platform != 'emscripten'" not in line]
    assert {re.match(r"\w+", line)[0] for line in needed} <= {"numpy", "scipy", "xlwings"}
