"""What a release offers and what it answers, through public names alone.

To record a release, run this with that release on the path: python tests/released/observe.py tests/released/format-1
"""

import dataclasses
import importlib
import inspect
import json
import re
import sys
from datetime import date
from pathlib import Path

import leadtime_xl
from leadtime_xl import Duration, Routing, Stage, batch, cli, headless, udfs

MODULES = ("leadtime_xl", "leadtime_xl.udfs", "leadtime_xl.headless", "leadtime_xl.batch", "leadtime_xl.paper")
PLAN = ["recommended", "start_dates", "planned_total", "planned_on_time", "planned_cost", "today_cost", "today_on_time"]
WORKBOOKS = {
    "routing as stored": ({}, [*PLAN, "implied_penalties", "cost_saved", "leadtime_saved"]),
    "routing with a slower stage": ({"Stages!F6": 14, "due_date": date(2027, 6, 30)}, PLAN),
    "history as stored": ({}, [*PLAN, "observations"]),
    "paper as stored": ({}, ["two_optimal", "two_optimal_cost", "three_optimal", "three_optimal_cost"]),
}


def names():
    """Each public name's parameters, in order, and attributes; and each command's flags."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            is_an_error = isinstance(thing, type) and issubclass(thing, Exception)
            is_made_by_users = not isinstance(thing, type) or module is leadtime_xl or name in ("Options", "Problem")
            parameters = inspect.signature(thing).parameters if is_made_by_users and not is_an_error else {}
            fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
            attributes = [*parameters, *fields, *(dir(thing) if isinstance(thing, type) and not is_an_error else ())]
            found[f"{module.__name__}.{name}"] = {
                "positional": [key for key, each in parameters.items() if each.kind != each.KEYWORD_ONLY],
                "named": sorted({key for key in attributes if not key.startswith("_")}),
            }
    for command, parser in cli.build_parser()._subparsers._group_actions[0].choices.items():
        found[command] = {"positional": [], "named": sorted(parser._option_string_actions)}
    return found


def workbook(folder, case):
    inputs, results = WORKBOOKS[case]
    book = headless.calculate(folder / f"{case.split()[0]}.xlsx", inputs)
    return {"problems": len(book.problems), **{name: book.value(name) for name in results}}


def plant(folder):
    """Later releases measure and estimate better by default, and keep this way as a choice."""
    choices = {"measure": "work", "estimate": "plain"} if hasattr(batch.Options, "measure") else {}
    options = batch.Options(increment=1, backtest=0, **choices)
    result = batch.plan(folder / "plant-routings.csv", folder / "plant-history.csv", options)
    return {
        routing.name: [routing.plan.cost, routing.saving, [[s.planned, s.basis, s.start] for s in routing.stages]]
        for routing in result.routings
    }


def calls():
    """The routing of the manual's Python page, through each function."""
    rows = [["gamma", 5, 2, None], ["pert", 1, 2, 6], ["poisson", 4, None, None]]
    holding, penalty, today = [0.2, 0.5, 1], [0.4, 1, 9], [8, 5, 6]
    durations = [Duration(*(cell for cell in row if cell is not None)) for row in rows]
    routing = Routing(map(Stage, durations, holding, penalty))
    return {
        "solve": leadtime_xl.solve(routing, increment=1).planned,
        "evaluate": [dataclasses.astuple(stage) for stage in leadtime_xl.evaluate(routing, today).stages],
        "PLANNED_LEADTIMES": udfs.PLANNED_LEADTIMES(rows, holding, penalty, 1, None, 16, [None, 3, None]),
        "EXPECTED_COST": udfs.EXPECTED_COST(rows, holding, penalty, today),
        "IMPLIED_PENALTY": udfs.IMPLIED_PENALTY(rows, holding, today, 1),
        "LEADTIME_REPORT": udfs.LEADTIME_REPORT(rows, holding, penalty, today),
        "LEADTIME_CHECK": udfs.LEADTIME_CHECK(rows, holding, penalty, 1),
        "LEADTIME_FIT": udfs.LEADTIME_FIT(["Cut", "Ship"], ["cut", "Ship"] * 3, [4, 2, 6, 3, 9, None]),
        "LEADTIME_FRONTIER": udfs.LEADTIME_FRONTIER(rows, holding, penalty, [0.9], 1)[0],
        "LEADTIME_SENSITIVITY": udfs.LEADTIME_SENSITIVITY(rows, holding, penalty, 1),
    }


def as_json(value):
    return json.loads(json.dumps(value, default=str))


def record(folder):
    manual = Path(leadtime_xl.__file__).parents[1]
    pages = "\n".join(page.read_text("utf-8") for page in [manual / "README.md", *sorted(manual.glob("docs/*.md"))])
    shell = "\n".join(re.findall(r"```sh\n(.*?)```", pages, re.DOTALL))
    observed = {
        "names": names(),
        "commands": re.findall(r"(?:leadtime-xl|python -m leadtime_xl) ([^&\n]+)", shell),
        "programs": re.findall(r"```python\n(.*?)```", pages, re.DOTALL),
        "workbooks": {case: workbook(folder, case) for case in WORKBOOKS},
        "plant": plant(folder),
        "calls": calls(),
    }
    parts = (f"{json.dumps(part)}: {json.dumps(as_json(value))}" for part, value in observed.items())
    (folder / "observed.json").write_text("{\n" + ",\n".join(parts) + "\n}\n", "utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
