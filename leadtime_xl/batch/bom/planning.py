"""One leadtime for each stage of each item, for the least volume-weighted cost of all the products together."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor

import numpy as np

from leadtime_xl import LeadtimeError
from leadtime_xl.batch.bom.bill import Bill
from leadtime_xl.batch.bom.family import Family, Member
from leadtime_xl.batch.bom.items import BillPlan, Item
from leadtime_xl.core.assemblies.feeds import listed
from leadtime_xl.core.assemblies.lateness import Outcome

LARGEST_VOLUME = 1e100
UNSOLD = 1e-6
"""A product with a volume of 0 weighs this much beside the least other, so that its own items still get a plan."""


def plan_bill(bill: Bill, items: Sequence[Item], increment: float = 0, executor: Executor | None = None) -> BillPlan:
    """`items` has one for each entry that the bill was read with. A fault stops only the products that it is in."""
    result, faults, members, products = BillPlan(), dict(bill.faults), {}, set(bill.products)
    for number, item in enumerate(items):
        try:
            if bill.joins(number) and number not in faults:
                members[number] = Member.of(item, increment, number in products)
        except LeadtimeError as error:
            faults[number] = error.sentence(None if error.stage is None else item.places[error.stage])
    volumes = _volumes(bill, items, result.warnings)
    while True:
        families = _families(bill, members, volumes, faults)
        hopeless = {item: fault for family in families for item, fault in _unsolvable(family, items)}
        if not hopeless:
            break
        faults |= hopeless
    for part in executor.map(_planned, families) if executor and families[1:] else map(_planned, families):
        result.items |= part.items
        result.products |= part.products
        faults |= part.failures
        result.warnings += set(part.warnings).difference(result.warnings)
    _explain(bill, len(items), faults, result)
    return result


def _volumes(bill: Bill, items: Sequence[Item], warnings: list[str]) -> dict[int, float]:
    given = {product: items[product].volume for product in bill.products if product < len(items)}
    least = min(filter(None, given.values()), default=1.0)
    blank = [bill.names[product] for product, volume in given.items() if volume is None]
    if 0 < len(blank) < len(given):
        warnings.append(f"No volume is given for {listed(blank, ', ')}. Counted one batch a year.")
    parts = [i for i, item in enumerate(items) if bill.joins(i) and i not in given and (item.volume or item.max_total)]
    if parts:
        shown = listed((bill.names[part] for part in parts), ", ")
        warnings.append(f"Only a product's volume, on_time and max_total count, so not those of {shown}.")
    return {product: 1.0 if volume is None else volume or UNSOLD * least for product, volume in given.items()}


def _spoilt(bill: Bill, faults: dict[int, str]) -> dict[int, int]:
    """For each item that has a fault in it, the item at fault."""
    causes: dict[int, int] = {}
    for item, components in bill.components.items():
        cause = item if item in faults else next((causes[part] for part in components if part in causes), None)
        if cause is not None:
            causes[item] = cause
    return causes


def _families(
    bill: Bill, members: dict[int, Member], volumes: dict[int, float], faults: dict[int, str]
) -> list[Family]:
    spoilt = _spoilt(bill, faults)
    sound = {product: volume for product, volume in volumes.items() if product not in spoilt}
    heads = {product: product for product in sound}

    def head(item: int) -> int:
        while heads[item] != item:
            heads[item] = heads[heads[item]]
            item = heads[item]
        return item

    for item in reversed(bill.components):
        for component in bill.components[item] if item in heads else ():
            heads[head(heads.setdefault(component, item))] = head(item)
    grouped = defaultdict(list)
    for item in filter(heads.__contains__, bill.components):
        grouped[head(item)].append(item)
    return [
        Family(
            {item: members[item] for item in group},
            {item: bill.components[item] for item in group},
            {item: sound[item] for item in group if item in sound},
            math.fsum(sound.values()),
        )
        for group in grouped.values()
    ]


def _unsolvable(family: Family, items: Sequence[Item]) -> Iterator[tuple[int, str]]:
    """The items that leave a product with no cheapest plan, or no plan at all."""
    rules, stages = family.rules(), family.stages
    network = rules.network
    endless = network.heights(np.array([float(law.most == math.inf) for law in network.laws])) > 0
    unlimited = network.caps(rules.shortest, rules.limits) == math.inf
    for stage in np.flatnonzero(rules.free & (network.holding == 0) & (endless | (network.spreads > 0)) & unlimited):
        item, index = stages[stage]
        yield (
            item,
            f"{items[item].places[index]}: the holding cost is 0, so waiting is free and there is no finite optimum. "
            "Enter a holding cost above 0, or lock this stage's leadtime.",
        )
    for stage in np.flatnonzero(~(network.volumes < LARGEST_VOLUME)):
        yield stages[stage][0], f"The quantities multiply to over {LARGEST_VOLUME:g} of this item. Check the bill."
    needed = network.heights(rules.shortest)
    too_long = np.flatnonzero(needed > rules.limits * (1 + 1e-12))
    for end in too_long:
        yield (
            stages[end][0],
            f"The locked and least leadtimes on its longest path add up to {needed[end]:.10g}, more than max_total "
            f"({rules.limits[end]:.10g}). Raise max_total, or shorten them.",
        )
    doubtful = (rules.targets > 0) & ((rules.limits < math.inf) | ~rules.free)
    if doubtful.any() and not too_long.size:
        best = Outcome(network, rules.safest(rules.shortest, np.flatnonzero(doubtful).tolist())).on_time
        for end in np.flatnonzero(doubtful & (best < rules.targets)):
            yield (
                stages[end][0],
                f"On_time of {100 * rules.targets[end]:.10g}% cannot be reached, as max_total and the locked leadtimes "
                f"allow at most {math.floor(best[end] * 1e4) / 100:g}%. Lower on_time, or allow more time.",
            )
    for end in np.flatnonzero((rules.targets > 1 - 1e-8) & endless & ~doubtful):
        yield (
            stages[end][0],
            "On_time of 100% cannot be reached, as a delay is always possible. Enter less, such as 99.9%.",
        )


def _planned(family: Family) -> BillPlan:
    try:
        return family.plan()
    except Exception as error:  # One family must never stop the rest.
        message = f"The solver failed ({error!r}). Please report this bill as a bug."
        return BillPlan(failures=dict.fromkeys(family.volumes, message))


def _explain(bill: Bill, count: int, faults: dict[int, str], result: BillPlan) -> None:
    """Give a cause for each of the first `count` items that has no plan."""
    spoilt, above = _spoilt(bill, faults), dict[int, int]()
    for item in reversed(bill.components):
        if item in result.items:
            continue
        cause = spoilt.get(item)
        if cause is None:
            cause = above[item]
            message = f"It is only in products that cannot be planned, for a fault in {bill.names[cause]}. "
        else:
            message = "" if cause == item else f"Its component {bill.names[cause]} cannot be planned. "
        for component in bill.components[item]:
            above[component] = cause
        if item < count:
            result.failures[item] = message + faults[cause]
    result.warnings += [faults[product] for product in bill.products if product >= count]
