"""Calls our worksheet functions for the engine."""

import itertools
from collections.abc import Sequence

from leadtime_xl.udfs import FUNCTIONS
from leadtime_xl.udfs.declaration import Outcome
from leadtime_xl.xlsx.addresses import LAST_ROW
from leadtime_xl.xlsx.values import NUM, VALUE, Error, Result, Value, as_rows

_OUR_ERRORS = {error.code: error for error in (VALUE, NUM)}


class OurCalls:
    def __init__(self) -> None:
        self.failures: list[Outcome] = []
        """The calls that had a problem, since the list was last emptied."""
        self.last_row = LAST_ROW
        """Where whole columns are cut off at present."""

    def call(self, name: str, *arguments: Result) -> Result:
        function = FUNCTIONS[name]
        least, most = sum(not argument.optional for argument in function.arguments), len(function.arguments)
        if least <= len(arguments) <= most:
            outcome = function.run(*map(_for_udf, self._without_blank_tail(arguments)))
        else:
            usage = ", ".join(f"[{a.name}]" if a.optional else a.name for a in function.arguments)
            outcome = Outcome(VALUE.code, f"{name} has the wrong number of arguments. Use {name}({usage}).")
        if outcome.problem:
            self.failures.append(outcome)
        return [[_from_udf(cell) for cell in row] for row in as_rows(outcome.value)]  # type: ignore[arg-type]

    def _without_blank_tail(self, arguments: Sequence[Result]) -> list[Result]:
        """Drop the rows at the foot of whole columns that are blank in all of them."""
        whole = [rows for rows in arguments if isinstance(rows, list) and len(rows) == self.last_row]
        across = zip(*map(reversed, whole), strict=True)
        blank = itertools.takewhile(lambda rows: all(c in (None, "") for row in rows for c in row), across)
        height = max(self.last_row - sum(1 for _ in blank), 1)
        return [r[:height] if isinstance(r, list) and len(r) == self.last_row else r for r in arguments]


def _for_udf(value: Result) -> object:
    if isinstance(value, list):
        return [[cell.code if isinstance(cell, Error) else cell for cell in row] for row in value]
    return value.code if isinstance(value, Error) else value


def _from_udf(cell: Value) -> Value:
    return _OUR_ERRORS.get(cell, cell) if isinstance(cell, str) else "" if cell is None else float(cell)  # type: ignore[arg-type]
