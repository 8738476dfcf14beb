"""One history in many spellings: each must give the same durations, or no plan and the cure."""

from datetime import date, datetime, timedelta

import pytest

from leadtime_xl.batch import Options, UnusableError, plan
from leadtime_xl.cli import main
from tests.batch.examples import COSTS, as_csv, draws, messages, planned, rows_of

ORDERS = draws(12)
EXPECTED = [sorted(column) for column in zip(*ORDERS, strict=True)]


def visits():
    """Order, stage, when it was ready, start and finish. Ship spends its first half day in a queue."""
    for number, (cut, ship) in enumerate(ORDERS):
        start = datetime(2025, 1, 6, 8) + timedelta(13 * number)
        yield f"W{number}", "Cut", start, start, (ready := start + timedelta(cut))
        yield f"W{number}", "Ship", ready, ready + timedelta(0.5), ready + timedelta(ship)


PLAIN = [(order, stage, start, finish) for order, stage, _, start, finish in visits()]
HEADER = "order,stage,start,finish"
NOISE = ("W99", "Cut", datetime(2025, 2, 1), datetime(2025, 5, 1))


@pytest.fixture
def run(write):
    def run(header, rows, routings=COSTS, **options):
        history = write(as_csv([header.split(","), *rows]), "history.csv")
        return plan(routings and write(routings), history, Options(**{"estimate": "plain", "backtest": 0} | options))

    return run


def learned(result):
    return [pytest.approx(sorted(stage._past.tolist())) for stage in result.routings[0].stages]


@pytest.mark.parametrize(
    ("planned_headers", "actual"),
    [
        ("Sched. start,Sched. finish", "Act. start,Act. finish"),
        ("ScheduledStartDate,ScheduledEndDate", "ActualStartDate,ActualEndDate"),
        ("Basic start date,Basic finish date", "Start date actual,Finish date actual"),
        ("START_PLAN,END_PLAN", "START_ACT,END_ACT"),
        ("Start [target],End [target]", "Started at,Completed at"),
        ("Soll-Start,Soll-Ende", "Ist-Start,Ist-Ende"),
        ("Earliest start,Latest finish", "Start Timestamp,Complete Timestamp"),
    ],
)
def test_actual_dates_win(run, planned_headers, actual):
    rows = [(o, s, ready - timedelta(1), ready, start, finish) for o, s, ready, start, finish in visits()]
    assert learned(run(f"order,stage,{planned_headers},{actual}", rows)) == EXPECTED


@pytest.mark.parametrize(
    "header",
    [
        "JobNum,OpCode,ActualStartDate,ActualEndDate",
        "WIP_ENTITY_NAME,OPERATION_NAME,ACTUAL_START_DATE,ACTUAL_COMPLETION_DATE",
        "AUFNR,VORNR,ISDD,IEDD",
        "lot_id,process_step,track_in,track_out",
        "Auftrag,Vorgang,Iststart,Istende",
        "OF,Opération,Début réel,Fin réelle",
        "CASE_KEY,Station,Date In,Date Out",
    ],
)
def test_other_systems_headers(run, header):
    assert learned(run(header, PLAIN)) == EXPECTED


def test_a_rarer_name_never_beats_a_usual_one(run):
    rows = [("Bay 1", "Series", *row) for row in PLAIN]
    assert learned(run("Station,Production,Job no,Operation name,start,finish", rows)) == EXPECTED


def test_a_work_order_that_is_one_operation_is_not_the_order(run):
    rows = [(f"{order}/{stage}", order, stage, *dates) for order, stage, *dates in PLAIN]
    assert learned(run("Work Order,Manufacturing Order,stage,start,finish", rows)) == EXPECTED
    warning = messages(run("Work Order,Kit,stage,start,finish", rows), "warning")[0]
    assert 'not counted, as no "Work Order" has more than one stage' in warning and warning.endswith("are: Kit.")


def test_without_an_order_column_the_missing_queues_are_the_first_warning(run):
    result = run("Kit,stage,start,finish", PLAIN)
    assert (
        "queues between stages are not counted, as it has no order column" in result.routings[0].stages[1].warnings[0]
    )
    assert not messages(run("Kit,stage,start,finish", PLAIN, measure="work"), "warning")
    assert learned(run("Kit,stage,start,finish", PLAIN, columns={"order": "Kit"})) == EXPECTED


@pytest.mark.parametrize("ticks", [1, 1000])
def test_unix_times(run, ticks):
    rows = [(o, s, *(int((t - datetime(1970, 1, 1)).total_seconds()) * ticks for t in ends)) for o, s, *ends in PLAIN]
    assert learned(run(HEADER, rows)) == EXPECTED


def test_a_stage_whose_dates_are_all_unreadable_fails_with_one_of_them(run):
    (routing,) = run(HEADER, [(o, s, start, f"week {end:%W}") for o, s, start, end in PLAIN]).routings
    assert "mostly as not a date, as in row 2 (2025-01-06 08:00:00 to week 01)" in routing.failure


def test_scheduled_dates_alone_are_not_taken_for_actual_ones(run):
    header = "order,stage,Start (sched),Finish (sched)"
    with pytest.raises(UnusableError, match="actual start and finish"):
        run(header, PLAIN)
    assert learned(run(header, PLAIN, columns={"start": "Start (sched)", "finish": "Finish (sched)"})) == EXPECTED


def test_waiting_for_a_planned_start_is_not_counted_and_work_is_each_row_s_own_time(run):
    less_the_queue = [EXPECTED[0], [days - 0.5 for days in EXPECTED[1]]]
    result = run(f"{HEADER},Planned start", [(*row, row[2]) for row in PLAIN])
    assert learned(result) == less_the_queue == learned(run(HEADER, PLAIN, measure="work"))
    assert "waiting for a planned start" in messages(result, "note")[0]


@pytest.mark.parametrize(
    "header",
    [
        "case:concept:name,concept:name,lifecycle:transition,time:timestamp",
        "Case ID,Activity,Event type,Timestamp",
        "Job,Task,Status,Event time",
    ],
)
def test_event_logs_with_start_and_complete_rows(run, header):
    rows = [(o, s, *event) for o, s, start, finish in PLAIN for event in (("Start", start), ("COMPLETE", finish))]
    assert learned(run(header, rows[::-1])) == EXPECTED


def test_event_logs_with_one_row_for_each_stage(run):
    rows = [(o, s, finish) for o, s, _, finish in PLAIN]
    created = [(o, "Created", start) for o, s, start, _ in PLAIN if s == "Cut"]
    assert learned(run("case_id,activity,timestamp", created + rows)) == EXPECTED
    assert "(Cut) has no start in the history" in messages(run("case_id,activity,timestamp", rows), "warning")[0]
    found = run("case_id,activity,timestamp", created + rows, None, on_time=0.9)
    assert [stage.name for stage in found.routings[0].stages] == ["Cut", "Ship"]


@pytest.mark.parametrize(
    "spell",
    [
        lambda moment: f"{moment:%H%M%S}",
        lambda moment: f"{moment:%H%M}".lstrip("0"),
        lambda moment: moment.hour * 3600,
        lambda moment: moment.hour / 24,
        lambda moment: f"{moment:%I:%M %p}",
        lambda moment: f"1900-01-01 {moment:%H:%M:%S}",
    ],
)
def test_times_of_day_in_columns_of_their_own(run, spell):
    rows = [(o, s, f"{start:%Y%m%d}", spell(start), f"{end:%Y%m%d}", spell(end)) for o, s, start, end in PLAIN]
    result = run(
        "order,stage,Act. start date,Act. start time,End date (actual),End time (actual)", rows, measure="work"
    )
    assert learned(result) == [EXPECTED[0], [days - 0.5 for days in EXPECTED[1]]]


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("Duration (h)", lambda days: [days * 24]),
        ("duration_minutes", lambda days: [days * 1440]),
        ("Duration [min]", lambda days: [days * 1440]),
        ("DurationHours", lambda days: [days * 24]),
        ("Duration,UoM", lambda days: [days * 24, "HR"] if days % 2 else [days, "DAY"]),
        ("Duration,Unit", lambda days: [days, "EA"]),
        ("Duration (weeks)", lambda days: [f"{days * 24} h"]),
        ("Duration", lambda days: [f"{days - 1} days 24:00:00"]),
        ("Duration", lambda days: [f"{days}.00:00:00"]),
        ("Duration", lambda days: [f"{days - 1}d 23h 60m"]),
        ("Duration", lambda days: [f"P{days - 1}DT24H"]),
    ],
)
def test_durations_in_other_units(run, header, spell):
    rows = [(o, s, *spell((finish - ready).days)) for o, s, ready, _, finish in visits()]
    assert learned(run(f"order,stage,{header}", rows)) == EXPECTED


def test_durations_in_pieces_add_up(run):
    rows = [(o, s, (finish - ready).days / 2) for o, s, ready, _, finish in visits() for _ in range(2)]
    assert learned(run("order,stage,duration", rows)) == EXPECTED


def test_hours_of_work_with_one_date_do_not_hide_the_queues(run):
    result = run("order,stage,Posting date,Duration (h)", [(o, s, finish, 2) for o, s, _, finish in PLAIN])
    assert learned(result)[1] == EXPECTED[1]


def test_durations_at_odds_with_their_dates_give_no_plan_until_one_is_chosen(run):
    header, rows = f"{HEADER},Duration", [(*row, 40 + number) for number, row in enumerate(PLAIN)]
    assert "at odds with its dates" in run(header, rows).routings[0].failure
    assert learned(run(header, rows, columns={"duration": ""})) == EXPECTED
    assert run(header, rows, columns={"duration": "Duration"}).routings[0].plan.total > 100


def test_partial_receipts_are_one_delivery(run):
    rows = [(o, start, finish - timedelta(early)) for o, s, start, finish in PLAIN for early in (0, 1) if s == "Cut"]
    result = run("PO,Ordered,Cut", rows, "stage,holding,penalty\nCut,1,9", milestones=["Ordered", "Cut"])
    assert learned(result) == EXPECTED[:1]


@pytest.mark.parametrize(
    ("header", "kept", "dropped"),
    [
        ("Order status", "Not cancelled", "CANCELED"),
        ("System Status", "REL CNF", "REL DLFL"),
        ("State", "done", "cancel"),
        ("Reversed", "", "X"),
        ("Is cancelled", "FALSE", "TRUE"),
        ("Deletion indicator", "0", "L"),
    ],
)
def test_cancelled_and_reversed_rows_are_left_out(run, header, kept, dropped):
    rows = [*((*row, kept) for row in PLAIN), (*NOISE, dropped), ("W3", *NOISE[1:], dropped)]
    result = run(f"{HEADER},{header}", rows, estimate="adaptive")
    assert learned(result) == EXPECTED
    assert (result.history.left_out, result.history.still_open) == ({"cancelled or reversed": 2}, 0)


@pytest.mark.parametrize("where", [["Plant=north", "Plant=East"], ["Plant!=South"]])
def test_where(run, where):
    rows = [*((*row, "North" if int(row[0][1:]) % 2 else "East") for row in PLAIN), (*NOISE, "South")]
    assert learned(run(f"{HEADER},Plant", rows, where=where)) == EXPECTED
    with pytest.raises(UnusableError, match=r"leaves no rows.*East, North, South"):
        run(f"{HEADER},Plant", rows, where="Plant=West")


@pytest.mark.parametrize(
    ("finish", "status", "still_open"),
    [("", "", 1), ("00.00.0000", "", 1), ("9999-12-31", "", 1), ("open", "", 1), ("", "Closed", 0), ("soon", "", 0)],
)
def test_which_rows_are_open(run, finish, status, still_open):
    rows = [*((*row, "") for row in PLAIN), (*NOISE[:3], finish, status)]
    assert run(f"{HEADER},Status", rows, estimate="adaptive").history.still_open == still_open


def test_as_of_sets_the_age_of_open_orders_and_hides_later_dates(run):
    def oldest(**options):
        return messages(run(HEADER, [*PLAIN, (*NOISE[:3], "")], estimate="adaptive", **options), "warning")[0]

    assert "the oldest for 303 " in oldest(as_of=date(2025, 12, 1))
    assert "the oldest for 59 " in oldest(as_of=date(2025, 4, 1))


def test_a_tenth_of_negative_durations_fails_only_that_routing(run):
    swapped = [
        (o, s, finish, start) if n % 6 == 0 else (o, s, start, finish) for n, (o, s, start, finish) in enumerate(PLAIN)
    ]
    rows = [*(("Good", *row) for row in PLAIN), *(("Bad", *row) for row in swapped)]
    good, bad = run(f"item,{HEADER}", rows, group_by=["item"]).routings[::-1]
    assert good.plan and "33% of its durations are negative" in bad.failure and "--date-order" in bad.failure


def test_a_history_of_other_items_gives_no_plan_unless_asked(run):
    routings, rows = "item,stage,holding,penalty\nPump,Cut,1,9", [("Valve", *row) for row in PLAIN]
    assert "--borrow-below 5" in run(f"item,{HEADER}", rows, routings).routings[0].failure
    assert learned(run(f"item,{HEADER}", rows, routings, borrow_below=5)) == [[]]


def test_a_plan_that_the_orders_contradict_says_so_first(run, tmp_path):
    rows = [(o, s, finish - timedelta(hours=1 + n % 3), finish) for n, (o, s, _, finish) in enumerate(PLAIN)]
    result = run(HEADER, rows, measure="work")
    assert str(result).startswith("0 of 12 past orders (0.0%) fitted")
    result.save(tmp_path / "out.csv")
    header, first, _ = rows_of((tmp_path / "out.csv").read_text("utf-8"))
    assert "--measure flow" in first[header.index("warnings")] and first[header.index("status")] == "OK"


def test_stages_after_the_last_listed_one_are_pointed_out(run):
    result = run(HEADER, PLAIN, "stage,holding,penalty\nCut,1,9")
    assert learned(result) == EXPECTED[:1]
    assert 'after the last listed stage, most often to "Ship"' in messages(result, "warning")[0]


def test_usual_stages_are_those_that_orders_go_through_together(write):
    """Of 20 orders, 12 are scrapped and 11 packed, but only 3 are both. Most open with Release, which has no time."""
    routes = [["Cut", "Scrap"]] * 9 + [["Cut", "Pack", "Scrap"]] * 3 + [["Cut", "Pack"]] * 8
    rows = [
        (f"W{number}", stage, date(2025, 1, 6) + timedelta(9 * number + step * (1 + number % 3)))
        for number, route in enumerate(routes)
        for step, stage in enumerate([*["Quote"] * (number % 4 == 0), "Release", *route])
    ]
    history = write(as_csv([("order", "stage", "timestamp"), *rows]), "history.csv")
    result = plan(None, history, Options(on_time=0.9, increment=1, backtest=0))
    assert [stage.name for stage in result.routings[0].stages] == ["Cut", "Scrap"]
    assert any(message.startswith('Stage "Scrap" has no row in') for message in messages(result, "warning"))


def test_a_first_answer_needs_no_table_and_writes_one_that_gives_the_same_plan(write, tmp_path, capsys):
    rare = ("Gear", "W2", "Polish", PLAIN[4][3], PLAIN[4][3])
    rows = [*(("Gear", *row) for row in PLAIN), rare, *(("Axle", *row) for row in PLAIN[::2])]
    history = write(as_csv([f"item,{HEADER}".split(","), *rows]), "history.csv")
    table = tmp_path / "table.csv"
    assert main(["plan", "--history", str(history), "--on-time", "95%", "-o", str(table)]) == 0
    assert "It is assumed that a period of waiting costs 1" in capsys.readouterr().out
    header, *written = rows_of(table.read_text("utf-8"))
    assert [row[:2] for row in written] == [["Axle", "Cut"], ["Gear", "Cut"], ["Gear", "Ship"]]
    again = plan(table, history, Options(increment=1, backtest=0))
    assert [float(row[header.index("planned")]) for row in written] == [
        x for own in planned(again).values() for x in own
    ]
    assert all(stage.planned >= stage.duration.mean for routing in again.routings for stage in routing.stages)
    assert main(["plan", "--history", str(history)]) == 2
