"""Puts results into cells, and keeps account of what has changed and what is unknown."""

from leadtime_xl.headless.engine.evaluator import Evaluator
from leadtime_xl.headless.order.spills import cut_off, obstacle, room
from leadtime_xl.headless.order.triage import Job
from leadtime_xl.xlsx.addresses import Address, Area
from leadtime_xl.xlsx.cell_sets import Marks
from leadtime_xl.xlsx.sheet import Formula, Kind
from leadtime_xl.xlsx.values import SPILL, UNKNOWN, Error, Result, Value, as_rows, element, same, stands_for


class Ledger:
    def __init__(self, evaluator: Evaluator, jobs: dict[Formula, Job]) -> None:
        self.before: dict[Address, Value] = {}
        """What the file holds in each cell that has been given another value."""
        self.found_stale = False
        """A stored result has proved wrong, though nothing that it reads had changed."""
        self._evaluator, self._book, self._jobs = evaluator, evaluator.book, jobs
        self._changed, self.unknown = Marks(), Marks()
        self._rooms: dict[Job, Area] = {}
        """For each formula without a result, the cells that are unknown because of it."""
        self._log: list[Job | Area] = []
        """In this pass: each formula as it reads, and each area that changed when it might have been read."""
        self._shrunk = False

    def note_reads(self, job: Job) -> None:
        self._log.append(job)

    def reads_change(self, job: Job) -> bool:
        return self._changed.first_of(job.reads) is not None

    def note_late_change(self, area: Area) -> None:
        self._changed.set(area)
        self._log.append(area)

    def end_pass(self) -> list[Job]:
        """Make due each formula that read a cell too early. Returns all formulas, in the order of the pass."""
        late, any_late = Marks(), False
        for event in reversed(self._log):
            if isinstance(event, Area):
                late.set(event)
                any_late = True
            elif any_late and late.first_of(event.reads):
                event.due = event.disturbed = True
        order = [event for event in self._log if isinstance(event, Job)]
        if self._shrunk:
            for job in order:
                job.due |= job.blocked
        self._log, self._changed, self._shrunk = [], Marks(), False
        return order

    def record(self, job: Job, result: Result) -> None:
        formula, area = job.formula, job.formula.area
        if isinstance(result, list) and formula.kind is Kind.PLAIN and not (job.spills or job.expression.gives_array):
            return self.fail(job, "it gives several values where calc expects one")
        if not (job.calculated or job.unproven or job.disturbed):
            if job.expression.calls_ours:
                self.found_stale |= same(job.stored, 0.0) and element(result, 0, 0) != 0
            elif self._stands(job, result):
                return
            else:
                self.found_stale |= not (job.expression.is_volatile or isinstance(job.stored, Error))
        job.calculated, job.blocked, job.problem, job.cause = True, False, None, None
        if job in self._rooms:
            self.unknown.set(self._rooms[job], False)
            self.note_late_change(self._rooms.pop(job))
        if job.spills:
            area = formula.cell
            if isinstance(result, list):
                area = area._replace(bottom=area.top + len(result) - 1, right=area.left + len(result[0]) - 1)
                job.problem = obstacle(self._book, formula, area)
            if job.problem:
                job.blocked, area, result = True, formula.cell, SPILL
            if job.blocked or area is not formula.cell or job.expression.needs_arrays:
                formula.kind = Kind.SPILL
        elif job.frozen:
            job.problem = cut_off(area, result)
        self.fill(formula, area, result)
        for failure in self._evaluator.ours.failures:
            values = (value for row in self._book.sheets[area.sheet].values(area) for value in row)
            if failure.value == failure.problem or any(isinstance(value, Error) for value in values):
                job.problem = job.problem or failure.problem

    def _stands(self, job: Job, result: Result) -> bool:
        """Whether the file already holds `result`."""
        area, rows, sheet = job.formula.area, as_rows(result), self._book.sheets[job.formula.area.sheet]
        pairs = ((sheet.value(r, c), element(rows, r - area.top, c - area.left)) for r, c in area.positions())
        fits = not job.spills or (len(rows), len(rows[0])) == (area.height, area.width)
        return fits and all(stands_for(*pair) for pair in pairs)

    def fail(self, job: Job, why: str) -> None:
        """A formula that we cannot calculate keeps its stored result only if that still stands."""
        if job.disturbed or job.unproven or job.expression.calls_ours:
            self.leave_unknown(job, job)
            job.problem = f"Not calculated: {why}. Change the formula, or recalculate in Excel."
        else:
            job.trusted = why

    def leave_unknown(self, job: Job, cause: Job) -> None:
        formula, expression = job.formula, job.expression
        job.calculated, job.blocked, job.problem, job.cause = True, False, None, cause
        if job not in self._rooms:
            might_spill = job.spills and job.unproven and (expression.gives_array or expression.fault)
            self._rooms[job] = room(self._book, formula) if might_spill else formula.area
            self.unknown.set(self._rooms[job])
            self.note_late_change(self._rooms[job])
        self.fill(formula, formula.area, UNKNOWN)

    def unknown_cause(self, job: Job) -> Job | None:
        """The formula whose failure makes something that `job` reads unknown."""
        if not self._rooms or not (at := self.unknown.first_of(job.reads)):
            return None
        formula = self._book.sheets[at[0]].formulas.get(at[1:])
        if formula and (cause := self._jobs[formula].cause):
            return cause
        return next(other.cause for other, area in self._rooms.items() if area.overlap(Area.of(*at)))

    def fill(self, formula: Formula, area: Area, result: Result) -> None:
        """Put a result into `area`, and empty the cells that the formula no longer fills."""
        if area is formula.area is formula.cell:
            value = result[0][0] if isinstance(result, list) else result
            self.store(area, 0.0 if value is None else value)
            return
        owners = self._book.sheets[area.sheet].formulas
        for row, column in formula.area.positions():
            if not area.holds(row, column):
                del owners[row, column]
                self.store(Area.of(area.sheet, row, column), None)
                self._shrunk = True
        for row, column in area.positions():
            cell, value = Area.of(area.sheet, row, column), element(result, row - area.top, column - area.left)
            if not formula.area.holds(row, column):
                owners[row, column] = formula
                self.note_late_change(cell)
            self.store(cell, 0.0 if value is None else value)
        if area != formula.area:
            self._changed.set(formula.cell)  # For A2#, whose size has changed.
        formula.area = area

    def store(self, cell: Area, value: Value) -> None:
        sheet, row, column, _, _ = cell
        old = self._book.sheets[sheet].value(row, column)
        if not same(old, value):
            self.before.setdefault((sheet, row, column), old)
            self._evaluator.slots.store(sheet, row, column, value)
            self._changed.set(cell)
