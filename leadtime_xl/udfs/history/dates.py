"""Columns of dates, and the working calendar."""

import datetime
import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.errors import InputError, LeadtimeError
from leadtime_xl.udfs import conversion

SERIAL_OF_1970 = 25_569
SERIALS = (10_000, 100_000)
"""Roughly 1927 to 2173. A smaller number counts days from some other origin; a larger one stands for never."""

_YYYYMMDD = 19_000_101  # The least number that spells a date so.
_EPOCH = datetime.datetime(1899, 12, 30)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NO_DATE = re.compile(r"[-0./: ]*|null|none", re.IGNORECASE)
_DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})([-./ ]) ?(\d{1,2}|[a-z]{3,9})[-./, ]+(\d{1,4})"
    r"(?:[t, ]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|[-+]\d\d:?\d\d)?)?"
)


def serials(cells: Sequence[object], place: Callable[[int], str]) -> Array:
    """Each date as Excel's serial number: NaN for none, and infinite for words. `place` names a cell in messages."""
    readings: dict[object, tuple[float, float]] = {}
    for row, cell in enumerate(cells):
        if cell not in readings:
            try:
                readings[cell] = _readings(cell)
            except LeadtimeError as error:
                raise InputError(error.sentence(place(row))) from None
    day_first, month_first = np.array([readings[cell] for cell in cells], float).reshape(-1, 2).T
    days = day_first
    if (unlike := np.flatnonzero((day_first != month_first) & ~np.isnan(day_first))).size:
        fitting = [days for days in (day_first, month_first) if np.isfinite(days[unlike]).all()]
        if len(fitting) != 1 or _partly_converted(cells, day_first, month_first):
            raise InputError(
                f'{place(int(unlike[0]))}: "{cells[unlike[0]]}" is text, and it is not clear whether the dates have '
                "the day or the month first. Import them again as dates, or write them as 2026-03-31."
            )
        (days,) = fitting
    if (np.isfinite(days) & (days >= SERIALS[0])).any():
        days[(days == 0) | (np.isfinite(days) & (days > SERIALS[1]))] = np.nan
    return days


def one_date(argument: object, name: str) -> float | None:
    cell = conversion.cell_of(argument, name)
    return None if conversion.vacant(cell) else float(strictly([cell], lambda _: name.capitalize())[0])


def strictly(cells: Sequence[object], place: Callable[[int], str]) -> Array:
    """`serials`, where words are a fault."""
    days = serials(cells, place)
    for row in np.flatnonzero(np.isinf(days))[:1]:
        raise InputError(f'{place(int(row))}: "{str(cells[row])[:40]}" is not a date. Enter one, such as 2026-03-31.')
    return days


def open_days(weekend: object) -> tuple[bool, ...]:
    """From Monday, by the codes and masks of WORKDAY.INTL. With no weekend every day counts."""
    code = conversion.word(conversion.cell_of(weekend, "weekend"), "weekend") or "0000000"
    if re.fullmatch("[01]{7}", code) and "0" in code:
        return tuple(digit == "0" for digit in code)
    if re.fullmatch("1?[1-7]", code):
        last = (int(code[-1]) + 5) % 7
        return tuple(day not in (last, (last - 2 + len(code)) % 7) for day in range(7))
    raise InputError(f'weekend is "{code[:40]}". Enter 1 for Saturday and Sunday, or another code of WORKDAY.INTL.')


def holiday_days(holidays: object) -> tuple[int, ...]:
    """In days from 1970."""
    cells = [cell for row in conversion.rows_of(holidays, zeros_pad=True) for cell in row]
    if len(cells) > 1 and conversion.label(cells[0]) and math.isinf(min(_readings(cells[0]))):
        cells[0] = None
    days = strictly(cells, lambda row: f"Cell {row + 1} of holidays")
    return tuple(sorted({int(day) - SERIAL_OF_1970 for day in days if day > 0}))


def _readings(cell: object) -> tuple[float, float]:
    """The serial number if the day comes before the month, and if it comes after."""
    if isinstance(cell, float) and 0 <= cell < _YYYYMMDD:
        return cell, cell
    if isinstance(cell, datetime.date):
        moment = cell if isinstance(cell, datetime.datetime) else datetime.datetime.combine(cell, datetime.time())
        return ((moment.replace(tzinfo=None) - _EPOCH) / datetime.timedelta(1),) * 2
    if conversion.blank(cell) or (isinstance(cell, str) and _NO_DATE.fullmatch(cell.strip())):
        return math.nan, math.nan
    if isinstance(cell, str) and (match := _DATE.fullmatch(" ".join(cell.lower().split()))):
        first, separator, second, third, hour, minute, second_of_minute, half = match.groups()
        hours = int(hour or 0) % 12 + 12 * (half == "pm") if half else int(hour or 0)
        time = (hours + int(minute or 0) / 60 + float(second_of_minute or 0) / 3600) / 24
        if first.isdigit() and len(first) == 4:
            return (_serial(first, second, third) + time,) * 2
        either = _serial(third, second, first) + time, _serial(third, first, second) + time
        if not (first + second).isdigit():
            return (min(either),) * 2
        return (either[0],) * 2 if separator == "." else either
    conversion.refuse_error(cell, "the date")
    if isinstance(cell, str) and conversion.read_number(cell) is None:
        return math.inf, math.inf
    number = conversion.number(cell, "the date")
    if number >= _YYYYMMDD:
        digits = f"{number:.0f}"
        number = _serial(digits[:4], digits[4:6], digits[6:])
    return number, number


def _serial(year: str, month: str, day: str) -> float:
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        return (datetime.datetime(int(year) + 2000 * (len(year) <= 2), number, int(day)) - _EPOCH).days
    except (ValueError, OverflowError):
        return math.inf


def _partly_converted(cells: Sequence[object], day_first: Array, month_first: Array) -> bool:
    """Excel reads 03/04 its own way round, and leaves as text just the dates that it cannot so read."""
    text = np.array([isinstance(cell, str) for cell in cells])
    converted = day_first[~text & (day_first >= SERIALS[0]) & (day_first <= SERIALS[1])]
    if not converted.size or (text & np.isfinite(day_first) & np.isfinite(month_first)).any():
        return False
    return all((_EPOCH + datetime.timedelta(day)).day <= 12 for day in np.unique(converted))
