"""The Orders setup sheet: which columns and rows of the export are read, as found by their headers or as chosen."""

from dataclasses import dataclass

from leadtime_xl.templates.history import sample
from leadtime_xl.templates.history.pasted import EXPORT, MOST_ROWS, count_rows, error_value_in, export_column, last_row
from leadtime_xl.templates.shared_sheets.settings import Setting, list_settings
from leadtime_xl.templates.toolkit import styles, validation
from leadtime_xl.templates.toolkit.book import Column
from leadtime_xl.templates.toolkit.page import Page
from leadtime_xl.templates.toolkit.phrases import is_blank, is_date, is_deleted, when
from leadtime_xl.templates.toolkit.workings import Workings

_COLUMNS = 60
_TOP_ROWS = 15
"""The header is looked for among these."""
_STAGE_CHOICES = 60
_NOTE = (
    "A stage runs from the finish of the one before to its own, so its queue counts. Times are in working days, by "
    "the weekend and holidays on Settings: list past holidays too. For calendar days, choose the weekend None and "
    "clear the holidays."
)


@dataclass(frozen=True)
class _Role:
    """How to tell a column by its header. Each text is a list of words, in which _ stands for a word's edge."""

    name: str
    words: str
    never: str
    better: str
    worse: str


_STAGE_WORDS = "stage operation step activity process task _op_ work_cent"
_NOT_A_NAME = "date time start finish _end qty quantity status type"
_ACTUAL = "_act _real _confirmed"
_NOT_ACTUAL = "plan sched _sch_ due target expect estim basic promis reques requir earliest latest qty quantity _by_"
_ROLES = (
    _Role("order", "order _job _wo_ _po_ _mo_ batch _lot _case", f"{_NOT_A_NAME} size", "order _case", "sales line"),
    _Role("stage", _STAGE_WORDS, _NOT_A_NAME, "stage name desc", "_no_ num seq _id_ cent"),
    _Role("start", "start begin releas", _NOT_ACTUAL, _ACTUAL, "time_ releas"),
    _Role("finish", "finish _end actualend complet receiv receipt", _NOT_ACTUAL, _ACTUAL, "time_ recei"),
)  # fmt: skip


def add_orders_setup(workings: Workings) -> None:
    page = Page(workings.book, "Orders setup", "How the orders are read", [250, 230, 560], styles.AMBER)
    page.answer("=history_summary", _NOTE)
    headers = validation.one_in("export_headers")

    def column_of(role: str) -> Setting:
        found = f'"Reading the column "&INDEX([heading:all],{role}_column)&"."'
        found += f'&IF({is_blank(f"given_{role}_header")}," Leave this blank if that is right.","")'
        reading = f'=IF({role}_column=0,"Not found. Choose its header.",{found})'
        return Setting(f"{role}_header", f"Column of the {role}", None, styles.LABEL, headers, reading)

    settings = [
        *(column_of(role.name) for role in _ROLES),
        Setting(
            "filter_header", "Keep only rows whose column", None, styles.LABEL, headers,
            "Optional. If the export has several products, choose the column that names them.",
        ),
        Setting("filter_value", "has the value", None, styles.LABEL, None, "The product that this routing is for."),
        Setting(
            "as_of", "Date of the export", None, styles.DATE, validation.DAY,
            "Optional. Open orders have lasted until then. If blank, the latest date in the export.",
        ),
        Setting(
            "backtest", "Backtest", "on", styles.LABEL, validation.one_of(["on", "off"]),
            "It replans several times. Switch it off while you edit, if the workbook is slow.",
        ),
    ]  # fmt: skip
    list_settings(workings, page, 5, settings)
    row = 6 + len(settings)
    listed = '=IF([stage_choice:top]="","","Stages in the export: "&TEXTJOIN(", ",TRUE,[stage_choice:all])&".")'
    page.text(row, listed, styles.NOTE, height=78)
    page.sheet.fit_to_pages(1, 1)
    _find_columns(workings)
    _check(workings)
    names = f'UNIQUE({export_column("stage")}&"")'
    found = f'IFERROR(INDEX(FILTER({names},{names}<>""),SEQUENCE({_STAGE_CHOICES})),"")'
    choices = Column("stage_choice", "Stage", [when('AND(NOT(from_durations),export_fault="")', found)], styles.TEXT)
    workings.table("Stages in the export", [choices], _STAGE_CHOICES)
    workings.book.name_columns(export_stages="stage_choice", export_headers="heading")


def _has(words: str) -> str:
    listed = ",".join(f'"{word.replace("_", " ")}"' for word in words.split())
    return f"(SUMPRODUCT(--ISNUMBER(FIND({{{listed}}},[heading_words])))>0)"


def _find_columns(workings: Workings) -> None:
    """The header is the first of the top rows that has the most text."""
    columns = [
        Column("top_row", "Row", range(1, _TOP_ROWS + 1)),
        Column("top_texts", "Cells with text", f'=IFERROR(COUNTIF(INDEX({EXPORT},[top_row],0),"?*"),0)'),
    ]
    workings.table("Orders: the top rows", columns, _TOP_ROWS)
    workings.figure("export_header", "Row of the header on Orders", "=MATCH(MAX([top_texts:all]),[top_texts:all],0)")
    words = "LOWER([heading])"
    for mark in "_-.:/()":
        words = f'SUBSTITUTE({words},"{mark}"," ")'
    columns = [
        Column("heading", "Header", f'=IFERROR(TRIM(INDEX({EXPORT},export_header,[heading_number])),"")', styles.NAME),
        Column("heading_number", "Column", range(1, _COLUMNS + 1)),
        Column("heading_words", "Its words", when('[heading]<>""', f'" "&{words}&" "'), styles.NAME),
    ]
    for role in _ROLES:
        score = f"{_has(role.words)}*NOT({_has(role.never)})*(2+2*{_has(role.better)}-{_has(role.worse)})"
        columns.append(Column(f"{role.name}_score", f"Likely the {role.name}", when('[heading]<>""', score)))
        scores = f"[{role.name}_score:all]"
        _choose_column(workings, role.name, f"IF(MAX({scores})>0,MATCH(MAX({scores}),{scores},0),0)")
    columns.append(Column("is_status", "Likely the status", when('[heading]<>""', f"--{_has('status')}")))
    workings.figure("status_column", "Column of the status", "=IFERROR(MATCH(1,[is_status:all],0),0)")
    workings.table("Orders: the headers", columns, _COLUMNS)
    _choose_column(workings, "filter", "0")
    ends = ",".join(last_row(f"INDEX({EXPORT},0,MAX({role}_column,1))") for role in ("stage", "finish"))
    workings.figure("export_end", "Last row of Orders", f"=MAX({ends})")
    count_rows(workings, "export")


def _choose_column(workings: Workings, role: str, guess: str) -> None:
    given = f"given_{role}_header"
    chosen = f"IFERROR(MATCH(TRUE,[heading:all]=TRIM({given}),0),0)"
    workings.figure(f"{role}_column", f"Column of the {role}", f"=IF({is_blank(given)},{guess},{chosen})")


def _check(workings: Workings) -> None:
    """`export_fault` is what stops the export from being read."""

    def is_sample(row: str) -> str:
        return f'IFERROR(LEFT(INDEX({EXPORT},{row},1),{len(sample.PREFIX)})="{sample.PREFIX}",FALSE)'

    faults = [
        (is_deleted(f"INDEX({EXPORT},1,1)"), "Orders: its cells were deleted as a whole. Undo that, and clear them."),
        ("MAX([top_texts:all])<2", "Orders: paste an export with its header row. Or paste durations on History."),
        (
            f"AND({is_sample('export_end')},NOT({is_sample('export_header+1')}))",
            "Orders: rows of the sample are left beneath your export. Delete them.",
        ),
        *(
            (
                f"{role.name}_column=0",
                f"Orders setup: choose the column of the {role.name}. The export must have its header row. "
                "If it has no dates, paste its durations on History.",
            )
            for role in _ROLES
        ),
        *(
            (
                f"AND({is_blank(f'given_{end}_header')},COUNTIF([{end}_score:all],MAX([{end}_score:all]))>1)",
                f"Orders setup: more than one column could be the {end}. Choose the one with the actual dates.",
            )
            for end in ("start", "finish")
        ),
        (
            "order_column=stage_column",
            "Orders setup: the order and the stage are read from the same column. Choose the right ones.",
        ),
        (
            f"IF(filter_column=0,NOT(AND({is_blank('given_filter_header')},{is_blank('given_filter_value')})),"
            f"{is_blank('given_filter_value')})",
            "Orders setup: to keep only some rows, choose a column of the export and enter its value. Or clear both.",
        ),
        (
            f"NOT(OR({is_blank('given_as_of')},{is_date('given_as_of')}))",
            "Orders setup: the date of the export is not a date. Enter one, or clear it.",
        ),
        (f"export_end>{MOST_ROWS}", f"Orders: there are entries below row {MOST_ROWS:,}. Delete the oldest rows."),
    ]
    checks = [(f"Check {number}", f'IF({fault},"{cure}","")') for number, (fault, cure) in enumerate(faults, 1)]
    unmatched = '"Orders setup: no row has "&given_filter_value&" in that column. Check the spelling."'
    checks.append(("Rows kept", f'IF(filter_column=0,"",IF(MIN(kept_rows)>export_end,{unmatched},""))'))
    checks.append(("Error values", error_value_in(workings, "kept_orders", "export", "Orders")))
    workings.first_fault("export_fault", "Faults in the export", [*checks, ("Days off", "days_off_fault")])
