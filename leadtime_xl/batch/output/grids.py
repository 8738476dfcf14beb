"""The tables of results, declared once for the terminal and the report."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from leadtime_xl.batch.output.csv_files import input_columns
from leadtime_xl.batch.output.headlines import decimals, forecast_range
from leadtime_xl.batch.results import Findings, RoutingResult
from leadtime_xl.core.history.assurance import Assurance


class Kind(Enum):
    TEXT = auto()
    COUNT = auto()
    TIME = auto()
    COST = auto()
    SHARE = auto()
    DATE = auto()
    AS_GIVEN = auto()


@dataclass(frozen=True)
class Field:
    """A column of results. None is a blank."""

    group: str
    title: str
    kind: Kind
    values: Sequence[Any]


def places(kind: Kind, values: Sequence[Any]) -> int:
    """How many decimals to show."""
    return decimals(values, 3) if kind in (Kind.TIME, Kind.COST) else 0


def _fields(items: Sequence[Any], *columns: tuple[str, str, Kind, Callable[[Any], Any]]) -> list[Field]:
    """Without the columns that would be wholly blank."""
    fields = [Field(group, title, kind, [*map(get, items)]) for group, title, kind, get in columns]
    return [field for field in fields if any(value not in (None, "") for value in field.values)]


def _status(routing: RoutingResult) -> str:
    if routing.plan is None:
        return "failed: see Problems"
    return "proven optimal" if routing.plan.proven else "best found"


def _fitted(assurance: Assurance | None) -> float | None:
    return assurance.within / assurance.orders if assurance and assurance.orders else None


def routing_fields(findings: Findings) -> list[Field]:
    time, cost = "Total leadtime", "Cost per batch"
    return _fields(
        [routing for routing in findings.ranked if routing.totals or routing.failure],
        ("", "Routing", Kind.TEXT, lambda r: r.name or "(all rows)"),
        ("", "Saving a year", Kind.COST, lambda r: r.yearly_saving),
        ("", "Saving", Kind.COST, lambda r: r.saving),
        (cost, "Today", Kind.COST, lambda r: r.current_totals and r.current_totals.cost),
        (cost, "Recommended", Kind.COST, lambda r: r.totals and r.totals.cost),
        (time, "Today", Kind.TIME, lambda r: r.current_totals and r.current_totals.total),
        (time, "Recommended", Kind.TIME, lambda r: r.totals and r.totals.total),
        ("On time", "Today", Kind.SHARE, lambda r: r.current_totals and r.current_totals.on_time),
        ("On time", "Recommended", Kind.SHARE, lambda r: r.totals and r.totals.on_time),
        ("", "Backtest", Kind.TEXT, lambda r: r.backtest and r.backtest.verdict),
        ("", "Plan", Kind.TEXT, _status),
        ("On time", "Likely range", Kind.TEXT, lambda r: forecast_range(r.assurance)),
        ("Past orders", "Fitted", Kind.SHARE, lambda r: _fitted(r.assurance)),
        ("Past orders", "Of", Kind.COUNT, lambda r: (r.assurance and r.assurance.orders) or None),
        ("", "Most to blame", Kind.TEXT, lambda r: r.culprit),
    )


@dataclass(frozen=True)
class _Line:
    routing: RoutingResult
    index: int

    def __getattr__(self, name: str) -> Any:
        return getattr(self.routing.stages[self.index], name)

    def under(self, plan: Any, figure: str) -> float | None:
        value = getattr(plan.stages[self.index], figure) if plan else math.nan
        return None if math.isnan(value) else value


def stage_fields(findings: Findings, routings: Sequence[RoutingResult]) -> list[Field]:
    lines = [_Line(routing, index) for routing in routings for index in range(len(routing.stages))]
    table = findings._table.table
    rows = {number: row for row, number in enumerate(table.numbers)}
    carried = [column for column in input_columns(table) if column not in table.known.values()]
    return [
        *_fields(
            lines,
            ("", "Routing", Kind.TEXT, lambda s: s.routing.name),
            ("", "Stage", Kind.TEXT, lambda s: s.name or f"Stage {s.index + 1}"),
            ("Leadtime", "Today", Kind.TIME, lambda s: s.current),
            ("Leadtime", "Recommended", Kind.TIME, lambda s: s.planned),
            (
                "Leadtime",
                "Change",
                Kind.TIME,
                lambda s: None if None in (s.planned, s.current) else s.planned - s.current,
            ),
            ("Leadtime", "Safety", Kind.TIME, lambda s: s.under(s.routing.plan, "safety_time")),
            ("On time", "Today", Kind.SHARE, lambda s: s.under(s.routing.current, "on_time")),
            ("On time", "Recommended", Kind.SHARE, lambda s: s.under(s.routing.plan, "on_time")),
            ("Penalty", "Given", Kind.COST, lambda s: s.penalty),
            ("Penalty", "Implied", Kind.COST, lambda s: s.implied_penalty),
            ("Dates", "Start", Kind.DATE, lambda s: s.start),
            ("Dates", "Finish", Kind.DATE, lambda s: s.finish),
            ("Actual duration", "Mean", Kind.TIME, lambda s: s.duration and s.duration.mean),
            ("Actual duration", "SD", Kind.TIME, lambda s: s.duration and s.duration.sd),
            ("Actual duration", "Basis", Kind.TEXT, lambda s: s.basis),
            ("", "Note", Kind.TEXT, lambda s: ", ".join(s.marks)),
            ("Holds up", "Next stage", Kind.SHARE, lambda s: s.under(s.routing.plan, "last_to_arrive")),
            ("Holds up", "Delivery", Kind.SHARE, lambda s: s.under(s.routing.plan, "blame")),
        ),
        *(
            Field("From the routing table", column.header, Kind.AS_GIVEN, [column[rows[s.row]] for s in lines])
            for column in carried
        ),
    ]


def backtest_fields(findings: Findings) -> list[Field]:
    tests = [(routing.name or "(all rows)", routing.backtest) for routing in findings.ranked if routing.backtest]
    names = Field("", "Routing", Kind.TEXT, [name for name, _ in tests])
    return [
        names,
        *_fields(
            [test for _, test in tests],
            ("", "Orders", Kind.COUNT, lambda t: t.orders),
            ("Cost, today's plan", "Realised", Kind.COST, lambda t: t.current and t.current.cost),
            ("Cost, today's plan", "Forecast", Kind.COST, lambda t: t.current and t.current.forecast_cost),
            ("Cost, recommended", "Realised", Kind.COST, lambda t: t.recommended.cost),
            ("Cost, recommended", "Forecast", Kind.COST, lambda t: t.recommended.forecast_cost),
            ("On time, today's plan", "Realised", Kind.SHARE, lambda t: t.current and t.current.on_time),
            ("On time, today's plan", "Forecast", Kind.SHARE, lambda t: t.current and t.current.forecast_on_time),
            ("On time, recommended", "Realised", Kind.SHARE, lambda t: t.recommended.on_time),
            ("On time, recommended", "Forecast", Kind.SHARE, lambda t: t.recommended.forecast_on_time),
            ("Realised saving", "Per batch", Kind.COST, lambda t: t.saving),
            ("Realised saving", "Give or take", Kind.COST, lambda t: t.margin),
            ("", "Verdict", Kind.TEXT, lambda t: t.verdict),
            ("Cost, usual rules", "Mean", Kind.COST, lambda t: t.mean.cost),
            ("Cost, usual rules", "Mean + sd", Kind.COST, lambda t: t.mean_plus_sd.cost),
        ),
    ]
