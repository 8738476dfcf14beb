"""The findings in a few plain sentences, for the terminal and for the top of the report."""

import math
from collections.abc import Iterable
from statistics import fmean

from leadtime_xl.batch.results import Findings
from leadtime_xl.batch.routings.table import ASSUMPTION
from leadtime_xl.core.history.assurance import Assurance
from leadtime_xl.core.history.knowledge import counted
from leadtime_xl.core.history.verdict import Replay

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


def forecast_range(assurance: Assurance | None) -> str:
    if not assurance or assurance.low == assurance.high:
        return ""
    return f"{math.floor(100 * assurance.low)}% to {math.ceil(100 * assurance.high)}%"


def order_headline(findings: Findings) -> str:
    """What became of past orders, and what to expect of the next."""
    plans = [(routing.totals, routing.assurance) for routing in findings.routings if routing.totals]
    if not plans:
        return "No routing could be planned."
    checked = [(plan, sure) for plan, sure in plans if sure and sure.orders]
    if not checked:
        known = forecast_range(plans[0][1]) if len(plans) == 1 else ""
        line = f"{fmean(plan.on_time for plan, _ in plans):.1%} of orders are forecast to be on time"
        unchecked = " No past order shows all its stages, so that is unchecked." * bool(findings.history)
        return f"{line}{f' ({known})' * bool(known)}.{unchecked}"
    weights = [sure.orders for _, sure in checked]
    within, orders = sum(sure.within for _, sure in checked), sum(weights)
    undecided = sum(sure.undecided for _, sure in checked)
    more = f", and {undecided:,} more {'are' if undecided > 1 else 'is'} still open" * bool(undecided)
    forecast = fmean([plan.on_time for plan, _ in checked], weights)
    known = forecast_range(checked[0][1]) if len(checked) == 1 else ""
    line = (
        f"{within:,} of {counted(orders, 'past order')} ({within / orders:.1%}) fitted within the recommended total"
        f"{more}. The forecast is {forecast:.1%} on time{f' ({known})' * bool(known)}."
    )
    if (test := findings.backtest) and test.missed:
        line += (
            f" The backtest missed its forecast: {test.recommended.on_time:.1%} of later orders were on time, "
            f"not {test.recommended.forecast_on_time:.1%}."
        )
    return line


def source_headlines(findings: Findings) -> list[str]:
    """What the plans rest on."""
    lines = [f"Columns used: {findings._columns_used}."] * bool(findings._columns_used)
    if findings._has_no_table:
        lines.append(
            "Each routing is the stages that at least half of its orders went through. To change them or the costs, "
            "add -o routings.csv, edit that file, and give it as the routing table."
        )
    return lines + [ASSUMPTION] * findings._assumes_costs


def plan_headlines(findings: Findings) -> list[str]:
    planned = [routing for routing in findings.routings if routing.plan]
    out_of = f"{len(planned):,} of " if findings.failed else ""
    lines = [f"Planned {out_of}{counted(len(findings.routings), 'routing')}, in {findings.unit}."]
    sold, noun = [routing for routing in planned if routing.totals], "product" if findings._has_a_bill else "routing"
    if findings._has_a_bill:
        lines[0] += f" They make up {counted(len(sold), noun)}, whose figures include their components."
    pairs = [(routing.current_totals, routing.totals) for routing in sold if routing.totals and routing.current_totals]
    if not pairs:
        return lines
    today, ours = (sum(plan.cost for plan in side) for side in zip(*pairs, strict=True))
    on_time = [fmean(plan.on_time for plan in side) for side in zip(*pairs, strict=True)]
    change = f" ({abs(ours / today - 1):.0%} {'less' if ours <= today else 'more'})" if today else ""
    which = f"each {noun}" + " that has a current plan" * (len(pairs) < len(sold))
    lines.append(
        f"One batch of {which} is expected to cost {figure(ours)} in all, against {figure(today)} today{change}."
    )
    if yearly := [routing.yearly_saving for routing in planned if routing.yearly_saving is not None]:
        lines.append(_yearly(sum(yearly), len(yearly), len(pairs)))
    return [*lines, f"On average {on_time[1]:.1%} of batches are on time, against {on_time[0]:.1%} today."]


def _yearly(saving: float, with_volume: int, count: int) -> str:
    which = "" if with_volume == count else f" on the {counted(with_volume, 'routing')} with a volume"
    return f"That is {figure(abs(saving))} a year {'saved' if saving >= 0 else 'more'}{which}."


def proof_headlines(findings: Findings) -> list[str]:
    """Of the arithmetic alone."""
    proven = [routing.plan.proven for routing in findings.routings if routing.plan]
    if all(proven):
        return ["For these durations and costs, every plan is proven optimal."] * bool(proven)
    return [f"For these durations and costs: proven optimal {sum(proven):,}, best found {proven.count(False):,}."]


def history_headlines(findings: Findings) -> list[str]:
    account = findings.history
    if account is None:
        return []
    line = f"History: {counted(account.rows, 'row')}"
    if account.durations > account.rows:
        line += f" ({account.complete_rows:,} usable for every stage) hold {account.durations:,} durations"
    line += f", of which {account.usable:,} are usable and {account.durations - account.usable:,} are left out."
    if account.orders:
        line += f" Orders: {account.orders:,}."
    if account.still_open:
        line += f" Still open, and counted as lasting at least their age: {account.still_open:,}."
    if account.outliers_kept:
        line += f" Outliers kept: {account.outliers_kept:,}."
    lines = [line]
    for reason, count in account.left_out.items():
        rows = account.first_rows(reason, _ROWS_NAMED + 1)
        listed = ", ".join(map(str, rows[:_ROWS_NAMED])) + ", ..." * (len(rows) > _ROWS_NAMED)
        still_counts = "; their time counts in the next stage" * (
            reason == "stage in no routing" and account.follows_orders
        )
        lines.append(f"  {reason}: {count:,} (row{'s' * (len(rows) > 1)} {listed}){still_counts}")
    return lines


def backtest_headlines(findings: Findings) -> list[str]:
    test = findings.backtest
    if test is None:
        return []
    times = "once" if len(test.periods) == 1 else f"{len(test.periods)} times"
    if findings.backtest_from:
        method = f"replanned {times} from {findings.backtest_from:%Y-%m-%d}, on what was known each time"
    else:
        method = f"with no dates to go by, replanned {times} on the earlier orders in the file"
    sides = {
        "Recommended": test.recommended,
        "Today's plan": test.current,
        "Each stage's mean": test.mean,
        "Mean plus one sd": test.mean_plus_sd,
    }
    verdict = f"  Verdict: {test.verdict}."
    if test.current and test.against_rules.endswith("rules"):
        verdict += f" It is {test.against_rules}."
    verdicts = [routing.backtest.verdict.split()[0] for routing in findings.routings if routing.backtest]
    if len(verdicts) > 1:
        better, worse = verdicts.count("better"), verdicts.count("worse")
        verdict += f" By routing: {better:,} better, {worse:,} worse, {len(verdicts) - better - worse:,} undecided."
    return [
        f"Backtest: {method}, and replayed {counted(test.orders, 'later order')}.",
        *(f"  {name}: {_replayed(replay)}." for name, replay in sides.items() if replay),
        verdict,
    ]


def _replayed(replay: Replay) -> str:
    if math.isnan(replay.forecast_cost):
        return f"cost {figure(replay.cost)} a batch, {replay.on_time:.1%} on time"
    return (
        f"cost {figure(replay.cost)} a batch (forecast {figure(replay.forecast_cost)}), "
        f"{replay.on_time:.1%} on time (forecast {replay.forecast_on_time:.1%})"
    )
