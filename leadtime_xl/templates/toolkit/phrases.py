"""Pieces of formulas that put numbers into sentences. They avoid TEXT, whose codes vary with Excel's language."""

NOT_LOADED = (
    "The leadtime functions have not answered yet. If this stays, load the add-in "
    "(xlwings Lite for an .xlsx file, macros for an .xlsm file) and recalculate."
)


def money(amount: str, like: str = "") -> str:
    """Small amounts get decimals. `like` is another amount in the sentence, to round the same way."""
    return f"FIXED({amount},IF(ABS({like or amount})<100,2,0))"


def days(number: str) -> str:
    return f"ROUND({number},1)"


def percent(share: str) -> str:
    return f'ROUND(100*{share},1)&"%"'


def chance(share: str) -> str:
    """A percentage that is never rounded up to a certainty."""
    return f'IF(AND({share}>=0.9995,{share}<1),"over 99.9%",{percent(share)})'


def is_amount(cell: str) -> str:
    """True for a number that is 0 or more; false for anything else, an error value included."""
    return f"IF(ISNUMBER({cell}),{cell}>=0,FALSE)"


def is_blank(cell: str) -> str:
    return f'IFERROR(TRIM({cell})="",FALSE)'


def when(condition: str, formula: str) -> str:
    """A formula that shows nothing unless `condition` holds."""
    return f'=IF({condition},{formula},"")'
