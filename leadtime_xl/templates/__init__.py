"""The workbooks that a planner starts from."""

from leadtime_xl.headless import calculate
from leadtime_xl.templates.assembly import workbook as assembly
from leadtime_xl.templates.history import workbook as history
from leadtime_xl.templates.paper import workbook as paper
from leadtime_xl.templates.routing import workbook as routing

__all__ = ["TEMPLATES", "build_template"]

BUILDERS = {"routing": routing.build, "history": history.build, "assembly": assembly.build, "paper": paper.build}
"""Each gives a workbook whose formulas have no results yet."""
TEMPLATES = tuple(BUILDERS)


def build_template(name: str) -> bytes:
    """A plain .xlsx with live formulas and their results stored. The same name gives the same bytes."""
    return calculate(BUILDERS[name]()).to_bytes()
