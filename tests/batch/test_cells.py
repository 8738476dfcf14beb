"""Numbers and dates, as people write them."""

import math
from datetime import datetime

import pytest

from leadtime_xl.batch.tables.dates import as_datetime, read_dates
from leadtime_xl.batch.tables.headers import Wanted
from leadtime_xl.batch.tables.numbers import read_numbers
from leadtime_xl.batch.tables.table import read_table
from leadtime_xl.files import UnusableError


@pytest.fixture
def table(write):
    def table(*rows, separator=";"):
        path = write("\n".join([f"a{separator}b", *rows]))
        return read_table(path, Wanted({"a": ("a",), "b": ("b",)}))

    return table


def numbers(table, decimal=None):
    return read_numbers(table, table.columns, decimal, {"hours": 1 / 24})[0][0].tolist()


def dates(table, order=None):
    moments = read_dates(table, table.columns, order)[0].moments
    return [None if math.isnan(moment) else as_datetime(moment) for moment in moments]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[(text, 1234.5) for text in ("1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1\u202f234,5")],
        *[(text, 1234.5) for text in ("1'234.50", "$1,234.50", "1.234,50 €", "EUR 1234.5", "R$ 1.234,50")],
        *[(text, -5) for text in ("-5", "\u22125", "(5)", "5-", "-$5", "$-5", "($5.00)")],
        ("1,234,567", 1234567),
        ("12,34,567.5", 1234567.5),
        ("0,125", 0.125),
        ("95%", 0.95),
        ("97,5 %", 0.975),
        ("1.5E+02", 150),
        (".5", 0.5),
        ("\uff11\uff12", 12),
        ("36:00", 1.5),
    ],
)
def test_number_spellings(table, text, value):
    assert numbers(table(text)) == [value]


@pytest.mark.parametrize(
    "text", ["n/a", "nan", "inf", "1e999", "#N/A", "about 5", "1,2,3", "1.2.3", "3-5", "1_000", "--5", "5 6", "(5"]
)
def test_what_is_not_a_number(table, text):
    assert math.isnan(numbers(table(text))[0])


def test_other_cells_settle_a_doubtful_number(table):
    assert numbers(table("1.250", "2,5")) == [1250, 2.5]
    assert numbers(table("1.250", "2.5")) == [1.25, 2.5]
    assert numbers(table("1,250;0,5")) == [1.25]
    assert numbers(table('"1,250",3', separator=",")) == [1250]


def test_a_doubtful_number_names_the_option_that_settles_it(table):
    with pytest.raises(UnusableError, match=r'"1.250" \(row 3, a\) could mean 1.25 or 1250.*--decimal'):
        numbers(table("3", "1.250"))
    assert numbers(table("1.250"), "comma") == [1250]
    assert numbers(table("1.250"), "point") == [1.25]


def test_the_option_does_not_overrule_a_file_that_shows_its_convention(table):
    assert numbers(table("1.250", "2.5"), "comma") == [1.25, 2.5]
    assert dates(table("3/4/25", "3/14/25"), "dmy")[0] == datetime(2025, 3, 4)


@pytest.mark.parametrize(
    "text",
    [
        *("2025-03-14", "2025/3/14", "20250314", "14/03/2025", "3/14/25", "14.03.2025", "14. 3. 2025", "45730"),
        *("14-Mar-25", "14MAR2025", "March 14th, 2025", "Fri, 14 Mar 2025", "14. März 2025", "2025年3月14日"),
        *("14 de marzo de 2025", "2025-03-14T00:00:00Z", "3/14/2025 12:00:00 AM"),
    ],
)
def test_date_spellings(table, text):
    assert dates(table(text)) == [datetime(2025, 3, 14)]


@pytest.mark.parametrize("text", ["2025-03-14 18:00", "14/3/25 6:00 pm", "2025-03-14T18:00:00.000", "45730.75"])
def test_times_of_day(table, text):
    assert dates(table(text)) == [datetime(2025, 3, 14, 18)]


def test_zones_are_restated_in_the_first(table):
    before, after = dates(table("2025-03-30T00:00+01:00", "2025-03-30T12:00+02:00"))
    assert (before, after) == (datetime(2025, 3, 30), datetime(2025, 3, 30, 11))


@pytest.mark.parametrize(
    "text", ["Date Not Captured", "2025-02-30", "9999-12-31", "1900-01-01", "00000000", "12", "2025-03-14 25:00"]
)
def test_what_is_not_a_date(table, text):
    assert dates(table(text)) == [None]


def test_other_cells_settle_a_doubtful_date(table):
    assert dates(table("03/04/25", "13/04/25"))[0] == datetime(2025, 4, 3)
    assert dates(table("03/04/25;04/13/25"))[0] == datetime(2025, 3, 4)
    assert dates(table("03.04.2025")) == [datetime(2025, 4, 3)]


@pytest.mark.parametrize(
    "rows",
    [("03/04/25", "05/04/25"), ("03/04/25", "13/04/25", "04/13/25"), ("25/03/04", "25/03/28", "25/04/15")],
    ids=["no proof", "proof of both", "year first"],
)
def test_a_doubtful_date_names_the_option_that_settles_it(table, rows):
    with pytest.raises(UnusableError, match=r"\(row 2, a\).*--date-order"):
        dates(table(*rows))


def test_the_date_order_option(table):
    read = [dates(table("03/04/25"), order)[0] for order in ("dmy", "mdy", "ymd")]
    assert read == [datetime(2025, 4, 3), datetime(2025, 3, 4), datetime(2003, 4, 25)]
    assert dates(table("25/03/04", "25/03/28"), "ymd") == [datetime(2025, 3, 4), datetime(2025, 3, 28)]
