"""The Check sheet of the `paper` template: the two-stage cost again, from Excel's own functions alone."""

from leadtime_xl.templates.toolkit import styles
from leadtime_xl.templates.toolkit.book import Book, Column
from leadtime_xl.templates.toolkit.page import Page
from leadtime_xl.templates.toolkit.phrases import when

_ROWS = 40
_NOTE = (
    "With a Poisson time T and an allowance x, the expected wait is (x - mean) P(T <= x) + mean P(T = x), and the "
    "expected lateness is that wait + mean - x. The last stage has its own allowance less the lateness that it "
    "inherits."
)


def _wait(allowance: str, mean: str) -> str:
    return f"({allowance}-{mean})*POISSON.DIST({allowance},{mean},TRUE)+{mean}*POISSON.DIST({allowance},{mean},FALSE)"


def add_check(book: Book) -> None:
    first, last = "INDEX(two_optimal,1)", "INDEX(two_optimal,2)"
    first_mean, last_mean = "INDEX(two_means,1)", "INDEX(two_means,2)"
    ready = f"IF(COUNT(two_optimal,two_optimal_cost)=3,AND({last}<={_ROWS},MIN(two_means)>0,COUNT(two_means)=2),FALSE)"
    page = Page(
        book, "Check", "The two-stage cost without the add-in's functions", [190] * 4, styles.NAVY, "=two_status"
    )
    sentence = (
        f'=IF({ready},"Plain formulas give "&FIXED(check_cost,6)&" for the optimal plan, and EXPECTED_COST gives "'
        f'&FIXED(two_optimal_cost,6)&".",'
        f'"This sheet needs two means above 0 and a last leadtime of at most {_ROWS} periods.")'
    )
    page.answer(sentence, _NOTE)

    exact = styles.EXACT | styles.RULED
    waits = [_wait(first, first_mean), "SUMPRODUCT([chance:all],[wait_given:all])"]
    lateness = [f"[wait]+{first_mean}-{first}", f"[late:above]+[wait]+{last_mean}-{last}"]
    columns = [
        Column("checked", "Stage", "=[two_stage]", styles.TEXT | styles.RULED),
        Column("wait", "Expected wait (periods)", [when(ready, each) for each in waits], exact),
        Column("late", "Expected lateness (periods)", [when(ready, each) for each in lateness], exact),
        Column("checked_cost", "Cost", when(ready, "[two_h]*[wait]+[two_p]*[late]"), exact),
    ]
    page.table(5, 2, columns, lines=1)
    page.text(8, "Expected cost", styles.LABEL | styles.BOLD, span=(1, 3))
    book.write(page.sheet, 8, 4, when(ready, "SUM([checked_cost:all])"), exact | styles.BOLD)
    book.name_cell("check_cost", page.sheet, 8, 4)

    lateness_in = "ROW()-ROW([inherited:header])-1"
    needed = f"IF({ready},{lateness_in}<MAX({last},1),FALSE)"
    chance = f"POISSON.DIST({first}+[inherited],{first_mean},[inherited]=0)"
    columns = [
        Column("inherited", "Lateness of the first stage (periods)", when(needed, lateness_in)),
        Column("chance", "Its probability", when('[inherited]<>""', chance), styles.EXACT),
        Column("left", "Allowance left for the last stage (periods)", when('[inherited]<>""', f"{last}-[inherited]")),
        Column(
            "wait_given",
            "Expected wait of the last stage (periods)",
            when('[inherited]<>""', _wait("[left]", last_mean)),
            styles.EXACT,
        ),
    ]
    page.ruled_table(10, _ROWS, columns)
    page.fit_to_one_page(_ROWS)
    page.keep_rows()
