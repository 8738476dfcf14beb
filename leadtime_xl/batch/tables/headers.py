"""The columns that `plan` knows, their usual other names, and how to find them in a header row."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from leadtime_xl.batch.tables.entries import Cell, as_name
from leadtime_xl.core.names import name_key


def _names(**other_names: str) -> dict[str, tuple[str, ...]]:
    """Beside an "Actual start", a plain "Start" is the planned one, so the actual names go first."""
    return {
        column: tuple(sorted((column, *others.split(", ")), key=lambda name: not name.startswith("actual ")))
        for column, others in other_names.items()
    }


def _of_a_time(*names: str) -> str:
    """Each name alone, and as in "Mean time" and "Leadtime SD"."""
    times = ("time", "duration", "leadtime")
    return ", ".join([*names, *(f"{name} {time}, {time} {name}" for name in names for time in times)])


_SHARED = _names(
    routing="route, item, part, material, product, sku, article",
    stage="operation, step, process, activity, work center, work centre, op",
)
ROUTING_COLUMNS = _SHARED | _names(
    sequence="seq, stage no, operation no, op no, step no, operation sequence, op seq, position",
    distribution="family, dist, distribution type",
    mean=_of_a_time("mean", "average", "avg"),
    sd=_of_a_time("sd", "std", "stdev", "std dev", "standard deviation", "std deviation", "sigma"),
    min=_of_a_time("min", "minimum", "optimistic", "best case"),
    mode=_of_a_time("most likely", "likely"),
    max=_of_a_time("max", "maximum", "pessimistic", "worst case"),
    holding="holding cost, carrying cost, hold cost",
    penalty="penalty cost, late cost, lateness cost, tardiness cost, late penalty",
    current="current leadtime, current plan, today, planned leadtime, erp leadtime, leadtime",
    locked="lock, locked leadtime, fixed leadtime",
    on_time="on time target, service level, target service level, otd target",
    max_total="max total leadtime, maximum total, quoted leadtime",
    due="due date, need date, required date",
)
HISTORY_COLUMNS = _SHARED | _names(
    order="work order, production order, shop order, job, wo, purchase order, po, batch, lot",
    duration="actual duration, actual leadtime, elapsed, elapsed time, actual, leadtime, days",
    start="actual start, start date, actual start date, start time, actual start time, started, begin, released",
    finish="actual finish, finish date, actual finish date, finish time, finished, end, end date, end time, "
    "actual finish time, actual end, actual end date, actual end time, completed, completion date",
    date="order date, posting date",
)
_IDENTIFIERS = ("routing", "stage", "order", "sequence")
_IDENTIFIER_ENDINGS = ("name", "id", "no", "nr", "number", "code")
_IN_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_QUALIFIER = re.compile(r"[(\[] ?(actual|plan|planned|scheduled|current|mean|average|avg|sd|std|minimum|max|maximum)\b")
_UNIT = re.compile(r"(?<![a-z])(day|hour|hr|minute|week|month|year|annual)(?:s|ly)?(?![a-z])")
_SAME_UNITS = {"hr": "hour", "annual": "year"}
_UNIT_AT_THE_END = re.compile(r"(?<=\w)[ _]+(in |per )?(day|hour|minute|week)s?$")


def header_key(header: str) -> str:
    """ "Std. Dev (days)" gives "stddev", and "Start (planned)" gives "plannedstart"."""
    header = name_key(header)
    bare = _UNIT_AT_THE_END.sub("", _IN_BRACKETS.sub("", header).strip())
    return "".join(filter(str.isalnum, "".join([*_QUALIFIER.findall(header), bare])))


def is_plain(header: str) -> bool:
    """Whether it has no unit, and nothing in brackets."""
    return header_key(header) == "".join(filter(str.isalnum, name_key(header)))


def stated_unit(header: str) -> str | None:
    """ "Mean (hours)" gives "hours"."""
    unit = _UNIT.search(header.lower())
    return f"{_SAME_UNITS.get(unit[1], unit[1])}s" if unit else None


@dataclass(frozen=True)
class Wanted:
    """What to look for in a file."""

    known: Mapping[str, tuple[str, ...]]
    """Each column's names, the most telling first."""
    chosen: Mapping[str, str] = field(default_factory=dict)
    """Headers that the user gave for known columns. "" means that the file has no such column."""
    others: Sequence[str] = ()
    """Further headers that the user gave, such as the column to group by."""

    def find(self, row: Sequence[Cell]) -> dict[str, int]:
        """Where each known column is, if `row` is the header."""
        headers = [as_name(cell) for cell in row]
        found = {
            column: index
            for column, header in self.chosen.items()
            if column in self.known and (index := find_header(headers, header)) is not None
        }
        keys = [header_key(header) for header in headers]
        plainest_last = sorted(range(len(keys)), key=lambda index: (not is_plain(headers[index]), index), reverse=True)
        free = {keys[index]: index for index in plainest_last if index not in found.values()}
        # Whole names go first, so that "Step no" is the sequence and not the stage.
        for with_endings in (False, True):
            for column, names in self.known.items():
                endings = _IDENTIFIER_ENDINGS if with_endings and column in _IDENTIFIERS else ("",)
                spellings = (name.replace(" ", "").replace("_", "") + end for name in names for end in endings)
                if (
                    column not in found
                    and self.chosen.get(column) != ""
                    and (key := next(filter(free.__contains__, spellings), None))
                ):
                    found[column] = free.pop(key)
        return found

    def score(self, row: Sequence[Cell]) -> int:
        """How many of the wanted columns `row` names."""
        headers = [as_name(cell) for cell in row]
        return len({*self.find(row).values(), *(find_header(headers, name) for name in self.others)} - {None})


def find_header(headers: Sequence[str], wanted: str) -> int | None:
    for key in (name_key, header_key):
        keys, target = [key(header) for header in headers], key(as_name(wanted))
        if target and target in keys:
            return keys.index(target)
    return None
