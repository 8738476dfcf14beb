"""Time and memory of `leadtime-xl plan` on made-up plants, from process start to the result file.

python -m tests.benchmarks.plant [--scale 0.1]
"""

import argparse
import contextlib
import random
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import psutil

STAGES = ("Buy", "Cut", "Weld", "Paint", "Ship")
USUAL_ROUTINGS = 1_000
ORDERS_EACH = 200


def stages_of(number):
    """Each stage's name, mean, sd, holding cost and penalty. No two routings are alike."""
    chance, holding = random.Random(number), 0
    for stage in STAGES:
        mean = chance.uniform(2, 15)
        holding += chance.uniform(1, 10)
        penalty = holding * (chance.uniform(5, 30) if stage == STAGES[-1] else chance.uniform(0, 2))
        yield stage, mean, mean * chance.uniform(0.15, 0.6), holding, penalty


def write_routings(path, count, with_durations=True, with_current=False):
    with path.open("w", encoding="utf-8") as file:
        file.write("routing,stage,mean,sd,holding,penalty,current\n")
        for number in range(count):
            for stage, mean, sd, holding, penalty in stages_of(number):
                duration = f"{mean:.4f},{sd:.4f}" if with_durations else ","
                current = round(mean + sd) if with_current else ""
                file.write(f"P{number:05},{stage},{duration},{holding:.2f},{penalty:.2f},{current}\n")
    return path


def write_history(path, count, with_times=False):
    chance, ticks = random.Random(0), 86_400 if with_times else 1

    def spelled(tick):
        moment = datetime(2022, 1, 1) + timedelta(tick / ticks)
        return moment.isoformat(" ", "seconds") if with_times else moment.date()

    with path.open("w", encoding="utf-8") as file:
        file.write("order,routing,stage,start,finish\n")
        for number in range(count):
            stages = list(stages_of(number))
            for order in range(number * ORDERS_EACH, (number + 1) * ORDERS_EACH):
                start = chance.randrange(1000 * ticks)
                for stage, mean, sd, _, _ in stages:
                    finish = start + round(ticks * chance.gammavariate((mean / sd) ** 2, sd**2 / mean))
                    file.write(f"WO{order:07},P{number:05},{stage},{spelled(start)},{spelled(finish)}\n")
                    start = finish
    return path


class Figures(NamedTuple):
    """Of the command and its workers together."""

    seconds: float
    processor_seconds: float
    peak_megabytes: float


def measure(*arguments):
    command = [sys.executable, "-m", "leadtime_xl", "plan", "--increment", "1", *map(str, arguments)]
    began, peak, busy = time.perf_counter(), 0, {}
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
                busy.update({each.pid: sum(each.cpu_times()[:2]) for each in family})
            time.sleep(0.1)
        if process.wait():
            sys.exit(f"{command} failed")
    return Figures(time.perf_counter() - began, sum(busy.values()), peak / 1e6)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="multiplies every size")
    usual = round(USUAL_ROUTINGS * parser.parse_args().scale)
    print("| Job | Seconds | Processor seconds | Peak MB | Against a tenth the size | Target |")
    print("|---|--:|--:|--:|---|---|")

    def show(job, figures, tenth=None, target=""):
        growth = ""
        if tenth:
            growth = f"{figures.seconds / tenth.seconds:.1f} times the time, "
            growth += f"{figures.peak_megabytes / tenth.peak_megabytes:.1f} times the memory"
        print("| {} | {:.1f} | {:.1f} | {:.0f} | {} | {} |".format(job, *figures, growth, target), flush=True)
        return figures

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table, history = folder / "routings.csv", folder / "history.csv"

        def routings(count, suffix="csv", **columns):
            return measure(write_routings(table, count, **columns), "-o", folder / f"out.{suffix}")

        def orders(count, *options, **columns):
            write_routings(table, count, with_durations=False)
            return measure(
                table, "--history", write_history(history, count, **columns), "-o", folder / "out.csv", *options
            )

        tenth = show(f"{usual:,} routings", routings(usual))
        show(f"{10 * usual:,} routings", routings(10 * usual), tenth, "90 s, 1,000 MB, 10 times")
        show(f"{usual:,} routings with `current`, to a report", routings(usual, "xlsx", with_current=True))
        rows = usual * ORDERS_EACH * len(STAGES)
        tenth = show(f"{rows // 10:,} history rows, {usual // 10:,} routings", orders(usual // 10))
        show(f"{rows:,} history rows, {usual:,} routings", orders(usual), tenth, "60 s, 10 times")
        show("The same, with no backtest", orders(usual, "--backtest", 0), target="20 s, 1,000 MB")
        show("With the backtest, timed to the second", orders(usual, with_times=True), target="60 s")
        show("That, with no backtest", orders(usual, "--backtest", 0, with_times=True), target="20 s, 1,000 MB")


if __name__ == "__main__":
    main()
