"""Look for a routing on which the solver loses to exhaustive search.

    python -m tests.benchmarks.exhaustive [PROBLEMS] [FIRST_SEED]

The problems are made to be hard: lumpy durations, holding costs far apart, coarse grids, locks and limits.
As many again have an on-time target, and some of those have floors.
"""

import sys

import numpy as np

from leadtime_xl import solve
from tests.core import oracles


def lumpy_duration(rng):
    kind = rng.integers(5)
    if kind == 0:
        return "fixed", int(rng.integers(6))
    if kind == 1:
        return "poisson", rng.uniform(0.05, 2)
    values = rng.choice(9, rng.integers(2, 4), replace=False)
    return "discrete", *np.column_stack([values, rng.uniform(0.03, 1, len(values)) ** 2]).ravel()


def hard_problem(rng):
    count = int(rng.choice([2, 3, 3, 4, 4, 5]))
    holding = np.exp(rng.uniform(-3, 3, count))
    holding = np.sort(holding) if rng.random() < 0.5 else holding
    penalty = holding * rng.choice([0, 0.02, 0.3, 3], count) * rng.uniform(0.3, 2, count)
    penalty[-1] = holding[-1] * np.exp(rng.uniform(-3, 3))
    routing = oracles.routing_of([lumpy_duration(rng) for _ in range(count)], holding, penalty)
    increment = int(rng.choice([2, 3, 5] if count == 5 else [1, 1, 2, 3, 5]))
    return routing, {"increment": increment, **oracles.random_limits(rng, count)}


def with_targets(seeds):
    solved, unproven, losses = 0, 0, 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        routing, limits, target = oracles.random_target_problem(rng)
        if seed % 2:
            routing, limits = hard_problem(rng)
        grid = limits | {"increment": limits["increment"] or 1}
        costs, *_, on_time = oracles.exhaustive(routing, 24 if len(routing.stages) < 4 else 14, **grid)
        if (reaching := on_time >= target - 1e-12).any():
            solution = solve(routing, on_time=target, **limits)
            solved, unproven = solved + 1, unproven + (not solution.proven)
            if solution.on_time < target or solution.cost > costs[reaching].min() * (1 + 1e-9) + 1e-9:
                losses += 1
                print(f"Seed {seed}: exhaustive search costs {costs[reaching].min()}. {solution} {limits}", flush=True)
    print(f"{solved:,} problems with a target that can be reached, {unproven:,} of them not proven. Lost {losses}.")


def main(problems=4000, first_seed=0):
    unproven, losses = 0, []
    for seed in range(first_seed, first_seed + problems):
        routing, limits = hard_problem(np.random.default_rng(seed))
        best = oracles.exhaustive(routing, 24 if len(routing.stages) < 4 else 14, **limits)[0].min()
        solution = solve(routing, **limits)
        unproven += not solution.proven
        if solution.cost > best * (1 + 1e-9) + 1e-9:
            losses.append(solution.cost / best - 1)
            print(f"Seed {seed}: {losses[-1]:.2%} above exhaustive search. {solution} {limits}", flush=True)
    print(f"{problems:,} problems, {unproven:,} of them not proven. Lost {len(losses)}.")
    with_targets(range(first_seed, first_seed + problems))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
