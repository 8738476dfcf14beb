"""Lists the cells that hold an error or have no result, each with the sentence that says why."""

import contextlib
import re
from dataclasses import dataclass

from leadtime_xl.headless.engine.evaluator import Evaluator
from leadtime_xl.headless.order.places import find_now
from leadtime_xl.headless.order.traversal import Traversal
from leadtime_xl.headless.order.triage import Job
from leadtime_xl.xlsx.addresses import Area
from leadtime_xl.xlsx.book import Book
from leadtime_xl.xlsx.cell_sets import Marks
from leadtime_xl.xlsx.values import NA, NAME, Error, UnfaithfulError

STATUS_NAME = "leadtime_status"

_CURE = "Recalculate and save in Excel."
_CALLS_NA = re.compile(r"\bNA\(\)|#N/A", re.IGNORECASE)


@dataclass(frozen=True)
class Problem:
    cell: str
    message: str

    def __str__(self) -> str:
        return f"{self.cell}: {self.message}"


def find_problems(done: Traversal) -> list[Problem]:
    """Goes in the order of calculation, so a cell can take its sentence from an error that it reads."""
    book = done.book
    messages: dict[Area, str] = {}
    warnings = {}
    status = _failed_status(done.evaluator)
    reported, errors = Marks(), Marks()
    for sheet in book.sheets:
        for column, cells in sheet.columns.items():
            for row in [row for row, value in cells.items() if type(value) is Error]:
                errors.set(Area.of(sheet.index, row, column))
    for job in done.order:
        area, message = job.formula.area, job.problem
        at = errors.first(area)
        if job.trusted and done.doubts_file:
            warnings[job.formula.cell] = f"The stored result was used, and may be out of date: {job.trusted}. {_CURE}"
        if job.cause and job.cause is not job:
            message = f"Not calculated, because {book.address(job.cause.formula.cell)} was not."
        elif at and not (job.cause or job.blocked) and (source := reported.first_of(job.reads)):
            message = messages[book.sheets[source[0]].formulas[source[1:]].cell]
        elif at and not message and job.calculated and not errors.first_of(job.reads):
            message = _explain(book, job, at)
        if message and (at or not status):  # The status line speaks for LEADTIME_CHECK.
            messages[job.formula.cell] = message
            reported.set(area, bool(at))
    return [Problem(book.address(cell), message) for cell, message in sorted((warnings | status | messages).items())]


def _failed_status(evaluator: Evaluator) -> dict[Area, str]:
    """A workbook's own verdict on its inputs, if it gives one and that is not OK."""
    with contextlib.suppress(UnfaithfulError):
        if (None, STATUS_NAME) in evaluator.book.names and (cell := find_now(evaluator, STATUS_NAME, Area.of(0, 1, 1))):
            text = evaluator.book.sheets[cell.sheet].value(cell.top, cell.left)
            if isinstance(text, str) and text and not text.startswith("OK"):
                return {Area.of(*cell[:3]): text}
    return {}


def _explain(book: Book, job: Job, at: tuple[int, int]) -> str | None:
    error = book.sheets[job.formula.cell.sheet].value(*at)
    if not isinstance(error, Error) or (
        error == NA and (_CALLS_NA.search(job.formula.text) or (not job.spills and not job.formula.area.is_cell))
    ):
        return None  # NA() leaves a gap in a chart, and #N/A pads an array formula that has cells to spare.
    cure = "Check the spelling of its names." if error == NAME else "Check the cells that it reads."
    return f"{book.address(job.formula.cell)} gives {error.code}. {cure}"
