"""The worksheet functions. They take and return cell values, with "#VALUE!" or "#NUM!" for an error."""

from leadtime_xl.udfs.declaration import FUNCTIONS as FUNCTIONS
from leadtime_xl.udfs.functions import (
    EXPECTED_COST,
    IMPLIED_PENALTY,
    LEADTIME_CHECK,
    LEADTIME_FRONTIER,
    LEADTIME_REPORT,
    LEADTIME_SENSITIVITY,
    PLANNED_LEADTIMES,
)
from leadtime_xl.udfs.history.functions import LEADTIME_BACKTEST, LEADTIME_FIT, LEADTIME_HISTORY
from leadtime_xl.udfs.registration import register

__all__ = [
    "EXPECTED_COST",
    "IMPLIED_PENALTY",
    "LEADTIME_BACKTEST",
    "LEADTIME_CHECK",
    "LEADTIME_FIT",
    "LEADTIME_FRONTIER",
    "LEADTIME_HISTORY",
    "LEADTIME_REPORT",
    "LEADTIME_SENSITIVITY",
    "PLANNED_LEADTIMES",
]

register(globals())
