"""A plan for a routing with `feeds`, with its expected figures."""

import numpy as np

from leadtime_xl.core.assemblies.blame import Blame
from leadtime_xl.core.assemblies.lateness import Outcome
from leadtime_xl.core.assemblies.network import Network
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.errors import NoSolutionError
from leadtime_xl.core.plan import FeedingFigures, Plan
from leadtime_xl.core.pricing.lattice import TOO_WIDE
from leadtime_xl.core.routing import Routing


def price_assembly(routing: Routing, plan: Array) -> Plan:
    return plan_of(Outcome(Network.of(routing), plan))


def plan_of(outcome: Outcome) -> Plan:
    """The figures of a network with one product."""
    (product,) = outcome.network.products
    if outcome.doubtful:
        raise NoSolutionError(TOO_WIDE)
    blame = Blame(outcome)
    return Plan(stage_figures(outcome, blame, blame.shares(product, 1 - outcome.on_time[product])), final=product)


def stage_figures(outcome: Outcome, blame: Blame | None, shares: dict[int, float]) -> tuple[FeedingFigures, ...]:
    """Per batch of each stage. Those of a shared stage are the means over its uses, with its longest offset."""
    network, plan = outcome.network, outcome.plan
    waits, last = np.zeros((2, len(network)))
    for user, feeders in enumerate(network.feeders):
        chances = blame.last_to_arrive(user) if blame else np.full(len(feeders), np.nan)
        for feeder, chance in zip(feeders, chances, strict=True):
            share = network.volumes[user] * network.users[feeder][user] / network.volumes[feeder]
            waits[feeder] += share * outcome.wait(feeder, user)
            last[feeder] += share * chance
    for product in network.products:
        waits[product], last[product] = outcome.wait(product, None), 1 - outcome.on_time[product]
    offsets = [float(f"{offset:.15g}") for offset in plan - network.caps(plan, np.zeros(len(plan)))]
    safety = np.where(np.isclose(plan, network.means, rtol=1e-13, atol=0), 0.0, plan - network.means)
    lateness = np.where(outcome.on_time < 1, outcome.lateness, 0.0)
    columns = plan, safety, offsets, outcome.on_time, waits, lateness, network.holding * waits
    rows = np.column_stack([*columns, network.penalty * lateness, last, [shares[i] for i in range(len(plan))]])
    return tuple(FeedingFigures(*row) for row in rows.tolist())
