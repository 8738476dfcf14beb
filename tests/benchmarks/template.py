"""Our functions' time in a full recalculation of the routing template with ten stages. The target is 1 s."""

import statistics
import time
from collections import Counter
from unittest import mock

from leadtime_xl.headless import calculate
from leadtime_xl.templates import build_template
from leadtime_xl.udfs.declaration import Function

RUNS = 7
STAGES = [
    ("lognormal", 12, 3, None),
    ("gamma", 6, 2, None),
    ("pert", 3, 4, 9),
    ("gamma", 4, 1.5, None),
    ("lognormal", 7, 2.5, None),
    ("gamma", 3, 1, None),
    ("pert", 2, 3, 8),
    ("gamma", 5, 2, None),
    ("triangular", 3, 4, 7),
    ("gamma", 2.5, 1, None),
]
TODAY = [18, 10, 7, 5, 10, 4, 5, 7, 6, 4]
CASES = {
    "Whole days": {},
    "Unrounded": {"increment": 0},
    "95% target, whole days": {"customer_penalty": None, "on_time_target": 0.95},
    "Lock and limit, whole days": {"Stages!M6": 14, "max_total": 64},
}


def ten_stages(run):
    """Every duration differs a little from run to run, so nothing comes from an earlier run's cache."""
    inputs = {}
    for index, (family, *parameters) in enumerate(STAGES):
        row = 6 + index
        times = [parameter and parameter * (1 + run / 1000) for parameter in parameters]
        rescheduling = 40 + 15 * (index % 4) if index < len(STAGES) - 1 else None
        inputs[f"Stages!C{row}:D{row}"] = [f"Operation {index + 1}", family]
        inputs[f"Stages!F{row}:L{row}"] = [*times, 18_000 + 6_000 * index, None, rescheduling, TODAY[index]]
    return inputs


def seconds_by_function(template, inputs):
    seconds, run = Counter(), Function.run

    def timed(function, *arguments):
        start = time.process_time()
        outcome = run(function, *arguments)
        seconds[function.name] += time.process_time() - start
        return outcome

    with mock.patch.object(Function, "run", timed):
        book = calculate(template, inputs=inputs)
    assert book.value("leadtime_status").startswith("OK") and not book.problems
    return seconds


def main():
    template = build_template("routing")
    columns = [
        [seconds_by_function(template, ten_stages(case * RUNS + run + 1) | settings) for run in range(RUNS)]
        for case, settings in enumerate(CASES.values())
    ]
    print(f"CPU seconds, median of {RUNS} routings that the functions have not seen.\n")
    print(f"| Function | {' | '.join(CASES)} |\n|---|{'---:|' * len(CASES)}")

    def line(label, figure):
        print(f"| {label} | {' | '.join(f'{figure(runs):.3f}' for runs in columns)} |")

    for name in sorted(columns[0][0]):
        line(f"`{name}`", lambda runs, name=name: statistics.median(run[name] for run in runs))
    line("All of them (target: under 1)", lambda runs: statistics.median(run.total() for run in runs))
    line("All of them, slowest run", lambda runs: max(run.total() for run in runs))


if __name__ == "__main__":
    main()
