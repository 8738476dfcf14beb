"""`leadtime-xl plan`: every routing in a table, from given durations or from order history."""

import argparse
import contextlib
import dataclasses
from datetime import date
from pathlib import Path
from typing import Any

from leadtime_xl.files import UnusableError


def add_commands(commands: Any) -> None:
    parser = commands.add_parser(
        "plan",
        help="plan every routing in a table",
        description="Plan every routing in a table, from given durations or from order history.",
        usage="%(prog)s [ROUTINGS] [--history FILE] [--on-time 95%%] [--increment N] [-o OUT] [options]",
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    parser.set_defaults(run=run, history=None, output=None, problems=None, jobs=None, column=[])
    add = parser.add_argument
    add(
        "routings",
        metavar="ROUTINGS",
        type=Path,
        nargs="?",
        default=None,
        help="a table with a row for each stage; with --history and --on-time, it may be left out",
    )
    add("--history", metavar="FILE", type=Path, help="past orders, for the stages that have no duration")
    add("--bom", metavar="FILE", type=Path, help="a bill of materials that joins the routings, as its items")
    add("--on-time", metavar="SHARE", type=_share, help="the target, where a routing has none and no customer penalty")
    add("--increment", metavar="N", type=float, help="plan in multiples of N, such as 1 for whole days")
    add("-o", "--output", metavar="OUT", type=Path, help="write an .xlsx report, or a .csv for the ERP")
    add("--problems", metavar="CSV", type=Path, help="also write every problem and history row left out")
    add("--jobs", metavar="N", type=int, help="use at most N processes (default: one for each core)")
    _add_history_options(parser.add_argument_group("history"))
    _add_calendar_options(parser.add_argument_group("calendar"))
    _add_file_options(parser.add_argument_group("files"))


def _add_history_options(group: Any) -> None:
    add = group.add_argument
    several = {"nargs": "+", "action": "extend", "metavar": "HEADER"}
    add("--group-by", **several, help="the columns that divide the history, such as a vendor or a lane")
    add("--milestones", **several, help="one row an order: its date columns in flow order, or STAGE=HEADER")
    add("--durations", **several, help="one row an order: its duration columns, or STAGE=HEADER")
    add("--where", metavar="HEADER=VALUE", action="append", help="keep only these rows; HEADER!=VALUE drops them")
    add("--measure", choices=("flow", "work"), help="flow (default) counts the queue; work is each row's own time")
    add("--estimate", choices=("adaptive", "plain"), help="plain takes the finished durations as they are")
    add("--as-of", metavar="DATE", type=_date, help="when the export was made (default: its latest actual date)")
    add("--since", metavar="DATE", type=_date, help="use only stages finished on or after DATE")
    add("--until", metavar="DATE", type=_date, help="use only stages finished on or before DATE")
    add("--drop-outliers", action="store_true", help="leave outliers out, and not just flag them")
    add("--borrow-below", metavar="N", type=int, help="with fewer durations, use all groups'; 0 never borrows")
    add("--backtest", metavar="SHARE", type=float, help="share of orders to replay (default: 0.3; 0 for none)")


def _add_calendar_options(group: Any) -> None:
    add = group.add_argument
    add("--unit", choices=("days", "weeks", "hours", "minutes"), help="the period of all times and costs")
    kind = group.add_mutually_exclusive_group().add_argument
    kind("--working-days", action="store_true", help="count only working days")
    kind(
        "--calendar-days", action="store_false", dest="working_days", default=argparse.SUPPRESS, help="count every day"
    )
    add("--weekend", metavar="DAYS", help="the days off, such as fri,sat or none (default: sat,sun)")
    add("--holidays", metavar="FILE", type=Path, help="an .xlsx or .csv list of dates off, or of ranges")
    add("--working-hours", metavar="HOURS", help="in a day, such as 8 or 06:00-14:00 (default: all 24)")


def _add_file_options(group: Any) -> None:
    add = group.add_argument
    add("--column", metavar="NAME=HEADER", action="append", type=_mapping, help="your header for a column")
    add("--sheet", metavar="NAME", help="the sheet with the routings")
    add("--history-sheet", metavar="NAME", help="the sheet with the history")
    add("--decimal", choices=("point", "comma"), help="the decimal mark, if a file does not show it")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="the order in dates, if a file does not show it")
    add("--encoding", metavar="NAME", help="the code page of a file that is not Unicode, such as cp1250")


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f'"{text}" is not a date. Write it as 2027-03-31.') from error


def _share(text: str) -> float:
    try:
        number = float(text.removesuffix("%").replace(",", "."))
    except ValueError as error:
        raise argparse.ArgumentTypeError(f'"{text}" is not a share. Write it as 95% or 0.95.') from error
    return float(f"{number / 100:.15g}") if text.endswith("%") or number > 1 else number


def _mapping(text: str) -> tuple[str, str]:
    name, equals, header = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f'"{text}" names no header. Write it as stage=Operation.')
    return name.strip().lower(), header


def run(arguments: argparse.Namespace) -> int:
    from leadtime_xl.batch import Options, plan
    from leadtime_xl.batch.running.all_cores import AllCores
    from leadtime_xl.cli.progress import progress_bar

    given = vars(arguments)
    chosen = {field.name: given[field.name] for field in dataclasses.fields(Options) if field.name in given}
    if arguments.routings is None:
        chosen.setdefault("increment", 1)  # A first answer should be one that an ERP takes.
    options = Options(columns=dict(arguments.column), **chosen)
    if arguments.jobs is not None and arguments.jobs < 1:
        raise UnusableError("--jobs must be 1 or more.")
    _check_outputs(arguments)

    cores = contextlib.nullcontext() if arguments.jobs == 1 else AllCores(arguments.jobs)
    with cores as executor, progress_bar("plans") as report:
        result = plan(arguments.routings, arguments.history, options, executor=executor, progress=report)
    if arguments.output:
        result.save(arguments.output)
    written = [arguments.output] if arguments.output else []
    if arguments.problems:
        result.save_problems(arguments.problems)
        written.append(arguments.problems)
    print(result)
    if written:
        print(f"\nWrote {' and '.join(map(str, written))}.")
    return 1 if result.failed else 0


def _check_outputs(arguments: argparse.Namespace) -> None:
    """Before the work, so that a slip in a name does not cost a long run."""
    from leadtime_xl.batch.plant_plan import PROBLEMS_SUFFIXES, RESULT_SUFFIXES, check_output

    inputs = [
        path for path in (arguments.routings, arguments.history, *map(vars(arguments).get, ("holidays", "bom"))) if path
    ]
    for path, suffixes in ((arguments.output, RESULT_SUFFIXES), (arguments.problems, PROBLEMS_SUFFIXES)):
        if path:
            check_output(path, suffixes, inputs)
    if arguments.output and arguments.problems and arguments.output.resolve() == arguments.problems.resolve():
        raise UnusableError("-o and --problems name the same file. Give each its own.")
