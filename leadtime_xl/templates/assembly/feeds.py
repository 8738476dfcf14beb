"""The Feeds column of the Stages sheet: its drop-down, and how the names in it become positions."""

from collections.abc import Sequence

from leadtime_xl.templates.shared_sheets.stages import Field
from leadtime_xl.templates.toolkit import styles, validation
from leadtime_xl.templates.toolkit.book import Column
from leadtime_xl.templates.toolkit.phrases import when
from leadtime_xl.templates.toolkit.workings import Workings

CUSTOMER = "Customer"
FEEDS = "[feeds:all]"
FINAL = "IFERROR(MATCH(MAX([claim:all]),[claim:all],0),stage_count)"
"""The stage that delivers: the last that names the customer, or else the last that names nothing."""


def feeds_field(sample: Sequence[str]) -> Field:
    return Field("fed_name", "Feeds", 150, styles.NAME, sample, validation.one_in("feed_choices"))


def add_feeds(workings: Workings) -> None:
    # MATCH on the names themselves would take * and ? for wildcards.
    same = "[name_key:all]=[fed_key]"
    named = 'AND([used],[fed_key]<>"")'
    claim = f'IF([fed_key]="",[number],IF(AND([namesakes]=0,[fed_key]="{CUSTOMER}"),{workings.stages}+[number],0))'
    each = workings.stages
    columns = [
        Column("name_key", "Stage, without spaces", when("[used]", 'SUBSTITUTE([name]," ","")'), styles.TEXT),
        Column("fed_key", "Feeds, likewise", '=IFERROR(SUBSTITUTE([fed_name]," ",""),"an error value")', styles.TEXT),
        Column("namesakes", "Stages of that name", when(named, f"SUMPRODUCT(--({same}))")),
        Column("feeds", "Feeds stage number", [when("N([namesakes])>0", f"MATCH(TRUE,{same},0)")] * each),
        Column("claim", "Claim to be the last", when("[used]", claim)),
    ]
    workings.table("What each stage feeds", columns)
    fault = (
        'IF([claim]>0,IF([number]=final_stage,"","choose the stage that it feeds. Only one stage delivers to the '
        'customer, and that is "&INDEX([name:all],final_stage)&"."),'
        'IF([namesakes]=0,"it feeds "&IFERROR([fed_name]&"",[fed_key])&", which is no stage. Choose from the list.",'
        'IF([namesakes]>1,"it feeds "&[fed_name]&", and several stages have that name. Rename one of them.","")))'
    )
    workings.blockers.append(("Feeds", workings.stage_fault("feeds_fault", "Feeds", fault)))

    choices = [CUSTOMER, *(f"=INDEX([name:all],{stage})" for stage in range(1, each + 1))]
    workings.table("The drop-down of Feeds", [Column("feed_choice", "Choice", choices, styles.TEXT)], len(choices))
    last = f"INDEX([feed_choice:all],MIN(stage_count,{each})+1)"
    workings.book.name_formula("feed_choices", f"=[feed_choice:top]:{last}")
