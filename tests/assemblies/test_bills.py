import csv

import numpy as np
import pytest

from leadtime_xl import Duration, Stage, evaluate, solve
from leadtime_xl.cli import main
from tests.assemblies import oracles
from tests.assemblies.oracles import assembly_of, planned_bill, seeds

ITEMS = """\
item,stage,mean,sd,holding,penalty,current,volume,on_time,max_total,locked
Bike,Build,3,1,9,150,4,100,,,
Bike,Test,1,0.5,10,190,1,,,,
Cart,Build,2,1,5,60,3,20,,,
Wheel,Lace,2,0.8,1.5,1,3,,,,
Spoke,Buy,10,3,0.02,0.02,12,,,,
Frame,Buy,14,4,4,2,15,,,,
Bell,Buy,5,1,1,19,6,,,,
"""
BOM = "parent,child,qty\nBike,Frame,1\nBike,Wheel,2\nCart,Wheel,3\nWheel,Spoke,30\n"


@pytest.fixture
def run(tmp_path, capsys):
    """The exit code, the rows of the result by item, and what was printed, on one line."""

    def run(items=ITEMS, bom=BOM, *options):
        (tmp_path / "items.csv").write_text(items)
        (tmp_path / "bom.csv").write_text(bom)
        files = [tmp_path / "items.csv", "--bom", tmp_path / "bom.csv", "-o", tmp_path / "out.csv"]
        code = main(["plan", *map(str, files), "--increment", "1", "--jobs", "1", *options])
        rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
        return code, rows, " ".join("".join(capsys.readouterr()).split())

    return run


def test_each_row_gets_one_leadtime_and_each_product_its_total_and_on_time_rate(run):
    code, rows, _ = run()
    build, test, cart, wheel, spoke, frame, bell = (float(row["planned"]) for row in rows)
    gammas = [("gamma", 10, 3), ("gamma", 2, 0.8), ("gamma", 14, 4), ("gamma", 3, 1), ("gamma", 1, 0.5)]
    bike = assembly_of(gammas, [1.2, 3, 4, 9, 10], [1.2, 2, 2, 150, 190], [2, 4, 4, 5, None])
    plan = evaluate(bike, [spoke, wheel, frame, build, test])
    assert code == 0 and float(rows[1]["product_leadtime"]) == plan.total
    assert float(rows[1]["product_on_time"]) == pytest.approx(plan.on_time, abs=1e-5)
    assert float(rows[2]["product_leadtime"]) == spoke + wheel + cart
    assert (bell,) == solve(assembly_of([("gamma", 5, 1)], [1], [19], None), increment=1).planned


def test_two_versions_of_a_parent_are_not_added_up(run):
    versions = BOM.replace("qty", "qty,Alternative BOM").replace("1\n", "1,A\n").replace("2\n", "2,A\n")
    assert run(ITEMS, versions)[1] == run()[1]
    code, _, text = run(ITEMS, versions + "Bike,Wheel,2,B\n")
    assert code == 2 and 'Bike has more than one "Alternative BOM" (rows 2 and 6)' in text
    assert run(ITEMS, versions + "Bike,Wheel,2,B\n", "--column", "version=")[0] == 0


def test_a_fault_stops_only_the_products_that_it_is_in(run):
    code, rows, text = run(ITEMS, BOM + "Frame,Tube,3\n")
    status = {row["item"]: row["status"] for row in rows}
    assert code == 1 and [item for item in status if status[item] == "OK"] == ["Cart", "Wheel", "Spoke", "Bell"]
    assert 'bom.csv, row 6: "Tube" is not in the routing table' in status["Bike"] and "Tube" in text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("14,4,4,2", "14,4,0,2", "Row 7 (Buy): the holding cost is 0"),
        ("14,4,4,2", "14,,4,2", "Row 7 (Buy): "),
        ("4,100,,,", "4,100,95%,12,", "cannot be reached"),
        ("4,100,,,", "4,100,100%,,", "a delay is always possible"),
    ],
)
def test_a_product_that_has_no_plan_says_why(run, old, new, message):
    _, rows, _ = run(ITEMS.replace(old, new))
    assert message in rows[0]["status"] and message in rows[5]["status"] and rows[2]["status"] == "OK"


def test_each_product_keeps_its_own_target_and_limit_and_an_item_its_lock(run):
    items = ITEMS.replace("4,100,,,", "4,100,99%,,").replace("3,20,,,", "3,20,,17,").replace("1,3,,,,", "1,3,,,,2.5")
    _, rows, _ = run(items)
    assert float(rows[1]["product_on_time"]) >= 0.99 and float(rows[2]["product_leadtime"]) <= 17
    assert float(rows[3]["planned"]) == 2.5


def test_history_supplies_an_items_duration(run, tmp_path):
    lines = [f"{order},Frame,Buy,{30 + order % 5}" for order in range(40)]
    (tmp_path / "history.csv").write_text("\n".join(["order,item,stage,duration", *lines]))
    code, rows, _ = run(ITEMS.replace("14,4,4,2", ",,4,2"), BOM, "--history", str(tmp_path / "history.csv"))
    assert code == 0 and 31 <= float(rows[5]["planned"]) <= 38


@pytest.mark.parametrize("seed", seeds(4, 60))
def test_a_small_bill_costs_what_exhaustive_search_finds(seed):
    stages, components, volumes, targets = bill = oracles.random_bill(np.random.default_rng(seed))
    found, total = planned_bill(*bill, 1), 0.0
    for number, product in found.products.items():
        tree, items = oracles.exploded(stages, components, number)
        plan, blame = evaluate(tree, [found.items[item].plan.planned[0] for item in items]), np.zeros(4)
        assert (
            product.planned == pytest.approx((plan.total, plan.on_time, plan.cost)) and plan.on_time >= targets[number]
        )
        blame[[culprit.item for culprit in product.blame]] = [culprit.share for culprit in product.blame]
        assert blame == pytest.approx(np.bincount(items, [stage.blame for stage in plan.stages], 4), abs=1e-4)
        total += volumes[number] * plan.cost
    assert total == pytest.approx(sum(item.volume * item.plan.cost for item in found.items.values()))
    assert total <= oracles.least_cost_of_bill(*bill) * (1 + 1e-7) + 1e-9


def gamma(mean, sd, holding, penalty):
    return Stage(Duration("gamma", mean, sd), holding, penalty)


@pytest.mark.parametrize("volume", [0, 1e-3])
def test_a_product_that_is_hardly_sold_still_gets_its_best_plan(volume):
    stages = [gamma(9, 2, 1, 1), gamma(20, 5, 1, 1), gamma(3, 1, 2, 38), gamma(3, 1, 3, 27)]
    found = planned_bill(stages, {2: {0: 1}, 3: {0: 1, 1: 1}}, {2: 1e6, 3: volume})
    tree, _ = oracles.exploded(stages, {3: {0: 1, 1: 1}}, 3)
    alone = solve(tree, locked=[found.items[0].plan.planned[0], None, None])
    assert found.products[3].planned.cost == pytest.approx(alone.cost, rel=1e-5)


def test_a_bill_that_would_explode_to_a_trillion_stages():
    levels = 40
    stages = [gamma(3, 1, 2 ** (item // 2), 2 ** (item // 2)) for item in range(2 * levels)]
    components = {item: {item // 2 * 2 - 2: 1, item // 2 * 2 - 1: 1} for item in range(2, 2 * levels + 1)}
    found = planned_bill([*stages, gamma(3, 1, 2**levels, 19 * 2**levels)], components, {2 * levels: 1})
    assert found.items[0].volume == 2 ** (levels - 1)
    assert found.products[2 * levels].planned.on_time == pytest.approx(0.95, abs=1e-3)


@pytest.mark.slow
def test_adventureworks_plans_as_it_is(run, shared):
    items, bom = ((shared / "data" / f"adventureworks-{name}.csv").read_text() for name in ("items", "bom"))
    code, rows, _ = run(items, bom)
    rates = [float(row["product_on_time"]) for row in rows if row["product_on_time"]]
    assert code == 0 and len(rows) == 325 and rates == pytest.approx([0.95] * 97, abs=0.01)
    assert sum(float(row["blame"]) for row in rows) == pytest.approx(0.05, abs=0.001)
