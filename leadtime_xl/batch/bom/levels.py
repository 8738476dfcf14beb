"""The levels of an indented list, written as 2, as ..2 or as 1.2.1."""

import math
import re
from datetime import date

import numpy as np

from leadtime_xl.batch.tables.entries import Cell, as_name
from leadtime_xl.batch.tables.table import Column

_NUMBERS = re.compile(r"(?:level|lvl|l)?[-.*_>+…· ]*(\d{1,9}(?:[-.,]\d{1,9})*)[.* ]*", re.IGNORECASE | re.ASCII)


def read_levels(column: Column) -> np.ndarray:
    """Each row's depth, or NaN where the cell is blank or is no level."""
    outline = any(len(_parts(cell)) > 1 for cell in column.cells)

    def depth(cell: Cell) -> float:
        parts = _parts(cell)
        if not parts:
            return math.nan
        return len(parts) if outline and parts[0] else parts[0]

    return column.map(depth, float)


def is_outline(column: Column) -> bool:
    """Whether it numbers the rows as 1, 2, 2.1, ..., each under one that came before, whatever its header."""
    numbers = [tuple(_parts(column[row])) for row in range(len(column.codes))]
    listed = set(numbers)
    return (
        any(number[1:] for number in numbers)
        and len(listed) > 0.9 * len(numbers)
        and all(number and (not number[1:] or number[:-1] in listed) for number in numbers)
    )


def _parts(cell: Cell) -> list[int]:
    """Without the zeros of 2.0, and of the 0.1 that a spreadsheet makes of .1."""
    if isinstance(cell, date) or not (found := _NUMBERS.fullmatch(as_name(cell))):
        return []
    parts = [int(part) for part in re.split("[-.,]", found[1])]
    while len(parts) > 1 and not parts[-1]:
        parts.pop()
    return parts[1:] if len(parts) > 1 and not parts[0] else parts
