"""A small made-up pump factory and its order history, for trying `leadtime-xl plan`."""

import csv
import io
import math
import random
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from statistics import NormalDist
from typing import NamedTuple


class _Stage(NamedTuple):
    name: str
    mean: float
    sd: float
    holding: float
    penalty: float
    current: int


class _Product(NamedTuple):
    name: str
    orders: int
    due: str
    on_time: str
    stages: tuple[_Stage, ...]


def _product(name: str, orders: int, due: str, on_time: str, *stages: tuple) -> _Product:
    return _Product(name, orders, due, on_time, tuple(_Stage(*stage) for stage in stages))


# fmt: off
_PRODUCTS = (
    _product("Pump housing", 120, "2027-03-26", "",
             ("Casting", 14, 4.5, 18, 25, 15), ("Machining", 6, 2, 34, 40, 10),
             ("Pressure test", 2, 1, 38, 40, 4), ("Delivery", 3, 1.2, 42, 600, 3)),
    _product("Impeller", 90, "2027-03-19", "",
             ("Casting", 11, 3, 9, 15, 20), ("Machining", 8, 3, 24, 30, 8),
             ("Balancing", 2, 0.8, 27, 30, 2), ("Delivery", 3, 1.2, 30, 420, 5)),
    _product("Drive shaft", 100, "2027-04-02", "",
             ("Bar stock", 7, 2.5, 6, 10, 10), ("Machining", 4, 1.4, 14, 20, 5),
             ("Heat treatment", 6, 3, 19, 25, 5), ("Grinding", 3, 1, 24, 25, 5),
             ("Delivery", 3, 1.2, 26, 380, 3)),
    _product("Control panel", 70, "2027-04-16", "98%",
             ("Components", 21, 7, 45, 40, 25), ("Wiring", 5, 1.5, 70, 80, 10),
             ("Function test", 2, 1.2, 76, 80, 5), ("Delivery", 3, 1.2, 80, 900, 5)),
    _product("Base frame", 60, "2027-03-12", "",
             ("Cutting", 2, 0.7, 5, 8, 3), ("Welding", 5, 1.8, 12, 15, 6),
             ("Painting", 4, 1.5, 15, 15, 5), ("Delivery", 3, 1.2, 17, 200, 6)),
    _product("Seal kit", 18, "", "",
             ("Components", 12, 3, 4, 5, 20), ("Packing", 1.5, 0.6, 6, 5, 5),
             ("Delivery", 3, 1.2, 7, 120, 5)),
    _product("Bearing cover", 3, "", "",
             ("Casting", 12, 4, 5, 8, 15), ("Machining", 5, 2, 9, 12, 5),
             ("Delivery", 3, 1.2, 11, 150, 5)),
)
# fmt: on
_FIRST_DAY = date(2025, 1, 6)
_EXPORTED = date(2026, 11, 30)


def sample_files() -> dict[str, bytes]:
    """The sample's files by name. They are the same on every machine."""
    return {"plant-routings.csv": _as_csv(_routings()), "plant-history.csv": _as_csv(_history())}


def _routings() -> Iterator[Sequence[object]]:
    yield "routing", "stage", "holding", "penalty", "current", "on_time", "due"
    for product in _PRODUCTS:
        for stage in product.stages:
            once = (product.on_time, product.due) if stage is product.stages[0] else ("", "")
            yield product.name, stage.name, stage.holding, stage.penalty, stage.current, *once


def _history() -> Iterator[Sequence[object]]:
    chance = random.Random(1986)  # Python promises the same `random()` sequence in every version.
    span = (_EXPORTED - _FIRST_DAY).days
    releases = sorted(
        (_FIRST_DAY + timedelta(int(chance.random() * span)), product)
        for product in _PRODUCTS
        for _ in range(product.orders)
    )
    yield "order", "routing", "stage", "start", "finish"
    for number, (start, product) in enumerate(releases, 1001):
        for stage in product.stages:
            finish = start + timedelta(_draw_days(stage, chance))
            yield f"WO-{number}", product.name, stage.name, start, _as_recorded(start, finish, chance)
            if finish > _EXPORTED:
                break
            start = finish


def _draw_days(stage: _Stage, chance: random.Random) -> int:
    """A lognormal duration, with a rare breakdown that takes four times as long."""
    variance = math.log1p((stage.sd / stage.mean) ** 2)
    logarithm = NormalDist(math.log(stage.mean) - variance / 2, math.sqrt(variance))
    days = math.exp(logarithm.inv_cdf(chance.random()))
    return round(days * (4 if chance.random() < 0.002 else 1))


def _as_recorded(start: date, finish: date, chance: random.Random) -> object:
    """The finish date, with the slips that real exports have."""
    slip = chance.random()
    if finish > _EXPORTED:
        return ""
    if slip < 0.002:
        return "not booked"
    return start - timedelta(30) if slip < 0.004 else finish


def _as_csv(rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode("utf-8")
