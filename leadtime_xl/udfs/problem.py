"""A call that asks for the cheapest plan, read into a routing and the limits on its plan."""

from dataclasses import dataclass
from typing import Self, TypedDict

from leadtime_xl.core.plan import Solution
from leadtime_xl.core.routing import Routing
from leadtime_xl.core.solve import solve
from leadtime_xl.udfs.conversion import optional_number
from leadtime_xl.udfs.ranges import Ranges


class Limits(TypedDict):
    """The keywords of `solve`."""

    increment: float
    on_time: float | None
    max_total: float | None
    locked: tuple[float | None, ...]
    at_least: tuple[float | str | None, ...]


@dataclass(frozen=True)
class Problem:
    ranges: Ranges
    routing: Routing
    limits: Limits

    @classmethod
    def read(cls, ranges: Ranges, increment: object, on_time: object, max_total: object) -> Self:
        """A 0 means none for all three, as an empty cell may arrive as 0."""
        target, limit = optional_number(on_time, "on_time"), optional_number(max_total, "max_total")
        routing = ranges.routing(customer_penalty_needed=not target)
        limits = Limits(
            increment=read_increment(increment),
            on_time=target or None,
            max_total=limit or None,
            locked=tuple(ranges.locked()),
            at_least=tuple(ranges.at_least()),
        )
        return cls(ranges, routing, limits)

    def solve(self) -> Solution:
        with self.ranges.naming_rows():
            return solve(self.routing, **self.limits)


def read_increment(argument: object) -> float:
    return optional_number(argument, "increment") or 0.0
