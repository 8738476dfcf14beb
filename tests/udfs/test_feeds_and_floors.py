import pytest

from leadtime_xl.udfs import (
    EXPECTED_COST,
    FUNCTIONS,
    LEADTIME_CHECK,
    LEADTIME_REPORT,
    PLANNED_LEADTIMES,
)

LINE = {
    "leadtimes": [[5, 2], [3, 1.5], [4, 2]],
    "holding": [0.2, 0.5, 1],
    "penalty": [None, 1, 9],
    "planned": [7, 5, 7],
    "targets": 0.9,
    "increment": 1,
}
SQUEEZED = [[[5, 2], [7, 5], [4, 1]], [1, 6, 2], [0, 0, 60], 1]


def call(name, cells):
    return FUNCTIONS[name].run(*(cells.get(argument.name) for argument in FUNCTIONS[name].arguments)).value


def test_floors():
    free = PLANNED_LEADTIMES(*SQUEEZED)
    assert free[1][0] < 3.5
    floored = PLANNED_LEADTIMES(*SQUEEZED, at_least="mean")
    assert floored[1] == [7] and floored[0][0] >= 5
    assert PLANNED_LEADTIMES(*SQUEEZED, at_least=[" Mean", "7", 4]) == floored
    assert min(PLANNED_LEADTIMES(*SQUEEZED, at_least=6)) == [6]
    assert PLANNED_LEADTIMES([5, None], [1, None], [9, None], at_least=["mean", "mean"]) == [[8], [""]]
    assert LEADTIME_CHECK(*SQUEEZED, at_least=[None, "avg", None]).startswith('Row 2: at_least is "avg"')
    assert LEADTIME_CHECK(*SQUEEZED, at_least=[None, None, -1]).startswith("Row 3: ")
    assert PLANNED_LEADTIMES(*SQUEEZED, max_total=10, at_least="mean") == "#NUM!"


def test_check_says_why_a_stage_gets_under_half_its_mean():
    sentence = LEADTIME_CHECK(*SQUEEZED, stages=["Cut", "Paint", "Pack"])
    assert "Row 2 (Paint)" in sentence and "because" in sentence and "at_least" in sentence
    assert "Paint" not in LEADTIME_CHECK(*SQUEEZED, stages=["Cut", "Paint", "Pack"], at_least="mean")


@pytest.mark.parametrize("feeds", [[None, 3, 1], [0, "3", 1.0], [["Pack", None], ["Cut", " paint"], ["Paint", "PACK"]]])
def test_a_line_in_any_order(feeds):
    shuffled = {name: [cells[2], *cells[:2]] if isinstance(cells, list) else cells for name, cells in LINE.items()}
    shuffled["feeds"] = feeds
    for name in ("PLANNED_LEADTIMES", "IMPLIED_PENALTY", "LEADTIME_SENSITIVITY"):
        *header, first, second, third = call(name, LINE)
        assert call(name, shuffled) == [*header, *map(pytest.approx, (third, first, second))]
    assert call("EXPECTED_COST", shuffled) == pytest.approx(call("EXPECTED_COST", LINE))
    assert call("LEADTIME_FRONTIER", shuffled)[1][:4] == pytest.approx(call("LEADTIME_FRONTIER", LINE)[1][:4])
    assert "the customer penalty is blank" in call("LEADTIME_CHECK", shuffled | {"penalty": [None, 1, 1]})


def test_positions_count_every_row_of_the_range_either_way_round():
    ranges = [["Mean", 3, None, 5], ["Holding", 2, None, 1], ["Penalty", 9, None, 1]]
    feeds = ["Feeds", None, None, 2]
    first, last = PLANNED_LEADTIMES([5, 3], [1, 2], [1, 9])
    assert PLANNED_LEADTIMES(*ranges, feeds=feeds) == [[""], last, [""], first]
    assert PLANNED_LEADTIMES(*([cells] for cells in ranges), feeds=[feeds]) == [["", *last, "", *first]]
    names = [["Stage", "b", None, "a"], ["Feeds", None, None, "b"]]
    assert PLANNED_LEADTIMES(*([cells] for cells in ranges), feeds=names) == [["", *last, "", *first]]


def test_an_empty_column_of_feeds_is_a_line():
    cells = LINE | {"feeds": [None] * 3}
    assert call("PLANNED_LEADTIMES", cells) == call("PLANNED_LEADTIMES", LINE)
    assert call("LEADTIME_CHECK", cells).endswith("each row feeds the next.")


@pytest.mark.parametrize(
    ("feeds", "words"),
    [
        ([2, 1, None], "Row 1: it feeds row 2, and then itself again"),
        ([3, None, None], "Row 2: it feeds nothing, and nor does row 3"),
        ([2, 4, None], "Row 2: feeds is 4, and there is no stage in that row"),
        ([2.5, 3, None], "Row 1: feeds is 2.5"),
        (["Pack", "Pack", None], 'Row 1: feeds is the text "Pack". To give names, select two columns'),
        (["#N/A", 3, None], "Row 1: feeds is the error value #N/A"),
        ([["a", "c"], ["b", "d"], ["c", None]], 'Row 2 (b): it feeds "d", and no stage has that name'),
        ([[1, 2, 3]] * 3, "Feeds is 3 columns wide"),
        (3, "Row 2 is missing from a range"),
    ],
)
def test_faults_in_feeds(feeds, words):
    assert call("PLANNED_LEADTIMES", LINE | {"feeds": feeds}) == "#VALUE!"
    assert call("LEADTIME_CHECK", LINE | {"feeds": feeds}).startswith(words)


def test_an_assembly_has_its_closed_form_and_its_blame():
    ranges, feeds = [[["exponential", 1]] * 2 + [["fixed", 0]], [1, 1, 2], [0, 0, 8]], [3, 3, None]
    plan = PLANNED_LEADTIMES(*ranges, feeds=feeds)
    assert [plan[0][0] + plan[2][0], plan[1][0] + plan[2][0]] == pytest.approx([2.248354] * 2, abs=2e-3)
    assert EXPECTED_COST(*ranges, plan, feeds) == pytest.approx(4.552437, rel=1e-4)
    header, *rows = LEADTIME_REPORT(*ranges, plan, feeds)
    assert header[7:] == ["Last to arrive", "Blame"]
    assert [row[8] for row in rows] == pytest.approx([0.1, 0.1, 0], abs=1e-3)
