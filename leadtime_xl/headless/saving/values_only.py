"""Takes formulas out of the places other than cells where they would still need the add-in."""

import html
import re

from leadtime_xl.headless.engine.binding import literal
from leadtime_xl.headless.formulas.translation import translate
from leadtime_xl.headless.order.places import finish, locate
from leadtime_xl.headless.order.traversal import Traversal
from leadtime_xl.xlsx.addresses import Area
from leadtime_xl.xlsx.book import Book
from leadtime_xl.xlsx.values import NA, UnfaithfulError, as_rows, as_text
from leadtime_xl.xlsx.xml_edits import edit, element_pattern, encode, without
from leadtime_xl.xlsx.zip_package import Package


def freeze_names(package: Package, done: Traversal) -> None:
    """A name for a spill becomes its range, and a name that calls our functions becomes its result."""
    book = done.book

    def frozen(name: re.Match[str]) -> str:
        scope = re.search(r"""localSheetId=["'](\d+)""", name["attributes"])
        home = Area(min(int(scope[1]) if scope else 0, len(book.sheets) - 1), 1, 1, 1, 1)
        formula = html.unescape(name["body"] or "")
        expression = translate(book, formula, home, arrays=True)
        if not expression.calls_ours and "ANCHORARRAY(" not in formula.upper():
            return name[0]
        try:
            reads, found = finish(locate(done.evaluator, expression, home))
            if expression.text == "{0}" and isinstance(found[0], Area):
                sheet, _, cells = book.address(found[0]).rpartition("!")
                text = sheet + "!" + re.sub(r"([A-Z]+)(\d+)", r"$\1$\2", cells)
            else:
                rows = as_rows(done.evaluate_known(expression, reads, found))
                spelled = [[literal(v) if isinstance(v, str) else as_text(v) or "0" for v in row] for row in rows]
                text = "{" + ";".join(",".join(row) for row in spelled) + "}"
        except UnfaithfulError:
            text = NA.code
        return name[0].replace(f">{name['body']}<", f">{encode(text)}<")

    edit(package, package.workbook, "definedName", frozen)


def strip_table_formulas(package: Package, book: Book) -> None:
    def plain(column: re.Match[str]) -> str:
        text = re.sub(element_pattern("calculatedColumnFormula|totalsRowFormula"), "", column[0])
        return without(text, "totalsRowFunction")

    for part in (part for sheet in book.sheets if sheet.part for part in package.related(sheet.part, "table")):
        edit(package, part, "tableColumn", plain)


def drop_unused_links(package: Package) -> None:
    """A link to the add-in's file would make Excel ask for it, though no formula is left to use it."""
    if package.related(package.workbook, "externalLink"):
        others = (name for name in package.names if name.endswith(".xml") and "sharedStrings" not in name)
        if not any(re.search(rb"\[[1-9]\d*\]", package.read(name)) for name in others):
            package.remove_related(package.workbook, "externalLink")
            edit(package, package.workbook, "externalReferences", lambda _: "")
