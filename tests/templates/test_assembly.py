"""Change the assembly template's inputs, and compare its figures and its timeline with the Python API."""

import io
import random

import openpyxl
import pytest

import leadtime_xl as lt
from tests.templates.books import (
    assert_figures,
    changed,
    chart_series,
    cleared,
    close,
    error_cells,
    expect,
    filled,
    sample,
    template,
)

INPUT_COLUMNS = "CDEGHIJKLMNQ"
NO_SAMPLE = cleared(INPUT_COLUMNS, range(6, 19))


def typed(stages):
    """A stage is its name, the name that it feeds, its mean, and its batch value."""
    inputs = dict(NO_SAMPLE)
    for row, (name, fed, mean, value) in enumerate(stages, 6):
        cells = zip("CDEGHJLM", (name, fed, "gamma", mean, mean / 4, value, 30, round(mean * 1.3)), strict=True)
        inputs |= {f"Stages!{column}{row}": cell for column, cell in cells}
    return inputs


def expected_of(book):
    rows = [[None if cell == "" else cell for cell in row] for row in book.value("Stages!C6:Q65") if row[0]]
    keys = [row[0].replace(" ", "").lower() for row in rows]
    fed = [(row[1] or "").replace(" ", "").lower() for row in rows]
    feeds = [keys.index(key) + 1 if key in keys else None for key in fed]
    durations = [lt.Duration(row[2], *(cell for cell in row[4:7] if cell is not None)) for row in rows]
    return expect(book, [row[0] for row in rows], durations, [row[7:] for row in rows], feeds), feeds


def assert_blame(book, expected):
    best, today = expected.best, expected.today
    assert filled(book, "blame") == close([stage.blame for stage in best.stages])
    assert filled(book, "last_to_arrive") == close([stage.last_to_arrive for stage in best.stages])
    table = [row for row in book.value("'Hold-ups'!B7:H66") if row[0]]
    assert sorted(row[0] for row in table) == sorted(expected.names)
    shares = [row[2] for row in table]
    assert shares == close(sorted(shares, reverse=True)) and sum(shares) == close(1)
    for name, _, _, *figures in table:
        stages = [plan.stages[expected.names.index(name)] for plan in (best, today) if plan]
        assert [cell for cell in figures if cell != ""] == close(
            [x for s in stages for x in (s.blame, s.last_to_arrive)]
        )
    assert chart_series(book, 1) == [([row[0] for row in table[:10]], close(shares[:10]))]
    assert f"late delivery is {table[0][0]}." in book.value("headline")
    assert f" {round(100 - 100 * best.on_time, 1):g}% of batches are late. {table[0][0]}" in book.value("'Hold-ups'!B4")


def assert_timeline(book, expected, feeds):
    names, bars = filled(book, "Timeline!B7:B66"), book.value("Timeline!DV7:DY66")
    assert sorted(names) == sorted(expected.names)
    cells_a_day = 10 / book.value("tick_days")
    for row, (name, (start, _, finish, fed_row)) in enumerate(zip(names, bars, strict=False), 1):
        stage = expected.names.index(name)
        figures = expected.best.stages[stage]
        assert start == pytest.approx((expected.best.total - figures.start_offset) * cells_a_day, abs=0.501)
        assert finish == pytest.approx(start + figures.planned * cells_a_day, abs=1) and finish < 120
        if feeds[stage] is None:
            assert row == len(names) and fed_row == ""
            continue
        assert names[int(fed_row) - 1] == expected.names[feeds[stage] - 1] and fed_row > row
        assert bars[int(fed_row) - 1][0] == finish
        # Only other branches of the same assembly lie between, so no line crosses a bar or another line.
        assert all(other[3] <= fed_row and other[2] <= finish for other in bars[row : int(fed_row) - 1])


def assert_follows(book):
    expected, feeds = expected_of(book)
    assert not book.problems and error_cells(book) == []
    assert_figures(book, expected)
    assert_blame(book, expected)
    assert_timeline(book, expected, feeds)


def test_the_sample():
    assert_follows(sample("assembly"))


def test_implied_costs():
    book = sample("assembly")
    expected, _ = expected_of(book)
    implied = lt.implied_penalties(expected.routing, expected.today.planned, increment=1)
    assert filled(book, "implied_penalties") == close(list(implied))


def test_feeds_is_a_drop_down_of_the_stages():
    sheet = openpyxl.load_workbook(io.BytesIO(template("assembly")))["Stages"]
    (rule,) = (rule for rule in sheet.data_validations.dataValidation if "D6" in rule.sqref)
    assert (rule.type, rule.formula1, str(rule.sqref)) == ("list", "feed_choices", "D6:D65")
    book = sample("assembly")
    assert [name for (name,) in book.value("feed_choices")] == ["Customer", *filled(book, "Stages!C6:C65")]


@pytest.mark.slow
def test_limits_a_blank_for_the_customer_and_no_plan_of_today():
    limits = {"on_time_target": 0.9, "customer_penalty": None, "max_total": 47, "Stages!N14": 33, "Stages!Q8": 12}
    assert_follows(changed("assembly", limits | {"Stages!D18": None} | cleared("M", range(6, 19))))


@pytest.mark.slow
def test_the_product_on_top_and_names_that_look_like_patterns():
    stages = [
        ("Bike", "customer", 2, 9e4),
        ("M8x20", "M8*20", 3, 1e3),
        ("M8*20", " BIKE", 4, 2e3),
        ("Nut", "M8*20", 9, 500),
    ]
    assert_follows(changed("assembly", typed(stages)))


@pytest.mark.slow
@pytest.mark.parametrize("reach", [1, 12], ids=["a line", "a tree"])
def test_sixty_stages_in_any_order(reach):
    chance = random.Random(reach)
    stages = [("P0", "Customer", 2, 90_000)]
    for part in range(1, 60):
        stages.append(
            (f"P{part}", f"P{chance.randrange(max(0, part - reach), part)}", chance.randint(2, 9), 6e4 / part)
        )
    chance.shuffle(stages)
    assert_follows(changed("assembly", typed(stages)))


@pytest.mark.slow
def test_one_stage_that_is_never_late():
    book = changed("assembly", typed([("Only", None, 3, 1000)]) | {"Stages!E6": "fixed", "Stages!H6": None})
    assert filled(book, "recommended") == [3] and error_cells(book) == []
    assert "no delivery is late" in book.value("'Hold-ups'!B4") and "cause" not in book.value("headline")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"Stages!D7": "Assemble pmup"}, "Stage 2 (Machine housing): it feeds Assemble pmup, which is no stage"),
        ({"Stages!D7": None}, "Stage 2 (Machine housing): choose the stage that it feeds"),
        ({"Stages!D7": "Customer"}, "Only one stage delivers to the customer, and that is Test and ship"),
        ({"Stages!C12": "Turn shaft"}, "Stage 3 (Buy bar steel): it feeds Turn shaft, and several stages"),
        ({"Stages!D7": "Buy castings"}, "loop"),
        ({"Stages!D7": "Machine housing"}, "Stage 2 (Machine housing)"),
        ({"Stages!D18": "Buy seals"}, "loop"),
        (cleared(INPUT_COLUMNS, [11]), "it feeds Balance rotor, which is no stage"),
    ],
)
def test_a_fault_in_the_structure_is_named(inputs, message):
    book = changed("assembly", inputs)
    assert message in book.value("leadtime_status") and "row " not in book.value("leadtime_status").lower()
    assert [problem.cell for problem in book.problems] == ["Plan!B2"]
    for cells in "recommended", "blame", "Timeline!B7:D66", "'Hold-ups'!B7:H66":
        assert filled(book, cells) == []
    assert error_cells(book) == []
