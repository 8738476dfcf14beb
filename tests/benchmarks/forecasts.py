"""Whether the forecasts come true: realised cost and on-time rate, the range's coverage, and false verdicts.

python -m tests.benchmarks.forecasts [--scms scms-deliveries.csv] [--orders FILE ...] [--only costs,ranges,verdicts]

Each FILE has a line for each order, with its group and three dates: `Air,2026-03-31,2026-04-02,2026-05-11`.
"""

import argparse
import contextlib
import csv
import math
from datetime import datetime
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from leadtime_xl import Duration, Routing, Stage, evaluate
from leadtime_xl.core.history import backtest
from leadtime_xl.core.history.assurance import assure
from leadtime_xl.core.history.clock import DAY
from leadtime_xl.core.history.knowledge import Knowledge, Method
from leadtime_xl.core.history.verdict import compare
from leadtime_xl.core.routing import law_of
from tests.history.made_up import COSTS, log_of, plant, rolling, study_of

SCMS_DATES = ("PQ First Sent to Client Date", "PO Sent to Vendor Date", "Delivered to Client Date")
SCMS_GROUPS = ("Shipment Mode", "Vendor", "Country", "Product Group", "Manufacturing Site")
MEANS, SDS = np.array([12.0, 20.0]), np.array([5.0, 7.0])
TRUTH = Routing(Stage(Duration("negbin", mean, sd), *cost) for mean, sd, cost in zip(MEANS, SDS, COSTS, strict=True))


def as_day(text):
    for layout in ("%m/%d/%y", "%d-%b-%y", "%m/%d/%Y"):
        with contextlib.suppress(ValueError):
            return datetime.strptime(text, layout).toordinal()
    return np.nan


def scms_shipments(path):
    """The dates and the first line of each shipment that has all three dates in order."""
    shipments = {}
    with open(path, encoding="latin-1") as file:
        for line in csv.DictReader(file, delimiter="\t"):
            days = [as_day(line[header]) for header in SCMS_DATES]
            if days[0] <= days[1] <= days[2]:
                shipments.setdefault(line["ASN/DN #"], (days, line))
    dates = np.array([days for days, _ in shipments.values()], float)
    return dates - dates.min(), [line for _, line in shipments.values()]


def show_costs(name, histories, first, every, least=10):
    plain, ours = (sum(rolling(*each, first, every, kind, least) for each in histories) for kind in (False, True))
    rates = " | ".join(f"{sums[1] / sums[3]:.1%} ({sums[2] / sums[3]:.1%})" for sums in (plain, ours))
    print(f"| {name} | {ours[3]:,.0f} | {ours[0] / plain[0] - 1:+.1%} | {rates} |", flush=True)


def scms(path):
    dates, lines = scms_shipments(path)
    for header in SCMS_GROUPS:
        group = np.unique([line[header] for line in lines], return_inverse=True)[1]
        show_costs(f"SCMS by {header.lower()}", [(dates, group)], 550, 182)


def orders(path):
    """Replanned ten times, over the last 70% of the days."""
    lines = np.loadtxt(path, str, delimiter=",")
    dates, group = lines[:, 1:].astype("datetime64[D]").astype(float), np.unique(lines[:, 0], return_inverse=True)[1]
    dates -= dates.min()
    span = dates[:, 0].max()
    show_costs(Path(path).stem, [(dates, group)], round(0.3 * span), math.ceil(0.07 * span))


def costs():
    show_costs("Steady, 5 groups of 600", [plant(seed, 5, 600) for seed in range(4)], 360, 180)
    show_costs("Steady, 20 groups of 100", [plant(seed, 20, 100) for seed in range(4)], 360, 180)
    show_costs("Steady, 40 groups of 16", [plant(seed, 40, 16) for seed in range(8)], 450, 450, least=3)
    show_costs("Steady, 1 group of 60", [plant(seed, 1, 60) for seed in range(100)], 450, 450)
    show_costs("Steady, 1,500 orders in 200 days", [plant(seed, 1, 1500, days=200) for seed in range(8)], 80, 40)
    show_costs("Good and bad weeks, 3,000 orders", [plant(seed, 1, 3000, "weeks", 400) for seed in range(8)], 150, 60)
    for pace, name in (("lumpy", "Steady, with rare long delays"), ("steps", "Sudden changes"), ("drift", "Drift")):
        show_costs(f"{name}, 12 groups of 200", [plant(seed, 12, 200, pace) for seed in range(2)], 360, 90)


def thin(spread, groups=600, orders=5):
    """The true chance, on average, of taking no longer than the estimate's 95% quantile. The orders are lognormal."""
    chance, group = np.random.default_rng(10), np.repeat(np.arange(groups), orders)
    medians, starts = chance.lognormal(2.8, 0.5, groups), chance.uniform(0, 540, len(group))
    log = log_of(np.column_stack([starts, starts + medians[group] * chance.lognormal(0, spread, len(group))]), group)
    known = Knowledge(log, Method(), 540 * DAY)
    allowed = [law_of(known.estimate(series).duration).quantile(0.95) for (series,) in log.route_series]
    return ndtr(np.log(allowed / medians) / spread).mean()


def steady_orders(seed, count, days=600):
    """Drawn from TRUTH, and exported on the last day."""
    chance = np.random.default_rng(seed)
    taken = chance.negative_binomial(MEANS**2 / (SDS**2 - MEANS), MEANS / SDS**2, (count, 2))
    dates = chance.integers(0, days, (count, 1)) + np.column_stack([np.zeros(count), taken.cumsum(axis=1)])
    return Knowledge(log_of(np.where(dates > days, np.nan, dates)), Method(), days * DAY)


def coverage(count, runs):
    """The mean forecast, the mean true rate, the share of ranges that hold it, and their mean width."""
    figures = []
    for seed in range(runs):
        known = steady_orders(seed, count)
        study = study_of(known.log, on_time=0.95)
        plan = study.terms.solve(study.routing(known)[0])
        sure, true = assure(known, study, plan), evaluate(TRUTH, plan.planned).on_time
        figures.append((plan.on_time, true, sure.low <= true <= sure.high, sure.high - sure.low))
    return np.mean(figures, axis=0)


def ranges():
    print("\n| Orders | Forecast | True | Ranges that hold it | Width |")
    for count in (5, 10, 30, 100, 500):
        print(f"| {count} |", " | ".join(f"{figure:.1%}" for figure in coverage(count, 200)), "|", flush=True)
    print(f"600 items of 5 orders, true rate for 95%: {thin(0.4):.1%} if a little skewed, {thin(0.8):.1%} if very.")


def false_verdicts(count, runs, current=(14, 30)):
    """The shares of runs whose verdict has the wrong sign, whose interval misses the true saving, and with an alarm."""
    figures = []
    for seed in range(runs):
        known, made = steady_orders(seed, count), []

        def planner(trials, made=made):
            made.extend(trial.plans() for trial in trials)
            return made[len(made) - len(trials) :]

        dates = backtest.replanning_dates(known, 0.3)
        test = compare(backtest.run(known, [study_of(known.log, current=current)], dates, planner))
        true = dict(zip(dates, (evaluate(TRUTH, plan.planned).cost for plan, _ in made), strict=False))
        ours = sum(true[period.replanned] * period.orders for period in test.periods) / test.orders
        saving = evaluate(TRUTH, current).cost - ours
        is_false = test.verdict == ("better than today" if saving <= 0 else "worse than today")
        figures.append((is_false, abs(test.saving - saving) > (test.margin or np.inf), test.missed))
    return np.mean(figures, axis=0)


def verdicts():
    print("\n| Orders | False verdicts | Intervals that miss the true saving | False alarms of a missed forecast |")
    for count in (50, 300):
        print(f"| {count} |", " | ".join(f"{figure:.1%}" for figure in false_verdicts(count, 100)), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scms", help="the USAID delivery history")
    parser.add_argument("--orders", nargs="*", default=[], help="other histories")
    parser.add_argument("--only", default="costs,ranges,verdicts")
    arguments = parser.parse_args()
    print("| History | Orders replayed | Cost against plain | Plain: on time (forecast) | Adaptive |")
    if arguments.scms:
        scms(arguments.scms)
    for path in arguments.orders:
        orders(path)
    for part in (costs, ranges, verdicts):
        if part.__name__ in arguments.only:
            part()


if __name__ == "__main__":
    main()
