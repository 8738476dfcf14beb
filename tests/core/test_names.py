import pytest

from leadtime_xl.core.names import match_names


@pytest.mark.parametrize(
    ("listed", "found", "matches"),
    [
        (["Final test", "Gehäuse"], ["FINAL TEST", "finaltest", "GEHA\u0308USE", "Other"], [0, 0, 1, -1]),
        (["A 1", "A1"], ["a1", "a 1", "A  1"], [1, 0, -1]),
        (["007", "Q.C."], ["7", "Q.C", "q.c"], [0, 1, 1]),
        (["007"], ["007", "7"], [0, -1]),
        (["007"], ["07", "7"], [-1, -1]),
        (["Paint", "Cut", "paint"], ["PAINT"], [0]),
        ([("North", "007")], [("north", "7"), ("South", "7")], [0, -1]),
    ],
)
def test_a_name_matches_the_one_that_it_spells(listed, found, matches):
    assert match_names(listed, found) == matches
