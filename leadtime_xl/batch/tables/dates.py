"""Dates as people write them. A moment is a count of seconds from 1970, and NaN stands for no date."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from leadtime_xl.batch.tables.cells import Cell, as_name, as_text
from leadtime_xl.batch.tables.conventions import settle
from leadtime_xl.batch.tables.table import Column, Table

DAY = 86_400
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
_ISO_STAMP = re.compile(r"\d{4}-\d\d-\d\d[ T][\d:]{5,8}")
_CLOCK_START = re.compile(r"(?:,? |T)(?=\d\d?:\d\d)")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. 年]) ?(\d\d?) ?[-/. 月] ?(\d{1,4})[.日]?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
_WORDS = re.compile(r"(\d+)(?:st|nd|rd|th|er)?|([^\W\d_]{3,})")
_NO_DATE = (math.nan,) * 3


class Dates(NamedTuple):
    moments: np.ndarray
    order: str | None


def read_dates(table: Table, columns: Sequence[Column], order: str | None) -> list[Dates]:
    """Each column's moments. Times with a zone are restated in the first zone that the file names."""
    readings = [_read_column(column) for column in columns]
    proofs = [_proven(days) for days, _, _ in readings]
    home = next((zone for _, _, zones in readings for zone in zones[~np.isnan(zones)][:1]), 0.0)
    dates = []
    for column, (days, clocks, zones), proven in zip(columns, readings, proofs, strict=True):
        doubtful = np.flatnonzero(_differ(days))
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
        dates.append(Dates(moments[column.codes], settled))
    return dates


def count_dates(column: Column) -> int:
    return int(np.isfinite(_read_column(column)[0]).any(axis=0).sum())


def as_moment(day: date) -> float:
    return ((day if isinstance(day, datetime) else datetime.combine(day, time())) - _EPOCH).total_seconds()


def as_datetime(moment: float) -> datetime:
    return _EPOCH + timedelta(seconds=round(moment))


def spelled_like(moment: datetime, example: Cell, order: str | None) -> str:
    """`moment` in figures, in the order and with the separator of `example`, or else as 2027-03-31."""
    text = _CLOCK_START.split(as_name(example))[0]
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
    """25/03/04 passes for day first, but a column of such dates then spreads over decades."""
    short = days[:, np.isfinite(days[0]) & np.isfinite(days[2]) & _differ(days[::2])]
    if not short.size:
        return False
    spread = np.ptp(short[0]) > max(3 * np.ptp(short[2]), 5 * 365)
    return order == "ymd" or bool(spread and not (np.isnan(days[2]) > np.isnan(days[0])).any())


def _read_column(column: Column) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each distinct cell: its day under each of DATE_ORDERS, its time of day, and its zone."""
    parts = np.fromiter(map(_read_cell, column.cells), np.dtype((float, 5)), len(column.cells)).T
    return parts[:3], parts[3], parts[4]


def _read_cell(cell: Cell) -> tuple[float, ...]:
    if isinstance(cell, date):
        return *_on_any_order(_day(cell.year, cell.month, cell.day)), as_moment(cell) % DAY, math.nan
    text = as_text(cell)
    if _ISO_STAMP.fullmatch(text):  # A million distinct ones are common, so they skip the general way.
        return _read_day(text[:10]) + _read_clock(text[11:])
    if ":" not in text:
        return *_read_day(text), 0, math.nan
    day, *clock = _CLOCK_START.split(text if text.isascii() else as_name(text), 1)
    return *_read_day(day), *_read_clock(clock[0].strip() if clock else "")


@lru_cache(maxsize=100_000)
def _read_clock(text: str) -> tuple[float, float]:
    parts = _CLOCK.fullmatch(text)
    if not parts or int(parts[1]) > (12 if parts[4] else 24):
        return math.nan, math.nan
    hours = int(parts[1]) % 12 + 12 * (parts[4].lower() == "p") if parts[4] else int(parts[1])
    zone = 0.0 if parts[5] else math.nan
    if parts[6]:
        zone = (int(parts[7]) * 3600 + int(parts[8] or 0) * 60) * (1 if parts[6] == "+" else -1)
    return hours * 3600 + int(parts[2]) * 60 + float((parts[3] or "0").replace(",", ".")), zone


@lru_cache(maxsize=20_000)
def _read_day(text: str) -> tuple[float, float, float]:
    """Days from 1970 under each of DATE_ORDERS."""
    text = _WEEKDAY.sub("", unicodedata.normalize("NFKC", as_name(text)).lower())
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
