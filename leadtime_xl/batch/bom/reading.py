"""The rows of a bill of materials as links from parent to component, whichever way the file lays them out."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from leadtime_xl.batch.bom.columns import BOM_COLUMNS
from leadtime_xl.batch.bom.levels import is_outline, read_levels
from leadtime_xl.batch.options import Options
from leadtime_xl.batch.tables.dates import as_moment, read_dates
from leadtime_xl.batch.tables.entries import as_name, says_total
from leadtime_xl.batch.tables.headers import Wanted
from leadtime_xl.batch.tables.numbers import read_numbers
from leadtime_xl.batch.tables.table import Column, read_table
from leadtime_xl.core.assemblies.feeds import listed
from leadtime_xl.core.history.clock import DAY
from leadtime_xl.core.names import match_names

_UNIT_OF_MEASURE = re.compile(r"(?<=\d) ?(?:[^\W\d_]+[./]?)+[23]?$(?<![eE]\d)")


class Entry(NamedTuple):
    """What the routing table says of an item, which can show that it is a product."""

    name: str
    sold: bool = False
    """Whether it has a volume, a target or a limit of its own."""
    penalty: float = 0.0
    """That of its last stage."""


class Link(NamedTuple):
    """Items are numbered as in `BillFile.names`. A product's own row has no parent."""

    parent: int | None
    component: int
    quantity: float
    """NaN if it is no number."""
    row: int
    listing: int
    """Tells apart the times that an exploded bill lists the same parent."""


class BillFile:
    def __init__(self, path: str | os.PathLike[str], options: Options, entries: Sequence[Entry]) -> None:
        chosen = {column: header for column, header in options.columns.items() if column in BOM_COLUMNS}
        wanted = Wanted(BOM_COLUMNS, chosen)
        self.table = table = read_table(path, wanted, code_page=options.encoding, keep_all=True, uses_all=False)
        table.use("level", "quantity")
        self.entries, self.options, self._wanted = entries, options, wanted
        self.names = [entry.name for entry in entries]
        """Those of the routing table, and then any others that the bill has."""
        self.notes: list[str] = list(table.notes)
        if table.overflow:
            row = min(table.overflow)
            raise table.refusal(f"row {row} has more cells than the header. Put quotes round any name with a comma.")

        component = self._naming("component") or self._naming("item") or self._naming("product")
        if component is None:
            raise table.lacks("component", "Name the column with --column component=HEADER.")
        parents = (self._naming(kind, component) for kind in ("parent", "product", "item"))
        parent = next(filter(None, parents), None)
        if parent is None and "level" not in table.known and (outline := next(filter(is_outline, table.columns), None)):
            table.known["level"] = outline
        if parent is None and "level" not in table.known:
            raise table.lacks(
                "parent", "Name it with --column parent=HEADER, or the levels with --column level=HEADER."
            )
        self._components, *named = self._numbered([component, parent] if parent else [component])
        self._parents = named[0] if named else np.full(len(table), -1)
        self._levels = read_levels(table.known["level"]) if "level" in table.known else np.full(len(table), math.nan)
        self._quantities = self._read_quantities()
        self._in_force = self._read_validity()
        indented = parent is None or self._parent_is_the_product()
        if not indented:
            self._refuse_several_versions()
        self.links = list(self._from_levels() if indented else self._from_pairs())
        used = {"component": component, "parent": parent} | {k: table.known.get(k) for k in ("level", "quantity")}
        read = [f'"{as_name(column.header)}" as {name}' for name, column in used.items() if column]
        self.notes.append(f"Read {'an indented list' if indented else 'pairs'}, with {', '.join(read)}.")
        if not {"quantity", "total_quantity"} & table.known.keys():
            self.notes.append("Counted one of each component. If a column says how many, use --column quantity=HEADER.")

    def _naming(self, kind: str, taken: Column | None = None) -> Column | None:
        """Of the columns that could be of this kind, the one that names the most items. "Item" may be a line number."""
        first = self.table.known.get(kind)
        if first is None or kind in self._wanted.chosen:
            return None if first is taken else first
        rivals = [column for column in self.table.columns if self._wanted.could_be(kind, column.header)]
        known = {}
        for column in dict.fromkeys([first, *rivals]):
            names, places = column.names()
            is_item = np.array(match_names(self.names, names))[places] >= 0
            repeats = taken is not None and np.mean([column[row] == taken[row] for row in range(len(places))]) > 0.9
            known[column] = -1.0 if repeats else is_item.sum() / max(np.count_nonzero(places), 1)
        best = max(known, key=known.__getitem__)
        doubtful = kind in ("item", "product") and taken is not None and known[best] < 0.5
        return None if best is taken or doubtful else best

    def _numbered(self, columns: list[Column]) -> list[np.ndarray]:
        """Each row's item in each column, or -1 for a blank."""
        together = Column("", [cell for column in columns for cell in column.cells], np.empty(0))
        names, places = replace(together, codes=np.arange(len(together.cells))).names()
        numbers = match_names(self.names, names)
        for index, name in enumerate(names):
            if numbers[index] < 0 and name not in ("", "NULL") and not says_total(name):
                numbers[index] = len(self.names)
                self.names.append(name)
        starts = np.cumsum([0] + [len(column.cells) for column in columns])
        return [np.array(numbers)[places[start + column.codes]] for start, column in zip(starts, columns, strict=False)]

    def _read_quantities(self) -> np.ndarray:
        known = self.table.known
        self._cumulative = "quantity" not in known and "total_quantity" in known
        quantities = np.ones((2, len(self.table)))
        for place, name in enumerate(["total_quantity" if self._cumulative else "quantity", "base_quantity"]):
            if column := known.get(name):
                bare = [_UNIT_OF_MEASURE.sub("", cell) if isinstance(cell, str) else cell for cell in column.cells]
                (numbers,), _ = read_numbers(self.table, [replace(column, cells=bare)], self.options.decimal)
                quantities[place] = np.where(column.blank, 1.0, numbers)
        return quantities[0] / np.where(quantities[1] > 0, quantities[1], 1.0)

    def _read_validity(self) -> np.ndarray:
        day = date.today()
        now, in_force = as_moment(day), np.ones(len(self.table), dtype=bool)
        names = [name for name in ("valid_from", "valid_to") if name in self.table.known]
        dates = read_dates(self.table, [self.table.known[name] for name in names], self.options.date_order)
        for name, found in zip(names, dates, strict=True):
            in_force &= ~(found.moments >= now + DAY if name == "valid_from" else found.moments < now)
        if not in_force.all():
            rows = rows_named(np.array(self.table.numbers)[~in_force].tolist())
            self.notes.append(f"Left out {rows}, not in force on {day:%Y-%m-%d}.")
        return in_force

    def _refuse_several_versions(self) -> None:
        """Each is a whole list of the parent's components. Together they would count most of them twice."""
        if not (column := self.table.known.get("version")):
            return
        versions, first = column.names()[1], dict[int, int]()
        for index in np.flatnonzero((self._parents >= 0) & self._in_force).tolist():
            if versions[other := first.setdefault(self._parents[index], index)] != versions[index]:
                raise self.table.refusal(
                    f'{self.names[self._parents[index]]} has more than one "{as_name(column.header)}" (rows '
                    f"{self.table.numbers[other]} and {self.table.numbers[index]}). Keep the rows of the one that is "
                    "made. To count them all, give --column version=."
                )

    def _parent_is_the_product(self) -> bool:
        """Whether the rows go deeper under the same parent, which then names only the top of each list."""
        parents, real = self._parents, (self._components != self._parents) & (self._levels > 0)
        deeper = np.flatnonzero((np.diff(self._levels) > 0) & real[:-1]) + 1
        same = (parents[deeper] == parents[deeper - 1]) | (parents[deeper] < 0)
        return bool(same.size and same.all())

    def _from_pairs(self) -> Iterator[Link]:
        parents, components = self._parents.copy(), self._components
        named = parents[parents >= 0].tolist()
        tops = set(named).difference(components[parents >= 0].tolist())
        # A blank parent marks a product, unless the file names each parent only on the first of its rows.
        if parents[0] >= 0 and len(set(named)) == len(named) and not tops <= set(components[parents < 0].tolist()):
            parents = parents[np.maximum.accumulate(np.arange(len(parents)) * (parents >= 0))]
        parents[(self._levels == 0) & (parents == components)] = -1
        listings: dict[int, int] = {}
        for index in np.flatnonzero((components >= 0) & self._in_force).tolist():
            parent, component, row = int(parents[index]), int(components[index]), self.table.numbers[index]
            yield Link(None if parent < 0 else parent, component, self._quantities[index], row, listings.get(parent, 0))
            listings[component] = row

    def _from_levels(self) -> Iterator[Link]:
        table, column = self.table, self.table.known["level"]
        rows = np.flatnonzero((self._components >= 0) | (self._parents >= 0))
        levels = self._levels.copy()
        top = np.nanmin(levels[rows], initial=math.inf)
        if rows.size and column.blank[rows[0]]:  # Some lists give the product no level.
            levels[column.blank] = top = top - 1 if top < math.inf else 0
        headless = top > 0 and not (self._parents >= 0).any() and not column.blank[rows[:1]].all()
        product = self._unnamed_product(levels[rows] == top, self._components[rows]) if headless else None
        path: list[tuple[float, Link]] = []
        skipping = math.inf
        for index in rows.tolist():
            level, component, row = levels[index], int(self._components[index]), table.numbers[index]
            if self._parents[index] >= 0 and self._parents[index] != product:
                product, path = int(self._parents[index]), []
            if component < 0:
                continue
            if math.isnan(level):
                raise table.refusal(
                    f'the level in row {row} is "{as_name(column[index])}". Write levels as 2, ..2 or 1.2.1, as text.'
                )
            while path and path[-1][0] >= level:
                path.pop()
            if level > (path[-1][0] + 1 if path else max(top, product is not None)):
                raise table.refusal(
                    f"row {row} is more than one level below the row above it, so its parent is missing. "
                    "Export the list again, whole and unsorted."
                )
            above = path[-1][1] if path else None
            parent = above.component if above else None if level == 0 or component == product else product
            link = Link(parent, component, self._quantities[index], row, above.row if above else 0)
            path.append((level, link))
            if level <= skipping:  # What is under a row that is left out goes with it.
                skipping = (
                    math.inf if self._in_force[index] and not (link.quantity <= 0 and parent is not None) else level
                )
                if self._in_force[index]:
                    yield link._replace(quantity=link.quantity / above.quantity) if self._cumulative and above else link

    def _unnamed_product(self, is_top: np.ndarray, items: np.ndarray) -> int | None:
        """The product of a list that starts below level 0, unless its top rows are themselves the products."""
        entries = self.entries
        tops = [entries[item] for item in items[is_top] if item < len(entries)]
        if any(top.sold for top in tops):
            return None
        unlisted = sorted(set(range(len(entries))).difference(items.tolist()))
        likely = [item for item in unlisted if entries[item].sold]
        if not likely and (is_top.sum() > 1 or is_top.all()):
            # A top row with nothing under it is hardly a product. Others are, unless their penalties are far lower.
            bare = (is_top & np.append(is_top[1:], True)).any()
            least = max((top.penalty for top in tops), default=0.0) * (1 if bare else 3)
            likely = [item for item in unlisted if entries[item].penalty >= least or (bare and not unlisted[1:])]
        named = match_names([self.names[item] for item in unlisted], [Path(self.table.label).stem])[0]
        if named >= 0 or len(likely) == 1:
            product = unlisted[named] if named >= 0 else likely[0]
            self.notes.append(f"The list has no row for its product. Took that to be {self.names[product]}.")
            return product
        if likely:
            raise self.table.refusal(
                f"it has no row for its product, which could be {listed((self.names[i] for i in likely), ' or ')}. "
                "Add a first row with the product at level 0."
            )
        return None


def rows_named(numbers: Sequence[int]) -> str:
    return f"row{'s' * (len(numbers) > 1)} {listed(map(str, numbers), ', ')}"
