"""What a stored number means in its number format: a part number, a length of time or a date."""

import contextlib
import re
from datetime import datetime, timedelta
from functools import cache

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

from leadtime_xl.batch.tables.entries import Cell

EPOCH = datetime(1899, 12, 30)
MAC_EPOCH = datetime(1904, 1, 1)

_LONGEST_DURATION_DAYS = 10_000  # A larger number that shows only hours and minutes is a time stamp.
_ASIAN_FORMATS = dict.fromkeys([*range(27, 32), 36, *range(50, 59)], "yyyy-m-d") | dict.fromkeys(range(32, 36), "h:mm")
STANDARD_FORMATS = _ASIAN_FORMATS | dict(BUILTIN_FORMATS)
"""The formats that a workbook names by number alone."""

_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|am/pm|general')


def in_format(number: float, code: str, epoch: datetime = EPOCH) -> Cell:
    """The cell that holds `number` in the format `code`."""
    if (text := whole_text(number, code)) is not None:
        return text
    if _is_date(code):
        return clock(number) if 0 <= number < 1 else moment(number, epoch)
    return number


def whole_text(number: float, code: str) -> str | None:
    """A part number with its zeros, or a length of time with its days. None for any other number."""
    if is_padded(code) and number >= 0 and number.is_integer():
        return f"{number:0{len(code)}.0f}"
    return clock(number) if is_clock(code) and abs(number) < _LONGEST_DURATION_DAYS else None


def clock(days: float) -> str:
    """3.5 gives "84:00:00"."""
    minutes, seconds = divmod(round(abs(days) * 86_400), 60)
    return f"{'-' * (days < 0)}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


def moment(serial: float, epoch: datetime = EPOCH) -> Cell:
    with contextlib.suppress(OverflowError, ValueError):
        return epoch + timedelta(seconds=round(serial * 86_400))
    return serial


@cache
def is_padded(code: str) -> bool:
    return re.fullmatch("00+", code) is not None


@cache
def is_clock(code: str) -> bool:
    """Whether the format shows a time and no date. As h:mm, 82 hours show as 10:00, and are still 82."""
    fields = _LITERAL.sub("", code.lower()).partition(";")[0]
    return bool(re.search(r"[hs]|\[m", fields)) and not re.search(r"y|mmm|d\W*m|m\W+d", fields)


@cache
def _is_date(code: str) -> bool:
    return is_date_format(code)
