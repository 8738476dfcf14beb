"""`leadtime-xl calc`: calculate a workbook without Excel."""

import argparse
import contextlib
import datetime
import json
import re
import sys
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from leadtime_xl.files import UnusableError

_MOST_LISTED = 20
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(%?)", re.ASCII)
_SETTING = re.compile(r"((?:'(?:[^']|'')*'!)?[^=]+)=(.*)", re.DOTALL)


def add_commands(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    summary = "calculate a workbook without Excel and print the results"
    parser = commands.add_parser("calc", help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
    parser.add_argument("book", metavar="BOOK", type=Path, help="an .xlsx or .xlsm workbook")
    parser.add_argument("-o", "--output", metavar="OUT", type=Path, help="write a copy with the results stored")
    parser.add_argument(
        "--values", action="store_true", help="put values in place of the formulas in OUT, so it needs no add-in"
    )
    parser.add_argument(
        "--set",
        metavar="CELL=VALUE",
        action="append",
        default=[],
        help='change a cell or a defined name first, as in "Sheet1!B4=7" or due=2027-03-01; may be repeated',
    )
    parser.add_argument("--all", action="store_true", help="recalculate every formula, whatever result is stored")
    parser.add_argument("--json", action="store_true", help="print every result and problem as JSON")
    parser.set_defaults(run=run)


class Report(NamedTuple):
    text: str
    """The table, or the JSON."""
    problems: dict[str, list[str]]
    """The cells that have each message."""


def run(arguments: argparse.Namespace) -> int:
    from leadtime_xl.cli.worker import in_worker

    if arguments.values and not arguments.output:
        raise UnusableError("--values changes what is written, but nothing is. Add -o and a name for the copy.")
    report = in_worker(_calculate, arguments)
    print(report.text, flush=True)
    if not arguments.json:
        for message, addresses in report.problems.items():
            print(f"{_listed(addresses)}: {message}", file=sys.stderr)
        if arguments.output:
            print(f"Wrote {arguments.output}.")
    return 1 if report.problems else 0


def _calculate(arguments: argparse.Namespace) -> Report:
    from leadtime_xl.cli.progress import progress_bar
    from leadtime_xl.headless import calculate

    inputs: dict[str, object] = {}
    for target, value in map(_setting, arguments.set):
        inputs.pop(target, None)  # The last one wins, also over another name for the same cell.
        inputs[target] = value
    with progress_bar("steps") as progress:
        calculation = calculate(arguments.book, inputs, progress, everything=arguments.all)
    if arguments.output:
        calculation.save(arguments.output, arguments.values)
    cells = defaultdict(list)
    for problem in calculation.problems:
        cells[problem.message].append(problem.cell)
    if not arguments.json:
        return Report(str(calculation), cells)
    problems = [{"cell": problem.cell, "message": problem.message} for problem in calculation.problems]
    document = {"results": calculation.results, "problems": problems}
    return Report(json.dumps(document, indent=1, default=lambda moment: moment.isoformat()), cells)


def _listed(addresses: list[str]) -> str:
    more = len(addresses) - _MOST_LISTED
    return ", ".join(addresses[:_MOST_LISTED]) + f" and {more:,} more (see --json)" * (more > 0)


def _setting(text: str) -> tuple[str, object]:
    match = _SETTING.fullmatch(text)
    if not match:
        raise UnusableError(f'--set {text} has no value. Write it like --set "Sheet1!B4=7".')
    return match[1].strip(), _typed(match[1], match[2].strip())


def _typed(target: str, text: str) -> object:
    """What a value on the command line means. Quotes make anything text."""
    if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
        return text[1:-1]
    if number := _NUMBER.fullmatch(text):
        return float(f"{float(number[1]) / 100:.15g}") if number[2] else float(number[1])
    if text.upper() in ("TRUE", "FALSE"):
        return text.upper() == "TRUE"
    if re.match(r"\d{4}-\d\d-\d\d($|[ T]\d)", text):
        with contextlib.suppress(ValueError):
            return datetime.datetime.fromisoformat(text)
    if text.startswith("=") or re.fullmatch(r"[-+]?\d+([,./-]\d+)+%?", text):
        raise UnusableError(
            f"Cannot set {target} to {text}. Write a number like 1234.5, a date like 2027-03-01, "
            f'or text in quotes, like "{text}".'
        )
    return text
