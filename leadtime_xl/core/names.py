"""The one rule by which names of stages, routings and orders are told apart and matched."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence

Name = str | tuple[str, ...]
"""A name may have several parts, such as a vendor and an item."""

_LEADING_ZEROS = re.compile(r"^0+(?=\d+$)")


def name_key(name: str) -> str:
    """Equal for names that differ only in case or in how their letters are encoded."""
    return unicodedata.normalize("NFKC", name).casefold()


def match_names(listed: Sequence[Name], found: Sequence[Name]) -> list[int]:
    """For each name `found` in a history, the index of the first `listed` name that it spells, or -1.

    Spaces are ignored unless they tell two listed names apart. Leading zeros, which Excel drops from a part
    number, and a last full stop are ignored only for a listed name that nothing else spells.
    """
    exact, unspaced, bare = (_indices(listed, key) for key in (name_key, _without_spaces, _bare))
    matches = []
    for name in found:
        candidates = exact.get(_parts(name, name_key)) or unspaced.get(_parts(name, _without_spaces), [])
        matches.append(candidates[0] if len(candidates) == 1 else -1)
    taken = set(matches)
    for key, spellings in _indices(found, _bare).items():
        spare = [index for index in spellings if matches[index] < 0]
        lacking = [index for index in bare.get(key, ()) if index not in taken]
        if len(spare) == len(lacking) == 1:
            matches[spare[0]] = lacking[0]
    first: dict[tuple[str, ...], int] = {}
    return [first.setdefault(_parts(name, name_key), match) for name, match in zip(found, matches, strict=True)]


def _without_spaces(name: str) -> str:
    return "".join(name_key(name).split())


def _bare(name: str) -> str:
    return _LEADING_ZEROS.sub("", _without_spaces(name).rstrip("."))


def _parts(name: Name, key: Callable[[str], str]) -> tuple[str, ...]:
    return (key(name),) if isinstance(name, str) else tuple(map(key, name))


def _indices(names: Sequence[Name], key: Callable[[str], str]) -> dict[tuple[str, ...], list[int]]:
    """Under each key, where each distinct name first stands."""
    first: dict[tuple[str, ...], int] = {}
    indices = defaultdict(list)
    for index, name in enumerate(names):
        if first.setdefault(_parts(name, name_key), index) == index:
            indices[_parts(name, key)].append(index)
    return indices
