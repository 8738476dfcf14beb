"""Calls our worksheet functions for the engine."""

import datetime
import itertools
from collections.abc import Sequence

from openpyxl.utils.datetime import WINDOWS_EPOCH

from leadtime_xl.headless.engine.binding import handled_area
from leadtime_xl.udfs import FUNCTIONS
from leadtime_xl.udfs.declaration import Argument, Outcome
from leadtime_xl.xlsx.addresses import LAST_ROW
from leadtime_xl.xlsx.book import Book
from leadtime_xl.xlsx.values import NUM, VALUE, Error, Result, Value, as_rows

_OUR_ERRORS = {error.code: error for error in (VALUE, NUM)}


class OurCalls:
    def __init__(self, book: Book) -> None:
        self._book = book
        self.failures: list[Outcome] = []
        """The calls that had a problem, since the list was last emptied."""
        self.last_row = LAST_ROW
        """Where whole columns are cut off at present."""

    def call(self, name: str, *arguments: Result) -> Result:
        function = FUNCTIONS[name]
        least, most = sum(not argument.optional for argument in function.arguments), len(function.arguments)
        if least <= len(arguments) <= most:
            outcome = function.run(*self._without_blank_tail(list(map(self._cells, function.arguments, arguments))))
        else:
            usage = ", ".join(f"[{a.name}]" if a.optional else a.name for a in function.arguments)
            outcome = Outcome(VALUE.code, f"{name} has the wrong number of arguments. Use {name}({usage}).")
        if outcome.problem and "MemoryError" in outcome.problem:
            raise MemoryError
        if outcome.problem:
            self.failures.append(outcome)
        return [[_from_udf(cell) for cell in row] for row in as_rows(outcome.value)]  # type: ignore[arg-type]

    def _cells(self, argument: Argument, given: Result) -> object:
        """A number that is shown as a date or a time goes as one, to be refused, unless dates are expected."""
        area, book = handled_area(given), self._book
        shift = (book.epoch - WINDOWS_EPOCH).days * argument.takes_dates

        def cell(value: Value, row: int, column: int) -> object:
            if type(value) is not float:
                return value.code if isinstance(value, Error) else value
            if area and not argument.takes_dates and book.styles.is_time(book.sheets[area.sheet], row, column):
                return datetime.time()
            return value and value + shift

        rows = book.sheets[area.sheet].values(area) if area else as_rows(given)
        top, left = (area.top, area.left) if area else (0, 0)
        cells = [[cell(value, r, c) for c, value in enumerate(row, left)] for r, row in enumerate(rows, top)]
        return cells[0][0] if len(cells) == len(cells[0]) == 1 else cells

    def _without_blank_tail(self, arguments: Sequence[object]) -> list[object]:
        """Drop the rows at the foot of whole columns that are blank in all of them."""
        whole = [rows for rows in arguments if isinstance(rows, list) and len(rows) == self.last_row]
        across = zip(*map(reversed, whole), strict=True)
        blank = itertools.takewhile(lambda rows: all(c in (None, "") for row in rows for c in row), across)
        height = max(self.last_row - sum(1 for _ in blank), 1)
        return [r[:height] if isinstance(r, list) and len(r) == self.last_row else r for r in arguments]


def _from_udf(cell: Value) -> Value:
    return _OUR_ERRORS.get(cell, cell) if isinstance(cell, str) else "" if cell is None else float(cell)  # type: ignore[arg-type]
