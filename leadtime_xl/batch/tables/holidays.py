"""The list of days off: single dates, and ranges such as a shutdown."""

import os
import re

import numpy as np

from leadtime_xl.batch.options import Options
from leadtime_xl.batch.tables.dates import as_moment, count_dates, read_dates
from leadtime_xl.batch.tables.entries import as_name
from leadtime_xl.batch.tables.table import Column, Table, read_without_header
from leadtime_xl.core.history.clock import DAY
from leadtime_xl.files import UnusableError

_THROUGH = re.compile(r"\s+(?:-|to|until|through|bis)\s+|\s*(?:[\u2013\u2014]|\.\.+)\s*|(?<=\.\d{4})-|(?<=/\d{4})-")
_FIRST_DAY = re.compile(r"from|start|begin|first|von", re.IGNORECASE)
_LAST_DAY = re.compile(r"(?<![a-z])(to|until|till|through|thru|ende?|last|finish|bis)(?![a-z])|(to|end)date", re.I)
_LONGEST_UNNAMED_RANGE = 62  # Days. Two columns of dates that are further apart are two lists.
_LONGEST_RANGE = 366


def read_holidays(options: Options) -> tuple[int, ...]:
    """In days from 1970."""
    if not isinstance(options.holidays, str | os.PathLike):
        return tuple(int(as_moment(day) // DAY) for day in options.holidays)
    tables = read_without_header(options.holidays, options.encoding)
    counted = [(count_dates(_ends(column)[0]), table, column) for table in tables for column in table.columns]
    if not any(count for count, _, _ in counted):
        raise UnusableError(f"Cannot use {options.holidays}: it has no dates. List one holiday on each row.")
    _, table, column = max(counted, key=lambda entry: entry[0])
    dated = [other for count, own, other in counted if own is table and count]
    named = [next((other for other in dated if word.search(_heading(other))), None) for word in (_FIRST_DAY, _LAST_DAY)]
    is_unnamed = len(dated) == 2 and not any(map(_heading, dated))
    if named[1] and (others := [other for other in dated if other is not named[1]]):
        ends = named[0] if named[0] in others else others[0], named[1]
    else:
        ends = (dated[0], dated[1]) if is_unnamed else _ends(column)
    first, last = _days(table, ends, options)
    if is_unnamed and not (np.abs(last - first) <= _LONGEST_UNNAMED_RANGE).all():
        first, last = _days(table, _ends(column), options)
    for wrong in np.flatnonzero((last < first) | (last > first + _LONGEST_RANGE))[:1]:
        raise table.refusal(
            f"the range from {np.datetime64(int(first[wrong]), 'D')} to {np.datetime64(int(last[wrong]), 'D')} "
            "ends before it begins, or lasts over a year. Correct its dates."
        )
    return tuple(day for start, end in zip(first, last, strict=True) for day in range(int(start), int(end) + 1))


def _ends(column: Column) -> tuple[Column, Column]:
    """The first and the last days of cells such as "2027-08-02 to 2027-08-13"."""
    parts = [_THROUGH.split(cell, 1) if isinstance(cell, str) else [cell] for cell in column.cells]
    first, last = (Column(column.header, [each[end] for each in parts], column.codes) for end in (0, -1))
    return first, last


def _heading(column: Column) -> str:
    """The last text above the column's first date."""
    heading = ""
    for code in column.codes.tolist():
        if count_dates(Column("", [column.cells[code]], np.zeros(1, int))):
            break
        heading = as_name(column.cells[code]) or heading
    return heading


def _days(table: Table, ends: tuple[Column, Column], options: Options) -> tuple[np.ndarray, np.ndarray]:
    first, last = (dates.moments // DAY for dates in read_dates(table, ends, options.date_order))
    below_the_header = np.logical_or.accumulate(np.isfinite(first))
    for column, days in zip(ends, (first, last), strict=True):
        for row in np.flatnonzero(below_the_header & np.isnan(days) & ~column.blank)[:1]:
            raise table.refusal(f"{table.example(column, column.codes[row])} is not a date. Write it as 2027-03-31.")
    first, last = np.where(np.isnan(first), last, first), np.where(np.isnan(last), first, last)
    return first[np.isfinite(first)], last[np.isfinite(first)]
