"""What a cell can hold."""

import math
from dataclasses import dataclass

MAX_ARRAY_CELLS = 5_000_000
MAX_TEXT = 32_767
_AGREEMENT = 1e-9  # Two programs' statistical functions, and their long sums, agree to about this.


@dataclass(frozen=True)
class Error:
    """An error value, as distinct from text that looks like one."""

    code: str


NA, NAME, NUM, REF, SPILL, VALUE = map(Error, ("#N/A", "#NAME?", "#NUM!", "#REF!", "#SPILL!", "#VALUE!"))
DIV0 = Error("#DIV/0!")
CLASSIC_ERRORS = {"#NULL!", *(error.code for error in (DIV0, NA, NAME, NUM, REF, VALUE))}
UNKNOWN = Error("unknown")
"""In place of a result that could not be calculated. It is never stored."""

Value = float | str | bool | Error | None
Rows = list[list[Value]]
Result = Value | Rows


class UnfaithfulError(Exception):
    """We might not get Excel's result. The message says why, and follows "Not calculated: "."""


def refuse_if_huge(cells: int) -> None:
    if cells > MAX_ARRAY_CELLS:
        raise UnfaithfulError(f"it works on more than {MAX_ARRAY_CELLS:,} cells at once")


def as_rows(result: Result) -> Rows:
    return result if isinstance(result, list) else [[result]]


def element(result: Result, row: int, column: int) -> Value:
    """One value of a result stretched as Excel does: a lone row or column repeats, and the rest is #N/A."""
    if not isinstance(result, list):
        return result
    row, column = row if len(result) > 1 else 0, column if len(result[0]) > 1 else 0
    return result[row][column] if row < len(result) and column < len(result[0]) else NA


def same(one: Value, other: Value) -> bool:
    return type(one) is type(other) and one == other


def stands_for(stored: Value, result: Value) -> bool:
    """Whether a stored value is `result`, but for the last digits, and for errors that a file holds as #VALUE!."""
    if type(stored) is float and (result is None or type(result) is float):
        return math.isclose(stored, result or 0.0, rel_tol=_AGREEMENT)
    return same(stored, result) or (stored == VALUE and isinstance(result, Error) and result.code not in CLASSIC_ERRORS)


def as_text(value: Value) -> str:
    """A value as it is stored, with all its digits."""
    if isinstance(value, float):
        return repr(value + 0.0).removesuffix(".0").upper()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, Error):
        return NA.code if value is UNKNOWN else value.code
    return value or ""
