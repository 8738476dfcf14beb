"""Faults in an Office package, of the kinds that bring up Excel's offer to repair it."""

import io
import posixpath
import zipfile
from collections import Counter
from xml.etree import ElementTree

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_RELATIONSHIP = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}"
_SHEETS = "application/vnd.openxmlformats-officedocument.spreadsheetml"

# The order of child elements in ECMA-376 part 1 and, for web extensions, MS-OWEXML.
_ORDER = {
    "workbook": """fileVersion fileSharing workbookPr workbookProtection bookViews sheets functionGroups
        externalReferences definedNames calcPr oleSize customWorkbookViews pivotCaches smartTagPr
        smartTagTypes webPublishing fileRecoveryPr webPublishObjects extLst""",
    "worksheet": """sheetPr dimension sheetViews sheetFormatPr cols sheetData sheetCalcPr sheetProtection
        protectedRanges scenarios autoFilter sortState dataConsolidate customSheetViews mergeCells phoneticPr
        conditionalFormatting dataValidations hyperlinks printOptions pageMargins pageSetup headerFooter
        rowBreaks colBreaks customProperties cellWatches ignoredErrors smartTags drawing legacyDrawing
        legacyDrawingHF drawingHF picture oleObjects controls webPublishItems tableParts extLst""",
    "sheetPr": "tabColor outlinePr pageSetUpPr",
    "c": "f v is extLst",
    "webextension": "reference alternateReferences properties bindings snapshot extLst",
    "taskpane": "webextensionref extLst",
}
_REPEATABLE = {"cols", "conditionalFormatting"}
_CONTENT_TYPES = {
    "worksheet": f"{_SHEETS}.worksheet+xml",
    "styles": f"{_SHEETS}.styles+xml",
    "sharedStrings": f"{_SHEETS}.sharedStrings+xml",
    "sheetMetadata": f"{_SHEETS}.sheetMetadata+xml",
    "chart": "application/vnd.openxmlformats-officedocument.drawingml.chart+xml",
    "vbaProject": "application/vnd.ms-office.vbaProject",
    "webextension": "application/vnd.ms-office.webextension+xml",
    "webextensiontaskpanes": "application/vnd.ms-office.webextensiontaskpanes+xml",
}


def content_types(data):
    """The content type of each part, or None."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        listed = ElementTree.fromstring(archive.read("[Content_Types].xml"))
        names = [name for name in archive.namelist() if name[-1] != "/" and name != "[Content_Types].xml"]
    types = {entry.get("PartName") or entry.get("Extension"): entry.get("ContentType") for entry in listed}
    return {name: types.get(f"/{name}") or types.get(name.rpartition(".")[2]) for name in names}


def faults(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        trees = {n: ElementTree.fromstring(archive.read(n)) for n in names if n.endswith((".xml", ".rels"))}
    types = content_types(data)
    declared = [entry.get("PartName") or entry.get("Extension") for entry in trees["[Content_Types].xml"]]
    found = [f"{name} is there twice" for name in _repeated(names) + _repeated(declared)]
    found += [f"{name} is declared but absent" for name in declared if name[0] == "/" and name[1:] not in types]
    found += [f"{name} has no content type" for name, kind in types.items() if kind is None]
    found += _relationship_faults(trees, types)
    for name, tree in trees.items():
        found += (f"{name}: {fault}" for fault in _element_faults(tree, "xl/metadata.xml" in types))
    return found


def _repeated(values):
    return [value for value, count in Counter(value.lower() for value in values).items() if count > 1]


def _relationship_faults(trees, types):
    reached = set()
    for source in ("", *types):
        folder, base = posixpath.split(source)
        links = list(trees.get(posixpath.join(folder, "_rels", f"{base}.rels"), ()))
        ids = [link.get("Id") for link in links]
        yield from (f"{source} has {id} twice" for id in _repeated(ids))
        for element in trees[source].iter() if source in trees else ():
            for key, id in element.attrib.items():
                if key.startswith(_RELATIONSHIP) and id not in ids:
                    yield f"{source} uses {id}, which it lacks"
        for link in links:
            if link.get("TargetMode") != "External":
                target = posixpath.normpath(posixpath.join("/", folder, link.get("Target")))[1:]
                reached.add(target)
                if target not in types:
                    yield f"{source} points to {target}, which is absent"
                elif types[target] != _CONTENT_TYPES.get(link.get("Type").rpartition("/")[2], types[target]):
                    yield f"{target} has the wrong content type"
    yield from (f"nothing points to {n}" for n in types if n not in reached and not n.endswith(".rels"))


def _element_faults(tree, has_metadata):
    for element in tree.iter():
        namespace, _, tag = element.tag.rpartition("}")
        if tag in _ORDER and (element.tag.startswith(_MAIN) or "webextensions" in namespace):
            order = _ORDER[tag].split()
            children = [child.tag.rpartition("}")[2] for child in element if child.tag.startswith(namespace)]
            single = [child for child in children if child not in _REPEATABLE]
            if not set(children) <= set(order) or _repeated(single) or children != sorted(children, key=order.index):
                yield f"{tag} holds {children}"
        if element.tag == f"{_MAIN}c" and element.get("cm") and not has_metadata:
            yield f"{element.get('r')} spills, but there is no metadata part"
