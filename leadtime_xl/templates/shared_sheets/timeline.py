"""The timeline chart of a routing whose stages run one after another."""

from typing import Any

from leadtime_xl.templates.toolkit import charts, styles
from leadtime_xl.templates.toolkit.book import Column
from leadtime_xl.templates.toolkit.phrases import when
from leadtime_xl.templates.toolkit.workings import Workings


def timeline(workings: Workings) -> Any:
    """Mean and safety time fill a stage's allowance. Negative safety time sticks out past the next one's start."""
    charts.add_slots(workings)
    mean, safety = charts.in_slot("mean"), charts.in_slot("planned_safety")
    bars = [
        ("bar_start", "Start", f"planned_total-{charts.in_slot('planned_offset')}"),
        ("bar_mean", "Mean time", f"{mean}+MIN({safety},0)"),
        ("bar_safety", "Safety time", f"MAX({safety},0)"),
        ("bar_overrun", "Negative safety time", f"MAX(-{safety},0)"),
    ]
    columns = [Column(key, header, when("ISNUMBER([slot])", length), styles.DAYS) for key, header, length in bars]
    workings.table("Timeline chart", [Column("bar_name", "Stage", "=[slot_name]", styles.TEXT), *columns])
    colors = {"bar_start": None, "bar_mean": styles.BLUE, "bar_safety": styles.MINT, "bar_overrun": styles.AMBER}
    axis = ("Working days from the start", "General")
    return charts.stage_bars(workings.book, "Timeline of the recommended plan", axis, colors)
