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

from leadtime_xl import Duration
from leadtime_xl.core.history.clock import DAY, Clock
from leadtime_xl.core.history.knowledge import Knowledge, Method
from leadtime_xl.core.history.log import Log, Route, Rows
from leadtime_xl.udfs import EXPECTED_COST, LEADTIME_CHECK, LEADTIME_SENSITIVITY, PLANNED_LEADTIMES
from tests.core import oracles

SCENARIOS = 1000
ORDERS = 200
COSTS = ("convex", "small", "zero", "flat")
MIXED = ("observed", "gamma", "fixed", "pert", "lognormal")
ROWS = [
    ("Poisson", 1),
    ("gamma", 1),
    ("gamma", 0),
    ("observed", 1),
    ("observed", 0),
    ("mixed", 1),
    ("mixed", 0),
    ("estimated from dates", 1),
    ("estimated from time stamps", 1),
    ("estimated from time stamps", 0),
]


def duration(rng, family, mean, sd):
    if family == "observed":
        return [family, *rng.gamma((mean / sd) ** 2, sd**2 / mean, ORDERS).tolist()]
    if family == "pert":
        return [family, 0.5 * mean, 0.9 * mean, 1.9 * mean]
    return [family, mean] if family in ("fixed", "Poisson") else [family, mean, sd]


def estimated(rng, means, sds, whole_days):
    """What the history estimator makes of a year of orders."""
    count, taken = len(means), rng.gamma((means / sds) ** 2, sds**2 / means, (ORDERS, len(means)))
    dates = np.cumsum(np.column_stack([20_000 + rng.uniform(0, 365, ORDERS), taken]), axis=1)
    dates = (np.floor(dates) if whole_days else dates) * DAY
    orders, stages = np.divmod(np.arange(ORDERS * count), count)
    log = Log(Rows(orders, stages, dates[:, :-1].ravel(), dates[:, 1:].ravel()), [Route(range(count))], Clock())
    known = Knowledge(log, Method())
    return [[(found := known.estimate(series).duration).family, *found.parameters] for series in log.route_series[0]]


def problem(seed, count, kind, costs, unit=1):
    """Cell values for a routing. Each seed gives one that no cache has seen."""
    rng = np.random.default_rng([seed, count, COSTS.index(costs)])
    means, holding = rng.uniform(2, 10, count) * unit, np.cumsum(rng.uniform(0.05, 0.3, count))
    if costs == "flat":
        holding = np.ones(count)
    penalty = {
        "convex": np.append(np.diff(holding), 0) + holding * rng.uniform(0.2, 2, count),
        "small": holding * rng.uniform(0, 0.1, count),
        "zero": np.zeros(count),
        "flat": rng.uniform(0.005, 0.05, count),
    }[costs]
    penalty[-1] = 19 * holding[-1]
    sds = means * rng.uniform(0.2, 0.6, count)
    if kind.startswith("estimated"):
        rows = estimated(rng, means, sds, kind.endswith("dates"))
    else:
        families = MIXED * count if kind == "mixed" else [kind] * count
        rows = [duration(rng, *stage) for stage in zip(families, means.tolist(), sds.tolist(), strict=False)]
    width = max(map(len, rows))
    return [row + [None] * (width - len(row)) for row in rows], (holding / unit).tolist(), (penalty / unit).tolist()


def timed(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def sampled(rng, row):
    law = Duration(*(cell for cell in row if cell is not None))
    if values := oracles.table(law):
        return rng.choice(values[0], SCENARIOS, p=values[1] / values[1].sum())
    return oracles.distribution(law).rvs(SCENARIOS, random_state=rng)


def linear_program(taken, holding, penalty):
    """The unrounded plan with the least average cost over the sampled durations `taken`."""
    count = len(holding)
    # For each scenario and stage: planned + late - late before - wait = duration.
    each, stages = sparse.eye(SCENARIOS), sparse.eye(count)
    blocks = [sparse.vstack([stages] * SCENARIOS), sparse.kron(each, stages - sparse.eye(count, k=-1))]
    weights = np.concatenate([np.zeros(count), np.tile(penalty, SCENARIOS), np.tile(holding, SCENARIOS)]) / SCENARIOS
    matrix = sparse.hstack([*blocks, -sparse.eye(taken.size)])
    return linprog(weights, A_eq=matrix, b_eq=taken.ravel(), method="highs").x[:count].tolist()


def ours(count, kind, increment, repeats, target=None, unit=1):
    """Seconds by kind of costs, and how many plans were proven. A target takes the place of the customer penalty."""
    seconds, proven = {costs: [] for costs in COSTS}, 0
    for costs in COSTS:
        for seed in range(repeats):
            cells = problem(seed, count, kind, costs, unit)
            cells[2][-1] *= not target
            seconds[costs].append(timed(PLANNED_LEADTIMES, *cells, increment * unit, target)[0])
            proven += "proven" in LEADTIME_CHECK(*cells, increment * unit, target)
    return seconds, proven


def name(kind, increment):
    return f"{kind} | {'whole' if increment else 'unrounded'}"


def linear_program_table():
    print("| Durations | Plan | Linear program | Ours | Times faster | Its excess cost |\n|---|---|--:|--:|--:|--:|")
    for kind, increment in ROWS:
        theirs, mine, excess = [], [], []
        for seed in range(1000, 1003):
            cells, rng = problem(seed, 10, kind, "convex"), np.random.default_rng(0)
            seconds, plan = timed(linear_program, np.transpose([sampled(rng, row) for row in cells[0]]), *cells[1:])
            theirs.append(seconds)
            # Ours are timed in between, so that both meet the same load on the machine.
            others = [problem(seed + 10 * turn, 10, kind, "convex") for turn in range(7)]
            mine += [timed(PLANNED_LEADTIMES, *other, increment)[0] for other in others]
            plan = np.rint(plan) if increment else np.maximum(plan, 0)
            excess.append(EXPECTED_COST(*cells, plan) / EXPECTED_COST(*cells, PLANNED_LEADTIMES(*cells, increment)) - 1)
        theirs, mine = np.median(theirs), np.median(mine)
        print(
            f"| {name(kind, increment)} | {theirs:.2f} s | {1000 * mine:.1f} ms | {theirs / mine:.0f} "
            f"| {np.mean(excess):.2%} |",
            flush=True,
        )


def speed_table(sizes, target=None):
    print(f"\n| Stages | Durations | Plan | {' | '.join(COSTS)} | Slowest | Proven |\n|--:|---|---|{'--:|' * 6}")
    for count, repeats, rows in sizes:
        for kind, increment in rows:
            seconds, proven = ours(count, kind, increment, repeats, target)
            typical = " | ".join(f"{1000 * np.median(times):,.0f}" for times in seconds.values())
            print(
                f"| {count} | {name(kind, increment)} | {typical} "
                f"| {1000 * np.max(list(seconds.values())):,.0f} | {proven}/{repeats * len(COSTS)} |",
                flush=True,
            )


def other_figures():
    print(f"\n- The process then holds {psutil.Process().memory_info().rss / 1e6:.0f} MB.")
    for increment in (1, 0):
        days, minutes = (np.median(list(ours(9, "gamma", increment, 5, unit=x)[0].values())) for x in (1, 1000))
        grid = "same relative grid" if increment else "unrounded"
        print(f"- Means 1,000 times larger, {grid}: {minutes / days:.2f} times as long.")
    cells = problem(0, 10, "gamma", "convex")
    PLANNED_LEADTIMES(*cells)
    print(f"- A repeated call: {1000 * min(timed(PLANNED_LEADTIMES, *cells)[0] for _ in range(20)):.2f} ms.")
    for kind, increment in [ROWS[0], *ROWS[1:7:2], ROWS[2], ROWS[6]]:
        seconds = [timed(LEADTIME_SENSITIVITY, *problem(50, 50, kind, costs), increment)[0] for costs in COSTS[::3]]
        print(f"- Sensitivity of 50 stages, {name(kind, increment)}: {min(seconds):.1f} to {max(seconds):.1f} s.")
    tracemalloc.start()
    for kind, increment in ROWS[:3]:
        PLANNED_LEADTIMES(*problem(100, 50, kind, "flat"), increment)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"- 50 stages: at most {peak / 1e6:.0f} MB allocated in a call.")


def stockpyl_table(python):
    print("\n| Poisson stages, zero costs | stockpyl | Ours | Times faster | Its excess cost |\n|--:|--:|--:|--:|--:|")
    for count in (3, 10):
        problems = [problem(200 + seed, count, "Poisson", "zero") for seed in range(5)]
        # stockpyl takes whole leadtimes, which are the means here.
        problems = [([[round(mean)] for _, mean in rows], holding, penalty) for rows, holding, penalty in problems]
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
    linear_program_table()
    speed_table([(3, 10, ROWS[:3]), (10, 10, ROWS[:8]), (50, 3, ROWS[:3]), (200, 1, ROWS[:3])])
    speed_table([(5, 10, [ROWS[1], *ROWS[7:9]]), (10, 5, ROWS[:8]), (50, 1, ROWS[:3])], target=0.95)
    other_figures()
    if len(sys.argv) > 1:
        stockpyl_table(sys.argv[1])
