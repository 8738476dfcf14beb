"""Stand-ins for the built-in functions where the engine's results differ from Excel's.

A stand-in gets a value for each single argument, a Range for each range or array, and OMITTED for an argument
left empty. It may return NotImplemented to leave the call to the engine after all, or raise ValueError to have
the cell reported.
"""

from leadtime_xl.headless.engine.corrections import arrays, criteria, guards, lookups, numbers, tallies, text

_MODULES = (arrays, criteria, guards, lookups, numbers, tallies, text)
CORRECTIONS = {name: function for module in _MODULES for name, function in module.FUNCTIONS.items()}
TAKE_EPOCH = ("TEXT", "VALUE")
"""These get the workbook's first date as a last argument."""
TAKE_ERRORS = ("HSTACK", "VSTACK")
"""For these an error in place of a range is one more value. For the others it is the result."""
