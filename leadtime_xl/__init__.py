"""The cheapest planned leadtime for each stage of a routing, in the model of Yano (1986)."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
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

_HOMES = {
    "analysis.implied": ("implied_penalties",),
    "analysis.tradeoffs": ("frontier", "sensitivity"),
    "errors": ("InputError", "LeadtimeError", "NoSolutionError"),
    "evaluate": ("evaluate",),
    "history.fitting": ("fit",),
    "plan": ("Plan", "Solution"),
    "routing": ("Duration", "Routing", "Stage"),
    "solve": ("solve",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import on first use, so that `--help` is quick and `doctor` can report a broken scipy."""
        for module, names in _HOMES.items():
            if name in names:
                value = globals()[name] = getattr(importlib.import_module(f"leadtime_xl.core.{module}"), name)
                return value
        raise AttributeError(f"module 'leadtime_xl' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
