"""Checking, link by link, what Excel needs in order to calculate the functions.

Whatever needs numpy or scipy runs in a fresh interpreter, since a broken one can take its process down.
"""

import hashlib
import platform
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata

from leadtime_xl import __version__
from leadtime_xl.addin.classic import installation
from leadtime_xl.addin.classic.machine import Machine
from leadtime_xl.addin.classic.obstacles import obstacles
from leadtime_xl.files import UnusableError
from leadtime_xl.xlsx.zip_package import Package

ONE_ROUTE = (
    "Use one route on this computer. With the add-in, make workbooks with `leadtime-xl new plan.xlsm`. Before you "
    "open an .xlsx that uses xlwings Lite, run `leadtime-xl uninstall` and restart Excel."
)

_INSTALL = "Close Excel and run `leadtime-xl install`."
_LIBRARIES = {"numpy": "import numpy", "scipy": "import scipy.fft, scipy.linalg, scipy.optimize, scipy.special"}
_CALCULATE = """
from leadtime_xl.udfs import LEADTIME_CHECK
sentence = LEADTIME_CHECK([[3], [2]], [[1], [2]], [[1], [9]])
assert sentence.startswith("OK"), sentence
"""
_COMPARE = """
import hashlib
from leadtime_xl.addin.classic.build import build_addin
assert hashlib.sha256(build_addin(*{arguments!a})).hexdigest() == {digest!r}
"""


@dataclass(frozen=True)
class Finding:
    fact: str
    cure: str | None = None
    """None when all is well."""
    is_warning: bool = False
    """Whether the functions may work all the same."""


def examine(machine: Machine) -> Iterator[Finding]:
    """Every check that applies to this machine."""
    libraries = ", ".join(_version(name) for name in ("numpy", "scipy", "xlwings"))
    yield Finding(f"leadtime_xl {__version__}, with {libraries}.")
    yield Finding(f"Python {platform.python_version()} at {machine.interpreter}.")
    yield (calculation := _calculation(machine))
    if not machine.windows:
        return
    if machine.has_lite and not installation.addin_path(machine).exists():
        yield Finding("Excel has xlwings Lite, so it needs no add-in. To change route, run `leadtime-xl install`.")
        return
    if calculation.cure is None:  # Else it would fail for the same cause.
        yield _server(machine)
    yield _addin(machine, can_build=calculation.cure is None)
    yield from known_obstacles(machine) or [Finding("No known obstacle in Windows, Office or Defender.")]


def known_obstacles(machine: Machine) -> list[Finding]:
    """What could keep an installed add-in from working."""
    findings = [Finding(fact, cure) for fact, cure in obstacles(machine)]
    if machine.has_lite:
        fact = "Excel has xlwings Lite too. Its functions have the same names, and can give #REF! or call the add-in."
        findings.append(Finding(fact, ONE_ROUTE, is_warning=True))
    return findings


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


def _calculation(machine: Machine) -> Finding:
    if not (failure := _failure(machine, _CALCULATE)):
        return Finding("A fresh Python calculates a plan.")
    if _failure(machine, "pass"):
        return Finding(f"A fresh Python cannot calculate a plan: {failure}", "Repair Python, or install it again.")
    for name, code in _LIBRARIES.items():
        if cause := _failure(machine, code):
            return Finding(f"{name} cannot load: {cause}", f"Run `python -m pip install --force-reinstall {name}`.")
    return Finding(
        f"A fresh Python cannot calculate a plan: {failure}", "Install leadtime_xl again, with pip's --force-reinstall."
    )


def _server(machine: Machine) -> Finding:
    if failure := _failure(machine, "import xlwings.com_server"):
        return Finding(
            f"The xlwings server cannot load: {failure}",
            "Run `python -m pip install --force-reinstall pywin32 xlwings`.",
        )
    return Finding("The xlwings server loads.")


def _addin(machine: Machine, can_build: bool) -> Finding:
    path = installation.addin_path(machine)
    try:
        libraries = installation.libraries(machine)
    except UnusableError:
        return Finding("xlwings is missing or incomplete.", installation.REINSTALL_XLWINGS)
    if not path.exists():
        return Finding("The add-in is not installed.", _INSTALL)
    try:
        built_for = Package.open(path).xml("docProps/core.xml").findtext("{*}description", "another installation")
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
    except (UnusableError, OSError):
        return Finding(f"The add-in cannot be read: {path}", _INSTALL)
    if all(installation.is_current(*library) for library in libraries.items()):
        if not can_build:
            return Finding(f"The add-in is installed, for {built_for}.")
        if not _failure(machine, _COMPARE.format(arguments=installation.build_arguments(machine), digest=digest)):
            return Finding(f"The add-in is installed and current: {path}")
    return Finding(f"The add-in is out of date or incomplete. It was built for {built_for}.", _INSTALL)
