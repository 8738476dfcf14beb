"""The `assembly` template: parts that converge go in; their start dates and who holds up delivery come out."""

from leadtime_xl.templates.assembly.branches import add_branches
from leadtime_xl.templates.assembly.feeds import CUSTOMER, FEEDS, FINAL, add_feeds, feeds_field
from leadtime_xl.templates.assembly.hold_ups import CULPRIT, add_hold_ups, blame_chart
from leadtime_xl.templates.shared_sheets.families import ESTIMATES, ESTIMATES_HELP, add_estimates, estimate_fields
from leadtime_xl.templates.shared_sheets.figures import add_figures
from leadtime_xl.templates.shared_sheets.implied import add_implied_costs
from leadtime_xl.templates.shared_sheets.plan import add_plan
from leadtime_xl.templates.shared_sheets.settings import add_settings
from leadtime_xl.templates.shared_sheets.stages import add_stages, cost_fields
from leadtime_xl.templates.toolkit.book import Book
from leadtime_xl.templates.toolkit.workings import Workings

_STAGES = 60
_SAMPLE = [
    ("Buy castings", "Machine housing", ("lognormal", 15, 4, None), 9_000, 20, 20),
    ("Machine housing", "Assemble pump", ("gamma", 6, 2, None), 17_000, 40, 10),
    ("Buy bar steel", "Turn shaft", ("gamma", 7, 2, None), 2_500, 10, 10),
    ("Turn shaft", "Balance rotor", ("gamma", 4, 1.5, None), 6_000, 15, 5),
    ("Buy impellers", "Balance rotor", ("lognormal", 14, 5, None), 8_000, 15, 15),
    ("Balance rotor", "Assemble pump", ("pert", 1, 2, 5), 15_500, 40, 5),
    ("Buy seals", "Assemble pump", ("gamma", 10, 4, None), 3_000, 40, 15),
    ("Assemble pump", "Mount and align", ("triangular", 3, 4, 7), 42_000, 60, 5),
    ("Buy motors", "Mount and align", ("lognormal", 25, 6, None), 28_000, 60, 30),
    ("Weld frame", "Paint frame", ("gamma", 5, 2, None), 5_000, 10, 10),
    ("Paint frame", "Mount and align", ("pert", 2, 3, 8), 6_500, 60, 5),
    ("Mount and align", "Test and ship", ("gamma", 3, 1, None), 82_000, 60, 5),
    ("Test and ship", CUSTOMER, ("gamma", 3, 1, None), 88_000, None, 5),
]
_FEEDS_HELP = (
    f"Feeds: the stage that waits for this one; for the last, {CUSTOMER}. A part that goes into two stages needs a "
    "row for each. A batch's value includes that of the parts in it. "
)


def build() -> bytes:
    book = Book("assembly", "Planned leadtimes for an assembly")
    workings = Workings(book, _STAGES)
    add_plan(workings, blame_chart(workings), aside=CULPRIT)
    add_branches(workings)
    add_hold_ups(workings)
    names, fed, durations, values, rescheduling, today = zip(*_SAMPLE, strict=True)
    fields = [feeds_field(fed), *estimate_fields(durations), *cost_fields(values, rescheduling, today)]
    title = "Parts and stages, in any order"
    add_estimates(workings, add_stages(workings, names, fields, _FEEDS_HELP + ESTIMATES_HELP, title, FINAL))
    add_feeds(workings)
    add_settings(workings, "Pump set PS-40, batch of 10", 2000)
    add_figures(workings, ESTIMATES, FEEDS)
    add_implied_costs(workings, ESTIMATES, FEEDS)
    workings.write()
    return book.to_bytes()
