"""The `history` template: past orders go in; the plan, how sure it is and how it would have done come out."""

from leadtime_xl.templates.history import sample
from leadtime_xl.templates.history.backtest import ASSURANCE, add_backtest
from leadtime_xl.templates.history.estimates import LEADTIMES, add_estimates, add_fitted
from leadtime_xl.templates.history.orders_setup import add_orders_setup
from leadtime_xl.templates.history.pasted import add_durations, add_orders, name_the_history
from leadtime_xl.templates.shared_sheets.families import PARAMETERS
from leadtime_xl.templates.shared_sheets.figures import add_figures
from leadtime_xl.templates.shared_sheets.plan import add_plan
from leadtime_xl.templates.shared_sheets.settings import add_settings
from leadtime_xl.templates.shared_sheets.stages import Field, add_stages, cost_fields, echo
from leadtime_xl.templates.shared_sheets.timeline import timeline
from leadtime_xl.templates.toolkit import styles, validation
from leadtime_xl.templates.toolkit.book import Book
from leadtime_xl.templates.toolkit.workings import Workings

_VALUES = (9_000, 16_000, 19_000, 34_000, 36_000)
_RESCHEDULING = (30, 45, 35, 40)
_TODAY = (8, 10, 8, 4, 3)
_CHOICES = ["auto", "observed", *PARAMETERS]
_DURATION_HELP = (
    "Name each stage as the export does, or choose it from the drop-down; case and spaces do not matter. The time of "
    "an operation that you leave out counts in the next stage. Leave Distribution on auto, unless you know the family "
    "that a stage follows."
)


def build() -> bytes:
    book = Book("history", "Planned leadtimes from past orders")
    workings = Workings(book)
    history = name_the_history(workings)
    add_plan(
        workings,
        timeline(workings),
        aside=ASSURANCE,
        first_entry="Paste your export on Orders, and list its stages on Stages",
    )
    add_backtest(workings, history)
    add_fitted(workings)
    add_orders(workings)
    add_orders_setup(workings)
    fields = [
        Field("family", "Distribution", 104, styles.TEXT, ["auto"] * len(sample.STAGES), validation.one_of(_CHOICES)),
        *cost_fields(_VALUES, _RESCHEDULING, _TODAY),
        echo("past_finished", "Past durations", 84, styles.COUNT),
        echo("mean", "Mean (days)", 70, styles.DAYS),
    ]
    add_stages(workings, list(sample.STAGES), fields, _DURATION_HELP, name_rule=validation.one_in("export_stages"))
    add_settings(workings, "Steel frame SF-12, batch of 20", 800)
    add_durations(workings)
    add_estimates(workings, history)
    add_figures(workings, LEADTIMES)
    workings.write()
    return book.to_bytes()
