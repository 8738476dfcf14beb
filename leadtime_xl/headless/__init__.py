"""Calculate a workbook without Excel."""

from leadtime_xl.files import UnusableError
from leadtime_xl.headless.calculation import Calculation, calculate
from leadtime_xl.headless.reporting.problems import Problem

__all__ = ["Calculation", "Problem", "UnusableError", "calculate"]
