"""A formula once it is translated for the engine."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from leadtime_xl.headless.formulas.references import Reference
from leadtime_xl.xlsx.addresses import Area
from leadtime_xl.xlsx.values import Error


class Use(Enum):
    """How a slot is filled."""

    VALUES = auto()  # Each value is worked on.
    RANGE = auto()  # Blanks do not count.
    HANDLE = auto()  # For a stand-in.
    OURS = auto()  # An argument of one of our functions.
    IN_LINE = auto()  # The one cell in the formula's own row or column.
    SHOWN = auto()  # For SUBTOTAL(101 to 111): without hidden rows and other subtotals.
    UNFILTERED = auto()  # For SUBTOTAL(1 to 11): without filtered rows and other subtotals.
    ROW = auto()
    COLUMN = auto()
    ROWS = auto()
    COLUMNS = auto()


MEASURES = (Use.ROW, Use.COLUMN, Use.ROWS, Use.COLUMNS)


@dataclass(frozen=True)
class Computed:
    """A reference that is known only during calculation, such as A2# or OFFSET(...)."""

    function: str
    places: tuple["Place", ...]
    arguments: tuple["Expression | None", ...] = ()


Place = Reference | Computed | Error
Found = Area | Error


@dataclass
class Expression:
    text: str = ""
    """For the engine, with {0}, {1} and so on where the slots go."""
    slots: list[tuple[Place, Use]] = field(default_factory=list)
    as_numbers: set[int] = field(default_factory=set)
    """The slots in which text would be read as a number."""
    calls_ours: bool = False
    gives_array: bool = False
    needs_arrays: bool = False
    """Whether it would mean something else as an ordinary formula."""
    fault: str | None = None

    @property
    def is_volatile(self) -> bool:
        return any(name in self.text for name in ("NOW(", "TODAY(", "RAND(", "RANDBETWEEN"))


class Part(NamedTuple):
    """A piece of an expression's text, and whether it may have many values."""

    text: str
    many: bool = False


def is_cell(place: Place) -> bool:
    """Whether a place is written so as to be a single cell."""
    if not isinstance(place, Computed):
        return isinstance(place, Error) or place.is_cell
    if place.function == "INDEX":
        source = place.places[0]
        whole_row = len(place.arguments) == 1 and isinstance(source, Reference) and source.is_block
        return not whole_row and all(argument and argument.text != "0" for argument in place.arguments)
    return place.function == "OFFSET" and not any(place.arguments[2:]) and is_cell(place.places[0])
