"""The arguments that a stand-in receives."""

import bisect
import contextlib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Any

from openpyxl.utils.datetime import to_excel

from leadtime_xl.xlsx.addresses import Area
from leadtime_xl.xlsx.values import VALUE, Error, Rows, UnfaithfulError, Value

OMITTED: Any = object()
Offset = tuple[int, int]

_NUMBER = re.compile(r" *([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)(%?) *", re.ASCII)
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d(?: \d\d:\d\d(?::\d\d)?)?", re.ASCII)
_TIME = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
LOCAL_NUMBER = re.compile(r"[-+( $€£]*\d[\d.,/: -]*[) %$€£]*(?:[ap]m)?", re.IGNORECASE)


class GivesError(Exception):
    """Ends a stand-in with an error value as its result."""

    def __init__(self, error: Error) -> None:
        self.error = error


class Column:
    """Cells by row, with an index that is made when first needed."""

    def __init__(self, cells: dict[int, Value]) -> None:
        self.cells = cells

    @cached_property
    def rows(self) -> list[int]:
        return sorted(self.cells)

    @cached_property
    def index(self) -> defaultdict[Hashable, list[int]]:
        """The rows of each value. Text that spells a number is also listed under ("text", number)."""
        index: defaultdict[Hashable, list[int]] = defaultdict(list)
        for row in self.rows:
            for listed in _keys(self.cells[row]):
                index[listed].append(row)
        return index

    def will_hold(self, row: int, value: Value) -> None:
        """Keep what has been made up to date, as a column of formulas may search itself while it fills."""
        old = self.cells.get(row)
        if "index" in vars(self):
            for listed in _keys(old):
                del self.index[listed][bisect.bisect_left(self.index[listed], row)]
            for listed in _keys(value):
                bisect.insort(self.index[listed], row)
        if "rows" in vars(self) and old is None:
            bisect.insort(self.rows, row)
        if "rows" in vars(self) and value is None:
            self.rows.remove(row)


def _keys(value: Value) -> Iterator[Hashable]:
    if value is not None:
        yield key(value)
    if isinstance(value, str) and (spelled := parse_number(value)) is not None:
        yield "text", spelled


@dataclass(frozen=True)
class Range:
    columns: list[Column]
    top: int
    height: int
    epoch: datetime

    @classmethod
    def of(cls, rows: Rows, epoch: datetime) -> "Range":
        columns = ({i: v for i, v in enumerate(cells) if v is not None} for cells in zip(*rows, strict=True))
        return cls([Column(cells) for cells in columns], 0, len(rows), epoch)

    @property
    def shape(self) -> Offset:
        return self.height, len(self.columns)

    def at(self, row: int, column: int) -> Value:
        return self.columns[column].cells.get(self.top + row)

    def rows(self, part: Area | None = None) -> Rows:
        """The values of all the cells, or of those at the offsets in `part`."""
        _, top, left, bottom, right = part or (0, 0, 0, self.height - 1, len(self.columns) - 1)
        return [[self.at(row, column) for column in range(left, right + 1)] for row in range(top, bottom + 1)]

    def used(self) -> Iterator[tuple[Offset, Value]]:
        """The cells that are not blank, column by column."""
        for number, column in enumerate(self.columns):
            for row in self._within(column.rows):
                yield (row - self.top, number), column.cells[row]

    def where(self, wanted: Hashable) -> Iterator[Offset]:
        """The cells listed under a key of the index, column by column."""
        for number, column in enumerate(self.columns):
            for row in self._within(column.index.get(wanted, [])):
                yield row - self.top, number

    def _within(self, rows: list[int]) -> Iterator[int]:
        start, end = bisect.bisect_left(rows, self.top), bisect.bisect_left(rows, self.top + self.height)
        return map(rows.__getitem__, range(start, end))


def key(value: Value) -> tuple[int, Any]:
    """Sorts as Excel does: numbers, text in any case, logicals, errors, blanks."""
    if isinstance(value, bool):
        return 2, value
    if isinstance(value, float):
        return 0, value
    if isinstance(value, str):
        return 1, collated(value)
    return (3, value.code) if value else (4, 0)


def collated(text: str) -> str:
    """Compares as Excel compares `text`: in any case, with signs before digits, and accents and hyphens last of all."""
    letters = text = text.casefold()
    if not (text.isascii() and text.isalnum()):
        plain = (c for c in unicodedata.normalize("NFD", text) if c not in "-'" and not unicodedata.combining(c))
        letters = "".join(c if c.isalnum() else f"\1{c}" for c in plain)
    return text and f"{letters}\0{text}"


def parse_number(text: str) -> float | None:
    match = _NUMBER.fullmatch(text)
    return match and float(match[1]) / (100 if match[2] else 1)


def refuse_local_number(text: str) -> None:
    if LOCAL_NUMBER.fullmatch(text):
        raise UnfaithfulError(f'how Excel reads the text "{text}" depends on its regional settings')


def spelled_number(text: str, epoch: datetime) -> float | None:
    """The number, ISO date or time in a text. One that depends on regional settings is refused."""
    if (spelled := parse_number(text)) is not None:
        return spelled
    if time := _TIME.fullmatch(text):
        return (int(time[1]) * 3600 + int(time[2]) * 60 + int(time[3] or 0)) / 86_400
    with contextlib.suppress(ValueError):
        if _MOMENT.fullmatch(text) and (moment := datetime.fromisoformat(text)) > epoch:
            return float(to_excel(moment, epoch))
    refuse_local_number(text)
    return None


def number(value: Value, default: float = 0.0) -> float:
    if value is OMITTED:
        return default
    if isinstance(value, Error):
        raise GivesError(value)
    if not isinstance(value, str):
        return float(value or 0)
    if value.upper() in ("TRUE", "FALSE"):
        raise UnfaithfulError(f'it uses the text "{value}" as a number or a logical value')
    if (spelled := parse_number(value)) is None:
        refuse_local_number(value)
        raise GivesError(VALUE)
    return spelled


def has_wildcards(text: str) -> bool:
    return "*" in text or "?" in text or "~" in text


@lru_cache(maxsize=256)
def wildcards(text: str) -> re.Pattern[str]:
    """What follows each * is matched atomically, so that no pattern can take long."""
    pieces = [""]
    for token in re.findall(r"~[*?~]|.", text, re.DOTALL):
        if token == "*":
            pieces.append("")
        else:
            pieces[-1] += "." if token == "?" else re.escape(token[-1])
    middle = "".join(f"(?>.*?{piece})" for piece in pieces[1:-1])
    last = f".*{pieces[-1]}" if len(pieces) > 1 else ""
    return re.compile(pieces[0] + middle + last, re.IGNORECASE | re.DOTALL)
