"""What the history says of each stage at one moment."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.errors import InputError
from leadtime_xl.core.history.estimation.curves import EDGES, Sample
from leadtime_xl.core.history.estimation.estimator import Estimator, Forecasts
from leadtime_xl.core.history.estimation.newcomers import given_open_orders, mixture
from leadtime_xl.core.history.estimation.outliers import outliers
from leadtime_xl.core.history.estimation.tabulation import has_moments, in_family, tabulated
from leadtime_xl.core.history.estimation.tuning import tuned
from leadtime_xl.core.history.fitting import fit
from leadtime_xl.core.history.log import Log
from leadtime_xl.core.history.timeline import Timeline
from leadtime_xl.core.routing import Duration

PLAIN_BORROWS_BELOW = 5
SURE_OF_A_CHANGE = 0.97
NOTABLE_CHANGE = 0.1
"""In the median, as a share of it."""
_TRIFLING_CHANGE = 0.01  # As a share of the mean of all stages. One that takes seconds may double, and not matter.
_MOST_TO_LIST = 100
_MOST_WORTH_OF_OTHERS = 5  # However many other groups there are, they tell no more of a new one than so many orders.
_WORTH_A_WORD = 0.1  # The share of a series' evidence that has faded, or is borrowed.


@dataclass(frozen=True)
class Method:
    adaptive: bool = True
    """Otherwise finished durations are used as they are, or fitted if they are few."""
    borrow_below: int | None = None
    """A series with fewer durations uses its stage's from all groups. With 0, no series leans on another."""
    drop_outliers: bool = False
    since: float = -np.inf
    """Stages that finished before this moment are left out."""
    drop_long_open: bool = False


class Pace(NamedTuple):
    """A change in a stage's median duration."""

    since: float
    before: float
    after: float

    @property
    def word(self) -> str:
        return "slower" if self.after > self.before else "faster"


@dataclass(frozen=True)
class Estimate:
    duration: Duration
    basis: str
    """What was used, in plain words."""
    count: int
    """How many finished durations it rests on."""
    effective: float
    """How many equal and independent durations would be as good."""
    borrowed: bool = False
    """Whether it is that of all groups, in place of its own."""
    pace: Pace | None = None


class Knowledge:
    """Nothing in it depends on a date after `as_of`, which is the log's latest by default."""

    def __init__(self, log: Log, method: Method, as_of: float | Timeline | None = None) -> None:
        self.log, self.method = log, method
        self.timeline = as_of if isinstance(as_of, Timeline) else Timeline(log, log.latest if as_of is None else as_of)
        self.visits = visits = self.timeline.visits
        self.usable = np.isfinite(visits.duration) & ~(visits.finish < method.since)
        self._by_series = np.argsort(visits.series, kind="stable")
        self._bounds = np.searchsorted(visits.series[self._by_series], np.arange(len(log.stage_of) + 1))
        self._estimates: dict[tuple[int, str | None], Estimate] = {}
        self._mixtures: dict[int, tuple[Array, Array]] = {}

    def visits_of(self, series: int) -> np.ndarray:
        """Their indices."""
        return self._by_series[self._bounds[series] : self._bounds[series + 1]]

    def finished(self, series: int) -> Array:
        """The durations that a plan may use."""
        visits = self.visits_of(series)
        return self.visits.duration[visits[self._kept[visits] & ~self.visits.open[visits]]]

    @cached_property
    def is_outlier(self) -> np.ndarray:
        done = self.usable & ~self.visits.open
        found = np.zeros(len(done), bool)
        found[done] = outliers(self.visits.duration[done], self.visits.series[done], self.log.stage_of)
        return found

    @cached_property
    def is_long_open(self) -> np.ndarray:
        """Open for over twice what nine in ten finished ones took, so perhaps abandoned."""
        found = np.zeros(len(self.usable), bool)
        for series in np.unique(self.visits.series[self.visits.open]):
            visits = self.visits_of(series)
            durations, is_open = self.visits.duration[visits], self.visits.open[visits]
            done = durations[self.usable[visits] & ~is_open]
            if not len(done):
                of_the_stage = self.log.stage_of[self.visits.series] == self.log.stage_of[series]
                done = self.visits.duration[of_the_stage & self.usable & ~self.visits.open]
            if len(done := np.sort(done)):
                found[visits] = is_open & (durations > 2 * done[len(done) * 9 // 10] + self._resolution)
        return found

    @cached_property
    def without_long_open(self) -> "Knowledge":
        return Knowledge(self.log, replace(self.method, drop_long_open=True), self.timeline)

    def estimate(self, series: int, family: str | None = None) -> Estimate:
        """Raises InputError if there is too little to go on."""
        if (series, family) not in self._estimates:
            adaptive = self.method.adaptive and (family is None or has_moments(family))
            self._estimates[series, family] = (self._adaptive if adaptive else self._plain)(series, family)
        return self._estimates[series, family]

    def plain_moments(self, series: int) -> tuple[float, float]:
        """The mean and standard deviation that an ERP's report would show."""
        durations = self.finished(series)
        if len(durations) < 2:
            durations = self._pool(series)
        return float(durations.mean()), float(durations.std(ddof=1))

    @cached_property
    def _kept(self) -> np.ndarray:
        kept = self.usable & ~self.is_outlier if self.method.drop_outliers else self.usable
        return kept & ~self.is_long_open if self.method.drop_long_open else kept

    @cached_property
    def _counts(self) -> np.ndarray:
        return np.bincount(self.visits.series[self._kept & ~self.visits.open], minlength=len(self.log.stage_of))

    def _fellows(self, series: int) -> np.ndarray:
        return np.flatnonzero((self.log.stage_of == self.log.stage_of[series]) & (self._counts > 0))

    def _pool(self, series: int) -> Array:
        return np.concatenate([np.empty(0), *map(self.finished, self._fellows(series))])

    def _borrows(self, series: int, below: int) -> bool:
        own = self._counts[series]
        if own >= max(below, 2):
            return False
        count = own if self.method.borrow_below == 0 else self._counts[self._fellows(series)].sum()
        if count < 2 or (own < 2 and own >= below and not self.method.adaptive):
            raise InputError(
                f"the history has {'only one' if count else 'no'} usable duration for this "
                "stage. Check its name, or enter its mean and sd."
            )
        return bool(own < below and count > own)

    def _plain(self, series: int, family: str | None) -> Estimate:
        below = self.method.borrow_below
        borrows = self._borrows(series, PLAIN_BORROWS_BELOW if below is None else below)
        shared = -1 - int(self.log.stage_of[series]), family
        if borrows and shared in self._estimates:
            return self._estimates[shared]
        durations = self._pool(series) if borrows else self.finished(series)
        count = len(durations)
        # Thousands of whole days are the same distribution as their tally, which is far lighter to pass around.
        tally = family is None and count > _MOST_TO_LIST and 1 < len(np.unique(durations)) < count / 4
        duration = fit(durations.tolist(), "discrete" if tally else family)
        words = counted(count, "borrowed duration" if borrows else "duration")
        as_observed = duration.family in ("observed", "discrete")
        basis = f"{words} as observed" if as_observed else f"{duration.family} fitted to {words}"
        estimate = Estimate(duration, basis, count, count, borrows)
        return self._estimates.setdefault(shared, estimate) if borrows else estimate

    def _adaptive(self, series: int, family: str | None) -> Estimate:
        if self._borrows(series, max(self.method.borrow_below or 0, 1)):
            estimate = self._of_all_groups(series)
        else:
            curves, counts = self._forecasts[:2]
            duration = tabulated(curves.durations(EDGES, series), self._below[series], self._resolution)
            estimate = Estimate(
                duration, self._basis(series), int(self._counts[series]), counts[series], pace=self._pace(series)
            )
        if family is None:
            return estimate
        return replace(
            estimate, duration=in_family(estimate.duration, family), basis=f"{family} fitted to {estimate.basis}"
        )

    def _of_all_groups(self, series: int) -> Estimate:
        """A group with no history of its own may be like any of the others, as far as its open orders allow."""
        fellows, stage = self._fellows(series), int(self.log.stage_of[series])
        if stage not in self._mixtures:
            self._mixtures[stage] = mixture(self._forecasts.curves, self._below, fellows)
        count, ages = int(self._counts[fellows].sum()), self._open_ages(series)
        basis = f"{counted(count, 'borrowed duration')} of other groups{_and_open(len(ages))}, smoothed"
        duration = tabulated(*given_open_orders(*self._mixtures[stage], ages), self._resolution)
        return Estimate(duration, basis, count, min(len(fellows), _MOST_WORTH_OF_OTHERS), borrowed=True)

    def _open_ages(self, series: int) -> Array:
        visits = self.visits_of(series)
        return self.visits.duration[visits[self._kept[visits] & self.visits.open[visits]]]

    def _basis(self, series: int) -> str:
        words = counted(int(self._counts[series]), "duration") + _and_open(len(self._open_ages(series)))
        clauses = [words, "smoothed"]
        if self._forecasts.faded[series] >= _WORTH_A_WORD:
            clauses.append("recent ones counting more")
        if (borrowed := self._forecasts.borrowed[series]) >= _WORTH_A_WORD:
            clauses.append(f"drawn {borrowed:.0%} towards other groups")
        return ", ".join(clauses)

    def _pace(self, series: int) -> Pace | None:
        changes = self._forecasts.changes
        if changes.chance[series] < SURE_OF_A_CHANGE:
            return None
        visits = self.visits_of(series)
        visits = visits[self._kept[visits]]
        recent = self._ages[visits] <= changes.age[series]
        if recent.all() or not recent.any():
            return None
        before, after = (
            _median(self.visits.duration[v], self.visits.open[v]) for v in (visits[~recent], visits[recent])
        )
        if abs(after - before) <= max(NOTABLE_CHANGE * before, _TRIFLING_CHANGE * self._usual_duration):
            return None
        return Pace(float(np.nanmin(self.visits.ready[visits[recent]], initial=self.timeline.as_of)), before, after)

    @cached_property
    def _usual_duration(self) -> float:
        return float(self.visits.duration[self._kept].mean())

    @cached_property
    def _resolution(self) -> float:
        """That of dates without times, or of durations in whole periods. 0 for finer ones."""
        durations = self.visits.duration[self.usable & ~self.visits.open]
        clock = self.log.clocks[0]
        units = sorted({1.0, clock.day_length / clock.period}, reverse=True)
        return next((unit for unit in units if np.allclose(durations / unit, np.round(durations / unit), 0, 1e-6)), 0.0)

    @cached_property
    def _ages(self) -> Array:
        visits = self.visits
        if not self.log.is_dated:
            return np.zeros(len(visits.series))
        ages = self.log.periods(visits.series, visits.ready, np.full(len(visits.series), self.timeline.as_of))
        ages = np.maximum(ages - visits.waited, visits.duration)
        known = np.isfinite(ages)
        return np.where(known, ages, np.fmax(np.median(ages[known]) if known.any() else 0, visits.duration))

    def _sample(self) -> Sample:
        visits = self.visits
        columns = [each[self._kept] for each in (visits.series, visits.duration, visits.open, self._ages)]
        series, duration, _, age = columns
        ranked = np.lexsort((duration, age, series))
        columns = [column[ranked] for column in columns]
        differs = np.ones(len(ranked), bool)
        if self.log.is_dated:
            differs[1:] = np.any([column[1:] != column[:-1] for column in columns], axis=0)
        firsts = np.flatnonzero(differs)
        series, duration, is_open, age = (column[firsts] for column in columns)
        return Sample(series, duration, is_open, age, np.diff(firsts, append=len(ranked)).astype(float))

    @cached_property
    def _forecasts(self) -> Forecasts:
        stage_of = np.arange(len(self.log.stage_of)) if self.method.borrow_below == 0 else self.log.stage_of
        evidence = self._sample(), stage_of, self._resolution
        settings = tuned(*evidence)
        return Estimator(*evidence).forecast(settings)

    @cached_property
    def _below(self) -> Array:
        return self._forecasts.curves.below()


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _and_open(count: int) -> str:
    return f" and {counted(count, 'open order')}" if count else ""


def _median(durations: Array, is_open: np.ndarray) -> float:
    """Kaplan and Meier's, or the longest time so far if half have not finished."""
    ranked = np.lexsort((is_open, durations))
    surviving = np.cumprod(1 - ~is_open[ranked] / np.arange(len(ranked), 0, -1))
    return float(durations[ranked[min(int((surviving > 0.5).sum()), len(ranked) - 1)]])
