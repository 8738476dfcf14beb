"""What is learnt of each stage from the history, and the Fitted sheet that shows it."""

from leadtime_xl.templates.history.pasted import MOST_ROWS, error_value_in
from leadtime_xl.templates.shared_sheets.figures import in_the_templates_words
from leadtime_xl.templates.shared_sheets.settings import HOLIDAYS
from leadtime_xl.templates.toolkit import styles
from leadtime_xl.templates.toolkit.book import Column
from leadtime_xl.templates.toolkit.page import Page
from leadtime_xl.templates.toolkit.phrases import has_failed, when
from leadtime_xl.templates.toolkit.workings import Workings

READING = f"given_as_of,days_off,{HOLIDAYS},[family:all]"
"""The arguments from `as_of` to `family`."""
LEADTIMES = "_xlfn.ANCHORARRAY([fit_family:top])"
_FACTS = {
    "finished": styles.COUNT,
    "open": styles.COUNT,
    "mean": styles.DAYS,
    "sd": styles.DAYS,
    "basis": styles.NAME,
    "remark": styles.NAME,
}
_NOTE = (
    "An open order counts as lasting at least its age. Recent orders count for more where that would have forecast "
    "better, and a stage may take longer than it ever has. So the mean here can differ from the plain average."
)


def add_estimates(workings: Workings, history: str) -> None:
    """With show="basis" the function tells a fault of the data in words. So an error is a failure of the add-in."""
    too_long = f"History: there are entries below row {MOST_ROWS:,}. Delete the oldest rows."
    error = error_value_in(workings, "kept_durations", "history", "History")
    fault = f'=IF(from_durations,IF(history_end>{MOST_ROWS},"{too_long}",{error}),export_fault)'
    workings.figure("pasted_fault", "Fault in what was pasted", fault, styles.TEXT)
    arguments = f"[name:all],{history},{READING}"
    basis = when('AND(stage_count>0,pasted_fault="")', f'LEADTIME_HISTORY({arguments},"basis")')
    columns = [Column(f"told_{key}", "", [basis] * (key == "finished"), style) for key, style in _FACTS.items()]
    workings.table("LEADTIME_HISTORY: the basis", columns, workings.stages + 2)

    told = "[told_finished:top]"
    of_a_row = f'SUBSTITUTE({told}," of the history:"," of the "&source_sheet&" sheet:")'
    fault = f"IF({of_a_row}={told},{in_the_templates_words(told)},{of_a_row})"
    fault = f'=IF({has_failed(told)},not_loaded,IF(LEFT({told},2)="OK","",{fault}))'
    workings.figure("history_fault", "Fault in the history", fault, styles.TEXT)
    workings.figure("has_history", "The history was read", f'=IFERROR(LEFT({told},2)="OK",FALSE)')
    # The account of what was read ends with the days off, if there are any. Remarks follow it.
    end = f'FIND(". ",{told}&" ",IFERROR(FIND("Not counting",{told}),1))'
    workings.notes.append(f"MID({told},{end}+1,999)")
    account = f'"Planned from the "&source_sheet&" sheet:"&MID({told},4,{end}-3)'
    summary = f'=IF(has_history,{account},"The history has not been read: see the message above.")'
    workings.figure("history_summary", "The history in a sentence", summary, styles.TEXT)
    used = f'VALUE(SUBSTITUTE(MID({told},5,FIND(" ",{told},5)-5),",",""))'
    workings.figure("used_rows", "Rows of the listed stages used", when("has_history", used))
    durations = 'SUM(--(MMULT(--(kept_durations<>""),{1;1})>0))'
    unused = f"IF(from_durations,{durations},SUM(--(kept_rows<=export_end)))-used_rows"
    workings.figure("unused_rows", "Other rows", when("has_history", unused))

    columns = [Column("past_name", "Stage", "=[name]", styles.TEXT)]
    for key, style in _FACTS.items():
        fact = f'IFERROR(IF(INDEX([told_{key}:all],[number]+2)="","",INDEX([told_{key}:all],[number]+2)),"")'
        columns.append(Column(f"past_{key}", key.capitalize(), when("[used]", fact), style))
    columns.append(
        Column("fit_family", "As leadtimes", [when("has_history", f"LEADTIME_HISTORY({arguments})")], styles.TEXT)
    )
    workings.table("LEADTIME_HISTORY (its leadtimes run on to the right)", columns)
    workings.blockers += [
        ("What was pasted", "pasted_fault"),
        ("History", "history_fault"),
        ("Estimates", f'IF({has_failed("[fit_family:top]")},not_loaded,"")'),
    ]


def add_fitted(workings: Workings) -> None:
    page = Page(
        workings.book, "Fitted", "What each stage was planned from", [180, 80, 64, 70, 70, 420, 400], styles.NAVY
    )
    page.answer("=history_summary", _NOTE)
    columns = [
        Column("fitted_name", "Stage", "=[name]", styles.NAME),
        Column("fitted_count", "Finished", "=[past_finished]", styles.COUNT),
        Column("fitted_open", "Open", "=[past_open]", styles.COUNT),
        Column("fitted_mean", "Mean (days)", "=[past_mean]", styles.DAYS),
        Column("fitted_sd", "Sd\n(days)", "=[past_sd]", styles.DAYS),
        Column("fitted", "Planned from", "=[past_basis]", styles.NOTE),
        Column("fitted_remark", "Remark", "=[past_remark]", styles.NOTE | styles.RESULT),
    ]
    page.listing(5, workings.stages, columns)
    for row in range(6, 6 + workings.stages):
        page.sheet.set_row_pixels(row, 38)
    page.sheet.fit_to_pages(1, 1)
    workings.book.name_columns(observations="fitted_count", open_orders="fitted_open", fitted="fitted")
