"""Assemblies: speed beside a linear program, accuracy, exhaustive search, and Willems' networks.

    python -m tests.benchmarks.assemblies [speed] [linear STAGES] [accuracy] [exhaustive] [willems FOLDER]

FOLDER holds data/willems-assemblies.csv. Without arguments it runs what needs neither that nor many minutes.
"""

import sys
import time
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from leadtime_xl import NoSolutionError, evaluate, solve
from leadtime_xl.core.assemblies.lateness import Outcome
from leadtime_xl.core.assemblies.network import Network
from tests.assemblies import oracles
from tests.benchmarks.accuracy import awkward_duration

SCENARIOS = 1000


def tree(seed, count, family="gamma", rescheduling=1.0, added=1.0):
    """Each stage feeds a later one at random. With `added` at 0, an assembly is worth its parts: the cost is convex."""
    rng = np.random.default_rng(seed)
    feeds = [int(rng.integers(stage + 2, count + 1)) for stage in range(count - 1)] + [None]
    holding = rng.uniform(0.05, 0.3, count) * [added if stage + 1 in feeds else 1 for stage in range(count)]
    for stage, position in enumerate(feeds[:-1]):
        holding[position - 1] += holding[stage]
    penalty = np.append(holding[:-1] * rng.uniform(0.2, 2, count - 1) * rescheduling, 19 * holding[-1])
    means = rng.uniform(2, 10, count)
    durations = [(family, mean, mean * rng.uniform(0.2, 0.6))[: 2 if family == "poisson" else 3] for mean in means]
    return oracles.assembly_of(durations, holding, penalty, feeds)


def timed(function, *arguments, **keywords):
    start = time.process_time()
    result = function(*arguments, **keywords)
    return time.process_time() - start, result


def linear_program(routing):
    """The unrounded plan with the least average cost over sampled durations. It is exact only for a convex cost."""
    network, count = Network.of(routing), len(routing.stages)
    merges = [stage for stage in range(count) if network.feeders[stage][1:]]
    # A scenario's unknowns are each stage's lateness, and then the delay at each merge.
    own, delay = np.eye(count, count + len(merges)), np.zeros((count, count + len(merges)))
    for stage, feeders in enumerate(network.feeders):
        delay[stage, count + merges.index(stage) if stage in merges else feeders] = 1
    rows = np.vstack([delay - own, *(own[network.feeders[stage]] - delay[stage] for stage in merges)])
    planned, bounds = -sparse.eye(len(rows), count), np.zeros((SCENARIOS, len(rows)))
    bounds[:, :count] = -oracles.sampled(routing, SCENARIOS).T
    matrix = sparse.hstack(
        [sparse.vstack([planned] * SCENARIOS), sparse.kron(sparse.eye(SCENARIOS), sparse.csr_array(rows))]
    )
    weights = network.weights
    costs = np.append(weights.planned, np.tile(weights.lateness @ own + weights.delay @ delay, SCENARIOS) / SCENARIOS)
    return linprog(costs, A_ub=matrix, b_ub=bounds.ravel(), method="highs").x[:count].clip(0)


def speed():
    kinds = {
        "Gamma, unrounded": ("gamma", 1, {}),
        "Gamma, whole days": ("gamma", 1, {"increment": 1}),
        "Poisson, whole days": ("poisson", 1, {"increment": 1}),
        "Gamma, unrounded, no rescheduling costs": ("gamma", 0, {}),
        "Gamma, whole days, 98% on time": ("gamma", 1, {"increment": 1, "on_time": 0.98}),
    }
    print("| Durations and plan | 15 stages | 200 | 1,000 |\n|---|--:|--:|--:|")
    for index, (name, (family, rescheduling, terms)) in enumerate(kinds.items()):
        cells = []
        for count, repeats in (15, 11), (200, 3), (1000, 1):
            trees = [tree(100 * index + seed, count, family, rescheduling) for seed in range(repeats)]
            cells.append(f"{np.median([timed(solve, routing, **terms)[0] for routing in trees]):.2g} s")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def linear(count="15"):
    print(
        "| Stages | Holding costs | Linear program | Ours | Times faster | Its excess cost |\n|--:|---|--:|--:|--:|--:|"
    )
    for name, added in ("Add up", 0), ("Add value", 1):
        rows, seeds = [], range(1000, 1010 if int(count) < 50 else 1001)
        trees = [tree(seed + 10 * added, int(count), added=added) for seed in seeds]
        for routing, (ours, best) in zip(trees, [timed(solve, routing) for routing in trees], strict=True):
            theirs, planned = timed(linear_program, routing)
            rows.append((theirs, ours, theirs / ours, evaluate(routing, planned).cost / best.cost - 1))
            assert rows[-1][-1] >= 0
        print(
            "| {} | {} | {:.3g} s | {:.2g} s | {:.0f} | {:.2%} |".format(count, name, *np.median(rows, axis=0)),
            flush=True,
        )


def accuracy(count=200):
    errors = []
    for seed in range(count):
        rng, scales = np.random.default_rng(seed), [0.01, 1, 30] if seed % 3 == 0 else [1]
        network = Network.of(
            oracles.random_assembly(rng, rng.integers(3, 7), lambda rng, s=scales: awkward_duration(rng, s))
        )
        guessed = network.means * rng.uniform(0, 3, len(network)) * rng.integers(2, size=len(network))
        for plan in network.means + network.spreads, network.means, guessed:
            usual, fine = Outcome(network, plan), Outcome(network, plan, fineness=8)
            errors.append((abs(usual.cost - fine.cost) / max(fine.cost, 1e-6), abs(usual.on_time - fine.on_time).max()))
    print("| | Median | 99 in 100 | Worst |\n|---|--:|--:|--:|")
    for name, values in zip(["Cost, relative", "An on-time probability"], np.transpose(errors), strict=True):
        print(f"| {name} | {' | '.join(f'{x:.0e}' for x in np.percentile(values, [50, 99, 100]))} |")


def exhaustive(count=1000):
    trees, bills = [], []
    for seed in range(count):
        routing, terms = oracles.random_problem(np.random.default_rng(seed))
        least = oracles.least_cost(routing, **terms)
        try:
            trees.append((solve(routing, **terms).cost + 1e-6) / (least + 1e-6) - 1)
        except NoSolutionError:
            assert least == np.inf
    for seed in range(count // 4):
        bill = oracles.random_bill(np.random.default_rng(seed))
        cost = sum(each.volume * each.planned.cost for each in oracles.planned_bill(*bill, 1).products.values())
        bills.append((cost + 1e-6) / (oracles.least_cost_of_bill(*bill) + 1e-6) - 1)
    for name, excess in ("trees", np.array(trees)), ("bills", np.array(bills)):
        print(
            f"Of {len(excess)} {name}, {(excess > 1e-6).sum()} cost more than the least, by up to {excess.max():.2%}."
        )


def willems(folder):
    for increment in 0, 1:
        seconds, savings = [], []
        for routing in oracles.willems_networks(Path(folder)):
            took, best = timed(solve, routing, increment=increment)
            seconds.append(took)
            savings.append(1 - best.cost / evaluate(routing, oracles.path_by_path(routing, increment)).cost)
        saved = ", ".join(f"{x:.4%}" for x in np.percentile(savings, [0, 50, 100]))
        print(
            f"Increment {increment}: least, median and most saved {saved}"
            f"; {np.median(seconds):.2g} s, at most {max(seconds):.2g}"
        )


if __name__ == "__main__":
    solve(tree(0, 4))
    words = sys.argv[1:] or ["speed", "linear", "accuracy", "exhaustive"]
    parts = {part.__name__: part for part in (speed, linear, accuracy, exhaustive, willems)}
    for word, following in zip(words, [*words[1:], "speed"], strict=True):
        if word in parts:
            parts[word](*[following] * (following not in parts))
