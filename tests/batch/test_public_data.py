"""Three published data sets, exactly as they are."""

import csv
from collections import defaultdict
from datetime import datetime, timedelta

import pytest

from leadtime_xl.batch import Options, plan
from leadtime_xl.batch.running.all_cores import AllCores
from tests.batch.examples import messages


@pytest.mark.slow
def test_willems_routings(shared):
    path = shared / "data" / "willems-routings.csv"
    with path.open(encoding="utf-8", newline="") as file:
        free_waiting = defaultdict(list)
        for number, row in enumerate(csv.DictReader(file), 2):
            if float(row["sd"]) > 0 and float(row["holding"]) == 0:
                free_waiting[row["routing"]].append(f"Row {number} ({row['stage']})")
    with AllCores() as executor:
        result = plan(path, options=Options(increment=1), executor=executor)
    assert sum(bool(routing.plan) for routing in result.routings) == 603
    assert [routing.name for routing in result.failed] == list(free_waiting)
    assert all(routing.failure.partition(":")[0] in free_waiting[routing.name] for routing in result.failed)


@pytest.mark.slow
def test_scms_deliveries(shared, write):
    costs = write("stage,holding,penalty,current\nQuote to order,1,1,30\nOrder to delivery,2,18,150")
    dates = ["PQ First Sent to Client Date", "PO Sent to Vendor Date", "Delivered to Client Date"]
    options = Options(milestones=dates, group_by=["Shipment Mode"], increment=1)
    result = plan(costs, shared / "data" / "scms-deliveries.csv", options)
    assert [routing.name for routing in result.routings] == ["Air", "Air Charter", "N/A", "Ocean", "Truck"]
    assert all(len(routing.plan.planned) == 2 for routing in result.routings)
    account = result.history
    assert (account.rows, account.complete_rows, account.left_out["negative"]) == (10_324, 3_834, 10)
    assert account.usable + sum(account.left_out.values()) == 2 * account.rows
    assert result.backtest.orders > 1000


def test_cargo_legs(shared, write):
    costs = write("stage,holding,penalty\nrcs_e,1,1\ndep_1_e,1,1\nrcf_1_e,1,1\ndlv_e,1,9")
    options = Options(durations=["rcs_e", "dep_1_e", "rcf_1_e", "dlv_e"], unit="minutes")
    result = plan(costs, shared / "data" / "cargo2000-legs.csv", options)
    assert result.routings[0].plan.on_time >= 0.89
    assert messages(result, "correlation")[0].startswith("dep_1_e and rcf_1_e are correlated")


@pytest.mark.parametrize("has_a_table", [True, False])
def test_a_machine_shop_s_orders_fit_within_their_plan(shared, write, has_a_table):
    path, stages = (
        shared / "data" / "levy-job-shop.csv",
        ["Turning & Milling", "Laser Marking", "Final Inspection Q.C.", "Packing"],
    )
    table = write("stage\n" + "\n".join(stages)) if has_a_table else None
    (routing,) = plan(table, path, Options(on_time=0.95, increment=1, backtest=0)).routings
    seen, moments = defaultdict(set), defaultdict(list)
    with path.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            seen[row["Case ID"]].add(row["Activity"])
            stamps = row["Start Timestamp"], row["Complete Timestamp"]
            moments[row["Case ID"]] += [datetime.fromisoformat(stamp.replace("/", "-")) for stamp in stamps]
    spans = [max(moments[order]) - min(moments[order]) for order in seen if seen[order] >= set(stages)]
    assert len(spans) == 117
    assert sum(span <= timedelta(routing.plan.total) for span in spans) >= 0.85 * 117
    assert [stage.name for stage in routing.stages if stage.name in stages] == stages
    assert min(routing.plan.planned) >= 1 and routing.plan.total <= 1.5 * max(spans).days
