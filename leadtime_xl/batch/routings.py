"""The routing table, checked and divided into routings."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

from leadtime_xl import Duration, InputError, LeadtimeError
from leadtime_xl.batch.options import Options
from leadtime_xl.batch.tables.dates import read_dates
from leadtime_xl.batch.tables.entries import NOT_CALCULATED, Cell, as_name, says_total
from leadtime_xl.batch.tables.headers import ROUTING_COLUMNS, Wanted, header_key
from leadtime_xl.batch.tables.numbers import read_numbers
from leadtime_xl.batch.tables.table import Table, read_table
from leadtime_xl.core.durations.families import FAMILIES, family_name
from leadtime_xl.core.names import name_key

_PARAMETERS = ("mean", "sd", "min", "mode", "max")
_THREE_POINTS = ("min", "mode", "max")
_PARAMETER_COLUMNS = {
    "fixed": ("mean",),
    "uniform": ("min", "max"),
    "triangular": _THREE_POINTS,
    "pert": _THREE_POINTS,
}
_NUMBERS = (*_PARAMETERS, "holding", "penalty", "current", "locked", "on_time", "max_total", "sequence")
_FAILED_LOOKUPS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", NOT_CALCULATED)
_LABELS = {"sd": "standard deviation", "holding": "holding cost", "current": "current leadtime"}
_BLANK_CURES = {"sd": "Enter 0 for a fixed time.", "holding": "Enter the cost of a period of waiting."}


@dataclass(frozen=True)
class StageRow:
    row: int
    """Its index in the table."""
    number: int
    """Its row in the file."""
    name: str
    duration: Duration | None = None
    """None if it is to come from the history."""
    family: str | None = None
    holding: float = math.nan
    penalty: float = math.nan
    current: float | None = None
    locked: float | None = None

    @property
    def place(self) -> str:
        return f"Row {self.number} ({self.name})" if self.name else f"Row {self.number}"


@dataclass(frozen=True)
class RoutingRows:
    name: str
    stages: tuple[StageRow, ...]
    on_time: float | None = None
    max_total: float | None = None
    due: float | None = None
    fault: str | None = None
    warnings: Sequence[str] = ()

    def sentence(self, error: LeadtimeError) -> str:
        return error.sentence(None if error.stage is None else self.stages[error.stage].place)


def open_routings(path: str | os.PathLike[str], options: Options, has_history: bool) -> Table:
    wanted = Wanted(ROUTING_COLUMNS, options.columns)
    table = read_table(path, wanted, sheet=options.sheet, code_page=options.encoding, keep_all=True)
    known = table.known
    if "min" not in known and "max" not in known:
        known.pop("mode", None)  # It is then a mode of transport.
    families = known.get("distribution")
    if families and header_key(families.header) == "family" and not any(map(_is_a_family, families.cells)):
        del known["distribution"]  # It is then a family of products.
    needed = {
        "holding": True,
        "penalty": "on_time" not in known,
        "stage": has_history,
        "mean": not has_history and "max" not in known,
    }
    for column, is_needed in needed.items():
        if is_needed and column not in known:
            history = ", or give --history" if column == "mean" else ""
            raise table.lacks(column, f"Add one, or name yours with --column {column}=HEADER{history}.")
    if "mean" in known and not {"sd", "distribution", "mode"} & known.keys():
        table.notes.append("There is no sd column, so the means are taken as Poisson.")
    return table


def _is_a_family(cell: Cell) -> bool:
    try:
        family_name(as_name(cell))
    except InputError:
        return False
    return True


class RoutingTable:
    def __init__(self, table: Table, options: Options, period_seconds: float) -> None:
        self.table = table
        known = table.known
        present = [name for name in _NUMBERS if name in known]
        numbers, self.decimal = read_numbers(table, [known[name] for name in present], options.decimal, period_seconds)
        self._values = {name: values.tolist() for name, values in zip(present, numbers, strict=True)}
        if "on_time" in known and "%" in known["on_time"].header:
            self._values["on_time"] = [share / 100 if share > 1 else share for share in self._values["on_time"]]
        self.date_order = None
        if "due" in known:
            moments, self.date_order = read_dates(table, [known["due"]], options.date_order)[0]
            self._values["due"] = moments.tolist()
        self.skipped: list[int] = []
        """The rows that are not stages: headings, units and totals."""
        self.routings = [self._routing(name, rows) for name, rows in self._divide()]
        if self.skipped:
            listed = ", ".join(str(table.numbers[row]) for row in self.skipped[:5])
            more = " and others" * (len(self.skipped) > 5)
            table.notes.append(f"Passed over headings, units or totals in row {listed}{more}.")
        if not self.routings:
            raise table.refusal("it has no stages. Give each stage a row, with its name and costs.")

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
            if not stage and all(math.isnan(values[row]) for values in self._values.values()):
                self.skipped.append(row)
            else:
                routings.setdefault(name_key(name), (name, []))[1].append(row)
        return list(routings.values())

    def _routing(self, name: str, rows: list[int]) -> RoutingRows:
        routing = RoutingRows(name, tuple(map(self._named_stage, rows)))
        try:
            self._check_rows(routing.stages)
            routing = replace(routing, stages=self._in_sequence(routing.stages))
            on_time, max_total, due = (self._once(column, routing.stages) for column in ("on_time", "max_total", "due"))
            stages = tuple(self._stage(stage, index) for index, stage in enumerate(routing.stages))
            if on_time is None and self._is_blank("penalty", stages[-1].row):
                raise InputError(
                    "the customer penalty is blank. Enter the cost of a late period, or an on_time target.",
                    len(stages) - 1,
                )
        except LeadtimeError as error:
            return replace(routing, fault=routing.sentence(error), warnings=self._warnings(routing.stages))
        return RoutingRows(name, stages, on_time, max_total, due, warnings=self._warnings(stages))

    def _named_stage(self, row: int) -> StageRow:
        return StageRow(row, self.table.numbers[row], self._name("stage", row))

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

    def _stage(self, stage: StageRow, index: int) -> StageRow:
        row = stage.row
        try:
            family = family_name(text) if (text := self._name("distribution", row)) else None
            duration = self._duration(family, row, index)
        except LeadtimeError as error:
            raise InputError(error.reason, index) from error
        if (current := self._optional("current", row, index)) and current < 0:
            raise InputError(f"the current leadtime is negative ({current:g}). Enter 0 or more.", index)
        return replace(
            stage,
            duration=duration,
            family=family,
            holding=self._required("holding", row, index),
            penalty=self._optional("penalty", row, index) or 0.0,
            current=current,
            locked=self._optional("locked", row, index),
        )

    def _duration(self, family: str | None, row: int, index: int) -> Duration | None:
        given = {column for column in _PARAMETERS if not self._is_blank(column, row)}
        if not given:
            return None
        if family in ("observed", "discrete"):
            raise InputError(f"{family} durations come from the history. Clear the mean and its like.", index)
        if family is None:
            if not given >= {"mean", "sd"} and (given >= set(_THREE_POINTS) or not given & {"mean", "sd"}):
                family = "pert"
            else:
                family = "gamma" if "sd" in self.table.known else "poisson"
        columns = _PARAMETER_COLUMNS.get(family, _PARAMETERS[: len(FAMILIES[family].parameters)])
        return Duration(family, *(self._required(column, row, index) for column in columns))

    def _optional(self, column: str, row: int, index: int) -> float | None:
        return None if self._is_blank(column, row) else self._required(column, row, index)

    def _required(self, column: str, row: int, index: int) -> float:
        label = _LABELS.get(column, column)
        if self._is_blank(column, row):
            raise InputError(f"the {label} is blank. {_BLANK_CURES.get(column, 'Enter a number.')}", index)
        if math.isnan(value := self._values[column][row]):
            text = self._name(column, row)
            if column == "due":
                raise InputError(f'the due date "{text}" is not a date. Write it as 2027-03-31.', index)
            cure = "Recalculate the workbook and correct it." if text.startswith("#") else "Enter a number."
            raise InputError(f'the {label} "{text}" is not a number. {cure}', index)
        return float(value)

    def _warnings(self, stages: Sequence[StageRow]) -> list[str]:
        warnings = []
        unnamed = [stage for stage in stages if self._is_blank("routing", stage.row)]
        if unnamed and len(stages) - len(unnamed) > 1:
            warnings.append(f"{unnamed[0].place} has no routing name, and was taken as part of the one above.")
        names = [name_key(stage.name) for stage in stages]
        for index, stage in enumerate(stages):
            if stage.name and names[index] in names[:index]:
                warnings.append(
                    f"{stage.place} repeats an earlier stage's name. If these rows are several routings, "
                    "name the column that tells them apart with --column routing=HEADER."
                )
                break
        lacking = [stage for stage in stages if stage.current is None]
        if 0 < len(lacking) < len(stages):
            warnings.append(f"{lacking[0].place} has no current leadtime, so today's plan is not costed.")
        return warnings
