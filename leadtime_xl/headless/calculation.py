"""A calculated workbook: its values, its problems, and a copy to save."""

import gc
import io
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from openpyxl import Workbook, load_workbook

from leadtime_xl.files import UnusableError, write_atomically
from leadtime_xl.headless.engine.binding import require_engine
from leadtime_xl.headless.engine.evaluator import Evaluator
from leadtime_xl.headless.inputs import find, read_inputs, saved
from leadtime_xl.headless.order.traversal import Traversal
from leadtime_xl.headless.order.triage import followers
from leadtime_xl.headless.reporting.problems import Problem, find_problems
from leadtime_xl.headless.reporting.summary import summarise
from leadtime_xl.headless.saving import patching
from leadtime_xl.xlsx.addresses import LAST_ROW, Area
from leadtime_xl.xlsx.book import Book
from leadtime_xl.xlsx.zip_package import Package

_PLAIN_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"
_SUFFIXES = {
    _PLAIN_WORKBOOK: ".xlsx",
    "application/vnd.ms-excel.sheet.macroEnabled.main+xml": ".xlsm",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.template.main+xml": ".xltx",
    "application/vnd.ms-excel.template.macroEnabled.main+xml": ".xltm",
    "application/vnd.ms-excel.addin.macroEnabled.main+xml": ".xlam",
}


@contextmanager
def _without_collection() -> Iterator[None]:
    """The garbage collector would go over a large workbook's millions of live objects again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Calculation:
    """What `calculate` returns. Printing it gives the main results as a short table."""

    def __init__(self, done: Traversal) -> None:
        self._done = done
        self.problems: tuple[Problem, ...] = tuple(find_problems(done))
        """Each cell that gave an error or could not be calculated, in the order of the sheets."""

    @cached_property
    def _result_areas(self) -> list[Area]:
        jobs = followers(self._done.order, self._done.inputs, lambda job: job.expression.calls_ours)
        return sorted(job.formula.area for job in jobs)

    @property
    def results(self) -> dict[str, Any]:
        """The value of each cell that depends on our functions or on an input, by its address."""
        book = self._done.book
        cells = sorted((area.sheet, *at) for area in self._result_areas for at in area.positions())
        return {
            book.address(Area.of(index, row, column)): self._done.book.styles.plain(book.sheets[index], row, column)
            for index, row, column in cells
        }

    def __str__(self) -> str:
        book = self._done.book
        calls = (job.formula.cell for job in self._done.order if job.expression.calls_ours)
        # Whoever hides the sheets that do the work has put the answer on the first one.
        first_only = {book.sheets[cell.sheet].hidden for cell in calls} == {True}
        return summarise(book, self._result_areas, first_only)

    def value(self, reference: str) -> Any:
        """The value of a cell, or the rows of a range, given as "Sheet!A1:C9", "Sheet!A1#" or a name.

        A blank is None, an error is its text, and a number formatted as a date is a date.
        """
        area = find(self._done.evaluator, reference)
        sheet = self._done.book.sheets[area.sheet]
        if area.is_cell and not reference.endswith("#"):
            return self._done.book.styles.plain(sheet, area.top, area.left)
        bottom = sheet.last_row(area) if area.bottom == LAST_ROW else area.bottom
        columns = range(area.left, area.right + 1)
        return [[self._done.book.styles.plain(sheet, row, c) for c in columns] for row in range(area.top, bottom + 1)]

    @_without_collection()
    def to_bytes(self, values_only: bool = False) -> bytes:
        """The workbook with its results stored. With `values_only` they take the place of the formulas."""
        return patching.write(self._done, values_only).to_bytes()

    def to_workbook(self) -> Workbook:
        """The results as an openpyxl workbook, with a value in place of each formula."""
        return load_workbook(io.BytesIO(self.to_bytes(values_only=True)), data_only=True)

    @_without_collection()
    def save(self, path: str | os.PathLike[str], values_only: bool = False) -> None:
        """Write the workbook, all or nothing. A values-only copy named .xlsx also loses its macros."""
        package = patching.write(self._done, values_only)
        suffix, needed = Path(path).suffix.lower(), _SUFFIXES.get(package.content_type(package.workbook) or "")
        if needed and suffix != needed:
            if not (values_only and suffix == ".xlsx"):
                raise UnusableError(f"Cannot write {path}: Excel would not open it. End the name in {needed}.")
            package.remove_related(package.workbook, "vbaProject")
            package.set_content_type(package.workbook, _PLAIN_WORKBOOK)
        write_atomically(Path(path), package.to_bytes())


@_without_collection()
def calculate(
    source: str | os.PathLike[str] | bytes | Workbook,
    inputs: Mapping[str, object] | None = None,
    progress: Callable[[int, int], None] | None = None,
    *,
    everything: bool = False,
) -> Calculation:
    """Calculate a workbook, given as a path, as bytes or as an openpyxl Workbook. The source itself is not changed.

    `inputs` gives cells new values first, as in {"Sheet!B4": 7, "due": date(2027, 3, 1)}. `progress` is called
    with the steps done and their total. With `everything`, no stored result is taken on trust.
    Raises UnusableError if the file or an input cannot be used.
    """
    require_engine()
    source = saved(source) if isinstance(source, Workbook) else source
    package = Package.from_bytes(source) if isinstance(source, bytes) else Package.open(source)
    evaluator = Evaluator(Book(package))
    traversal = Traversal(evaluator, read_inputs(evaluator, inputs or {}), progress)
    traversal.run(everything)
    return Calculation(traversal)
