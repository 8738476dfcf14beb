"""The findings for a terminal: short, but with the cause of every failure."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from leadtime_xl import terminal
from leadtime_xl.batch.output import headlines
from leadtime_xl.batch.output.grids import Field, Kind, places, routing_fields, stage_fields
from leadtime_xl.batch.results import DOUBTS, Findings, Problem
from leadtime_xl.batch.tables.entries import as_text

_MOST_ROUTINGS = 15
_MOST_STAGES = 40
_MOST_OF_A_KIND = 5
_STAGE_TITLES = ("Routing", "Stage", "Today", "Recommended", "Note", "Delivery", "Start", "Basis")
_GAP = "  "


def summary_text(findings: Findings) -> str:
    planned = [routing for routing in findings.ranked if routing.plan]
    doubts = [problem for problem in findings.problems if problem.kind in DOUBTS]
    blocks = [
        [headlines.order_headline(findings), *_problems(doubts)],
        [*headlines.source_headlines(findings), *headlines.plan_headlines(findings)],
    ]
    if sold := sum(bool(routing.totals) for routing in planned):
        fields = [field for field in routing_fields(findings) if field.title != "Plan"]
        blocks.append(_grid(fields, min(sold, _MOST_ROUTINGS)))
        if sold > _MOST_ROUTINGS:
            blocks[-1].append(f"... and {sold - _MOST_ROUTINGS:,} more. -o writes them all.")
    if 0 < (stages := sum(len(routing.stages) for routing in planned)) <= (_MOST_STAGES if planned[1:] else 999):
        fields = stage_fields(findings, planned)
        blocks.append(_grid([f for f in fields if f.title in _STAGE_TITLES and f.kind != Kind.AS_GIVEN], stages))
    blocks += [
        headlines.proof_headlines(findings),
        headlines.history_headlines(findings),
        headlines.backtest_headlines(findings),
        list(_problems([problem for problem in findings.problems if problem.kind not in DOUBTS])),
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _problems(listed: Sequence[Problem]) -> Iterator[str]:
    for kind, grouped in itertools.groupby(listed, lambda problem: problem.kind):
        problems = list(grouped)
        shown = problems if kind in ("failed", "note") else problems[:_MOST_OF_A_KIND]
        yield f"{'Warning: correlation' if kind == 'correlation' else kind.capitalize()} ({len(problems):,}):"
        for problem in shown:
            yield f"  {problem.routing}: {problem.message}" if problem.routing else f"  {problem.message}"
        if len(shown) < len(problems):
            yield f"  ... and {len(problems) - len(shown):,} more. The .xlsx report and --problems list them all."


def _grid(fields: Sequence[Field], height: int) -> list[str]:
    blocks = []
    for group, grouped in itertools.groupby(fields, lambda field: field.group):
        columns = [_column(field, height) for field in grouped]
        lines = [_GAP.join(cells) for cells in zip(*columns, strict=True)]
        width = max(len(group), terminal.width(lines[0]))
        is_text = columns[0][0].endswith(" ")
        blocks.append([(terminal.ljust if is_text else terminal.rjust)(line, width) for line in (group, *lines)])
    return [line for parts in zip(*blocks, strict=True) if (line := f"{_GAP} ".join(parts).rstrip())]


def _column(field: Field, height: int) -> list[str]:
    values = field.values[:height]
    digits = places(field.kind, values)
    cells = [field.title, *(_spelled(value, field.kind, digits) for value in values)]
    width = max(map(terminal.width, cells))
    return [(terminal.ljust if field.kind in (Kind.TEXT, Kind.DATE) else terminal.rjust)(cell, width) for cell in cells]


def _spelled(value: Any, kind: Kind, digits: int) -> str:
    if value is None:
        return ""
    if kind in (Kind.TEXT, Kind.DATE):
        return as_text(value)
    return f"{value:.1%}" if kind == Kind.SHARE else f"{value:z,.{digits}f}"
