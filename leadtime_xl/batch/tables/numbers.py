"""Numbers as people write them: 1,250.50 or 1.250,50 or € 1 250,50 or 95% or 36:30."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from leadtime_xl.batch.tables.conventions import settle
from leadtime_xl.batch.tables.entries import Cell, as_name
from leadtime_xl.batch.tables.table import Column, Table

_CURRENCY = (
    r"(?:[A-Z]{0,2}[$£¥€¢₹₽₩₺₪₫฿₴₱]|USD|EUR|GBP|CHF|JPY|CNY|RMB|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|INR|MXN|BRL"
    r"|ZAR|SGD|HKD|KRW|TRY|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?|元|円)"
)
_DECORATED = re.compile(
    rf"(?P<before>[-+(]?) ?(?:{_CURRENCY} ?)?(?P<inner>[-(]?)(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?(?:[eE][-+]?\d+)?)"
    rf" ?(?:(?P<percent>%)|{_CURRENCY})?(?P<after>[-)]?)",
    re.ASCII,
)
_ACCOUNTING_ZERO = re.compile(rf"{_CURRENCY} ?-|- ?{_CURRENCY}")
_SIGNS = {"": 1, "+": 1, "-": -1, "()": -1}
_CLOCK = re.compile(r"(-?)(\d+):([0-5]\d)(?::([0-5]\d))?")
_BARE = re.compile(r"[\d.,]+", re.ASCII)
_WITH_POINT = re.compile(
    r"(?:(?:\d+|[1-9]\d{0,2}(?:[, ']\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
)
_SWAP_MARKS = str.maketrans(".,", ",.")
_DROP_THOUSANDS = str.maketrans("", "", ", '")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019", "--'")


def read_numbers(
    table: Table, columns: Sequence[Column], decimal: str | None, period_seconds: float
) -> tuple[list[np.ndarray], str | None]:
    """Each column's numbers, with NaN for any other cell; and the file's decimal mark, if it shows one.

    Hours and minutes are converted to periods of `period_seconds`.
    """
    readings = [
        np.array([_readings(cell, period_seconds) for cell in column.cells]).reshape(-1, 2).T for column in columns
    ]
    proofs = [_proven(point, comma) for point, comma in readings]
    usual = "point" if table.dialect and table.dialect.separator == "," else None
    numbers = []
    for column, (point, comma), proven in zip(columns, readings, proofs, strict=True):
        mark = settle(proven, proofs, decimal, usual)
        doubtful = np.flatnonzero(np.abs(point - comma) > 0)
        if mark is None and len(doubtful):
            first = doubtful[0]
            raise table.refusal(
                f"{table.example(column, first)} could mean {point[first]:g} or {comma[first]:g}. "
                "Say which with --decimal point or --decimal comma."
            )
        preferred, other = (comma, point) if mark == "comma" else (point, comma)
        numbers.append(np.where(np.isnan(preferred), other, preferred)[column.codes])
    return numbers, settle(set(), proofs, decimal, usual)


def is_number(text: str) -> bool:
    return not all(map(math.isnan, _readings(text, 1)))


def _proven(point: np.ndarray, comma: np.ndarray) -> set[str]:
    only = {"point": np.isnan(comma) > np.isnan(point), "comma": np.isnan(point) > np.isnan(comma)}
    return {mark for mark, cells in only.items() if cells.any()}


def _readings(cell: Cell, period_seconds: float) -> tuple[float, float]:
    """The value if the decimal mark is a point, and if it is a comma. NaN where it cannot be read so."""
    if not isinstance(cell, str):
        value = cell if isinstance(cell, float) and math.isfinite(cell) else math.nan
        return value, value
    if _BARE.fullmatch(cell):
        return _with_point(cell), _with_point(cell.translate(_SWAP_MARKS))
    text = unicodedata.normalize("NFKC", as_name(cell)).translate(_TYPOGRAPHY)
    if clock := _CLOCK.fullmatch(text):
        seconds = float(clock[2]) * 3600 + int(clock[3]) * 60 + int(clock[4] or 0)
        value = (-seconds if clock[1] else seconds) / period_seconds
        return value, value
    if _ACCOUNTING_ZERO.fullmatch(text):
        return 0.0, 0.0
    parts = _DECORATED.fullmatch(text)
    if not parts:
        return math.nan, math.nan
    sign = _SIGNS.get(parts["before"] + parts["inner"] + parts["after"], math.nan)
    divisor = sign * (100 if parts["percent"] else 1)
    digits = parts["digits"]
    return _with_point(digits) / divisor, _with_point(digits.translate(_SWAP_MARKS)) / divisor


def _with_point(digits: str) -> float:
    value = float(digits.translate(_DROP_THOUSANDS)) if _WITH_POINT.fullmatch(digits) else math.nan
    return value if math.isfinite(value) else math.nan
