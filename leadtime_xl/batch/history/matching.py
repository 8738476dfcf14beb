"""Which records of the history belong to which stage of which routing."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from leadtime_xl.batch.history.reasons import Reason
from leadtime_xl.batch.history.records import History
from leadtime_xl.batch.options import Options
from leadtime_xl.batch.routings.rows import RoutingRows, StageRow
from leadtime_xl.batch.routings.table import RoutingTable
from leadtime_xl.batch.tables.entries import as_name
from leadtime_xl.batch.tables.table import Table
from leadtime_xl.core.history.log import Route
from leadtime_xl.core.names import match_names, name_key

_Name = tuple[str, ...]


def grouping_headers(routings: Table | None, history: Table, options: Options) -> Sequence[str]:
    if options.group_by:
        return options.group_by
    names = routings.known.get("routing") if routings else None
    if "routing" not in history.known:
        if names and len(names.names()[0]) > 2:
            history.warnings.append(
                "It has no routing column, so stages of the same name share their durations. "
                "To keep them apart, use --group-by."
            )
        return ()
    if names or routings is None or options.columns.get("routing"):
        return (history.known["routing"].header,)
    if len(history.known["routing"].names()[0]) > 2:
        history.notes.append(
            "Its routings are pooled, because the routing table has only one. "
            "To plan each of them, add --group-by routing."
        )
    return ()


class Matching:
    """A grouping column that both tables have is matched row by row, as a stage's vendor is.

    The other grouping columns together name a routing. A table without routing names is repeated for each.
    """

    def __init__(self, table: RoutingTable, history: History, group_by: Sequence[str]) -> None:
        own_names = table.table.known.get("routing")
        in_table = [table.table.column(header) for header in group_by]
        shared = {i: column for i, column in enumerate(in_table) if column and column is not own_names}
        self._shared = list(shared.values())
        self._by_routing = len(shared) < len(group_by)
        groups = [
            (
                *(group[i] for i in shared),
                *[joined(v for i, v in enumerate(group) if i not in shared)] * self._by_routing,
            )
            for group in history.groups
        ]
        self.routings = table.routings
        present = np.unique(history.group[history.reason == Reason.NONE]).tolist()
        if self._by_routing and [routing.name for routing in table.routings] == [""]:
            names = sorted({groups[group][-1] for group in present}, key=name_key)
            self.routings = [replace(table.routings[0], name=name) for name in names] or table.routings

        stages = [(routing, stage) for routing in self.routings for stage in routing.stages]
        our_groups = list(dict.fromkeys(self._group_of(*pair) for pair in stages))
        self._groups, group_of = _pair(our_groups, groups)
        self._stages, stage_of = _pair_stages(list(dict.fromkeys((stage.name,) for _, stage in stages)), history)
        self.stage = stage_of[history.stage]
        """For each record, or -1 if its stage is in no routing."""
        history.group = np.where(group_of < 0, np.arange(len(groups)), group_of)[history.group]
        self.route = None
        """For each record, the index of its routing or -1, if the history names them."""
        if self._by_routing:
            listed = [routing.name for routing in self.routings]
            self.route = np.array(match_names(listed, [group[-1] for group in groups]))[history.group]
        strangers = [joined(groups[group]) for group in present if group_of[group] < 0]
        self.no_match = bool(strangers) and len(strangers) == len(present)
        """Whether the two tables have no group in common."""
        self.stranger = next(iter(strangers), "")
        if strangers and not self.no_match:
            history.table.notes.append(
                f'{len(strangers):,} of its groups, such as "{strangers[0]}", match nothing in '
                "the routing table. Their durations serve only stages that borrow."
            )

    def as_route(self, routing: RoutingRows) -> Route:
        is_an_assembly = routing.feeds is not None
        return Route(
            [self._stages.get((stage.name,), -1) for stage in routing.stages],
            [self._groups.get(self._group_of(routing, stage), -1) for stage in routing.stages],
            [None if fed is None else fed - 1 for fed in routing.feeds or ()] if is_an_assembly else None,
            routing.calendar.clock,
        )

    def _group_of(self, routing: RoutingRows, stage: StageRow) -> _Name:
        return *(as_name(column[stage.row]) for column in self._shared), *[routing.name] * self._by_routing


def joined(values: Iterable[str]) -> str:
    return " / ".join(value or "(blank)" for value in values)


def _pair_stages(ours: list[_Name], history: History) -> tuple[dict[_Name, int], np.ndarray]:
    theirs = [(name,) for name in history.stage_names]
    pairs, codes = _pair(ours, theirs)
    if history.is_wide and not pairs and len(ours) == len(theirs):
        listed = ", ".join(f'{stage} from "{column}"' for (stage,), (column,) in zip(ours, theirs, strict=True))
        history.table.notes.append(f"Took the stages in the order given: {listed}.")
        history.stage_names = [stage for (stage,) in ours]
        return {stage: index for index, stage in enumerate(ours)}, np.arange(len(ours))
    return pairs, codes


def _pair(ours: Sequence[_Name], theirs: Sequence[_Name]) -> tuple[dict[_Name, int], np.ndarray]:
    """A code for each of our names that they have, and the code of each of theirs or -1: its first spelling's index."""
    keys = [tuple(map(name_key, name)) for name in ours]
    first: dict[_Name, int] = {}
    codes = [-1 if m < 0 else first.setdefault(keys[m], index) for index, m in enumerate(match_names(ours, theirs))]
    return {name: first[key] for name, key in zip(ours, keys, strict=True) if key in first}, np.array(codes)
