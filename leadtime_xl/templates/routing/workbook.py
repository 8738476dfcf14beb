"""The `routing` template: estimated durations go in; the plan, its dates and its trade-offs come out."""

from leadtime_xl.templates.routing.implied import add_implied_costs
from leadtime_xl.templates.routing.tradeoff import add_trade_off
from leadtime_xl.templates.routing.variability import add_variability
from leadtime_xl.templates.shared_sheets.families import PARAMETERS, add_families, labels_of
from leadtime_xl.templates.shared_sheets.figures import add_figures
from leadtime_xl.templates.shared_sheets.plan import add_plan
from leadtime_xl.templates.shared_sheets.settings import add_settings
from leadtime_xl.templates.shared_sheets.stages import Field, add_stages, cost_fields
from leadtime_xl.templates.shared_sheets.timeline import timeline
from leadtime_xl.templates.toolkit import styles, validation
from leadtime_xl.templates.toolkit.book import Book
from leadtime_xl.templates.toolkit.workings import Workings

_SAMPLE = [
    ("Buy castings", "lognormal", 12, 3, None, 18_000, 40, 18),
    ("Machine", "gamma", 6, 2, None, 31_000, 90, 10),
    ("Heat-treat (outside)", "pert", 3, 4, 9, 36_000, 70, 7),
    ("Grind", "gamma", 4, 1.5, None, 44_000, 50, 5),
    ("Assemble and test", "triangular", 3, 4, 7, 68_000, 80, 6),
    ("Pack and ship", "gamma", 2.5, 1, None, 72_000, None, 4),
]
_DURATION_HELP = (
    "Distribution: gamma suits most work and lognormal a supplier with the odd long delay; sd is the standard "
    "deviation. No sd to hand? Choose pert and give three estimates: the shortest, the most likely and the longest "
    "time. Count only the time that the stage takes, queue included, and no waiting for its planned date."
)
_LEADTIMES = "[family:third]"


def build() -> bytes:
    book = Book("routing", "Planned leadtimes for a routing")
    workings = Workings(book)
    add_plan(workings, timeline(workings))
    _add_stages(workings)
    add_settings(workings, "Gearbox GX-200, batch of 50", 1500)
    add_figures(workings, _LEADTIMES)
    add_implied_costs(workings, _LEADTIMES)
    add_trade_off(workings, _LEADTIMES)
    add_variability(workings, _LEADTIMES)
    workings.write()
    return book.to_bytes()


def _add_stages(workings: Workings) -> None:
    names, families, firsts, seconds, thirds, values, rescheduling, today = zip(*_SAMPLE, strict=True)
    labels = "=" + labels_of("[typed_family]")
    fields = [
        Field("family", "Distribution", 100, styles.TEXT, families, validation.one_of(PARAMETERS)),
        Field("labels", "Enter, in this order", 140, styles.LABEL | styles.MUTED, labels),
        Field("first", "First (days)", 64, styles.NUMBER, firsts, validation.AMOUNT),
        Field("second", "Second (days)", 68, styles.NUMBER, seconds, validation.AMOUNT),
        Field("third", "Third (days)", 64, styles.NUMBER, thirds, validation.AMOUNT),
        *cost_fields(values, rescheduling, today),
    ]
    page = add_stages(workings, names, fields, _DURATION_HELP)
    commas = 'LEN([typed_labels])-LEN(SUBSTITUTE([typed_labels],",",""))'
    for needed, key in enumerate(["second", "third"], 1):
        page.highlight(f"[typed_{key}:all]", f'=AND([typed_labels]<>"",{commas}<{needed})', styles.UNUSED)
    add_families(workings)
