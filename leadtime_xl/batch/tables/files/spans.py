"""Laying out cells that span columns and rows, as HTML and XML spreadsheets give them."""

from leadtime_xl.batch.tables.entries import Cell
from leadtime_xl.batch.tables.files.sheet import MAX_CELLS, refusal


class Grid:
    """A cell that spans rows is repeated in each, as an order's number is meant for each of its operations."""

    def __init__(self, label: str) -> None:
        self.rows: list[list[Cell]] = []
        self.column = 0
        """Where the next cell goes, unless one from above is in the way."""
        self._label, self._size = label, 0
        self._from_above: dict[int, tuple[int, Cell]] = {}
        """By column, the number of the last row that a cell reaches, and the cell."""

    def start_row(self, blank_rows_before: int = 0) -> None:
        self._grow(blank_rows_before + 1)
        self.rows += [[]] * blank_rows_before
        self.rows.append([])
        self.column = 0
        self._from_above = {place: span for place, span in self._from_above.items() if span[0] >= len(self.rows)}
        for place, (_, cell) in self._from_above.items():
            self._put(place, cell)

    def end_spans(self) -> None:
        self._from_above.clear()

    def add(self, cell: Cell, columns: int = 1, rows: int = 1, at: int | None = None) -> None:
        """Put a cell in the latest row: in the column `at`, or else in the next that is free."""
        while self.column in self._from_above:
            self.column += 1
        first = self.column if at is None else at
        self.column = first + columns
        self._put(self.column - 1, "")
        self.rows[-1][first] = cell
        if rows > 1:
            for place in range(first, self.column):
                self._from_above[place] = (len(self.rows) + rows - 1, cell if place == first else "")

    def _put(self, place: int, cell: Cell) -> None:
        row = self.rows[-1]
        if (missing := place + 1 - len(row)) > 0:
            self._grow(missing)
            row += [""] * missing
        row[place] = cell

    def _grow(self, cells: int) -> None:
        self._size += cells
        if self._size > MAX_CELLS:
            raise refusal(self._label, f"it spans more than {MAX_CELLS:,} cells. Save the table as CSV.")


def count(text: str | None, default: int) -> int:
    """The number in an attribute such as colspan."""
    digits = (text or "").strip()
    return int(digits) if digits.isdecimal() and len(digits) < 12 else default
