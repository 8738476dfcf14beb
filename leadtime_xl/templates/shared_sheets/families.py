"""The distributions that a planner may choose, what their parameters are called, and the columns to type them in."""

from collections.abc import Sequence

from leadtime_xl.templates.shared_sheets.stages import Field
from leadtime_xl.templates.toolkit import styles, validation
from leadtime_xl.templates.toolkit.book import Column
from leadtime_xl.templates.toolkit.page import Page
from leadtime_xl.templates.toolkit.workings import Workings

PARAMETERS = {
    "gamma": "mean, sd",
    "pert": "min, most likely, max",
    "fixed": "time",
    "lognormal": "mean, sd",
    "triangular": "min, most likely, max",
    "uniform": "min, max",
    "normal": "mean, sd",
    "weibull": "mean, sd",
    "exponential": "mean",
    "poisson": "mean",
    "negbin": "mean, sd",
}
"""The families that fit in three cells, the most useful first."""
ESTIMATES = "[family:third]"
"""The `leadtimes` argument that the typed columns make."""
ESTIMATES_HELP = (
    "Distribution: gamma suits most work and lognormal a supplier with the odd long delay; sd is the standard "
    "deviation. No sd to hand? Choose pert and give three estimates: the shortest, the most likely and the longest "
    "time. Count only the time that the stage takes, queue included, and no waiting for its planned date."
)


def _add_families(workings: Workings) -> None:
    columns = [
        Column("known_family", "Distribution", list(PARAMETERS), styles.TEXT),
        Column("known_labels", "Parameters", list(PARAMETERS.values()), styles.TEXT),
    ]
    workings.table("Distributions", columns, len(PARAMETERS))


def estimate_fields(sample: Sequence[Sequence[object]]) -> list[Field]:
    """A row of the `sample` is a family and three parameters."""
    families, firsts, seconds, thirds = zip(*sample, strict=True)
    labels = "=" + _labels_of("[typed_family]")
    return [
        Field("family", "Distribution", 100, styles.TEXT, families, validation.one_of(PARAMETERS)),
        Field("labels", "Enter, in this order", 140, styles.LABEL | styles.MUTED, labels),
        Field("first", "First (days)", 64, styles.NUMBER, firsts, validation.AMOUNT),
        Field("second", "Second (days)", 68, styles.NUMBER, seconds, validation.AMOUNT),
        Field("third", "Third (days)", 64, styles.NUMBER, thirds, validation.AMOUNT),
    ]


def add_estimates(workings: Workings, stages: Page) -> None:
    """Complete a Stages sheet that has the `estimate_fields`: grey out the cells that a family does not use."""
    commas = 'LEN([typed_labels])-LEN(SUBSTITUTE([typed_labels],",",""))'
    for needed, key in enumerate(["second", "third"], 1):
        stages.highlight(f"[typed_{key}:all]", f'=AND([typed_labels]<>"",{commas}<{needed})', styles.UNUSED)
    _add_families(workings)


def _labels_of(family: str) -> str:
    return f'IFERROR(VLOOKUP(TRIM({family}),[known_family:known_labels],2,FALSE),"")'
