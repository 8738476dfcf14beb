"""What a copy without formulas needs outside its cells: names and rules that stand alone, and its links."""

import contextlib
import html
import itertools
import re
from collections.abc import Iterator
from functools import reduce

from leadtime_xl.headless.engine.binding import MARK, literal
from leadtime_xl.headless.formulas.syntax import moved
from leadtime_xl.headless.formulas.translation import translate
from leadtime_xl.headless.order.places import find_now, finish, locate
from leadtime_xl.headless.order.traversal import Traversal
from leadtime_xl.xlsx.addresses import Area, column_letters, position
from leadtime_xl.xlsx.hyperlinks import add_hyperlinks
from leadtime_xl.xlsx.sheet import Kind, Sheet
from leadtime_xl.xlsx.values import NA, UnfaithfulError, as_rows, as_text
from leadtime_xl.xlsx.xml_edits import attribute, edit, element_pattern, encode, without
from leadtime_xl.xlsx.zip_package import Package

_SPILL = re.compile(r"(?:_xlfn\.)?ANCHORARRAY\(((?:'(?:[^']|'')+'!|[\w.]+!)?(\$?)[A-Z]+(\$?)\d+)\)", re.IGNORECASE)
_RULE_FORMULA = re.compile(r"(<(?:\w+:)?(?:formula[12]?|f)>)([^<]+)")
_MOST_CHOICES = 254  # Of CHOOSE.


def stand_alone(package: Package, done: Traversal) -> None:
    _freeze_names(package, done)
    for sheet in (sheet for sheet in done.book.sheets if sheet.part):
        _freeze_rules(package, done, sheet)
        add_hyperlinks(package, sheet, dict(_link_targets(done, sheet)))
        for table in package.related(sheet.part, "table"):
            edit(package, table, "tableColumn", _plain_column)
    _drop_unused_links(package)


def _freeze_names(package: Package, done: Traversal) -> None:
    def frozen(name: re.Match[str]) -> str:
        sheet = min(int(attribute(name[0], "localSheetId") or 0), len(done.book.sheets) - 1)
        return name[0].replace(f">{name['body']}<", f">{_frozen(done, name['body'] or '', Area.of(sheet, 1, 1))}<")

    edit(package, package.workbook, "definedName", frozen)


def _freeze_rules(package: Package, done: Traversal, sheet: Sheet) -> None:
    """The formulas of a sheet's validations and conditional formats."""

    def frozen(rule: re.Match[str]) -> str:
        listed = re.search(r"""sqref(?:\s*=\s*["']|>)([^"'<]+)""", rule[0])
        cells = reduce(Area.span, (Area.parse(sheet.index, part) for part in (listed[1] if listed else "A1").split()))
        return _RULE_FORMULA.sub(lambda formula: formula[1] + _frozen(done, formula[2], cells, True), rule[0])

    with contextlib.suppress(ValueError):
        edit(package, sheet.part, "dataValidation|conditionalFormatting", frozen)


def _frozen(done: Traversal, xml: str, cells: Area, in_rule: bool = False) -> str:
    """A formula for `cells`, with each spill as its range. If it calls our functions, its result in each cell."""
    home = Area.of(*cells[:3])
    some = [Area.of(home.sheet, *at) for at in itertools.islice(cells.positions(), _MOST_CHOICES)]

    def as_range(spill: re.Match[str]) -> str:
        areas = [find_now(done.evaluator, moved(spill[1], home, cell) + "#", cell) for cell in some]
        height, width = (max(getattr(area, size, 1) for area in areas) for size in ("height", "width"))
        row, column = position(spill[1].rpartition("!")[2].replace("$", ""))
        return f"{spill[1]}:{spill[2]}{column_letters(column + width - 1)}{spill[3]}{row + height - 1}"

    def result(cell: Area) -> str:
        reads, found = finish(locate(done.evaluator, expression, cell))
        if expression.text == "{0}" and isinstance(found[0], Area):
            sheet, _, address = done.book.address(found[0]).rpartition("!")
            return sheet + "!" + re.sub(r"([A-Z]+)(\d+)", r"$\1$\2", address)
        rows = as_rows(done.evaluate_known(expression, reads, found))
        spelled = [[literal(v) if isinstance(v, str) else as_text(v) or "0" for v in row] for row in rows]
        return spelled[0][0] if in_rule else "{" + ";".join(",".join(row) for row in spelled) + "}"

    try:
        formula = _SPILL.sub(as_range, original := html.unescape(xml))
        expression = translate(done.book, formula, home, arrays=True)
        if not expression.calls_ours and "ANCHORARRAY(" not in formula.upper():
            return xml if formula == original else encode(formula)
        results, place = list(map(result, some)), f"(ROW()-{cells.top})*{cells.width}+COLUMN()-{cells.left - 1}"
        return encode(results[0] if len(set(results)) == 1 else f"CHOOSE({place},{','.join(results)})")
    except (UnfaithfulError, ValueError):
        return NA.code


def _link_targets(done: Traversal, sheet: Sheet) -> Iterator[tuple[str, str]]:
    """The address of each cell that HYPERLINK has made a link, and where it leads."""
    for formula in sheet.anchors():
        text, count = re.subn(r"(?i)\bHYPERLINK\(", f'CHOOSE(1,"{MARK}"&', formula.text)
        with contextlib.suppress(UnfaithfulError):
            if count:
                expression = translate(done.book, text, formula.origin, arrays=formula.kind is not Kind.PLAIN)
                link = done.evaluate_known(expression, *finish(locate(done.evaluator, expression, formula.cell)))
                if isinstance(link, str) and link.startswith(MARK) and link != MARK:
                    yield formula.cell.a1, link[1:]


def _plain_column(column: re.Match[str]) -> str:
    text = re.sub(element_pattern("calculatedColumnFormula|totalsRowFormula"), "", column[0])
    return without(text, "totalsRowFunction")


def _drop_unused_links(package: Package) -> None:
    """A link to the add-in's file would make Excel ask for it, though no formula is left to use it."""
    if package.related(package.workbook, "externalLink"):
        others = (name for name in package.names if name.endswith(".xml") and "sharedStrings" not in name)
        if not any(re.search(rb"\[[1-9]\d*\]", package.read(name)) for name in others):
            package.remove_related(package.workbook, "externalLink")
            edit(package, package.workbook, "externalReferences", lambda _: "")
