"""Why a record of the history is left out."""

from enum import IntEnum

import numpy as np


class Reason(IntEnum):
    NONE = 0
    MORE_CELLS_THAN_HEADERS = 1
    A_ROW_OF_TOTALS = 2
    NOT_WANTED_BY_WHERE = 3
    CANCELLED_OR_REVERSED = 4
    NO_STAGE_NAME = 5
    NOT_A_DATE = 6
    NOT_A_NUMBER = 7
    UNFINISHED = 8
    NO_START_DATE = 9
    NEGATIVE = 10
    NO_DATE_FOR_THE_CUTOFF = 11
    OUTSIDE_THE_CUTOFF = 12
    STAGE_IN_NO_ROUTING = 13
    OUTLIER = 14

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ").replace("cutoff", "cut-off").replace("where", "--where")


UNREADABLE = (Reason.NOT_A_DATE, Reason.NOT_A_NUMBER, Reason.NO_START_DATE, Reason.NEGATIVE)
"""The stage took place, but its row does not say for how long."""


def leave_out(reasons: np.ndarray, records: np.ndarray, reason: Reason) -> None:
    """`records` is a mask. A record keeps the first reason that it is given."""
    reasons[records & (reasons == Reason.NONE)] = reason
