"""How the files were read, in words."""

import os
from collections.abc import Iterator, Sequence

from leadtime_xl.batch.bom.columns import BOM_COLUMNS
from leadtime_xl.batch.options import Options
from leadtime_xl.batch.results import Problem
from leadtime_xl.batch.tables.entries import as_name
from leadtime_xl.batch.tables.headers import find_header, header_key
from leadtime_xl.batch.tables.table import Table
from leadtime_xl.files import UnusableError

_NEED_HISTORY = (
    "milestones",
    "durations",
    "group_by",
    "since",
    "until",
    "drop_outliers",
    "history_sheet",
    "where",
    "as_of",
)


def check_options(options: Options, routings: Table | None, history: Table | None) -> None:
    """Raise UnusableError for an option that the files give no use for."""
    if routings is None and (history is None or options.on_time is None or options.bom):
        raise UnusableError(
            "Give a routing table or, to find the routings in past orders, --history and --on-time 95%."
        )
    for name in _NEED_HISTORY:
        if history is None and getattr(options, name):
            raise UnusableError(f"--{name.replace('_', '-')} describes the history. Give --history too.")
    tables = [table for table in (routings, history) if table]
    for column, header in options.columns.items():
        if options.bom and column in BOM_COLUMNS:
            continue
        if header and all(find_header([*map(as_name, table.headers)], header) is None for table in tables):
            raise tables[-1].lacks(header, f"Check the spelling in --column {column}=.")


def file_notes(tables: Sequence[Table]) -> Iterator[Problem]:
    for table in tables:
        name = os.path.basename(table.label)
        headers = {column: as_name(found.header) for column, found in table.known.items()}
        renamed = [
            f'"{text}" as {column}' for column, text in headers.items() if header_key(text) != header_key(column)
        ]
        if renamed and table is tables[0]:
            yield Problem("note", "", f"{name}: Read {', '.join(renamed)}.")
        yield from (Problem("note", "", f"{name}: {note}") for note in table.notes)
        yield from (Problem("warning", "", f"{name}: {warning}") for warning in dict.fromkeys(table.warnings))


def columns_used(history: Table, options: Options, group_by: Sequence[str]) -> str:
    """Of the history, such as 'order "Case ID", stage "Activity"'."""
    used = {
        name.replace("_", " "): f'"{as_name(column.header)}"'
        for name, column in history.known.items()
        if name in ("order", "stage", "start", "finish", "duration", "planned_start", "lifecycle", "unit", "date")
    }
    if "finish" in used and ("lifecycle" in used or not {"start", "duration"} & used.keys()):
        used["time stamp"] = used.pop("finish")
    lists = {"milestones": options.milestones, "durations": options.durations, "grouped by": group_by}
    used |= {name: " and ".join(f'"{entry}"' for entry in entries) for name, entries in lists.items() if entries}
    return ", ".join(f"{name} {headers}" for name, headers in used.items())
