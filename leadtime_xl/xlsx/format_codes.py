"""Applies the common number formats, for TEXT and for printing. The engine's own TEXT gets many wrong."""

import re
from datetime import datetime, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal

from leadtime_xl.xlsx.values import UnfaithfulError

_TOKEN = re.compile(
    r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|am/pm|y+|m+|d+|h+|s+|[#0][#0,]*(?:\.0*#*)?|\.0+#*|.', re.IGNORECASE
)
_COLOUR = re.compile(r"\[(?:black|blue|cyan|green|magenta|red|white|yellow|color ?\d+)\]", re.IGNORECASE)
_ENGLISH = ("[$-409]", "[$-809]", "[$-en-US]", "[$-en-GB]")
_MONTHS = "January February March April May June July August September October November December"
_DAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"


def general(value: float) -> str:
    """A number as Excel turns it into text: to 15 digits, and with an exponent only when very long."""
    rounded = Decimal(f"{value + 0.0:.15g}")
    written = f"{rounded:f}"
    return written if len(written.lstrip("-")) <= 20 else f"{value:.15G}"


def apply_format(value: float, code: str, epoch: datetime) -> str:
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    refusal = UnfaithfulError(f'calc does not know the number format "{code}"')
    conditions = (token for section in sections for token in section if token[0] == "[" and token.lower() != "[h]")
    if any(_literal(token) is None for token in conditions):
        raise refusal
    own = 1 if value < 0 and len(sections) > 1 else 2 if value == 0 and len(sections) > 2 else 0
    tokens = sections[own]
    fields = [token for token in tokens if _literal(token) is None]
    if fields and all(re.fullmatch(r"(?i)am/pm|[ymdhs]+|\[h]", field) for field in fields) and 0 <= value < 2_950_000:
        texts = _date_fields(fields, timedelta(seconds=round(value * 86_400)), epoch)
    elif len(fields) <= 1 and all(re.fullmatch(r"#*(?:,?#+)*(?:,?0+)*(?:\.0*#*)?", field) for field in fields):
        texts = [_digits(abs(value) * 100 ** tokens.count("%"), field) for field in fields]
    else:
        raise refusal
    sign = "-" if value < 0 and not own and (not texts or re.search("[1-9]", texts[0])) else ""
    return sign + "".join(texts.pop(0) if (text := _literal(token)) is None else text for token in tokens)


def _literal(token: str) -> str | None:
    if len(token) > 1 and token[0] in '"\\':
        return token[1:].removesuffix('"') if token[0] == '"' else token[1]
    if token[0] in "_*" or _COLOUR.fullmatch(token) or token in _ENGLISH:
        return " " if token[0] == "_" else ""
    if currency := re.fullmatch(r"\[\$([^-\]]+)(?:-\w+)?\]", token):
        return currency[1]
    return token if token in " $€£¥%+-−()/:,.'" else None  # noqa: RUF001


def _digits(value: float, pattern: str) -> str:
    whole, point, decimals = pattern.partition(".")
    rounded = Decimal(f"{value:.15g}").quantize(Decimal(1).scaleb(-len(decimals)), ROUND_HALF_UP, Context(prec=400))
    before, _, after = f"{rounded:f}".partition(".")
    before = before.lstrip("0").zfill(whole.count("0"))
    if "," in whole:
        before = re.sub(r"(?<=\d)(?=(?:\d{3})+$)", ",", before)
    return before + point + after.rstrip("0").ljust(decimals.count("0"), "0")


def _date_fields(fields: list[str], elapsed: timedelta, epoch: datetime) -> list[str]:
    fields = [field.lower() for field in fields]
    moment = epoch + elapsed
    year, month, day = moment.year, moment.month, moment.day
    if moment < datetime(1900, 3, 1):  # Excel's 1900 starts on 0 January, and has a 29 February.
        year, month, day = (1900, 1, elapsed.days) if elapsed.days < 32 else (1900, 2, elapsed.days - 31)
    hour = (moment.hour - 1) % 12 + 1 if "am/pm" in fields else moment.hour
    texts = []
    for before, field, after in zip([" ", *fields], fields, [*fields[1:], " "], strict=False):
        letter, size = field[0], len(field)
        if letter == "a":
            texts.append("AM" if moment.hour < 12 else "PM")
        elif letter == "[":
            texts.append(str(elapsed // timedelta(hours=1)))
        elif letter == "y":
            texts.append(str(year)[0 if size > 2 else 2 :])
        elif letter in "md" and size > 2:
            name = _MONTHS.split()[month - 1] if letter == "m" else _DAYS.split()[moment.weekday()]
            texts.append(name[:3] if size == 3 else name[0] if field == "mmmmm" else name)
        else:
            is_minute = before[0] in "h[" or after[0] == "s"
            number = {"m": moment.minute if is_minute else month, "d": day, "h": hour, "s": moment.second}[letter]
            texts.append(str(number).zfill(min(size, 2)))
    return texts
