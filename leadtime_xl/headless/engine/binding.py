"""The formula engine. No other module knows that it is formualizer.

The engine holds values only, and is handed expressions to work out. The order of calculation, spills,
names and tables are all settled outside it.
"""

import math
import pickle
import weakref
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from enum import Enum
from typing import Any

from leadtime_xl.files import UnusableError
from leadtime_xl.xlsx.addresses import LAST_COLUMN, Area
from leadtime_xl.xlsx.values import MAX_TEXT, NUM, UNKNOWN, VALUE, Error, Result, UnfaithfulError, Value, as_text

_failure: ImportError = ModuleNotFoundError()
try:
    import formualizer
except ImportError as error:
    formualizer, _failure = None, error  # type: ignore[assignment]

_KINDS = {"#NULL!": "Null", "#DIV/0!": "Div", "#NAME?": "Name", "#N/A": "Na"}
_KINDS |= {f"#{kind.upper()}!": kind for kind in ("Value", "Ref", "Num", "Spill", "Calc")}
_ERRORS = {kind: code for code, kind in _KINDS.items()}
MARK = "\ufdd0"
"""Unicode keeps this for use inside programs, so no cell's text starts with it."""


class Token(Enum):
    OPERAND = "Operand"
    FUNCTION = "Func"
    ARRAY = "Array"
    BRACKET = "Paren"
    SEPARATOR = "Sep"
    PREFIX = "OpPrefix"
    INFIX = "OpInfix"
    POSTFIX = "OpPostfix"
    REFERENCE = "Range"


def require_engine() -> None:
    if formualizer is None:
        state = "is not installed" if isinstance(_failure, ModuleNotFoundError) else f"cannot load ({_failure})"
        cure = "Run `python -m pip install --force-reinstall formualizer`; on Windows for ARM, use the x64 Python."
        raise UnusableError(f"Cannot calculate: the formula engine formualizer {state}. {cure}") from _failure


def tokens(formula: str) -> list[tuple[Token, str]]:
    try:
        found = [(str(t.token_type), str(t.subtype), t.value) for t in formualizer.tokenize(f"={formula}").tokens()]
        return [(Token(sub if sub == "Range" else kind), text) for kind, sub, text in found if kind != "Whitespace"]
    except (formualizer.TokenizerError, ValueError) as error:
        raise UnfaithfulError("the formula cannot be read") from error


def reference(area: Area) -> str:
    return f"S_{area.sheet}!{area.a1}"


def handle(area: Area) -> str:
    """How an expression hands a range to a function of ours, which then reads the cells for itself."""
    return '"{}{} {} {} {} {}"'.format(MARK, *area)


def handled_area(given: Result) -> Area | None:
    return Area(*map(int, given[1:].split())) if isinstance(given, str) and given.startswith(MARK) else None


def literal(value: Value) -> str:
    if isinstance(value, float):
        return repr(value) if value > 0 else f"({value!r})"
    if isinstance(value, str):
        return '"' + value.replace('"', '""') + '"'
    return "Work!A2" if value is None else as_text(value)


class Engine:
    def __init__(self, sheets: int, dates_from_1904: bool) -> None:
        settings = formualizer.EvaluationConfig()
        settings.enable_parallel = False
        settings.date_system = "1904" if dates_from_1904 else "1900"
        config = formualizer.WorkbookConfig(mode=formualizer.WorkbookMode.Ephemeral, eval_config=settings)
        self._book = formualizer.Workbook(config=config)
        self._book.set_temporal_egress("serial")
        for name in ("Work", *(f"S_{sheet}" for sheet in range(sheets))):
            self._book.add_sheet(name)
        self._heights: defaultdict[int, int] = defaultdict(int)
        self._widths: defaultdict[int, int] = defaultdict(int)
        self._functions: dict[str, Callable[..., Result]] = {}
        self._answers: dict[object, Any] = {}  # The engine asks twice for whatever is in a branch of IF.
        self._raised: BaseException | None = None
        self._results = kept = list[Any]()
        self._book.register_function("KEEP_", lambda *results: kept.extend(results))

    def define(self, name: str, function: Callable[..., Result]) -> None:
        """Let expressions call `function`. What it raises comes out of `evaluate`, even past IFERROR."""
        self._functions[name] = function
        engine = weakref.proxy(self)  # The garbage collector cannot see a cycle that passes through formualizer.

        def call(*arguments: Any) -> Any:
            try:
                if (key := (name, pickle.dumps(arguments))) not in engine._answers and not engine._raised:
                    engine._answers[key] = _to_engine(engine._functions[name](*map(_from_engine, arguments)))
                return engine._answers.get(key)
            except BaseException as error:  # The engine would turn even Ctrl-C into #VALUE!.
                engine._raised = error
                return None

        self._book.register_function(name, call)

    def put(self, sheet: int, column: int, values: Mapping[int, Value]) -> None:
        """Set cells of one column, by row."""
        name, last = f"S_{sheet}", max(values, default=0)
        if column > self._widths[sheet]:  # Each widening copies every column, so it is done seldom.
            self._widths[sheet] = min(2 * column, LAST_COLUMN)
            self._book.set_value(name, 1, self._widths[sheet], None)
        if last > self._heights[sheet]:  # Growing a sheet row by row is fifty times slower.
            self._book.set_value(name, last, column, 0.0)
            self._heights[sheet] = last
        for row, value in values.items():
            self._book.set_value(name, row, column, value if type(value) is float else _to_engine(value))

    def evaluate(self, expressions: Iterable[str]) -> list[Result]:
        """Work out expressions. Doing many at once costs a quarter as much for each."""
        self._results.clear()
        self._raised, self._answers = None, {}
        try:
            self._book.set_formula("Work", 1, 1, f"=KEEP_({','.join(expressions)})")
            self._book.evaluate_cell("Work", 1, 1)
        except (KeyboardInterrupt, MemoryError):
            raise
        except BaseException as error:  # A panic in the engine is not an Exception.
            raise UnfaithfulError("the formula is malformed, or too long or deep for calc") from error
        if self._raised:
            raise self._raised
        if not self._results:
            raise UnfaithfulError("the formula engine stops at an error value in it")
        return [_from_engine(result) for result in self._results]


def _to_engine(value: Result) -> Any:
    if isinstance(value, list):
        return [[_to_engine(cell) for cell in row] for row in value]
    if isinstance(value, Error):
        return {"type": "Error", "kind": "Na" if value is UNKNOWN else _KINDS.get(value.code, "Value")}
    return value


def _from_engine(value: Any) -> Any:
    if type(value) is float:
        return value if math.isfinite(value) else NUM
    if type(value) is str:
        return value if len(value) <= MAX_TEXT else VALUE
    if value is None or type(value) is bool:
        return value
    if isinstance(value, int):
        return float(value)
    if isinstance(value, list) and value and value[0]:
        rows = [[_from_engine(cell) for cell in row] for row in value]
        return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows
    if isinstance(value, dict) and value.get("kind") in _ERRORS:
        return Error(_ERRORS[value["kind"]])
    raise UnfaithfulError("the formula engine cannot work out this form of formula")
