"""Which records of the history belong to which stage of which routing."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from leadtime_xl.batch.history.records import History, Reason
from leadtime_xl.batch.options import Options
from leadtime_xl.batch.routings import RoutingRows, RoutingTable, StageRow
from leadtime_xl.batch.tables.entries import as_name
from leadtime_xl.batch.tables.table import Table
from leadtime_xl.core.names import match_names, name_key

_Name = tuple[str, ...]


class Key(NamedTuple):
    """Codes in the history, or -1 for a stage or group that it does not have."""

    stage: int
    group: int


def grouping_headers(routings: Table, history: Table, options: Options) -> Sequence[str]:
    if options.group_by:
        return options.group_by
    if "routing" not in history.known:
        if "routing" in routings.known and len(routings.known["routing"].names()[0]) > 2:
            history.notes.append(
                "It has no routing column, so stages of the same name share their durations. "
                "To keep them apart, use --group-by."
            )
        return ()
    if "routing" in routings.known or options.columns.get("routing"):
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
                *[_joined(v for i, v in enumerate(group) if i not in shared)] * self._by_routing,
            )
            for group in history.groups
        ]
        self.routings = table.routings
        if self._by_routing and [routing.name for routing in table.routings] == [""]:
            has_records = np.unique(history.group[history.reason == Reason.NONE])
            names = sorted({groups[group][-1] for group in has_records}, key=name_key)
            self.routings = [replace(table.routings[0], name=name) for name in names] or table.routings

        stages = [(routing, stage) for routing in self.routings for stage in routing.stages]
        self._groups = _pair(dict.fromkeys(self._group_of(*pair) for pair in stages), groups)
        self._stages = _pair_stages(list(dict.fromkeys((stage.name,) for _, stage in stages)), history)
        history.leave_out(~np.isin(history.stage, list(self._stages.values())), Reason.STAGE_IN_NO_ROUTING)
        strangers = sorted(set(history.group[history.reason == Reason.NONE].tolist()) - {*self._groups.values()})
        if strangers:
            history.table.notes.append(
                f'{len(strangers):,} of its groups, such as "{_joined(groups[strangers[0]])}", match nothing in '
                "the routing table. Their durations serve only stages that borrow."
            )

    def key(self, routing: RoutingRows, stage: StageRow) -> Key:
        return Key(self._stages.get((stage.name,), -1), self._groups.get(self._group_of(routing, stage), -1))

    def _group_of(self, routing: RoutingRows, stage: StageRow) -> _Name:
        return *(as_name(column[stage.row]) for column in self._shared), *[routing.name] * self._by_routing


def _joined(values: Iterable[str]) -> str:
    return " / ".join(value or "(blank)" for value in values)


def _pair_stages(ours: list[_Name], history: History) -> dict[_Name, int]:
    theirs = [(name,) for name in history.stage_names]
    pairs = _pair(ours, theirs)
    if history.is_wide and not pairs and len(ours) == len(theirs):
        listed = ", ".join(f'{stage} from "{column}"' for (stage,), (column,) in zip(ours, theirs, strict=True))
        history.table.notes.append(f"Took the stages in the order given: {listed}.")
        history.stage_names = [stage for (stage,) in ours]
        return {stage: index for index, stage in enumerate(ours)}
    return pairs


def _pair(ours: Iterable[_Name], theirs: Sequence[_Name]) -> dict[_Name, int]:
    """Each of our names' index among theirs."""
    listed = list(ours)
    keys = [tuple(map(name_key, name)) for name in listed]
    matches = [(keys[match], index) for index, match in enumerate(match_names(listed, theirs)) if match >= 0]
    indices = dict(matches) | {key: index for key, index in matches if key == tuple(map(name_key, theirs[index]))}
    return {name: indices[key] for name, key in zip(listed, keys, strict=True) if key in indices}
