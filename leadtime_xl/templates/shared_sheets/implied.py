"""The Implied costs sheet: what lateness would have to cost for today's plan to be the cheapest."""

from leadtime_xl.templates.toolkit import styles
from leadtime_xl.templates.toolkit.book import Column
from leadtime_xl.templates.toolkit.page import Page
from leadtime_xl.templates.toolkit.phrases import call, money, when
from leadtime_xl.templates.toolkit.workings import Workings

_NOTE = (
    "Under these costs of a day late, today's plan would be the cheapest, leaving aside locks, floors and the "
    "limit on the total. A plan in whole days fits a range of costs, so read them as rough. A negative figure means "
    "that no rescheduling cost explains the plan: time that now sits after that stage would be cheaper before it."
)


def add_implied_costs(workings: Workings, leadtimes: str, feeds: str = "") -> None:
    page = Page(
        workings.book,
        "Implied costs",
        "What today's plan says that a late day costs",
        [180, 80, 90, 110, 110, 470],
        styles.NAVY,
    )
    penalties = call("IMPLIED_PENALTY", leadtimes, "[holding:all],[today:all],today_step", feeds and f'"",{feeds}')
    implied = when("has_today", f'IFERROR({penalties},"")')
    off_step = "IF(N(given_increment)>0,ABS([today]/given_increment-ROUND([today]/given_increment,0))>0.000001,FALSE)"
    columns = [
        Column("implied_name", "Stage", "=[shown_name]", styles.TEXT),
        Column("implied", "Implied penalty", [implied], styles.MONEY),
        Column("off_step", "Today's is between steps", when("AND(has_today,[used])", f"IF({off_step},1,0)")),
    ]
    workings.table("IMPLIED_PENALTY", columns)
    workings.figure("today_step", "Step of today's plan", "=IF(SUM([off_step:all])=0,N(given_increment),0)")
    last = "INDEX([implied:all],final_stage)"
    workings.figure(
        "implied_customer_penalty",
        "Implied cost of a day late",
        when(f"ISNUMBER({last})", last),
        styles.MONEY,
    )
    sentence = (
        "=IF(NOT(has_today),IF(has_plan,\"Enter today's plan for every stage on the Stages sheet to see what it "
        'implies.","Nothing to show: see the message above."),'
        'IF(implied_customer_penalty="",'
        '"Today\'s plan gives no figure for a day late at the customer: see the last stage.",'
        f'"Today\'s plan acts as if a day late at the customer cost about "'
        f'&{money("implied_customer_penalty")}&" a batch."'
        f'&IF(N(given_customer_penalty)>0," You put it at "&{money("given_customer_penalty")}&".","")))'
    )
    page.answer(sentence, _NOTE)

    listed = "AND(has_today,[used])"
    unpriced = "AND([number]=final_stage,N(given_customer_penalty)=0)"
    reading = (
        "IF(NOT(ISNUMBER([implied])),IF(MAX([today_on_time:all])>0.999999999,"
        '"No finite cost explains it: this stage or a later one is never late.","No figure could be worked out."),'
        'IF([implied]<0,"Negative: time after this stage would be cheaper before it.",'
        f'IF({unpriced},"",'
        'IF([implied]>2*[penalty],"Acts as if lateness here cost much more than you say.",'
        'IF([implied]<[penalty]/2,"Acts as if lateness here cost much less than you say.",'
        '"Within a factor of two of your figure.")))))'
    )
    columns = [
        Column("bet_name", "Stage", when(listed, "[name]"), styles.NAME),
        Column("bet_today", "Today (days)", when(listed, "[today]"), styles.DAYS),
        Column("bet_on_time", "Finishes on time today", when(listed, "[today_on_time]"), styles.PERCENT),
        Column(
            "bet_stated", "Your cost of\na day late", when(f"AND({listed},NOT({unpriced}))", "[penalty]"), styles.MONEY
        ),
        Column(
            "bet_implied",
            "Implied cost of\na day late",
            when(f"AND({listed},ISNUMBER([implied]))", "[implied]"),
            styles.MONEY | styles.RESULT,
        ),
        Column("bet_reading", "Reading", when(listed, reading), styles.TEXT),
    ]
    page.listing(5, workings.stages, columns)
    page.fit_to_one_page(workings.stages)
    workings.book.name_columns(implied_penalties="bet_implied")
