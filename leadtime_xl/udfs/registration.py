"""Making the declared functions known to xlwings."""

import sys
from collections.abc import Mapping
from typing import Any

from leadtime_xl.udfs.declaration import FUNCTIONS

ARGUMENT_OPTIONS = {"ndim": 2, "err_to_str": True}
"""Without these, a column arrives like a row, and #N/A like a blank."""


def register(namespace: Mapping[str, Any]) -> None:
    """Mark each worksheet function in `namespace` as an xlwings function, with its help.

    Whatever calls us from Excel has imported xlwings already. Nothing else needs it, so it is not imported.
    """
    xlwings = sys.modules.get("xlwings")
    if xlwings is None:
        return
    for name, function in FUNCTIONS.items():
        for argument in function.arguments:
            xlwings.arg(argument.name, doc=argument.help, **ARGUMENT_OPTIONS)(namespace[name])
        xlwings.func(category="Leadtimes")(namespace[name])
