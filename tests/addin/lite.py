"""Reading xlwings Lite's files back out of a workbook, without the code that put them there."""

import ast
import base64
import io
import json
import zipfile
import zlib
from xml.etree import ElementTree


def lite_files(data):
    """The properties of the web extension that holds a main.py."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [archive.read(name) for name in archive.namelist() if "webextensions/webextension" in name]
    (part,) = (part for part in parts if b'"main.py"' in part)
    properties = ElementTree.fromstring(part).iterfind(".//{*}property")
    return {element.get("name"): json.loads(element.get("value")) for element in properties}


def packed_text(main):
    return max((node.value for node in ast.walk(ast.parse(main)) if _is_text(node)), key=len)


def packed_sources(main):
    with zipfile.ZipFile(io.BytesIO(zlib.decompress(base64.b64decode(packed_text(main))))) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def _is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)
