"""Finding out how a text file is encoded."""

import codecs
import contextlib
import locale
import re
from dataclasses import dataclass

_MARKS = ("utf-8", "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_ALPHABETS = {
    "cp1252": ("äöüßé", "àâæçéèêëîïôœùûüÿ", "áéíóúñü", "áàâãçéêíóôõú", "àèéìíòóùúçï", "æøåéäö", "áðéíóúýþæö", "äöšž"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž", "äöüßé", "çë"),
    "cp1254": ("çğıöşüâîûi\u0307", "äöüßé"),  # noqa: RUF001
    "cp1257": ("āčēģīķļņšūž", "ąčęėįšųūž", "äöõüšžß", "ąćęłńóśźż"),
}
"""For each Latin code page, the letters that its languages add to a to z."""
_CODE_PAGES = (*_ALPHABETS, "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950", "cp874")
_SUPERSETS = {"cp936": "gb18030", "gbk": "gb18030", "gb2312": "gb18030", "shift_jis": "cp932", "iso8859-1": "cp1252"}
_ACCENTED_BYTES = re.compile(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
_WORD = re.compile("[A-Za-z\x80-\U0010ffff]+")
_USUAL_SIGNS = re.compile(r"[\xa0\u2013\u2014\u2019\xb4…•·€°±\xd7®™©§¼½¾]|^[¿¡£¥«“„\u2018]|^µ|(?<=m)[²³]|[ºª»”“]$")
_NOT_WESTERN = re.compile("ñ[^aeiouáéíóú]|õ(?!e)|œ(?![diu])|ê(?:c[^h]|[bgk])|.þ")
"""How Polish, Hungarian and Turkish words come out in Western letters."""
_SAMPLE_LINES = 2000
_OPENING_BYTES = 20_000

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

    @property
    def notes(self) -> list[str]:
        doubt = f"The file does not say how it is encoded, and was read as {self.name}."
        return [f"{doubt} If names look wrong, use --encoding."] if self.guessed else []


def detect_encoding(data: bytes, code_page: str | None) -> Encoding:
    """What the file shows itself to be, or else `code_page`, or else the likeliest Windows code page."""
    if wide := _marked_or_wide(data):
        return wide
    if data.isascii() or _decodes(data, "utf-8"):
        return Encoding()
    if code_page:
        return Encoding(code_page)
    lines = [line for line in data.splitlines() if not line.isascii()][:_SAMPLE_LINES]
    text = b" ".join(_ACCENTED_BYTES.findall(b" ".join(lines))).decode("utf-8", "replace")
    strays = text.count("\ufffd")
    if sum(not letter.isascii() for letter in text) > 2 * strays:
        return Encoding("utf-8", guessed=True)
    return Encoding(_likeliest_code_page(lines), guessed=True)


def opening_text(data: bytes) -> str:
    """Enough of a file's start to tell its kind, in whatever encoding."""
    encoding = _marked_or_wide(data) or Encoding()
    return data[len(encoding.mark) : _OPENING_BYTES].decode(encoding.name, "replace").lstrip()


def decode(data: bytes, code_page: str | None, declared: str | None) -> tuple[str, list[str]]:
    """The text of HTML or XML, and any doubt about it. What it declares counts unless its bytes belie that."""
    with contextlib.suppress(LookupError):
        page = _windows_name(declared or "ascii")
        if not code_page and not page.startswith("utf") and _decodes(data, page):
            code_page = page
    encoding = detect_encoding(data, code_page)
    return data.removeprefix(encoding.mark).decode(encoding.name, STRAY_BYTES), encoding.notes


def _marked_or_wide(data: bytes) -> Encoding | None:
    for name in _MARKS:
        if data.startswith(mark := "\ufeff".encode(name)):
            return Encoding(name, mark)
    head = data[:400]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) // 4:
            return Encoding(name)
    return None


def _windows_name(encoding: str) -> str:
    name = codecs.lookup(encoding).name
    return _SUPERSETS.get(name, name)


def _likeliest_code_page(lines: list[bytes]) -> str:
    """The page that gives the fewest odd words. Statistics only propose one: a few names can mislead them."""
    import chardet

    sample = b"\n".join(lines)
    cells = b" ".join(dict.fromkeys(cell for cell in re.split(rb'[,;\t"<>\n]', sample) if not cell.isascii()))
    proposed = chardet.detect(cells, include_encodings=_CODE_PAGES, compat_names=False)["encoding"]
    pages = ["cp1252", _windows_name(proposed or "cp1252"), "cp1250", "cp1251"]
    with contextlib.suppress(LookupError):
        if (local := _windows_name(locale.getencoding())) in _CODE_PAGES:
            pages.insert(0, local)
    return min(pages, key=lambda page: _odd_words(cells.decode(page, "replace"), page))


def _odd_words(text: str, page: str) -> int:
    words = (_USUAL_SIGNS.sub("", word) for word in set(_WORD.findall(text)))
    return sum(_is_odd(word, page) for word in words if not word.isascii())


def _is_odd(word: str, page: str) -> bool:
    """Whether no language of the code page would spell a word so, as with "Pi³a" and "Ñáîðêà"."""
    accented = [letter for letter in word.lower() if not letter.isascii()]
    if page not in _ALPHABETS:
        return "\ufffd" in word or bool(re.search("[a-z]", word))
    if 1 < len(word) == len(accented) or (page == "cp1252" and _NOT_WESTERN.search(word.lower())):
        return True
    return not any(set(accented) <= set(alphabet) for alphabet in _ALPHABETS[page])


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
