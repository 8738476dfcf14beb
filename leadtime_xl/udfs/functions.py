"""The worksheet functions, each declared once with its help.

The examples refer to the sample sheet on the reference page.
"""

import math
from dataclasses import astuple

from leadtime_xl.core.analysis.implied import implied_penalties, last_never_late
from leadtime_xl.core.analysis.tradeoffs import frontier, sensitivity
from leadtime_xl.core.checks import probability
from leadtime_xl.core.errors import InputError, LeadtimeError
from leadtime_xl.core.evaluate import evaluate
from leadtime_xl.core.names import name_key
from leadtime_xl.core.plan import Solution
from leadtime_xl.core.routing import Routing
from leadtime_xl.core.solve import solve
from leadtime_xl.udfs import conversion, history
from leadtime_xl.udfs.declaration import NUM_ERROR, VALUE_ERROR, Cell, Outcome, worksheet_function
from leadtime_xl.udfs.ranges import Ranges

DURATIONS = {
    "leadtimes": "How long each stage really takes, first operation on top: a column of Poisson means; two columns, "
    "mean and standard deviation; or a family name such as gamma or pert followed by its parameters.",
    "holding": "For each stage, the cost of its finished batch waiting for one period.",
}
ROUTING = DURATIONS | {
    "penalty": "For each stage, the cost of finishing one period late. The last is the cost of a late delivery to "
    "the customer; the others are rescheduling costs, and may be blank for 0."
}
INCREMENT = {
    "increment": "Plan in multiples of this: 1 for whole days, 5 for working weeks. Leave it out for no rounding."
}
LIMITS = INCREMENT | {
    "on_time": "The least acceptable probability of delivering on time, such as 95%. The customer penalty is raised "
    "just far enough to reach it, and may then be blank.",
    "max_total": "The most that the planned leadtimes may add up to, such as the leadtime quoted to the customer.",
    "locked": "A column in which a number fixes that stage's leadtime and a blank leaves it free.",
}
PLANNED = {"planned": "The planned leadtime of each stage."}


@worksheet_function(ROUTING | LIMITS, example="=PLANNED_LEADTIMES(B2:D4, E2:E4, F2:F4, 1)")
def PLANNED_LEADTIMES(
    leadtimes: object,
    holding: object,
    penalty: object,
    increment: object = None,
    on_time: object = None,
    max_total: object = None,
    locked: object = None,
) -> Outcome:
    """The cheapest planned leadtime of each stage."""
    ranges = Ranges(leadtimes, holding=holding, penalty=penalty, locked=locked)
    _, solution = _solve(ranges, increment, on_time, max_total)
    return Outcome(ranges.spill([[planned] for planned in solution.planned]))


@worksheet_function(ROUTING | PLANNED, spills=False, example="=EXPECTED_COST(B2:D4, E2:E4, F2:F4, G2:G4)")
def EXPECTED_COST(leadtimes: object, holding: object, penalty: object, planned: object) -> Outcome:
    """The expected cost per batch of any plan."""
    ranges = Ranges(leadtimes, holding=holding, penalty=penalty, planned=planned)
    return Outcome(evaluate(ranges.routing(), ranges.planned()).cost)


@worksheet_function(
    DURATIONS
    | PLANNED
    | {
        "increment": "The step in which the plan was made, such as 1 for whole days. "
        "Leave it out if it was not rounded.",
        "bound": '"low" or "high" for that end of the range of penalties that explains a plan made in steps.',
    },
    example="=IMPLIED_PENALTY(B2:D4, E2:E4, G2:G4, 1)",
)
def IMPLIED_PENALTY(
    leadtimes: object, holding: object, planned: object, increment: object = None, bound: object = None
) -> Outcome:
    """The penalty of each stage under which a plan is the cheapest. A negative one means that time allowed
    after that stage would be cheaper before it."""
    ranges = Ranges(leadtimes, holding=holding, planned=planned)
    routing, plan = ranges.routing(), ranges.planned()
    end = name_key(conversion.text(conversion.cell_of(bound, "bound"), "bound")) or None
    penalties = implied_penalties(routing, plan, increment=_increment(increment), bound=end)  # type: ignore[arg-type]
    problem = None
    if unknown := [row for row, penalty in zip(ranges.rows, penalties, strict=True) if math.isnan(penalty)]:
        problem = _never_late(ranges, routing, plan) or (
            f"{ranges.place(unknown[0])}: the range of penalties that explains this plan has no {end} end. "
            "Leave out bound."
        )
    return Outcome(ranges.spill([[NUM_ERROR if math.isnan(penalty) else penalty] for penalty in penalties]), problem)


@worksheet_function(ROUTING | PLANNED, example="=LEADTIME_REPORT(B2:D4, E2:E4, F2:F4, G2:G4)")
def LEADTIME_REPORT(leadtimes: object, holding: object, penalty: object, planned: object) -> Outcome:
    """A header row, then each stage's safety time, start before the due date, on-time probability, expected wait,
    expected lateness, holding cost and penalty cost under a plan."""
    ranges = Ranges(leadtimes, holding=holding, penalty=penalty, planned=planned)
    plan = evaluate(ranges.routing(), ranges.planned())
    header: list[Cell] = [
        "Safety time",
        "Start offset",
        "On-time probability",
        "Expected wait",
        "Expected lateness",
    ]
    return Outcome([[*header, "Holding cost", "Penalty cost"], *ranges.spill([astuple(s)[1:] for s in plan.stages])])


@worksheet_function(
    ROUTING
    | LIMITS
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
) -> Outcome:
    """OK, and whether the plan is proven optimal or the best found; or else the row at fault and the cure.
    It never returns an error."""
    try:
        ranges = Ranges(leadtimes, stages, holding=holding, penalty=penalty, locked=locked, planned=planned)
        routing, solution = _solve(ranges, increment, on_time, max_total)
        note = _never_late(ranges, routing, ranges.planned()) if ranges.given("planned") else None
    except LeadtimeError as error:
        return Outcome(str(error), str(error))
    verdict = "proven optimal" if solution.proven else "the best found"
    return Outcome(f"OK: the recommended plan is {verdict}." + (f" {note}" if note else ""))


@worksheet_function(
    {
        "stages": "The names of the stages to estimate, in flow order.",
        "history_stage": "For each past duration, the name of its stage.",
        "history_duration": "The past durations. Blank ones are skipped.",
        "family": "A family to fit, for all stages or for each. If left out, 30 or more durations "
        "are used as they are, and fewer give a gamma duration.",
    },
    example="=LEADTIME_FIT(A2:A3, I2:I7, J2:J7)",
)
def LEADTIME_FIT(stages: object, history_stage: object, history_duration: object, family: object = None) -> Outcome:
    """One row for each stage, estimated from past durations, to use as the leadtimes of the other functions."""
    names = [
        conversion.text(cell, f"row {row} of stages")
        for row, cell in enumerate(conversion.column_of(stages, "stages"), 1)
    ]
    families = [conversion.text(cell, "family") for cell in conversion.column_of(family, "family")]
    if len(families) not in (1, len(names)):
        raise InputError(
            f"family has {len(families)} rows but stages has {len(names)}. Give one family, or one for each."
        )
    durations = history.durations_by_stage(names, history_stage, history_duration)
    rows: list[list[Cell]] = []
    problem = None
    for row, name in enumerate(names):
        try:
            rows.append(history.fitted_row(durations[name_key(name)], families[row % len(families)]) if name else [""])
        except LeadtimeError as error:
            rows.append([VALUE_ERROR])
            problem = problem or error.sentence(f"Row {row + 1} ({name})")
    width = max(map(len, rows))
    return Outcome([[*row, *[""] * (width - len(row))] for row in rows], problem)


@worksheet_function(
    ROUTING
    | INCREMENT
    | {
        "targets": "The on-time probabilities to plan for, such as 90%, 95% and 99%.",
    },
    example="=LEADTIME_FRONTIER(B2:D4, E2:E4, F2:F4, {0.8;0.9;0.99}, 1)",
)
def LEADTIME_FRONTIER(
    leadtimes: object, holding: object, penalty: object, targets: object, increment: object = None
) -> Outcome:
    """A header row, then for each on-time target the probability reached, total leadtime, holding cost,
    rescheduling cost and the plan. The target takes the place of the customer penalty."""
    ranges = Ranges(leadtimes, holding=holding, penalty=penalty)
    routing, column = ranges.routing(customer_penalty_needed=False), conversion.column_of(targets, "targets")
    labels = {row: f"row {row + 1} of targets" for row, cell in enumerate(column) if not conversion.blank(cell)}
    if not labels:
        raise InputError("there are no targets. Enter at least one, such as 95%.")
    chances = [probability(conversion.number(column[row], label), label) for row, label in labels.items()]
    with ranges.naming_rows():
        plans = dict(zip(labels, frontier(routing, chances, increment=_increment(increment)), strict=True))
    header: list[Cell] = ["On-time probability", "Total leadtime", "Holding cost", "Rescheduling cost"]
    header += [cell for (cell,) in ranges.spill([[f"Stage {number}"] for number in range(1, len(ranges.rows) + 1)])]
    table: list[list[Cell]] = [[""] * len(header) for _ in column]
    for row, plan in plans.items():
        planned = [cell for (cell,) in ranges.spill([[leadtime] for leadtime in plan.planned])]
        table[row] = [plan.on_time, plan.total, plan.holding_cost, plan.rescheduling_cost, *planned]
    return Outcome([header, *table])


@worksheet_function(ROUTING | INCREMENT, example="=LEADTIME_SENSITIVITY(B2:D4, E2:E4, F2:F4)")
def LEADTIME_SENSITIVITY(leadtimes: object, holding: object, penalty: object, increment: object = None) -> Outcome:
    """A header row, then for each stage the cost and the total leadtime saved, after replanning, by cutting its
    spread by 10%."""
    ranges = Ranges(leadtimes, holding=holding, penalty=penalty)
    routing = ranges.routing()
    with ranges.naming_rows():
        savings = sensitivity(routing, increment=_increment(increment))
    return Outcome([["Cost saved", "Leadtime saved"], *ranges.spill([astuple(saving) for saving in savings])])


def _increment(argument: object) -> float:
    return conversion.optional_number(argument, "increment") or 0.0


def _solve(ranges: Ranges, increment: object, on_time: object, max_total: object) -> tuple[Routing, Solution]:
    target, limit = conversion.optional_number(on_time, "on_time"), conversion.optional_number(max_total, "max_total")
    routing, locked = ranges.routing(customer_penalty_needed=not target), ranges.locked()
    with ranges.naming_rows():
        return routing, solve(
            routing, increment=_increment(increment), on_time=target, max_total=limit or None, locked=locked
        )


def _never_late(ranges: Ranges, routing: Routing, planned: list[float]) -> str | None:
    if (stage := last_never_late(routing, planned)) is None:
        return None
    return (
        f"{ranges.place(ranges.rows[stage])}: the given plan is never late here, so it implies no finite penalty "
        "for this stage or those before it. Shorten this leadtime to get one."
    )
