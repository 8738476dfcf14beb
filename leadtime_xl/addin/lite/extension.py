"""The web extension part, in which Excel keeps xlwings Lite's files for a workbook."""

import itertools
import json
import posixpath
from collections.abc import Iterable
from xml.dom import minidom
from xml.parsers.expat import ExpatError

from leadtime_xl.xlsx.zip_package import OFFICE_RELATIONSHIPS, Package

_STORE_ID = "wa200008175"
_WE = "http://schemas.microsoft.com/office/webextensions/webextension/2010/11"
_PANES = "http://schemas.microsoft.com/office/webextensions/taskpanes/2010/11"
_LINKS = "http://schemas.microsoft.com/office/2011/relationships"
_DRAWING = "http://schemas.openxmlformats.org/drawingml/2006/main"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\r\n'

# Lite records the versions that a workbook was made with. These are a pair that it has written itself.
_VERSIONS = {"pyodideVersion": "0.27.5", "addinVersion": "1.0.0.0-18"}
_REFERENCE = f'<we:reference id="{_STORE_ID}" version="1.0.0.0" store="{{}}" storeType="OMEX"/>'
_EXTENSION = (
    f'<we:webextension xmlns:we="{_WE}" id="{{6C1D7E52-3B9A-4F08-A1C4-19860020D5E7}}">'
    f"{_REFERENCE.format('en-US')}<we:alternateReferences>{_REFERENCE.format('')}</we:alternateReferences>"
    f'<we:properties/><we:bindings/><we:snapshot xmlns:r="{OFFICE_RELATIONSHIPS}"/></we:webextension>'
)
_FUNCTION_EXTENSIONS = {
    "containsCustomFunctions": "{D87F86FE-615C-45B5-9D79-34F1136793EB}",
    "customFunctionIdList": "{7C84B067-C214-45C3-A712-C9D94CD141B2}",
}


class LiteExtension:
    """Lite's part in a package, which is given one if it has none. Other add-ins' parts are left alone."""

    def __init__(self, package: Package) -> None:
        self._package = package
        existing = _find(package)
        self._name = existing or _add(package)
        self._root = _parse(package, self._name)
        if not existing:
            for name, version in _VERSIONS.items():
                self.write(name, version)

    def read(self, name: str) -> str | None:
        """A setting or the text of a file, such as "main.py"."""
        element = self._property(name)
        if element is None:
            return None
        try:
            text = json.loads(element.getAttribute("value"))
        except ValueError as error:
            raise self._package.damaged(self._name) from error
        if not isinstance(text, str | None):
            raise self._package.damaged(self._name)
        return text

    def write(self, name: str, text: str) -> None:
        if self.read(name) != text:
            element = self._property(name) or _append(self._part("properties"), "property")
            element.setAttribute("name", name)
            element.setAttribute("value", json.dumps(text))
            self._save()

    def declare_functions(self, stored_names: Iterable[str], in_use: bool) -> None:
        """Tell Excel which functions are Lite's, and whether any formula calls them."""
        flag, listing = (self._function_extension(tag) for tag in _FUNCTION_EXTENSIONS)
        listed = {
            node.data for entry in listing.childNodes for node in entry.childNodes if isinstance(node, minidom.Text)
        }
        missing = [name for name in stored_names if name not in listed]
        for name in missing:
            entry = _append(listing, "customFunctionIds")
            entry.appendChild(minidom.Document().createTextNode(name))
        if missing or (in_use and flag.getAttribute("val") != "1"):
            if in_use:
                flag.setAttribute("val", "1")
            self._save()

    def _property(self, name: str) -> minidom.Element | None:
        properties = self._root.getElementsByTagNameNS(_WE, "property")
        return next((element for element in properties if element.getAttribute("name") == name), None)

    def _part(self, tag: str) -> minidom.Element:
        for element in self._root.getElementsByTagNameNS(_WE, tag):
            return element
        raise self._package.damaged(self._name)

    def _function_extension(self, tag: str) -> minidom.Element:
        if not self._root.getElementsByTagNameNS(_WE, "extLst"):
            _append(self._root, "extLst")
        if not self._root.getElementsByTagNameNS(_WE, tag):
            extension = minidom.Document().createElementNS(_DRAWING, "a:ext")
            extension.setAttribute("xmlns:a", _DRAWING)
            extension.setAttribute("uri", _FUNCTION_EXTENSIONS[tag])
            extension.appendChild(_element(self._root, tag))
            self._part("extLst").appendChild(extension)
        return self._part(tag)

    def _save(self) -> None:
        _write(self._package, self._name, self._root.toxml())


def _find(package: Package) -> str | None:
    """Lite's part. An edition that a company deploys has the store's id among its alternate references."""
    for panes in package.related("", "webextensiontaskpanes"):
        for name in package.related(panes, "webextension"):
            references = package.xml(name).iter(f"{{{_WE}}}reference")
            if any(reference.get("id", "").lower() == _STORE_ID for reference in references):
                return name
    return None


def _add(package: Package) -> str:
    """Add an empty part for Lite, and its task pane. Excel no longer opens a store add-in's pane unasked."""
    folder = posixpath.join(posixpath.dirname(package.workbook), "webextensions")
    panes = next(iter(package.related("", "webextensiontaskpanes")), f"{folder}/taskpanes.xml")
    if panes not in package:
        _write(package, panes, f'<wetp:taskpanes xmlns:wetp="{_PANES}"/>')
    package.set_content_type(panes, "application/vnd.ms-office.webextensiontaskpanes+xml")
    package.add_relationship("", f"{_LINKS}/webextensiontaskpanes", panes)

    candidates = (f"{folder}/webextension{number}.xml" for number in itertools.count(1))
    name = next(candidate for candidate in candidates if candidate not in package)
    _write(package, name, _EXTENSION)
    package.set_content_type(name, "application/vnd.ms-office.webextension+xml")

    root = _parse(package, panes)
    pane = _append(root, "taskpane")
    for key, value in {"dockstate": "right", "visibility": "1", "width": "350", "row": "0"}.items():
        pane.setAttribute(key, value)
    reference = _append(pane, "webextensionref")
    reference.setAttribute("xmlns:r", OFFICE_RELATIONSHIPS)
    reference.setAttribute("r:id", package.add_relationship(panes, f"{_LINKS}/webextension", name))
    _write(package, panes, root.toxml())
    # A few programs write no default type for .rels parts.
    links = "{}/_rels/{}.rels".format(*posixpath.split(panes))
    package.set_content_type(links, "application/vnd.openxmlformats-package.relationships+xml")
    return name


def _parse(package: Package, name: str) -> minidom.Element:
    """With minidom, which keeps the prefixes and declarations of namespaces as they are."""
    try:
        root = minidom.parseString(package.read(name)).documentElement
    except ExpatError as error:
        raise package.damaged(name) from error
    assert root is not None
    return root


def _write(package: Package, name: str, xml: str) -> None:
    package.write(name, (_DECLARATION + xml).encode())


def _element(like: minidom.Element, tag: str) -> minidom.Element:
    """A new element in the namespace of `like`."""
    return minidom.Document().createElementNS(like.namespaceURI, f"{like.prefix}:{tag}" if like.prefix else tag)


def _append(parent: minidom.Element, tag: str) -> minidom.Element:
    return parent.appendChild(_element(parent, tag))
