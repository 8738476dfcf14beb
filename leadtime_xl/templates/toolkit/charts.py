"""Native charts in the templates' look, and the rows that keep a bar chart tidy for any number of stages."""

from collections.abc import Mapping
from typing import Any

from leadtime_xl.templates.toolkit import styles
from leadtime_xl.templates.toolkit.book import Book, Column
from leadtime_xl.templates.toolkit.phrases import when
from leadtime_xl.templates.toolkit.workings import Workings

BEYOND_CERTAIN = 1.001
"""A chance to plot for a missing point, off an axis that ends at 100%. Excel would plot text as 0."""
_FONT = {"name": "Calibri", "size": 9, "color": styles.GREY}
_HAIRLINE = {"color": styles.RULE, "width": 0.5}


def _axis(title: str, **options: object) -> dict[str, Any]:
    font = _FONT | {"size": 10, "bold": False}
    return {"name": title, "name_font": font, "num_font": _FONT, "line": _HAIRLINE, **options}


def _chart(book: Book, title: str, **kind: str) -> Any:
    chart = book.workbook.add_chart(kind)
    chart.set_title({"name": title, "name_font": _FONT | {"size": 12, "bold": True, "color": styles.NAVY}})
    chart.set_legend({"position": "bottom", "font": _FONT})
    chart.set_chartarea({"border": _HAIRLINE})
    return chart


def _value_axis(title: str, number_format: str, **options: object) -> dict[str, Any]:
    grid = {"visible": True, "line": _HAIRLINE}
    return _axis(title, num_format=number_format, major_gridlines=grid, major_tick_mark="none", **options)


def add_slots(workings: Workings) -> None:
    """Spread the stages evenly over a bar chart's fixed number of slots, so that none trail off empty."""
    gaps = workings.stages - 1
    workings.figure("slot_step", "Chart slots from stage to stage", f"=MAX(1,INT({gaps}/MAX(stage_count-1,3)))")
    workings.figure("first_slot", "Chart slot of the first stage", f"=1+INT(({gaps}-slot_step*(stage_count-1))/2)")
    stage = "([number]-first_slot)/slot_step+1"
    filled = f"AND(has_plan,MOD([number]-first_slot,slot_step)=0,{stage}>=1,{stage}<=stage_count)"
    columns = [
        Column("slot_name", "Stage", when("ISNUMBER([slot])", "INDEX([name:all],[slot])"), styles.TEXT),
        Column("slot", "Stage number", when(filled, stage)),
    ]
    workings.table("Slots of the bar charts", columns)


def in_slot(key: str) -> str:
    """The entry of a column for the stage that has this slot."""
    return f"INDEX([{key}:all],[slot])"


def stage_bars(
    book: Book,
    title: str,
    axis: tuple[str, str],
    colors: Mapping[str, str | None],
    names: str = "slot_name",
    gap: int = 10,
) -> Any:
    """Stacked bars, the first of the column `names` on top. `colors` maps columns to their fill, or None for none."""
    chart = _chart(book, title, type="bar", subtype="stacked")
    for key, color in colors.items():
        series = {
            "name": f"=[{key}:header]" if color else " ",
            "categories": f"=[{names}:all]",
            "categories_data": ["Stage"],  # Marks the categories as text.
            "values": f"=[{key}:all]",
            "fill": {"color": color} if color else {"none": True},
            "gap": gap,
        }
        book.plot(chart, series)
    if len(colors) == 1:
        chart.set_legend({"none": True})
    chart.set_y_axis(_axis("Stage", reverse=True, interval_unit=1, major_tick_mark="none", crossing="max"))
    chart.set_x_axis(_value_axis(*axis, min=0))
    return chart


def curves(
    book: Book,
    title: str,
    x_axis: tuple[str, str],
    y_axis: tuple[str, str],
    x_max: float | None = None,
    y_max: float | None = None,
) -> Any:
    """An empty scatter chart. An axis is its title and its number format."""
    chart = _chart(book, title, type="scatter", subtype="straight_with_markers")
    chart.set_x_axis(_value_axis(*x_axis, max=x_max))
    chart.set_y_axis(_value_axis(*y_axis, max=y_max))
    return chart


def add_curve(book: Book, chart: Any, name: str, x: str, y: str, color: str, marker: str = "") -> None:
    """Add the columns `x` and `y` as a line, or as large points if a `marker` shape is given."""
    paint = {"fill": {"color": color}, "border": {"color": color}}
    series = {
        "name": name,
        "categories": f"=[{x}:all]",
        "categories_data": [0],  # Marks the x values as numbers.
        "values": f"=[{y}:all]",
        "line": {"none": True} if marker else {"color": color, "width": 2},
        "marker": {"type": marker or "circle", "size": 10 if marker else 5, **paint},
    }
    book.plot(chart, series)
