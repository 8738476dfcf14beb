"""The Settings sheet: what holds for the whole routing, and the working calendar."""

from dataclasses import dataclass
from datetime import date

from leadtime_xl.templates.toolkit import styles, validation
from leadtime_xl.templates.toolkit.book import Column
from leadtime_xl.templates.toolkit.page import Page
from leadtime_xl.templates.toolkit.phrases import is_amount, is_blank
from leadtime_xl.templates.toolkit.styles import Style
from leadtime_xl.templates.toolkit.workings import Workings

WEEKENDS = {"Sat and Sun": "0000011", "Fri and Sat": "0000110", "Sun": "0000001", "Fri": "0000100", "None": "0000000"}
_HOLIDAY_ROWS = 30
_HOLIDAYS = [
    (date(2027, 1, 1), "New Year's Day"),
    (date(2027, 3, 26), "Good Friday"),
    (date(2027, 3, 29), "Easter Monday"),
    (date(2027, 5, 3), "May holiday"),
    (date(2027, 12, 24), "Plant closed"),
]


@dataclass(frozen=True)
class _Setting:
    name: str
    label: str
    value: object
    style: Style
    rule: validation.Rule | None
    help: str


def _settings(routing_name: str, customer_penalty: float) -> list[_Setting]:
    return [
        _Setting("routing_name", "Routing", routing_name, styles.LABEL, None, "The part or product, for the titles."),
        _Setting(
            "customer_penalty", "Cost of a day late at the customer (a batch)", customer_penalty,
            styles.MONEY, validation.AMOUNT,
            "Penalties, express freight and lost goodwill. If nobody knows, clear it and set a target below.",
        ),
        _Setting(
            "on_time_target", "On-time target (% of batches)", None, styles.PERCENT, validation.CHANCE,
            "Optional, such as 95%. The plan will deliver on time at least this often.",
        ),
        _Setting(
            "max_total", "Limit on the total leadtime (working days)", None, styles.NUMBER, validation.AMOUNT,
            "Optional, such as the leadtime quoted to the customer.",
        ),
        _Setting(
            "increment", "Plan in steps of (working days)", 1, styles.NUMBER, validation.AMOUNT,
            "1 for whole days, 5 for working weeks, 0 for no rounding.",
        ),
        _Setting(
            "yearly_rate", "Holding rate (% of value a year)", 0.25, styles.PERCENT,
            validation.between(0.000001, 1, "Enter a percentage above 0% and up to 100%, such as 25%."),
            "Capital, space, insurance and obsolescence. Holding cost a day = batch value "
            "\N{MULTIPLICATION SIGN} this rate \N{DIVISION SIGN} working days a year.",
        ),
        _Setting(
            "days_a_year", "Working days a year", 250, styles.NUMBER,
            validation.between(1, 366, "Enter a number from 1 to 366."),
            "About 250 for a five-day week, 300 for six days, 365 for seven.",
        ),
        _Setting(
            "due_date", "Due date", date(2027, 4, 23), styles.DATE, validation.DAY,
            "Optional. If it is not a working day, the plan ends on the working day before it.",
        ),
        _Setting(
            "weekend", "Weekend", "Sat and Sun", styles.LABEL, validation.one_of(WEEKENDS),
            "The days of the week on which nothing moves.",
        ),
    ]  # fmt: skip


def add_settings(workings: Workings, routing_name: str, customer_penalty: float) -> None:
    book = workings.book
    page = Page(book, "Settings", "Settings and calendar", [310, 210, 520], styles.AMBER)
    page.gap(2)
    settings = _settings(routing_name, customer_penalty)
    columns = [
        Column("setting", "Setting", [each.label for each in settings], styles.TEXT | styles.RULED),
        Column("setting_value", "Value"),
        Column("setting_help", "What to enter", [each.help for each in settings], styles.NOTE | styles.RULED),
    ]
    page.table(3, len(settings), columns, lines=1)
    for row, setting in enumerate(settings, 4):
        page.sheet.set_row_pixels(row, 38)
        book.write(page.sheet, row, 2, setting.value, setting.style | styles.INPUT)
        book.name_cell(setting.name, page.sheet, row, 2)
        if setting.rule:
            page.sheet.data_validation(row, 2, row, 2, setting.rule)

    header_row = len(settings) + 5
    days, names = zip(*_HOLIDAYS, strict=True)
    columns = [
        Column("holiday_name", "Holiday", names, styles.TEXT | styles.INPUT),
        Column("holiday", "Date", days, styles.DATE | styles.INPUT, validation.DAY),
    ]
    page.table(header_row, _HOLIDAY_ROWS, columns, lines=1)
    end = header_row + _HOLIDAY_ROWS + 1
    page.text(
        end, "End of the holidays. For more, insert rows between two of the rows above.", styles.NOTE, span=(1, 2)
    )
    page.sheet.set_portrait()
    book.name_columns(holidays="holiday")
    _check_costs(workings)
    _check_calendar(workings)


def _check_costs(workings: Workings) -> None:
    def require(subject: str, condition: str, cure: str) -> None:
        workings.blockers.append((subject, f'IF({condition},"","Settings: {cure}")'))

    def optional(name: str, condition: str) -> str:
        return f"IF(ISNUMBER({name}),{condition},{is_blank(name)})"

    def for_holding(name: str, condition: str) -> str:
        return f"IF(ISNUMBER({name}),{condition},COUNT([value:all])=0)"

    require(
        "Cost of a day late",
        optional("customer_penalty", "customer_penalty>=0"),
        "the cost of a day late must be a number, 0 or more.",
    )
    require(
        "On-time target",
        optional("on_time_target", "AND(on_time_target>0,on_time_target<1)"),
        "the on-time target must be above 0% and below 100%. Enter a figure such as 95%, or clear it.",
    )
    require(
        "One or the other",
        "N(customer_penalty)+N(on_time_target)>0",
        "enter a cost above 0 for a day late at the customer, or an on-time target.",
    )
    for name, label in ("max_total", "limit on the total leadtime"), ("increment", "step to plan in"):
        condition = f"OR({is_amount(name)},{is_blank(name)})"
        require(label.capitalize(), condition, f"the {label} must be a number, 0 or more, or blank.")
    require(
        "Holding rate",
        for_holding("yearly_rate", "AND(yearly_rate>0,yearly_rate<=1)"),
        "the holding rate must be above 0% and at most 100%. Enter a figure such as 25%.",
    )
    require(
        "Working days a year",
        for_holding("days_a_year", "AND(days_a_year>=1,days_a_year<=366)"),
        "working days a year must be a number from 1 to 366.",
    )


def _check_calendar(workings: Workings) -> None:
    columns = [
        Column("weekend_name", "Weekend", list(WEEKENDS), styles.TEXT),
        Column("weekend_days", "Monday to Sunday", [f'="{mask}"' for mask in WEEKENDS.values()]),
    ]
    workings.table("Weekends", columns, len(WEEKENDS))
    mask = '=IFERROR(VLOOKUP(weekend,[weekend_name:weekend_days],2,FALSE),"")'
    workings.figure("days_off", "Days off, Monday to Sunday", mask)
    # From 1990 to the end of Excel's calendar. A smaller number is a count of days or a slip.
    is_date = "IF(ISNUMBER(due_date),AND(due_date>=32874,due_date<2958465),FALSE)"
    listed = "COUNTA([holiday:framed])-1"
    fault = (
        f'=IF({is_blank("due_date")},"",'
        f'IF(NOT({is_date}),"Settings: the due date is not a date. Enter one, or clear it.",'
        'IF(days_off="","Settings: choose the weekend from the list.",'
        f'IF(COUNTIF(holidays,">0")<{listed},"Settings: a holiday is not a date, '
        'or was added at an end of the list. Retype it in a spare row.",""))))'
    )
    workings.figure("calendar_fault", "Fault in the calendar", fault, styles.TEXT)
    workings.warnings.append(("Calendar", "calendar_fault"))
