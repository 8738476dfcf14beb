import numpy as np
import pytest

from leadtime_xl import Duration, InputError, NoSolutionError, Routing, Stage
from leadtime_xl.core.assemblies.feeds import feeds_by_name

STAGE = Stage(Duration("poisson", 2), 1, 2)


def test_stages_may_stand_in_any_order():
    routing = Routing([STAGE] * 5, [4, None, 2, 2.0, np.int32(4)])
    assert routing.feeds == (4, None, 2, 2, 4)
    assert (routing.final, routing.order, routing.converges) == (1, (2, 0, 4, 3, 1), True)
    assert routing.offsets([1, 10, 100, 1000, 2]) == [1011, 10, 110, 1010, 1012]


def test_a_line_is_a_line_with_feeds_or_without():
    assert Routing([STAGE] * 3).order == (0, 1, 2)
    backwards = Routing([STAGE] * 3, [None, 1, 2])
    assert (backwards.order, backwards.converges) == ((2, 1, 0), False)


@pytest.mark.parametrize(
    ("feeds", "stage", "words"),
    [
        ([3, 3], None, "has 2 values for 3 stages"),
        ([3, 0, None], 1, "feeds is 0. Enter the position"),
        ([4, 3, None], 0, "from 1 to 3"),
        ([2.5, 3, None], 0, "feeds is 2.5"),
        (["3", 3, None], 0, "feeds is '3'"),
        ([True, 3, None], 0, "feeds is True"),
        ([3, 2, None], 1, "it feeds itself"),
        ([2, 3, 2], 1, "it feeds stage 3, and then itself again"),
        ([3, None, None], 1, "it feeds nothing, and nor does stage 3"),
        ([None, 1, None], 2, "it feeds nothing, and nor does stage 1"),
    ],
)
def test_a_fault_names_its_stage(feeds, stage, words):
    with pytest.raises(InputError, match=words) as caught:
        Routing([STAGE] * 3, feeds)
    assert caught.value.stage == stage


def test_the_limit():
    assert Routing([STAGE] * 2000, [*range(2, 2001), None]).offsets([1] * 2000)[0] == 2000
    with pytest.raises(NoSolutionError, match="2,001 stages, above the limit of 2,000"):
        Routing([STAGE] * 2001, [*range(2, 2002), None])


def test_names_match_as_they_do_elsewhere():
    assert feeds_by_name(["Buy", "Buy", "Final fit", "0040"], ["final  FIT", "Final fit", "40", ""]) == (3, 3, 4, None)
    with pytest.raises(InputError, match='Stage 1: it feeds "Fitt", and no stage has that name'):
        feeds_by_name(["Buy", "Fit"], ["Fitt", ""])
    with pytest.raises(InputError, match="the name of row 3 and row 4"):
        feeds_by_name(["Buy", "Fit", "fit"], ["Fit", "", ""], lambda index: f"row {index + 2}")
