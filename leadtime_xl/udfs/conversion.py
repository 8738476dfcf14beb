"""From whatever a spreadsheet hands over to rows of plain values."""

import datetime
import re
from decimal import Decimal
from numbers import Real
from typing import Any, TypeGuard

import numpy as np

from leadtime_xl.core.errors import InputError
from leadtime_xl.core.names import name_key

Rows = list[list[object]]
_SEQUENCES = (list, tuple, np.ndarray)

ERROR_CODES = {
    2000: "#NULL!",
    2007: "#DIV/0!",
    2015: "#VALUE!",
    2023: "#REF!",
    2029: "#NAME?",
    2036: "#NUM!",
    2042: "#N/A",
    2043: "#GETTING_DATA",
    2045: "#SPILL!",
    2046: "#CONNECT!",
    2047: "#BLOCKED!",
    2048: "#UNKNOWN!",
    2049: "#FIELD!",
    2050: "#CALC!",
    2051: "#BUSY!",
}
_COM_OFFSET = -2146828288  # Windows hands over an error as this plus its code.
_ERRORS: dict[object, str] = {key: name for code, name in ERROR_CODES.items() for key in (name, _COM_OFFSET + code)}

_LABEL = re.compile(r"(?!\W*(n\W?a|tb[acd]|none|unknown|x+)\W*$)\W*[^\W\d]", re.IGNORECASE)

TALLEST_RANGE = 10_000
"""A taller range is taken for a whole column, and its blank rows at the end are dropped."""


def rows_of(argument: object, zeros_pad: bool = False) -> Rows:
    """A scalar is one cell, and a flat list is a column. With `zeros_pad`, a whole column may end in zeros too."""
    if isinstance(argument, np.ndarray):
        argument = argument.tolist()
    if not isinstance(argument, list | tuple):
        return [[argument]]
    end = len(argument)
    if end > TALLEST_RANGE and all(map(vacant if zeros_pad else blank, _row(last := argument[-1]))):
        while end and argument[end - 1] == last:
            end -= 1
    return [_row(row) for row in argument[:end]] or [[None]]


def _row(row: object) -> list[object]:
    return (list(row) or [None]) if isinstance(row, _SEQUENCES) else [row]


def whole_column(argument: object) -> bool:
    return isinstance(argument, _SEQUENCES) and len(argument) > TALLEST_RANGE


def column_of(argument: object, name: str) -> list[object]:
    """The cells of one column, or of one row."""
    rows = rows_of(argument)
    if len(rows) == 1:
        return rows[0]
    if any(len(row) > 1 for row in rows):
        raise InputError(f"{name} is {max(map(len, rows))} columns wide. Select one column.")
    return [row[0] for row in rows]


def cell_of(argument: object, name: str) -> object:
    rows = rows_of(argument)
    if len(rows) > 1 or len(rows[0]) > 1:
        raise InputError(f"{name} is a range of cells. Select one cell.")
    return rows[0][0]


def blank(cell: object) -> bool:
    """From Pyodide 0.28 an empty cell is JavaScript's null, which xlwings before 0.36.7 passes on as it is."""
    return cell is None or (not cell.strip() if isinstance(cell, str) else type(cell).__name__ == "JsNull")


def vacant(cell: object) -> bool:
    """Blank, or the 0 that FILTER, a lookup or an older Office makes of an empty cell."""
    return blank(cell) or (type(cell) in (int, float) and cell == 0)


def plain(cells: list[Any]) -> TypeGuard[list[float]]:
    """Whether all are numbers from 0 up, and so no error's code: a quick test for thousands of cells."""
    return set(map(type, cells)) <= {int, float} and min(cells, default=0) >= 0 and sum(cells) >= 0


def label(cell: object) -> bool:
    """Whether a cell could be a header: words, and neither a figure such as "5 days" nor a stand-in for one."""
    return isinstance(cell, str) and cell not in _ERRORS and bool(_LABEL.match(cell))


def refuse_error(cell: object, what: str) -> None:
    error = "#NUM!" if cell != cell else _ERRORS.get(cell) if isinstance(cell, str | int | float) else None
    if error:
        raise InputError(f"{what} is the error value {error}. Correct that cell.")


def text(cell: object, what: str) -> str:
    """A name as it shows in the cell; empty for a blank."""
    refuse_error(cell, what)
    return "" if blank(cell) else f"{cell:.15g}" if isinstance(cell, float) else " ".join(str(cell).split())


def word(cell: object, what: str) -> str:
    """A choice such as "low", in lower case; empty if none is made."""
    return "" if vacant(cell) else name_key(text(cell, what))


def number(cell: object, what: str, cure: str = "Enter a number.") -> float:
    """The number in a cell. `what` names the cell in messages, and `cure` is the advice if it is blank."""
    if isinstance(cell, float) and cell >= 0:
        return cell
    refuse_error(cell, what)
    if blank(cell):
        raise InputError(f"{what} is blank. {cure}")
    if isinstance(cell, str):
        if (value := read_number(cell)) is None:
            raise InputError(f'{what} is the text "{cell.strip()[:40]}". Enter it as a number.')
        return value
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise InputError(f"{what} is a date or a time of day. Enter a number, and format the cell as a number.")
    if isinstance(cell, bool | np.bool_) or not isinstance(cell, Real | Decimal):
        raise InputError(f"{what} is {str(cell).upper()[:40]}. Enter a number.")
    return float(cell)


def optional_number(argument: object, name: str) -> float | None:
    cell = cell_of(argument, name)
    return None if blank(cell) else number(cell, name)


_DECORATED = re.compile(r"[$€£¥]?\s*([-+]?)[$€£¥]?([\d.,eE+\-\s]*?)\s*(%|[$€£¥]?)")
_SPELLINGS = [
    (re.compile(pattern, re.ASCII), thousands, decimal)
    for pattern, thousands, decimal in [
        (r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", "", "."),
        (r"(?![1-9]\d{0,2},\d{3}$)\d*,\d+", "", ","),  # 1,500 could be either, so it is neither.
        (r"[1-9]\d{0,2}(,\d{3}(,\d{3})+|(,\d{3})+\.\d*)", ",", "."),
        (r"[1-9]\d{0,2}(\.\d{3}(\.\d{3})+|(\.\d{3})+,\d*)", ".", ","),
        (r"[1-9]\d{0,2}( \d{3})+([.,]\d*)?", " ", ","),
    ]
]


def read_number(spelling: str) -> float | None:
    """The number that a text spells, or None if it spells none or could be read in two ways."""
    if len(spelling) < 100 and (match := _DECORATED.fullmatch(" ".join(spelling.split()))):
        sign, digits, suffix = match.groups()
        for pattern, thousands, decimal in _SPELLINGS:
            if pattern.fullmatch(digits):
                return float(sign + digits.replace(thousands, "").replace(decimal, ".")) / (100 if suffix == "%" else 1)
    return None
