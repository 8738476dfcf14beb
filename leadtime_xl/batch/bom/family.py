"""Products that share items, directly or through each other, and so must be planned at once."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from leadtime_xl import LeadtimeError, Plan, Routing, Solution
from leadtime_xl.batch.bom.items import BillPlan, Culprit, Item, ItemPlan, ProductPlan, Totals
from leadtime_xl.core.assemblies.blame import Blame
from leadtime_xl.core.assemblies.cheapest import cheapest
from leadtime_xl.core.assemblies.figures import stage_figures
from leadtime_xl.core.assemblies.lateness import Outcome
from leadtime_xl.core.assemblies.network import Network
from leadtime_xl.core.assemblies.rules import Rules
from leadtime_xl.core.checks import planned_leadtimes, probability
from leadtime_xl.core.constraints import Constraints
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.plan import FeedingFigures

ROUGH = (
    "The stages differ so much in scale that the costs and on-time rates are only rough. "
    "Give the shortest or steadiest ones a fixed time."
)
MOST_LINKS_FOR_FINE_BLAME = 500
"""Each product's blame takes a pass of its own, so a larger bill shares it out to about three digits."""
FAINT = 1e-4
"""A sub-assembly with less than this share of a product's late deliveries answers for its own components."""


@dataclass(frozen=True)
class Member:
    """An item whose own figures have been checked."""

    routing: Routing
    constraints: Constraints
    target: float
    current: tuple[float, ...] | None

    @classmethod
    def of(cls, item: Item, increment: float, is_product: bool) -> "Member":
        if item.routing is None:
            raise LeadtimeError(item.fault or "it has no routing.")
        limit, target = (item.max_total, item.on_time) if is_product else (None, None)
        constraints = Constraints.checked(item.routing, increment, limit, item.locked, item.at_least)
        current = None if item.current is None else planned_leadtimes(item.current, len(item.routing.stages))
        return cls(item.routing, constraints, 0.0 if target is None else probability(target, "on_time"), current)


@dataclass(frozen=True)
class Family:
    members: dict[int, Member]
    """By item, components first."""
    components: dict[int, dict[int, float]]
    volumes: dict[int, float]
    """Of its products."""
    all_volume: float
    """Of every family's."""

    @property
    def stages(self) -> list[tuple[int, int]]:
        """The item of each stage of the network, and the stage's index in that item."""
        return [(item, index) for item, member in self.members.items() for index in range(len(member.routing.stages))]

    def rules(self) -> Rules:
        """The last stage of a component feeds the first stage of its parent."""
        numbers = {stage: number for number, stage in enumerate(self.stages)}
        users: list[dict[int, float]] = [{} for _ in numbers]
        order, (volumes, targets), limits = [], np.zeros((2, len(users))), np.full(len(users), math.inf)
        for item, member in self.members.items():
            routing = member.routing
            order += [numbers[item, index] for index in routing.order]
            for index, successor in enumerate(routing.successors):
                if successor is not None:
                    users[numbers[item, index]][numbers[item, successor]] = 1.0
            first = min(set(routing.order).difference(routing.successors))
            for component, quantity in self.components[item].items():
                users[numbers[component, self.members[component].routing.final]][numbers[item, first]] = quantity
            end = numbers[item, routing.final]
            volumes[end], targets[end], limits[end] = (
                self.volumes.get(item, 0),
                member.target,
                member.constraints.max_total,
            )
        members = self.members.values()
        network = Network(
            [stage for member in members for stage in member.routing.stages], users, order, volumes.tolist()
        )
        increments = np.concatenate([[each.constraints.increment] * len(each.routing.stages) for each in members])
        shortest = np.concatenate([member.constraints.shortest for member in members])
        free = np.concatenate([member.constraints.free for member in members])
        return Rules(network, increments, shortest, free, limits, targets)

    def plan(self) -> BillPlan:
        rules, stages = self.rules(), self.stages
        network, found = rules.network, cheapest(rules)
        rough = len(network.edges.T) > MOST_LINKS_FOR_FINE_BLAME
        blame = Blame(Outcome(network, found.outcome.plan, 1 / 6) if rough else found.outcome)
        shares = {end: blame.shares(end, 1 - found.outcome.on_time[end], FAINT) for end in network.products}
        overall = defaultdict[int, float](float)
        for product, culprits in shares.items():
            for stage, share in culprits.items():
                overall[stage] += share * network.volumes[product] / self.all_volume
        figures, totals = stage_figures(found.outcome, blame, overall), _totals(found.outcome)

        given = np.array([(self.members[item].current or [math.nan] * (i + 1))[i] for item, i in stages])
        whole = np.isfinite(network.heights(np.nan_to_num(given, nan=math.inf)))
        known = np.isfinite(network.caps(np.zeros(len(given)), np.where(whole, 0.0, -math.inf)))
        today: tuple[FeedingFigures, ...] = ()
        today_totals: dict[int, Totals] = {}
        if whole[network.products].any():
            outcome = Outcome(network, np.where(np.isnan(given), found.outcome.plan, given))
            today, today_totals = stage_figures(outcome, None, defaultdict(lambda: math.nan)), _totals(outcome)

        result, start = BillPlan(warnings=[ROUGH] * found.outcome.doubtful), 0
        for item, member in self.members.items():
            final, own = member.routing.final, slice(start, start + len(member.routing.stages))
            end, start = start + final, own.stop
            plan = Solution(_own(figures[own], final), found.proven, float(found.penalties[end]), final=final)
            current = Plan(_own(today[own], final), final=final) if known[end] else None
            result.items[item] = ItemPlan(plan, current, float(network.volumes[end]))
            if item in self.volumes:
                ranked = sorted(shares[end].items(), key=lambda pair: -pair[1])
                blamed = tuple(Culprit(*stages[stage], share) for stage, share in ranked if share > 0)
                now = today_totals[end] if whole[end] else None
                result.products[item] = ProductPlan(self.volumes[item], totals[end], now, blamed)
        return result


def _own(stages: tuple[FeedingFigures, ...], final: int) -> tuple[FeedingFigures, ...]:
    """With offsets that count back from when the item itself is due."""
    onward = stages[final].start_offset - stages[final].planned
    offsets = [each.planned if i == final else round(each.start_offset - onward, 10) for i, each in enumerate(stages)]
    return tuple(replace(stage, start_offset=offset) for stage, offset in zip(stages, offsets, strict=True))


def _totals(outcome: Outcome) -> dict[int, Totals]:
    network = outcome.network
    costs: Array = network.penalty * outcome.lateness
    for feeder, user in network.edges.T.tolist():
        held = network.holding[feeder] * outcome.wait(feeder, user)
        costs[user] += network.users[feeder][user] * (costs[feeder] + held)
    heights = network.heights(outcome.plan)
    return {
        end: Totals(
            float(f"{heights[end]:.14g}"),
            float(outcome.on_time[end]),
            float(costs[end] + network.holding[end] * outcome.wait(end, None)),
        )
        for end in network.products
    }
