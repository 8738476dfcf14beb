"""Solving many routings, each distinct one once, on any executor."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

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
        self._done = self._begun = self._total = 0
        self._submitted: list[Future] = []
        self.rounds_to_come = 0
        """After the next one. They are taken to be as large as it is."""

    def map(
        self, work: Callable[[Trial], _Found], trials: Iterable[Trial], is_a_round: bool = True
    ) -> Iterator[_Found]:
        """The work is handed to the executor at once, and waited for when the results are asked for."""
        numbers: dict[Trial, int] = {}
        places = [numbers.setdefault(trial, len(numbers)) for trial in trials]
        distinct = list(numbers)
        size = max(1, min(_MOST_IN_A_CHUNK, len(distinct) // _FEWEST_CHUNKS))
        chunks = [distinct[first : first + size] for first in range(0, len(distinct), size)]
        self._begun += len(distinct)
        if is_a_round:
            self._total = self._begun + len(distinct) * self.rounds_to_come
            self.rounds_to_come = max(self.rounds_to_come - 1, 0)
        task, executor = partial(work_through, work), self._executor
        with self._guarded():
            futures = [executor.submit(task, chunk) for chunk in chunks] if executor else []
            self._submitted = [future for future in self._submitted if not future.done()] + futures
        return self._collected(map(_result, futures) if executor else map(task, chunks), places)

    def _collected(self, chunks: Iterable[list[_Found]], places: list[int]) -> Iterator[_Found]:
        found: list[_Found] = []
        with self._guarded():
            for chunk in chunks:
                found += chunk
                self._done += len(chunk)
                if self._progress:
                    self._progress(self._done, max(self._total, self._begun))
        yield from (found[place] for place in places)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            for future in self._submitted:
                future.cancel()
            if isinstance(error, BrokenExecutor):
                raise UnusableError(
                    "A worker process stopped unexpectedly, perhaps for lack of memory. Try again with --jobs 1."
                ) from error
            raise


def work_through(work: Callable[[Trial], _Found], trials: Sequence[Trial]) -> list[_Found]:
    return [work(trial) for trial in trials]


def _result(future: Future[_Found]) -> _Found:
    while not wait([future], _POLL_SECONDS).done:
        pass
    return future.result()
