"""The Excel functions that calc trusts, and what each of their arguments takes.

A function that is not here is reported instead of calculated. The letters, with those in brackets repeating:

v  one value; given several, the function is worked out for each
r  a range or an array
a  a range or an array, and operators inside it work on whole ranges even in an ordinary formula
b  a branch, which is passed on as the result

The letters in CONVERTED stand for one of those, after a conversion.
"""

from typing import NamedTuple

from leadtime_xl.headless.formulas.syntax import Call, Constant, Node

CONVERTED = {
    "t": ("v", "TEXT_"),
    "n": ("v", "NUMBER_"),
    "u": ("v", "NOT_LOGICAL_"),  # A number, where TRUE is an error.
    "f": ("v", "FIFTEEN_DIGITS_"),
    "w": ("v", ""),  # Rounded down to a whole number.
    "y": ("v", "YEAR_"),
    "c": ("v", "COMPARED_"),
    "x": ("r", ""),  # Text that is written out must spell a number.
    "s": ("r", "TEXT_"),
    "d": ("r", "DATES_"),
    "e": ("r", "NO_ERRORS_"),
}


class Builtin(NamedTuple):
    first: str
    repeated: str
    gives_array: bool

    def takes(self, index: int) -> str:
        if index < len(self.first):
            return self.first[index]
        return self.repeated[(index - len(self.first)) % len(self.repeated)] if self.repeated else "v"


_GIVE_VALUES = {
    "": """
        FALSE TRUE NOT NA ERROR.TYPE ISBLANK ISERR ISERROR ISLOGICAL ISNA ISNONTEXT ISNUMBER ISTEXT
        ADDRESS DATEVALUE HYPERLINK TEXT TIMEVALUE VALUE
    """,
    "(n)": """
        ABS ACOS ASIN ATAN ATAN2 CEILING CEILING.MATH CEILING.PRECISE COMBIN COS DEGREES EXP FACT FLOOR
        FLOOR.MATH FLOOR.PRECISE ISO.CEILING LN LOG LOG10 MOD PI POWER RADIANS RAND
        RANDBETWEEN ROUND ROUNDDOWN ROUNDUP SIGN SIN SQRT TAN TRUNC CHAR DOLLAR FIXED UNICHAR
        DATEDIF DAY DAYS DAYS360 HOUR ISOWEEKNUM MINUTE MONTH NOW SECOND TIME TODAY WEEKDAY YEAR
        BETA.DIST BETA.INV BETAINV BINOM.DIST BINOM.INV BINOMDIST
        EXPON.DIST EXPONDIST GAMMA GAMMA.DIST GAMMA.INV GAMMADIST GAMMAINV GAMMALN LOGINV LOGNORM.DIST LOGNORM.INV
        LOGNORMDIST NEGBINOM.DIST NORM.DIST NORM.INV NORM.S.DIST NORM.S.INV NORMDIST NORMINV NORMSDIST NORMSINV
        POISSON POISSON.DIST STANDARDIZE WEIBULL WEIBULL.DIST FV NPER PMT PV RATE SLN
    """,
    "f": "EVEN INT ODD",
    "(u)": "EDATE EFFECT EOMONTH ISEVEN ISODD MROUND NOMINAL QUOTIENT WEEKNUM YEARFRAC",
    "yww": "DATE",
    "nwn": "T.DIST T.INV T.INV.2T TINV",
    "nnw": "CONFIDENCE CONFIDENCE.NORM CONFIDENCE.T",
    "t": "CLEAN CODE LEFT LEN LOWER MID PROPER REPT RIGHT TRIM UNICODE UPPER",
    "tt": "EXACT FIND SEARCH",
    "ts": "TEXTAFTER TEXTBEFORE",
    "ttt": "SUBSTITUTE",
    "tvvt": "REPLACE",
    "(t)": "CONCATENATE",
    "(s)": "CONCAT",
    "sv(s)": "TEXTJOIN",
    "(r)": "AND COUNTA COUNTBLANK N OR T TYPE XOR",
    "(x)": """
        AVEDEV AVERAGE AVERAGEA DEVSQ GEOMEAN HARMEAN KURT MAX MAXA MEDIAN MIN MINA
        PRODUCT SKEW STDEV STDEV.P STDEV.S STDEVP SUM SUMSQ VAR VAR.P VAR.S VARP
    """,
    "(e)": "COUNT",
    "(a)": "COLUMNS CORREL COVAR COVARIANCE.P COVARIANCE.S INTERCEPT MODE MODE.SNGL PEARSON ROWS RSQ SLOPE SUMPRODUCT",
    "r": """
        LARGE PERCENTILE PERCENTILE.EXC PERCENTILE.INC PERCENTRANK PERCENTRANK.EXC PERCENTRANK.INC QUARTILE
        QUARTILE.EXC QUARTILE.INC SMALL TRIMMEAN
    """,
    "a": "INDEX",
    "v(r)": "NPV SUBTOTAL",
    "va": "HLOOKUP MATCH VLOOKUP XMATCH",
    "vr": "RANK RANK.AVG RANK.EQ",
    "vaa": "FORECAST FORECAST.LINEAR LOOKUP",
    "vaab": "XLOOKUP",
    "rvr": "AVERAGEIF SUMIF",
    "(rv)": "COUNTIF COUNTIFS",
    "r(rv)": "AVERAGEIFS MAXIFS MINIFS SUMIFS",
    "uud": "NETWORKDAYS",
    "uuvd": "NETWORKDAYS.INTL",
    "uwd": "WORKDAY",
    "uwvd": "WORKDAY.INTL",
    "v(b)": "CHOOSE IF IFERROR IFNA",
    "c(cb)": "SWITCH",
    "(vb)": "IFS",
}
_GIVE_ARRAYS = {
    "": "SEQUENCE",
    "a": "DROP NO_ERRORS_ TAKE TOCOL TOROW TRANSPOSE UNIQUE",
    "aaa": "SORT",
    "aab": "FILTER",
    "a(av)": "SORTBY",
    "(a)": "CHOOSECOLS CHOOSEROWS FREQUENCY HSTACK MMULT VSTACK",
}

BUILTINS = {
    name: Builtin(letters.partition("(")[0], letters.partition("(")[2].rstrip(")"), table is _GIVE_ARRAYS)
    for table in (_GIVE_VALUES, _GIVE_ARRAYS)
    for letters, names in table.items()
    for name in names.split()
}

_AGGREGATES = """
    AVERAGE COUNT COUNTA MAX MIN PRODUCT STDEV.S STDEV.P SUM VAR.S VAR.P MEDIAN MODE.SNGL
    LARGE SMALL PERCENTILE.INC QUARTILE.INC PERCENTILE.EXC QUARTILE.EXC
"""

DEFAULT_TO_ONE = ("ADDRESS", "NETWORKDAYS.INTL", "SEQUENCE", "WORKDAY.INTL")
"""In these an argument that is left empty stands for 1, where the engine would take it as 0."""
GIVE_DATES = ("DATE", "EDATE", "EOMONTH", "WORKDAY", "WORKDAY.INTL")


def without_aggregate(arguments: tuple[Node, ...]) -> Call | None:
    """AGGREGATE as the function that it names, if it is to pass over errors and nothing else."""
    numbered: dict[Node, str] = {Constant(str(number)): name for number, name in enumerate(_AGGREGATES.split(), 1)}
    if len(arguments) < 3 or arguments[1] != Constant("6") or not (name := numbered.get(arguments[0])):
        return None
    end = 3 if BUILTINS[name].first else len(arguments)
    ranges = (Call("NO_ERRORS_", (node,)) for node in arguments[2:end])
    return Call(name, (*ranges, *arguments[end:]))
