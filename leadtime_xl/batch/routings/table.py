"""The routing table, checked and divided into routings."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from leadtime_xl import Duration, InputError, LeadtimeError
from leadtime_xl.batch.options import Options
from leadtime_xl.batch.routings.columns import says_customer, says_mean
from leadtime_xl.batch.routings.rows import Doubt, RoutingRows, StageRow
from leadtime_xl.batch.routings.values import PARAMETERS, Values
from leadtime_xl.batch.tables.dates import read_dates
from leadtime_xl.batch.tables.entries import NOT_CALCULATED, as_name, says_total
from leadtime_xl.batch.tables.table import Table
from leadtime_xl.batch.tables.units import stated_unit, unit_named
from leadtime_xl.batch.workdays import Calendar, open_days
from leadtime_xl.core.assemblies.feeds import feeds_by_name
from leadtime_xl.core.durations.families import FAMILIES, family_name
from leadtime_xl.core.names import name_key

NO_CUSTOMER_PENALTY = "the customer penalty is blank. Enter the cost of a late period, or an on_time target."
ASSUMED_COST = 1.0
ASSUMPTION = (
    "No costs were given. It is assumed that a period of waiting costs 1 at every stage, as does a period late at "
    "any stage but the last, and that each stage gets at least its mean."
)

_THREE_POINTS = ("min", "mode", "max")
_PARAMETER_COLUMNS = {
    "fixed": ("mean",),
    "uniform": ("min", "max"),
    "triangular": _THREE_POINTS,
    "pert": _THREE_POINTS,
}
_WHOLE_PERIODS = ("poisson", "negbin")
_OPERATION_NUMBER = re.compile(r"^\d{1,4}(?!\d)|(?<=^op)\d{1,4}|(?<=^op )\d{1,4}", re.ASCII)
_FAILED_LOOKUPS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", NOT_CALCULATED)
_LABELS = {"sd": "standard deviation", "holding": "holding cost", "current": "current leadtime"}
_BLANK_CURES = {"sd": "Enter 0 for a fixed time.", "holding": "Enter the cost of a period of waiting."}


class RoutingTable:
    def __init__(self, table: Table, options: Options, calendar: Calendar) -> None:
        self.table, self._options = table, options
        known = table.known
        self.assumes_costs = "holding" not in known
        self._calendars = {calendar.open_days: (calendar, Values(table, options, calendar.lengths))}
        self._usual = self._calendar, self._values = self._calendars[calendar.open_days]
        self.decimal, self.date_order = self._values.decimal, None
        self._dues: list[float] = []
        if "due" in known:
            moments, self.date_order, _ = read_dates(table, [known["due"]], options.date_order)[0]
            self._dues = moments.tolist()
        self._note_units()
        self.skipped: list[int] = []
        """The rows that are not stages: headings, units and totals."""
        self.routings = [self._routing(name, rows) for name, rows in self._divide()]
        if self.skipped:
            listed = ", ".join(str(table.numbers[row]) for row in self.skipped[:5])
            more = " and others" * (len(self.skipped) > 5)
            table.notes.append(f"Passed over headings, units or totals in row {listed}{more}.")
        if not self.routings:
            raise table.refusal("it has no stages. Give each stage a row, with its name and costs.")

    def _note_units(self) -> None:
        period = self._options.unit
        for name, unit in self._values.units.items():
            if name in self.table.known and name != "volume" and unit != period:
                self.table.notes.append(
                    f'Converted "{as_name(self.table.known[name].header)}" from {unit} to {period}.'
                )
        for name in ("holding", "penalty"):
            header = as_name(self.table.known[name].header) if name in self.table.known else ""
            if "%" in header and stated_unit(header, is_a_rate=True) not in (None, period):
                self.table.warnings.append(f'"{header}" is read as a cost for each period. Restate it in money.')

    def _name(self, column: str, row: int) -> str:
        return as_name(self.table.known[column][row]) if column in self.table.known else ""

    def _is_blank(self, column: str, row: int) -> bool:
        return column not in self.table.known or bool(self.table.known[column].blank[row])

    def _is_a_subtotal(self, row: int) -> bool:
        """Excel's own are named as in "Pump Total"."""
        is_named_so = "stage" in self.table.known and says_total(self._name("routing", row).rpartition(" ")[2])
        return is_named_so or any(says_total(column[row]) for column in self.table.columns)

    def _divide(self) -> list[tuple[str, list[int]]]:
        routings: dict[str, tuple[str, list[int]]] = {}
        name = ""
        for row in range(len(self.table)):
            stage = self._name("stage", row)
            if says_total(stage) or (not stage and self._is_a_subtotal(row)):
                self.skipped.append(row)
                continue
            name = self._name("routing", row) or name
            if not stage and all(
                math.isnan(values[row]) for values in [*self._values.columns.values(), self._dues] if values
            ):
                self.skipped.append(row)
            else:
                routings.setdefault(name_key(name), (name, []))[1].append(row)
        return list(routings.values())

    def _routing(self, name: str, rows: list[int]) -> RoutingRows:
        self._calendar, self._values = self._usual
        routing = RoutingRows(name, tuple(map(self._named_stage, rows)), self._calendar)
        try:
            self._check_rows(routing.stages)
            routing = replace(routing, stages=self._in_sequence(routing.stages))
            self._use_own_weekend(routing.stages)
            on_time, max_total, due = (self._once(column, routing.stages) for column in ("on_time", "max_total", "due"))
            feeds = self._feeds(routing.stages)
            last = feeds.index(None) if feeds else len(rows) - 1
            stages = tuple(self._stage(stage, index, index == last) for index, stage in enumerate(routing.stages))
            if on_time is None and not stages[last].penalty and not self._options.bom:  # It may be a component.
                on_time = self._options.on_time
                if on_time is None and self._is_blank("penalty", stages[last].row):
                    raise InputError(NO_CUSTOMER_PENALTY, last)
        except LeadtimeError as error:
            return replace(routing, fault=routing.sentence(error), doubts=list(self._doubts(routing.stages)))
        volumes = {self._values.columns["volume"][row] for row in rows if not self._is_blank("volume", row)}
        volume = min(volumes) if len(volumes) == 1 and min(volumes) >= 0 else None
        doubts = list(self._doubts(stages))
        if volumes and volume is None:
            doubts.append(Doubt("Its volume is ignored. Give it once, as the number of batches a year."))
        return RoutingRows(name, stages, self._calendar, on_time, max_total, due, volume, feeds, None, doubts)

    def _use_own_weekend(self, stages: Sequence[StageRow]) -> None:
        found = None
        for index, stage in enumerate(stages):
            if text := self._name("weekend", stage.row):
                days = open_days(text)
                if days is None:
                    raise InputError(f'the weekend is "{text}". Name the days off, as in sat,sun, or say none.', index)
                if found not in (None, days):
                    raise InputError("weekend differs from an earlier row's. Give it once for a routing.", index)
                found = days
        if found and found not in self._calendars:
            calendar = replace(self._calendar, open_days=found)
            self._calendars[found] = calendar, Values(self.table, self._options, calendar.lengths)
        self._calendar, self._values = self._calendars[found] if found else self._usual

    def _feeds(self, stages: Sequence[StageRow]) -> tuple[int | None, ...] | None:
        names = [stage.name for stage in stages]
        fed = [self._name("feeds", stage.row) for stage in stages]
        fed = ["" if says_customer(name) and name_key(name) not in map(name_key, names) else name for name in fed]
        return feeds_by_name(names, fed, lambda index: f"r{stages[index].place[1:]}") if any(fed) else None

    def _named_stage(self, row: int) -> StageRow:
        return StageRow(row, self.table.numbers[row], self._name("stage", row), in_a_file=self.table.in_a_file)

    def _check_rows(self, stages: Sequence[StageRow]) -> None:
        for index, stage in enumerate(stages):
            if stage.number in self.table.overflow:
                raise InputError(
                    "the row has more cells than the header. Put quotation marks around any cell that holds "
                    "the separator, or give the extra column a header.",
                    index,
                )
            if "stage" in self.table.known and not stage.name:
                raise InputError("the stage has no name. Name it, or delete the row.", index)
            if (unit := self._name("unit", stage.row)) and not unit_named(unit):
                raise InputError(f'the unit "{unit}" is not one of time. Write days, weeks, hours or minutes.', index)
            if (name := self._name("routing", stage.row)) in _FAILED_LOOKUPS:
                raise InputError(f"the routing's name is {name}. Correct its formula.", index)

    def _in_sequence(self, stages: tuple[StageRow, ...]) -> tuple[StageRow, ...]:
        if all(self._is_blank("sequence", stage.row) for stage in stages):
            return stages
        places: dict[float, StageRow] = {}
        for index, stage in enumerate(stages):
            sequence = self._required("sequence", stage.row, index)
            if places.setdefault(sequence, stage) is not stage:
                raise InputError(f"sequence {sequence:g} is used twice. Give each stage its own.", index)
        return tuple(places[sequence] for sequence in sorted(places))

    def _once(self, column: str, stages: Sequence[StageRow]) -> float | None:
        found = None
        for index, stage in enumerate(stages):
            value = self._optional(column, stage.row, index)
            if None not in (found, value) and value != found:
                raise InputError(f"{column} differs from an earlier row's. Give it once for a routing.", index)
            found = found if value is None else value
        return found

    def _stage(self, stage: StageRow, index: int, is_last: bool) -> StageRow:
        row = stage.row
        try:
            family = family_name(text) if (text := self._name("distribution", row)) else None
            duration = self._duration(family, row, index)
        except LeadtimeError as error:
            raise InputError(error.reason, index) from error
        if (current := self._optional("current", row, index)) and current < 0:
            raise InputError(f"the current leadtime is negative ({current:g}). Enter 0 or more.", index)
        at_least: float | str | None = "mean" if self.assumes_costs else None
        if not self._is_blank("at_least", row):
            at_least = "mean" if says_mean(self._name("at_least", row)) else self._required("at_least", row, index)
        return replace(
            stage,
            at_least=at_least,
            duration=duration,
            family=family,
            holding=ASSUMED_COST if self.assumes_costs else self._required("holding", row, index),
            penalty=self._optional("penalty", row, index) or ASSUMED_COST * (self.assumes_costs and not is_last),
            current=current,
            locked=self._optional("locked", row, index),
        )

    def _duration(self, family: str | None, row: int, index: int) -> Duration | None:
        given = {column for column in PARAMETERS if not self._is_blank(column, row)}
        if not given:
            return None
        if family in ("observed", "discrete"):
            raise InputError(f"{family} durations come from the history. Clear the mean and its like.", index)
        if family is None:
            if not given >= {"mean", "sd"} and (given >= set(_THREE_POINTS) or not given & {"mean", "sd"}):
                family = "pert"
            else:
                family = "gamma" if "sd" in self.table.known else "poisson"
        columns = _PARAMETER_COLUMNS.get(family, PARAMETERS[: len(FAMILIES[family].parameters)])
        parameters = [self._required(column, row, index) for column in columns]
        if family in _WHOLE_PERIODS and (scale := self._values.scale("mean", row)) != 1:
            # A count of hours is not a count of days, so only its mean and its spread carry over.
            return Duration("gamma", parameters[0], scale * Duration(family, *(x / scale for x in parameters)).sd)
        return Duration(family, *parameters)

    def _optional(self, column: str, row: int, index: int) -> float | None:
        return None if self._is_blank(column, row) else self._required(column, row, index)

    def _required(self, column: str, row: int, index: int) -> float:
        label = _LABELS.get(column, column)
        if self._is_blank(column, row):
            raise InputError(f"the {label} is blank. {_BLANK_CURES.get(column, 'Enter a number.')}", index)
        if math.isnan(value := (self._dues if column == "due" else self._values.columns[column])[row]):
            text = self._name(column, row)
            if column == "due":
                raise InputError(f'the due date "{text}" is not a date. Write it as 2027-03-31.', index)
            cure = "Recalculate the workbook and correct it." if text.startswith("#") else "Enter a number."
            raise InputError(f'the {label} "{text}" is not a number. {cure}', index)
        return float(value)

    def _doubts(self, stages: Sequence[StageRow]) -> Iterator[Doubt]:
        unnamed = [stage for stage in stages if self._is_blank("routing", stage.row)]
        if unnamed and len(stages) - len(unnamed) > 1:
            yield Doubt(f"{unnamed[0].place} has no routing name, and was taken as part of the one above.")
        names = [name_key(stage.name) for stage in stages]
        repeats = (stage for index, stage in enumerate(stages) if stage.name and names[index] in names[:index])
        if repeat := next(repeats, None):
            yield Doubt(
                f"{repeat.place} repeats an earlier stage's name. If these rows are several routings, "
                "name the column that tells them apart with --column routing=HEADER."
            )
        numbers = [int(number[0]) for name in names if (number := _OPERATION_NUMBER.search(name))]
        is_ordered = any(not self._is_blank(column, stages[0].row) for column in ("sequence", "feeds"))
        if len(numbers) == len(set(numbers)) == len(stages) and numbers != sorted(numbers) and not is_ordered:
            header = as_name(self.table.known["stage"].header)
            cure = f'give --column "sequence={header}"' if all(map(str.isdecimal, names)) else "add a sequence column"
            yield Doubt(
                f"The stages are numbered {', '.join(stage.name for stage in stages[:5])}, and were planned in that "
                f"order. To follow the numbers, sort the rows or {cure}."
            )
        lacking = [stage for stage in stages if stage.current is None]
        if 0 < len(lacking) < len(stages):
            yield Doubt(f"{lacking[0].place} has no current leadtime, so today's plan is not costed.")
        for index, stage in enumerate(stages):
            if unit_named(unit := self._name("unit", stage.row)) not in (None, self._options.unit):
                yield Doubt(f"{stage.place}: its planned leadtime is in {self._options.unit}, not in {unit}.", index)
