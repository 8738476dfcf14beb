"""Which of the routing table's columns are ours. One that only shares a name with ours is carried through."""

import os
from collections.abc import Callable

from leadtime_xl import InputError
from leadtime_xl.batch.options import Options
from leadtime_xl.batch.tables.entries import Cell, as_name
from leadtime_xl.batch.tables.headers import ROUTING_COLUMNS, Wanted, header_key
from leadtime_xl.batch.tables.numbers import has_own_unit, is_number
from leadtime_xl.batch.tables.table import Table, read_table
from leadtime_xl.batch.tables.units import unit_named
from leadtime_xl.batch.workdays import open_days
from leadtime_xl.core.durations.families import family_name
from leadtime_xl.core.names import match_names, name_key


def open_routings(path: str | os.PathLike[str], options: Options, has_history: bool) -> Table:
    wanted = Wanted(ROUTING_COLUMNS, options.columns)
    table = read_table(path, wanted, sheet=options.sheet, code_page=options.encoding, keep_all=True, uses_all=False)
    known = table.known
    sequence = known.get("sequence") if "sequence" in options.columns else None
    if sequence and wanted.could_be("stage", sequence.header):
        known.setdefault("stage", sequence)
    _drop_namesakes(table, options)
    table.use(*known)
    has_target = "on_time" in known or options.on_time is not None
    needed = {
        "holding": not has_target or "penalty" in known,
        "penalty": not has_target,
        "stage": has_history,
        "mean": not has_history and "max" not in known,
    }
    for column, is_needed in needed.items():
        if is_needed and column not in known:
            otherwise = {"mean": ", or give --history", "stage": ""}.get(
                column, ", or give --on-time" * (not has_target)
            )
            raise table.lacks(column, f"Add one, or name yours with --column {column}=HEADER{otherwise}.")
    if "mean" in known and not {"sd", "distribution", "mode"} & known.keys():
        table.notes.append("There is no sd column, so the means are taken as Poisson.")
    return table


def _drop_namesakes(table: Table, options: Options) -> None:
    known = table.known
    if "min" not in known and "max" not in known:
        known.pop("mode", None)  # It is then a mode of transport.
    families = known.get("distribution")
    if families and header_key(families.header) == "family" and not any(map(_is_a_family, families.cells)):
        del known["distribution"]  # It is then a family of products.
    stages = known["stage"].names()[0] if "stage" in known else []
    fed = known["feeds"].names()[0] if "feeds" in known else []
    named = {name_key(name) for name, match in zip(fed, match_names(stages, fed), strict=True) if match >= 0}
    tests: dict[str, Callable[[Cell], object]] = {
        "unit": lambda cell: unit_named(as_name(cell)),
        "weekend": lambda cell: open_days(as_name(cell)),
        "volume": lambda cell: is_number(as_name(cell)),
        "at_least": lambda cell: says_mean(cell) or is_number(as_name(cell)) or has_own_unit(cell),
        "feeds": lambda cell: name_key(as_name(cell)) in named or says_customer(cell),
    }
    for name, test in tests.items():
        if name in known and name not in options.columns and (known[name].blank.all() or not known[name].mostly(test)):
            column = known.pop(name)
            if any(name == "feeds" or test(cell) for cell in column.cells if as_name(cell)):
                table.warnings.append(
                    f'"{as_name(column.header)}" is ignored, since most of it is not what {name} holds. '
                    f"To use it, give --column {name}=HEADER."
                )


def says_mean(cell: Cell) -> bool:
    return name_key(as_name(cell)) == "mean"


def says_customer(cell: Cell) -> bool:
    return name_key(as_name(cell)) in ("customer", "-")


def _is_a_family(cell: Cell) -> bool:
    try:
        family_name(as_name(cell))
    except InputError:
        return False
    return True
