"""A made-up export: a year and a half of steel frames, whose galvaniser has lately become slower."""

import random
from datetime import date, timedelta

STAGES = {
    "Cut and form": (4.5, 1.5),
    "Weld": (7, 2),
    "Galvanise (outside)": (6.5, 1.6),
    "Assemble": (3.5, 1),
    "Deliver": (2.4, 0.9),
}
"""The mean and standard deviation in working days, queue included."""
PREFIX = "Sample-"
HEADER = ("Order", "Stage", "Start", "Finish")
_MONDAY = date(2025, 6, 2)
_EXPORTED = 385
"""In working days from that Monday, like `_SLOWS_DOWN`."""
_SLOWS_DOWN, _SLOWER_STAGE, _SLOWER_BY = 200, "Galvanise (outside)", 1.35
_DAYS_BETWEEN_ORDERS = 2


def _day(working_days: int) -> date:
    return _MONDAY + timedelta(7 * (working_days // 5) + working_days % 5)


def orders() -> list[tuple[str, str, date, date | None]]:
    """The stage that an open order has reached has no finish."""
    chance = random.Random(1)
    rows: list[tuple[str, str, date, date | None]] = []
    for number, ready in enumerate(range(0, _EXPORTED, _DAYS_BETWEEN_ORDERS), 101):
        for position, (stage, (mean, sd)) in enumerate(STAGES.items()):
            pace = _SLOWER_BY if stage == _SLOWER_STAGE and ready > _SLOWS_DOWN else 1
            days = max(1, round(pace * chance.gammavariate((mean / sd) ** 2, sd**2 / mean)))
            queue = int(chance.random() * days / 2) if position else 0
            start, ready = ready + queue, ready + days
            if start <= _EXPORTED:
                rows.append((f"{PREFIX}{number}", stage, _day(start), _day(ready) if ready <= _EXPORTED else None))
    return rows
