"""Translates a call of one of Excel's functions, by what `builtins` says that its arguments take."""

from typing import TYPE_CHECKING

from leadtime_xl.headless.engine.corrections import CORRECTIONS
from leadtime_xl.headless.formulas.builtins import BUILTINS, CONVERTED, DEFAULT_TO_ONE, GIVE_DATES
from leadtime_xl.headless.formulas.expression import Computed, Part, Use, is_cell
from leadtime_xl.headless.formulas.references import Reference
from leadtime_xl.headless.formulas.scope import Scope
from leadtime_xl.headless.formulas.syntax import OMITTED, Call, Constant, Node

if TYPE_CHECKING:
    from leadtime_xl.headless.formulas.translation import Translator


def measure(translator: "Translator", name: str, arguments: tuple[Node, ...], scope: Scope) -> Part | None:
    """ROW and its like, which do not read the cells that they are given."""
    place = translator.place(arguments[0], scope, True) if arguments else Computed("HERE", ())
    if place is None:
        return None
    many = name in ("ROW", "COLUMN") and bool(arguments) and not is_cell(place)
    if many and translator.narrows(scope):
        return Part(f"MIN({translator.slot(place, Use[name])})")
    return Part(translator.slot(place, Use[name]), many)


def builtin(translator: "Translator", name: str, arguments: tuple[Node, ...], scope: Scope) -> Part:
    builtin = BUILTINS[name]
    if not builtin.first and builtin.repeated in ("r", "e", "x"):
        arguments = scope.spread(arguments)
    slots, first_slot = translator.result.slots, len(translator.result.slots)
    letters, texts = "", []
    each = branches = False
    for index, node in enumerate(arguments):
        takes = "b" if name == "SWITCH" and index == len(arguments) - 1 else builtin.takes(index)  # Its default.
        letter, conversion = CONVERTED.get(takes, (takes, ""))
        if node == OMITTED and name in DEFAULT_TO_ONE:
            node = Constant("1")
        elif node != OMITTED and takes == "w":
            node = Call("INT", (node,))
        elif takes == "x" and isinstance(node, Constant) and node.text[:1] == '"':
            node = Call("VALUE", (node,))
        takes_handle = name in CORRECTIONS and letter in "ar" and not builtin.gives_array
        if takes_handle and (place := translator.place(node, scope)):
            if name in ("SUMIF", "AVERAGEIF") and index == 2 and letters[0] == "h":
                place = Computed("SIZED LIKE", (place, slots[first_slot][0]))
            letter, part = "h", Part(translator.slot(place, Use.HANDLE))
        else:
            one_value = letter == "v" or (letter == "b" and scope.one_value)
            inner = scope._replace(one_value=one_value, in_array=scope.in_array or letter == "a")
            whole = letter == "r" and conversion in ("", "NO_ERRORS_")
            part = translator.part(node, inner, _range_use(translator, name, arguments[0]) if whole else Use.VALUES)
        each |= part.many and letter == "v"
        branches |= part.many and letter == "b"
        letters += letter if part.text else "-"
        texts.append(translator.converted(conversion, part.text))
    many = each or branches or builtin.gives_array or _picks_line(translator, name, arguments, scope)
    call = f"{name}({','.join(texts)})"
    if each or name in CORRECTIONS:
        slots[first_slot:] = [(at, Use.VALUES if use is Use.RANGE else use) for at, use in slots[first_slot:]]
        call = f'EACH_("{name}","{letters}"{"".join("," + (text or "0") for text in texts)})'
    return Part(f"DATED_({call})" if name in GIVE_DATES else call, many)


def _range_use(translator: "Translator", name: str, first: Node) -> Use:
    if name != "SUBTOTAL":
        return Use.RANGE
    code = first.text if isinstance(first, Constant) else ""
    if not code.isdecimal():
        translator.refuse("the first argument of SUBTOTAL is not a plain number")
    return Use.SHOWN if len(code) == 3 else Use.UNFILTERED


def _picks_line(translator: "Translator", name: str, arguments: tuple[Node, ...], scope: Scope) -> bool:
    """Whether INDEX or XLOOKUP is written so as to return a whole row or column."""
    if name == "XLOOKUP" and len(arguments) > 2:
        place = translator.place(arguments[2], scope)
        return not isinstance(place, Reference) or place.is_block
    return name == "INDEX" and any(argument in (OMITTED, Constant("0")) for argument in arguments[1:])
