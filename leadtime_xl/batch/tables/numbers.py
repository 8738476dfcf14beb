"""Numbers as people write them: 1,250.50 or 1.250,50 or € 1 250,50 or 95% or 36:30 or 2 weeks."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np

from leadtime_xl.batch.tables.conventions import settle
from leadtime_xl.batch.tables.entries import Cell, as_name
from leadtime_xl.batch.tables.table import Column, Table
from leadtime_xl.batch.tables.units import unit_named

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
_CLOCK = re.compile(
    r"(?:(-?\d+)(?: ?d(?:ays?)?,? \+?|[. :](?=\d\d?:\d\d:)))?(-?)(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?"
)
_AMOUNT = r"(\d[\d.,]*) ?((?:working |work |business |calendar )?[^\W\d_]+)\.?[ ,+]*"
_AMOUNTS = re.compile(rf"<?(-?)((?:{_AMOUNT})+)>?")
_ISO_DURATION = re.compile(r"P((?:[\d.]+[WD])*)(?:T((?:[\d.]+[HMS])+))?")
_LONGEST_TIME = 60
_BARE = re.compile(r"[\d.,]+", re.ASCII)
_WITH_POINT = re.compile(
    r"(?:(?:\d+|[1-9]\d{0,2}(?:[, ']\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
)
_SWAP_MARKS = str.maketrans(".,", ",.")
_DROP_THOUSANDS = str.maketrans("", "", ", '")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019", "--'")


def read_numbers(
    table: Table, columns: Sequence[Column], decimal: str | None, lengths: Mapping[str, float] | None = None
) -> tuple[list[np.ndarray], str | None]:
    """Each column's numbers, with NaN for any other cell; and the file's decimal mark, if it shows one.

    A time with its own unit, such as 36:30 or 2W, is converted by `lengths`, the periods in each unit.
    """
    readings = [np.array([_readings(cell, lengths) for cell in column.cells]).reshape(-1, 2).T for column in columns]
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
    return bool(_CLOCK.fullmatch(text)) or not all(map(math.isnan, _readings(text, None)))


def has_own_unit(cell: Cell) -> bool:
    return isinstance(cell, str) and not _BARE.fullmatch(cell) and bool(_amounts(_tidy(cell)))


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFKC", as_name(cell)).translate(_TYPOGRAPHY)


def _amounts(text: str) -> list[tuple[float, float, str]]:
    """The parts of a time that has units: each under a decimal point and under a decimal comma, and its unit."""
    if clock := _CLOCK.fullmatch(text):
        hours = float(clock[3]) + int(clock[4]) / 60 + float(clock[5] or 0) / 3600
        hours = 24 * float(clock[1] or 0) + (-hours if clock[2] else hours)
        return [(hours, hours, "hours")]
    if iso := _ISO_DURATION.fullmatch(text):
        text = iso[1] + (iso[2] or "").replace("M", "min")
    if len(text) > _LONGEST_TIME or not (whole := _AMOUNTS.fullmatch(text)):
        return []
    sign, parts = -1 if whole[1] else 1, re.findall(_AMOUNT, whole[2])
    units = [unit_named("min" if word == "m" and len(parts) > 1 else word) for _, word in parts]
    amounts = [
        (sign * _with_point(digits), sign * _with_point(digits.translate(_SWAP_MARKS)), unit)
        for (digits, _), unit in zip(parts, units, strict=True)
        if unit
    ]
    return amounts if len(amounts) == len(parts) else []


def _proven(point: np.ndarray, comma: np.ndarray) -> set[str]:
    only = {"point": np.isnan(comma) > np.isnan(point), "comma": np.isnan(point) > np.isnan(comma)}
    return {mark for mark, cells in only.items() if cells.any()}


def _readings(cell: Cell, lengths: Mapping[str, float] | None) -> tuple[float, float]:
    """The value if the decimal mark is a point, and if it is a comma. NaN where it cannot be read so."""
    if not isinstance(cell, str):
        value = cell if isinstance(cell, float) and math.isfinite(cell) else math.nan
        return value, value
    if _BARE.fullmatch(cell):
        return _with_point(cell), _with_point(cell.translate(_SWAP_MARKS))
    text = _tidy(cell)
    if lengths and (amounts := _amounts(text)):
        return sum(x * lengths[unit] for x, _, unit in amounts), sum(x * lengths[unit] for _, x, unit in amounts)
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
