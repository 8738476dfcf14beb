"""Solving many routings, each distinct one once, on any executor."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from functools import partial
from typing import Any, TypeVar

from leadtime_xl.core.history.backtest import Trial
from leadtime_xl.files import UnusableError

Progress = Callable[[int, int], None]
_Found = TypeVar("_Found")

_MOST_IN_A_CHUNK = 25
_FEWEST_CHUNKS = 100
_POLL_SECONDS = 0.25  # On Windows, Ctrl-C does not interrupt a wait without a limit.


class Solvers:
    """Works through rounds of trials, and reports its progress over all of them."""

    def __init__(self, executor: Executor | None, progress: Progress | None) -> None:
        self._executor, self._progress = executor, progress
        self._done = 0
        self.rounds_to_come = 0
        """After the next one. They are taken to be as large as it is."""

    def map(self, work: Callable[[Trial], _Found], trials: Iterable[Trial], is_a_round: bool = True) -> list[_Found]:
        numbers: dict[Trial, int] = {}
        places = [numbers.setdefault(trial, len(numbers)) for trial in trials]
        distinct = list(numbers)
        size = max(1, min(_MOST_IN_A_CHUNK, len(distinct) // _FEWEST_CHUNKS))
        chunks = {first: distinct[first : first + size] for first in range(0, len(distinct), size)}
        found: dict[int, _Found] = {}
        total = self._done + len(distinct) * (1 + self.rounds_to_come)
        self.rounds_to_come = max(self.rounds_to_come - is_a_round, 0)

        def store(first: int, results: list[_Found]) -> None:
            found.update(enumerate(results, first))
            if self._progress and is_a_round:
                self._done += len(results)
                self._progress(self._done, total)

        if self._executor is None:
            for first, chunk in chunks.items():
                store(first, work_through(work, chunk))
        else:
            _distribute(work, chunks, self._executor, store)
        return [found[place] for place in places]


def work_through(work: Callable[[Trial], _Found], trials: Sequence[Trial]) -> list[_Found]:
    return [work(trial) for trial in trials]


def _distribute(
    work: Callable[[Trial], Any], chunks: dict[int, list[Trial]], executor: Executor, store: Callable[[int, list], None]
) -> None:
    waiting: dict[Future[list], int] = {}
    try:
        for first, chunk in chunks.items():
            waiting[executor.submit(partial(work_through, work), chunk)] = first
        while waiting:
            for future in wait(waiting, _POLL_SECONDS, FIRST_COMPLETED).done:
                store(waiting.pop(future), future.result())
    except BrokenExecutor as error:
        raise UnusableError(
            "A worker process stopped unexpectedly, perhaps for lack of memory. Try again with --jobs 1."
        ) from error
    finally:
        for future in waiting:
            future.cancel()
