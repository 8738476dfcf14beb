"""Solving many routings, each distinct one once, on any executor."""

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from dataclasses import dataclass

from leadtime_xl import LeadtimeError, Plan, Routing, Solution, evaluate, implied_penalties, solve
from leadtime_xl.files import UnusableError

Progress = Callable[[int, int], None]

_MOST_IN_A_CHUNK = 25
_FEWEST_CHUNKS = 100
_POLL_SECONDS = 0.25  # On Windows, Ctrl-C does not interrupt a wait without a limit.


@dataclass(frozen=True)
class Task:
    """All that a plan depends on, without names, so that identical routings are equal."""

    routing: Routing
    increment: float
    on_time: float | None
    max_total: float | None
    locked: tuple[float | None, ...] | None
    current: tuple[float, ...] | None
    with_implied: bool


@dataclass(frozen=True)
class Answer:
    plan: Solution | None = None
    current: Plan | None = None
    implied: tuple[float, ...] | None = None
    error: LeadtimeError | None = None
    """Why there is no plan or, if there is one, why there are no implied penalties."""


def solve_all(tasks: Iterable[Task], executor: Executor | None, progress: Progress | None) -> list[Answer]:
    """The answers, in the order of the tasks."""
    numbers: dict[Task, int] = {}
    places = [numbers.setdefault(task, len(numbers)) for task in tasks]
    distinct = list(numbers)
    size = max(1, min(_MOST_IN_A_CHUNK, len(distinct) // _FEWEST_CHUNKS))
    chunks = {first: distinct[first : first + size] for first in range(0, len(distinct), size)}
    answers: dict[int, Answer] = {}

    def store(first: int, found: list[Answer]) -> None:
        answers.update(enumerate(found, first))
        if progress:
            progress(len(answers), len(distinct))

    if executor is None:
        for first, chunk in chunks.items():
            store(first, answer_all(chunk))
    else:
        _distribute(chunks, executor, store)
    return [answers[place] for place in places]


def _distribute(chunks: dict[int, list[Task]], executor: Executor, store: Callable[[int, list[Answer]], None]) -> None:
    waiting: dict[Future[list[Answer]], int] = {}
    try:
        for first, chunk in chunks.items():
            waiting[executor.submit(answer_all, chunk)] = first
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


def answer_all(tasks: Sequence[Task]) -> list[Answer]:
    return [_answer(task) for task in tasks]


def _answer(task: Task) -> Answer:
    plan = current = None
    try:
        if task.current:
            current = evaluate(task.routing, task.current)
        plan = solve(
            task.routing,
            increment=task.increment,
            on_time=task.on_time,
            max_total=task.max_total,
            locked=task.locked,
        )
        return Answer(plan, current, _implied(task))
    except LeadtimeError as error:
        return Answer(plan, current, error=error)
    except Exception as error:  # One routing must never stop the rest.
        fault = LeadtimeError(f"the solver failed ({error!r}). Please report this routing as a bug.")
        return Answer(plan, current, error=fault)


def _implied(task: Task) -> tuple[float, ...] | None:
    if not (task.current and task.with_implied):
        return None
    steps = [leadtime / task.increment for leadtime in task.current] if task.increment else []
    on_the_grid = all(math.isclose(step, round(step)) for step in steps)
    return implied_penalties(task.routing, task.current, increment=task.increment if on_the_grid else 0)
