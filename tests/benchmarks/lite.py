"""CPU seconds in Pyodide, from loading main.py to one edit of a template. Needs `python .ci/pyodide` run once."""

import statistics
import sys
import tempfile
from collections import Counter
from unittest import mock

import numpy as np

from leadtime_xl.headless import calculate
from leadtime_xl.templates import build_template
from leadtime_xl.udfs.declaration import Function
from tests.addin.lite import IN_CPYTHON, in_pyodide, new_lite_files, run_host
from tests.benchmarks.template import CASES, ten_stages

RUNS = 3


def calls_of(template, inputs):
    """Every call of our functions in a full recalculation. An edit of a duration or a cost repeats them all."""
    calls, run = [], Function.run

    def record(function, *arguments):
        calls.append([function.name, arguments])
        return run(function, *arguments)

    with mock.patch.object(Function, "run", record):
        assert calculate(template, inputs=inputs).value("leadtime_status").startswith("OK")
    return calls


def edits():
    """For each case, the calls after each of several edits, no two of which share a routing."""
    routing = build_template("routing")
    cases = {"The sample routing": [{"Stages!F6": 12 + (run + 1) / 10} for run in range(RUNS)]}
    for number, (case, settings) in enumerate(CASES.items()):
        cases[f"Ten stages: {case.lower()}"] = [ten_stages(number * RUNS + run) | settings for run in range(RUNS)]
    calls = {case: [calls_of(routing, inputs) for inputs in runs] for case, runs in cases.items()}
    assembly, history = build_template("assembly"), build_template("history")
    calls["The sample assembly"] = [calls_of(assembly, {"Stages!G6": 15.1 + run / 10}) for run in range(RUNS)]
    calls["History: pasting 20,000 rows"] = [calls_of(history, long_export())]
    calls["History: then a new cost"] = [calls_of(history, long_export() | {"customer_penalty": 900})]
    return calls


def long_export(orders=4000):
    stages = ["Cut and form", "Weld", "Galvanise (outside)", "Assemble", "Deliver"]
    random = np.random.default_rng(0)
    steps = np.column_stack([45_000 + random.integers(0, 700, orders), random.gamma(5, 1.4, (orders, 5)).round()])
    days = steps.cumsum(axis=1).tolist()
    rows = [[f"A{n}", stage, *days[n][at : at + 2]] for n in range(orders) for at, stage in enumerate(stages)]
    return {f"Orders!A6:D{5 + len(rows)}": rows}


def measure(command, main, cases):
    calls = [call for runs in cases.values() for run in runs for call in run]
    with tempfile.TemporaryDirectory() as folder:
        answer = run_host(command, [main], calls, folder)
    seconds = iter(answer["seconds"])
    figures = {
        "From load to registered functions": [Counter(main=answer["seconds_to_register"])],
        "The first call, which imports scipy": [Counter(main=answer["seconds_for_first_call"])],
    }
    for case, runs in cases.items():
        figures[case] = [sum((Counter({name: next(seconds)}) for name, _ in run), Counter()) for run in runs]
    return figures


def main():
    files = new_lite_files()
    command = in_pyodide(files) or sys.exit("Install Node.js, and run python .ci/pyodide.")
    cases = edits()
    pyodide, cpython = (measure(host, files["main.py"], cases) for host in (command, IN_CPYTHON))
    print(f"main.py has {len(files['main.py']):,} characters. CPU seconds; medians of several edits.\n")
    print("| | Pyodide | Slowest | CPython | Most of it in |\n|---|--:|--:|--:|---|")
    for case, runs in pyodide.items():
        totals, whole = [run.total() for run in runs], sum(runs, Counter())
        ((name, most),) = whole.most_common(1)
        share = f"`{name}`, {most / whole.total():.0%}" if name != "main" else ""
        native = statistics.median(run.total() for run in cpython[case])
        print(f"| {case} | {statistics.median(totals):.2f} | {max(totals):.2f} | {native:.2f} | {share} |")


if __name__ == "__main__":
    main()
