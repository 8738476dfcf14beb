"""Planning a whole plant from a table of routings and an export of past orders."""

from leadtime_xl.batch.options import Options
from leadtime_xl.batch.planning import plan
from leadtime_xl.batch.plant_plan import PlantPlan
from leadtime_xl.files import UnusableError

__all__ = ["Options", "PlantPlan", "UnusableError", "plan"]
