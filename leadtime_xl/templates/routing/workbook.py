"""The `routing` template: estimated durations go in; the plan, its dates and its trade-offs come out."""

from leadtime_xl.templates.routing.tradeoff import add_trade_off
from leadtime_xl.templates.routing.variability import add_variability
from leadtime_xl.templates.shared_sheets.families import ESTIMATES, ESTIMATES_HELP, add_estimates, estimate_fields
from leadtime_xl.templates.shared_sheets.figures import add_figures
from leadtime_xl.templates.shared_sheets.implied import add_implied_costs
from leadtime_xl.templates.shared_sheets.plan import add_plan
from leadtime_xl.templates.shared_sheets.settings import add_settings
from leadtime_xl.templates.shared_sheets.stages import add_stages, cost_fields
from leadtime_xl.templates.shared_sheets.timeline import timeline
from leadtime_xl.templates.toolkit.book import Book
from leadtime_xl.templates.toolkit.workings import Workings

_SAMPLE = [
    ("Buy castings", ("lognormal", 12, 3, None), 18_000, 40, 18),
    ("Machine", ("gamma", 6, 2, None), 31_000, 90, 10),
    ("Heat-treat (outside)", ("pert", 3, 4, 9), 36_000, 70, 7),
    ("Grind", ("gamma", 4, 1.5, None), 44_000, 50, 5),
    ("Assemble and test", ("triangular", 3, 4, 7), 68_000, 80, 6),
    ("Pack and ship", ("gamma", 2.5, 1, None), 72_000, None, 4),
]


def build() -> bytes:
    book = Book("routing", "Planned leadtimes for a routing")
    workings = Workings(book)
    add_plan(workings, timeline(workings))
    names, durations, values, rescheduling, today = zip(*_SAMPLE, strict=True)
    fields = [*estimate_fields(durations), *cost_fields(values, rescheduling, today)]
    add_estimates(workings, add_stages(workings, names, fields, ESTIMATES_HELP))
    add_settings(workings, "Gearbox GX-200, batch of 50", 1500)
    add_figures(workings, ESTIMATES)
    add_implied_costs(workings, ESTIMATES)
    add_trade_off(workings, ESTIMATES)
    add_variability(workings, ESTIMATES)
    workings.write()
    return book.to_bytes()
