"""A table with named columns, from a workbook or a text file."""

import itertools
import os
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from leadtime_xl.batch.tables.entries import Cell, as_name
from leadtime_xl.batch.tables.files import read_sheets
from leadtime_xl.batch.tables.files.sheet import Dialect, Sheet
from leadtime_xl.batch.tables.headers import Wanted, find_header, header_key, is_plain, meaning
from leadtime_xl.core.names import name_key
from leadtime_xl.files import UnusableError

_MANY_CELLS = 100_000
_CHUNK_ROWS = 500  # Few enough to be gone before the garbage collector's slow passes see them.


@dataclass(frozen=True, eq=False)
class Column:
    """Each distinct cell is kept and interpreted once, however many rows hold it."""

    header: str
    cells: list[Cell]
    codes: np.ndarray
    """For each row, an index into `cells`."""

    def __getitem__(self, row: int) -> Cell:
        return self.cells[self.codes[row]]

    def map(self, function: Callable[[Cell], Any], dtype: type) -> np.ndarray:
        return np.fromiter(map(function, self.cells), dtype, len(self.cells))[self.codes]

    @cached_property
    def blank(self) -> np.ndarray:
        return self.map(_is_blank, bool)

    def compact(self) -> None:
        """Keep many distinct texts in a third of the memory, at the price of slower reading."""
        if len(self.cells) > _MANY_CELLS and all(type(cell) is str for cell in self.cells):
            object.__setattr__(self, "cells", np.array(self.cells, np.dtypes.StringDType()))

    def agrees_with(self, other: "Column") -> bool:
        return self.cells == other.cells and np.array_equal(self.codes, other.codes)

    def mostly(self, test: Callable[[Cell], object]) -> bool:
        """Whether at least half of the cells that are not blank pass the test."""
        return 2 * (self.map(lambda cell: bool(test(cell)), bool) & ~self.blank).sum() >= (~self.blank).sum()

    def names(self) -> tuple[list[str], np.ndarray]:
        """The distinct names as first spelled, "" first, and each row's index among them."""
        names, places = [""], {"": 0}

        def place(cell: Cell) -> int:
            name = as_name(cell)
            index = places.setdefault(name_key(name), len(names))
            if index == len(names):
                names.append(name)
            return index

        return names, self.map(place, np.int64)


@dataclass(eq=False)
class Table:
    """The rows below the header, without the blank ones."""

    label: str
    dialect: Dialect | None
    headers: list[str]
    columns: list[Column] = field(default_factory=list)
    known: dict[str, Column] = field(default_factory=dict)
    numbers: array = field(default_factory=lambda: array("i"))
    """Each row's number in the file, from 1."""
    last_row: Sequence[Cell] = ()
    overflow: dict[int, Sequence[Cell]] = field(default_factory=dict)
    """By row number, the cells to the right of the header, which show that a row has slipped."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    ambiguous: dict[str, str] = field(default_factory=dict)
    """Why a known column cannot be told from another. It matters only if the column is used."""
    in_a_file: bool = True

    def __len__(self) -> int:
        return len(self.numbers)

    def column(self, header: str) -> Column | None:
        """The column with this header, or else the one that is known by this name."""
        index = find_header([column.header for column in self.columns], header)
        return self.known.get(header_key(header)) if index is None else self.columns[index]

    def asked_for(self, header: str, option: str) -> Column:
        column = self.column(header)
        if column is None:
            raise self.lacks(header, f"Check the spelling in {option}.")
        return column

    def use(self, *names: str) -> None:
        """Raise UnusableError if one of these known columns is ambiguous."""
        for name in names:
            if name in self.known and name in self.ambiguous:
                raise self.refusal(self.ambiguous[name])

    def refusal(self, cause_and_cure: str) -> UnusableError:
        return UnusableError(f"Cannot use {self.label}: {cause_and_cure}")

    def lacks(self, header: str, cure: str) -> UnusableError:
        listed = ", ".join(filter(None, map(as_name, self.headers)))
        return self.refusal(f'it has no "{header}" column. {cure} Its columns are: {listed}.')

    def example(self, column: Column, code: int) -> str:
        """Names the first row that holds the column's distinct cell `code`."""
        number = self.numbers[int(np.argmax(column.codes == code))]
        return f'"{as_name(column.cells[code])}" (row {number}, {as_name(column.header)})'


def made_table(label: str, headers: list[str], rows: Sequence[Sequence[Cell]]) -> Table:
    """One that is in no file. Each column is known by its header."""
    table = Table(label, None, headers, in_a_file=False)
    table.known = {headers[index]: column for index, column in _fill(table, iter(rows), 2, range(len(headers))).items()}
    return table


def read_table(
    path: str | os.PathLike[str],
    wanted: Wanted,
    *,
    sheet: str | None = None,
    code_page: str | None = None,
    keep_all: bool = False,
    uses_all: bool = True,
) -> Table:
    """Find the sheet, separator and header row that name the most wanted columns, and read from there."""
    label = os.fspath(path)
    sheets = read_sheets(Path(path), label, sheet, code_page)
    found = [candidate.header(wanted) for candidate in sheets]
    score, header_row = max(found, key=lambda pair: pair[0], default=(0, 0))
    if not score:
        raise UnusableError(
            f"Cannot use {label}: no row near its top names the columns ({', '.join(wanted.known)}). "
            "Add a header row, or name your headers with --column NAME=HEADER."
        )
    best = [candidate for candidate, (points, _) in zip(sheets, found, strict=True) if points == score]
    table = _read_below(best[0], header_row, wanted, label, keep_all)
    table.use(*table.known if uses_all else ())
    if not len(table):
        raise table.refusal("it has a header but no rows. Export it again.")
    if len(best) > 1 and best[0].name:
        table.notes.append(
            f"Read sheet {best[0].name}, though {best[1].name} has as many of the columns. "
            "To choose, use --sheet or --history-sheet."
        )
    table.notes += best[0].notes
    return table


def read_without_header(path: str | os.PathLike[str], code_page: str | None) -> list[Table]:
    """Every sheet, or every way of splitting the text, with columns named by their number."""
    tables = []
    for sheet in read_sheets(Path(path), os.fspath(path), None, code_page):
        places = range(max(map(len, sheet.top), default=0))
        tables.append(Table(os.fspath(path), sheet.dialect, [f"column {place + 1}" for place in places]))
        try:
            _fill(tables[-1], sheet.rows(), 1, places)
        except UnusableError:  # Quoted cells do not survive the wrong separator.
            tables.pop()
    return tables


def _read_below(sheet: Sheet, header_row: int, wanted: Wanted, label: str, keep_all: bool) -> Table:
    rows = itertools.islice(sheet.rows(), header_row, None)
    header = list(next(rows))
    while sheet.dialect and _is_blank(header[-1]):
        header.pop()
    known = wanted.find(header)
    others = (find_header([*map(as_name, header)], name) for name in wanted.others)
    kept = {*known.values(), *(index for index in others if index is not None)}
    keys = {meaning(as_name(header[index])) for index in kept}
    may_matter = wanted.may_matter or (lambda _: False)
    kept |= {index for index, text in enumerate(map(as_name, header)) if meaning(text) in keys or may_matter(text)}
    table = Table(label, sheet.dialect, [cell if isinstance(cell, str) else as_name(cell) for cell in header])
    columns = _fill(table, rows, header_row + 2, range(len(header)) if keep_all else sorted(kept))
    table.known = {name: columns[index] for name, index in known.items()}
    _check_headers(table, wanted)
    return table


def _fill(table: Table, rows: Iterator[Sequence[Cell]], first: int, kept: Sequence[int]) -> dict[int, Column]:
    distinct = {index: defaultdict[Cell, int](itertools.count().__next__) for index in kept}
    codes = {index: array("i") for index in kept}
    while chunk := list(itertools.islice(rows, _CHUNK_ROWS)):
        numbers: Sequence[int] = range(first, first := first + len(chunk))
        if not _are_regular(table, chunk):
            filled = dict(_filled_rows(table, chunk, numbers[0]))
            numbers, chunk = list(filled), list(filled.values())
        if chunk:
            table.numbers.extend(numbers)
            table.last_row = chunk[-1]
            for index in kept:
                codes[index].fromlist([*map(distinct[index].__getitem__, map(itemgetter(index), chunk))])
    columns = {i: Column(table.headers[i], list(distinct.pop(i)), np.array(codes.pop(i), np.int32)) for i in kept}
    for column in columns.values():
        # A few names strewn among a million time stamps would keep all their memory in use, after `compact`.
        if len(column.cells) <= _MANY_CELLS < len(table):
            column.cells[:] = [(cell + " ")[:-1] if isinstance(cell, str) else cell for cell in column.cells]
    table.columns = [column for column in columns.values() if column.header or not column.blank.all()]
    return columns


def _are_regular(table: Table, rows: Sequence[Sequence[Cell]]) -> bool:
    """Whether their widths and first cells show that `_filled_rows` would change nothing."""
    if set(map(len, rows)) != {len(table.headers)} or not table.headers:
        return False
    firsts = set(map(itemgetter(0), rows))
    return table.headers[0] not in firsts and not any(map(_is_blank, firsts))


def _filled_rows(table: Table, rows: Iterable[Sequence[Cell]], first: int) -> Iterator[tuple[int, Sequence[Cell]]]:
    """Numbered rows as wide as the header, except blank ones and the header's repeats on later pages."""
    width = len(table.headers)
    for number, row in enumerate(rows, first):
        if len(row) != width:
            if not all(map(_is_blank, row[width:])):
                table.overflow[number] = row[width:]
            row = [*row[:width], *[""] * (width - len(row))]
        if row != table.headers and not all(map(_is_blank, row)):
            yield number, row


def _check_headers(table: Table, wanted: Wanted) -> None:
    for name, column in table.known.items():
        header = as_name(column.header)
        rivals = [
            as_name(other.header)
            for other in table.columns
            if meaning(as_name(other.header)) == meaning(header) and not other.agrees_with(column)
        ]
        alike = [other for other in rivals if header_key(other) == header_key(header)]
        if name_key(header) in map(name_key, alike):
            table.ambiguous[name] = f'it has two columns called "{header}", and they differ. Rename or delete one.'
        elif alike and name not in wanted.chosen and not is_plain(header):
            table.ambiguous[name] = (
                f'both "{header}" and "{alike[0]}" could be the {name}. Say which with --column {name}=HEADER.'
            )


def _is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip(" \t\r\n\xa0\x00\x1a") in ("", "NULL")
