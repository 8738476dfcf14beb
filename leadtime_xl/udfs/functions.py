"""The worksheet functions that plan a routing, each declared once with its help.

The examples refer to the sample sheet on the reference page.
"""

import math
from collections.abc import Iterable
from dataclasses import astuple

from leadtime_xl.core.analysis.implied import implied_penalties
from leadtime_xl.core.analysis.tradeoffs import frontier, sensitivity
from leadtime_xl.core.checks import probability
from leadtime_xl.core.errors import InputError, LeadtimeError
from leadtime_xl.core.evaluate import evaluate
from leadtime_xl.udfs import conversion, doubts
from leadtime_xl.udfs.declaration import NUM_ERROR, Cell, Outcome, worksheet_function
from leadtime_xl.udfs.problem import Problem, read_increment
from leadtime_xl.udfs.ranges import Ranges

DURATIONS = {
    "leadtimes": "How long each stage really takes, first operation on top: a column of Poisson means; two columns, "
    "mean and standard deviation; or a family name such as gamma or pert followed by its parameters.",
    "holding": "For each stage, the cost of its finished batch waiting for one period. One number stands for all.",
}
ROUTING = DURATIONS | {
    "penalty": "For each stage, the cost of finishing one period late. The last is the cost of a late delivery to "
    "the customer; the others are rescheduling costs, and may be blank for 0. A target can take its place."
}
INCREMENT = {
    "increment": "Plan in multiples of this: 1 for whole days, 5 for working weeks. Leave it out for no rounding."
}
LIMITS = INCREMENT | {
    "on_time": "The least acceptable probability of delivering on time, such as 95%. The plan is the cheapest that "
    "reaches it, at the costs given, and the customer penalty may be blank.",
    "max_total": "The most that the planned leadtimes may add up to, such as the leadtime quoted to the customer. "
    "With feeds it limits the longest path. 0 is no limit.",
    "locked": "A column in which a number fixes that stage's leadtime and a blank leaves it free.",
}
AT_LEAST = {
    "at_least": "A column of least leadtimes, blank for none. The word mean stands for that stage's mean. "
    "One value stands for all."
}
FEEDS = {
    "feeds": "Where each stage's output goes: a column with the position of that row in the range, or two columns, the "
    "stage's name and the name that it feeds. The one that feeds nothing delivers. Without it, each row feeds the next."
}
PLANNED = {"planned": "The planned leadtime of each stage."}

REPORT = {
    "Safety time": "safety_time",
    "Start offset": "start_offset",
    "On-time probability": "on_time",
    "Expected wait": "wait",
    "Expected lateness": "lateness",
    "Holding cost": "holding_cost",
    "Penalty cost": "penalty_cost",
}
BLAME = {"Last to arrive": "last_to_arrive", "Blame": "blame"}


@worksheet_function(ROUTING | LIMITS | AT_LEAST | FEEDS, example="=PLANNED_LEADTIMES(B2:D4, E2:E4, F2:F4, 1)")
def PLANNED_LEADTIMES(
    leadtimes: object,
    holding: object,
    penalty: object,
    increment: object = None,
    on_time: object = None,
    max_total: object = None,
    locked: object = None,
    at_least: object = None,
    feeds: object = None,
) -> Outcome:
    """The cheapest planned leadtime of each stage."""
    ranges = Ranges(leadtimes, holding=holding, penalty=penalty, locked=locked, at_least=at_least, feeds=feeds)
    solution = Problem.read(ranges, increment, on_time, max_total).solve()
    return Outcome(ranges.spill([[planned] for planned in solution.planned]))


@worksheet_function(ROUTING | PLANNED | FEEDS, spills=False, example="=EXPECTED_COST(B2:D4, E2:E4, F2:F4, G2:G4)")
def EXPECTED_COST(
    leadtimes: object, holding: object, penalty: object, planned: object, feeds: object = None
) -> Outcome:
    """The expected cost per batch of any plan."""
    ranges = Ranges(leadtimes, holding=holding, penalty=penalty, planned=planned, feeds=feeds)
    return Outcome(evaluate(ranges.routing(), ranges.planned()).cost)


@worksheet_function(
    DURATIONS
    | PLANNED
    | FEEDS
    | {
        "increment": "The step in which the plan was made, such as 1 for whole days. "
        "Leave it out if it was not rounded.",
        "bound": '"low" or "high" for that end of the range of penalties that explains a plan made in steps.',
    },
    example="=IMPLIED_PENALTY(B2:D4, E2:E4, G2:G4, 1)",
)
def IMPLIED_PENALTY(
    leadtimes: object,
    holding: object,
    planned: object,
    increment: object = None,
    bound: object = None,
    feeds: object = None,
) -> Outcome:
    """The penalty of each stage under which a plan is the cheapest. A negative one means that time allowed
    after that stage would be cheaper before it."""
    ranges = Ranges(leadtimes, holding=holding, planned=planned, feeds=feeds)
    routing, plan = ranges.routing(), ranges.planned()
    end = conversion.word(conversion.cell_of(bound, "bound"), "bound") or None
    penalties = implied_penalties(routing, plan, increment=read_increment(increment), bound=end)  # type: ignore[arg-type]
    problem = None
    if unknown := [row for row, penalty in zip(ranges.rows, penalties, strict=True) if math.isnan(penalty)]:
        problem = doubts.never_late(ranges, routing, plan) or (
            f"{ranges.place(unknown[0])}: the range of penalties that explains this plan has no {end} end. "
            "Leave out bound."
        )
    return Outcome(ranges.spill([[NUM_ERROR if math.isnan(penalty) else penalty] for penalty in penalties]), problem)


@worksheet_function(ROUTING | PLANNED | FEEDS, example="=LEADTIME_REPORT(B2:D4, E2:E4, F2:F4, G2:G4)")
def LEADTIME_REPORT(
    leadtimes: object, holding: object, penalty: object, planned: object, feeds: object = None
) -> Outcome:
    """A header row, then each stage's safety time, start before the due date, on-time probability, expected wait,
    expected lateness, holding cost and penalty cost under a plan. With feeds, also its chance of arriving last
    and its share of the blame."""
    ranges = Ranges(leadtimes, holding=holding, penalty=penalty, planned=planned, feeds=feeds)
    routing = ranges.routing(customer_penalty_needed="penalty" not in ranges.layout.single or len(ranges.rows) == 1)
    columns = REPORT | (BLAME if routing.feeds else {})
    stages = evaluate(routing, ranges.planned()).stages
    rows = [[getattr(stage, name) for name in columns.values()] for stage in stages]
    return Outcome(ranges.spill(rows, list(columns)))


@worksheet_function(
    ROUTING
    | LIMITS
    | AT_LEAST
    | FEEDS
    | {
        "planned": "A plan to check as well.",
        "stages": "The names of the stages, for the message to use.",
    },
    spills=False,
    example="=LEADTIME_CHECK(B2:D4, E2:E4, F2:F4, 1, 99%, 15)",
)
def LEADTIME_CHECK(
    leadtimes: object,
    holding: object,
    penalty: object,
    increment: object = None,
    on_time: object = None,
    max_total: object = None,
    locked: object = None,
    planned: object = None,
    stages: object = None,
    at_least: object = None,
    feeds: object = None,
) -> Outcome:
    """OK, and whether the plan is proven optimal or the best found, and anything that looks unmeant; or else the
    row at fault and the cure. It never returns an error."""
    try:
        ranges = Ranges(
            leadtimes,
            stages,
            feeds,
            holding=holding,
            penalty=penalty,
            locked=locked,
            planned=planned,
            at_least=at_least,
        )
        problem = Problem.read(ranges, increment, on_time, max_total)
        solution = problem.solve()
        notes = doubts.remarks(problem, solution)
        if ranges.given("planned") and (note := doubts.never_late(ranges, problem.routing, ranges.planned())):
            notes.append(note)
    except LeadtimeError as error:
        return Outcome(str(error), str(error))
    verdict = "proven optimal" if solution.proven else "the best found"
    return Outcome(" ".join([f"OK: the recommended plan is {verdict}.", *notes]))


@worksheet_function(
    ROUTING
    | INCREMENT
    | FEEDS
    | {
        "targets": "The on-time probabilities to plan for, such as 90%, 95% and 99%.",
    },
    example="=LEADTIME_FRONTIER(B2:D4, E2:E4, F2:F4, {0.8;0.9;0.99}, 1)",
)
def LEADTIME_FRONTIER(
    leadtimes: object, holding: object, penalty: object, targets: object, increment: object = None, feeds: object = None
) -> Outcome:
    """A header row, then for each on-time target the probability reached, total leadtime, holding cost,
    rescheduling cost and the plan. The target takes the place of the customer penalty."""
    ranges = Ranges(leadtimes, holding=holding, penalty=penalty, feeds=feeds)
    routing, column = ranges.routing(customer_penalty_needed=False), conversion.column_of(targets, "targets")
    first = int(len(column) > 1 and conversion.label(column[0]))  # Our header stands beside any of theirs.
    labels = {
        row: f"row {row + 1} of targets" for row in range(first, len(column)) if not conversion.blank(column[row])
    }
    if not labels:
        raise InputError("there are no targets. Enter at least one, such as 95%.")
    chances = [probability(conversion.number(column[row], label), label) for row, label in labels.items()]
    with ranges.naming_rows():
        plans = dict(zip(labels, frontier(routing, chances, increment=read_increment(increment)), strict=True))
    header: list[Cell] = ["On-time probability", "Total leadtime", "Holding cost", "Rescheduling cost"]

    def beside(values: Iterable[Cell]) -> list[Cell]:
        return [cell for (cell,) in ranges.lined_up([[value] for value in values])[ranges.first :]]

    header += beside(f"Stage {number}" for number in range(1, len(ranges.rows) + 1))
    table: list[list[Cell]] = [[""] * len(header) for _ in column]
    for row, plan in plans.items():
        table[row] = [plan.on_time, plan.total, plan.holding_cost, plan.rescheduling_cost, *beside(plan.planned)]
    return Outcome([header, *table[first:]])


@worksheet_function(ROUTING | INCREMENT | FEEDS, example="=LEADTIME_SENSITIVITY(B2:D4, E2:E4, F2:F4)")
def LEADTIME_SENSITIVITY(
    leadtimes: object, holding: object, penalty: object, increment: object = None, feeds: object = None
) -> Outcome:
    """A header row, then for each stage the cost and the total leadtime saved, after replanning, by cutting its
    spread by 10%."""
    ranges = Ranges(leadtimes, holding=holding, penalty=penalty, feeds=feeds)
    routing = ranges.routing()
    with ranges.naming_rows():
        savings = sensitivity(routing, increment=read_increment(increment))
    return Outcome(ranges.spill([astuple(saving) for saving in savings], ["Cost saved", "Leadtime saved"]))
