"""Text as SpreadsheetML spells it, and small edits that leave the rest of a part's XML as it is."""

import re
from collections.abc import Callable, Sequence
from xml.sax.saxutils import escape

from leadtime_xl.xlsx.zip_package import Package

ATTRIBUTES = r"""(?:\s+[^\s=/>]+\s*=\s*(?:"[^"]*"|'[^']*'))*+\s*"""
_ASIDES = re.compile(rb"<!(?:--.*?(?:-->|\Z)|\[CDATA\[(.*?)(?:\]\]>|\Z))", re.DOTALL)
_ESCAPED = re.compile("_x([0-9A-Fa-f]{4})_")
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def decode(text: str) -> str:
    if "_x" not in text:
        return text
    text = _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text)
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def encode(text: str) -> str:
    return escape(_UNSAFE.sub(lambda match: f"_x{ord(match[0]):04X}_", text))


def read_utf8(package: Package, part: str) -> bytes:
    """A part's XML in UTF-8, whatever encoding it declares, and with no comments or CDATA to mislead a search."""
    data = package.read(part)
    declared = re.match(rb"""<\?xml[^>]*encoding=["'](?!utf-8)([\w-]+)""", data, re.IGNORECASE)
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else declared and declared[1].decode()
    try:
        data = re.sub(r"^<\?xml[^>]*>", "", data.decode(encoding)).encode() if encoding else data
        return _ASIDES.sub(lambda aside: escape((aside[1] or b"").decode()).encode(), data) if b"<!" in data else data
    except (UnicodeError, LookupError) as error:
        raise package.damaged(part) from error


def element_pattern(tags: str) -> str:
    """Matches an element, such as "v|is", that does not nest in itself. Groups: prefix, tag, attributes, body."""
    end = r"/(?P=prefix)(?P=tag)\s*>"
    return (
        rf"<(?P<prefix>(?:[\w.-]+:)?)(?P<tag>{tags})(?P<attributes>{ATTRIBUTES})"
        rf"(?:/>|>(?P<body>(?:[^<]++|<(?!{end}))*+)<{end})"
    )


def edit(package: Package, part: str, tags: str, change: Callable[[re.Match[str]], str]) -> None:
    """Replace elements of a part with what `change` makes of them. An unchanged part keeps its bytes."""
    old = read_utf8(package, part).decode(errors="surrogateescape")
    new = re.sub(element_pattern(tags), change, old)
    if new != old:
        package.write(part, new.encode(errors="surrogateescape"))


def append_child(xml: str, prefix: str, order: Sequence[str], tag: str, child: str) -> str:
    """Add to the list `tag`, which is made if there is none. `order` is that of the lists in `xml`."""
    old = re.search(element_pattern(tag), xml)
    count = f' count="{int(attribute(old[0], "count") or 0) + 1 if old else 1}"' * (tag != "hyperlinks")
    new = f"<{prefix}{tag}{count}>{(old and old['body']) or ''}{child}</{prefix}{tag}>"
    return xml[: old.start()] + new + xml[old.end() :] if old else insert_in_order(xml, prefix, order, tag, new)


def insert_in_order(xml: str, prefix: str, order: Sequence[str], tag: str, element: str) -> str:
    earlier = f"{prefix}(?:{'|'.join(order[: order.index(tag) + 1])})"
    at = max((end.end() for end in re.finditer(rf"</{earlier}\s*>|<{earlier}\b[^>]*/>", xml)), default=0)
    return xml[:at] + element + xml[at:]


def without(attributes: str, names: str) -> str:
    """`attributes` less those whose names match `names`, such as "t|cm"."""
    return re.sub(rf"""\s+(?:{names})\s*=\s*(?:"[^"]*"|'[^']*')""", "", attributes)


def attribute(tag: str, name: str) -> str:
    """The value of an attribute of the first tag in a text. It is empty if there is none."""
    return found[1] if (found := re.match(rf"""[^>]*?\s{name}\s*=\s*["']([^"']*)""", tag)) else ""


def is_true(value: str | None) -> bool:
    return value in ("1", "true")
