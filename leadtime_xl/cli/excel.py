"""The commands that get the functions into Excel: new, embed, install, uninstall and doctor."""

import argparse
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from leadtime_xl.files import UnusableError, write_atomically

if TYPE_CHECKING:
    from leadtime_xl.addin.classic.doctor import Finding

_OPEN_WITH_LITE = (
    "In Excel, add the free xlwings Lite (Home > Add-ins) if you lack it. Open the workbook, "
    "click Home > xlwings Lite, trust the workbook, wait for numpy and scipy to install, and save."
)


def add_commands(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    def add(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")

    new = add("new", "write a template workbook")
    new.add_argument(
        "output",
        type=Path,
        metavar="OUT",
        help="an .xlsx for xlwings Lite (Windows, Mac, web), or an .xlsm for the add-in (Windows)",
    )
    new.add_argument(
        "--template", default="routing", metavar="NAME", help="routing (default), history, assembly or paper"
    )
    new.add_argument("--force", action="store_true", help="replace OUT if it exists")
    new.set_defaults(run=_new)

    embed = add("embed", "add the functions to a workbook for xlwings Lite, or refresh them")
    embed.add_argument("book", type=Path, metavar="BOOK", help="an .xlsx or .xlsm workbook")
    embed.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="OUT",
        help="where to write it; may be BOOK. Without, only report",
    )
    embed.set_defaults(run=_embed)

    add("install", "put the add-in into Excel on Windows").set_defaults(run=_install)
    add("uninstall", "take the add-in out of Excel").set_defaults(run=_uninstall)
    add("doctor", "explain what stops the functions from working in Excel").set_defaults(run=_doctor)


def _new(arguments: argparse.Namespace) -> int:
    from leadtime_xl.addin.workbooks import new_workbook
    from leadtime_xl.templates import TEMPLATES

    output, template = arguments.output, arguments.template.lower()
    macros = output.suffix.lower() == ".xlsm"
    if not macros and output.suffix.lower() != ".xlsx":
        raise UnusableError(
            f"Cannot write {output}: end the name in .xlsx for xlwings Lite, or .xlsm for the Windows add-in."
        )
    if template not in TEMPLATES:
        raise UnusableError(f"There is no template {arguments.template}. Choose from {', '.join(TEMPLATES)}.")
    if os.path.lexists(output) and not (arguments.force or os.path.isdir(output)):
        raise UnusableError(f"{output} exists already. Choose another name, or add --force to replace it.")
    write_atomically(output, new_workbook(template, macros=macros))
    needs = "It needs Excel on Windows, with macros enabled, and `leadtime-xl install` run once there."
    print(f"Wrote {output}. {needs if macros else _lite_steps()}")
    return 0


def _embed(arguments: argparse.Namespace) -> int:
    from leadtime_xl.addin.lite.embedding import LARGEST_KNOWN_MAIN, embed
    from leadtime_xl.xlsx.zip_package import Package

    book, output = arguments.book, arguments.output
    result = embed(Package.open(book))
    if output and output.suffix.lower() != book.suffix.lower():
        raise UnusableError(f"Cannot write {output}: Excel opens it only if its name ends in {book.suffix}.")
    if output:
        write_atomically(output, result.package.to_bytes())
        done = "refreshed" if result.had_functions else "added"
        print(f"Wrote {output}, with the functions {done if result.changed else 'as they were'}.")
        print(_lite_steps())
    elif result.changed:
        state, verb = ("needs refreshing", "do so") if result.had_functions else ("lacks the functions", "add them")
        print(f"{book} {state}. Nothing was written: give -o and a name, which may be the same, to {verb}.")
    else:
        print(f"The functions in {book} are up to date.")
    if result.main_length > LARGEST_KNOWN_MAIN:
        print(
            f"With the workbook's own code, main.py has {result.main_length:,} characters, more than the "
            f"{LARGEST_KNOWN_MAIN:,} known to work. If xlwings Lite fails to load it, shorten that code.",
            file=sys.stderr,
        )
    return 0


def _lite_steps() -> str:
    from leadtime_xl.addin.classic.doctor import ONE_ROUTE
    from leadtime_xl.addin.classic.installation import addin_path
    from leadtime_xl.addin.classic.machine import this_machine

    if (machine := this_machine()).windows and os.path.exists(addin_path(machine)):
        return f"{_OPEN_WITH_LITE}\nThe Windows add-in is installed, and its functions have the same names. {ONE_ROUTE}"
    return _OPEN_WITH_LITE


def _install(_: argparse.Namespace) -> int:
    from leadtime_xl.addin.classic.doctor import known_obstacles
    from leadtime_xl.addin.classic.installation import install
    from leadtime_xl.addin.classic.machine import this_machine

    machine = this_machine()
    print(f"Installed {install(machine)}. Restart Excel, and the functions are in every workbook.")
    return _report(known_obstacles(machine))


def _uninstall(_: argparse.Namespace) -> int:
    from leadtime_xl.addin.classic.installation import uninstall
    from leadtime_xl.addin.classic.machine import this_machine

    print("\n".join(f"Removed {path}" for path in uninstall(this_machine())) or "The add-in is not installed.")
    return 0


def _doctor(_: argparse.Namespace) -> int:
    from leadtime_xl.addin.classic.doctor import examine
    from leadtime_xl.addin.classic.installation import WINDOWS_ONLY
    from leadtime_xl.addin.classic.machine import this_machine

    machine = this_machine()
    status = _report(examine(machine))
    if not machine.windows:
        print(WINDOWS_ONLY)
    return status


def _report(findings: Iterable["Finding"]) -> int:
    """Print each finding as it comes. Returns 1 if any is a problem."""
    status = 0
    for finding in findings:
        if finding.cure is None:
            print(f"OK       {finding.fact}", flush=True)
        else:
            print(
                f"{'WARNING' if finding.is_warning else 'PROBLEM'}  {finding.fact}\n         {finding.cure}", flush=True
            )
            status |= not finding.is_warning
    return status
