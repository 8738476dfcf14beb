"""From the cells of a history to what is known of each stage."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from leadtime_xl.core.checks import amount
from leadtime_xl.core.durations.families import family_name
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.errors import InputError, LeadtimeError
from leadtime_xl.core.history.clock import DAY, Clock, last_moment_by
from leadtime_xl.core.history.headings import named_orders
from leadtime_xl.core.history.knowledge import Estimate, Knowledge, Method
from leadtime_xl.core.history.log import Log, Route, Rows, are_many
from leadtime_xl.core.names import match_names, name_key
from leadtime_xl.udfs import conversion
from leadtime_xl.udfs.history import dates

Column = tuple[object, ...]

_STAGE_HEADER = re.compile(r"(stage|operation|step|activity|process|name)s?( name)?", re.IGNORECASE)


@dataclass(frozen=True)
class Past:
    known: Knowledge
    series: dict[int, int]
    """The series of each row of `stages` that names a stage."""
    left_out: dict[str, list[int]]
    """Under each reason, the indices of the rows."""
    unlisted: list[str]
    """The names in the history that match no stage."""

    def estimate(self, row: int, family: str | None) -> Estimate:
        series = self.series[row]
        if self.known.timeline.untimed[series]:
            raise InputError("its rows have no start, and no stage comes before it. Give their start dates.")
        if (count := len(self.known.finished(series))) < 2:
            raise InputError(
                f"the history has {'only one' if count else 'no'} finished duration under this name. "
                "Check its spelling, or give at least 2."
            )
        return self.known.estimate(series, family and family_name(family))


def read_history(names: Sequence[str], history: object, as_of: object, weekend: object, holidays: object) -> Past:
    rows = conversion.rows_of(history, zeros_pad=True)
    if (width := len(rows[0])) not in (2, 4) or any(len(row) != width for row in rows):
        raise InputError(
            f"history is {max(map(len, rows))} wide. Select four columns (order, stage, start, finish) or two "
            "(stage, duration)."
        )
    columns = tuple(zip(*rows, strict=True))
    if width == 2:
        return read_durations(tuple(names), columns[0], columns[1], None, None)
    clock = Clock(open_days=dates.open_days(weekend), holidays=dates.holiday_days(holidays))
    return _read_export(tuple(names), columns, dates.one_date(as_of, "as_of"), clock)


@lru_cache(maxsize=2)
def read_durations(
    names: tuple[str, ...], stages: Column, durations: Column, starts: Column | None, as_of: float | None
) -> Past:
    """With `starts`, a blank duration is an order still open."""
    rows = duration_rows(stages, durations)
    spellings = _texts(stages, rows, "the stage")
    codes, stage = match_stages(names, spellings)
    taken = np.array(
        [duration_of(durations[row], row) if code >= 0 else np.nan for row, code in zip(rows, stage, strict=True)]
    )
    start = np.full(len(rows), np.nan)
    if starts is not None:
        start = dates.strictly([starts[row] for row in rows], lambda at: place(rows[at]))
    finish = start + taken
    left_out = {"no duration": (stage >= 0) & np.isnan(taken) & np.isnan(start)}
    log_rows = Rows(np.full(len(rows), -1), stage, _moments(start), _moments(finish), duration=taken, merged=False)
    return _past(log_rows, codes, Clock(), as_of, rows, spellings, left_out)


def duration_rows(stages: Column, durations: Column) -> list[int]:
    """The indices of the rows that are neither empty nor the header."""
    rows = [
        row for row, cells in enumerate(zip(stages, durations, strict=True)) if not all(map(conversion.vacant, cells))
    ]
    if rows and conversion.label(stages[rows[0]]) and conversion.label(durations[rows[0]]):
        return rows[stages.count(stages[rows[0]]) == 1 :]
    return rows


def duration_of(cell: object, row: int) -> float:
    """NaN for a blank."""
    try:
        return np.nan if conversion.blank(cell) else amount(conversion.number(cell, "the duration"), "the duration")
    except LeadtimeError as error:
        raise type(error)(error.sentence(place(row))) from None


def match_stages(names: Sequence[str], spellings: list[str]) -> tuple[dict[int, int], np.ndarray]:
    """A code for each row of `names` that stands for a stage, and the code that each of `spellings` has, or -1."""
    distinct = [spelling for spelling in dict.fromkeys(spellings) if spelling]
    matches = dict(zip(distinct, match_names(names, distinct), strict=True))
    first: dict[str, int] = {}
    codes = {row: first.setdefault(name_key(name), row) for row, name in enumerate(names)}
    for row, name in enumerate(names):
        if codes[row] not in matches.values() and (name in ("", "0") or (not row and _STAGE_HEADER.fullmatch(name))):
            del codes[row]  # An empty cell, or the header.
    return codes, np.array([matches.get(spelling, -1) for spelling in spellings], np.intp)


def place(row: int) -> str:
    return f"Row {row + 1} of the history"


@lru_cache(maxsize=2)
def _read_export(names: tuple[str, ...], columns: tuple[Column, ...], as_of: float | None, clock: Clock) -> Past:
    orders, stages, starts, finishes = columns
    rows = [row for row, cells in enumerate(zip(*columns, strict=True)) if not all(map(conversion.vacant, cells))]
    start, finish = (dates.serials([cells[row] for row in rows], lambda at: place(rows[at])) for cells in columns[2:])
    dated = np.isfinite(start) | np.isfinite(finish)
    if not dated.any():
        raise InputError(
            "the history has no dates. Its columns must be the order, the stage, the start and the finish."
        )
    worded = np.isinf(start) | np.isinf(finish)
    header = np.flatnonzero(worded[: dated.argmax()])
    first = header[-1] + 1 if len(header) else 0
    rows, start, finish, worded = rows[first:], start[first:], finish[first:], worded[first:]
    if 2 * worded.sum() > len(rows):
        row = rows[worded.argmax()]
        cell = starts[row] if np.isinf(start[worded.argmax()]) else finishes[row]
        raise InputError(f'{place(row)}: "{str(cell)[:40]}" is not a date. Write the dates as 2026-03-31.')

    spellings = _texts(stages, rows, "the stage")
    codes, stage = match_stages(names, spellings)
    start[np.isinf(start)] = np.nan
    finish = np.where(finish == np.floor(start), start, finish)  # The same day, with no time given.
    negative = finish < start
    for row, code in codes.items():
        own = stage == code
        if are_many(count := negative[own].sum(), own.sum()):
            raise InputError(
                f"{place(rows[(own & negative).argmax()])}: the finish is before the start, as in {count:,} of the "
                f"{own.sum():,} rows of {names[row]}. Check the order of the columns, and of day and month."
            )
    left_out = {
        "a finish before the start": negative & (stage >= 0),
        "a finish that is not a date": np.isinf(finish) & (stage >= 0),
        "no date": np.isnan(start) & np.isnan(finish) & (stage >= 0),
    }
    spoiled = negative | np.isinf(finish)
    order = _order_codes(_texts(orders, rows, "the order"))
    order = named_orders(order, np.unique(spellings, return_inverse=True)[1]) - 1
    log_rows = Rows(order, stage, _moments(start), _moments(np.where(spoiled, np.nan, finish)), spoiled)
    return _past(log_rows, codes, clock, as_of, rows, spellings, left_out)


def _past(
    log_rows: Rows,
    codes: dict[int, int],
    clock: Clock,
    as_of: float | None,
    rows: list[int],
    spellings: list[str],
    left_out: dict[str, np.ndarray],
) -> Past:
    if not codes:
        raise InputError("there are no stages. Enter at least one name.")
    if not rows:
        raise InputError("the history is empty. Give it a row for each stage of each past order.")
    log = Log(log_rows, [Route(list(codes.values()))], clock)
    moment = None
    if as_of is not None and log.is_dated:
        moment = float(_moments(np.array(as_of)))
        if not (log.began <= moment + DAY).any():
            raise InputError(
                "as_of is before everything in the history. Enter the date of the export, or leave it out."
            )
        if as_of % 1 == 0:
            moment = last_moment_by(moment, np.append(log.start, log.finish))
    known = Knowledge(log, Method(), moment)
    if "no date" in left_out:  # The stages that an open order has yet to start are no fault.
        left_out["no date"] &= ~np.isin(log.order, known.visits.order[known.visits.open])
    return Past(
        known,
        dict(zip(codes, log.route_series[0], strict=True)),
        {reason: [rows[at] for at in np.flatnonzero(found)] for reason, found in left_out.items() if found.any()},
        list(dict.fromkeys(spellings[at] for at in np.flatnonzero(log_rows.stage < 0) if spellings[at])),
    )


def _texts(column: Column, rows: list[int], what: str) -> list[str]:
    texts: dict[object, str] = {}
    for row in rows:
        if (cell := column[row]) not in texts:
            try:
                texts[cell] = conversion.text(cell, what)
            except LeadtimeError as error:
                raise InputError(error.sentence(place(row))) from None
    return [texts[column[row]] for row in rows]


def _order_codes(orders: list[str]) -> np.ndarray:
    """0 for none. Order 0 is a real one only in a run that starts there; otherwise it is an empty cell."""
    names = dict.fromkeys(orders)
    is_zero_a_name = "1" in names and orders.count("0") <= 2 * orders.count("1")
    keys: dict[str, int] = {}
    code_of = {name: keys.setdefault(name_key(name), len(keys) + 1) for name in names} | {"": 0}
    return np.array([code_of[name] if name != "0" or is_zero_a_name else 0 for name in orders], np.intp)


def _moments(serials: Array) -> Array:
    return np.round((serials - dates.SERIAL_OF_1970) * DAY)
