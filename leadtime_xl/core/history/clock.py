"""The time that counts. A moment is a number of seconds from 1970, and NaN stands for none."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leadtime_xl.core.durations.laws import Array

DAY = 86_400
EVERY_DAY = (True,) * 7
_FIRST_DAY = np.datetime64(0, "D")


@dataclass(frozen=True)
class Clock:
    """Runs only in the working hours of working days."""

    period: float = DAY
    """The seconds that count in one period."""
    open_days: tuple[bool, ...] = EVERY_DAY
    """From Monday."""
    holidays: Sequence[int] = ()
    """In days from 1970."""
    opens: float = 0
    day_length: float = DAY

    @cached_property
    def calendar(self) -> np.busdaycalendar:
        return np.busdaycalendar(self.open_days, np.array(self.holidays, np.int64).astype("datetime64[D]"))

    @property
    def _never_stops(self) -> bool:
        return all(self.open_days) and not self.holidays and self.day_length == DAY

    def between(self, start: Array, finish: Array) -> Array:
        """In periods."""
        return (self._reading(finish) - self._reading(start)) / self.period

    def after(self, start: Array, periods: Array) -> Array:
        """The moments `periods` after `start`. One that falls between two working days is the later one's opening."""
        readings = self._reading(start) + periods * self.period
        if self._never_stops:
            return readings
        days, seconds = np.divmod(np.round(np.nan_to_num(readings), 3), self.day_length)
        dates = np.busday_offset(_FIRST_DAY, days.astype(np.int64), "forward", busdaycal=self.calendar)
        return np.where(np.isnan(readings), np.nan, dates.astype(np.int64) * float(DAY) + self.opens + seconds)

    def _reading(self, moments: Array) -> Array:
        if self._never_stops:
            return moments
        days, seconds = np.divmod(np.nan_to_num(moments, neginf=0) - self.opens, DAY)
        dates = days.astype(np.int64).astype("datetime64[D]")
        whole = np.busday_count(_FIRST_DAY, dates, busdaycal=self.calendar).astype(float)
        today = np.minimum(seconds, self.day_length) * np.is_busday(dates, busdaycal=self.calendar)
        return np.where(np.isnan(moments), np.nan, whole * self.day_length + today)


def last_moment_by(midnight: float, moments: Array) -> float:
    """When an export dated that day was made: it takes in what happened on the day, and no time after."""
    return float(moments.max(where=moments < midnight + DAY, initial=midnight))
