"""Small tables that several test modules use."""

import csv
import io
import random
from datetime import date, timedelta

from leadtime_xl import Duration, Routing, Stage

CLEAN = """\
routing,stage,mean,sd,holding,penalty,current,on_time,due
00123,Cut,4.5,1.25,1200.5,300,5,0.95,2027-03-04
00123,Pâint,3,1,1400,4000,4,,
Gear box,Cut,6,2,10,5,9,,2027-03-24
Gear box,Ship,2,0.5,12,90,2,,
"""
GEAR_BOX = Routing([Stage(Duration("gamma", 6, 2), 10, 5), Stage(Duration("gamma", 2, 0.5), 12, 90)])
COSTS = "stage,holding,penalty,current\nCut,1,1,8\nShip,2,20,8\n"


def rows_of(text, separator=","):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))


def as_csv(rows, separator=",", **style):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n", **style).writerows(rows)
    return text.getvalue()


def planned(result):
    return {routing.name: [stage.planned for stage in routing.stages] for routing in result.routings}


def messages(result, kind):
    return [problem.message for problem in result.problems if problem.kind == kind]


def draws(count, seed=1):
    """The days that Cut and Ship took, for each order."""
    chance = random.Random(seed)
    return [(chance.randint(2, 9), chance.randint(1, 5)) for _ in range(count)]


def milestones(durations):
    """Each order's name and three dates. An order is released every 20 days, so that none overlap."""
    for number, (cut, ship) in enumerate(durations):
        start = date(2020, 1, 1) + timedelta(20 * number)
        yield f"WO{number}", start, start + timedelta(cut), start + timedelta(cut + ship)


def dated_history(durations):
    rows = [("order", "stage", "start", "finish")]
    for order, start, cut, shipped in milestones(durations):
        rows += [(order, "Cut", start, cut), (order, "Ship", cut, shipped)]
    return as_csv(rows)


def observed(durations):
    """The routing of COSTS with these durations."""
    cut, ship = zip(*durations, strict=True)
    return Routing([Stage(Duration("observed", *cut), 1, 1), Stage(Duration("observed", *ship), 2, 20)])
