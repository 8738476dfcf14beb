"""What a line and a network both ask of their stages' laws."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from leadtime_xl.core.durations.discrete import Discrete
from leadtime_xl.core.durations.laws import Array, Law


class StageLaws:
    laws: Sequence[Law]

    def __len__(self) -> int:
        return len(self.laws)

    @cached_property
    def means(self) -> Array:
        return np.array([law.mean for law in self.laws])

    @cached_property
    def least(self) -> Array:
        return np.array([law.least for law in self.laws])

    @cached_property
    def spreads(self) -> Array:
        return np.array([law.spread for law in self.laws])

    @cached_property
    def discrete(self) -> list[Discrete]:
        """The laws, fixed times among them, that give single values a positive probability."""
        return [law for law in self.laws if isinstance(law, Discrete)]

    @property
    def all_discrete(self) -> bool:
        return len(self.discrete) == len(self)
