"""A grid of cells from either kind of file, before its header is known."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from leadtime_xl.batch.tables.entries import Cell
from leadtime_xl.batch.tables.files.encoding import Encoding
from leadtime_xl.batch.tables.headers import Wanted

TOP_ROWS = 50
"""How far down the header may be."""


@dataclass(frozen=True)
class Dialect:
    """How a text file is written, so that the result can be written the same way."""

    encoding: Encoding = field(default_factory=Encoding)
    separator: str = ","
    line_end: str = "\r\n"


@dataclass(frozen=True)
class Sheet:
    """A worksheet, or one way of splitting a text file."""

    top: Sequence[Sequence[Cell]]
    rows: Callable[[], Iterator[Sequence[Cell]]]
    """Every row, from row 1."""
    name: str | None = None
    dialect: Dialect | None = None

    def header(self, wanted: Wanted) -> tuple[int, int]:
        """The most wanted columns that any one row names, and the index of the first such row."""
        scores = [wanted.score(row) for row in itertools.islice(self.top, TOP_ROWS)] or [0]
        return max(scores), scores.index(max(scores))
