"""Which of the history's columns mean what."""

import os
import re
from typing import NamedTuple

import numpy as np

from leadtime_xl.batch.history.filters import condition_header, tells_status
from leadtime_xl.batch.options import Options
from leadtime_xl.batch.tables.entries import Cell, as_name
from leadtime_xl.batch.tables.headers import HISTORY_COLUMNS, RARER_HISTORY_NAMES, Wanted, header_key, meaning
from leadtime_xl.batch.tables.table import Column, Table, read_table
from leadtime_xl.batch.tables.units import unit_named
from leadtime_xl.core.names import match_names, name_key

_WHOLE_ORDER = ("routing", "order", "line", "date", "timestamp", "unit")
_BEGINNINGS = ("start", "started", "begin", "begun", "schedule", "assign", "reassign", "suspend", "resume")
_ENDINGS = ("complete", "completed", "end", "ended", "finish", "finished", "stop", "done")
_LONGEST_LINE_NUMBER = 1000
_SEVERAL = 1.5  # Stages in an order, on average.
_TIME_OF_DAY = re.compile("time(in|out)?$")


class Source(NamedTuple):
    """Where a stage's time is."""

    stage: str | None
    """None if each row names its own."""
    start: Column | None = None
    finish: Column | None = None
    duration: Column | None = None


def open_history(path: str | os.PathLike[str], options: Options, routings: Table | None) -> Table:
    wide = [*options.milestones, *options.durations]
    known = {name: names for name, names in HISTORY_COLUMNS.items() if not wide or name in _WHOLE_ORDER}
    others = [*options.group_by, *wide, *(entry.partition("=")[2] for entry in wide)]
    others += map(condition_header, options.where)
    usual, contested = Wanted(known), ("routing",) if wide else ("routing", "order", "start")

    def may_matter(header: str) -> bool:
        is_a_rival = any(usual.could_be(name, header) for name in contested)
        return is_a_rival or _TIME_OF_DAY.search(meaning(header)) is not None or tells_status(header)

    wanted = Wanted(known, options.columns, others, may_matter, RARER_HISTORY_NAMES)
    table = read_table(path, wanted, sheet=options.history_sheet, code_page=options.encoding, uses_all=False)
    if "routing" not in options.columns:
        _choose_routing(table, wanted, routings)
    if "unit" in table.known and not table.known["unit"].mostly(lambda cell: unit_named(as_name(cell))):
        del table.known["unit"]
    if options.milestones:
        table.known = {name: column for name, column in table.known.items() if name in ("routing", "order", "line")}
    elif not wide:
        _settle_dates(table, options)
        if "order" not in options.columns:
            _choose_order(table, wanted)
    return table


def _choose_routing(table: Table, wanted: Wanted, routings: Table | None) -> None:
    """Of several columns that could name the routing, the one that has most of the routing table's names."""
    if "routing" not in table.known:
        return
    first, theirs = table.known["routing"], routings.known.get("routing") if routings else None
    taken = [column for name, column in table.known.items() if name != "routing"]
    rivals = [first, *(c for c in table.columns if wanted.could_be("routing", c.header) and c not in (first, *taken))]

    def merit(column: Column) -> tuple[bool, int, bool]:
        if theirs is None:
            return False, 0, not _holds_line_numbers(column)
        matches = len(set(match_names(theirs.names()[0][1:], column.names()[0][1:])) - {-1})
        is_namesake = header_key(as_name(column.header)) == header_key(as_name(theirs.header))
        return is_namesake and matches > 0, matches, not _holds_line_numbers(column)

    best = table.known["routing"] = max(rivals, key=merit)
    if header_key(best.header) != header_key(first.header):
        table.ambiguous.pop("routing", None)
        if _holds_line_numbers(first):
            table.known.setdefault("line", first)


def _choose_order(table: Table, wanted: Wanted) -> None:
    """Where a "work order" is one operation, another column names the order that goes through the stages."""
    known = table.known
    rivals = [c for c in table.columns if wanted.could_be("order", c.header) and c not in known.values()]
    if not (rivals and "order" in known and "stage" in known):
        return

    def stages_in_each(column: Column) -> float:
        pairs = np.unique(column.codes * np.int64(len(known["stage"].cells)) + known["stage"].codes)
        return len(pairs) / len(column.cells)

    if stages_in_each(known["order"]) == 1 and (rivals := [c for c in rivals if stages_in_each(c) >= _SEVERAL]):
        known["order"] = max(rivals, key=lambda column: len(column.cells))
        table.ambiguous.pop("order", None)


def _holds_line_numbers(column: Column) -> bool:
    numbers = [name for name in column.names()[0] if name]
    is_small = all(name.isdecimal() and int(name) < _LONGEST_LINE_NUMBER for name in numbers)
    return header_key(column.header).startswith("item") and is_small


def _settle_dates(table: Table, options: Options) -> None:
    """Leaves in `known` only the dates that are used, as `start`, `finish` and `planned_start`."""
    known = table.known
    if "start" in known and meaning(as_name(known["start"].header)).startswith("actual"):
        plain = (column for column in table.columns if meaning(as_name(column.header)) == "startdate")
        if "planned_start" not in options.columns and (planned := next(plain, None)):
            known.setdefault("planned_start", planned)
    stamp, ordered = known.pop("timestamp", None), known.pop("date", None)
    if stamp and "finish" in known and "timestamp" in options.columns and "finish" not in options.columns:
        del known["finish"]
    if ordered and "start" not in known and (stamp or "finish" in known or "duration" in known):
        known["start"], ordered = ordered, None
    is_a_clock = stamp and "start" in known and header_key(stamp.header) == "time"
    if "finish" not in known and (finish := ordered if is_a_clock else stamp or ordered):
        known["finish"] = finish
    lifecycle = known.pop("lifecycle", None)
    if "start" not in known:
        candidates = [lifecycle, *(column for column in table.columns if tells_status(column.header))]
        for column in filter(None, candidates):
            if column.mostly(lambda cell: begins(cell) or _ends(cell)) and any(map(begins, column.cells)):
                known.setdefault("lifecycle", column)


def begins(cell: Cell) -> bool:
    """Whether an event is the start of a stage, or anything else that leaves it unfinished."""
    return name_key(as_name(cell)) in _BEGINNINGS


def _ends(cell: Cell) -> bool:
    return name_key(as_name(cell)) in _ENDINGS


def sources(table: Table, options: Options) -> list[Source]:
    known = table.known
    if options.durations:
        named = [_stage_and_column(table, entry, "--durations") for entry in options.durations]
        date = known.get("date") or known.get("timestamp")
        return [Source(stage, date, None, column) for stage, column in named]
    if options.milestones:
        named = [_stage_and_column(table, entry, "--milestones") for entry in options.milestones]
        return [Source(stage, named[index][1], column) for index, (stage, column) in enumerate(named[1:])]
    if "stage" not in known:
        wide = "If each row is a whole order, give --milestones or --durations."
        raise table.lacks("stage", f"Name yours with --column stage=HEADER. {wide}")
    follows_orders = "order" in known and options.measure == "flow"
    if "duration" not in known and not ("finish" in known and ("start" in known or follows_orders)):
        raise table.lacks(
            "duration",
            "Name it, or both the actual start and finish, or an order and a timestamp, with --column NAME=HEADER.",
        )
    table.use("stage", "order", "start", "finish", "duration")
    return [Source(None, known.get("start"), known.get("finish"), known.get("duration"))]


def _stage_and_column(table: Table, entry: str, option: str) -> tuple[str, Column]:
    stage, equals, header = entry.partition("=")
    if not equals or any(as_name(column.header) == as_name(entry) for column in table.columns):
        stage = header = entry
    return as_name(stage), table.asked_for(header, option)
