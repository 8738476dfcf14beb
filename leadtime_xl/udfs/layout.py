"""How the ranges of a call lie on the sheet: which way the stages run, and where any header is."""

import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest

from leadtime_xl.core.durations.families import FAMILIES
from leadtime_xl.core.errors import InputError
from leadtime_xl.udfs.conversion import Rows, blank, label, rows_of, vacant, whole_column
from leadtime_xl.udfs.declaration import Cell

_COSTS = ("holding", "penalty")
_WIDE = {"leadtimes", "feeds"}
_ONE_FOR_ALL = ("holding", "at_least")
_MAY_BE_LEFT_OUT = ("penalty", "locked", "planned", "stages", "at_least", "feeds")
_USUAL_SD = 2 / 3  # Of the mean. Most stages vary less.

_DURATION_HEADER = re.compile(r"mean|av(era)?g|time|days|hours|weeks|duration|poisson", re.IGNORECASE)
_NOT_A_MEAN = re.compile(r"\W*(min|minimum|sd|st\.? ?dev|std|standard dev\w*)\b", re.IGNORECASE)
_NOT_AN_SD = re.compile(r"\W*(max|maximum|var|variance|cv|mean|average)\b(?!.*dev)", re.IGNORECASE)


class Layout:
    """The ranges that have an entry for each stage, turned and filled out so that they all have the same rows."""

    def __init__(self, arguments: Mapping[str, object]) -> None:
        tables = {name: rows_of(argument, zeros_pad=True) for name, argument in arguments.items()}
        whole = {name for name, argument in arguments.items() if whole_column(argument)}
        self.single = {name for name, table in tables.items() if len(table) == len(table[0]) == 1} - whole
        """The arguments that are one cell."""
        self.single.discard("leadtimes")
        lists = [tables[name] for name in tables.keys() - self.single - _WIDE]
        self.across = _runs_across(tables["leadtimes"], lists)
        self.costs_in_rows = bool(lists) and all(len(table) == 1 for table in lists)
        self.noun = "column" if self.across else "row"
        for name, table in tables.items():
            if _on_its_side(name, table, self.across):
                turned = _transposed(table)
                tables[name] = rows_of(turned, zeros_pad=True)
                whole |= {name} if whole_column(turned) else set()
        self.tables = tables
        self._check_widths()
        self._line_up(whole)
        self.header = self._find_header()
        """The index of the row of headers, or None."""
        if self.header is not None:
            self._check_header(self.header)

    @property
    def height(self) -> int:
        return len(self.tables["leadtimes"])

    def oriented(self, rows: list[list[Cell]]) -> list[list[Cell]]:
        """A result that has a row for each stage, running the way that the stages do."""
        return [list(column) for column in zip(*rows, strict=True)] if self.across else rows

    def _check_widths(self) -> None:
        for name, table in self.tables.items():
            width, most = max(map(len, table)), 2 if name == "feeds" else 1
            if name != "leadtimes" and width > most:
                size, unit = ("rows high", "row") if self.across else ("columns wide", "column")
                raise InputError(f"{name} is {width} {size}. Select one {unit}{' or two' * (most == 2)}.")

    def _line_up(self, whole: set[str]) -> None:
        leadtimes = self.tables["leadtimes"]
        if "leadtimes" in whole:  # Whole columns have lost their blank rows at the end, so they differ in height.
            leadtimes += [[None]] * (max(len(self.tables[name]) for name in whole) - len(leadtimes))
        height, headed = self.height, _words_only(leadtimes[0]) and not is_family(leadtimes[0][0])
        for name, table in self.tables.items():
            if name in self.single and height > 1:
                table[:] = self._spread(name, table[0][0])
            if name not in self.single and not {name, "leadtimes"} <= whole and name != "stages":
                # One range may take in its header where another does not.
                if headed and len(table) == height - 1 and not _words_only(table[0]):
                    table.insert(0, [name])
                elif not headed and len(table) == height + 1 and _words_only(table[0]):
                    del table[0]
            if name in whole:
                table += [[None]] * (height - len(table))
            if len(table) != height:
                noun = self.noun
                raise InputError(
                    f"{noun} {min(len(table), height) + 1} is missing from a range: leadtimes has {height:,} "
                    f"{noun}{'s' * (height != 1)} but {name} has {len(table):,}. Select the same {noun}s in each."
                )

    def _spread(self, name: str, cell: object) -> Rows:
        """What one cell means for several rows."""
        if name in _MAY_BE_LEFT_OUT and vacant(cell):
            return [[None]] * self.height
        if name == "penalty" and sum(not _words_only(r) for r in self.tables["leadtimes"]) > 1:
            raise InputError(
                "one penalty for several stages is ambiguous: it could be the customer's alone, or every stage's. "
                f"Give a {self.noun} for each stage, blank where lateness costs nothing, with the customer's last."
            )
        return [[cell]] * (self.height if name in (*_ONE_FOR_ALL, "penalty") else 1)

    def _find_header(self) -> int | None:
        """The first row with words over the durations and the costs. Only a title may stand above it."""
        own = {name: table for name, table in self.tables.items() if name not in self.single and name != "stages"}
        costs = [own[name] for name in _COSTS if name in own]
        for row, durations in enumerate(self.tables["leadtimes"][:-1]):
            if not all(label(cell) or vacant(cell) for table in own.values() for cell in table[row]):
                break
            words = [str(cell) for cell in durations if label(cell)]
            if costs:
                # LEADTIME_FIT leaves its row beside the headers blank.
                last = all(map(blank, durations)) and not _words_only(costs[0][row + 1])
                found = (bool(words) or last) and all(label(table[row][0]) for table in costs)
            else:
                found = len(words) == len(durations) > 1 or any(map(_DURATION_HEADER.search, words))
            if found and (costs or len(durations) == 1 or not is_family(durations[0])):
                return row
            if is_family(durations[0]):
                break
        return None

    def _check_header(self, row: int) -> None:
        """Ranges are read by position, so headers that say something else are a fault."""
        headers = {name: [str(cell) for cell in table[row]] for name, table in self.tables.items()}
        if len(headers["leadtimes"]) == 2:
            first, second = headers["leadtimes"]
            if _NOT_A_MEAN.match(first) or _NOT_AN_SD.match(second):
                raise InputError(
                    f'leadtimes is headed "{first}" and "{second}", but two numbers are read as the mean and then '
                    "the standard deviation. Give those, or start each stage with a family, such as uniform."
                )
        for name, other in (_COSTS, _COSTS[::-1]):
            header = headers.get(name, [""])[0]
            if other in header.lower() and name not in header.lower():
                raise InputError(f'{name} is headed "{header}". Give the holding costs first, and then the penalties.')


def _runs_across(leadtimes: Rows, lists: Sequence[Rows]) -> bool:
    """Families' names tell, or else the shape of the costs and other `lists` of one value for each stage."""
    top, left = leadtimes[0], [row[0] for row in leadtimes]
    families_across, families_down = any(map(is_family, top[1:])), any(map(is_family, left[1:]))
    if families_across != families_down:
        return families_across and len(left) > 1
    lying = [table[0] for table in lists if len(table) == 1 < len(table[0])]
    if not lying:  # Costs in columns that fit only a row of means, with perhaps one of standard deviations.
        return len(left) < 3 <= len(top) and not label(top[0]) and {len(table) for table in lists} == {len(top)}
    if is_family(top[0]):
        return len(top) == max(map(len, lying)) != len(left) > 1
    if len(top) > 1 and all(map(label, left)):
        return True
    if len(left) != (count := max(map(len, lying))):
        return len(top) == count or len(top) > len(left)
    if len(top) != count or len(lying) < len(lists):
        return False
    if count == 2 and isinstance(left[1], int | float) and isinstance(top[1], int | float) and left[1] > top[1]:
        # A square of numbers fits either way. The costs speak for across, and these figures against it.
        if _has_usual_sds(leadtimes) and not _has_usual_sds(_transposed(leadtimes)):
            return False
        raise InputError(
            f"leadtimes is ambiguous: the second stage's mean could be {top[1]:g} (stages across, like the costs) or "
            f"{left[1]:g} (stages down). Start each stage with its family, such as gamma, or put the costs in columns "
            "if the stages run down."
        )
    return True


def _has_usual_sds(stages: Rows) -> bool:
    return all(
        isinstance(mean, int | float) and isinstance(sd, int | float) and sd <= _USUAL_SD * mean
        for mean, sd, *_ in ([*row, None] for row in stages)
    )


def _on_its_side(name: str, table: Rows, across: bool) -> bool:
    if name == "leadtimes":
        return across
    if name == "feeds":
        return len(table[0]) > 1 if across else len(table) == 1 and len(table[0]) > 2
    return len(table) == 1 or (across and len(table[0]) > 1)


def _transposed(table: Rows) -> Rows:
    return [list(row) for row in zip_longest(*table)]


def is_family(cell: object) -> bool:
    return isinstance(cell, str) and "".join(cell.split()).lower() in FAMILIES


def _words_only(row: list[object]) -> bool:
    return all(label(cell) or blank(cell) for cell in row) and any(map(label, row))
