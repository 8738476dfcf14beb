"""From the ranges of a call to a routing, and from its stages back to rows."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from leadtime_xl.core.checks import amount, check_stage_count
from leadtime_xl.core.durations.families import FAMILIES, family_name
from leadtime_xl.core.errors import InputError, LeadtimeError
from leadtime_xl.core.names import match_names
from leadtime_xl.core.routing import Duration, Routing, Stage
from leadtime_xl.udfs import conversion
from leadtime_xl.udfs.declaration import Cell

OPTIONAL = ("locked", "planned", "stages")
HOLDING_CURE = "Enter what it costs to keep the batch waiting for one period."
PENALTY_CURE = "Enter what it costs to deliver one period late, or give an on_time target."


class Ranges:
    """The arguments that have a row for each stage. Rows that are blank in all of them are skipped."""

    def __init__(self, leadtimes: object, stages: object = None, **columns: object) -> None:
        """An optional column that is left out is passed as None."""
        self._leadtimes = conversion.rows_of(leadtimes)
        arguments = {**columns, "stages": stages}
        self._columns = {name: conversion.column_of(argument, name) for name, argument in arguments.items()}
        # Whole columns have lost their blank rows at the end, so they may differ in height.
        whole = {name for name, argument in arguments.items() if conversion.whole_column(argument)}
        self.height = len(self._leadtimes)
        if conversion.whole_column(leadtimes):
            self.height = max([self.height, *(len(self._columns[name]) for name in whole)])
            self._leadtimes += [[None]] * (self.height - len(self._leadtimes))
        for name, column in self._columns.items():
            left_out = name in OPTIONAL and len(column) == 1 and conversion.blank(column[0])
            if left_out or name in whole:
                column += [None] * (self.height - len(column))
            if len(column) != self.height:
                raise InputError(
                    f"row {min(len(column), self.height) + 1} is missing from a range: leadtimes has "
                    f"{_rows(self.height)} but {name} has {len(column):,}. Select the same rows in each."
                )
        self._names = self._columns.pop("stages")
        self.rows = [
            row
            for row, (duration, *others) in enumerate(zip(self._leadtimes, *self._columns.values(), strict=True))
            if not (all(map(conversion.blank, duration)) and all(map(conversion.blank, others)))
        ]

    def place(self, row: int) -> str:
        name = self._names[row]
        return f"Row {row + 1}" + (
            "" if conversion.blank(name) else f" ({conversion.text(name, f'the name in row {row + 1}')})"
        )

    @contextmanager
    def naming_rows(self, row: int | None = None) -> Iterator[None]:
        """Have errors name the row: the one given, or else that of the stage at fault."""
        try:
            yield
        except LeadtimeError as error:
            if error.stage is None and row is None:
                raise
            at_fault = self.rows[error.stage or 0] if row is None else row
            raise type(error)(error.sentence(self.place(at_fault))) from None

    def routing(self, customer_penalty_needed: bool = True) -> Routing:
        check_stage_count(len(self.rows))
        named, stages = self._has_family_names(), []
        penalties = self._columns.get("penalty", [0.0] * self.height)
        for row in self.rows:
            with self.naming_rows(row):
                duration = _duration(self._leadtimes[row], named)
                holding = conversion.number(self._columns["holding"][row], "the holding cost", HOLDING_CURE)
                needed = customer_penalty_needed and row == self.rows[-1]
                what = "the customer penalty" if row == self.rows[-1] else "the penalty"
                unset = conversion.blank(penalties[row]) and not needed
                stages.append(
                    Stage(duration, holding, 0.0 if unset else conversion.number(penalties[row], what, PENALTY_CURE))
                )
        return Routing(stages)

    def given(self, name: str) -> bool:
        return not all(map(conversion.blank, self._columns[name]))

    def planned(self) -> list[float]:
        return [self._leadtime("planned", row) for row in self.rows]

    def locked(self) -> list[float | None]:
        return [
            None if conversion.blank(self._columns["locked"][row]) else self._leadtime("locked", row)
            for row in self.rows
        ]

    def spill(self, results: Sequence[Sequence[Cell]]) -> list[list[Cell]]:
        """One result for each stage, lined up with the input rows."""
        by_row = dict(zip(self.rows, results, strict=True))
        return [list(by_row.get(row, [""] * len(results[0]))) for row in range(self.height)]

    def _leadtime(self, name: str, row: int) -> float:
        with self.naming_rows(row):
            return amount(conversion.number(self._columns[name][row], f"the {name} leadtime"), f"the {name} leadtime")

    def _has_family_names(self) -> bool:
        firsts = [self._leadtimes[row][0] for row in self.rows]
        words = [cell for cell in firsts if isinstance(cell, str) and conversion.read_number(cell) is None]
        width = max((len(self._leadtimes[row]) for row in self.rows), default=1)
        known = any(match >= 0 for match in match_names(list(FAMILIES), words))
        return width > 2 or known or (width == 2 and len(words) == len(firsts))


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"


def _duration(row: list[object], named: bool) -> Duration:
    family, values = "poisson" if len(row) == 1 else "gamma", row
    if named:
        name, *values = row
        if not (spelling := conversion.text(name, "the family")) or conversion.read_number(spelling) is not None:
            raise InputError(f'the family is {spelling or "blank"}. Start the row with a name, such as "gamma".')
        family = family_name(spelling)
    kind = FAMILIES[family]
    size = len(kind.parameters)
    values = values + [None] * (-len(values) % size if values else size)
    groups = [(start, values[start : start + size]) for start in range(0, len(values), size)]
    filled = [(start, group) for start, group in groups if not all(map(conversion.blank, group))]
    if not kind.repeats and (extra := [cell for cell in values[size:] if not conversion.blank(cell)]):
        conversion.refuse_error(extra[0], "a cell that is not needed")
        raise InputError(f"{family} takes only the {' and the '.join(kind.parameters)}. Clear the other cells.")
    parameters = []
    for start, group in filled or groups[:1]:
        for index, cell in enumerate(group, start):
            what = kind.label(index)
            cure = "Enter 0 for a fixed time." if what == "the standard deviation" else "Enter a number."
            parameters.append(conversion.number(cell, what, cure))
    return Duration(family, *parameters)
