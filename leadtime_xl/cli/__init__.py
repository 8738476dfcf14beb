"""The `leadtime-xl` command. Each module here adds its subcommands and imports its workers when run."""

import argparse
import errno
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
    _choose_encoding()
    try:
        try:
            return _run(build_parser().parse_args(argv))
        finally:
            print(end="", flush=True)
    except OSError as error:
        if not _is_closed_pipe(error):
            raise
        for stream in (sys.stdout, sys.stderr):  # The reader, such as `head`, has seen enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return 1


def _run(arguments: argparse.Namespace) -> int:
    try:
        return int(arguments.run(arguments))
    except UnusableError as error:
        print(error, file=sys.stderr)
        return 2
    except ImportError as error:
        cause = " ".join(str(error).strip().splitlines()[-1:]).rstrip(".")
        print(
            f"A library cannot load: {cause}. Run `leadtime-xl doctor`, or install leadtime_xl again.", file=sys.stderr
        )
        return 2
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return 130


def _choose_encoding() -> None:
    """Write UTF-8 to a file or a pipe, where Windows would use a code page that cannot hold every name."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_settled = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=stream.encoding if is_settled else "utf-8", errors="backslashreplace")


def _is_closed_pipe(error: OSError) -> bool:
    """Windows calls it an invalid argument."""
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or on_windows
