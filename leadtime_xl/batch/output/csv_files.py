"""The CSV results, written as the routing table was: its separator, decimal mark, dates and encoding."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

import numpy as np

from leadtime_xl.batch.results import Findings, RoutingResult
from leadtime_xl.batch.routings.table import RoutingTable
from leadtime_xl.batch.tables.dates import spelled_like
from leadtime_xl.batch.tables.entries import FORMULA_STARTS, Cell, as_name, as_text
from leadtime_xl.batch.tables.files.sheet import Dialect
from leadtime_xl.batch.tables.numbers import is_number
from leadtime_xl.batch.tables.table import Column, Table
from leadtime_xl.core.names import name_key

_ALWAYS_ADDED = ("planned", "status", "safety_time", "on_time_probability", "basis")
_ADDED_BESIDE = {"current": "implied_penalty", "due": "start"}
_OF_A_PRODUCT = ("product_leadtime", "product_on_time")
_BLAME = ("last_to_arrive", "blame")
_RESERVED = (*_ALWAYS_ADDED, *_ADDED_BESIDE.values())
_OURS = (*_RESERVED, "warnings", *_BLAME, *_OF_A_PRODUCT)


def result_csv(findings: Findings) -> bytes:
    return _encode(_result_rows(findings), findings._table)


def problems_csv(findings: Findings) -> bytes:
    def rows() -> Iterator[Sequence[Cell]]:
        yield "kind", "routing", "problem", "history_row", "order", "stage", "recorded"
        for problem in findings.problems:
            yield *problem, "", "", "", ""
        for entry in findings.history.entries() if findings.history else ():
            yield "history", entry.group, entry.reason, entry.row, entry.order, entry.stage, entry.recorded

    return _encode(rows(), findings._table)


def input_columns(table: Table) -> list[Column]:
    """The table's columns, less the results of an earlier run, which this run replaces."""
    keys = [name_key(as_name(column.header)) for column in table.columns]
    is_a_result = set(_ALWAYS_ADDED) <= set(keys)
    return [column for column, key in zip(table.columns, keys, strict=True) if not (is_a_result and key in _OURS)]


def _result_rows(findings: Findings) -> Iterator[Sequence[Cell]]:
    source, table = findings._table, findings._table.table
    added = [*_ALWAYS_ADDED, *(name for column, name in _ADDED_BESIDE.items() if column in table.known), "warnings"]
    added += _BLAME * any(math.isfinite(r.plan.stages[0].blame) for r in findings.routings if r.plan)
    added += _OF_A_PRODUCT * findings._has_a_bill
    columns, names = input_columns(table), table.known.get("routing")
    is_repeated = [routing.name for routing in findings.routings] != [routing.name for routing in source.routings]
    needs_names = is_repeated and names is None
    # The ERP may have a status or planned column of its own.
    headers = [
        f"input_{c.header}" if name_key(as_name(c.header)) in (*_RESERVED, *added) else c.header for c in columns
    ]
    yield *["routing"] * needs_names, *headers, *added

    rows = {number: row for row, number in enumerate(table.numbers)}
    lines: list[tuple[tuple[int, int], str, dict[str, Cell]]] = [
        ((place * is_repeated, stage.row), routing.name, _results(routing, index, source))
        for place, routing in enumerate(findings.routings)
        for index, stage in enumerate(routing.stages)
    ]
    if not is_repeated:
        lines += [((0, table.numbers[row]), "", {"status": "Not a stage"}) for row in source.skipped]
    for (_, number), name, results in sorted(lines, key=lambda line: line[0]):
        row = rows[number]
        cells = (name if column is names and column.blank[row] else column[row] for column in columns)
        figures = (results.get(column, "") for column in added)
        yield *[name] * needs_names, *cells, *figures, *table.overflow.get(number, ())


def _results(routing: RoutingResult, index: int, source: RoutingTable) -> dict[str, Cell]:
    stage = routing.stages[index]
    results: dict[str, Cell] = {"status": routing.failure or "OK", "basis": stage.basis}
    results["warnings"] = " ".join(stage.warnings)
    if routing.plan:
        figures = routing.plan.stages[index]
        results["planned"] = float(f"{figures.planned:.12g}")
        results["safety_time"] = round(figures.safety_time, 6) + 0.0
        results["on_time_probability"] = round(figures.on_time, 6)
        if math.isfinite(figures.blame):
            results |= {name: round(getattr(figures, name), 6) for name in _BLAME}
    if routing.totals:
        results["product_leadtime"] = float(f"{routing.totals.total:.12g}")
        results["product_on_time"] = round(routing.totals.on_time, 6)
    if stage.implied_penalty is not None:
        results["implied_penalty"] = float(f"{stage.implied_penalty:.6g}")
    if stage.start:
        results["start"] = _like_the_due_dates(stage.start, source)
    return results


def _like_the_due_dates(moment: datetime, source: RoutingTable) -> str:
    example = next(filter(as_name, source.table.known["due"].cells))
    return spelled_like(moment, example, source.date_order)


def _encode(rows: Iterable[Sequence[Cell]], source: RoutingTable) -> bytes:
    dialect = source.table.dialect
    is_semicolon = dialect is not None and dialect.separator == ";"
    comma = dialect is not None and (source.decimal or ("comma" if is_semicolon else "point")) == "comma"
    style = dialect or Dialect()
    lines = []
    for row in rows:
        # Only with this line end does the csv module quote both kinds of line break inside a cell.
        line = io.StringIO()
        csv.writer(line, delimiter=style.separator).writerow([_spelled(cell, comma) for cell in row])
        lines.append(line.getvalue().removesuffix("\r\n") + style.line_end)
    text = "".join(lines)
    if dialect or text.isascii():
        try:
            return style.encoding.mark + text.encode(style.encoding.name)
        except UnicodeEncodeError:  # A name from the history, which may be in another encoding.
            pass
    return text.encode("utf-8-sig")


def _spelled(cell: Cell, comma: bool) -> str:
    if isinstance(cell, float):
        text = np.format_float_positional(cell, precision=15, fractional=False, trim="-")
        return text.replace(".", ",") if comma else text
    text = as_text(cell)
    bare = text.strip()
    if len(bare) > 1 and bare.startswith(FORMULA_STARTS) and not is_number(bare):
        return f"'{bare}"  # Otherwise a spreadsheet would run it as a formula.
    return text
