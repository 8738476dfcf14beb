"""Reading xlwings Lite's files back out of a workbook, without the code that put them there, and running them."""

import ast
import base64
import bz2
import io
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import xlsxwriter

from leadtime_xl.addin.lite.embedding import embed
from leadtime_xl.xlsx.zip_package import Package

HERE = Path(__file__).parent
IN_CPYTHON = [sys.executable, "-P", HERE / "lite_host.py"]


def lite_files(data):
    """The properties of the web extension that holds a main.py."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [archive.read(name) for name in archive.namelist() if "webextensions/webextension" in name]
    (part,) = (part for part in parts if b'"main.py"' in part)
    properties = ElementTree.fromstring(part).iterfind(".//{*}property")
    return {element.get("name"): json.loads(element.get("value")) for element in properties}


def new_lite_files():
    buffer = io.BytesIO()
    xlsxwriter.Workbook(buffer, {"in_memory": True}).close()
    return lite_files(embed(Package.from_bytes(buffer.getvalue())).package.to_bytes())


def in_pyodide(files):
    """The command that runs the host in Pyodide, or None where that is not set up."""
    node, pyodide = shutil.which("node"), HERE.parents[1] / ".pyodide"
    if not (node and (pyodide / "package.json").exists()):
        return None
    packages = [line for line in files["requirements.txt"].splitlines() if not line.endswith("# required")]
    return [node, HERE / "pyodide.mjs", pyodide, HERE / "lite_host.py", *packages]


def run_host(command, mains, calls, folder):
    job = json.dumps({"mains": mains, "calls": calls}).encode()
    environment = os.environ | {"TMPDIR": str(folder)}
    done = subprocess.run(command, input=job, capture_output=True, cwd=folder, env=environment, timeout=600)
    assert done.returncode == 0, done.stderr.decode(errors="replace")[-3000:]
    return json.loads(done.stdout)


def packed_text(main):
    return max((node.value for node in ast.walk(ast.parse(main)) if _is_text(node)), key=len)


def packed_sources(main):
    files = bz2.decompress(base64.b85decode("".join(packed_text(main).split()))).decode().split("\0")
    return dict(zip(files[::2], files[1::2], strict=True))


def _is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)
