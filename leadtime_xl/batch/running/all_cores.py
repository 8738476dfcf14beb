"""The executor behind the command line."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

_Result = TypeVar("_Result")

_SECONDS_ALONE = 0.7  # About what it takes to start a worker.
_MOST_WORKERS = 61  # The limit on Windows.
_THREAD_SETTINGS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class AllCores(Executor):
    """Works in this process until the job proves long, and then in a fresh process on each core."""

    def __init__(self, workers: int | None = None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self._workers = min(workers or cores or 1, _MOST_WORKERS)
        self._seconds_spent = 0.0
        self._pool: ProcessPoolExecutor | None = None
        self._not_ours = set(multiprocessing.active_children())

    def submit(self, fn: Callable[..., _Result], /, *args: Any, **kwargs: Any) -> Future[_Result]:
        if self._seconds_spent < _SECONDS_ALONE:
            began = time.perf_counter()
            future: Future[_Result] = Future()
            future.set_result(fn(*args, **kwargs))
            self._seconds_spent += time.perf_counter() - began
            return future
        if self._pool is None:
            self._pool = ProcessPoolExecutor(self._workers, multiprocessing.get_context("spawn"), _start_worker)
        with _as_workers_should_start():  # The pool starts them as work is submitted.
            return self._pool.submit(fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if self._pool:
            self._pool.shutdown(wait, cancel_futures=cancel_futures)

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind:  # After Ctrl-C, nobody wants the work in hand.
            for worker in set(multiprocessing.active_children()) - self._not_ours:
                worker.terminate()
        self.shutdown(cancel_futures=True)


@contextmanager
def _as_workers_should_start() -> Iterator[None]:
    """With one thread each for linear algebra, and deaf to Ctrl-C even while they are still importing."""
    added = [name for name in _THREAD_SETTINGS if name not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))
    can_block = hasattr(signal, "pthread_sigmask")
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT}) if can_block else set()
    # Another thread may take the signal, and an interrupt in the middle of a start leaves a worker half told.
    heard: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    handler = signal.signal(signal.SIGINT, lambda number, _: heard.append(number)) if is_main else None
    try:
        yield
    finally:
        if is_main:
            signal.signal(signal.SIGINT, handler)
        for name in added:
            del os.environ[name]
        if can_block:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
        if heard:
            signal.raise_signal(signal.SIGINT)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_the_parent, daemon=True).start()


def _end_with_the_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
