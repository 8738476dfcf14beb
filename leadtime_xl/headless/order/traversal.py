"""Brings a workbook up to date: our formulas and what they read, missing results, and whatever reads a change.

Formulas are visited depth first, each after those that it reads. How far a result spills is known only once it
is calculated, so a formula may turn out to have read a cell too early. It is then done again in another pass.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from leadtime_xl.headless.engine.evaluator import Evaluator, needs_own_turn
from leadtime_xl.headless.formulas.expression import Expression, Found
from leadtime_xl.headless.order.ledger import Ledger
from leadtime_xl.headless.order.places import locate
from leadtime_xl.headless.order.triage import Job, make_jobs, may_be_blocked
from leadtime_xl.xlsx.addresses import Address, Area
from leadtime_xl.xlsx.cell_sets import Marks
from leadtime_xl.xlsx.sheet import Formula
from leadtime_xl.xlsx.values import Result, UnfaithfulError, Value, same

Progress = Callable[[int, int], None]

MAX_PASSES = 50
_BATCH = 200
_STEP = 200  # One of our calls takes about as long as this many ordinary formulas.


@dataclass(slots=True)
class _Visit:
    job: Job
    steps: Iterator[Job]
    circles_to: int | None = None
    """The least depth of a visit under way that this one leads back to."""


class Traversal:
    def __init__(self, evaluator: Evaluator, inputs: dict[Address, Value], progress: Progress | None) -> None:
        self.book, self.evaluator, self.inputs = evaluator.book, evaluator, inputs
        self.jobs = {job.formula: job for job in make_jobs(self.book)}
        self.ledger = Ledger(evaluator, self.jobs)
        self.replaced: list[Formula] = []
        """The formulas that an input has taken the place of."""
        self.order: list[Job] = []
        """Every formula, each after those that it reads. Empty if there was nothing to calculate."""
        self.doubts_file = self.book.awaits_calculation
        """Whether a stored result that could not be checked is worth a warning."""
        self._progress = progress
        self._waiting, self._open = Marks(), Marks()
        self._visits: list[_Visit] = []
        self._depths: dict[Job, int] = {}
        """The visits that are waiting for another. Their cells are marked in `_open`."""
        self._queue: dict[Job, str] = {}
        self._passes = self._done = self._total = 0

    def run(self, everything: bool) -> None:
        for address, value in self.inputs.items():
            self._set_input(Area.of(*address), value)
        if self.inputs or any(job.expression.calls_ours for job in self.jobs.values()):
            for job in filter(may_be_blocked, self.jobs.values()):
                job.due = True
        self._finish()
        if everything or self.book.saved_uncalculated or self.ledger.found_stale:
            self.doubts_file = True
            for job in self.jobs.values():
                job.unproven |= self.ledger.found_stale and bool(job.trusted) and same(job.stored, 0.0)
                job.due = not job.checked or (job.unproven and not job.calculated)
            self._finish()

    def evaluate_known(self, expression: Expression, reads: list[Area], found: Sequence[Found]) -> Result:
        """Work out a formula that is in no cell, once all the cells have had their turn."""
        if self.ledger.unknown.first_of(reads):
            raise UnfaithfulError("it reads a cell that was not calculated")
        return self.evaluator.evaluate(expression, found)

    def _finish(self) -> None:
        while (self.inputs and not self._passes) or any(job.due for job in self.jobs.values()):
            self._pass()

    def _set_input(self, cell: Area, value: Value) -> None:
        formulas = self.book.sheets[cell.sheet].formulas
        if formula := formulas.get((cell.top, cell.left)):
            job = self.jobs[formula]
            job.due = job.disturbed = True
            self.ledger.fill(formula, formula.cell, job.stored)
            if formula.cell == cell:
                del self.jobs[formula], formulas[cell.top, cell.left]
                self.replaced.append(formula)
                self.ledger.note_late_change(cell)
        self.ledger.store(cell, value)

    def _pass(self) -> None:
        self._passes += 1
        self._done, self._total = 0, sum(_STEP if job.expression.calls_ours else 1 for job in self.jobs.values())
        for formula in self.jobs:
            self._waiting.set(formula.area)
        for job in self.jobs.values():
            if job not in self._queue and self._waiting.first(job.formula.cell):
                self._settle(job)
        self._flush()
        self.order = self.ledger.end_pass()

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
        waiting.set(formula.area, False)
        job.reads = []
        _, _, left, _, right = formula.area
        found: list[Found] | UnfaithfulError
        search = locate(self.evaluator, job.expression, formula.cell)
        try:
            while True:
                job.reads.append(rest := (area := next(search)))
                while at := waiting.first(rest):
                    rest = Area(area.sheet, area.top, at[1], area.bottom, area.right)  # No column is searched twice.
                    other = self.jobs[sheets[area.sheet].formulas[at]]
                    if other in self._queue:
                        self._flush()
                    else:
                        self._open.set(formula.area)
                        self._depths[job] = len(self._visits) - 1
                        yield other
                if len(self._visits) > 1 and (at := self._open.first(area)):
                    self._circles_to(self._depths[self.jobs[sheets[area.sheet].formulas[at]]])
                elif area.left <= right and area.right >= left and area.overlap(formula.area):
                    self._circles_to(len(self._visits) - 1)
        except StopIteration as end:
            found = end.value
        except UnfaithfulError as error:
            found = error
        if self._depths.pop(job, None) is not None:
            self._open.set(formula.area, False)
        self._decide(job, found)
        self._done += _STEP if job.expression.calls_ours else 1
        if self._progress and (job.expression.calls_ours or not self._done % _STEP):
            self._progress(self._done // _STEP, self._total // _STEP)

    def _decide(self, job: Job, found: list[Found] | UnfaithfulError) -> None:
        self.ledger.note_reads(job)
        changed = not (job.due and job.unproven) and self.ledger.reads_change(job)  # Else it makes no difference.
        job.disturbed |= changed
        feeds_ours = self._visits[0].job.expression.calls_ours
        if not (job.due or changed or (feeds_ours and not job.checked)):
            return
        job.due, job.checked, job.trusted = False, True, None
        if self._visits[-1].circles_to is not None or self._passes > MAX_PASSES:
            self.ledger.fail(job, "it is part of a circular reference")
        elif cause := self.ledger.unknown_cause(job):
            self.ledger.leave_unknown(job, cause)
        elif isinstance(found, UnfaithfulError):
            self.ledger.fail(job, str(found))
        else:
            try:
                self._calculate(job, found)
            except UnfaithfulError as error:
                self.ledger.fail(job, str(error))

    def _calculate(self, job: Job, found: Sequence[Found]) -> None:
        if needs_own_turn(job.expression, found):
            self.evaluator.ours.failures.clear()
            self.ledger.record(job, self.evaluator.evaluate(job.expression, found))
        else:
            self._queue[job] = self.evaluator.slots.fill(job.expression, found)
            self._waiting.set(job.formula.area)
            if len(self._queue) >= _BATCH:
                self._flush()

    def _flush(self) -> None:
        queue, self._queue = self._queue, {}
        self.evaluator.ours.failures.clear()
        for job, result in zip(queue, self.evaluator.evaluate_many(list(queue.values())), strict=True):
            self._waiting.set(job.formula.area, False)
            if isinstance(result, UnfaithfulError):
                self.ledger.fail(job, str(result))
            else:
                self.ledger.record(job, result)
