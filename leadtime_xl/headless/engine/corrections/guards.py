"""Functions that the engine gets right for some arguments only. A call with any others is reported."""

import math
from collections.abc import Callable
from typing import Any

from leadtime_xl.headless.engine.corrections.arguments import number
from leadtime_xl.xlsx.values import Value

_EXACT_WHEN: dict[str, Any] = {  # An argument that is left empty is NaN.
    "BETA.INV BETAINV": lambda chance, *_: 1e-9 < chance < 1 - 1e-9,
    "BINOM.DIST BINOMDIST COMBIN FACT NEGBINOM.DIST": lambda *numbers: not any(-1 < n < 0 for n in numbers),
    "BINOM.INV": lambda _, chance, level: 0 < chance < 1 and 0 < level < 1,
    "CHAR": lambda code: int(code) not in (129, 141, 143, 144, 157),  # Windows-1252 has no letter for these.
    "CONFIDENCE.T": lambda level, *_: level < 0.99,
    "DAYS360": lambda *days: all(day > 60 and day % 1 < 0.9999 for day in days[:2]),
    "FV NPER PMT PV": lambda rate, *_: rate > -1,
    "GAMMA.DIST GAMMA.INV GAMMADIST GAMMAINV": lambda _, shape, *rest: 0 != shape <= 1000,
    "MROUND": lambda *numbers: not any(map(math.isnan, numbers)),
    "POWER": lambda base, power: base != 0 or power > 0,
    "TAN": lambda angle: abs(math.cos(angle)) > 1e-6,
}


def _guard(is_exact: Callable[..., bool]) -> Callable[..., Any]:
    def function(*arguments: Value) -> Any:
        if not is_exact(*(number(argument, math.nan) for argument in arguments)):
            raise ValueError
        return NotImplemented

    return function


FUNCTIONS = {name: _guard(is_exact) for names, is_exact in _EXACT_WHEN.items() for name in names.split()}
