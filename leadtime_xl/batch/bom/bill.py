"""A bill of materials, checked against the items of the routing table."""

import math
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from leadtime_xl.batch.bom.reading import BillFile, Entry, Link, rows_named
from leadtime_xl.batch.options import Options
from leadtime_xl.core.assemblies.feeds import listed


@dataclass(frozen=True)
class Bill:
    """Items are numbered as in the routing table. Those that only the bill has come after."""

    names: list[str]
    components: dict[int, dict[int, float]]
    """For every item in the bill, components first: the quantity of each that one of it needs. Loops are cut."""
    products: list[int]
    """The items that are in no other."""
    faults: dict[int, str]
    """Why an item cannot be planned, and so neither can the products that it is in."""
    notes: list[str]
    warnings: list[str]

    def joins(self, item: int) -> bool:
        """If not, the item is a routing like any other."""
        return item in self.components


def read_bill(path: str | os.PathLike[str], options: Options, entries: Sequence[Entry]) -> Bill:
    """Raises UnusableError only if the file as a whole makes no sense."""
    file, label = BillFile(path, options, entries), os.path.basename(path)
    names, notes, warnings = file.names, file.notes, []
    if unused := [link.row for link in file.links if link.parent is not None and link.quantity <= 0]:
        warnings.append(f"Left out {rows_named(unused)}, where the quantity is 0 or less.")
    links = [link for link in file.links if link.parent is None or not link.quantity <= 0]
    rows, pairs = defaultdict[int, list[int]](list), defaultdict[tuple[int, int], list[Link]](list)
    for link in links:
        for item in {link.parent, link.component} - {None}:
            rows[item or 0].append(link.row)
        if link.parent is not None:
            pairs[link.parent, link.component].append(link)
    if not any(item < len(entries) for pair in pairs for item in pair):
        found = f', such as "{names[-1]}",' if len(names) > len(entries) else ""
        raise file.table.refusal(
            f"it joins none of the routings{found and f': its items{found} are not in the routing table'}. "
            "Check the names, or choose the columns with --column parent=HEADER --column component=HEADER."
        )

    faults = {
        item: f'{label}, {rows_named(numbers)}: "{names[item]}" is not in the routing table. '
        "Add a row for it there, with a mean of 0 if it takes no time, or correct the name."
        for item, numbers in rows.items()
        if item >= len(entries)
    }
    components: dict[int, dict[int, float]] = {}
    differing = []
    for (parent, component), alike in pairs.items():
        # One listing may name a component twice. Another listing of the same parent only repeats it.
        listings = defaultdict[int, float](float)
        for link in alike:
            listings[link.listing] += link.quantity
        quantity, *repeats = listings.values()
        components.setdefault(parent, {})[component] = quantity
        components.setdefault(component, {})
        if unread := [link.row for link in alike if math.isnan(link.quantity)]:
            faults.setdefault(parent, f"{label}, {rows_named(unread)}: the quantity is not a number. Correct it.")
        elif not all(math.isclose(quantity, repeat, rel_tol=1e-3) for repeat in repeats):
            differing += [link.row for link in alike]
    if differing:
        warnings.append(
            f"The same parent and component have different quantities in {rows_named(differing)}. Used the first."
        )
    used = {component for _, component in pairs}
    for item in rows.keys() & faults.keys():
        components.setdefault(item, {})
    if both := [link for link in links if link.parent is None and link.component in used and entries[link.component :]]:
        shown = listed(dict.fromkeys(names[link.component] for link in both), ", ")
        notes.append(f"Planned {shown} only as part of other items, though also at the top of the bill.")

    products = [item for item in components if item not in used]
    while loop := _loop(components):
        steps = list(pairwise(loop))
        route = listed((names[item] for item in loop), ", which needs ")
        message = (
            f"{label}, {rows_named(sorted(pairs[step][0].row for step in steps))}: "
            f"{route.replace(', which', '', 1)}. Correct or remove one of those rows to break the loop."
        )
        faults |= {item: faults.get(item, message) for item in loop}
        for parent, component in steps:
            del components[parent][component]
    in_order = {item: components[item] for item in TopologicalSorter(components).static_order()}
    return Bill(names, in_order, sorted(products), faults, *(_from(label, texts) for texts in (notes, warnings)))


def _loop(components: dict[int, dict[int, float]]) -> list[int]:
    """Items of which each needs the next, and the last is the first again. Empty if there are none."""
    try:
        TopologicalSorter(components).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


def _from(label: str, texts: Iterable[str]) -> list[str]:
    return [f"{label}: {text}" for text in texts]
