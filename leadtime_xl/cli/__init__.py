"""The `leadtime-xl` command. Each module here adds its subcommands and imports its workers when run."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from leadtime_xl import __version__
from leadtime_xl.cli import calc, excel, plan
from leadtime_xl.files import UnusableError


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="leadtime-xl", description="Find the cheapest planned leadtime for each stage of a routing."
    )
    parser.add_argument("--version", action="version", version=f"leadtime-xl {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (calc, plan, excel):
        module.add_commands(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 if all went well, 1 if parts failed, and 2 if nothing could be done."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A Windows code page cannot show every name.
    arguments = build_parser().parse_args(argv)
    try:
        return int(arguments.run(arguments))
    except UnusableError as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
