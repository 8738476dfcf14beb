"""One routing to be planned from the history."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

from leadtime_xl.core.errors import LeadtimeError
from leadtime_xl.core.history.knowledge import Estimate, Knowledge
from leadtime_xl.core.plan import Solution
from leadtime_xl.core.routing import Duration, Routing, Stage
from leadtime_xl.core.solve import solve


@dataclass(frozen=True)
class Terms:
    """The arguments of `solve`."""

    increment: float = 0
    on_time: float | None = None
    max_total: float | None = None
    locked: tuple[float | None, ...] | None = None
    at_least: tuple[float | str | None, ...] | None = None

    def solve(self, routing: Routing) -> Solution:
        return solve(routing, **asdict(self))


class Source(NamedTuple):
    """A stage, and where its duration comes from."""

    holding: float
    penalty: float
    series: int = -1
    given: Duration | None = None
    family: str | None = None


@dataclass(frozen=True)
class Study:
    sources: Sequence[Source]
    terms: Terms
    feeds: tuple[int | None, ...] | None = None
    current: tuple[float, ...] | None = None

    @property
    def series(self) -> list[int]:
        return [source.series for source in self.sources]

    def routing(self, known: Knowledge | None) -> tuple[Routing, list[Estimate | None]]:
        """With the estimate of each stage whose duration is not given. An error names the stage."""
        stages, estimates = [], []
        for index, source in enumerate(self.sources):
            try:
                estimate = None if source.given or not known else known.estimate(source.series, source.family)
                if not (duration := estimate.duration if estimate else source.given):
                    raise LeadtimeError("the duration is blank. Enter its mean and sd, or give --history.")
                stages.append(Stage(duration, source.holding, source.penalty))
            except LeadtimeError as error:
                raise type(error)(error.reason, index) from None
            estimates.append(estimate)
        return Routing(stages, self.feeds), estimates
