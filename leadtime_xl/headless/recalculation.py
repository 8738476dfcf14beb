"""Brings a workbook up to date: our formulas, those with no stored result, and whatever reads a change.

Formulas are visited depth first, each after those that it reads. How far a result spills is known only once it
is calculated, so a formula may turn out to have read a cell too early. It is then done again in another pass.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from leadtime_xl.headless.cells import (
    SPILL,
    UNKNOWN,
    Area,
    Error,
    Result,
    UnfaithfulError,
    Value,
    element,
    same,
)
from leadtime_xl.headless.evaluator import Evaluator, needs_own_turn
from leadtime_xl.headless.jobs import Job, make_jobs, may_be_blocked
from leadtime_xl.headless.marks import Marks
from leadtime_xl.headless.places import Found, locate
from leadtime_xl.headless.sheet import Formula, Kind
from leadtime_xl.headless.spills import obstacle, room

Progress = Callable[[int, int], None]
Address = tuple[int, int, int]

MAX_PASSES = 50
_BATCH = 200
_STEPS_FOR_OURS = 200  # A call takes about as long as this many ordinary formulas.


@dataclass(slots=True)
class _Visit:
    job: Job
    steps: Iterator[Job]
    circles_to: int | None = None
    """The least depth of a visit under way that this one leads back to."""


class Recalculation:
    def __init__(self, evaluator: Evaluator, inputs: dict[Address, Value], progress: Progress | None) -> None:
        self.book = book = evaluator.book
        self.evaluator = evaluator
        self.before: dict[Address, Value] = {}
        """What the file holds in each cell that has been given another value."""
        self.replaced: list[Formula] = []
        """The formulas that an input has taken the place of."""
        self.order: list[Job] = []
        """Every formula, each after those that it reads. Empty if there was nothing to calculate."""
        self._progress = progress
        self._changed, self._unknown, self._waiting, self._open = Marks(), Marks(), Marks(), Marks()
        self._rooms: dict[Job, Area] = {}
        self._visits: list[_Visit] = []
        self._depths: dict[Job, int] = {}
        self._queue: dict[Job, str] = {}
        self._log: list[Job | Area] = []
        """In this pass: each formula as it reads, and each area that changed when it might have been read."""
        self._circular: set[Job] = set()
        self._shrunk = self._give_up = False
        self._done = self._total = 0
        self.jobs = {job.formula: job for job in make_jobs(book)}
        self._set_inputs(inputs)
        if inputs or any(job.expression.calls_ours for job in self.jobs.values()):
            for job in filter(may_be_blocked, self.jobs.values()):
                job.due = True

    def run(self) -> None:
        passes = 0
        while (passes == 0 and self.before) or any(job.due for job in self.jobs.values()):
            passes += 1
            self._pass(give_up=passes > MAX_PASSES)

    def _set_inputs(self, inputs: dict[Address, Value]) -> None:
        for (index, row, column), value in inputs.items():
            sheet = self.book.sheets[index]
            if formula := sheet.formulas.get((row, column)):
                job = self.jobs[formula]
                job.due = job.disturbed = True
                self._fill(job, formula.cell, job.stored)
                if formula.cell.holds(row, column):
                    del self.jobs[formula], sheet.formulas[row, column]
                    self.replaced.append(formula)
            self._store(Area(index, row, column, row, column), value)

    def _pass(self, give_up: bool) -> None:
        self._give_up, self._shrunk = give_up, False
        self._done, self._total = 0, sum(map(_steps, self.jobs.values()))
        for formula in self.jobs:
            self._waiting.set(formula.area)
        for job in self.jobs.values():
            if job not in self._queue and self._waiting.first(job.formula.cell):
                self._settle(job)
        self._flush()
        late, any_late = Marks(), False
        for event in reversed(self._log):
            if isinstance(event, Area):
                late.set(event)
                any_late = True
            elif any_late and late.first_of(event.reads):
                event.due = event.disturbed = True
        if self._shrunk:
            for job in self.jobs.values():
                job.due |= job.blocked
        self.order = [event for event in self._log if isinstance(event, Job)]
        self._log.clear()
        self._changed = Marks()

    def _settle(self, first: Job) -> None:
        """Visit a formula and all that it waits for. The stack is our own, as a chain can be very long."""
        visits = self._visits
        visits.append(_Visit(first, self._visit(first)))
        while visits:
            if job := next(visits[-1].steps, None):
                visits.append(_Visit(job, self._visit(job)))
            elif (depth := visits.pop().circles_to) is not None and depth < len(visits):
                self._circles_to(depth)

    def _circles_to(self, depth: int) -> None:
        visit = self._visits[-1]
        visit.circles_to = depth if visit.circles_to is None else min(depth, visit.circles_to)

    def _visit(self, job: Job) -> Iterator[Job]:
        """Yield each formula that `job` has to wait for, and then deal with it."""
        formula, sheets, waiting = job.formula, self.book.sheets, self._waiting
        extent = formula.area
        waiting.set(extent, False)
        self._open.set(extent)
        self._depths[job] = len(self._visits) - 1
        job.reads = reads = []
        found: list[Found] | UnfaithfulError
        search = locate(self.evaluator, job.expression, formula.cell)
        try:
            while True:
                reads.append(area := next(search))
                while at := waiting.first(area):
                    other = self.jobs[sheets[area.sheet].formulas[at]]
                    if other in self._queue:
                        self._flush()
                    else:
                        yield other
                if at := self._open.first(area):
                    self._circles_to(self._depths[self.jobs[sheets[area.sheet].formulas[at]]])
        except StopIteration as end:
            found = end.value
        except UnfaithfulError as error:
            found = error
        self._open.set(extent, False)
        del self._depths[job]
        self._log.append(job)
        self._decide(job, found)
        self._done += _steps(job)
        if self._progress and (job.expression.calls_ours or not self._done % _STEPS_FOR_OURS):
            self._progress(self._done // _STEPS_FOR_OURS, self._total // _STEPS_FOR_OURS)

    def _decide(self, job: Job, found: list[Found] | UnfaithfulError) -> None:
        changed = self._changed.first_of(job.reads) is not None
        job.disturbed |= changed
        # What a script stored may be out of date, so nothing that our functions read is taken on trust.
        suspect = self.book.awaits_calculation and not job.calculated and self._visits[0].job.expression.calls_ours
        if not (job.due or changed or suspect):
            return
        job.due = False
        if self._visits[-1].circles_to is not None or self._give_up:
            self._fail(job, "it is part of a circular reference")
            if job.cause and job not in self._circular:
                self._circular.add(job)
                self._log.append(job.formula.area)
        elif self._rooms and (at := self._unknown.first_of(job.reads)):
            self._leave_unknown(job, self._cause(*at))
        elif isinstance(found, UnfaithfulError):
            self._fail(job, str(found))
        else:
            self._calculate(job, found)

    def _calculate(self, job: Job, found: Sequence[Found]) -> None:
        evaluator, expression = self.evaluator, job.expression
        try:
            if needs_own_turn(expression, found) or expression.gives_array:
                evaluator.failures.clear()
                self._finish(job, evaluator.evaluate(expression, found))
                return
            self._queue[job] = evaluator.fill(expression, found)
        except UnfaithfulError as error:
            self._fail(job, str(error))
            return
        self._waiting.set(job.formula.area)
        if len(self._queue) >= _BATCH:
            self._flush()

    def _flush(self) -> None:
        queue, self._queue = self._queue, {}
        for job in queue:
            self._waiting.set(job.formula.area, False)
        self.evaluator.failures.clear()
        self._finish_many(list(queue), list(queue.values()))

    def _finish_many(self, jobs: list[Job], texts: list[str]) -> None:
        try:
            results = self.evaluator.evaluate_many(texts) if jobs else []
        except UnfaithfulError as error:
            if len(jobs) == 1:
                self._fail(jobs[0], str(error))
            else:
                for job, text in zip(jobs, texts, strict=True):
                    self._finish_many([job], [text])
        else:
            for job, result in zip(jobs, results, strict=True):
                self._finish(job, result)

    def _finish(self, job: Job, result: Result) -> None:
        formula, area = job.formula, job.formula.area
        self._begin(job, None)
        if job.spills:
            area = formula.cell
            if isinstance(result, list):
                area = area._replace(bottom=area.top + len(result) - 1, right=area.left + len(result[0]) - 1)
                job.problem = obstacle(self.book, formula, area)
            if job.problem:
                job.blocked, area, result = True, formula.cell, SPILL
            if job.blocked or not area.is_cell or job.expression.needs_arrays:
                formula.kind = Kind.SPILL
        self._fill(job, area, result)
        for failure in self.evaluator.failures:
            values = (value for row in self.book.sheets[area.sheet].values(area) for value in row)
            if failure.value == failure.problem or any(isinstance(value, Error) for value in values):
                job.problem = job.problem or failure.problem

    def _fail(self, job: Job, why: str) -> None:
        """Keep the stored result of a formula that we cannot calculate, if it still stands."""
        if job.disturbed or job.unproven or job.expression.calls_ours:
            self._leave_unknown(job, job)
            job.problem = f"Not calculated: {why}. Change the formula, or recalculate in Excel."

    def _leave_unknown(self, job: Job, cause: Job) -> None:
        formula, expression = job.formula, job.expression
        was_unknown = job in self._rooms
        self._begin(job, cause)
        might_spill = job.spills and job.unproven and formula.area.is_cell
        might_spill &= expression.gives_array or bool(expression.fault)
        self._rooms[job] = room(self.book, formula) if might_spill else formula.area
        self._unknown.set(self._rooms[job])
        if might_spill and not was_unknown:
            self._changed.set(self._rooms[job])
            self._log.append(self._rooms[job])
        self._fill(job, formula.area, UNKNOWN)

    def _cause(self, sheet: int, row: int, column: int) -> Job:
        formula = self.book.sheets[sheet].formulas.get((row, column))
        if formula and (cause := self.jobs[formula].cause):
            return cause
        owner = next(job for job, area in self._rooms.items() if area.sheet == sheet and area.holds(row, column))
        return owner.cause or owner

    def _begin(self, job: Job, cause: Job | None) -> None:
        job.calculated, job.blocked, job.problem, job.cause = True, False, None, cause
        if job in self._rooms and cause is None:
            self._unknown.set(area := self._rooms.pop(job), False)
            self._changed.set(area)
            self._log.append(area)

    def _fill(self, job: Job, area: Area, result: Result) -> None:
        """Put a result into `area`, and empty the cells that the formula no longer fills."""
        formula, owners = job.formula, self.book.sheets[area.sheet].formulas
        if area is formula.area is formula.cell:
            value = result[0][0] if isinstance(result, list) else result
            self._store(area, 0.0 if value is None else value)
            return
        for row, column in formula.area.positions():
            if not area.holds(row, column) and owners.get((row, column)) is formula:
                del owners[row, column]
                self._store(Area(area.sheet, row, column, row, column), None)
                self._shrunk = True
        for row, column in area.positions():
            cell = Area(area.sheet, row, column, row, column)
            if not formula.area.holds(row, column):
                owners[row, column] = formula
                self._log.append(cell)
            if owners.get((row, column)) is formula:
                value = element(result, row - area.top, column - area.left)
                self._store(cell, 0.0 if value is None else value)
        if area != formula.area:
            self._changed.set(formula.cell)  # For A2#, whose size has changed.
        formula.area = area

    def _store(self, cell: Area, value: Value) -> None:
        sheet, row, column, _, _ = cell
        old = self.book.sheets[sheet].value(row, column)
        if not same(old, value):
            self.before.setdefault((sheet, row, column), old)
            self.evaluator.store(sheet, row, column, value)
            self._changed.set(cell)


def _steps(job: Job) -> int:
    return _STEPS_FOR_OURS if job.expression.calls_ours else 1
