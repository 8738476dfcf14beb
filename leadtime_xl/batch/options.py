"""The choices that `plan` takes. Each is a command line option of the same name."""

import io
import math
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from leadtime_xl.batch.bom.columns import BOM_COLUMNS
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
    on_time: float | None = None
    """The target of every routing that has neither one nor a customer penalty."""
    bom: str | os.PathLike[str] | None = None
    """A bill of materials that joins the routings, which are then its items."""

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
    borrow_below: int | None = None
    """A stage with fewer durations than this uses the same stage's history from all groups. By default it leans on
    them gradually or, with the plain estimate, borrows below 5. With 0 it does neither."""
    measure: str = "flow"
    """ "flow" counts the queue before a stage. "work" is each row's own start to finish."""
    estimate: str = "adaptive"
    """ "plain" takes the finished durations as they are."""
    where: Sequence[str] = ()
    """Conditions on the history's rows, as HEADER=VALUE or HEADER!=VALUE."""
    as_of: date | None = None
    """When the export was made. By default, its latest actual date."""
    backtest: float = 0.3
    """The share of the orders, the latest, to replay. 0 for no backtest."""

    working_days: bool | None = None
    """Whether only working days count. None: yes, except that history dates are calendar days apart unless
    `weekend` or `holidays` is given."""
    weekend: str | None = None
    """Such as "fri,sat" or "none". By default, Saturday and Sunday."""
    holidays: Sequence[date] | str | os.PathLike[str] = ()
    """The dates, or a file that lists them or their ranges."""
    working_hours: str | float | None = None
    """Such as "06:00-14:00", or a number of hours from 08:00. By default, all 24."""

    def __post_init__(self) -> None:
        for name in ("milestones", "durations", "group_by", "where"):
            if isinstance(header := getattr(self, name), str):
                object.__setattr__(self, name, (header,))
        _require(0 <= self.increment < math.inf, "--increment must be 0 or more, such as 1 for whole days.")
        _require(0 <= self.backtest < 1, "--backtest must be a share below 1, such as 0.3, or 0 for none.")
        _require(0 < (1 if self.on_time is None else self.on_time) <= 1, "--on-time must be a share, such as 95%.")
        for condition in self.where:
            _require(
                "=" in condition[1:], f'--where "{condition}" has no value. Write it as Plant=North or Type!=Sample.'
            )
        _require_among("--measure", self.measure, ("flow", "work"))
        _require_among("--estimate", self.estimate, ("adaptive", "plain"))
        _require((self.borrow_below or 0) >= 0, "--borrow-below must be 0 or more.")
        _require(not (self.milestones and self.durations), "Give --milestones or --durations, not both.")
        _require(len(self.milestones) != 1, "--milestones needs at least two columns: a start and a finish.")
        _require(not (self.since and self.until and self.since > self.until), "--since is after --until. Swap them.")
        _require_among("--unit", self.unit, UNITS)
        _require_among("--decimal", self.decimal, ("point", "comma"))
        _require_among("--date-order", self.date_order, DATE_ORDERS)
        for column in self.columns:
            _require_among("--column", column, ROUTING_COLUMNS | HISTORY_COLUMNS | BOM_COLUMNS)
        try:
            io.TextIOWrapper(io.BytesIO(), self.encoding or "utf-8")
        except LookupError as error:
            raise UnusableError(f'--encoding does not know "{self.encoding}". Try cp1252 or cp1250.') from error


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise UnusableError(message)


def _require_among(option: str, value: str | None, choices: Collection[str]) -> None:
    _require(value is None or value in choices, f'{option} does not know "{value}". Use: {", ".join(choices)}.')
