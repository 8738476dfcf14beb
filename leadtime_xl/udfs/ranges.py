"""From the ranges of a call to a routing, and from its stages back to rows."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from leadtime_xl.core.assemblies.feeds import check_assembly_size, checked_feeds, feeds_by_name
from leadtime_xl.core.checks import amount, check_stage_count
from leadtime_xl.core.durations.families import FAMILIES, family_name
from leadtime_xl.core.errors import InputError, LeadtimeError
from leadtime_xl.core.routing import Duration, Routing, Stage
from leadtime_xl.udfs import conversion
from leadtime_xl.udfs.declaration import Cell
from leadtime_xl.udfs.layout import Layout, is_family

HOLDING_CURE = "Enter what it costs to keep the batch waiting for one period."
PENALTY_CURE = "Enter what it costs to deliver one period late, or give an on_time target."


class Ranges:
    """The arguments that have a row for each stage. Headers, and rows that are empty in all of them, are skipped."""

    def __init__(self, leadtimes: object, stages: object = None, feeds: object = None, **columns: object) -> None:
        """An optional column that is left out is passed as None."""
        self.layout = Layout({"leadtimes": leadtimes, **columns, "stages": stages, "feeds": feeds})
        tables = self.layout.tables
        self.leadtimes, self._feeds = tables["leadtimes"], tables["feeds"]
        self._columns = {name: [row[0] for row in tables[name]] for name in columns}
        names_in_feeds = "stages" in self.layout.single and len(self._feeds[0]) == 2
        self._names = [row[0] for row in tables["feeds" if names_in_feeds else "stages"]]
        self.first = 0 if self.layout.header is None else self.layout.header + 1
        self._has_feeds = not all(conversion.vacant(cell) for row in self._feeds[self.first :] for cell in row)
        self.feeds_is_empty = not self._has_feeds and "feeds" not in self.layout.single
        self.rows = self._stage_rows()
        """For each stage, its index among the rows of the ranges."""

    def place(self, row: int) -> str:
        name, noun = self._names[row], self.layout.noun
        return f"{noun.capitalize()} {row + 1}" + (
            "" if conversion.vacant(name) else f" ({conversion.text(name, f'the name in {noun} {row + 1}')})"
        )

    def stage_place(self, stage: int) -> str:
        return self.place(self.rows[stage])

    @contextmanager
    def naming_rows(self, row: int | None = None) -> Iterator[None]:
        """Have errors name the row: the one given, or else that of the stage at fault."""
        try:
            yield
        except LeadtimeError as error:
            if error.stage is None and row is None:
                raise
            at_fault = self.rows[error.stage or 0] if row is None else row
            raise type(error)(error.sentence(self.place(at_fault))) from None

    def routing(self, customer_penalty_needed: bool = True) -> Routing:
        feeds = self._read_feeds()
        final = self.rows[-1:] if feeds is None else [self.rows[feeds.index(None)]]
        named, stages = self._has_family_names(), []
        penalties = self._columns.get("penalty", [0.0] * self.layout.height)
        for row in self.rows:
            with self.naming_rows(row):
                duration = _duration(self.leadtimes[row], named)
                holding = conversion.number(self._columns["holding"][row], "the holding cost", HOLDING_CURE)
                what = "the customer penalty" if row in final else "the penalty"
                unset = conversion.blank(penalties[row]) and not (customer_penalty_needed and row in final)
                stages.append(
                    Stage(duration, holding, 0.0 if unset else conversion.number(penalties[row], what, PENALTY_CURE))
                )
        return Routing(stages, feeds)

    def given(self, name: str) -> bool:
        return not all(conversion.blank(self._columns[name][row]) for row in self.rows)

    def planned(self) -> list[float]:
        return [self._leadtime("planned", row) for row in self.rows]

    def locked(self) -> list[float | None]:
        return [
            None if conversion.blank(self._columns["locked"][row]) else self._leadtime("locked", row)
            for row in self.rows
        ]

    def at_least(self) -> list[float | str | None]:
        return [self._floor(row) for row in self.rows]

    def lined_up(self, results: Sequence[Sequence[Cell]]) -> list[list[Cell]]:
        """A row for each row of the ranges: a stage's result, or blanks."""
        by_row = dict(zip(self.rows, results, strict=True))
        return [list(by_row.get(row, [""] * len(results[0]))) for row in range(self.layout.height)]

    def spill(self, results: Sequence[Sequence[Cell]], header: Sequence[Cell] = ()) -> list[list[Cell]]:
        """One result for each stage, in line with the ranges. A `header` stands beside theirs, or else before all."""
        rows = self.lined_up(results)
        if header and self.layout.header is not None:
            rows[self.layout.header] = list(header)
        elif header:
            rows.insert(0, list(header))
        return self.layout.oriented(rows)

    def _stage_rows(self) -> list[int]:
        """A row of zeros is an empty one that came through a formula or an older Office, unless it can be meant.

        It can where another row feeds it, or at the start of a line of bare numbers, where it changes nothing.
        """
        layout = self.layout
        for_all = layout.single if layout.height > 1 else ()
        tables = [table for name, table in layout.tables.items() if name not in {*for_all, "stages"}]
        rows = range(self.first, layout.height)
        filled = [
            row for row in rows if not all(conversion.vacant(c) or _is_mean(c) for table in tables for c in table[row])
        ]
        zeros = [row for row in set(rows) - set(filled) if not any(map(conversion.blank, self.leadtimes[row][:2]))]
        if self._has_feeds:
            fed = [self._feeds[row][-1] for row in filled if len(self._feeds[row]) == 1]
            meant = [row for row in zeros if row + 1 in fed]
        else:
            bare = not any(conversion.label(self.leadtimes[row][0]) for row in filled)
            meant = [row for row in zeros if bare and row < min(filled, default=int(layout.height == 1))]
        return sorted([*filled, *meant])

    def _read_feeds(self) -> tuple[int | None, ...] | None:
        """The position among the stages of the one that each feeds, with the count of stages checked."""
        if not (self.rows and self._has_feeds):
            check_stage_count(len(self.rows))
            return (*range(2, len(self.rows) + 1), None) if self.rows and self.feeds_is_empty else None
        check_assembly_size(len(self.rows))

        def mention(stage: int) -> str:
            place = self.stage_place(stage)
            return place[0].lower() + place[1:]

        if len(self._feeds[self.rows[0]]) == 1:
            stage_at = {row + 1: stage for stage, row in enumerate(self.rows, 1)}
            positions = [self._position(row, stage_at) for row in self.rows]
            with self.naming_rows():
                return checked_feeds(positions, len(positions), mention)
        names, fed = [], []
        for row in self.rows:
            with self.naming_rows(row):
                name, target = self._feeds[row]
                names.append(conversion.text(name, "the name"))
                fed.append(conversion.text(target, "feeds"))
        with self.naming_rows():
            return feeds_by_name(names, ["" if name == "0" and name not in names else name for name in fed], mention)

    def _position(self, row: int, stage_at: dict[int, int]) -> int | None:
        cell, noun = self._feeds[row][0], self.layout.noun
        if conversion.vacant(cell):
            return None
        with self.naming_rows(row):
            if conversion.label(cell):
                lists = "rows" if self.layout.across else "columns"
                raise InputError(
                    f'feeds is the text "{str(cell)[:40]}". To give names, select two {lists}: '
                    "each stage's name, and the name that it feeds."
                )
            position = conversion.number(cell, "feeds")
            if position not in stage_at:
                raise InputError(
                    f"feeds is {position:g}, and there is no stage in that {noun} of the range. Enter a position from "
                    f"{min(stage_at)} to {max(stage_at)}, or nothing if this stage delivers to the customer."
                )
            return stage_at[int(position)]

    def _floor(self, row: int) -> float | str | None:
        cell = self._columns["at_least"][row]
        if conversion.vacant(cell) or _is_mean(cell):
            return "mean" if _is_mean(cell) else None
        with self.naming_rows(row):
            if conversion.label(cell):
                raise InputError(f'at_least is "{str(cell)[:40]}". Enter a number or the word mean, or clear it.')
            return conversion.number(cell, "at_least")

    def _leadtime(self, name: str, row: int) -> float:
        with self.naming_rows(row):
            return amount(conversion.number(self._columns[name][row], f"the {name} leadtime"), f"the {name} leadtime")

    def _has_family_names(self) -> bool:
        firsts = [self.leadtimes[row][0] for row in self.rows]
        words = [cell for cell in firsts if isinstance(cell, str) and conversion.read_number(cell) is None]
        width = max((len(self.leadtimes[row]) for row in self.rows), default=1)
        return width > 2 or any(map(is_family, words)) or (width == 2 and len(words) == len(firsts))


def _is_mean(cell: object) -> bool:
    return isinstance(cell, str) and cell.strip().lower() == "mean"


def _duration(row: list[object], named: bool) -> Duration:
    family, values = "poisson" if len(row) == 1 else "gamma", row
    if named:
        name, *values = row
        if not (spelling := conversion.text(name, "the family")) or conversion.read_number(spelling) is not None:
            cure = 'Start the row with a name, such as "gamma"'
            if spelling:
                cure += ", or give the costs as rows if the stages run across"
            raise InputError(f"the family is {spelling or 'blank'}. {cure}.")
        family = family_name(spelling)
    kind = FAMILIES[family]
    size = len(kind.parameters)
    # Zeros may pad the parameters out to the range's width. But a 0 among past durations is one of them.
    padding, end = conversion.blank if family == "observed" else conversion.vacant, len(values)
    while end > size and padding(values[end - 1]):
        end -= 1
    values = values[: end + (-end % size if kind.repeats else 0)]
    if (len(values) == size or (kind.repeats and values and not len(values) % size)) and conversion.plain(values):
        return Duration(family, *map(float, values))
    values = values + [None] * (-len(values) % size if values else size)
    groups = [(start, values[start : start + size]) for start in range(0, len(values), size)]
    filled = [(start, group) for start, group in groups if not all(map(conversion.blank, group))]
    if not kind.repeats and (extra := [cell for cell in values[size:] if not conversion.vacant(cell)]):
        conversion.refuse_error(extra[0], "a cell that is not needed")
        raise InputError(f"{family} takes only the {' and the '.join(kind.parameters)}. Clear the other cells.")
    parameters = []
    for start, group in filled or groups[:1]:
        for index, cell in enumerate(group, start):
            what = kind.label(index)
            cure = "Enter 0 for a fixed time." if what == "the standard deviation" else "Enter a number."
            parameters.append(conversion.number(cell, what, cure))
    return Duration(family, *parameters)
