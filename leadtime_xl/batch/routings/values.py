"""The routing table's numbers, with every time and cost converted to the plan's period."""

from collections.abc import Mapping

import numpy as np

from leadtime_xl.batch.options import Options
from leadtime_xl.batch.tables.entries import as_name
from leadtime_xl.batch.tables.numbers import has_own_unit, read_numbers
from leadtime_xl.batch.tables.table import Table
from leadtime_xl.batch.tables.units import stated_unit, unit_named

PARAMETERS = ("mean", "sd", "min", "mode", "max")
_TIMES = (*PARAMETERS, "current", "locked", "at_least", "max_total")
_COSTS = ("holding", "penalty")
_A_YEAR = {"days": 365, "weeks": 365 / 7, "months": 12}


class Values:
    """For each row. A cell's own unit goes before its header's, and that before the row's `unit`."""

    def __init__(self, table: Table, options: Options, lengths: Mapping[str, float]) -> None:
        self._table, self._lengths = table, lengths
        known = table.known
        present = [name for name in (*_TIMES, *_COSTS, "on_time", "sequence", "volume") if name in known]
        numbers, self.decimal = read_numbers(table, [known[name] for name in present], options.decimal, lengths)
        self._row_scale = np.ones(len(table))
        if "unit" in known:
            self._row_scale = known["unit"].map(lambda cell: lengths.get(unit_named(as_name(cell)) or "", 1), float)
        self.units = self._header_units(present)
        self.columns = {
            name: self._converted(name, values).tolist() for name, values in zip(present, numbers, strict=True)
        }

    def scale(self, column: str, row: int) -> float:
        """The periods in the unit that a time was written in."""
        return self._lengths[self.units[column]] if column in self.units else float(self._row_scale[row])

    def _header_units(self, present: list[str]) -> dict[str, str]:
        headers = {name: as_name(self._table.known[name].header) for name in present}
        units = {
            name: unit
            for name, header in headers.items()
            if name not in ("on_time", "sequence") and "%" not in header
            if (unit := stated_unit(header, is_a_rate=name not in _TIMES))
        }
        # "Mean (hours)" beside a bare "SD" speaks for both.
        shared = {units[name] for name in PARAMETERS if name in units}
        return dict.fromkeys(PARAMETERS, shared.pop()) | units if len(shared) == 1 else units

    def _converted(self, name: str, values: np.ndarray) -> np.ndarray:
        column, unit = self._table.known[name], self.units.get(name)
        own_unit = column.map(has_own_unit, bool)
        if name in _TIMES:
            scale = self._lengths[unit] if unit else 1 if name == "max_total" else self._row_scale
            return np.where(own_unit, values, values * scale)
        values = np.where(own_unit, np.nan, values)
        if name == "on_time" and "%" in column.header:
            return np.where(values > 1, values / 100, values)
        if name == "volume":
            return values * _A_YEAR.get(unit or "", 1)
        return values / self._lengths[unit] if unit else values
