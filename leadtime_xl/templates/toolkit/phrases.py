"""Pieces of formulas that put numbers into sentences. They avoid TEXT, whose codes vary with Excel's language."""

NOT_LOADED = (
    "The leadtime functions have not answered. If this stays, load the add-in: click xlwings Lite on the Home tab and "
    "trust this workbook, or enable macros in an .xlsm file. Then enter any yellow cell again."
)


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def money(amount: str, like: str = "") -> str:
    """Small amounts get decimals. `like` is another amount in the sentence, to round the same way."""
    return f"FIXED({amount},IF(ABS({like or amount})<100,2,0))"


def days(number: str) -> str:
    return f"ROUND({number},1)"


def percent(share: str) -> str:
    return f'ROUND(100*({share}),1)&"%"'


def chance(share: str) -> str:
    """A percentage that is never rounded up to a certainty."""
    return f'IF(AND({share}>=0.9995,{share}<1),"over 99.9%",{percent(share)})'


def is_amount(cell: str) -> str:
    """True for a number that is 0 or more; false for anything else, an error value included."""
    return f"IF(ISNUMBER({cell}),{cell}>=0,FALSE)"


def is_date(cell: str) -> str:
    """From 1990 to the end of Excel's calendar. A smaller number is a count of days or a slip."""
    return f"IF(ISNUMBER({cell}),AND({cell}>=32874,{cell}<2958465),FALSE)"


def is_blank(cell: str) -> str:
    return f'IFERROR(TRIM({cell})="",FALSE)'


def has_failed(cell: str) -> str:
    """True for an error value, or for its text, which is all that perpetual Office lets an add-in return."""
    return f'IFERROR(LEFT({cell},1)="#",TRUE)'


def is_deleted(reference: str) -> str:
    return f"ISERROR(COLUMN({reference}))"


def faulty_entries(key: str, sound: str) -> str:
    """How many entries of a column of numbers are not among the `sound` ones, however its rows were edited."""
    cells = f"[{key}:framed]"
    return f"IF({is_deleted(cells)},0,COUNTA({cells})-IF(ISTEXT(INDEX({cells},1)),1,0)-{sound})"


def call(function: str, *arguments: str) -> str:
    """A call without the arguments that are left out at its end."""
    return f"{function}({','.join(arguments).rstrip(',')})"


def when(condition: str, formula: str) -> str:
    """A formula that shows nothing unless `condition` holds."""
    return f'=IF({condition},{formula},"")'
