"""The Excel functions that calc trusts, and what each of their arguments takes.

A function that is not here is reported instead of calculated. The letters, with those in brackets repeating:

v  one value; given several, the function is worked out for each
t  the same, as text
r  a range or an array
s  the same, as text
d  the same, of dates
a  a range or an array, and operators inside it work on whole ranges even in an ordinary formula
n  the same, with all but numbers counting as 0
b  a branch, which is passed on as the result
"""

from typing import NamedTuple

CONVERTED = {"t": ("v", "TEXT_"), "s": ("r", "TEXT_"), "d": ("r", "DATES_"), "n": ("a", "NUMBERS_")}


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
        ABS ACOS ASIN ATAN ATAN2 CEILING CEILING.MATH CEILING.PRECISE COMBIN COS DEGREES EVEN EXP FACT FLOOR
        FLOOR.MATH FLOOR.PRECISE INT ISO.CEILING LN LOG LOG10 MOD MROUND ODD PI POWER QUOTIENT RADIANS RAND
        RANDBETWEEN ROUND ROUNDDOWN ROUNDUP SIGN SIN SQRT TAN TRUNC
        FALSE TRUE NOT NA ERROR.TYPE ISBLANK ISERR ISERROR ISEVEN ISLOGICAL ISNA ISNONTEXT ISNUMBER ISODD
        ISTEXT ADDRESS CHAR DOLLAR FIXED TEXT UNICHAR VALUE
        DATE DATEDIF DATEVALUE DAY DAYS EDATE EOMONTH HOUR ISOWEEKNUM MINUTE MONTH NOW SECOND TIME TIMEVALUE
        TODAY WEEKDAY WEEKNUM YEAR YEARFRAC
        BINOM.DIST BINOMDIST EXPON.DIST EXPONDIST GAMMA.DIST GAMMA.INV GAMMADIST GAMMAINV GAMMALN LOGNORM.DIST
        LOGNORM.INV NORM.DIST NORM.INV NORM.S.DIST NORM.S.INV NORMDIST NORMINV NORMSDIST NORMSINV POISSON
        POISSON.DIST STANDARDIZE WEIBULL WEIBULL.DIST
        EFFECT FV NOMINAL NPER PMT PV RATE SLN
    """,
    "t": "CLEAN CODE LEFT LEN LOWER MID PROPER REPT RIGHT TRIM UNICODE UPPER",
    "tt": "EXACT FIND SEARCH",
    "ttt": "SUBSTITUTE",
    "tvvt": "REPLACE",
    "(t)": "CONCATENATE",
    "(s)": "CONCAT",
    "sv(s)": "TEXTJOIN",
    "(r)": """
        AND AVEDEV AVERAGE AVERAGEA COUNT COUNTA COUNTBLANK DEVSQ GEOMEAN HARMEAN KURT MAX MAXA MEDIAN MIN MINA
        N OR PRODUCT SKEW STDEV STDEV.P STDEV.S STDEVP SUM SUMSQ T TYPE VAR VAR.P VAR.S VARP XOR
    """,
    "(a)": "COLUMNS CORREL COVAR COVARIANCE.P COVARIANCE.S INTERCEPT PEARSON ROWS RSQ SLOPE",
    "(n)": "SUMPRODUCT",
    "r": "LARGE PERCENTILE PERCENTILE.EXC PERCENTILE.INC QUARTILE QUARTILE.EXC QUARTILE.INC SMALL TRIMMEAN",
    "a": "INDEX",
    "v(r)": "NPV SUBTOTAL",
    "va": "HLOOKUP MATCH VLOOKUP XMATCH",
    "vr": "RANK RANK.AVG RANK.EQ",
    "vaa": "FORECAST FORECAST.LINEAR LOOKUP",
    "vaab": "XLOOKUP",
    "rvr": "AVERAGEIF SUMIF",
    "(rv)": "COUNTIF COUNTIFS",
    "r(rv)": "AVERAGEIFS MAXIFS MINIFS SUMIFS",
    "vvd": "NETWORKDAYS WORKDAY",
    "vvvd": "NETWORKDAYS.INTL WORKDAY.INTL",
    "v(b)": "CHOOSE IF IFERROR IFNA SWITCH",
    "(vb)": "IFS",
}
_GIVE_ARRAYS = {
    "": "SEQUENCE",
    "a": "DROP TAKE TOCOL TOROW TRANSPOSE UNIQUE",
    "aaa": "SORT",
    "aab": "FILTER",
    "a(av)": "SORTBY",
    "(a)": "CHOOSECOLS CHOOSEROWS HSTACK VSTACK",
}

BUILTINS = {
    name: Builtin(letters.partition("(")[0], letters.partition("(")[2].rstrip(")"), table is _GIVE_ARRAYS)
    for table in (_GIVE_VALUES, _GIVE_ARRAYS)
    for letters, names in table.items()
    for name in names.split()
}

DEFAULTS = {
    "ADDRESS": "1",
    "NETWORKDAYS.INTL": "1",
    "SEQUENCE": "1",
    "WORKDAY.INTL": "1",
}
"""What an argument that is left empty stands for, where the engine would take it as 0."""
