"""Translates LET, and the call of a name that is defined as a LAMBDA."""

from typing import TYPE_CHECKING

from leadtime_xl.headless.formulas.expression import Part
from leadtime_xl.headless.formulas.scope import Meaning, Scope, plain
from leadtime_xl.headless.formulas.syntax import OMITTED, Call, Node, Word

if TYPE_CHECKING:
    from leadtime_xl.headless.formulas.translation import Translator


def let(translator: "Translator", arguments: tuple[Node, ...], scope: Scope) -> Part:
    variables = [node for node in arguments[:-1:2] if isinstance(node, Word)]
    if not variables or len(arguments) != 2 * len(variables) + 1:
        return translator.refuse("its LET is malformed")
    texts: list[str] = []
    for variable, node in zip(variables, arguments[1::2], strict=True):
        scope = scope.binding(variable, _bind(translator, node, scope, texts))
    return _with_variables(texts, translator.part(arguments[-1], scope))


def named_function(translator: "Translator", call: Call, caller: Scope) -> Part | None:
    """A call of a name that is defined as a LAMBDA, with every argument given."""
    definition, scope, _ = caller.meaning(Word(call.name))
    if not isinstance(definition, Call) or plain(definition.name) != "LAMBDA" or OMITTED in call.arguments:
        return None
    variables = [node for node in definition.arguments[:-1] if isinstance(node, Word)]
    if not len(variables) == len(call.arguments) == len(definition.arguments) - 1:
        return None
    texts: list[str] = []
    for variable, node in zip(variables, call.arguments, strict=True):
        scope = scope.binding(variable, _bind(translator, node, caller, texts))
    return _with_variables(texts, translator.part(definition.arguments[-1], scope))


def _bind(translator: "Translator", node: Node, scope: Scope, texts: list[str]) -> Meaning:
    """What a variable stands for. Unless that is a reference, it joins the engine's variables in `texts`."""
    if translator.place(node, scope) is not None:
        return Meaning(node, scope)
    value = translator.part(node, scope._replace(one_value=False))
    translator.nodes += 1
    bound = Part(f"v_{translator.nodes}_", value.many)
    texts += [bound.text, value.text]
    return Meaning(node, scope, bound)


def _with_variables(texts: list[str], body: Part) -> Part:
    return Part(f"LET({','.join(texts)},{body.text})", body.many) if texts else body
