"""The paper's Tables 1 and 2, solved by each method and judged by exhaustive search."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product

import numpy as np

from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.routing import Duration, Routing, Stage
from leadtime_xl.core.solve import solve
from leadtime_xl.paper.procedures import iterative, single_pass, stages_alone

LONGEST = 36
"""Exhaustive search tries every leadtime from 0 to this. The longest in any optimal plan is far below it."""


def problems(
    means: tuple[int, ...], shares: tuple[float, ...], ratios: tuple[int, ...], count: int
) -> Iterator[Routing]:
    """Every mix of Poisson means, of holding costs as shares of the next stage's, and of penalty to holding ratios."""
    for mean, share, ratio in product(
        product(means, repeat=count), product(shares, repeat=count - 1), product(ratios, repeat=count)
    ):
        holding = np.cumprod([1.0, *share])[::-1]
        yield Routing(Stage(Duration("poisson", m), h, r * h) for m, h, r in zip(mean, holding, ratio, strict=True))


TABLES = {
    "Table 1": ((2, 4, 6, 8, 10), (0.2, 0.4, 0.6, 0.8), (4, 36, 100, 196), 2),
    "Table 2": ((2, 6, 10), (0.2, 0.5, 0.8), (4, 36, 100), 3),
}


def every_cost(routing: Routing) -> Array:
    """The cost of every plan of Poisson stages, indexed by the plan. It shares no mathematics with `solve`."""
    figures = _waits_and_lateness(tuple(stage.duration.mean for stage in routing.stages))
    costs = np.zeros(())
    for stage, (wait, lateness) in zip(routing.stages, figures, strict=True):
        costs = costs[..., np.newaxis] + stage.holding * wait + stage.penalty * lateness
    return costs


@lru_cache(maxsize=1)
def _waits_and_lateness(means: tuple[float, ...]) -> list[tuple[Array, Array]]:
    periods, allowed = np.arange(120), np.arange(LONGEST + 1)
    excess = periods[:, np.newaxis] - allowed
    late, figures = (periods == 0).astype(float), []
    for mean in means:
        masses = np.exp(-mean) * np.cumprod(np.append(1.0, mean / periods[1:]))
        finish = late @ np.triu(masses[np.abs(periods - periods[:, np.newaxis])])
        figures.append((finish @ np.maximum(-excess, 0), finish @ np.maximum(excess, 0)))
        if len(figures) < len(means):
            late = np.tensordot(finish, np.maximum(excess, 0)[..., np.newaxis] == periods, axes=1)
    return figures


@dataclass
class Tally:
    excess: dict[str, list[float]] = field(default_factory=dict)
    """By method: for each problem, how much more than the optimum its plan costs, as a share of the optimum."""
    last_right: Counter[str] = field(default_factory=Counter)
    """By method: the problems in which the last leadtime is the optimal one."""
    near: Counter[str] = field(default_factory=Counter)
    """By method: the problems in which no leadtime is more than one period from the optimal one."""
    iterations: Counter[int | None] = field(default_factory=Counter)
    """Problems by the iterative procedure's iterations, or None if it cycled."""
    rule_agrees: int = 0
    """Problems in which it converged to the single-pass rule's last leadtime."""
    proven: int = 0


def run(table: str) -> Tally:
    tally = Tally()
    for routing in problems(*TABLES[table]):
        costs, solution, iteration = every_cost(routing), solve(routing, increment=1), iterative(routing)
        best, rule = np.unravel_index(costs.argmin(), costs.shape), single_pass(routing)
        plans = {
            "Iterative procedure": iteration.planned,
            "Single-pass rule": rule,
            "Each stage alone": stages_alone(routing),
            "leadtime_xl": solution.planned,
        }
        for method, plan in plans.items():
            tally.excess.setdefault(method, []).append(costs[tuple(map(int, plan))] / costs[best] - 1)
            tally.last_right[method] += int(plan[-1] == best[-1])
            tally.near[method] += int(np.abs(np.subtract(plan, best)).max() <= 1)
        tally.iterations[iteration.iterations if iteration.converged else None] += 1
        tally.rule_agrees += iteration.converged and iteration.planned[-1] == rule[-1]
        tally.proven += solution.proven
    return tally


def report(table: str, tally: Tally) -> str:
    """The tally in Markdown."""
    count = tally.iterations.total()
    lines = [
        f"| {table}: {count:,} problems | Optimal | Last stage optimal | All within 1 "
        "| Mean excess | Worst | Iterations |",
        "|---|--:|--:|--:|--:|--:|---|",
    ]
    counts = [f"{n} in {tally.iterations[n]:,}" for n in sorted(filter(None, tally.iterations))]
    notes = {
        "Iterative procedure": "; ".join([*counts, f"cycles in {tally.iterations[None]:,}"]),
        "leadtime_xl": f"proven in {tally.proven:,}",
    }
    for method, excess in tally.excess.items():
        optimal = sum(share < 1e-9 for share in excess)
        lines.append(
            f"| {method} | {optimal:,} ({optimal / count:.1%}) | {tally.last_right[method]:,} "
            f"| {tally.near[method]:,} | {np.mean(excess):.2%} | {max(excess):.1%} | {notes.get(method, '1')} |"
        )
    agreement = f"The iterative procedure converges to the single-pass rule's last leadtime in {tally.rule_agrees:,}."
    return "\n".join([*lines, "", agreement])
