"""The dates and durations of the history's records, and which of the two to go by."""

import time
from collections.abc import Sequence

import numpy as np

from leadtime_xl.batch.history.columns import Source, begins
from leadtime_xl.batch.history.reasons import Reason, leave_out
from leadtime_xl.batch.options import Options
from leadtime_xl.batch.tables.dates import Dates, read_dates, says_no_date
from leadtime_xl.batch.tables.entries import as_name
from leadtime_xl.batch.tables.headers import header_key
from leadtime_xl.batch.tables.numbers import has_own_unit, read_numbers
from leadtime_xl.batch.tables.table import Column, Table
from leadtime_xl.batch.tables.units import duration_unit, unit_named
from leadtime_xl.batch.workdays import Calendar
from leadtime_xl.core.history.clock import DAY

_VAGUE_DURATIONS = ("leadtime", "days", "actual")
"""Beside two dates, such a column may well be the planned time, or something else altogether."""
_MOST = 0.8  # The share of rows that settles what a column holds.
_NEAR = 0.1  # A duration this close to the time between its dates, or within a day of bare dates, agrees with them.
_MUCH_LONGER = 1.5
_STRAY_DAYS = 365  # A future date this far past all the others is a slip of the pen.


class Times:
    """Arrays with an entry for each record. `duration` is None if the dates are to be measured."""

    def __init__(
        self, table: Table, sources: Sequence[Source], options: Options, reasons: np.ndarray, order: np.ndarray
    ) -> None:
        self._table, self._sources, self._options = table, sources, options
        self._reasons, self._order = reasons, order
        self.fault: str | None = None
        """Why no routing can be planned from them."""
        self.in_working_days = False
        """Whether the dates are to be measured in working days, as the durations beside them were."""
        self.duration: np.ndarray | None = None
        self._read_dates()
        if sources[0].duration:
            self._go_by_durations_or_dates()
        if self.duration is None:
            table.known.pop("duration", None)
            table.known.pop("unit", None)
            leave_out(reasons, self._unreadable, Reason.NOT_A_DATE)
            leave_out(reasons, self.finish < self.start, Reason.NEGATIVE)
            self._check_layouts()
        else:
            table.known.pop("planned_start", None)

    def _read_dates(self) -> None:
        table, known = self._table, self._table.known
        ends = [[source.start for source in self._sources], [source.finish for source in self._sources]]
        columns = list(dict.fromkeys(filter(None, [*ends[0], *ends[1]])))
        dates = dict(zip(columns, read_dates(table, columns, self._options.date_order), strict=True))
        none = Dates(np.full(len(table), np.nan), None, np.zeros(len(table), bool))
        self.start, self.finish = (np.concatenate([dates.get(c, none).moments for c in end]) for end in ends)  # type: ignore[arg-type]
        self._layouts = [np.concatenate([dates.get(c, none).in_figures for c in end]) for end in ends]  # type: ignore[arg-type]
        self._mixed = [column for column in columns if dates[column].in_figures.any()]
        stray = _first_stray_moment(np.append(self.start, self.finish))
        self._unreadable = (self.start >= stray) | (self.finish >= stray)
        for moments, end in zip((self.start, self.finish), ends, strict=True):
            moments[moments >= stray] = np.nan
            self._unreadable |= np.concatenate([_is_unreadable(c, dates[c]) if c else none.in_figures for c in end])
        self.planned_start = None
        if planned := known.get("planned_start"):
            order = dates[columns[0]].order if columns else None
            self.planned_start = read_dates(table, [planned], order or self._options.date_order)[0].moments
        if "lifecycle" in known and not self._sources[0].duration:
            is_a_start = known["lifecycle"].map(begins, bool)
            self.start, self.finish = (np.where(kind, self.finish, np.nan) for kind in (is_a_start, ~is_a_start))

    def _check_layouts(self) -> None:
        """Two layouts in a column are harmless, unless the rows that have both make no sense."""
        spans, across = self.finish - self.start, self._layouts[0] != self._layouts[1]
        known = np.isfinite(spans)
        if not (self._mixed and (across & known).any()):
            return
        usual = np.quantile(np.abs(spans[known & ~across]), 0.5) if (known & ~across).any() else np.inf
        odd = (spans < 0) | (spans > 10 * usual + DAY)
        if odd[across & known].mean() > 1 - _MOST and odd[across & known].sum() > 1:
            column, table = self._mixed[0], self._table
            in_figures = read_dates(table, [column], self._options.date_order or "dmy")[0].in_figures
            one, other = (table.example(column, column.codes[rows.argmax()]) for rows in (in_figures, ~in_figures))
            self.fault = (
                f"the history mixes two date layouts, as in {one} and {other}, and {(spans[known] < 0).mean():.0%} of "
                "its durations are negative. A spreadsheet has probably rewritten some dates. Export it again, "
                "without opening it in between, and give --date-order if asked."
            )

    def in_periods(self, calendar: Calendar) -> None:
        """Convert the durations, and date each by the one date that its row or its order has."""
        if self.duration is None:
            return
        self.duration = self._read_durations(calendar) * self._scale(calendar)
        blank = np.concatenate([source.duration.blank for source in self._sources if source.duration])
        leave_out(self._reasons, np.isnan(self.duration) & ~blank, Reason.NOT_A_NUMBER)
        leave_out(self._reasons, self.duration < 0, Reason.NEGATIVE)
        taken = np.nan_to_num(self.duration).clip(0, 1e4 * calendar.lengths["weeks"])
        if self._sources[0].finish is None and not self._dates_vary(self.start):
            self.start = calendar.clock.after(self.start, self._before_in_its_order(taken))
        derived = calendar.clock.after(self.start, taken), calendar.clock.after(self.finish, -taken)
        self.finish = np.where(blank, np.nan, np.where(np.isnan(self.finish), derived[0], self.finish))
        self.start = np.where(np.isnan(self.start), derived[1], self.start)

    def _read_durations(self, calendar: Calendar) -> np.ndarray:
        columns = [source.duration for source in self._sources if source.duration]
        numbers, _ = read_numbers(self._table, columns, self._options.decimal, calendar.lengths)
        units = self._table.known.get("unit")
        by_row = units.map(lambda c: calendar.lengths.get(unit_named(as_name(c)) or "", np.nan), float) if units else 1
        for column, values in zip(columns, numbers, strict=True):
            unit = duration_unit(as_name(column.header))
            values *= np.where(column.map(has_own_unit, bool), 1, calendar.lengths[unit] if unit else by_row)
        return np.concatenate(numbers)

    def _scale(self, calendar: Calendar) -> float:
        return calendar.lengths[self._evident_unit] if self._evident_unit else 1.0

    def _go_by_durations_or_dates(self) -> None:
        options, source = self._options, self._sources[0]
        calendar = Calendar.of(options, working_by_default=False)
        durations = self._read_durations(calendar)
        self._evident_unit: str | None = None
        assert source.duration
        header = as_name(source.duration.header)
        was_asked_for = bool(options.durations or "duration" in options.columns)
        has_times = (np.append(self.start, self.finish) % DAY > 0).any()
        if not (source.start and source.finish and (has_times or options.unit in ("days", "weeks"))):
            if was_asked_for or options.measure == "work" or not self._hides_queues(durations, calendar):
                self.duration = durations
            return
        note = f'Durations are from the dates, not from "{header}". To use that, give --column "duration={header}".'
        slack = calendar.lengths["minutes" if has_times else "days"]
        spans = calendar.clock.between(self.start, self.finish)
        known = (spans >= 0) & (durations >= 0)
        if not was_asked_for and (
            header_key(header) in _VAGUE_DURATIONS or {"start", "finish"} & options.columns.keys()
        ):
            self._table.notes.append(note)
            return
        if 2 * known.sum() <= (durations >= 0).sum():  # The dates say too little to go by.
            self.duration = durations
            return

        def gap(measured: np.ndarray, scale: float = 1) -> float:
            excess = np.abs(measured - durations * scale)[known] / (_NEAR * measured[known] + max(slack, scale * 0.5))
            return float(np.quantile(excess, _MOST))

        working = Calendar.of(options, working_by_default=True).clock.between(self.start, self.finish)
        self.in_working_days = gap(working) < min(gap(spans), 1)
        agrees = self.in_working_days or gap(spans) <= 1
        unit = (
            None if agrees else next((unit for unit, each in calendar.lengths.items() if gap(spans, each) <= 1), None)
        )
        is_shorter = (durations <= spans * (1 + _NEAR) + slack)[known].mean() >= _MOST
        has_unit = duration_unit(header) or "unit" in self._table.known or source.duration.mostly(has_own_unit)
        if was_asked_for or (options.measure == "work" and (agrees or unit or is_shorter)):
            self.duration, self._evident_unit = durations, None if has_unit else unit
            if self._evident_unit:
                self._table.notes.append(f'"{header}" is read as {unit}, which is what its dates show it to be.')
        elif agrees or unit or (is_shorter and has_unit):
            self._table.notes += [] if agrees else [note]
        else:
            self.fault = (
                f'the history\'s "{header}" is at odds with its dates: a median of {np.median(durations[known]):,.3g} '
                f"against {np.median(spans[known]):,.3g} {options.unit}. Give --column duration= to go by the dates, "
                f'or --column "duration={header}" to go by that column.'
            )

    def _hides_queues(self, durations: np.ndarray, calendar: Calendar) -> bool:
        """If orders take much longer by their dates than their durations add up to, the dates are measured."""
        has_start = self._sources[0].start is not None
        dates = self.start if has_start else self.finish
        if not self._dates_vary(dates):
            return False
        taken = np.where(durations >= 0, durations, np.nan)
        other = calendar.clock.after(dates, taken if has_start else -np.nan_to_num(taken))
        start, finish = (dates, other) if has_start else (other, dates)
        first, last = self._ends_of_orders(start, finish)
        sums = np.bincount(self._order + 1, np.nan_to_num(taken))[1:]
        excess = calendar.clock.between(first, last) - _MUCH_LONGER * sums - calendar.lengths["days"]
        if not np.nanmedian(excess) > 0:
            return False
        self.start, self.finish = start, finish
        self._table.notes.append(
            "Orders take far longer than their durations add up to, so the time between stages is counted from the "
            "dates. For the durations alone, give --measure work."
        )
        return True

    def _ends_of_orders(self, start: np.ndarray, finish: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first, last = np.full((2, self._order.max() + 2), np.nan)
        np.fmin.at(first, self._order + 1, start)
        np.fmax.at(last, self._order + 1, finish)
        return first[1:], last[1:]

    def _dates_vary(self, dates: np.ndarray) -> bool:
        """Whether they are the stages' own, and not their order's."""
        first, last = self._ends_of_orders(dates, dates)
        return bool((last > first).any())

    def _before_in_its_order(self, taken: np.ndarray) -> np.ndarray:
        ranked = np.argsort(self._order, kind="stable")
        sums = np.cumsum(taken[ranked]) - taken[ranked]
        before = np.empty(len(taken))
        before[ranked] = sums - sums[np.searchsorted(self._order[ranked], self._order[ranked])]
        return np.where(self._order < 0, 0, before)


def _is_unreadable(column: Column, dates: Dates) -> np.ndarray:
    undated = np.unique(column.codes[np.isnan(dates.moments)]).tolist()
    return np.isin(column.codes, [code for code in undated if not says_no_date(column.cells[code])])


def _first_stray_moment(moments: np.ndarray) -> float:
    """Left in, one slip would make the export seem years younger, and every open order years old."""
    known = moments[np.isfinite(moments)]
    if not len(known) or known.max() < time.time():
        return np.inf
    latest = np.sort(known)[-max(len(known) // 100, 2) - 1 :]
    gaps = np.flatnonzero((np.diff(latest) > _STRAY_DAYS * DAY) & (latest[1:] > time.time()))
    return float(latest[gaps[0] + 1]) if len(gaps) else np.inf
