"""Rows that the export marks as cancelled or closed, and rows that the user does not want."""

import re
from collections.abc import Sequence

import numpy as np

from leadtime_xl.batch.history.identity import Identity
from leadtime_xl.batch.tables.entries import Cell, as_name
from leadtime_xl.batch.tables.headers import header_key
from leadtime_xl.batch.tables.table import Column, Table
from leadtime_xl.core.names import match_names, name_key

_CANCELLED = r"cancell?ed|cancel|cancellation|canc|cncl|void|voided|reversed|reversal|deleted|deletion|dlfl|dlt"
_CANCELLED += r"|aborted|withdrawn|storno|storniert|gelöscht|annulé|annulée|anulado|cancelado"
_SAYS_CANCELLED = re.compile(rf"\b(?:{_CANCELLED}|withdraw|ate_abort|pi_abort)\b")
_QUALIFIED = re.compile(r"\b(?:not|no|non|un|nicht|part\w*|request\w*|pending|rejected|denied)\b")
_SAYS_CLOSED = re.compile(r"\b(?:closed|completed?|finished|done|teco|clsd|delivered|received|skipped)\b")
_FLAG = re.compile(rf"(?:is|order|line)?(?:{_CANCELLED})(?:flag|indicator|ind|kennzeichen|kz|date|on|at)?")
_STATUS = re.compile(r".*(?:status|state|transition|lifecycle|eventtype)(?:code|text|name|description)?")
_NO = re.compile(r"n|no|nein|non|f|false|falsch|faux|[-0./: ]*|none|n/a")
_VALUES_NAMED = 8


def tells_status(header: str) -> bool:
    key = header_key(as_name(header))
    return bool(_FLAG.fullmatch(key) or _STATUS.fullmatch(key))


def cancelled(table: Table, where: Sequence[str]) -> np.ndarray:
    """A column that --where keeps rows by is the user's to judge."""
    asked = [table.column(condition_header(condition)) for condition in where if "!=" not in condition]
    found = np.zeros(len(table), bool)
    for column in table.columns:
        if tells_status(column.header) and column not in asked:
            is_a_flag = _FLAG.fullmatch(header_key(as_name(column.header)))
            marked = column.map(_says_yes if is_a_flag else _says_cancelled, bool) & ~column.blank
            if marked.any():
                table.notes.append(
                    f"Left out {int(marked.sum()):,} of its rows as cancelled or reversed, going by "
                    f'"{as_name(column.header)}".'
                )
            found |= marked
    return found


def closed(table: Table) -> np.ndarray:
    """Rows whose status says that they are over. Without a finish they were never booked, and are not open."""
    columns = [column for column in table.columns if _STATUS.fullmatch(header_key(as_name(column.header)))]
    marks = [column.map(lambda cell: _says(_SAYS_CLOSED, cell), bool) for column in columns]
    return np.all(marks, axis=0) if marks else np.zeros(len(table), bool)


def _says(words: re.Pattern[str], cell: Cell) -> bool:
    text = name_key(as_name(cell))
    return bool(words.search(text)) and not _QUALIFIED.search(text)


def _says_cancelled(cell: Cell) -> bool:
    return _says(_SAYS_CANCELLED, cell)


def _says_yes(cell: Cell) -> bool:
    return not _NO.fullmatch(name_key(as_name(cell)))


def condition_header(condition: str) -> str:
    return condition.partition("=")[0].removesuffix("!").strip()


def unwanted(table: Table, identity: Identity, where: Sequence[str]) -> np.ndarray:
    """Several values wanted of one column are alternatives. All other conditions must hold."""
    dropped = np.zeros(len(table), bool)
    wanted: dict[Column, np.ndarray] = {}
    for condition in where:
        header, _, value = condition.partition("=")
        column = table.asked_for(condition_header(condition), "--where")
        names, codes = identity.names(column)
        has_it = (np.array(match_names([as_name(value)], names)) >= 0)[codes]
        if not has_it.any():
            listed = ", ".join(filter(None, names[: _VALUES_NAMED + 1])) + ", ..." * (len(names) > _VALUES_NAMED + 1)
            table.warnings.append(f'No row has "{value}" as its {as_name(column.header)}. The values are: {listed}.')
        if header.endswith("!"):
            dropped |= has_it
        else:
            wanted[column] = has_it | wanted.get(column, False)
    for has_one in wanted.values():
        dropped |= ~has_one
    if dropped.all():
        raise table.refusal(" ".join(["--where leaves no rows. Check its spelling.", *table.warnings]))
    return dropped
