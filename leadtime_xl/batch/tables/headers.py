"""The columns that `plan` knows, their usual other names, and how to find them in a header row."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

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
    at_least="at least",
    feeds="feeds into",
    volume="annual volume, yearly volume, batches a year, batches per year",
    weekend="days off",
    unit="time unit, unit of time, leadtime unit",
)
HISTORY_COLUMNS = _SHARED | _names(
    stage=", ".join([*_SHARED["stage"][1:], "concept name, task, event, operation description"]),
    order="work order, production order, shop order, job, wo, purchase order, po, batch, lot, manufacturing order, "
    "prod order, mo, purchasing document, case, case concept name, trace, sales order, reference",
    line="order line, po line, line item",
    duration="actual duration, actual leadtime, elapsed, elapsed time, actual, leadtime, days",
    start="actual start date, actual start time, start date, start time, released, release date, opened",
    finish="actual finish date, actual finish time, finish date, finish time, closed, received, receipt date",
    planned_start="planned start date, planned start time",
    date="order date, ordered",
    timestamp="time timestamp, event timestamp, event time, event date, date time, posting date, time",
    lifecycle="lifecycle transition, transition, event type",
    unit="time unit, duration unit, unit of time, uom",
)
RARER_HISTORY_NAMES = _names(
    routing="assembly, matnr, artikel",
    stage="station, workstation, process step, operation short text, activity en, vorgang, vornr, opération",
    order="works order, job order, process order, mfg order, production, wip entity, traveler, auftrag, aufnr, of",
    start="date in, time in, clock in, track in, début réel",
    finish="date out, time out, clock out, track out, reported as finished, fin réelle",
)
_SAP_FIELDS = {"isdd": "Act. start", "isdz": "Act. start time", "iedd": "Act. finish", "iedz": "Act. finish time"}
_IDENTIFIERS = ("routing", "stage", "order", "line", "sequence")
_USUAL_ENDINGS = ("name", "id", "no", "nr", "number", "code")
_ENDINGS = (("",), _USUAL_ENDINGS, ("", *_USUAL_ENDINGS, "num", "nbr", "key"))
_TIERS = len(_ENDINGS)
_IN_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_QUALIFIER = re.compile(r"[(\[] ?(actual|plan|planned|scheduled|current|mean|average|avg|sd|std|minimum|max|maximum)\b")
_UNIT_AT_THE_END = re.compile(
    r"(?<=\w)(?:[ _/]+(?:in[ _]|per[ _])?(?:day|hour|hr|minute|mins|week|second|sec)s?|[ _]+per[ _](?:month|year))$"
)
_SHORT_UNIT = re.compile(r"^((?:actual)?(?:duration|elapsed))(?:in)?(?:days|hours|hrs|minutes|mins?|seconds|[hd])$")
_DATE_WORDS = {
    "actual": "actual|act|realised|realized|real|confirmed|effective|ist",
    "planned": "planned|plan|pln|scheduled|schedule|sched|schd|sch|basic|target|expected|estimated|est|forecast|"
    "earliest|latest|requested|required|promised|baseline|due|soll|geplanter|geplantes|geplant",
    "start": "started|starting|start|beginning|beginn|begin|began|anfang",
    "finish": "finished|finish|fin|ending|ended|ende|end|completion|completed|complete|stop",
    "date": "datetime|timestamp|date|datum|termin|dt|ts",
    "time": "time|uhrzeit|zeit",
    "other": "operation|op|execution|exec|processing|of|at|on|utc|local",
}
_DATE_WORD = re.compile("|".join(f"(?P<{kind}>{words})" for kind, words in _DATE_WORDS.items()))


def header_key(header: str) -> str:
    """ "Std. Dev (days)" gives "stddev", and "Start (planned)" gives "plannedstart"."""
    header = name_key(header)
    bare = _UNIT_AT_THE_END.sub("", _IN_BRACKETS.sub("", header).strip())
    return _SHORT_UNIT.sub(r"\1", "".join(filter(str.isalnum, "".join([*_QUALIFIER.findall(header), bare]))))


@lru_cache(maxsize=4096)
def meaning(header: str) -> str:
    """As `header_key`, but "Act. begin" gives "actualstartdate", and "End (sched)" gives "plannedfinishdate"."""
    if (key := header_key(header)) in _SAP_FIELDS:
        return meaning(_SAP_FIELDS[key])
    for letters in ("".join(filter(str.isalnum, name_key(header))), key):
        words = list(_DATE_WORD.finditer(letters))
        kinds = {word.lastgroup for word in words}
        if "".join(word[0] for word in words) == letters and len(ends := kinds & {"start", "finish"}) == 1:
            kind = "planned" if "planned" in kinds else "actual" if "actual" in kinds else ""
            return f"{kind}{ends.pop()}{'time' if 'time' in kinds and 'date' not in kinds else 'date'}"
    return key


def is_plain(header: str) -> bool:
    """Whether it has no unit, and nothing in brackets."""
    return header_key(header) == "".join(filter(str.isalnum, name_key(header)))


@dataclass(frozen=True)
class Wanted:
    """What to look for in a file."""

    known: Mapping[str, tuple[str, ...]]
    """Each column's names, the most telling first."""
    chosen: Mapping[str, str] = field(default_factory=dict)
    """Headers that the user gave for known columns. "" means that the file has no such column."""
    others: Sequence[str] = ()
    """Further headers that the user gave, such as the column to group by."""
    may_matter: Callable[[str], bool] | None = None
    """Which other headers to read as well."""
    rarer: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Names that count only for want of a usual one."""

    def find(self, row: Sequence[Cell]) -> dict[str, int]:
        """Where each known column is, if `row` is the header."""
        headers = [as_name(cell) for cell in row]
        found = {
            column: index
            for column, header in self.chosen.items()
            if column in self.known and (index := find_header(headers, header)) is not None
        }
        keys = [meaning(header) for header in headers]
        plainest_last = sorted(range(len(keys)), key=lambda index: (not is_plain(headers[index]), index), reverse=True)
        free = {keys[index]: index for index in plainest_last if index not in found.values()}
        # Whole names go first, so that "Step no" is the sequence and not the stage.
        for tier in range(_TIERS):
            for column in self.known:
                spellings = self.spellings(column, tier)
                if (
                    column not in found
                    and self.chosen.get(column) != ""
                    and (key := next(filter(free.__contains__, spellings), None))
                ):
                    found[column] = free.pop(key)
        return found

    def spellings(self, column: str, tier: int) -> Iterator[str]:
        """The whole names, or those with an ending, or the rarer ones."""
        names, endings = self.known[column], _ENDINGS[tier if column in _IDENTIFIERS else 0]
        if tier == 2:
            names = (*names, *self.rarer[column]) if column in self.rarer else ()
        return (name.replace(" ", "").replace("_", "") + end for name in names for end in endings)

    def could_be(self, column: str, header: str) -> bool:
        return any(meaning(as_name(header)) in self.spellings(column, tier) for tier in range(_TIERS))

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
