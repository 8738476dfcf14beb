"""Checking, link by link, what Excel needs in order to calculate the functions."""

import platform
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata

from leadtime_xl import __version__
from leadtime_xl.addin.classic import installation
from leadtime_xl.addin.classic.build import addin_description
from leadtime_xl.addin.classic.machine import Machine
from leadtime_xl.addin.classic.obstacles import obstacles
from leadtime_xl.files import UnusableError
from leadtime_xl.xlsx.zip_package import Package

_INSTALL = "Close Excel and run `leadtime-xl install`."
_CALCULATE = """
from leadtime_xl.udfs import LEADTIME_CHECK
sentence = LEADTIME_CHECK([[3], [2]], [[1], [2]], [[1], [9]])
assert sentence.startswith("OK"), sentence
"""


@dataclass(frozen=True)
class Finding:
    fact: str
    cure: str | None = None
    """None when all is well."""


def examine(machine: Machine) -> Iterator[Finding]:
    """Every check that applies to this machine."""
    libraries = ", ".join(_version(name) for name in ("numpy", "scipy", "xlwings"))
    yield Finding(f"leadtime_xl {__version__}, with {libraries}.")
    yield Finding(f"Python {platform.python_version()} at {machine.interpreter}.")
    if failure := _failure(machine, _CALCULATE):
        yield Finding(
            f"A fresh Python cannot calculate a plan: {failure}",
            "Install leadtime_xl again, with pip's --force-reinstall.",
        )
    else:
        yield Finding("A fresh Python calculates a plan.")
    if not machine.windows:
        return
    if failure := _failure(machine, "import xlwings.com_server"):
        yield Finding(
            f"The xlwings server cannot load: {failure}",
            "Run `python -m pip install --force-reinstall pywin32 xlwings`.",
        )
    else:
        yield Finding("The xlwings server loads.")
    yield _addin(machine)
    yield from known_obstacles(machine) or [Finding("No known obstacle in Windows, Office or Defender.")]


def known_obstacles(machine: Machine) -> list[Finding]:
    return [Finding(fact, cure) for fact, cure in obstacles(machine)]


def _version(name: str) -> str:
    try:
        return f"{name} {metadata.version(name)}"
    except metadata.PackageNotFoundError:
        return f"no {name}"


def _failure(machine: Machine, code: str) -> str | None:
    """Why `code` fails in an interpreter started as Excel starts it, if it does."""
    try:
        done = subprocess.run([machine.interpreter, "-P", "-c", code], capture_output=True, timeout=120)
    except (OSError, subprocess.TimeoutExpired):
        return "it does not start or does not answer."
    lines = done.stderr.decode(machine.code_page, "replace").strip().splitlines()
    return None if done.returncode == 0 else (lines or [f"it ends with status {done.returncode}."])[-1]


def _addin(machine: Machine) -> Finding:
    path = installation.addin_path(machine)
    try:
        files = installation.addin_files(machine)
    except UnusableError:
        return Finding("xlwings is missing or incomplete.", installation.REINSTALL_XLWINGS)
    if not path.exists():
        return Finding("The add-in is not installed.", _INSTALL)
    if all(installation.is_current(*file) for file in files.items()):
        return Finding(f"The add-in is installed and current: {path}")
    try:
        built_for = addin_description(Package.open(path))
    except UnusableError:
        return Finding(f"The add-in cannot be read: {path}", _INSTALL)
    return Finding(f"The add-in is out of date or incomplete. It was built for {built_for}.", _INSTALL)
