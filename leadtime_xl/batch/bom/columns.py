"""The columns of a bill of materials, and their usual names."""

import itertools

_THING = "|item|part|material|product|article|sku|assembly"
_NUMBER = "id|no|nr|number|num|code"
_QUANTITY = "qty|quantity"


def _names(*patterns: str) -> tuple[str, ...]:
    """Each pattern is a row of words, with bars between their alternatives. The most telling name comes first."""
    rows = (itertools.product(*(word.split("|") for word in pattern.split())) for pattern in patterns)
    return tuple("".join(words) for row in rows for words in row)


BOM_COLUMNS = {
    "parent": _names(
        f"parent|assembly|productassembly|nextassembly|usedin {_THING} |{_NUMBER}|name",
        f"header item|material|part |{_NUMBER}",
    ),
    "component": _names(f"component|child|comp|bomlinescomponent|ingredient|mtl {_THING} |{_NUMBER}|name"),
    "level": _names(
        "|bom|explosion|indent|indented|outline|structure level|lvl|lev|lv",
        f"level|outline {_NUMBER}",
        "depth|indent|outline|wbs",
    ),
    "quantity": _names(
        f"perassembly|bomlines|component|comp|unit {_QUANTITY}",
        f"{_QUANTITY} per|perparent|perassembly|perunit|required||used",
        f"required|usage|bom|item {_QUANTITY}",
        "usage",
    ),
    "total_quantity": _names(f"total|extended|ext|cumulative|cum {_QUANTITY}", f"{_QUANTITY} pertopitem|total"),
    "base_quantity": _names(f"base|parent {_QUANTITY}"),
    "valid_from": _names("valid|effective from", "effective|effectivity|start date"),
    "valid_to": _names("valid|effective to|until", "disable|expiry|finish date"),
    "version": _names("alternative|alternate|alt bom", f"bom|parent alternative|version|revision|rev |{_NUMBER}"),
    # These could be the parent, the component, or only the number of a line.
    "product": _names(f"product|enditem|toplevel|topitem|finishedgood|productionbom|bom |{_NUMBER}|name"),
    "item": _names(f"item|part|material|article|sku|stock |{_NUMBER}|name", f"{_NUMBER}|name|description"),
}
