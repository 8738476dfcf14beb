"""The cheapest planned leadtime for each stage of a routing, in the model of Yano (1986)."""

from leadtime_xl.core.analysis.implied import implied_penalties
from leadtime_xl.core.analysis.tradeoffs import frontier, sensitivity
from leadtime_xl.core.errors import InputError, LeadtimeError, NoSolutionError
from leadtime_xl.core.evaluate import evaluate
from leadtime_xl.core.history.fitting import fit
from leadtime_xl.core.plan import Plan, Solution
from leadtime_xl.core.routing import Duration, Routing, Stage
from leadtime_xl.core.solve import solve

__version__ = "0.1.0"

__all__ = [
    "Duration",
    "InputError",
    "LeadtimeError",
    "NoSolutionError",
    "Plan",
    "Routing",
    "Solution",
    "Stage",
    "evaluate",
    "fit",
    "frontier",
    "implied_penalties",
    "sensitivity",
    "solve",
]
