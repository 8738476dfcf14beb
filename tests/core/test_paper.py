from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from leadtime_xl import NoSolutionError
from leadtime_xl.paper import experiments, iterative, single_pass, stages_alone
from tests.core import oracles
from tests.core.oracles import routing_of

TWO_STAGES = routing_of([("poisson", 6), ("poisson", 4)], [0.4, 1], [1.6, 4])


@pytest.fixture(scope="module")
def tallies():
    return {table: experiments.run(table) for table in experiments.TABLES}


@pytest.mark.slow
def test_the_solver_is_optimal_and_proven_on_all_8161_problems(tallies):
    excess = [share for tally in tallies.values() for share in tally.excess["leadtime_xl"]]
    assert len(excess) == sum(tally.proven for tally in tallies.values()) == 8161
    assert max(excess) < 1e-9


@pytest.mark.slow
def test_the_iterative_procedure_converges_as_often_as_the_paper_reports(tallies):
    assert tallies["Table 1"].iterations.total() - tallies["Table 1"].iterations[None] == 1548


@pytest.mark.slow
def test_the_documented_tables_are_current(tallies):
    page = (Path(__file__).parents[2] / "docs" / "figures" / "paper.md").read_text(encoding="utf-8")
    for table, tally in tallies.items():
        assert experiments.report(table, tally) in page


def test_the_judge_agrees_with_following_every_outcome():
    waits, lateness, _ = oracles.exact_figures(TWO_STAGES, [7, 5])
    assert experiments.every_cost(TWO_STAGES)[7, 5] == pytest.approx(waits @ [0.4, 1] + lateness @ [1.6, 4], rel=1e-12)


def test_the_two_stage_formulas():
    first, last = stats.poisson(6), stats.poisson(4)

    def equation_3(x1):
        return first.ppf(1.6 / (0.4 + 1.6 + 4 - (1 + 4) * last.cdf(x1)))

    x1 = max(x for x in range(20) if last.cdf(x) < (0.4 + 4) / (1 + 4))
    assert single_pass(TWO_STAGES) == (equation_3(x1), x1)
    assert stages_alone(TWO_STAGES) == (first.ppf(0.8), last.ppf(0.8))
    result = iterative(TWO_STAGES)
    x2, x1 = result.planned
    assert np.isnan(equation_3(x1))  # Rounding X1 up has put it past the upper limit.
    assert result.converged and x2 == equation_3(x1 - 1)
    short, enough = (oracles.exact_figures(TWO_STAGES, [x2, x])[2, 1] for x in (x1 - 1, x1))
    assert short < 0.8 <= enough


def test_the_rule_does_not_apply_unless_holding_rises():
    with pytest.raises(NoSolutionError, match="rises"):
        single_pass(routing_of([("poisson", 6), ("poisson", 4)], [1, 1], [1, 4]))
