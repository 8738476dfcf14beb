"""Finding out how a text file is encoded."""

import codecs
import locale
import re
from dataclasses import dataclass

import charset_normalizer

_MARKS = ("utf-8", "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257")
_ASIAN_CODE_PAGES = ("cp932", "gb18030", "cp949", "cp950", "cp874")
_ACCENTED_WORD = re.compile(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
_SAMPLE_WORDS = 2000

STRAY_BYTES = "leadtime_xl.stray_bytes"
"""An error handler that reads what is not valid in an encoding as Western Windows text."""


def _read_as_western(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _read_as_western)


@dataclass(frozen=True)
class Encoding:
    name: str = "utf-8"
    mark: bytes = b""
    guessed: bool = False


def detect_encoding(data: bytes, code_page: str | None) -> Encoding:
    """What the file shows itself to be, or else `code_page`, or else the likeliest Windows code page."""
    for name in _MARKS:
        if data.startswith(mark := "\ufeff".encode(name)):
            return Encoding(name, mark)
    head = data[:400]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) // 4:
            return Encoding(name)
    if data.isascii() or _decodes(data, "utf-8"):
        return Encoding()
    if code_page:
        return Encoding(code_page)
    lines = [line for line in data.splitlines() if not line.isascii()][:_SAMPLE_WORDS]
    words = _ACCENTED_WORD.findall(b" ".join(lines))
    text = b" ".join(words).decode("utf-8", "replace")
    strays = text.count("\ufffd")
    if sum(not letter.isascii() for letter in text) > 2 * strays:
        return Encoding("utf-8", guessed=True)
    return Encoding(_likeliest_code_page(b"\n".join(lines), words), guessed=True)


def _likeliest_code_page(sample: bytes, words: list[bytes]) -> str:
    local = locale.getencoding().lower()
    if local in (*_CODE_PAGES, *_ASIAN_CODE_PAGES) and _decodes(sample, local):
        return local
    # A few accents among Latin letters are too little for statistics, and are mostly Western.
    letters = b"".join(word for word in words if len(word) > 1)
    latin = 2 * sum(byte > 127 for byte in letters) <= len(letters)
    pages = _CODE_PAGES[:2] if latin else (*_CODE_PAGES, *_ASIAN_CODE_PAGES)
    if latin and _decodes(sample, "cp1252") and letters.decode("cp1252").isalpha():
        return "cp1252"
    best = charset_normalizer.from_bytes(sample, cp_isolation=list(pages)).best() if letters else None
    return best.encoding if best else "cp1252"


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
