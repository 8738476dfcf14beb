"""The zip inside an .xlsx or .xlsm file: opened safely, changed part by part, and packed again."""

import contextlib
import io
import itertools
import os
import posixpath
import re
import zipfile
import zlib
from dataclasses import dataclass
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.parsers import expat
from xml.sax.saxutils import quoteattr

from leadtime_xl.files import UnusableError

MAX_UNPACKED_BYTES = 500_000_000
OFFICE_RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

_CONTENT_TYPES = "[Content_Types].xml"
_NO_RELATIONSHIPS = (
    b'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
    b'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"></Relationships>'
)
_COMPOUND_FILE = bytes.fromhex("d0cf11e0a1b11ae1")
_SAVE_AGAIN = "Open it in Excel and save it as .xlsx."
_DAMAGED = "it is cut short or damaged. Copy it again, or let Excel repair and save it."
_TOO_LARGE = f"it would unpack to more than {MAX_UNPACKED_BYTES // 10**6} MB. Move the routings to a smaller workbook."


@dataclass(frozen=True)
class Relationship:
    id: str
    type: str
    target: str
    """The name of a part, or an address if `external`."""
    external: bool

    @property
    def kind(self) -> str:
        """The last word of the type, such as "worksheet"."""
        return self.type.rpartition("/")[2]


class Package:
    """The parts of a workbook by name, such as "xl/workbook.xml". Names ignore case, as in Excel."""

    def __init__(self, label: str) -> None:
        self.label = label
        self._parts: dict[str, tuple[str, bytes]] = {}

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> "Package":
        """Read a workbook file, or raise UnusableError."""
        try:
            if os.path.isdir(path):
                raise _refusal(path, "it is a folder. Give the name of a workbook.")
            with open(path, "rb") as file:
                if os.fstat(file.fileno()).st_size > MAX_UNPACKED_BYTES:
                    raise _refusal(path, _TOO_LARGE)
                data = file.read()
        except (FileNotFoundError, NotADirectoryError) as error:
            raise _refusal(path, "there is no such file. Check the name and the folder.") from error
        except OSError as error:
            raise _refusal(path, f"{error.strerror}. Close it elsewhere, or work on a copy.") from error
        return cls.from_bytes(data, os.fspath(path))

    @classmethod
    def from_bytes(cls, data: bytes, label: str = "the workbook") -> "Package":
        """Unpack a workbook, or raise UnusableError. Messages call it `label`."""
        package = cls.unzip(data, label)
        if _CONTENT_TYPES not in package or package.xml(package.workbook).tag.rpartition("}")[2] != "workbook":
            raise package.refusal(f"it is not an Excel workbook. {_SAVE_AGAIN}")
        return package

    @classmethod
    def unzip(cls, data: bytes, label: str) -> "Package":
        """Unpack any zip of XML parts, such as an .ods file, with the same guards."""
        package = cls(label)
        if cause := _why_not_a_zip(data):
            raise package.refusal(cause)
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                package._unpack(archive)
        except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError) as error:
            raise package.refusal(_DAMAGED) from error
        return package

    def _unpack(self, archive: zipfile.ZipFile) -> None:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise self.refusal(_TOO_LARGE)
        for entry in archive.infolist():
            if entry.flag_bits & 1 or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise self.refusal("it is an encrypted or unusual zip archive. Unpack the workbook from it.")
            with archive.open(entry) as file:
                data = file.read(entry.file_size + 1)  # A bare read() would inflate past a false size.
            if "/media/" not in entry.filename:  # SVG pictures may have a DOCTYPE, and are never parsed.
                self._refuse_entities(entry.filename, data)
            self.write(entry.filename, data)

    def _refuse_entities(self, name: str, data: bytes) -> None:
        def refuse(*_: object) -> None:
            raise self.refusal(f"{name} declares XML entities, which Excel never does. Ask for a clean copy.")

        def stop(*_: object) -> None:
            raise expat.ExpatError

        parser = expat.ParserCreate()
        parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse, stop
        with contextlib.suppress(expat.ExpatError, ValueError, LookupError):
            parser.Parse(data, True)

    def refusal(self, cause_and_cure: str) -> UnusableError:
        return _refusal(self.label, cause_and_cure)

    def damaged(self, name: str) -> UnusableError:
        return self.refusal(f"its part {name} is missing or damaged. Let Excel repair and save it.")

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self._parts.values()]

    @property
    def workbook(self) -> str:
        """The name of the main part, nearly always "xl/workbook.xml"."""
        name = next(iter(self.related("", "officeDocument")), "")
        if name not in self or name.endswith(".bin"):
            raise self.refusal(f"it is not an .xlsx or .xlsm workbook. {_SAVE_AGAIN}")
        return name

    def __contains__(self, name: str) -> bool:
        return _key(name) in self._parts

    def read(self, name: str) -> bytes:
        if name not in self:
            raise self.damaged(name)
        return self._parts[_key(name)][1]

    def xml(self, name: str) -> ElementTree.Element:
        """A part parsed for reading. To change one, edit its bytes: ElementTree would drop namespaces."""
        data = self.read(name)
        self._refuse_entities(name, data)
        try:
            return ElementTree.fromstring(data)
        except (ElementTree.ParseError, ValueError, LookupError) as error:
            raise self.damaged(name) from error

    def write(self, name: str, data: bytes) -> None:
        spelling, _ = self._parts.get(_key(name), (name, b""))
        self._parts[_key(name)] = (spelling, data)

    def remove(self, name: str) -> None:
        """Drop a part with its content type and its own relationships, but not those that point to it."""
        for part in (name, _relationships_part(name)):
            self._parts.pop(_key(part), None)
        self._remove_element(_CONTENT_TYPES, "PartName", f"/{name}")

    def copy(self) -> "Package":
        twin = Package(self.label)
        twin._parts = dict(self._parts)
        return twin

    def to_bytes(self) -> bytes:
        """The packed file. The same parts always give the same bytes."""
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, data in self._parts.values():
                entry = zipfile.ZipInfo(name)
                entry.create_system = 0
                archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
        return buffer.getvalue()

    def relationships(self, source: str) -> list[Relationship]:
        """What the part `source` points to. The source "" is the package itself."""
        if _relationships_part(source) not in self:
            return []
        found = []
        for element in self.xml(_relationships_part(source)):
            target, external = element.get("Target", ""), element.get("TargetMode") == "External"
            if not external:
                target = posixpath.normpath(posixpath.join("/", posixpath.dirname(source), target)).lstrip("/")
            found.append(Relationship(element.get("Id", ""), element.get("Type", ""), target, external))
        return found

    def related(self, source: str, kind: str) -> list[str]:
        """The names of the parts of one kind, such as "table", that `source` points to."""
        return [link.target for link in self.relationships(source) if link.kind == kind and not link.external]

    def add_relationship(self, source: str, type: str, target: str) -> str:
        """Point from the part `source` to the part `target`, unless it already does. Returns the id."""
        existing = self.relationships(source)
        for link in existing:
            if (link.type, _key(link.target)) == (type, _key(target)):
                return link.id
        taken = {link.id for link in existing}
        free = next(f"rId{number}" for number in itertools.count(1) if f"rId{number}" not in taken)
        if not existing:
            self.write(_relationships_part(source), _NO_RELATIONSHIPS)
        relative = posixpath.relpath(f"/{target}", f"/{posixpath.dirname(source)}")
        self._append_elements(
            _relationships_part(source), "Relationship", {"Id": free, "Type": type, "Target": relative}
        )
        return free

    def add_external(self, source: str, kind: str, addresses: list[str]) -> list[str]:
        """Point from the part `source` to addresses outside the package. Returns their ids."""
        taken = {link.id for link in self.relationships(source)}
        free = (f"rId{number}" for number in itertools.count(1) if f"rId{number}" not in taken)
        targets = dict(zip(free, addresses, strict=False))
        if targets and not taken:
            self.write(_relationships_part(source), _NO_RELATIONSHIPS)
        common = {"Type": f"{OFFICE_RELATIONSHIPS}/{kind}", "TargetMode": "External"}
        if targets:
            links = ({"Id": id, "Target": target} | common for id, target in targets.items())
            self._append_elements(_relationships_part(source), "Relationship", *links)
        return list(targets)

    def remove_relationship(self, source: str, id: str) -> None:
        self._remove_element(_relationships_part(source), "Id", id)

    def remove_related(self, source: str, kind: str) -> None:
        """Drop the parts of one kind that `source` points to, with the parts that they point to."""
        for link in self.relationships(source):
            if link.kind == kind:
                for inner in self.relationships(link.target):
                    self.remove(inner.target)
                self.remove(link.target)
                self.remove_relationship(source, link.id)

    def content_type(self, name: str) -> str | None:
        types = {
            _key(element.get("PartName") or f".{element.get('Extension')}"): element.get("ContentType")
            for element in self.xml(_CONTENT_TYPES)
        }
        return types.get(_key(name)) or types.get(_key(f".{name.rpartition('.')[2]}"))

    def set_content_type(self, name: str, content_type: str) -> None:
        if self.content_type(name) != content_type:
            self._remove_element(_CONTENT_TYPES, "PartName", f"/{name}")
            self._append_elements(_CONTENT_TYPES, "Override", {"PartName": f"/{name}", "ContentType": content_type})

    def _append_elements(self, name: str, tag: str, *elements: dict[str, str]) -> None:
        head, _, tail = self.read(name).rpartition(b"</")
        prefix = tail[: tail.partition(b">")[0].find(b":") + 1].decode()
        listed = (" ".join(f"{key}={quoteattr(value)}" for key, value in each.items()) for each in elements)
        self.write(name, head + "".join(f"<{prefix}{tag} {each}/>" for each in listed).encode() + b"</" + tail)

    def _remove_element(self, name: str, attribute: str, value: str) -> None:
        pattern = rf"""<([\w:]+)\s[^>]*?\b{attribute}=["']{re.escape(value)}["'][^>]*?(?:/>|>\s*</\1>)"""
        self.write(name, re.sub(pattern.encode(), b"", self.read(name), flags=re.IGNORECASE))


def _refusal(label: object, cause_and_cure: str) -> UnusableError:
    return UnusableError(f"Cannot read {label}: {cause_and_cure}")


def _why_not_a_zip(data: bytes) -> str | None:
    if not data:
        return "it is empty. Save or copy it again."
    if data.startswith(_COMPOUND_FILE):
        if "EncryptedPackage".encode("utf-16-le") in data:
            return "it is protected by a password. Save a copy without the password."
        return f"it is in the old .xls format. {_SAVE_AGAIN}"
    if not data.startswith(b"PK"):
        return f"it is not an .xlsx or .xlsm workbook. {_SAVE_AGAIN}"
    return None


def _key(name: str) -> str:
    return unquote(name).replace("\\", "/").lstrip("/").lower()


def _relationships_part(source: str) -> str:
    folder, name = posixpath.split(source)
    return posixpath.join(folder, "_rels", f"{name}.rels")
