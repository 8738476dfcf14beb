"""The Excel functions that calc trusts, and what each of their arguments takes.

A function that is not here is reported instead of calculated. The letters, with those in brackets repeating:

v  one value; given several, the function is worked out for each
r  a range or an array
a  a range or an array, and operators inside it work on whole ranges even in an ordinary formula
b  a branch, which is passed on as the result
"""

from typing import NamedTuple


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
        ABS ACOS ACOSH ASIN ASINH ATAN ATAN2 ATANH CEILING CEILING.MATH CEILING.PRECISE COMBIN COS COSH
        DEGREES EVEN EXP FACT FLOOR FLOOR.MATH FLOOR.PRECISE INT ISO.CEILING LN LOG LOG10 MOD MROUND ODD PI
        POWER QUOTIENT RADIANS RAND RANDBETWEEN ROUND ROUNDDOWN ROUNDUP SIGN SIN SINH SQRT TAN TANH TRUNC
        FALSE TRUE NOT NA ERROR.TYPE ISBLANK ISERR ISERROR ISEVEN ISLOGICAL ISNA ISNONTEXT ISNUMBER ISODD
        ISTEXT ADDRESS
        CHAR CLEAN CODE CONCATENATE DOLLAR EXACT FIND FIXED LEFT LEN LOWER MID NUMBERVALUE PROPER REPLACE
        REPT RIGHT SEARCH SUBSTITUTE TEXT TEXTAFTER TEXTBEFORE TRIM UNICHAR UNICODE UPPER VALUE
        DATE DATEDIF DATEVALUE DAY DAYS EDATE EOMONTH HOUR ISOWEEKNUM MINUTE MONTH NOW SECOND TIME
        TIMEVALUE TODAY WEEKDAY WEEKNUM YEAR YEARFRAC
        BINOM.DIST BINOMDIST EXPON.DIST EXPONDIST
        GAMMA.DIST GAMMA.INV GAMMADIST GAMMAINV GAMMALN LOGINV LOGNORM.DIST LOGNORM.INV NEGBINOM.DIST
        NORM.DIST NORM.INV NORM.S.DIST NORM.S.INV NORMDIST NORMINV NORMSDIST NORMSINV POISSON POISSON.DIST
        STANDARDIZE T.DIST T.INV T.INV.2T WEIBULL WEIBULL.DIST
        EFFECT FV NOMINAL NPER PMT PV RATE SLN
    """,
    "(r)": """
        AND AVEDEV AVERAGE AVERAGEA CONCAT COUNT COUNTA COUNTBLANK DEVSQ GEOMEAN HARMEAN KURT MAX
        MAXA MEDIAN MIN MINA N OR PRODUCT SKEW STDEV STDEV.P STDEV.S STDEVP SUM SUMSQ T TYPE VAR VAR.P VAR.S
        VARP XOR
    """,
    "(a)": """
        COLUMNS CORREL COVAR COVARIANCE.P COVARIANCE.S INTERCEPT MODE MODE.SNGL PEARSON ROWS RSQ SLOPE
        SUMPRODUCT
    """,
    "r": """
        LARGE PERCENTILE PERCENTILE.EXC PERCENTILE.INC PERCENTRANK PERCENTRANK.INC QUARTILE QUARTILE.EXC
        QUARTILE.INC SMALL TRIMMEAN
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
    "rv(r)": "TEXTJOIN",
    "vv(a)": "AGGREGATE",
    "vvr": "NETWORKDAYS WORKDAY",
    "vvvr": "NETWORKDAYS.INTL WORKDAY.INTL",
    "v(b)": "CHOOSE IF IFERROR IFNA SWITCH",
    "(vb)": "IFS",
}
_GIVE_ARRAYS = {
    "": "SEQUENCE",
    "(a)": "CHOOSECOLS CHOOSEROWS FILTER FREQUENCY HSTACK MMULT SORT SORTBY TRANSPOSE VSTACK",
    "a": "DROP TAKE TOCOL TOROW UNIQUE",
}

BUILTINS = {
    name: Builtin(letters.partition("(")[0], letters.partition("(")[2].rstrip(")"), table is _GIVE_ARRAYS)
    for table in (_GIVE_VALUES, _GIVE_ARRAYS)
    for letters, names in table.items()
    for name in names.split()
}
