"""A grid of cells from any kind of file, before its header is known."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from leadtime_xl.batch.tables.entries import Cell
from leadtime_xl.batch.tables.files.encoding import Encoding
from leadtime_xl.batch.tables.headers import Wanted
from leadtime_xl.files import UnusableError

TOP_ROWS = 50
"""How far down the header may be."""
MAX_CELLS = 50_000_000
"""The most in the rectangle from the first cell to the last. Memory is set aside for the blank ones too."""


@dataclass(frozen=True)
class Dialect:
    """How a text file is written, so that the result can be written the same way."""

    encoding: Encoding = field(default_factory=Encoding)
    separator: str = ","
    line_end: str = "\r\n"


@dataclass(frozen=True)
class Sheet:
    """A worksheet, a table of a web page, or one way of splitting a text file."""

    top: Sequence[Sequence[Cell]]
    rows: Callable[[], Iterator[Sequence[Cell]]]
    """Every row, from row 1."""
    name: str | None = None
    dialect: Dialect | None = None
    notes: Sequence[str] = ()
    """What the user should know about how it was read."""

    @classmethod
    def of(cls, rows: Sequence[Sequence[Cell]], name: str | None, notes: Sequence[str] = ()) -> "Sheet":
        """From rows that are in memory."""
        return cls(rows[:TOP_ROWS], rows.__iter__, name, notes=notes)

    def header(self, wanted: Wanted) -> tuple[int, int]:
        """The most wanted columns that any one row names, and the index of the first such row."""
        scores = [wanted.score(row) for row in itertools.islice(self.top, TOP_ROWS)] or [0]
        return max(scores), scores.index(max(scores))


def refusal(label: str, cause_and_cure: str) -> UnusableError:
    return UnusableError(f"Cannot read {label}: {cause_and_cure}")


def chosen_titles(visible: Mapping[str, bool], name: str | None, label: str) -> list[str]:
    """The sheet called `name`, or else all that are not hidden."""
    titles = [title for title in visible if (title.casefold() == name.casefold() if name else visible[title])]
    if name and not titles:
        raise refusal(label, f"it has no sheet called {name}. Choose from: {', '.join(visible)}.")
    return titles
