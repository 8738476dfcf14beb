"""Solving many routings, each distinct one once, on any executor."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import TypeVar

from leadtime_xl.core.history.backtest import Trial
from leadtime_xl.files import UnusableError

Progress = Callable[[int, int], None]
_Found = TypeVar("_Found")

_MOST_IN_A_CHUNK = 25
_TRIALS_TO_GROW = 40  # Chunks grow by one after so many trials, so that a small job is still shared out.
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
        """The executor gets each trial as it is made, and each result is waited for only when it is asked for."""
        numbers: dict[Trial, int] = {}
        places: list[int] = []

        def distinct() -> Iterator[Trial]:
            for trial in trials:
                count = len(numbers)
                places.append(numbers.setdefault(trial, count))
                if len(numbers) > count:
                    yield trial

        task, results = partial(work_through, work), list[Callable[[], list[_Found]]]()
        self._submitted = [future for future in self._submitted if not future.done()]
        with self._guarded():
            fresh = distinct()
            while chunk := list(islice(fresh, min(1 + len(numbers) // _TRIALS_TO_GROW, _MOST_IN_A_CHUNK))):
                if self._executor:
                    self._submitted.append(self._executor.submit(task, chunk))
                results.append(partial(_result, self._submitted[-1]) if self._executor else partial(task, chunk))
        self._begun += len(numbers)
        if is_a_round:
            self._total = self._begun + len(numbers) * self.rounds_to_come
            self.rounds_to_come = max(self.rounds_to_come - 1, 0)
        return self._collected(iter(results), places)

    def _collected(self, results: Iterator[Callable[[], list[_Found]]], places: list[int]) -> Iterator[_Found]:
        found: list[_Found] = []
        for place in places:
            if place == len(found):
                with self._guarded():
                    found += next(results)()
                    self._done += len(found) - place
                    if self._progress:
                        self._progress(self._done, max(self._total, self._begun))
            yield found[place]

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
