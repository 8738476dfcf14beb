"""The `history` template: past durations go in; what was fitted to them and the plan come out."""

from leadtime_xl.templates.history.past_durations import add_matching, add_past_durations
from leadtime_xl.templates.shared_sheets.families import PARAMETERS, add_families, labels_of
from leadtime_xl.templates.shared_sheets.figures import add_figures
from leadtime_xl.templates.shared_sheets.plan import add_plan
from leadtime_xl.templates.shared_sheets.settings import add_settings
from leadtime_xl.templates.shared_sheets.stages import Field, add_stages, cost_fields, echo
from leadtime_xl.templates.shared_sheets.timeline import timeline
from leadtime_xl.templates.toolkit import styles, validation
from leadtime_xl.templates.toolkit.book import Book, Column
from leadtime_xl.templates.toolkit.page import Page
from leadtime_xl.templates.toolkit.phrases import has_failed, when
from leadtime_xl.templates.toolkit.workings import Workings

_SAMPLE = [
    ("Cut and form", 9_000, 30, 8, "4 5 3 4 6 4 3 5 4 8 4 3 5 4 4 6 3 4 5 7 4 3 4 5 4 2 6 4 5 3 4 9 4 5 3 4"),
    ("Weld", 16_000, 45, 10, "6 7 5 8 6 11 7 6 5 7 9 6 7 5 6 8 13 6 7 6 4 7 8 6 10 5 7 6 8 6 7 5 9 6"),
    ("Galvanise (outside)", 19_000, 35, 12, "7 9 6 8 14 7 8 6 10 7 9 8"),
    ("Assemble", 34_000, 40, 5, "3 4 3 2 3 5 3 4 3 3 6 2 3 4 3 3 4 2 3 5 3 4 3 3 2 4 3 7 3 4 3 3"),
    ("Deliver", 36_000, None, 4, "2 2 3 1 2 4 2 3 2 2 1 3 2 5 2 2 3 2"),
]
_CHOICES = ["auto", "observed", *PARAMETERS]
_DURATION_HELP = (
    "Name each stage as the History sheet does; case and spaces do not matter. With Distribution on auto or blank, "
    "a stage with 30 or more past durations is planned from those durations, and one with fewer from a distribution "
    "fitted to them."
)
_FITTED_NOTE = (
    "The plan assumes that the future will be like this history. A plan made from the past durations themselves "
    "allows for no longer delay than the longest of them, so for a very high on-time rate choose gamma or lognormal "
    "on the Stages sheet."
)


def build() -> bytes:
    book = Book("history", "Planned leadtimes from past durations")
    workings = Workings(book)
    names, values, rescheduling, today, durations = zip(*_SAMPLE, strict=True)
    add_plan(workings, timeline(workings))
    add_past_durations(
        workings, [(name, int(days)) for name, past in zip(names, durations, strict=True) for days in past.split()]
    )
    fields = [
        Field("family", "Distribution", 104, styles.TEXT, ["auto"] * len(names), validation.one_of(_CHOICES)),
        *cost_fields(values, rescheduling, today),
        echo("observations", "Past durations", 84, styles.COUNT),
        echo("mean", "Mean (days)", 70, styles.DAYS),
    ]
    add_stages(workings, names, fields, _DURATION_HELP)
    _show_fit(workings)
    add_settings(workings, "Steel frame SF-12, batch of 20", 800)
    _fit(workings)
    add_figures(workings, "_xlfn.ANCHORARRAY([fit_family:top])")
    add_families(workings)
    workings.write()
    add_matching(book)
    return book.to_bytes()


def _fit(workings: Workings) -> None:
    """A stage's history goes by the number of the first stage of its name, so two visits can share one."""
    columns = [
        Column("key", "Stage, without spaces", when("[used]", 'SUBSTITUTE([name]," ","")'), styles.TEXT),
        Column("source", "History goes by", when("[used]", "IFERROR(MATCH([key],[key:all],0),[number])")),
        Column("observations", "Past durations", when("[used]", "COUNTIF([matched:all],[source])"), styles.COUNT),
    ]
    workings.table("Past durations of each stage", columns)
    choices = ",".join(f'TRIM([family])="{choice}"' for choice in ["", "auto", "observed"])
    known = f'IFERROR(OR({choices},{labels_of("[family]")}<>""),FALSE)'
    fault = (
        f'IF(NOT({known}),"choose the distribution from the list.",IF([observations]<2,'
        '"the History sheet has "&[observations]&" durations under this name. '
        'Paste at least 2, or check the spelling.",""))'
    )
    stage_fault = workings.stage_fault("history_fault", "History", fault)
    workings.blockers.append(("Stages' history", stage_fault))
    ready = f'AND(stage_count>0,pasted_fault="",{stage_fault}="")'
    fit = when(ready, "LEADTIME_FIT([source:all],[matched:all],[matched_duration:all],[family:all])")
    columns = [
        Column("fit_name", "Stage", "=[name]", styles.TEXT),
        Column("fit_family", "Distribution", [fit], styles.TEXT),
        *(Column(f"fit_{number}", "", style=styles.MONEY) for number in (1, 2, 3)),
    ]
    workings.table("LEADTIME_FIT (past durations run on to the right)", columns)
    refused = f"AND({has_failed('[fit_family]')},NOT({has_failed('add_in_check')}))"
    workings.figure("add_in_check", "The add-in answers", "=LEADTIME_CHECK(stage_count+used_rows+1,1,1)", styles.TEXT)
    fault = f'IF({refused},"this distribution does not suit its history. Choose auto.","")'
    workings.blockers.append(("Fit", workings.stage_fault("fit_fault", "Fit", fault)))


def _show_fit(workings: Workings) -> None:
    page = Page(workings.book, "Fitted", "What was fitted, and on how many", [180, 90, 80, 330, 270], styles.NAVY)
    page.answer("=history_summary", _FITTED_NOTE)
    numbers = "&".join(
        f'IF(ISNUMBER([fit_{number}]),"{comma}"&ROUND([fit_{number}],2),"")'
        for number, comma in ((1, ""), (2, ", "), (3, ", "))
    )
    fitted = (
        'IF(OR([fit_family]="observed",[fit_family]="discrete"),"the past durations themselves",'
        f'[fit_family]&": "&{labels_of("[fit_family]")}&" = "&{numbers})'
    )
    trust = (
        'IF([observations]<10,"Very few: treat the plan as a first guess.",'
        'IF([observations]<30,"Few: long delays may be missing.",""))'
    )
    columns = [
        Column("fitted_name", "Stage", "=[name]", styles.NAME),
        Column("fitted_count", "Past durations", "=[observations]", styles.COUNT),
        Column("fitted_mean", "Mean (days)", "=[mean]", styles.DAYS),
        Column("fitted", "Planned from", f'=IFERROR(IF([fit_family]="","",{fitted}),"")', styles.TEXT | styles.RESULT),
        Column("fitted_trust", "Remark", when("[used]", trust), styles.TEXT | styles.MUTED),
    ]
    page.listing(5, workings.stages, columns)
    page.sheet.fit_to_pages(1, 1)
    workings.book.name_columns(observations="fitted_count", fitted="fitted")
