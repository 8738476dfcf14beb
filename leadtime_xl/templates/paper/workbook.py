"""The `paper` template: Yano's two- and three-stage Poisson problems, with the functions in plain view."""

from dataclasses import dataclass

from leadtime_xl.templates.paper.check import add_check
from leadtime_xl.templates.toolkit import charts, styles, validation
from leadtime_xl.templates.toolkit.book import Book, Column
from leadtime_xl.templates.toolkit.page import STATUS_ROW, Page
from leadtime_xl.templates.toolkit.phrases import NOT_LOADED, has_failed, percent, when

_WIDTHS = [150, 104, 104, 104, 104, 104, 104, 104, 14, 420]
_POINTS = 7
_NOTE = (
    "The setting of C. A. Yano, Planned Leadtimes for Serial Production Systems (1986): Poisson times, whole "
    "periods, and no stage starts before its planned date. The paper numbers the stages from the customer back. The "
    "last stage's penalty is the customer's; the others are rescheduling costs. Stage by stage gives each stage its "
    "own p / (h + p) quantile."
)


@dataclass(frozen=True)
class _Problem:
    sheet: str
    prefix: str
    """Starts the names of the sheet's columns and cells."""
    names: tuple[str, ...]
    means: tuple[float, ...]
    holding: tuple[float, ...]
    penalty: tuple[float, ...]
    trial: tuple[float, ...]


# One problem from each of the paper's Tables 1 and 2, in flow order.
_PROBLEMS = [
    _Problem("Two stages", "two", ("First", "Last"), (8, 4), (0.6, 1), (2.4, 36), (8, 8)),
    _Problem(
        "Three stages", "three", ("First", "Second", "Last"), (10, 6, 2), (0.4, 0.8, 1), (1.6, 3.2, 36), (10, 6, 8)
    ),
]


def build() -> bytes:
    book = Book("paper", "Planned leadtimes: the two- and three-stage Poisson problems")
    for problem in _PROBLEMS:
        _add_problem(book, problem)
    add_check(book)
    return book.to_bytes()


def _add_problem(book: Book, problem: _Problem) -> None:
    at, count = problem.prefix, len(problem.means)
    routing = f"{at}_means,{at}_holding,{at}_penalty"
    verdict = f"LEADTIME_CHECK({routing},1)"
    with_trial = f"LEADTIME_CHECK({routing},1,,,,{at}_trial)"
    uncosted = f"AND(COUNTA({at}_trial)={count},NOT(ISNUMBER({at}_trial_cost)))"
    resized = f"This sheet is for {count} stages. Undo the change to its rows, or use the routing template."
    unfilled = "Enter every mean and holding cost, and the last stage's penalty."
    solved = f"COUNT({at}_optimal)={count}"
    status = (
        f'=IF(IFERROR(ROWS({at}_means),0)<>{count},"{resized}",IF(NOT({_is_filled_in(problem)}),"{unfilled}",'
        f'IF({has_failed(f"{at}_verdict")},"{NOT_LOADED}",IF(LEFT({at}_verdict,2)<>"OK",{at}_verdict,'
        f'IF(ISNUMBER({at}_optimal_cost),{at}_verdict,"{NOT_LOADED}")))))'
    )
    page = Page(book, problem.sheet, f"{problem.sheet} with Poisson times", _WIDTHS, styles.NAVY, status)
    book.name_cell(f"{at}_status", page.sheet, STATUS_ROW, 1)
    checked = when(_is_filled_in(problem), f"IF({uncosted},{with_trial},{verdict})")
    aside = page.last_column + 1
    page.sheet.set_column(aside, aside, None, None, {"hidden": True})
    book.write(page.sheet, STATUS_ROW, aside, checked, styles.TEXT, dynamic=True)
    book.name_cell(f"{at}_verdict", page.sheet, STATUS_ROW, aside)
    plan = '&", "&'.join(f"INDEX({at}_optimal,{stage})" for stage in range(1, count + 1))
    sentence = (
        f'=IF(ISNUMBER({at}_optimal_cost),"The optimal leadtimes are "&{plan}&" periods, '
        f'at an expected cost of "&FIXED({at}_optimal_cost,4)&"."'
        f'&IF({at}_alone_excess="",""," Planning stage by stage costs "&{percent(f"{at}_alone_excess")}&" more."),'
        '"No plan yet: see the message above.")'
    )
    page.answer(sentence, _NOTE)
    if problem is _PROBLEMS[0]:
        page.first_time_steps()
    row = _add_plans(page, problem, routing, solved)

    page.text(row, "The optimal plan, from LEADTIME_REPORT", styles.SECTION, height=34, span=(1, 8))
    report = when(solved, f"LEADTIME_REPORT({routing},{at}_optimal)")
    looks = [styles.DAYS, styles.DAYS, styles.PERCENT, *[styles.EXACT] * 4]
    columns = [Column(f"{at}_reported", "Stage", f"=[{at}_stage]", styles.TEXT | styles.RULED)]
    for number, look in enumerate(looks):
        columns.append(Column(f"{at}_report_{number}", "" if number else report, style=look | styles.RULED))
    page.table(row + 1, count, columns)
    _add_neighbours(page, problem, routing, solved, row + count + 2)
    page.sheet.fit_to_pages(1, 1)
    page.keep_rows()


def _is_filled_in(problem: _Problem) -> str:
    """No empty cell that matters may reach a function, as older builds of Office deliver it as 0."""
    at, count = problem.prefix, len(problem.means)
    return f"AND(COUNTA({at}_means,{at}_holding)={2 * count},COUNTA(INDEX({at}_penalty,{count}))=1)"


def _add_plans(page: Page, problem: _Problem, routing: str, solved: str) -> int:
    """The inputs and three plans with their costs. Returns the next free row."""
    at, count, book = problem.prefix, len(problem.means), page.book
    entry, result = styles.NUMBER | styles.INPUT, styles.NUMBER | styles.RULED
    alone = f'IFERROR(INDEX(PLANNED_LEADTIMES([{at}_mean],[{at}_h],N([{at}_p]),1),1,1),"")'
    optimal = when(_is_filled_in(problem), f"PLANNED_LEADTIMES({routing},1)")
    columns = [
        Column(f"{at}_stage", "Stage", problem.names, styles.TEXT | styles.RULED),
        Column(f"{at}_number", "Number in the paper", range(count, 0, -1), result),
        Column(f"{at}_mean", "Mean time (periods)", problem.means, entry, validation.AMOUNT),
        Column(f"{at}_h", "Holding h\n(a period)", problem.holding, entry, validation.AMOUNT),
        Column(f"{at}_p", "Penalty p\n(a period)", problem.penalty, entry, validation.AMOUNT),
        Column(f"{at}_trial", "Your plan (periods)", problem.trial, entry, validation.AMOUNT),
        Column(f"{at}_alone", "Stage by stage (periods)", [when(solved, alone)] * count, result),
        Column(f"{at}_optimal", "Optimal (periods)", [optimal], result | styles.RESULT),
    ]
    page.table(5, count, columns)
    keys = {"means": "mean", "holding": "h", "penalty": "p", "trial": "trial", "alone": "alone", "optimal": "optimal"}
    book.name_columns(**{f"{at}_{name}": f"{at}_{key}" for name, key in keys.items()})

    row = 6 + count
    label = styles.LABEL | styles.BOLD
    page.text(row, "Expected cost", label, span=(1, 5))
    page.text(row + 1, "Above the optimum", label, span=(1, 5))
    for column, plan in enumerate(["trial", "alone", "optimal"], 6):
        complete = f"AND({solved},COUNT({at}_{plan})=ROWS({at}_{plan}))"
        cost = when(complete, f'IFERROR(EXPECTED_COST({routing},{at}_{plan}),"")')
        excess = f'=IFERROR({at}_{plan}_cost/{at}_optimal_cost-1,"")'
        for line, (name, formula, style) in enumerate(
            [("cost", cost, styles.EXACT), ("excess", excess, styles.PERCENT)]
        ):
            book.write(page.sheet, row + line, column, formula, style | styles.BOLD | styles.RULED, dynamic=True)
            book.name_cell(f"{at}_{plan}_{name}", page.sheet, row + line, column)
    return row + 2


def _add_neighbours(page: Page, problem: _Problem, routing: str, solved: str, row: int) -> None:
    """The cost of changing one leadtime of the optimal plan and keeping the others."""
    at, count = problem.prefix, len(problem.means)
    title = "Cost of changing one leadtime"
    page.text(row, f"{title}, the others staying optimal", styles.SECTION, height=34, span=(1, 8))
    chart = charts.curves(page.book, title, ("Planned leadtime (periods)", "General"), ("Expected cost", "General"))
    columns = [Column(f"{at}_point", "Point", range(1, _POINTS + 1), styles.TEXT | styles.RULED)]
    for stage, (name, color) in enumerate(
        zip(problem.names, (styles.BLUE, styles.TEAL, styles.AMBER), strict=False), 1
    ):
        x, y, best = f"{at}_x{stage}", f"{at}_y{stage}", f"INDEX({at}_optimal,{stage})"
        leadtime = when(solved, f"MAX({best}-{_POINTS // 2},0)+[{at}_point]-1")
        plan = f"{at}_optimal+([{at}_number:all]={count + 1 - stage})*([{x}]-{best})"
        cost = when(solved, f"EXPECTED_COST({routing},{plan})")
        columns += [
            Column(x, f"{name} stage (periods)", leadtime, styles.NUMBER | styles.RULED),
            Column(y, "Expected cost", [cost] * _POINTS, styles.EXACT | styles.RULED),
        ]
        charts.add_curve(page.book, chart, f"{name} stage", x, y, color)
    page.table(row + 1, _POINTS, columns)
    page.chart(5, len(_WIDTHS), chart, (_WIDTHS[-1] - 2, 360), title)
