"""Does a command's work in a process of its own, so that running out of memory ends in one line.

Out of memory, compiled libraries abort or retry for ever, the system may kill the process, and Python itself can
loop. None of that can be caught from inside.
"""

import multiprocessing
import os
import re
import signal
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from leadtime_xl.files import UnusableError

T = TypeVar("T")

_OUT_OF_MEMORY = "Cannot go on: memory seems to have run out. Close other programs, or use a smaller workbook."
_NEAR_LIMIT = 140 * 2**20  # Bytes. OpenBLAS asks for up to 128 MB at a time, and retries until it has them.
_PATIENCE = 8  # Seconds without a sign of life. Near the limit, a worker that is silent for longer is stuck.


def in_worker(work: Callable[..., T], *arguments: Any) -> T:
    """Returns or raises what `work` does. Once numpy's threads may be running a fork is unsafe, so none is made."""
    try:
        return work(*arguments) if "numpy" in sys.modules else _supervise(work, arguments)
    except MemoryError:
        pass  # Leaving this block frees what the work held.
    raise UnusableError(_OUT_OF_MEMORY)


def _supervise(work: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    ours, theirs = context.Pipe(duplex=False)
    worker = context.Process(target=_serve, args=(ours, theirs, work, arguments))
    worker.start()
    theirs.close()
    try:
        outcome = None
        while outcome is None:
            if ours.poll(_PATIENCE):
                outcome = ours.recv()
            elif _came_near_limit(worker.pid):
                raise MemoryError
    except (EOFError, BrokenPipeError):
        raise MemoryError from None
    finally:
        worker.join(1)  # After Ctrl-C it may have a half-written file to remove.
        worker.kill()
    if isinstance(outcome, BaseException):
        raise outcome
    return outcome


def _serve(parents: Any, pipe: Any, work: Callable[..., object], arguments: tuple[Any, ...]) -> None:
    """Sends None each second as a sign of life, and then the result or the exception."""
    parents.close()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Each thread takes memory, and our matrices are small.
    progress = os.fdopen(os.dup(2), "w", errors="replace")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # A library's last words would come before our one line.
    sys.stderr = progress
    if sys.platform == "linux":
        signal.signal(signal.SIGALRM, lambda *_: pipe.send(None))
        signal.setitimer(signal.ITIMER_REAL, 1, 1)
    try:
        outcome = work(*arguments)
    except BaseException as error:
        sys.stderr = sys.__stderr__
        # A failure to load a library, or to parse XML, may be a lack of memory under another name.
        is_plain = isinstance(error, UnusableError) and not isinstance(error.__cause__, SyntaxError | ImportError)
        if isinstance(error, MemoryError) or (not is_plain and _came_near_limit(os.getpid())):
            os._exit(1)
        error.add_note(traceback.format_exc())
        outcome = error
    sys.stderr = sys.__stderr__
    if sys.platform == "linux":
        signal.setitimer(signal.ITIMER_REAL, 0)
    pipe.send(outcome)


def _came_near_limit(process: int) -> bool:
    """Whether a process has nearly filled the address space that `ulimit -v` allows it."""
    if sys.platform != "linux":
        return False
    limit = re.search(r"Max address space\s+(\d+)", Path(f"/proc/{process}/limits").read_text())
    peak = re.search(r"VmPeak:\s+(\d+)", Path(f"/proc/{process}/status").read_text())
    return bool(limit and peak and int(peak[1]) * 1024 > int(limit[1]) - _NEAR_LIMIT)
