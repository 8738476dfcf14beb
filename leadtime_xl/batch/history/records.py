"""An export of past orders, long or wide, as one record for each row and stage."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from leadtime_xl.batch.history import filters
from leadtime_xl.batch.history.columns import sources
from leadtime_xl.batch.history.identity import Identity
from leadtime_xl.batch.history.reasons import UNREADABLE, Reason, leave_out
from leadtime_xl.batch.history.times import Times
from leadtime_xl.batch.options import Options
from leadtime_xl.batch.tables.dates import as_moment
from leadtime_xl.batch.tables.entries import as_name, says_total
from leadtime_xl.batch.tables.table import Table
from leadtime_xl.batch.workdays import Calendar
from leadtime_xl.core.history.clock import last_moment_by
from leadtime_xl.core.history.log import Rows

START, END = "start|begin", "end|stop"
_NOT_STAGES = (Reason.MORE_CELLS_THAN_HEADERS, Reason.A_ROW_OF_TOTALS, Reason.NOT_WANTED_BY_WHERE)


class History:
    """Arrays with an entry for each record. Record i comes from row i modulo the table's length."""

    def __init__(self, table: Table, options: Options, group_by: Sequence[str]) -> None:
        self.table, self._options = table, options
        self._sources = sources(table, options)
        self.is_wide = self._sources[0].stage is not None
        if self.is_wide:
            self.stage_names = [source.stage or "" for source in self._sources]
            self.stage = np.repeat(np.arange(len(self._sources)), len(table))
        else:
            self.stage_names, self.stage = table.known["stage"].names()
        self._identity = Identity(table, self.is_wide)
        self.groups, group = self._identity.groups(group_by)
        self.group, self.order = self._for_each_record(group), self._for_each_record(self._orders(group))
        self.reason = np.zeros(len(self.stage), np.int8)
        self._leave_out_rows()
        self.times = Times(table, self._sources, options, self.reason, self.order)
        del self._identity
        for column in table.columns:  # From here on their cells are seldom read.
            column.compact()

    def leave_out(self, records: np.ndarray, reason: Reason) -> None:
        leave_out(self.reason, records, reason)

    def marks(self, words: str) -> np.ndarray:
        """The records that are only a process-mining tool's mark of an order's START or END."""
        pattern, times = rf"\W*(?:artificial|process|case)? ?(?:{words})(?: event)?\W*", self.times
        is_named_so = np.array([bool(re.fullmatch(pattern, name, re.IGNORECASE)) for name in self.stage_names])
        lasting = np.bincount(self.stage, times.finish > times.start, len(self.stage_names))
        return (is_named_so & (lasting == 0) & (times.duration is None and not self.is_wide))[self.stage]

    def row_number(self, record: int) -> int:
        return int(self.table.numbers[record % len(self.table)])

    def order_name(self, record: int) -> str:
        """As on the first of its order's rows, which may be the only one that names it."""
        column = self.table.known.get("order")
        row = record if self.order[record] < 0 else self._first_records[self.order[record]]
        return as_name(column[row % len(self.table)]) if column else ""

    @cached_property
    def _first_records(self) -> np.ndarray:
        first = np.full(self.order.max() + 2, len(self.order))
        np.minimum.at(first, self.order, np.arange(len(self.order)))
        return first

    def as_recorded(self, record: int) -> str:
        number, row = divmod(record, len(self.table))
        _, *dates, duration = self._sources[number]
        columns = dates if self.times.duration is None else [duration]
        return " to ".join(as_name(column[row]) or "(blank)" for column in columns if column)

    def as_of(self) -> float | None:
        """The moment of the export, or of the cut-off. None if it has no dates."""
        options, times = self._options, self.times
        real = ~np.isin(self.reason, (*UNREADABLE, *_NOT_STAGES[:2]))
        moments = np.append(times.start[real], times.finish[real])
        moments = moments[np.isfinite(moments)]
        if not len(moments):
            if options.since or options.until or options.as_of:
                raise self.table.lacks("date", "A cut-off needs dates. Name yours with --column date=HEADER.")
            return None
        days = [as_moment(day) for day in (options.as_of, options.until) if day]
        if not days or (not options.as_of and moments.max() < days[0]):
            return float(moments.max())
        return last_moment_by(min(days), moments)

    def rows(self, stage: np.ndarray, route: np.ndarray | None, calendar: Calendar) -> Rows:
        """For the core. `stage` is each record's code among the routings' stages, or -1."""
        times, options = self.times, self._options
        start, finish, duration = times.start, times.finish, times.duration
        over = self._for_each_record(filters.closed(self.table)) & ("lifecycle" not in self.table.known)
        self.leave_out(over & np.isnan(finish if duration is None else duration), Reason.UNFINISHED)
        if options.measure == "work" and duration is None:
            self.leave_out(np.isnan(start) & np.isfinite(finish), Reason.NO_START_DATE)
            duration = calendar.clock.between(start, finish)
        if options.since or options.until:
            self.leave_out(np.isnan(start) & np.isnan(finish) & (duration is not None), Reason.NO_DATE_FOR_THE_CUTOFF)
        # In a row for each order, a stage that the routing leaves out is not meant to count.
        absent = np.isin(self.reason, (*_NOT_STAGES, Reason.NO_DATE_FOR_THE_CUTOFF)) | (self.is_wide & (stage < 0))
        undated = absent | (self.reason == Reason.CANCELLED_OR_REVERSED)
        spoiled = ~np.isin(self.reason, (Reason.NONE, Reason.NO_STAGE_NAME))
        start = np.where(undated, np.nan, np.where(spoiled, np.fmin(start, finish), start))
        return Rows(
            order=np.where(absent, -1, self.order),
            stage=np.where(absent, -1, stage),
            start=start,
            finish=np.where(undated | spoiled, np.nan, finish),
            spoiled=spoiled,
            duration=duration,
            merged=options.measure == "flow",
            closes=self.marks(END) & (stage < 0),
            planned_start=times.planned_start if duration is None else None,
            group=self.group,
            route=route,
        )

    def _for_each_record(self, for_each_row: np.ndarray) -> np.ndarray:
        return np.tile(for_each_row, len(self._sources))

    def _orders(self, group: np.ndarray) -> np.ndarray:
        """Rows with milestones are parts of one order if they share its name, its group and its first date."""
        if not self.is_wide:
            return self._identity.orders(())
        own, first = np.arange(len(self.table)), self._sources[0].start
        if not (self._options.milestones and self._options.measure == "flow" and first):
            return own
        named = self._identity.orders((group, first.codes))
        return np.where(named < 0, named.max() + 1 + own, named)

    def _leave_out_rows(self) -> None:
        table, where = self.table, self._options.where
        numbers = np.array(table.numbers)
        has_totals = says_total(next(filter(as_name, table.last_row), ""))
        for rows, reason in (
            (np.isin(numbers, list(table.overflow)), Reason.MORE_CELLS_THAN_HEADERS),
            ((numbers == numbers[-1]) & has_totals, Reason.A_ROW_OF_TOTALS),
            (filters.unwanted(table, self._identity, where), Reason.NOT_WANTED_BY_WHERE),
            (filters.cancelled(table, where), Reason.CANCELLED_OR_REVERSED),
        ):
            self.leave_out(self._for_each_record(rows), reason)
        if not self.is_wide:
            self.leave_out(self.stage == 0, Reason.NO_STAGE_NAME)
