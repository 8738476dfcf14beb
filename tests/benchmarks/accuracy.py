"""The lattice's error on awkward random routings, and how near unrounded plans come to the optimum.

python -m tests.benchmarks.accuracy [ROUTINGS]
"""

import sys
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize

from leadtime_xl import evaluate, solve
from leadtime_xl.core.pricing import expectations as evaluation
from leadtime_xl.core.pricing.cost_model import CostModel
from tests.core import oracles


def awkward_duration(rng, scales):
    kind, scale = rng.integers(10), rng.choice(scales)
    mean = scale * rng.uniform(0.5, 3)
    if kind < 2:
        return str(rng.choice(["gamma", "lognormal", "weibull"])), mean, mean * rng.choice([1, 2, 4])
    if kind == 2:
        return "fixed", rng.choice([0, mean, round(mean)])
    if kind == 3:
        return oracles.random_whole_duration(rng)
    if kind == 4:
        return "observed", *rng.gamma(3, mean / 3, rng.choice([3, 10, 100]))
    family, *times = oracles.random_continuous_duration(rng)
    return family, *(time * scale for time in times)


def lattice_errors(routing, planned):
    """Of the cost and of the on-time probabilities, against a lattice up to 16 times finer."""
    model, plan = CostModel.of(routing), np.array(planned)
    waits, on_time = evaluation.expectations(model, plan)
    with patch.multiple(evaluation, NODES_PER_SPREAD=16 * evaluation.NODES_PER_SPREAD, USUAL_NODES_PER_STAGE=1 << 17):
        fine_waits, fine_on_time = evaluation.expectations(model, plan)
    cost = model.cost(plan, fine_waits)
    return abs(model.cost(plan, waits) - cost) / max(cost, 1e-6), np.abs(on_time - fine_on_time).max()


def left_to_gain(routing, solution):
    """The share of the cost that Nelder-Mead saves, starting from the solution."""
    steps = [max(stage.duration.sd / 10, stage.duration.mean / 200, 1e-3) for stage in routing.stages]
    simplex = np.vstack([solution.planned, solution.planned + np.diag(steps)])
    options = {"maxfev": 90, "initial_simplex": simplex}
    found = minimize(lambda x: evaluate(routing, abs(x)).cost, simplex[0], method="Nelder-Mead", options=options)
    return (solution.cost - found.fun) / max(solution.cost, 1e-6)


def main(count=400):
    errors, gains = [], []
    for seed in range(count):
        rng = np.random.default_rng(seed)
        scales = [0.01, 1, 30] if seed % 3 == 0 else [1]
        routing = oracles.random_routing(rng, rng.integers(2, 6), lambda rng, s=scales: awkward_duration(rng, s))
        solution, means = solve(routing), np.array([stage.duration.mean for stage in routing.stages])
        guessed = means * rng.uniform(0, 3, len(means)) * rng.integers(2, size=len(means))
        errors += [lattice_errors(routing, plan) for plan in (solution.planned, means, guessed)]
        gains.append(left_to_gain(routing, solution))
    print("| | Median | 99 in 100 | Worst |\n|---|--:|--:|--:|")
    names = "Error in the cost, relative", "Error in an on-time probability", "Cost left to save, relative"
    for name, values in zip(names, [*np.transpose(errors), gains], strict=True):
        print(f"| {name} | {' | '.join(f'{x:.0e}' for x in np.percentile(values, [50, 99, 100]))} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
