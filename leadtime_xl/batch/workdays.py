"""The working calendar: which time counts, how long each unit is, and when a stage must start."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Self

import numpy as np

from leadtime_xl.batch.options import Options
from leadtime_xl.batch.tables.dates import as_datetime
from leadtime_xl.batch.tables.holidays import read_holidays
from leadtime_xl.core.history.clock import DAY, EVERY_DAY, Clock
from leadtime_xl.files import UnusableError

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_HOURS = re.compile(r"(\d\d?)(?:[:.]([0-5]\d))? ?(?:-|to) ?(\d\d?)(?:[:.]([0-5]\d))?")
_USUAL_OPENING = 8 * 3600
_LONGEST_PLAN_DAYS = 25_000
_WEEKS_A_YEAR = 365 / 7


@dataclass(frozen=True)
class Calendar:
    period: str
    working: bool
    """Whether only working days count. If not, dates in days and weeks still move off the others."""
    open_days: tuple[bool, ...]
    holidays: tuple[int, ...]
    opens: float
    day_length: float

    @classmethod
    def of(cls, options: Options, working_by_default: bool) -> Self:
        days = open_days(options.weekend or "sat,sun")
        if days is None:
            raise UnusableError(
                f'--weekend cannot be "{options.weekend}". Name the days off, as in sat,sun, or say none.'
            )
        asked = bool(options.weekend or options.holidays or options.working_hours)
        working = asked or working_by_default if options.working_days is None else options.working_days
        return cls(options.unit, working, days, read_holidays(options), *_working_hours(options.working_hours))

    @property
    def unit(self) -> str:
        """Such as "working days"."""
        return ("working " if self.working else "calendar " * self._in_whole_days) + self.period

    @cached_property
    def lengths(self) -> dict[str, float]:
        """The periods in each unit of time."""
        return {unit: seconds / self._seconds[self.period] for unit, seconds in self._seconds.items()}

    @cached_property
    def clock(self) -> Clock:
        clock = replace(self._working_clock, period=self._seconds[self.period])
        return clock if self.working else replace(clock, open_days=EVERY_DAY, holidays=())

    def before(self, due: float, periods: float) -> datetime | None:
        """The time `periods` before `due`, or None if that is ages before.

        Either one moves from a day off to the working day before, unless time runs round the clock.
        """
        seconds = periods * self.clock.period
        if seconds > _LONGEST_PLAN_DAYS * self.day_length:
            return None
        if self.day_length < DAY and not self._in_whole_days:
            nudge = 0 if periods else 1  # So that a due date at closing time is not the next opening.
            moment = self.clock.after(np.array([due]), np.array([-periods - nudge / self.clock.period]))[0] + nudge
            return as_datetime(moment // 60 * 60)
        due_day, due_time = divmod(round(due), DAY)
        days, time = divmod(round((0 if self._in_whole_days else due_time) - seconds), round(self.day_length))
        if self.working:
            day = self._working_day(due_day, days)
        elif self._in_whole_days:
            day = self._working_day(self._working_day(due_day) + days)
        else:
            day = due_day + days
        return as_datetime(day * DAY + (0 if self._in_whole_days else time // 60 * 60))

    @property
    def _in_whole_days(self) -> bool:
        return self.period in ("days", "weeks")

    @cached_property
    def _seconds(self) -> dict[str, float]:
        week = self.day_length * (sum(self.open_days) if self.working else 7)
        year = week * _WEEKS_A_YEAR
        short = {"seconds": 1, "minutes": 60, "hours": 3600}
        return {**short, "days": self.day_length, "weeks": week, "months": year / 12, "years": year}

    @cached_property
    def _working_clock(self) -> Clock:
        return Clock(DAY, self.open_days, self.holidays, self.opens, self.day_length)

    def _working_day(self, day: int, offset: int = 0) -> int:
        """Counted from the last working day up to `day`."""
        calendar = self._working_clock.calendar
        return int(np.busday_offset(np.datetime64(day, "D"), offset, "backward", busdaycal=calendar).astype(int))


def open_days(weekend: str) -> tuple[bool, ...] | None:
    """From Monday. None unless `weekend` names days off, or says none."""
    words = [word for word in re.split(r"[\s,;/+&]+", weekend.lower()) if word not in ("", "none", "and")]
    closed: list[str] = []
    for word in words:
        ends = [[day for day in _WEEKDAYS if len(end) > 1 and day.startswith(end)] for end in word.split("-", 1)]
        if not all(ends):
            return None
        first, last = (_WEEKDAYS.index(ends[end][0]) for end in (0, -1))
        closed += (_WEEKDAYS * 2)[first : first + (last - first) % 7 + 1]
    return None if len(set(closed)) == len(_WEEKDAYS) else tuple(day not in closed for day in _WEEKDAYS)


def _working_hours(hours: str | float | None) -> tuple[float, float]:
    """The seconds from midnight to the opening, and from then to the close."""
    if hours is None:
        return 0, DAY
    text = str(hours).strip()
    if (span := _HOURS.fullmatch(text)) and max(int(span[1]), int(span[3])) <= 24:
        opens, closes = (int(span[part]) * 3600 + int(span[part + 1] or 0) * 60 for part in (1, 3))
        return (opens, length) if (length := (closes - opens) % DAY) else (0, DAY)
    if re.fullmatch(r"\d+(\.\d+)?", text, re.ASCII) and 0 < (length := round(float(text) * 3600)) <= DAY:
        return min(_USUAL_OPENING, DAY - length), length
    raise UnusableError(f'--working-hours cannot be "{text}". Give a number such as 8, or times such as 06:00-14:00.')
