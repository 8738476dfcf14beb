"""An export of past orders, long or wide, as one record for each stage of each order."""

import os
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from leadtime_xl.batch.options import Options
from leadtime_xl.batch.tables.dates import DAY, as_moment, read_dates
from leadtime_xl.batch.tables.entries import as_name, says_total
from leadtime_xl.batch.tables.headers import HISTORY_COLUMNS, Wanted, header_key
from leadtime_xl.batch.tables.numbers import read_numbers
from leadtime_xl.batch.tables.table import Column, Table, read_table
from leadtime_xl.batch.workdays import Calendar

_TIMES_OF_DAY = [name for column in ("start", "finish") for name in HISTORY_COLUMNS[column] if name.endswith("time")]
_VAGUE_DURATIONS = ("leadtime", "days", "actual")
"""Beside two dates, such a column may well be the planned time, or something else altogether."""


class Reason(IntEnum):
    """Why a record is left out."""

    NONE = 0
    MORE_CELLS_THAN_HEADERS = 1
    A_ROW_OF_TOTALS = 2
    NO_STAGE_NAME = 3
    NOT_A_DATE = 4
    NOT_A_NUMBER = 5
    UNFINISHED = 6
    NO_START_DATE = 7
    NEGATIVE = 8
    NO_DATE_FOR_THE_CUTOFF = 9
    OUTSIDE_THE_CUTOFF = 10
    STAGE_IN_NO_ROUTING = 11
    OUTLIER = 12

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ").replace("cutoff", "cut-off")


class _Source(NamedTuple):
    """Where a stage's time is: one column of durations, or a start and a finish column."""

    stage: str | None
    """None if each row names its own."""
    columns: tuple[Column, ...]


def open_history(path: str | os.PathLike[str], options: Options) -> Table:
    wide = [*options.milestones, *options.durations]
    known = {name: names for name, names in HISTORY_COLUMNS.items() if not wide or name in ("routing", "order", "date")}
    others = [*options.group_by, *wide, *(entry.partition("=")[2] for entry in wide), *_TIMES_OF_DAY]
    wanted = Wanted(known, options.columns, others)
    table = read_table(path, wanted, sheet=options.history_sheet, code_page=options.encoding)
    found = table.known
    is_open_to_choose = found.keys() >= {"start", "finish", "duration"} and "duration" not in options.columns
    if is_open_to_choose and header_key(found["duration"].header) in _VAGUE_DURATIONS:
        table.notes.append(
            f'Durations are from the dates, not from "{found.pop("duration").header}". '
            "To use that, give --column duration=HEADER."
        )
    return table


def is_measured_from_dates(table: Table, options: Options) -> bool:
    return not options.durations and "duration" not in table.known


class History:
    """Arrays with an entry for each record. Record i comes from row i modulo the table's length."""

    def __init__(self, table: Table, options: Options, calendar: Calendar, group_by: Sequence[str]) -> None:
        self.table = table
        self._sources = _sources(table, options)
        self.is_wide = self._sources[0].stage is not None
        if self.is_wide:
            self.stage_names = [source.stage or "" for source in self._sources]
            self.stage = np.repeat(np.arange(len(self._sources)), len(table))
        else:
            self.stage_names, self.stage = table.known["stage"].names()
        self.reason = np.zeros(len(self.stage), np.int8)
        self._leave_out_rows()
        self._measure(options, calendar)
        self._cut_off(options)
        self._group(group_by)
        self.order = self._orders()
        """Equal for the records of one order, and -1 where the order is not known."""
        self.known_by = self._known_by(options, calendar)
        """The moment by which each record's duration was known."""

    def leave_out(self, records: np.ndarray, reason: Reason) -> None:
        """`records` is a mask. A record keeps the first reason that it is given."""
        self.reason[records & (self.reason == Reason.NONE)] = reason

    def row_number(self, record: int) -> int:
        return int(self.table.numbers[record % len(self.table)])

    def order_name(self, record: int) -> str:
        column = self.table.known.get("order")
        return as_name(column[record % len(self.table)]) if column else ""

    def as_recorded(self, record: int) -> str:
        source, row = divmod(record, len(self.table))
        return " to ".join(as_name(column[row]) or "(blank)" for column in self._sources[source].columns)

    def _for_each_record(self, for_each_row: np.ndarray) -> np.ndarray:
        return np.tile(for_each_row, len(self._sources))

    def _leave_out_rows(self) -> None:
        numbers = np.array(self.table.numbers)
        slipped = np.isin(numbers, list(self.table.overflow))
        self.leave_out(self._for_each_record(slipped), Reason.MORE_CELLS_THAN_HEADERS)
        if says_total(next(filter(as_name, self.table.last_row), "")):
            self.leave_out(self._for_each_record(numbers == numbers[-1]), Reason.A_ROW_OF_TOTALS)
        if not self.is_wide:
            self.leave_out(self.stage == 0, Reason.NO_STAGE_NAME)

    def _measure(self, options: Options, calendar: Calendar) -> None:
        """Sets each record's duration, and the moments at which it began and ended, NaN if not known."""
        first, last = ([source.columns[end] for source in self._sources] for end in (0, -1))
        no_start, no_finish = (np.concatenate([column.blank for column in end]) for end in (first, last))
        if is_measured_from_dates(self.table, options):
            dates = read_dates(self.table, [*first, last[-1]], options.date_order)
            self.began, self.ended = (np.concatenate([d.moments for d in end]) for end in (dates[:-1], dates[1:]))
            self.duration = calendar.periods(self.began, self.ended)
            self.leave_out((np.isnan(self.began) > no_start) | (np.isnan(self.ended) > no_finish), Reason.NOT_A_DATE)
            self.leave_out(no_finish, Reason.UNFINISHED)
            self.leave_out(no_start, Reason.NO_START_DATE)
            self.leave_out(self.ended < self.began, Reason.NEGATIVE)
            return
        numbers, _ = read_numbers(self.table, last, options.decimal, calendar.period_seconds)
        self.duration = np.concatenate(numbers)
        self.leave_out(no_finish, Reason.UNFINISHED)
        self.leave_out(np.isnan(self.duration), Reason.NOT_A_NUMBER)
        self.leave_out(self.duration < 0, Reason.NEGATIVE)
        known = self.table.known
        dated = [known[name] for name in ("start", "date", "finish") if name in known]
        moments = [dates.moments for dates in read_dates(self.table, dated, options.date_order)]
        moments = moments or [np.full(len(self.table), np.nan)]
        self.began, self.ended = self._for_each_record(moments[0]), self._for_each_record(moments[-1])

    def _known_by(self, options: Options, calendar: Calendar) -> np.ndarray:
        """Without finish dates, an order is taken to end its whole duration after its date."""
        known = self.table.known
        if is_measured_from_dates(self.table, options) or "finish" in known:
            return self.ended
        periods = np.where(self.duration > 0, self.duration, 0)
        if "start" not in known:
            periods = np.where(self.order < 0, periods, np.bincount(self.order + 1, periods)[self.order + 1])
        return self.began + periods * calendar.period_seconds / calendar.share_counted

    def _cut_off(self, options: Options) -> None:
        if not (options.since or options.until):
            return
        if np.isnan(self.ended).all():
            raise self.table.lacks("date", "A cut-off needs dates. Name yours with --column date=HEADER.")
        self.leave_out(np.isnan(self.ended), Reason.NO_DATE_FOR_THE_CUTOFF)
        if options.since:
            self.leave_out(self.ended < as_moment(options.since), Reason.OUTSIDE_THE_CUTOFF)
        if options.until:
            self.leave_out(self.ended >= as_moment(options.until) + DAY, Reason.OUTSIDE_THE_CUTOFF)

    def _group(self, group_by: Sequence[str]) -> None:
        """Sets each record's group, and each group's value in every one of the columns."""
        self.groups: list[tuple[str, ...]] = [()]
        group = np.zeros(len(self.table), np.int64)
        for header in group_by:
            names, codes = self._names(_column(self.table, header, "--group-by"))
            pairs, group = np.unique(group * len(names) + codes, return_inverse=True)
            self.groups = [(*self.groups[pair // len(names)], names[pair % len(names)]) for pair in pairs]
        self.group = self._for_each_record(group)

    def _orders(self) -> np.ndarray:
        known = self.table.known
        if self.is_wide:
            return self._for_each_record(np.arange(len(self.table)))
        if "order" not in known:
            return np.full(len(self.table), -1)
        names, codes = self._names(known["order"])
        routing = self._names(known["routing"])[1] if "routing" in known else 0
        # Order numbers may start again for each routing.
        orders = np.unique(routing * len(names) + codes, return_inverse=True)[1]
        return np.where(codes == 0, -1, orders)

    def _names(self, column: Column) -> tuple[list[str], np.ndarray]:
        """As `Column.names`, but a routing or order that is only ever named on its first row is filled down."""
        names, codes = column.names()
        named = codes > 0
        is_heading = any(column is self.table.known.get(name) for name in ("routing", "order"))
        if is_heading and named[0] and 2 * named.sum() <= len(codes) and not (named[1:] & (np.diff(codes) == 0)).any():
            codes = codes[np.maximum.accumulate(np.where(named, np.arange(len(codes)), 0))]
        return names, codes


def _sources(table: Table, options: Options) -> list[_Source]:
    if options.durations:
        named = [_stage_and_column(table, entry, "--durations") for entry in options.durations]
        return [_Source(stage, (column,)) for stage, column in named]
    if options.milestones:
        named = [_stage_and_column(table, entry, "--milestones") for entry in options.milestones]
        return [_Source(stage, (named[index][1], column)) for index, (stage, column) in enumerate(named[1:])]
    known = table.known
    wide = "If each row is a whole order, give --milestones or --durations."
    if "stage" not in known:
        raise table.lacks("stage", f"Name yours with --column stage=HEADER. {wide}")
    if "duration" in known:
        return [_Source(None, (known["duration"],))]
    if "start" not in known or "finish" not in known:
        raise table.lacks("duration", "Name it, or both start and finish, with --column NAME=HEADER.")
    return [_Source(None, (known["start"], known["finish"]))]


def _stage_and_column(table: Table, entry: str, option: str) -> tuple[str, Column]:
    stage, equals, header = entry.partition("=")
    if not equals or any(as_name(column.header) == as_name(entry) for column in table.columns):
        stage = header = entry
    return as_name(stage), _column(table, header, option)


def _column(table: Table, header: str, option: str) -> Column:
    column = table.column(header)
    if column is None:
        raise table.lacks(header, f"Check the spelling in {option}.")
    return column
