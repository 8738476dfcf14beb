"""Which stage feeds which: reading it from positions or names, and checking that all lead to one customer."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from numbers import Real

from leadtime_xl.core.checks import one_for_each_stage
from leadtime_xl.core.errors import InputError, NoSolutionError
from leadtime_xl.core.names import match_names, name_key

MOST_ASSEMBLY_STAGES = 2000
MOST_NAMED = 8
"""A message lists no more stages than this."""

Label = Callable[[int], str]
"""What a message calls the stage at an index, such as "row 3 (Paint)"."""


def _stage(index: int) -> str:
    return f"stage {index + 1}"


def check_assembly_size(count: int) -> None:
    if count > MOST_ASSEMBLY_STAGES:
        raise NoSolutionError(
            f"there are {count:,} stages, above the limit of {MOST_ASSEMBLY_STAGES:,}. "
            "Merge some, or plan one product at a time."
        )


def checked_feeds(feeds: Iterable[object], count: int, label: Label = _stage) -> tuple[int | None, ...]:
    """Positions from 1, and None for the one stage that delivers."""
    positions: list[int | None] = []
    for index, value in enumerate(one_for_each_stage(feeds, count, "feeds")):
        if value is None:
            positions.append(None)
        elif isinstance(value, Real) and not isinstance(value, bool) and value in range(1, count + 1):
            positions.append(int(float(value)))
        else:
            shown = f"{value:g}" if isinstance(value, float) else repr(value)
            raise InputError(
                f"feeds is {shown}. Enter the position of the stage that this one feeds, from 1 to {count}, "
                "or nothing if it delivers to the customer.",
                index,
            )
    successors = [None if position is None else position - 1 for position in positions]
    if stranded := set(range(count)).difference(flow_order(successors)):
        raise _loop(successors, min(stranded), label)
    ends = [index for index, successor in enumerate(successors) if successor is None]
    if len(ends) > 1:
        # The true end is most likely one that something feeds, and then the lowest.
        ends.sort(key=lambda end: end in successors)
        raise InputError(
            f"it feeds nothing, and nor does {listed(map(label, ends[1:]), ' or ')}. "
            "Only one stage can deliver to the customer: enter what each of the others feeds.",
            ends[0],
        )
    return tuple(positions)


def feeds_by_name(names: Sequence[str], fed: Sequence[str], label: Label = _stage) -> tuple[int | None, ...]:
    """`checked_feeds` from each stage's name and the name that it feeds, which is "" for none."""
    bearers = defaultdict(list)
    for index, name in enumerate(names):
        bearers[name_key(name)].append(index)
    positions: list[int | None] = []
    for index, (name, match) in enumerate(zip(fed, match_names(names, fed), strict=True)):
        if not name.strip():
            positions.append(None)
            continue
        if match < 0:
            raise InputError(
                f'it feeds "{name[:40]}", and no stage has that name. '
                "Enter a stage's name, or nothing if this one delivers to the customer.",
                index,
            )
        if len(twins := bearers[name_key(names[match])]) > 1:
            raise InputError(
                f'it feeds "{name[:40]}", which is the name of {listed(map(label, twins), " and ")}. '
                "Give those stages different names.",
                index,
            )
        positions.append(match + 1)
    return checked_feeds(positions, len(names), label)


def flow_order(successors: Sequence[int | None]) -> tuple[int, ...]:
    """The stages that lead to a customer, each directly after all that leads to it."""
    feeders = defaultdict(list)
    for index, successor in enumerate(successors):
        feeders[successor].append(index)
    order, waiting = [], feeders[None]
    while waiting:
        order.append(waiting.pop())
        waiting += feeders[order[-1]]
    return tuple(reversed(order))


def listed(labels: Iterable[str], separator: str) -> str:
    shown = list(labels)
    if len(shown) > MOST_NAMED:
        shown[MOST_NAMED - 1 :] = [f"{len(shown) - MOST_NAMED + 1:,} more"]
    return separator.join(shown)


def _loop(successors: Sequence[int | None], start: int, label: Label) -> InputError:
    path: dict[int, None] = {}
    index: int | None = start
    while index is not None and index not in path:
        path[index], index = None, successors[index]
    first, *others = list(path)[list(path).index(index or 0) :]
    route = f"{listed(map(label, others), ', then ')}, and then itself again" if others else "itself"
    return InputError(
        f"it feeds {route}, so it never reaches the customer. Correct feeds to break that loop.",
        first,
    )
