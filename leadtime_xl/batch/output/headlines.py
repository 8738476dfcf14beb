"""The findings in a few plain sentences, for the terminal and for the top of the report."""

import math
from collections.abc import Iterable
from statistics import fmean

from leadtime_xl.batch.results import Findings, counted

_ROWS_NAMED = 3


def decimals(values: Iterable[float | None], digits: int = 4) -> int:
    """Enough to show a typical one of `values` to `digits` figures, and none if all are whole."""
    sizes = sorted(abs(value) for value in values if value)
    if not sizes:
        return 0
    wanted = min(max(digits - 1 - math.floor(math.log10(sizes[len(sizes) // 2])), 0), 6)
    return next(places for places in range(wanted + 1) if places == wanted or _fit(sizes, places))


def _fit(sizes: list[float], places: int) -> bool:
    return all(math.isclose(size, round(size, places)) for size in sizes)


def figure(value: float) -> str:
    return f"{value:,.{decimals([value])}f}"


def plan_headlines(findings: Findings) -> list[str]:
    plans = [routing.plan for routing in findings.routings if routing.plan]
    out_of = f"{len(plans):,} of " if findings.failed else ""
    line = f"Planned {out_of}{counted(len(findings.routings), 'routing')}, in {findings.unit}."
    if unproven := sum(not plan.proven for plan in plans):
        line += f" Proven optimal: {len(plans) - unproven:,}. Best found: {unproven:,}."
    elif plans:
        line += " Every plan is proven optimal."
    pairs = [(routing.current, routing.plan) for routing in findings.routings if routing.plan and routing.current]
    if not pairs:
        return [line]
    today, ours = (sum(plan.cost for plan in side) for side in zip(*pairs, strict=True))
    on_time = [fmean(plan.on_time for plan in side) for side in zip(*pairs, strict=True)]
    change = f" ({abs(ours / today - 1):.0%} {'less' if ours <= today else 'more'})" if today else ""
    which = "each routing" if len(pairs) == len(plans) else "each routing that has a current plan"
    return [
        line,
        f"One batch of {which} is expected to cost {figure(ours)} in all, against {figure(today)} today{change}.",
        f"On average {on_time[1]:.1%} of batches are on time, against {on_time[0]:.1%} today.",
    ]


def history_headlines(findings: Findings) -> list[str]:
    account = findings.history
    if account is None:
        return []
    line = f"History: {counted(account.rows, 'row')}"
    if account.durations > account.rows:
        line += f" ({account.complete_rows:,} usable for every stage) hold {account.durations:,} durations"
    line += f", of which {account.usable:,} are usable and {account.durations - account.usable:,} are left out."
    if account.outliers_kept:
        line += f" Outliers kept: {account.outliers_kept:,}."
    lines = [line]
    for reason, count in account.left_out.items():
        rows = account.first_rows(reason, _ROWS_NAMED + 1)
        listed = ", ".join(map(str, rows[:_ROWS_NAMED])) + ", ..." * (len(rows) > _ROWS_NAMED)
        lines.append(f"  {reason}: {count:,} (row{'s' * (len(rows) > 1)} {listed})")
    return lines


def backtest_headlines(findings: Findings) -> list[str]:
    test = findings.backtest
    if test is None:
        return []
    if findings.backtest_from:
        method = f"planned on what was known before {findings.backtest_from:%Y-%m-%d}"
    else:
        method = "with no dates to go by, planned on the first orders in the file"
    ours = test.recommended
    lines = [
        f"Backtest: {method}, and replayed {counted(test.orders, 'later order')}.",
        f"  Recommended: cost {figure(ours.cost)} a batch (forecast {figure(ours.forecast_cost)}), "
        f"{ours.on_time:.1%} on time (forecast {ours.forecast_on_time:.1%}).",
    ]
    if (today := test.current) is None:
        return [*lines, "  Add a current column to compare with today's plan."]
    verdicts = [routing.backtest.verdict for routing in findings.routings if routing.backtest]
    better, worse = verdicts.count("better than today"), verdicts.count("worse than today")
    verdict = f"  Verdict: {test.verdict}."
    if len(verdicts) > 1:
        verdict += f" By routing: {better:,} better, {worse:,} worse, {len(verdicts) - better - worse:,} undecided."
    return [
        *lines,
        f"  Today's plan: cost {figure(today.cost)} a batch (forecast {figure(today.forecast_cost)}), "
        f"{today.on_time:.1%} on time (forecast {today.forecast_on_time:.1%}).",
        verdict,
    ]
