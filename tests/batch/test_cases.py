"""Small made-up exports, each of a kind that invites a wrong plan, with its right result."""

import shlex
from datetime import datetime
from pathlib import Path

import pytest

from leadtime_xl import batch
from leadtime_xl.cli import main
from tests.batch.examples import messages, planned

CASES = Path(__file__).with_name("cases")
HISTORY = "routing.csv --history history.csv"
SUPPLY = "--milestones Ordered Supply=Received"
POSTED = '--milestones "Document Date" "Supply=Posting Date"'


@pytest.fixture
def run(monkeypatch, capsys):
    """Runs the command in a case's folder, and returns its result."""

    def run(number, arguments=HISTORY, status=0):
        results, plan = [], batch.planning.plan
        monkeypatch.chdir(next(CASES.glob(f"{number:02}-*")))
        monkeypatch.setattr(batch, "plan", lambda *given, **more: results.append(plan(*given, **more)) or results[0])
        assert main(["plan", *shlex.split(arguments), "--increment", "1", "--jobs", "1", "--backtest", "0"]) == status
        assert capsys.readouterr().out == f"{results[0]}\n"
        return results[0]

    return run


@pytest.mark.parametrize(
    ("number", "arguments", "totals"),
    [
        (1, HISTORY, [(11, 12)]),
        (2, HISTORY, [(7, 8)]),
        (4, f"{HISTORY} --column start=Opened --column finish=Closed", [(3, 3)]),
        (4, HISTORY, [(3, 3)]),
        (4, f"{HISTORY} --column duration=Duration", [(3, 3)]),
        (5, "routing.csv", [(16, 16)]),
        (6, f"{HISTORY} --unit hours", [(76, 90)]),
        (6, "routing.csv --history history.xlsx --unit hours", [(76, 90)]),
        (7, HISTORY, [(14, 16)]),
        (9, HISTORY, [(14, 15)]),
        (11, HISTORY, [(6, 7), (19, 20)]),
        (12, f"{HISTORY} {POSTED}", [(6, 7), (59, 64)]),
        (13, f"{HISTORY} {POSTED}", [(55, 150)]),
        (13, f"routing-material.csv --history history-material.csv {SUPPLY}", [(6, 8), (58, 75)]),
        (14, HISTORY, [(12, 13)]),
        (15, "routing.csv --history html.xls", [(11, 14)]),
        (15, "routing.csv --history xml.xls", [(11, 14)]),
        (15, "routing.csv --history export.mhtml", [(11, 14)]),
        (15, "routing-list.txt", [(14, 14)]),
        (16, f"{HISTORY} --unit hours", [(9, 10)]),
        (17, HISTORY, [(9, 11)]),
        (21, "bom-feeds.csv", [(17, 17)]),
    ],
)
def test_the_total_leadtime(run, number, arguments, totals):
    found = [routing.plan.total for routing in run(number, arguments).routings]
    assert all(least <= total <= most for total, (least, most) in zip(found, totals, strict=True)), found


def test_the_first_line_speaks_of_the_orders_and_the_proof_comes_later(run):
    lines = str(run(1)).splitlines()
    assert lines[0].startswith("40 of 40 past orders (100.0%) fitted within the recommended total. The forecast is")
    assert lines[2] == 'Columns used: stage "stage", order "order", start "start", finish "finish".'
    assert not any("proven" in line for line in lines[:8])


def test_mixed_date_layouts_give_no_plan(run):
    (routing,) = run(3, f"{HISTORY} {SUPPLY}", status=1).routings
    assert "mixes two date layouts" in routing.failure and "28% of its durations are negative" in routing.failure


def test_old_open_orders_count_and_their_weight_is_stated(run):
    result = run(10, f"{HISTORY} {SUPPLY}")
    (routing,), (warning,) = result.routings, messages(result, "warning")
    assert routing.current.on_time <= 0.76 and routing.plan.total > 155
    assert "12 orders open" in warning and "the total would be 12 and not" in warning
    assert warning in routing.stages[0].warnings and warning in str(result).splitlines()[2]


@pytest.mark.parametrize(
    ("number", "arguments", "starts"),
    [
        (8, "routing.csv --holidays holidays.csv", ["2027-07-23"]),
        (20, "two-plants.csv", ["2027-02-26", "2027-03-03"]),
        (20, "shift.csv --unit hours --working-days --working-hours 8", ["2027-03-19 08:00"]),
    ],
)
def test_start_dates(run, number, arguments, starts):
    found = [routing.stages[0].start for routing in run(number, arguments).routings]
    assert found == [*map(datetime.fromisoformat, starts)]


def test_working_days_of_24_hours_are_pointed_out(run):
    assert "--working-hours 8" in messages(run(20, "shift.csv --unit hours --working-days"), "note")[0]


def test_unsorted_operation_numbers_get_a_warning_whose_cure_works(run):
    (warning,) = messages(run(18, "routing.csv"), "warning")
    cured = run(18, "routing.csv " + warning[warning.index("--column") : -1])
    assert [stage.name for stage in cured.routings[0].stages] == ["0010", "0020", "0030"]
    assert not messages(cured, "warning")


def test_a_vendor_is_not_given_no_time(run):
    assert planned(run(19, "routing.csv")) == {"": [11, 1]}


def test_a_target_alone_needs_no_costs(run):
    result = run(22, f"{HISTORY} --milestones Confirmed Deliver=Received --group-by Supplier")
    for routing in result.routings:
        assert routing.stages[0]._past.max() <= routing.plan.total <= 1.25 * routing.stages[0]._past.max()
    assert list(planned(result)) == ["North", "South"] and "No costs were given" in str(result)


def test_weeks_in_a_cell(run):
    assert run(23, "routing.csv").routings[0].stages[0].current == 14
