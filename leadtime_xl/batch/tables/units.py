"""Units of time, as a header, a unit column or a cell spells them."""

import re

from leadtime_xl.core.names import name_key

_SPELLINGS = {
    "seconds": "s sec secs second seconds sek",
    "minutes": "min mins minute minutes minuten",
    "hours": "h hr hrs hour hours hur hourly stunde stunden std heures horas",
    "days": "d dy day days daily tag tage jour jours días dias wd workday workdays",
    "weeks": "w wk wks week weeks weekly wee wch woche wochen",
    "months": "mo mon month months monthly monat monate",
    "years": "y yr yrs year years yearly annual annum jahr",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_KIND_OF_DAY = re.compile(r"^(?:working|work|business|calendar|cal) ")
_IN_BRACKETS = re.compile(r"[(\[]\s*(?:in |per |[^)\]]*/ ?)?([^)\]]+?)\s*[)\]]")
_WORD = re.compile(r"[^\W\d_]+")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_MAY_MEAN_ELSE = ("min", "std", "mon", "mo", "tag", "wee", "second", "daily", "weekly", "monthly")


def unit_named(text: str) -> str | None:
    """ "HRS" gives "hours". "M" gives None, since it may be minutes, months or metres."""
    return _UNITS.get(_KIND_OF_DAY.sub("", name_key(text).strip(" .").removesuffix("(s)")))


def stated_unit(header: str, is_a_rate: bool = False) -> str | None:
    """ "Mean (h)" and "DurationHours" give "hours". "Leadtime (min)" is a minimum, and "Duration (min)" is not."""
    words = _WORD.findall(name_key(_HUMP.sub(" ", header)))
    is_a_minimum = [word for word in words if word not in ("time", "duration", "lead", "leadtime")] == ["min"]
    doubtful = () if is_a_rate else _MAY_MEAN_ELSE
    for text in _IN_BRACKETS.findall(header):
        if (unit := unit_named(text)) and name_key(text) != "std" and not is_a_minimum:
            return unit
    if words[-1:] == ["min"] and not is_a_minimum:
        return "minutes"
    if len(words) > 1 and words[-1] in ("h", "d"):
        return _UNITS[words[-1]]
    return next((_UNITS[word] for word in words if len(word) > 1 and word in _UNITS and word not in doubtful), None)


def duration_unit(header: str) -> str | None:
    """As `stated_unit`, for a column that cannot be a minimum."""
    return stated_unit(f"actual {header}")
