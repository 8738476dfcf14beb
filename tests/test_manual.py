"""The manual's examples run, its links lead somewhere, and its account of the package is true."""

import ast
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from leadtime_xl.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(language):
    return [
        pytest.param(block, id=f"{page.name}-{number}")
        for page in PAGES
        for number, block in enumerate(re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    ]


@pytest.fixture
def project_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "workbooks", tmp_path / "workbooks")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("block", [block for block in blocks("sh") if "pytest" not in block.values[0]])
@pytest.mark.slow
def test_commands(block, project_folder, capsys):
    commands = re.findall(r"(?:leadtime-xl|python -m leadtime_xl) ([^&\n]+)", block)
    assert commands
    for command in commands:
        assert main(shlex.split(command)) == 0, command
        assert capsys.readouterr().out


@pytest.mark.parametrize("block", blocks("python"))
@pytest.mark.slow
def test_python(block, project_folder):
    (project_folder / "example.py").write_text(block, encoding="utf-8")
    run = subprocess.run([sys.executable, "example.py"], capture_output=True, text=True, check=False)
    assert run.returncode == 0 and run.stdout, run.stderr


def test_the_function_reference_is_current():
    made = runpy.run_path(str(ROOT / "docs" / "make_functions.py"))["page"]()
    assert made == (ROOT / "docs" / "functions.md").read_text("utf-8"), "Run python docs/make_functions.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings], link


def test_imports_point_one_way():
    order = ["cli", "addin", "templates", "headless", "batch", "xlsx", "paper", "udfs", "core", "files", "terminal"]
    for path in (ROOT / "leadtime_xl").rglob("*.py"):
        part = path.relative_to(ROOT).parts[1].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if part in order and isinstance(node, ast.ImportFrom | ast.Import):
                for name in (f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".") for alias in node.names):
                    package, imported, *_ = *name.split("."), ""
                    if package == "leadtime_xl" and imported in order:
                        assert order.index(imported) >= order.index(part), f"{path} imports {name}"
