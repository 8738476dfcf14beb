"""What goes into the planning of a bill of materials, and what comes out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from leadtime_xl import Plan, Routing, Solution
from leadtime_xl.core.constraints import AtLeast


@dataclass(frozen=True)
class Item:
    """One routing of the table. Its volume, target and limit count only if it is a product."""

    routing: Routing | None
    """None if it has a `fault`."""
    places: Sequence[str]
    """What a message calls each stage, such as "Row 3 (Paint)"."""
    fault: str | None = None
    volume: float | None = None
    on_time: float | None = None
    max_total: float | None = None
    locked: Sequence[float | None] | None = None
    at_least: AtLeast = None
    current: Sequence[float] | None = None


@dataclass(frozen=True)
class ItemPlan:
    """The item's own stages, for one of it. A stage's `blame` is a share of all products' deliveries, by volume."""

    plan: Solution
    current: Plan | None
    """If every item of every product that it is in has a current plan."""
    volume: float
    """How many of it all the products need. The items' costs times their volumes add up to the products'."""


class Totals(NamedTuple):
    """For one batch of a product, with all that goes into it."""

    total: float
    on_time: float
    cost: float


class Culprit(NamedTuple):
    item: int
    stage: int
    share: float
    """The chance that the product is late, and that this traces back to the stage."""


@dataclass(frozen=True)
class ProductPlan:
    volume: float
    planned: Totals
    current: Totals | None
    blame: tuple[Culprit, ...]
    """The largest shares first. They add up to the chance of being late."""


@dataclass
class BillPlan:
    """By the items' numbers. Every item that the bill joins is in either `items` or `failures`."""

    items: dict[int, ItemPlan] = field(default_factory=dict)
    products: dict[int, ProductPlan] = field(default_factory=dict)
    failures: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
