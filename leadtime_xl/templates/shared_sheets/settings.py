"""The Settings sheet: what holds for the whole routing, and the working calendar.

Formulas read a setting NAME as given_NAME, which is "" if the cell is empty or its row was deleted. Older builds of
Office would hand an empty cell to our functions as 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from leadtime_xl.templates.toolkit import styles, validation
from leadtime_xl.templates.toolkit.book import Column
from leadtime_xl.templates.toolkit.page import Page
from leadtime_xl.templates.toolkit.phrases import faulty_entries, is_blank, is_date, is_deleted
from leadtime_xl.templates.toolkit.styles import Style
from leadtime_xl.templates.toolkit.workings import Workings

WEEKENDS = {"Sat and Sun": "0000011", "Fri and Sat": "0000110", "Sun": "0000001", "Fri": "0000100", "None": "0000000"}
HOLIDAYS = "IF(ISNUMBER([holiday:framed]),[holiday:framed],0)"
"""The holidays, for a formula that works on arrays. No day that matters is 0."""
_HOLIDAY_ROWS = 30
_HOLIDAYS = [
    (date(2027, 1, 1), "New Year's Day"),
    (date(2027, 3, 26), "Good Friday"),
    (date(2027, 3, 29), "Easter Monday"),
    (date(2027, 5, 3), "May holiday"),
    (date(2027, 12, 24), "Plant closed"),
]


@dataclass(frozen=True)
class Setting:
    name: str
    label: str
    value: object
    style: Style
    rule: validation.Rule | None
    help: str


def _settings(routing_name: str, customer_penalty: float) -> list[Setting]:
    return [
        Setting("routing_name", "Routing", routing_name, styles.LABEL, None, "The part or product, for the titles."),
        Setting(
            "customer_penalty", "Cost of a day late at the customer (a batch)", customer_penalty,
            styles.MONEY, validation.AMOUNT,
            "Penalties, express freight and lost goodwill. If nobody knows, clear it and set a target below.",
        ),
        Setting(
            "on_time_target", "On-time target (% of batches)", None, styles.PERCENT, validation.CHANCE,
            "Optional, such as 95%. You get the cheapest plan that delivers on time at least this often.",
        ),
        Setting(
            "max_total", "Limit on the total leadtime (working days)", None, styles.NUMBER, validation.AMOUNT,
            "Optional, such as the leadtime quoted to the customer. Blank or 0 is no limit.",
        ),
        Setting(
            "increment", "Plan in steps of (working days)", 1, styles.NUMBER, validation.AMOUNT,
            "1 for whole days, 5 for working weeks, 0 for no rounding.",
        ),
        Setting(
            "yearly_rate", "Holding rate (% of value a year)", 0.25, styles.PERCENT,
            validation.between(0.000001, 1, "Enter a percentage above 0% and up to 100%, such as 25%."),
            "Capital, space, insurance and obsolescence. Holding cost a day = batch value "
            "\N{MULTIPLICATION SIGN} this rate \N{DIVISION SIGN} working days a year.",
        ),
        Setting(
            "days_a_year", "Working days a year", 250, styles.NUMBER,
            validation.between(1, 366, "Enter a number from 1 to 366."),
            "About 250 for a five-day week, 300 for six days, 365 for seven.",
        ),
        Setting(
            "due_date", "Due date", date(2027, 4, 23), styles.DATE, validation.DAY,
            "Optional. If it is not a working day, the plan ends on the working day before it.",
        ),
        Setting(
            "weekend", "Weekend", "Sat and Sun", styles.LABEL, validation.one_of(WEEKENDS),
            "The days of the week on which nothing moves.",
        ),
    ]  # fmt: skip


def list_settings(workings: Workings, page: Page, header_row: int, settings: Sequence[Setting]) -> None:
    book, key = workings.book, settings[0].name
    columns = [
        Column(f"{key}_label", "Setting", [each.label for each in settings], styles.PROSE | styles.RULED),
        Column(f"{key}_value", "Value"),
        Column(f"{key}_help", "What to enter", [each.help for each in settings], styles.NOTE | styles.RULED),
    ]
    page.table(header_row, len(settings), columns, lines=1)
    for row, setting in enumerate(settings, header_row + 1):
        name = setting.name
        page.sheet.set_row_pixels(row, 38)
        book.write(page.sheet, row, 2, setting.value, setting.style | styles.INPUT)
        book.name_cell(name, page.sheet, row, 2)
        if setting.rule:
            page.sheet.data_validation(row, 2, row, 2, setting.rule)
        given = f'=IF({is_deleted(name)},"",IF({is_blank(name)},"",{name}))'
        workings.figure(f"given_{name}", setting.label, given, setting.style)


def add_settings(workings: Workings, routing_name: str, customer_penalty: float) -> None:
    book = workings.book
    page = Page(book, "Settings", "Settings and calendar", [310, 210, 520], styles.AMBER)
    page.gap(2)
    settings = _settings(routing_name, customer_penalty)
    list_settings(workings, page, 3, settings)

    header_row = len(settings) + 5
    days, names = zip(*_HOLIDAYS, strict=True)
    columns = [
        Column("holiday_name", "Holiday", names, styles.TEXT | styles.INPUT),
        Column("holiday", "Date", days, styles.DATE | styles.INPUT, validation.DAY),
    ]
    page.table(header_row, _HOLIDAY_ROWS, columns, lines=1)
    end = header_row + _HOLIDAY_ROWS + 1
    page.text(end, "End of the holidays. For more, insert rows above.", styles.NOTE, span=(1, 2))
    page.sheet.set_portrait()
    book.name_columns(holidays="holiday")
    _check_costs(workings)
    _check_calendar(workings)


def _cure(name: str, cure: str) -> str:
    """A message about a setting that is needed, and whose row may be gone."""
    lost = f"the row that held {name} is needed. Undo its deletion, or copy your entries to a new template."
    return f'"Settings: "&IF({is_deleted(name)},"{lost}","{cure}")'


def _check_costs(workings: Workings) -> None:
    def require(name: str, condition: str, cure: str, if_blank: str = "TRUE") -> None:
        """`condition` is for a number, which it calls {0}."""
        cell = f"given_{name}"
        sound = f"IF(ISNUMBER({cell}),{condition.format(cell)},AND({is_blank(cell)},{if_blank}))"
        workings.blockers.append((name, f'IF({sound},"",{_cure(name, cure)})'))

    require("customer_penalty", "{0}>=0", "the cost of a day late must be a number, 0 or more.")
    require(
        "on_time_target",
        "AND({0}>0,{0}<1)",
        "the on-time target must be above 0% and below 100%. Enter a figure such as 95%, or clear it.",
    )
    either = "Settings: enter a cost above 0 for a day late at the customer, or an on-time target."
    workings.blockers.append(
        ("One or the other", f'IF(N(given_customer_penalty)+N(given_on_time_target)>0,"","{either}")')
    )
    require("max_total", "{0}>=0", "the limit on the total leadtime must be a number, 0 or more, or blank.")
    require("increment", "{0}>=0", "the step to plan in must be a number, 0 or more, or blank.")
    unneeded = "COUNT([value:all])=0"
    rate = "the holding rate must be above 0% and at most 100%. Enter a figure such as 25%."
    require("yearly_rate", "AND({0}>0,{0}<=1)", rate, unneeded)
    require("days_a_year", "AND({0}>=1,{0}<=366)", "working days a year must be a number from 1 to 366.", unneeded)


def _check_calendar(workings: Workings) -> None:
    columns = [
        Column("weekend_name", "Weekend", list(WEEKENDS), styles.TEXT),
        Column("weekend_days", "Monday to Sunday", [f'="{mask}"' for mask in WEEKENDS.values()]),
    ]
    workings.table("Weekends", columns, len(WEEKENDS))
    mask = '=IFERROR(VLOOKUP(given_weekend,[weekend_name:weekend_days],2,FALSE),"")'
    workings.figure("days_off", "Days off, Monday to Sunday", mask)
    undated = faulty_entries("holiday", 'COUNTIF([holiday:framed],">0")')
    fault = (
        f'=IF(days_off="",{_cure("weekend", "choose the weekend from the list.")},'
        f'IF({undated}>0,"Settings: a holiday is not a date. Retype it, or clear it.",""))'
    )
    workings.figure("days_off_fault", "Fault in the days off", fault, styles.TEXT)
    fault = (
        f'=IF({is_blank("given_due_date")},"",IF({is_date("given_due_date")},days_off_fault,'
        '"Settings: the due date is not a date. Enter one, or clear it."))'
    )
    workings.figure("calendar_fault", "Fault in the calendar", fault, styles.TEXT)
    workings.warnings.append(("Calendar", "calendar_fault"))
