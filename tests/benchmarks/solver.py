"""The worksheet function's speed, beside the sample-average linear program and stockpyl.

    python -m tests.benchmarks.solver [PYTHON_WITH_STOCKPYL]

stockpyl needs an older numpy, so it runs in an environment of its own, if one is given.
"""

import json
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import psutil
from scipy import sparse
from scipy.optimize import linprog

from leadtime_xl.udfs import EXPECTED_COST, LEADTIME_CHECK, PLANNED_LEADTIMES

SCENARIOS = 1000
COSTS = ("convex", "small", "zero", "flat")


def problem(seed, count, kind, costs, unit=1):
    """Cell values for a routing. Each seed gives one that no cache has seen."""
    rng = np.random.default_rng(seed)
    means, holding = rng.uniform(2, 10, count), np.cumsum(rng.uniform(0.05, 0.3, count))
    if costs == "flat":
        holding = np.ones(count)
    penalty = {
        "convex": np.append(np.diff(holding), 0) + holding * rng.uniform(0.2, 2, count),
        "small": holding * rng.uniform(0, 0.1, count),
        "zero": np.zeros(count),
        "flat": rng.uniform(0.005, 0.05, count),
    }[costs]
    penalty[-1] = 19 * holding[-1]
    columns = [means] if kind == "Poisson" else [means, means * rng.uniform(0.2, 0.6, count)]
    return (np.column_stack(columns) * unit).tolist(), (holding / unit).tolist(), (penalty / unit).tolist()


def timed(function, *arguments):
    start = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - start, result


def linear_program(leadtimes, holding, penalty):
    """The unrounded plan with the least average cost over sampled durations."""
    rng, count, columns = np.random.default_rng(0), len(holding), np.array(leadtimes).T
    size = (SCENARIOS, count)
    mean, sd = columns[0], columns[-1]
    taken = rng.poisson(mean, size) if len(columns) == 1 else rng.gamma((mean / sd) ** 2, sd**2 / mean, size)
    # For each scenario and stage: planned + late - late before - wait = duration.
    each, stages = sparse.eye(SCENARIOS), sparse.eye(count)
    blocks = [sparse.vstack([stages] * SCENARIOS), sparse.kron(each, stages - sparse.eye(count, k=-1))]
    weights = np.concatenate([np.zeros(count), np.tile(penalty, SCENARIOS), np.tile(holding, SCENARIOS)]) / SCENARIOS
    matrix = sparse.hstack([*blocks, -sparse.eye(taken.size)])
    return linprog(weights, A_eq=matrix, b_eq=taken.ravel(), method="highs").x[:count].tolist()


def ours(count, kind, increment, repeats, unit=1):
    """Seconds by kind of costs, and how many plans were proven."""
    seconds, proven = {costs: [] for costs in COSTS}, 0
    for costs in COSTS:
        for seed in range(repeats):
            cells = problem(seed, count, kind, costs, unit)
            seconds[costs].append(timed(PLANNED_LEADTIMES, *cells, increment * unit)[0])
            proven += "proven" in LEADTIME_CHECK(*cells, increment * unit)
    return seconds, proven


def speed_table():
    print(f"| Stages | Durations | Plan | {' | '.join(COSTS)} | Slowest | Proven |\n|--:|---|---|{'--:|' * 6}")
    medians = {}
    for count, repeats in [(3, 25), (10, 25), (50, 5), (200, 1)]:
        for kind, increment in [("Poisson", 1), ("gamma", 1), ("gamma", 0)]:
            seconds, proven = ours(count, kind, increment, repeats)
            medians[count, kind, increment] = seconds
            typical = " | ".join(f"{1000 * np.median(times):,.1f}" for times in seconds.values())
            print(
                f"| {count} | {kind} | {'whole' if increment else 'unrounded'} | {typical} "
                f"| {1000 * np.max(list(seconds.values())):,.0f} | {proven}/{repeats * len(COSTS)} |",
                flush=True,
            )
    return medians


def linear_program_table(seconds):
    print(
        "\n| 10 stages, convex costs | Linear program | Ours | Times faster | Its excess cost |\n|---|--:|--:|--:|--:|"
    )
    for kind, increment in [("Poisson", 1), ("gamma", 1), ("gamma", 0)]:
        times, excess = [], []
        for seed in range(5):
            cells = problem(seed, 10, kind, "convex")
            taken, plan = timed(linear_program, *cells)
            plan = np.rint(plan) if increment else np.maximum(plan, 0)
            times.append(taken)
            excess.append(EXPECTED_COST(*cells, plan) / EXPECTED_COST(*cells, PLANNED_LEADTIMES(*cells, increment)) - 1)
        theirs, mine = np.median(times), np.median(seconds[10, kind, increment]["convex"])
        name = f"{kind}, {'whole' if increment else 'unrounded'}"
        print(f"| {name} | {theirs:.2f} s | {1000 * mine:.1f} ms | {theirs / mine:.0f} | {np.mean(excess):.2%} |")


def other_figures(seconds):
    print()
    for increment in (1, 0):
        grid = "same relative grid" if increment else "unrounded"
        minutes = ours(10, "gamma", increment, 25, unit=1000)[0]
        ratio = np.median(list(minutes.values())) / np.median(list(seconds[10, "gamma", increment].values()))
        print(f"- Means 1,000 times larger, {grid}: {ratio:.2f} times as long.")
    cells = problem(0, 10, "gamma", "convex")
    PLANNED_LEADTIMES(*cells)
    print(f"- A repeated call: {1000 * min(timed(PLANNED_LEADTIMES, *cells)[0] for _ in range(20)):.2f} ms.")
    tracemalloc.start()
    for kind, increment in [("Poisson", 1), ("gamma", 1), ("gamma", 0)]:
        for costs in COSTS:
            PLANNED_LEADTIMES(*problem(100, 50, kind, costs), increment)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"- 50 stages: at most {peak / 1e6:.0f} MB allocated in a call.")


def stockpyl_table(python):
    print("\n| Poisson stages, zero costs | stockpyl | Ours | Times faster | Its excess cost |\n|--:|--:|--:|--:|--:|")
    for count in (3, 10):
        problems = [problem(200 + seed, count, "Poisson", "zero") for seed in range(5)]
        # stockpyl takes whole leadtimes, which are the means here.
        problems = [(np.rint(means).tolist(), holding, penalty) for means, holding, penalty in problems]
        script = Path(__file__).with_name("with_stockpyl.py")
        run = subprocess.run([python, script], input=json.dumps(problems), capture_output=True, text=True, check=True)
        times, plans = zip(*json.loads(run.stdout), strict=True)
        own_times, own_plans = zip(*(timed(PLANNED_LEADTIMES, *cells) for cells in problems), strict=True)
        excess = [
            EXPECTED_COST(*cells, plan) / EXPECTED_COST(*cells, own) - 1
            for cells, plan, own in zip(problems, plans, own_plans, strict=True)
        ]
        theirs, mine = np.median(times), np.median(own_times)
        print(
            f"| {count} | {1000 * theirs:,.0f} ms | {1000 * mine:.1f} ms | {theirs / mine:,.0f} "
            f"| {np.mean(excess):.2%} |"
        )


if __name__ == "__main__":
    PLANNED_LEADTIMES(*problem(999, 30, "Poisson", "flat"))  # Imports what a long proof needs.
    measured = speed_table()
    print(f"\nThe process then holds {psutil.Process().memory_info().rss / 1e6:.0f} MB.")
    linear_program_table(measured)
    other_figures(measured)
    if len(sys.argv) > 1:
        stockpyl_table(sys.argv[1])
