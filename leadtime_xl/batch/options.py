"""The choices that `plan` takes. Each is a command line option of the same name."""

import io
import math
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from leadtime_xl.batch.tables.dates import DATE_ORDERS
from leadtime_xl.batch.tables.headers import HISTORY_COLUMNS, ROUTING_COLUMNS
from leadtime_xl.files import UnusableError

UNITS = ("days", "weeks", "hours", "minutes")


@dataclass(frozen=True, kw_only=True)
class Options:
    increment: float = 0
    """Plan in multiples of this. 0 leaves the plan unrounded."""
    unit: str = "days"
    """The period in which durations and costs are given: days, weeks, hours or minutes."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """Your header for any column, such as {"routing": "Item"}. It applies to each file that has it.
    "" turns a column off."""
    sheet: str | None = None
    history_sheet: str | None = None
    decimal: str | None = None
    """ "point" or "comma", for a file that does not show which."""
    date_order: str | None = None
    """ "dmy", "mdy" or "ymd", for a file that does not show which."""
    encoding: str | None = None
    """For a text file that is not Unicode."""

    milestones: Sequence[str] = ()
    """For a history with one row an order: its date columns in flow order, as HEADER or STAGE=HEADER."""
    durations: Sequence[str] = ()
    """For a history with one row an order: its duration columns, as HEADER or STAGE=HEADER."""
    group_by: Sequence[str] = ()
    """The history's columns that divide it into groups. By default, its routing column."""
    since: date | None = None
    until: date | None = None
    drop_outliers: bool = False
    borrow_below: int = 5
    """A stage with fewer durations than this uses the same stage's history from all groups."""
    backtest: float = 0.3
    """The share of the orders, the latest, to replay. 0 for no backtest."""

    working_days: bool | None = None
    """Whether only working days count. None: yes, except that history dates are calendar days apart unless
    `weekend` or `holidays` is given."""
    weekend: str | None = None
    """Such as "fri,sat" or "none". By default, Saturday and Sunday."""
    holidays: Sequence[date] | str | os.PathLike[str] = ()
    """The dates, or a file that lists them."""

    def __post_init__(self) -> None:
        for name in ("milestones", "durations", "group_by"):
            if isinstance(header := getattr(self, name), str):
                object.__setattr__(self, name, (header,))
        _require(0 <= self.increment < math.inf, "--increment must be 0 or more, such as 1 for whole days.")
        _require(0 <= self.backtest < 1, "--backtest must be a share below 1, such as 0.3, or 0 for none.")
        _require(self.borrow_below >= 0, "--borrow-below must be 0 or more.")
        _require(not (self.milestones and self.durations), "Give --milestones or --durations, not both.")
        _require(len(self.milestones) != 1, "--milestones needs at least two columns: a start and a finish.")
        _require(not (self.since and self.until and self.since > self.until), "--since is after --until. Swap them.")
        _require_among("--unit", self.unit, UNITS)
        _require_among("--decimal", self.decimal, ("point", "comma"))
        _require_among("--date-order", self.date_order, DATE_ORDERS)
        for column in self.columns:
            _require_among("--column", column, ROUTING_COLUMNS | HISTORY_COLUMNS)
        try:
            io.TextIOWrapper(io.BytesIO(), self.encoding or "utf-8")
        except LookupError as error:
            raise UnusableError(f'--encoding does not know "{self.encoding}". Try cp1252 or cp1250.') from error


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise UnusableError(message)


def _require_among(option: str, value: str | None, choices: Collection[str]) -> None:
    _require(value is None or value in choices, f'{option} does not know "{value}". Use: {", ".join(choices)}.')
