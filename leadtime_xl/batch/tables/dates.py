"""Dates as people write them. A moment is a count of seconds from 1970, and NaN stands for no date."""

import contextlib
import itertools
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

import numpy as np

from leadtime_xl.batch.tables.conventions import settle
from leadtime_xl.batch.tables.entries import Cell, as_name
from leadtime_xl.batch.tables.headers import meaning
from leadtime_xl.batch.tables.table import Column, Table
from leadtime_xl.core.history.clock import DAY

DATE_ORDERS = ("dmy", "mdy", "ymd")

_EPOCH = datetime(1970, 1, 1)
_EXCEL_EPOCH_DAYS = 25_569
_YEARS = range(1971, 2100)  # Outside are the stand-ins that databases use for no date, such as 9999-12-31.
_MONTHS = (
    "january januar janvier enero gennaio januari janeiro jänner",
    "february februar février febrero febbraio februari fevereiro",
    "march märz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_CLOCK = re.compile(
    r"(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?(?:(z|utc|gmt)|([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_CLOCK_START = re.compile(r"[ T](?=\d\d?:\d\d)")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. 年]) ?(\d\d?) ?[-/. 月] ?(\d{1,4})[.日]?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")
_YEAR_FIRST = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_STAMP = re.compile(r"20\d\d-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d)?", re.ASCII).fullmatch
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
_WORDS = re.compile(r"(\d+)(?:st|nd|rd|th|er)?|([^\W\d_]{3,})")
_BARE_TIME = re.compile(r"\d{1,6}(?:[.,]\d+)?", re.ASCII)
_COMPACT_MOMENT = re.compile(r"(\d{8})[ T]?(\d\d)([0-5]\d)([0-5]\d)(Z?)")
_UNIX_TIME = re.compile(r"1\d{9}(?:\d{3}|\.\d+)?", re.ASCII)  # Seconds or milliseconds, from 2001 to 2033.
_NONE_YET = re.compile(
    r"[-0./:? ]*|(?:.*\D)?(?:0001|1753|1899|190[01]|1970|2999|4712|9999)(?:\D.*)?|99991231|19000101"
    r"|open|pending|outstanding|in progress|wip|tbd|none|null|nat|offen|not yet.*",
    re.IGNORECASE,
)
_FEWEST_TO_SUSPECT = 5
_NO_DATE = (math.nan,) * 3


class Dates(NamedTuple):
    moments: np.ndarray
    order: str | None
    in_figures: np.ndarray
    """For each row, whether its date is text such as 3/14/27, if the column also has dates like 2027-03-14."""


def read_dates(table: Table, columns: Sequence[Column], order: str | None) -> list[Dates]:
    """Each column's moments. Times with a zone are restated in the first zone that the file names."""
    readings = [_read_column(column) for column in columns]
    proofs = [_proven(days) for days, _, _ in readings]
    home = next((zone for _, _, zones in readings for zone in zones[~np.isnan(zones)][:1]), 0.0)
    dates = []
    for column, (days, clocks, zones), proven in zip(columns, readings, proofs, strict=True):
        doubtful = np.flatnonzero(_differ(days))
        if proven and not len(doubtful):
            _refuse_if_half_converted(table, column)
        dotted = all("." in as_name(column.cells[code])[:3] for code in doubtful)
        settled = settle(proven, proofs, order, "dmy" if dotted else None)
        if _may_start_with_the_year(days, order):
            settled = order
        if settled is None and len(doubtful):
            raise table.refusal(
                f"{table.example(column, doubtful[0])} can be read as more than one date, and the other rows "
                "do not settle it. Give the order of day, month and year with --date-order dmy, mdy or ymd."
            )
        day = days[DATE_ORDERS.index(settled)] if settled else np.fmax(days[0], days[1])
        moments = day * DAY + clocks - np.nan_to_num(zones - home)
        in_figures = np.isfinite(day) & ~((days[0] == days[1]) & (days[1] == days[2]))
        is_mixed = in_figures.any() and (np.isfinite(day) & ~in_figures).any()
        moments = _with_times_beside(moments[column.codes], table, column)
        dates.append(Dates(moments, settled, (in_figures & is_mixed)[column.codes]))
    return dates


def _refuse_if_half_converted(table: Table, column: Column) -> None:
    """Excel, opening a foreign CSV file, swaps day and month where it can and leaves the other dates as text."""
    stamps = [cell for cell in column.cells if isinstance(cell, date) or _YEAR_FIRST.match(as_name(cell))]
    converted = {(int(text[:4]), text[5:7], int(text[8:10])) for text in map(as_name, stamps)}
    is_swapped = all(day <= 12 for _, _, day in converted) and len({month for _, month, _ in converted}) > 2
    if len(converted) >= _FEWEST_TO_SUSPECT and is_swapped:
        raise table.refusal(
            f'in "{as_name(column.header)}", Excel made dates of only the days up to the 12th, so it has probably '
            "swapped their day and month. Use the export as it came, before Excel opened it."
        )


def _with_times_beside(moments: np.ndarray, table: Table, column: Column) -> np.ndarray:
    """A "Start date" takes its time of day from a "Start time" column."""
    own = meaning(as_name(column.header))
    key = own.replace("date", "time") if own in ("datein", "dateout") else own.removesuffix("date") + "time"
    for other in table.columns:
        if other is not column and meaning(as_name(other.header)) == key:
            times = _times_of_day(other)[other.codes]
            if 2 * np.isfinite(times).sum() < (~other.blank).sum():
                table.warnings.append(
                    f'"{as_name(other.header)}" does not hold times of day, and is ignored. Write them as 08:30.'
                )
                return moments
            return np.where(np.isnan(times), moments, moments // DAY * DAY + times)
    return moments


def _times_of_day(column: Column) -> np.ndarray:
    """For each distinct cell. Bare numbers are all read one way: as 083000, 0830, hours, days or seconds."""
    texts = [_CLOCK_START.split(as_name(cell))[-1] for cell in column.cells]
    times = np.array([_read_clock(_with_hours_of_one_day(text))[0] for text in texts])
    numbers = np.array([float(t.replace(",", ".")) if _BARE_TIME.fullmatch(t) else math.nan for t in texts])
    known = numbers[np.isfinite(numbers)]
    digits = max((len(text) for text in texts if text.isdecimal()), default=0)
    is_whole = (known % 1 == 0).all()
    hours, rest = np.divmod(numbers * (100 if digits <= 4 else 1), 10_000)
    if not is_whole or digits <= 2:
        numbers = numbers * (DAY if (known < 1).all() else 3600)
    elif not ((hours > 24) | (rest >= 6000) | (rest % 100 >= 60)).any():
        numbers = hours * 3600 + rest // 100 * 60 + rest % 100
    return np.fmax(times, np.where(numbers <= DAY, numbers.round(), np.nan))


def _with_hours_of_one_day(text: str) -> str:
    """A database stores a time of day as that time on 1 January 1900, which reaches us as 32:00 for 8:00."""
    hours, colon, rest = text.partition(":")
    return f"{int(hours) % 24}:{rest}" if colon and hours.isdecimal() and int(hours) > 24 else text


def says_no_date(cell: Cell) -> bool:
    """Whether a cell that is not a date is blank or stands for one still to come, as 00.00.0000 or "open" does."""
    return bool(_NONE_YET.fullmatch(as_name(cell)))


def count_dates(column: Column) -> int:
    return int(np.isfinite(_read_column(column)[0]).any(axis=0).sum())


def as_moment(day: date) -> float:
    return ((day if isinstance(day, datetime) else datetime.combine(day, time())) - _EPOCH).total_seconds()


def as_datetime(moment: float) -> datetime:
    return _EPOCH + timedelta(seconds=round(moment))


def spelled_like(moment: datetime, example: Cell, order: str | None) -> str:
    """`moment` in figures, in the order and with the separator of `example`, or else as 2027-03-31."""
    text = _CLOCK_START.split(as_name(example))[0].rstrip(",")
    pattern = "%Y%m%d" if _COMPACT.fullmatch(text) else "%Y-%m-%d"
    if (parts := _NUMERIC.fullmatch(text)) and parts[2] in "-/.":
        fields = "ymd" if len(parts[1]) == 4 else order or "dmy"
        pattern = parts[2].join({"d": "%d", "m": "%m", "y": "%Y"}[field] for field in fields)
    return moment.strftime(pattern + (" %H:%M" if moment.time() != time() else ""))


def _differ(days: np.ndarray) -> np.ndarray:
    return np.fmax.reduce(days) > np.fmin.reduce(days)


def _proven(days: np.ndarray) -> set[str]:
    day_first, month_first = np.isfinite(days[:2])
    only = {"dmy": day_first > month_first, "mdy": month_first > day_first}
    return {order for order, cells in only.items() if cells.any()}


def _may_start_with_the_year(days: np.ndarray, order: str | None) -> bool:
    """25/03/04 passes for day first, but a column of such dates then spreads over years."""
    short = days[:, np.isfinite(days[0]) & np.isfinite(days[2]) & _differ(days[::2])]
    if not short.size:
        return False
    spread = np.ptp(short[0]) > max(3 * np.ptp(short[2]), 2 * 366)
    return order == "ymd" or bool(spread and not (np.isnan(days[2]) > np.isnan(days[0])).any())


def _read_column(column: Column) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each distinct cell: its day under each of DATE_ORDERS, its time of day, and its zone."""
    cells = column.cells
    is_stamp = np.fromiter((type(cell) is str and bool(_STAMP(cell)) for cell in cells), bool, len(cells))
    try:  # A million distinct time stamps are nearly always in this one layout, which numpy reads much faster.
        stamps = np.array([*itertools.compress(cells, is_stamp.tolist())], "datetime64[s]").astype(float)
    except ValueError:
        return _read_cells(cells)
    days, times, zones = np.empty((3, len(cells))), np.empty(len(cells)), np.full(len(cells), np.nan)
    days[:, is_stamp], times[is_stamp] = np.divmod(stamps, DAY)
    days[:, ~is_stamp], times[~is_stamp], zones[~is_stamp] = _read_cells([cells[i] for i in np.flatnonzero(~is_stamp)])
    return days, times, zones


def _read_cells(cells: Sequence[Cell]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    days, clocks = [], []
    for cell in cells:
        text = cell if isinstance(cell, str) and cell.isascii() else as_name(cell)
        colon = text.find(":")
        if colon < 0:
            if _UNIX_TIME.fullmatch(text):
                text = str(as_datetime(int(text[:10])))
            elif len(text) >= len("20270331083000"):
                text = _COMPACT_MOMENT.sub(r"\1 \2:\3:\4\5", text)
            colon = text.find(":")
        gap = _CLOCK_START.search(text, max(colon - 3, 0)) if colon > 0 else None
        days.append(text[: gap.start()] if gap else text if colon < 0 else "")
        clocks.append(text[gap.end() :] if gap else "0:00")
    times, zones = _each_once(_read_clock, clocks)
    return _each_once(_read_day, days), times, zones


def _each_once(read: Callable[[str], tuple[float, ...]], texts: Sequence[str]) -> np.ndarray:
    """A column of figures for each text. A million distinct time stamps have few distinct days and times."""
    distinct = defaultdict[str, int](itertools.count(1).__next__, {"": 0})
    codes = np.fromiter(map(distinct.__getitem__, texts), np.intp, len(texts))
    return np.array([read(text) for text in distinct])[codes].T


def _read_clock(text: str) -> tuple[float, float]:
    parts = _CLOCK.fullmatch(text.strip())
    if not parts or int(parts[1]) > (12 if parts[4] else 24):
        return math.nan, math.nan
    hours = int(parts[1]) % 12 + 12 * (parts[4].lower() == "p") if parts[4] else int(parts[1])
    zone = 0.0 if parts[5] else math.nan
    if parts[6]:
        zone = (int(parts[7]) * 3600 + int(parts[8] or 0) * 60) * (1 if parts[6] == "+" else -1)
    return hours * 3600 + int(parts[2]) * 60 + float((parts[3] or "0").replace(",", ".")), zone


def _read_day(text: str) -> tuple[float, float, float]:
    """Days from 1970 under each of DATE_ORDERS."""
    text = _WEEKDAY.sub("", unicodedata.normalize("NFKC", as_name(text)).lower().rstrip(","))
    if parts := _COMPACT.fullmatch(text):
        return _on_any_order(_day(*map(int, parts.groups())))
    if _SERIAL.fullmatch(text):
        days = round((float(text.replace(",", ".")) - _EXCEL_EPOCH_DAYS) * DAY) / DAY
        return _on_any_order(days) if as_datetime(days * DAY).year in _YEARS else _NO_DATE
    if parts := _NUMERIC.fullmatch(text):
        first, middle, last = parts[1], int(parts[3]), parts[4]
        year_first = _day(_year(first), middle, int(last))
        if len(first) > 2:
            return _on_any_order(year_first)
        return _day(_year(last), middle, int(first)), _day(_year(last), int(first), middle), year_first
    return _on_any_order(_with_month_name(text))


def _with_month_name(text: str) -> float:
    words = _WORDS.findall(text)
    figures = [figure for figure, _ in words if figure]
    names = [name for _, name in words if name]
    if len(figures) != 2 or len(names) != 1 or max(map(len, figures)) > 4:
        return math.nan
    months = [number for number, spellings in enumerate(_MONTHS, 1) if f" {names[0]}" in f" {spellings}"]
    day, year = reversed(figures) if len(figures[0]) == 4 else figures
    return _day(_year(year), months[0], int(day)) if len(months) == 1 else math.nan


def _year(digits: str) -> int:
    year = int(digits)
    return year + (2000 if year < 70 else 1900) if len(digits) == 2 else year


def _day(year: int, month: int, day: int) -> float:
    if year in _YEARS:
        with contextlib.suppress(ValueError):
            return float((datetime(year, month, day) - _EPOCH).days)
    return math.nan


def _on_any_order(day: float) -> tuple[float, float, float]:
    return day, day, day
