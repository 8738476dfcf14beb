"""The distributions that a planner may choose, and what their parameters are called."""

from leadtime_xl.templates.toolkit import styles
from leadtime_xl.templates.toolkit.book import Column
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


def add_families(workings: Workings) -> None:
    columns = [
        Column("known_family", "Distribution", list(PARAMETERS), styles.TEXT),
        Column("known_labels", "Parameters", list(PARAMETERS.values()), styles.TEXT),
    ]
    workings.table("Distributions", columns, len(PARAMETERS))


def labels_of(family: str) -> str:
    return f'IFERROR(VLOOKUP(TRIM({family}),[known_family:known_labels],2,FALSE),"")'
