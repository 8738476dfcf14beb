"""What a problem is made of. Each object checks itself and cannot change afterwards."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

from leadtime_xl.core.assemblies.feeds import check_assembly_size, checked_feeds, flow_order
from leadtime_xl.core.checks import LARGEST_COST, amount, amounts, check_stage_count
from leadtime_xl.core.durations.families import FAMILIES, family_name
from leadtime_xl.core.durations.laws import Law
from leadtime_xl.core.errors import InputError


@dataclass(frozen=True, init=False)
class Duration:
    """How long a stage really takes, such as `Duration("gamma", 5, 2)` or `Duration("observed", 4, 6, 9)`."""

    family: str
    parameters: tuple[float, ...]

    def __init__(self, family: str, *parameters: float) -> None:
        name = family_name(family)
        kind = FAMILIES[name]
        given, needed = len(parameters), len(kind.parameters)
        if given < needed or (kind.repeats and given % needed):
            raise InputError(f"{kind.label(given)} is missing. Enter it for this {name} duration.")
        if given > needed and not kind.repeats:
            raise InputError(f"{name} takes only the {' and the '.join(kind.parameters)}. Remove the other values.")
        object.__setattr__(self, "family", name)
        object.__setattr__(self, "parameters", amounts(parameters, kind.label))
        law_of(self)

    @property
    def mean(self) -> float:
        return law_of(self).mean

    @property
    def sd(self) -> float:
        return law_of(self).sd


def trusted_table(pairs: tuple[float, ...]) -> Duration:
    """A discrete Duration from rising values and positive weights that were calculated, and need few checks."""
    amount(pairs[-2], "the duration")
    duration = object.__new__(Duration)
    vars(duration).update(family="discrete", parameters=pairs)
    return duration


@lru_cache(maxsize=256)
def law_of(duration: Duration) -> Law:
    return FAMILIES[duration.family].law(*duration.parameters)


@dataclass(frozen=True)
class Stage:
    """One operation, with the cost per batch of each period that it finishes early (`holding`) or late (`penalty`)."""

    duration: Duration
    holding: float
    penalty: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.duration, Duration):
            raise InputError(f'the duration is {self.duration!r}. Give a Duration, such as Duration("gamma", 5, 2).')
        object.__setattr__(self, "holding", amount(self.holding, "the holding cost", LARGEST_COST))
        object.__setattr__(self, "penalty", amount(self.penalty, "the penalty", LARGEST_COST))


@dataclass(frozen=True, init=False)
class Routing:
    """Stages that lead to one customer. The penalty of the stage that delivers is the cost of a late delivery.

    Without `feeds` the stages are a line, in flow order. With it they may converge, and stand in any order:
    each entry is the position of the stage that this one feeds, counted from 1, or None for the stage that delivers.
    """

    stages: tuple[Stage, ...]
    feeds: tuple[int | None, ...] | None

    def __init__(self, stages: Iterable[Stage], feeds: Iterable[int | None] | None = None) -> None:
        object.__setattr__(self, "stages", tuple(stages))
        if not self.stages:
            raise InputError("there are no stages. Enter at least one.")
        (check_stage_count if feeds is None else check_assembly_size)(len(self.stages))
        for index, stage in enumerate(self.stages):
            if not isinstance(stage, Stage):
                raise InputError(f"{stage!r} is not a Stage. Give a Stage.", index)
        object.__setattr__(self, "feeds", None if feeds is None else checked_feeds(feeds, len(self.stages)))

    @cached_property
    def successors(self) -> tuple[int | None, ...]:
        """The index, from 0, of the stage that each one feeds."""
        if self.feeds is None:
            return (*range(1, len(self.stages)), None)
        return tuple(None if position is None else position - 1 for position in self.feeds)

    @cached_property
    def final(self) -> int:
        """The index of the stage that delivers to the customer."""
        return self.successors.index(None)

    @cached_property
    def order(self) -> tuple[int, ...]:
        """The stages' indices, each after those of the stages that feed it."""
        return flow_order(self.successors)

    @property
    def converges(self) -> bool:
        """Whether some stage is fed by several. If not, the stages are a line when put in `order`."""
        return len(set(self.successors)) < len(self.stages)

    def offsets(self, times: Iterable[float]) -> list[float]:
        """For each stage, the sum of `times` from it to the customer. The largest is that of the longest path."""
        sums = list(times)
        for index in reversed(self.order):
            if (successor := self.successors[index]) is not None:
                sums[index] += sums[successor]
        return sums
