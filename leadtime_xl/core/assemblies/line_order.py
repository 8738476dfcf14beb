"""A routing whose `feeds` only put one line's stages in another order. It is planned as that line."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Self, TypeVar

from leadtime_xl.core.checks import MOST_STAGES
from leadtime_xl.core.errors import LeadtimeError
from leadtime_xl.core.routing import Routing

T = TypeVar("T")


class LineOrder:
    def __init__(self, routing: Routing) -> None:
        self.order = routing.order
        self.line = Routing(self.to_line(routing.stages))

    @classmethod
    def of(cls, routing: Routing) -> Self | None:
        """None for a routing without `feeds`, and for one that only the methods for assemblies can plan."""
        is_line = routing.feeds is not None and not routing.converges and len(routing.stages) <= MOST_STAGES
        return cls(routing) if is_line else None

    def to_line(self, values: Sequence[T]) -> tuple[T, ...]:
        return tuple(values[row] for row in self.order)

    def to_rows(self, values: Sequence[T]) -> tuple[T, ...]:
        by_row = dict(zip(self.order, values, strict=True))
        return tuple(by_row[row] for row in range(len(values)))

    @contextmanager
    def naming_rows(self) -> Iterator[None]:
        """Make an error about a stage of the line name that stage's row."""
        try:
            yield
        except LeadtimeError as error:
            raise type(error)(error.reason, None if error.stage is None else self.order[error.stage]) from None
