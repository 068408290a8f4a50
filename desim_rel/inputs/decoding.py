"""From the bytes of a file, as editors on any system save them, to clean text."""

from __future__ import annotations

import codecs
import locale
import logging
import re
import unicodedata

from desim_rel.errors import ModelError

LARGEST_FILE = 20_000_000  # bytes

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 949, 950)] + [
    "gb18030"
]
_LINE_END = re.compile("\r*\n|[\r\x0c\x85\u2028\u2029]")
_WIDE_SPACE = re.compile("[\xa0\u2000-\u200a\u202f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_CONTROL = re.compile("[\x00-\x08\x0b\x0e-\x1f\x7f-\x9f\ufffe\uffff]")


def decode(data: bytes, file: str) -> str:
    """The text of a file, with plain line ends and spaces, and one spelling for each accented letter."""
    if len(data) > LARGEST_FILE:
        raise ModelError(f"the file is beyond the limit of {LARGEST_FILE // 10**6} MB")
    text = _LINE_END.sub("\n", _characters(data, file)).rstrip("\x00\x1a")
    text = unicodedata.normalize("NFC", _WIDE_SPACE.sub(" ", _INVISIBLE.sub("", text)))
    if text.lstrip().startswith("```"):  # copied from a page with its code fence
        text = _FENCE.sub("", text)
    if control := _CONTROL.search(text):
        raise ModelError(
            f"this is not plain text: it holds the control character U+{ord(control.group()):04X}",
            line=text.count("\n", 0, control.start()) + 1,
        )
    return text


def _characters(data: bytes, file: str) -> str:
    declared = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        return data.decode(declared or "utf-8")
    except UnicodeDecodeError as error:
        if declared:
            line = data[: error.start].decode(declared, "replace").count("\n") + 1
            raise ModelError(
                f"the text is not valid {declared.upper()}; save it as UTF-8", line=line
            ) from None
    if b"\0" in data:
        raise ModelError("this is not a text file; a model is written in YAML, and a table in CSV or XLSX")
    text, page = _mostly_utf8(data), "UTF-8 with stray cp1252 letters"
    if text is None:
        page = _code_page(data)
        text = data.decode(page)
    logging.getLogger("desim_rel").warning(
        "%s is not UTF-8 and was read as %s; if its names look wrong, save it as UTF-8", file, page
    )
    return text


def _mostly_utf8(data: bytes) -> str | None:
    """Mend a UTF-8 file into which another editor has put a few letters of its own code page."""
    text = data.decode("utf-8", "surrogateescape")
    # Text in a code page also holds valid UTF-8 by chance, but in among invalid bytes.
    runs = re.findall(r"[^\x00-\x7f]+", text)
    damaged = [run for run in runs if _STRAY_BYTES.search(run)]
    if len(damaged) == len(runs) or not all(map(_STRAY_BYTES.fullmatch, damaged)):
        return None
    return _STRAY_BYTES.sub(
        lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), text
    )


def _unmarked_utf16(data: bytes) -> str | None:
    """Keys are ASCII, so in UTF-16 many bytes are zero, nearly all of them on one side."""
    even, odd = data[::2].count(0), data[1::2].count(0)
    if max(even, odd) <= max(len(data) / 10, 4 * min(even, odd)):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _code_page(data: bytes) -> str:
    """The likeliest Windows code page. A wrong guess garbles names, all in the same way, and no number."""
    import charset_normalizer

    foreign = b"\n".join(line for line in data.splitlines() if not line.isascii())
    local = locale.getencoding().replace("cp936", "gb18030")
    guesses = [local] if local in _CODE_PAGES else []
    # Western text has its accented letters singly or in pairs, which is too little for statistics.
    guesses += [] if re.search(rb"[\x80-\xff]{3}", foreign) else ["cp1252"]
    guesses += [match.encoding for match in charset_normalizer.from_bytes(foreign, cp_isolation=_CODE_PAGES)]
    for page in [*guesses, *_CODE_PAGES]:
        try:
            data.decode(page)
        except UnicodeDecodeError:
            continue
        return page
    raise ModelError("the text is in no known encoding; save it as UTF-8")
