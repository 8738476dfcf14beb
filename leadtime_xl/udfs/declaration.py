"""How a worksheet function is declared. Wrappers, help and the reference page are all made from this."""

import functools
import importlib
import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from leadtime_xl.core.errors import LeadtimeError, NoSolutionError

Cell = float | str | None
Result = Cell | list[list[Cell]]

VALUE_ERROR = "#VALUE!"
NUM_ERROR = "#NUM!"


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    optional: bool

    @property
    def takes_dates(self) -> bool:
        """Such an argument reads a date, or its serial number from 1900. Every other refuses a date."""
        return self.name in ("history", "history_start", "as_of", "holidays")


@dataclass(frozen=True)
class Outcome:
    """What a call puts in its cells and, if that includes an error value, the sentence that says why."""

    value: Result
    problem: str | None = None

    def for_lite(self) -> Result:
        """The value for xlwings Lite, which shows an exception as #VALUE! with its message as a tip.

        Perpetual Office takes a returned error for text, and SUM would skip it. So a failed call raises, unless it
        can be returned as a real #NUM!.
        """
        if self.value in (VALUE_ERROR, [[VALUE_ERROR]]) or (
            self.value in (NUM_ERROR, [[NUM_ERROR]]) and not _office_takes_errors()
        ):
            raise ValueError(self.problem)
        return self.value


def _office_takes_errors() -> bool:
    try:
        office = importlib.import_module("js").Office
        return bool(office.context.requirements.isSetSupported("CustomFunctionsRuntime", "1.4"))
    except (ImportError, AttributeError):
        return False


@dataclass(frozen=True)
class Function:
    name: str
    help: str
    arguments: tuple[Argument, ...]
    spills: bool
    example: str
    """A formula that works on the sample sheet of the reference page."""
    body: Callable[..., Outcome]

    def run(self, *args: object, **kwargs: object) -> Outcome:
        """Call the function on cell values. Bad input gives an error value and its sentence."""
        try:
            return self.body(*args, **kwargs)
        except LeadtimeError as error:
            return Outcome(NUM_ERROR if isinstance(error, NoSolutionError) else VALUE_ERROR, str(error))
        except (ArithmeticError, ValueError, MemoryError) as error:  # Excel would show an exception as text.
            problem = f"The calculation failed ({error!r}). Check the inputs for extreme values."
            return Outcome(problem if self.name == "LEADTIME_CHECK" else NUM_ERROR, problem)


FUNCTIONS: dict[str, Function] = {}
"""Every worksheet function by name, in the order of the reference page."""


def worksheet_function(
    argument_help: Mapping[str, str], *, example: str, spills: bool = True
) -> Callable[[Callable[..., Outcome]], Callable[..., Any]]:
    """Declare a function. Its docstring is its help; the decorated name returns plain cell values."""

    def declare(body: Callable[..., Outcome]) -> Callable[..., Any]:
        parameters = inspect.signature(body).parameters.values()
        arguments = tuple(Argument(p.name, argument_help[p.name], p.default is not p.empty) for p in parameters)
        summary = " ".join(str(body.__doc__).split())
        function = FUNCTIONS[body.__name__] = Function(body.__name__, summary, arguments, spills, example, body)

        @functools.wraps(body, assigned=("__module__", "__name__", "__qualname__"))
        def call(*args: object, **kwargs: object) -> Result:
            outcome = function.run(*args, **kwargs)
            return outcome.for_lite() if sys.platform == "emscripten" else outcome.value

        call.__doc__ = summary
        # xlwings reads hints as converters, so the signature that it sees has none.
        call.__signature__ = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])  # type: ignore[attr-defined]
        call.__annotations__ = {}
        del call.__wrapped__
        return call

    return declare
