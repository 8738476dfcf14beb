"""Habits of ERP exports that would give a plausible but wrong plan, or a needless refusal."""

from datetime import date, datetime, timedelta

import openpyxl
import pytest

from leadtime_xl import Duration
from leadtime_xl.batch import Options, UnusableError, plan
from tests.batch.examples import GEAR_BOX, as_csv, draws, messages, rows_of

CUT = "stage,holding,penalty\nCut,1,9\n"
DAYS = [days for days, _ in draws(40)]
STARTS = [date(2025, 1, 1) + timedelta(9 * number) for number in range(40)]
SPANS = [(start, start + timedelta(days)) for start, days in zip(STARTS, DAYS, strict=True)]


@pytest.fixture
def learn(write):
    def learn(header, rows, **options):
        history = as_csv([("stage", *header.split(",")), *(("Cut", *row) for row in rows)])
        return plan(write(CUT), write(history, "history.csv"), Options(estimate="plain", **options))

    return learn


def durations(result):
    return [stage.duration for stage in result.routings[0].stages]


@pytest.mark.parametrize(
    "header",
    [
        "Start (planned),Finish (planned),Start (actual),Finish (actual)",
        "Start,Finish,Actual start,Actual finish",
        "Start [basic],Finish [basic],Start,Finish",
    ],
)
def test_actual_dates_go_before_planned_ones(learn, header):
    result = learn(header, [(start, start + timedelta(3), start, finish) for start, finish in SPANS])
    assert durations(result) == [Duration("observed", *sorted(DAYS))]


def test_dates_go_before_a_leadtime_column_unless_it_is_named(learn):
    header, rows = "Lead time,Start,Finish", [(3, *span) for span in SPANS]
    assert durations(learn(header, rows)) == [Duration("observed", *sorted(DAYS))]
    named = learn(header, rows, columns={"duration": "Lead time"})
    assert durations(named) == [Duration("fixed", 3)]
    assert "took exactly 3 all 40 times" in messages(named, "warning")[0]


def test_two_headers_that_differ_only_in_brackets_need_a_choice(learn):
    header, rows = "Duration (setup),Duration (total)", [(1, days) for days in DAYS]
    with pytest.raises(UnusableError, match=r"could be the duration\. Say which with --column"):
        learn(header, rows)
    assert durations(learn(header, rows, columns={"duration": "Duration (total)"}))[0].sd


def test_a_time_of_day_in_a_column_of_its_own(learn):
    rows = [("2025-03-14", "22:00", "2025-03-15", "1:30 AM")] * 2
    assert durations(learn("Start date,Start time,End date,End time", rows, unit="hours")) == [Duration("fixed", 3.5)]


def test_one_month_of_dates_that_start_with_a_short_year(learn):
    rows = [(f"25/03/{day}", f"25/03/{day + 2}") for day in range(13, 18)]
    with pytest.raises(UnusableError, match="--date-order"):
        learn("start,finish", rows)
    assert durations(learn("start,finish", rows, date_order="ymd")) == [Duration("fixed", 2)]


def test_dates_that_excel_has_half_converted_are_refused(write, tmp_path):
    def as_opened(day):
        return datetime(day.year, day.day, day.month) if day.day <= 12 else f"{day:%d/%m/%Y}"

    book = openpyxl.Workbook()
    for row in [("stage", "start", "finish"), *(("Cut", *map(as_opened, span)) for span in SPANS)]:
        book.active.append(row)
    book.save(tmp_path / "history.xlsx")
    with pytest.raises(UnusableError, match="swapped their day and month"):
        plan(write(CUT), tmp_path / "history.xlsx")


@pytest.mark.parametrize(
    "table",
    [
        "stage,Lead time (avg),Lead time SD,holding,penalty\nCut,6,2,10,5\nShip,2,0.5,12,90",
        "stage,mean,sd,Min leadtime,Max leadtime,holding,penalty\nCut,6,2,1,7,10,5\nShip,2,0.5,1,7,12,90",
        "stage,Family,mean,sd,holding,penalty\nCut,Pumps,6,2,10,5\nShip,Pumps,2,0.5,12,90",
        "stage,mean,sd,holding,penalty,locked\nCut,6,2,10,5,NULL\nShip,2,0.5,12,90,NULL",
        "item,stage,mean,sd,holding,penalty\nBox,Cut,6,2,10,5\nBox,Ship,2,0.5,12,90\nBox Total,,8,2.5,22,95",
    ],
)
def test_each_gives_the_clean_result(write, table):
    clean = plan(write("stage,mean,sd,holding,penalty\nCut,6,2,10,5\nShip,2,0.5,12,90", "clean.csv"))
    result = plan(write(table))
    assert durations(result) == [stage.duration for stage in GEAR_BOX.stages]
    assert [routing.plan for routing in result.routings] == [clean.routings[0].plan]


def test_a_family_column_that_names_distributions(write):
    result = plan(write("stage,Family,mean,sd,holding,penalty\nCut,lognormal,6,2,1,9"))
    assert durations(result) == [Duration("lognormal", 6, 2)]


def test_the_accounting_format_writes_zero_as_a_dash(write):
    result = plan(write("stage,mean,sd,holding,penalty\nCut,6,2, $10.00 , $-   \nShip,2,0.5,$12,$90"))
    assert [stage.penalty for stage in result.routings[0].stages] == [0, 90]


def test_a_yearly_percentage_gets_a_warning(write):
    result = plan(write("stage,mean,sd,Holding cost (% per year),penalty\nCut,6,2,25,9"))
    assert messages(result, "warning")[0].endswith("Restate it in money.")


def test_a_remark_that_starts_with_a_quoted_word(write, tmp_path):
    table = 'stage,mean,holding,penalty,note\nCut,6,1,1,"two\nlines"\nWeld,2,1,1,{}\nShip,2,2,9,"Air" only\n'
    plan(write(table.format('"Rush" order'))).save(tmp_path / "out.csv")
    notes = [row[4] for row in rows_of((tmp_path / "out.csv").read_text(encoding="utf-8"))]
    assert notes == ["note", "two\nlines", '"Rush" order', '"Air" only']
    with pytest.raises(UnusableError, match="row 3 has a quotation mark"):
        plan(write(table.format('"Rush, heavy" order')))


@pytest.mark.parametrize("encoding", ["utf-16", "idna"])
def test_an_encoding_that_cannot_be_right(write, encoding):
    with pytest.raises(UnusableError, match=f"it is not in {encoding}"):
        plan(write(b"stage,mean,holding,penalty\nP\xe2int,6,1,9"), options=Options(encoding=encoding))
