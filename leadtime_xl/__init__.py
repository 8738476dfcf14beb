"""The cheapest planned leadtime for each stage of a routing, in the model of Yano (1986)."""

from leadtime_xl.core.errors import InputError, LeadtimeError, NoSolutionError
from leadtime_xl.core.evaluation import evaluate
from leadtime_xl.core.fitting import fit
from leadtime_xl.core.implied import implied_penalties
from leadtime_xl.core.plan import Plan, Solution
from leadtime_xl.core.routing import Duration, Routing, Stage
from leadtime_xl.core.solver import solve
from leadtime_xl.core.tradeoffs import frontier, sensitivity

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
