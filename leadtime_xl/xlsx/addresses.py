"""How cells and blocks of cells are addressed."""

from collections.abc import Iterator
from typing import NamedTuple

from openpyxl.utils import column_index_from_string as column_number
from openpyxl.utils import get_column_letter as column_letters

LAST_ROW = 1_048_576
LAST_COLUMN = 16_384

Address = tuple[int, int, int]


class Area(NamedTuple):
    """A block of cells. Sheets count from 0, rows and columns from 1, and both ends are included."""

    sheet: int
    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def of(cls, sheet: int, row: int, column: int) -> "Area":
        return tuple.__new__(cls, (sheet, row, column, row, column))  # Twice as quick as the constructor.

    @classmethod
    def parse(cls, sheet: int, text: str) -> "Area":
        first, _, last = text.replace("$", "").partition(":")
        return cls.of(sheet, *position(first)).span(cls.of(sheet, *position(last or first)))

    @property
    def height(self) -> int:
        return self.bottom - self.top + 1

    @property
    def width(self) -> int:
        return self.right - self.left + 1

    @property
    def is_cell(self) -> bool:
        return self.top == self.bottom and self.left == self.right

    @property
    def a1(self) -> str:
        first = f"{column_letters(self.left)}{self.top}"
        return first if self.is_cell else f"{first}:{column_letters(self.right)}{self.bottom}"

    def positions(self) -> Iterator[tuple[int, int]]:
        for row in range(self.top, self.bottom + 1):
            for column in range(self.left, self.right + 1):
                yield row, column

    def holds(self, row: int, column: int) -> bool:
        return self.top <= row <= self.bottom and self.left <= column <= self.right

    def overlap(self, other: "Area") -> "Area | None":
        top, bottom = max(self.top, other.top), min(self.bottom, other.bottom)
        left, right = max(self.left, other.left), min(self.right, other.right)
        apart = self.sheet != other.sheet or top > bottom or left > right
        return None if apart else Area(self.sheet, top, left, bottom, right)

    def span(self, other: "Area") -> "Area":
        """The smallest area that holds both."""
        top, bottom = min(self.top, other.top), max(self.bottom, other.bottom)
        return Area(self.sheet, top, min(self.left, other.left), bottom, max(self.right, other.right))


def position(address: str) -> tuple[int, int]:
    """The row and column of an address such as "B4". Raises ValueError if there is no such cell."""
    letters = address.rstrip("0123456789")
    row, column = int(address[len(letters) :]), column_number(letters)
    if not 0 < row <= LAST_ROW or column > LAST_COLUMN:
        raise ValueError(f"{address} is off the sheet")
    return row, column
