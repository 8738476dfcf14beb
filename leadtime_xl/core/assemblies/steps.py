"""From plan to cheaper plan in steps: those of the grid, or ever smaller ones into the corners of the cost."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from leadtime_xl.core.assemblies.beam import Beam
from leadtime_xl.core.assemblies.mesh import Estimate, Mesh
from leadtime_xl.core.assemblies.rules import Rules
from leadtime_xl.core.durations.discrete import Discrete, common_unit
from leadtime_xl.core.durations.laws import Array

NODES, NODES_IF_SMALL, SMALL = 96, 160, 9
"""Only a near tie can be decided wrongly, and one stage's share of the cost falls as the network grows."""
FINEST_STEP = 1 / 256
"""In spreads. An unrounded plan comes this near to a corner that is not a value of the stage's own duration."""
UNITS_ON_NODES = 8
"""With no more units than this to a spread, every likely multiple of the unit is a node."""
BLURRED_COST, MOST_RIVALS = 0.05, 8
"""The share of the cost that the mesh can be out by, for each unit of its blur; and the plans checked for that."""
ROUNDING = 1e-6
"""Of the mesh, as a share of a chance. A plan that reaches its target exactly must not be turned down."""
WORTH_A_ROUND = 2e-5
"""Off the grid, a step size is left when a round saves less than this share of the cost."""
BREADTH, BREADTH_FOR_TARGETS, BREADTH_IN_ALL = 24, 64, 4_000
"""Partial plans kept at each stage; and over all stages, in a last look for a plan that just reaches a target."""
MOST_LISTED, WIDEST = 20_000, 6
"""If there are no more plans than that within some steps, up to this many, they are all priced."""
MOST_FORCED, MOST_VISITS = 5_000, 40_000
"""Visits to stages: in trying moves of shared ones one by one, and in all. Past that the best plan so far stands."""

Options = list[Array]


class Steps:
    def __init__(self, rules: Rules, plan: Array, charges: Array) -> None:
        """`plan` is near the best, and `charges` are what the targets add to the cost of being late there."""
        self.rules, self.network, self.charges = rules, rules.network, charges
        network, gridded = rules.network, rules.increments > 0
        self.lower, self.upper = rules.on_grid(rules.enough_below(), np.floor), rules.on_grid(rules.enough(), np.ceil)
        self.risks = rules.risks * (1 + ROUNDING) + 1e-10
        self._visits = 0

        values = [*(law.values for law in network.discrete), rules.increments, rules.shortest]
        unit = common_unit(np.concatenate([*values, rules.limits[rules.limits < math.inf]])) or 0.0
        self._unit = unit = unit if unit < math.inf else 0.0
        finest = FINEST_STEP * min(network.spreads[network.spreads > 0], default=network.means.max() or 1.0)
        # The cost of discrete durations is linear between multiples of their unit, so it is least at one.
        whole = network.all_discrete and unit >= finest
        if unit >= finest:
            finest = unit if whole else unit / 2 ** math.ceil(math.log2(unit / finest))
            plan = np.rint(plan / finest) * finest
        self.steps = np.where(gridded, rules.increments, finest)
        self.exact = whole or bool(gridded[rules.free].all())
        """Whether some cheapest plan is in whole steps."""
        plan = rules.within_limits(np.clip(rules.on_grid(plan), self.lower, self.upper), self.lower)
        nodes = NODES_IF_SMALL if len(network) <= SMALL else NODES
        self.estimate = Estimate(
            Mesh(
                network,
                plan,
                rules.least_risk,
                nodes,
                unit,
                smooth=False,
                sharp=bool(rules.targets.any()),
                step=self.steps.max(),
            ),
            plan,
        )

    @property
    def blur(self) -> float:
        """The chance of the likeliest value of a duration, if such values can fall between the mesh's nodes."""
        likeliest = max((law.masses.max() for law in self.network.discrete if law.sd), default=0.0)
        on_nodes = self.estimate.mesh.exact or UNITS_ON_NODES * self._unit >= self.network.spreads.max()
        return 0.0 if on_nodes else float(likeliest)

    def rivals(self, plan: Array) -> list[Array]:
        """The few plans that move one leadtime or one date, and that could be better but for the `blur`."""
        mesh, singles = self.estimate.mesh, np.diag(self.steps)
        moves = [
            *singles,
            *(singles[stage] - singles[fed].sum(axis=0) for stage, fed in enumerate(self.network.feeders) if fed),
        ]
        plans = (plan + sign * move for move in moves for sign in (1, -1))
        allowed = (self.rules.within_limits(np.clip(each, self.lower, self.upper), self.lower) for each in plans)
        dearest = Estimate(mesh, plan).cost * (1 + BLURRED_COST * self.blur)
        near = sorted((Estimate(mesh, each) for each in allowed if (each != plan).any()), key=lambda each: each.cost)
        return [
            each.plan
            for each in near
            if each.cost < dearest and (each.late < self.risks + np.minimum(self.blur, self.risks / 2)).all()
        ][:MOST_RIVALS]

    def run(self) -> bool:
        """Returns whether every plan within a step of the last was priced, and none is cheaper."""
        spread, finest = self.network.spreads.max(), self.steps[self.rules.free].min()
        size = max(spread / (16 if self.exact else 4), finest)
        complete = self.descend(np.maximum(np.rint(size / self.steps), 1), wide=True)
        while size > finest:
            size = max(size / 4, finest)
            complete = self.descend(np.maximum(np.rint(size / self.steps), 1), wide=self.exact and size == finest)
        return complete and self.exact and not self.network.shared

    def descend(self, strides: Array | float, wide: bool) -> bool:
        """With `wide`, go on to look further when no near plan is cheaper. Returns whether that listed them all."""
        streak = 0
        while self._visits < MOST_VISITS:
            now, steps = self.estimate, self.steps * strides * 2 ** (streak // 4)
            beam = Beam(self.rules, now, self.charges, self.risks)
            trials = self._trials(steps, wide and streak < 4)
            better = next(filter(None, (self._better(beam, options, breadth) for options, breadth in trials)), None)
            if better is None and streak < 4:
                return wide and self._radius(steps) > 0
            self.estimate, streak = better or now, streak + 1 if better else 0
            slight = better and self._miss(now) <= 0 and now.cost - better.cost < WORTH_A_ROUND * now.cost
            if slight and not (self.exact and wide):
                break
        return False

    def _trials(self, steps: Array, wide: bool) -> Iterator[tuple[Options, int]]:
        """The neighbourhoods to search, each with a breadth, and the quickest first."""
        shared, near = self.network.shared, self._options(steps, 1)
        breadth = BREADTH_FOR_TARGETS if self.rules.targets.any() else BREADTH

        def holding(options: Options, leadtimes: dict[int, float]) -> Options:
            held = {stage: leadtimes.get(stage, near[stage][0]) for stage in shared}
            return [np.array([held[stage]]) if stage in held else each for stage, each in enumerate(options)]

        yield near, breadth
        if shared:
            yield holding(near, {}), breadth
        if not wide:
            return
        if radius := self._radius(steps):
            yield holding(self._options(steps, radius), {}), MOST_LISTED
        if radius < 2 and self.rules.targets.any():
            yield holding(self._options(steps, 2), {}), max(breadth, BREADTH_IN_ALL // len(near))
        # A shared stage goes by the prices of lateness, which can hide what it would gain its users.
        singles = [{stage: x} for stage in shared for x in near[stage][1:]]
        if 3 ** len(shared) * len(near) <= MOST_FORCED / 5:
            singles = [dict(zip(shared, each, strict=True)) for each in itertools.product(*(near[i] for i in shared))][
                1:
            ]
        if len(singles) * len(near) <= MOST_FORCED:
            further = self._options(steps, 2) if len(near) <= SMALL else near
            yield from ((holding(further, leadtimes), breadth) for leadtimes in singles)

    def _radius(self, steps: Array) -> int:
        """The most steps within which there are few enough plans to list."""
        lengths = ((self.upper - self.lower) / steps + 1)[self.upper > self.lower]
        sizes = (np.log(np.minimum(lengths, 2 * radius + 1)).sum() for radius in range(1, WIDEST + 1))
        return sum(size <= math.log(MOST_LISTED) for size in sizes)

    def _options(self, steps: Array, radius: int) -> Options:
        plan, moves = self.estimate.plan, sorted(range(-radius, radius + 1), key=abs)
        table = np.clip(plan + np.outer(moves, steps), self.lower, self.upper).T
        options = []
        for stage, (law, leadtimes) in enumerate(zip(self.network.laws, table.tolist(), strict=True)):
            if isinstance(law, Discrete) and not (self.exact or self.rules.increments[stage]):
                corner = law.values[np.argmin(np.abs(law.values - plan[stage]))]
                leadtimes += [corner] * bool(min(leadtimes) < corner < max(leadtimes))
            options.append(np.array(list(dict.fromkeys(leadtimes))))
        return options

    def _better(self, beam: Beam, options: Options, breadth: int) -> Estimate | None:
        self._visits += len(options)
        plan, now = beam.best(options, breadth), self.estimate
        if np.array_equal(plan, now.plan):
            return None
        trial = Estimate(now.mesh, plan)
        return trial if (self._miss(trial), (trial.terms - now.terms).sum()) < (self._miss(now), 0.0) else None

    def _miss(self, estimate: Estimate) -> float:
        return float(np.maximum(estimate.late - self.risks, 0.0).sum())
