"""A line whose plans all lie on the nodes of one lattice, so that each stage's masses are worked out once.

Everything here counts in nodes, and dates count back from the due date. A batch with less than no time left will
never wait again, so by the identities of the cost model it needs no more following.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from leadtime_xl.core.constraints import Constraints, Grid
from leadtime_xl.core.durations.discrete import Discrete
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.cost_model import CostModel
from leadtime_xl.core.pricing.transition import MOST_DIRECT_PRODUCTS, convolve

Nodes = NDArray[np.intp]

ON_NODE = 1e-9
"""A time this near a node, in widths, is on it."""
MOST_CHAIN_NODES = 1 << 16
"""A chain spans the whole plan. If that is so many times its spreads, a lattice that spans only lateness is quicker."""
CALL_WORK, NODE_WORK = 3000, 4
"""The time that a stage takes, and that each of its nodes adds, in a lattice's units of work."""


@dataclass(frozen=True)
class Measure:
    """Something to expect of a plan: the sum of weights * wait - gains * leadtime, less `reward` if it is on time."""

    masses: list[Array]
    weights: list[float]
    gains: list[float]
    """Ends in an extra 0. The drop from one stage to the next is the first one's penalty."""
    reward: float = 0.0


def through_plan(plan: Array, lower: Array, width: float) -> Grid:
    """The grid of one width that passes through `plan`, from `lower` upwards."""
    return Grid(width, np.maximum(plan - width * np.floor((plan - lower) / width + ON_NODE), lower))


class Chain:
    def __init__(self, model: CostModel, constraints: Constraints, grid: Grid, width: float, longest: float) -> None:
        """`width` divides the grid's step. No plan's total may pass `longest`."""
        self.model, self.width, self.free = model, width, constraints.free
        self.stride = round(grid.step / width)
        self.lowest: Nodes = np.ceil(grid.anchors / width - ON_NODE).astype(np.intp)
        self.bases = grid.anchors - self.lowest * width
        """The leadtime that node 0 stands for."""
        self.limited = constraints.max_total <= longest
        """Whether `most` is the user's limit, and not just where the nodes end."""
        room = min(longest, constraints.max_total) - float(grid.anchors.sum())
        self.most = int(self.lowest.sum()) + self.stride * max(math.floor(room / grid.step + ON_NODE), 0)
        self.work = 0
        self.firsts: list[int] = []
        """The node of each stage's first mass."""
        masses = []
        for law, base, top in zip(model.laws, self.bases.tolist(), model.tops, strict=True):
            first = max(math.floor((law.low - base) / width + ON_NODE), 0)
            last = max(min(math.ceil((top - base) / width - ON_NODE), self.most + self.stride), first)
            below = np.diff(law.wait(base + width * np.arange(first - 1.0, last + 2)))
            masses.append((below[1:] - below[:-1]) / width)
            self.firsts.append(first)
        gains = [*(model.onward_penalty * width).tolist(), 0.0]
        self.cost = Measure(masses, (model.wait_weight * width).tolist(), gains)
        self.constant = float(model.onward_penalty @ (model.means - self.bases))
        """What `cost` leaves out."""

    def __len__(self) -> int:
        return len(self.firsts)

    @cached_property
    def off_nodes(self) -> list[int]:
        """The stages that can take a time between two nodes."""
        return [stage for stage, base in enumerate(self.bases) if not self._whole_widths_from(stage, base)]

    def _whole_widths_from(self, stage: int, origin: float) -> bool:
        if not isinstance(law := self.model.laws[stage], Discrete):
            return False
        places = (law.values - origin) / self.width
        return bool(np.abs(places - np.rint(places)).max() < ON_NODE)

    @cached_property
    def punctuality(self) -> Measure:
        """The chance of delivering on time.

        Sharing a time between two nodes would count half a width of lateness as none. So the last stage that is off
        the nodes has its times rounded up, which makes the chance exact at each node of earlier lateness. If they
        are all rounded up alike, as a fixed time is, the stage before gets that much back and is rounded up too.
        """
        masses, credit = list(self.cost.masses), 0.0
        for stage in reversed(self.off_nodes):
            law, nodes = self.model.laws[stage], self.firsts[stage] + np.arange(len(masses[stage]))
            masses[stage] = np.diff(law.cdf(self.bases[stage] + self.width * nodes + credit), prepend=0.0)
            if not self._whole_widths_from(stage, law.least):
                break
            short = (law.least - self.bases[stage] - credit) / self.width
            credit = max(math.ceil(short - ON_NODE) - short, 0.0) * self.width
        return Measure(masses, [0.0] * len(self), [0.0] * (len(self) + 1), reward=-1.0)

    def rewarding(self, reward: float) -> Measure:
        return replace(self.cost, reward=reward)

    def plan(self, nodes: Nodes) -> Array:
        return self.bases + nodes * self.width

    def nearest(self, plan: Array) -> Nodes:
        """The allowed plan nearest to `plan` in its dates."""
        steps = np.maximum((plan - self.plan(self.lowest)) / (self.stride * self.width), 0.0) * self.free
        room = (self.most - self.lowest.sum()) // self.stride
        dates = np.rint(np.cumsum(steps) * min(room / (steps.sum() or 1.0), 1.0)).astype(np.intp)
        return self.lowest + self.stride * np.diff(dates, prepend=0)

    def allows(self, nodes: Nodes) -> bool:
        return bool((nodes >= self.lowest).all() and nodes.sum() <= self.most)

    def through(self, masses: Array, stage: int, after: Array) -> Array:
        """Functions of the time left after a stage, as functions of the time left before it. They are 0 below 0."""
        size, first = after.shape[-1], self.firsts[stage]
        self.work += CALL_WORK + NODE_WORK * after.size
        if not first:
            return convolve(after, masses[:size])[..., :size]
        before = np.zeros(after.shape)
        if first < size:
            before[..., first:] = convolve(after[..., : size - first], masses[: size - first])[..., : size - first]
        return before

    def onward(self, measure: Measure, nodes: Nodes) -> list[Array]:
        """For each stage, and for the delivery, the waits and the reward to come, by 1 + the time left at its start.

        Each reaches as far as the date before its own.
        """
        dates = [*np.cumsum(nodes[::-1])[::-1].tolist(), 0]
        ramp = np.arange(1.0, dates[0] + 1)
        onward = [np.array([0.0, -measure.reward])]
        for stage in reversed(range(len(nodes))):
            date, later = dates[stage + 1], onward[-1]
            waiting = later[date + 1] + measure.weights[stage] * ramp[: dates[max(stage - 1, 0)] - date]
            onward.append(self.through(measure.masses[stage], stage, np.concatenate([later[: date + 2], waiting])))
        return onward[::-1]

    def expect(self, measure: Measure, nodes: Nodes) -> float:
        return float(self.onward(measure, nodes)[0][-1] - nodes @ measure.gains[:-1])


class Walk:
    """Follows a plan's lateness forwards, and says at each stage what other leadtimes and dates there would give."""

    def __init__(self, chain: Chain, measure: Measure, nodes: Nodes) -> None:
        self.chain, self.measure, self.nodes = chain, measure, nodes.tolist()
        self.lowest: list[int] = chain.lowest.tolist()
        self.onward = chain.onward(measure, nodes)
        self.expected = float(self.onward[0][-1] - nodes @ measure.gains[:-1])
        self.stage, self.date = 0, sum(self.nodes[1:])
        """The stage at hand, and its planned finish."""
        self.late, self.least_late = np.ones(1), 0
        """The masses of the lateness that enters it, and the node of the first."""
        self.sizes: list[int] = []
        """The nodes of lateness that entered each stage so far."""
        self._finish()

    def _finish(self) -> None:
        self.sizes.append(self.least_late + len(self.late))
        self.taken = convolve(self.late, self.measure.masses[self.stage])
        self.least_taken = self.least_late + self.chain.firsts[self.stage]
        self.by_then = self.taken.cumsum()
        self.chain.work += CALL_WORK + NODE_WORK * len(self.taken)

    def advance(self) -> None:
        due = self.nodes[self.stage] - self.least_taken
        end = int(self.by_then.searchsorted(self.by_then[-1] - self.chain.model.tail)) + 1
        self.late, self.least_late = self.taken[max(due, 0) : max(end, due + 1)].copy(), max(-due, 0)
        if not self.late.size:
            self.late = self.by_then[-1:]
        elif due > 0:
            self.late[0] = self.by_then[due]
        self.stage += 1
        self.date -= self.nodes[self.stage]
        self._finish()

    def outcome(self, left: Nodes) -> Array:
        """What is to come for a batch that finishes this stage with each of these times left."""
        start = np.minimum(left, self.date)
        later = self.onward[self.stage + 1].take(start + 1, mode="clip")
        return later + self.measure.weights[self.stage] * (left - start)

    def by_leadtime(self, least: int, most: int) -> Array:
        """The measure, but for a constant, as this stage's leadtime changes by each of `least` to `most` nodes."""
        left = self.date + self.nodes[self.stage] - self.least_taken
        outcomes = self.outcome(np.arange(left + least - len(self.taken) + 1, left + most + 1))
        if (most - least) * len(self.taken) < MOST_DIRECT_PRODUCTS:
            expected = np.convolve(outcomes, self.taken, "valid")
        else:
            expected = convolve(outcomes, self.taken)[len(self.taken) - 1 : len(outcomes)]
        return expected - self.measure.gains[self.stage] * np.arange(most - least + 1)

    def by_date(self, least: int, most: int) -> Array:
        """The same, as the next stage gives up to this one what it gains."""
        stage, measure, due = self.stage, self.measure, self.nodes[self.stage] - self.least_taken
        # Each node by which the date moves later holds back the batches that were finished by then.
        held = self.by_then.take(np.arange(due + least, due + most), mode="clip")
        held[: max(-due - least, 0)] = 0.0
        later = self.onward[stage + 1][self.date - most + 1 : self.date - least + 2][::-1]
        slopes = held * (later[1:] - later[:-1] + measure.weights[stage])
        totals = np.zeros(most - least + 1)
        np.cumsum(slopes + (measure.gains[stage + 1] - measure.gains[stage]), out=totals[1:])
        return totals

    def date_range(self, reach: int) -> tuple[int, int]:
        """The least and the most, within `reach`, that the next stage may give up to this one."""
        stage, chain = self.stage, self.chain
        if stage + 1 == len(chain) or not (chain.free[stage] and chain.free[stage + 1]):
            return 0, 0
        known = (len(self.onward[stage + 1]) - 2 - self.date) // chain.stride * chain.stride
        own, next_one = self.nodes[stage] - self.lowest[stage], self.nodes[stage + 1] - self.lowest[stage + 1]
        return -min(reach, own, known), min(reach, next_one)

    def lengthen(self, share: float) -> None:
        """Give this stage a `share` of a width more, or less if it is negative, as far as later stages can tell."""
        self.taken = np.convolve(self.taken, [max(share, 0.0), 1 - abs(share), max(-share, 0.0)])
        self.least_taken, self.by_then = self.least_taken - 1, self.taken.cumsum()

    def move_date(self, change: int) -> None:
        self.nodes[self.stage] += change
        self.nodes[self.stage + 1] -= change
        self.date -= change
