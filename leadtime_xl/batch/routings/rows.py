"""A routing as the table gives it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from leadtime_xl import Duration, LeadtimeError
from leadtime_xl.batch.workdays import Calendar


class Doubt(NamedTuple):
    """Something to know before loading a routing's leadtimes."""

    message: str
    stage: int | None = None
    """The index of the stage that it concerns, if only one."""
    kind: str = "warning"


@dataclass(frozen=True)
class StageRow:
    row: int
    """Its index in the table."""
    number: int
    """Its row in the file."""
    name: str
    duration: Duration | None = None
    """None if it is to come from the history."""
    family: str | None = None
    holding: float = math.nan
    penalty: float = math.nan
    current: float | None = None
    locked: float | None = None
    at_least: float | str | None = None
    in_a_file: bool = True
    """Otherwise the table was made from the history, and its rows mean nothing to the user."""

    @property
    def place(self) -> str:
        if not self.in_a_file:
            return f'Stage "{self.name}"'
        return f"Row {self.number} ({self.name})" if self.name else f"Row {self.number}"


@dataclass(frozen=True)
class RoutingRows:
    name: str
    stages: tuple[StageRow, ...]
    calendar: Calendar
    on_time: float | None = None
    max_total: float | None = None
    due: float | None = None
    volume: float | None = None
    feeds: tuple[int | None, ...] | None = None
    fault: str | None = None
    doubts: Sequence[Doubt] = ()

    @property
    def final(self) -> int:
        """The index of the stage that delivers."""
        return self.feeds.index(None) if self.feeds else len(self.stages) - 1

    def sentence(self, error: LeadtimeError) -> str:
        return error.sentence(None if error.stage is None else self.stages[error.stage].place)
