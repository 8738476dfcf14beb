"""The levels of an indented list, written as 2, as ..2 or as 1.2.1."""

import math
import re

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


def _parts(cell: Cell) -> list[int]:
    """Without the zeros of 2.0, and of the 0.1 that a spreadsheet makes of .1."""
    if not (found := _NUMBERS.fullmatch(as_name(cell))):
        return []
    parts = [int(part) for part in re.split("[-.,]", found[1])]
    while len(parts) > 1 and not parts[-1]:
        parts.pop()
    return parts[1:] if len(parts) > 1 and not parts[0] else parts
