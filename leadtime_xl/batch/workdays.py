"""The working calendar: how long a stage took, and when one must start."""

import os
import re
from collections.abc import Sequence
from datetime import date, datetime

import numpy as np

from leadtime_xl.batch.options import Options
from leadtime_xl.batch.tables.dates import DAY, as_datetime, count_dates, read_dates
from leadtime_xl.batch.tables.table import read_without_header
from leadtime_xl.files import UnusableError

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_FIRST_DAY = np.datetime64(0, "D")
_LONGEST_PLAN_DAYS = 25_000


class Calendar:
    """Converts between moments and periods. A working day is all 24 hours of it."""

    def __init__(self, options: Options, history_has_dates: bool) -> None:
        open_days = _open_days(options.weekend or "sat,sun")
        self._calendar = np.busdaycalendar(open_days, _holidays(options))
        self._whole_days = options.unit in ("days", "weeks")
        self.working = options.working_days
        if self.working is None:
            self.working = bool(options.weekend or options.holidays) or (self._whole_days and not history_has_dates)
        kind = "working " if self.working else "calendar " * self._whole_days
        self.unit = kind + options.unit
        week = sum(open_days) if self.working else 7
        self.share_counted = week / 7
        self.period_seconds = {"days": DAY, "weeks": week * DAY, "hours": 3600, "minutes": 60}[options.unit]

    def periods(self, start: np.ndarray, finish: np.ndarray) -> np.ndarray:
        return (self._elapsed(finish) - self._elapsed(start)) / self.period_seconds

    def before(self, due: float, periods: float) -> datetime | None:
        """The time `periods` before `due`, or None if that is ages before.

        Either one moves from a day off to the working day before, unless time runs round the clock.
        """
        if periods * self.period_seconds > _LONGEST_PLAN_DAYS * DAY:
            return None
        due_day, due_time = divmod(round(due), DAY)
        days, time = divmod(round((0 if self._whole_days else due_time) - periods * self.period_seconds), DAY)
        if self.working:
            day = self._working_day(due_day, days)
        elif self._whole_days:
            day = self._working_day(self._working_day(due_day) + days)
        else:
            day = due_day + days
        return as_datetime(day * DAY + (0 if self._whole_days else time // 60 * 60))

    def _working_day(self, day: int, offset: int = 0) -> int:
        """Counted from the last working day up to `day`."""
        return int(
            np.busday_offset(
                _FIRST_DAY + np.timedelta64(day, "D"), offset, "backward", busdaycal=self._calendar
            ).astype(int)
        )

    def _elapsed(self, moments: np.ndarray) -> np.ndarray:
        """The seconds that count, from 1970 to each moment."""
        if not self.working:
            return moments
        days, seconds = np.divmod(np.nan_to_num(moments), DAY)
        dates = days.astype(np.int64).astype("datetime64[D]")
        whole = np.busday_count(_FIRST_DAY, dates, busdaycal=self._calendar).astype(float)
        elapsed = whole * DAY + seconds * np.is_busday(dates, busdaycal=self._calendar)
        return np.where(np.isnan(moments), np.nan, elapsed)


def _open_days(weekend: str) -> list[bool]:
    words = [word for word in re.split(r"[\s,;]+", weekend.lower()) if word not in ("", "none")]
    closed = [day for word in words for day in _WEEKDAYS if len(word) > 1 and day.startswith(word)]
    if len(closed) != len(words) or len(set(closed)) == len(_WEEKDAYS):
        raise UnusableError(f'--weekend cannot be "{weekend}". Name the days off, as in sat,sun, or say none.')
    return [day not in closed for day in _WEEKDAYS]


def _holidays(options: Options) -> Sequence[date]:
    if not isinstance(options.holidays, str | os.PathLike):
        return [date(day.year, day.month, day.day) for day in options.holidays]
    tables = read_without_header(options.holidays, options.encoding)
    counted = [(count_dates(column), table, column) for table in tables for column in table.columns]
    if not any(count for count, _, _ in counted):
        raise UnusableError(f"Cannot use {options.holidays}: it has no dates. List one holiday on each row.")
    _, table, column = max(counted, key=lambda entry: entry[0])
    moments = read_dates(table, [column], options.date_order)[0].moments
    is_date = ~np.isnan(moments)
    below_the_header = np.logical_or.accumulate(is_date)
    for row in np.flatnonzero(below_the_header & ~is_date & ~column.blank)[:1]:
        raise table.refusal(f"{table.example(column, column.codes[row])} is not a date. Write it as 2027-03-31.")
    return [as_datetime(moment).date() for moment in moments[is_date]]
