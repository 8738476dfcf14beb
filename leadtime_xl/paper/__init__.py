"""The procedures of Yano (1986), for comparison with `solve`. `python -m leadtime_xl.paper` runs its experiments."""

from leadtime_xl.paper.procedures import iterative, single_pass, stages_alone

__all__ = ["iterative", "single_pass", "stages_alone"]
