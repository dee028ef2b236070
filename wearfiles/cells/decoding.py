"""Turning bytes into text."""

import codecs
import re
from collections.abc import Iterable

from wearcore.errors import InputError
from wearfiles.cells.rows import Notify, shown
from wearfiles.cells.source import Source

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    *("cp1252", "cp850", "mac_roman", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255"),
    *("cp1256", "cp1257", "cp932", "gb18030", "cp949", "cp950"),
]
_SAMPLE_BYTES = 2**16
_UTF8_ACCENT = re.compile(rb"[A-Za-z]\xc3[\x80-\xbf][a-z]")
_HAN = re.compile("[\u4e00-\u9fff\uf900-\ufaff]")
_FIELD = re.compile(rb'[^,;\t\r\n"]+')

# What the wrong code page makes of a word: a stray sign in it, or accents heaped together.
_NOT_WESTERN = re.compile(
    r"[A-Za-z][¡¢£¤¥¦¨©¬¯±¶¸¹¼½¾¿‚ƒ„†‡ˆ‰‹˜›ŸŽ]|[¢£¤¥¦¨¬¯²³¶¸¹¼½¾‚ƒ†‡ˆ‰˜Ÿ][A-Za-z]"  # noqa: RUF001
    r"|[a-z][À-ÖØ-Þ]|[a-z][—–’][a-z]\b(?<![st])|[À-ÿ]{3}|[^\x00-\x7f]{4}|[\x80-\x9f]"  # noqa: RUF001
)


def decode(source: Source, encoding: str | None, notify: Notify, names: Iterable[str] = ()) -> str:
    """The text of ``source``. ``names``, if expected in it, help to tell code pages apart."""
    data = source.data
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(data)
    if codec is None:
        try:
            return _tidy(source, data.decode())
        except UnicodeDecodeError as error:
            codec = _guess_code_page(source, error.start, notify, names)
    try:
        text = data.decode(codec)
    except UnicodeDecodeError as error:
        raise _undecodable(source, error.start, f"is not {codec} text") from None
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {codec!r}: try utf-8 or cp1252") from None
    return _tidy(source, text)


def _tidy(source: Source, text: str) -> str:
    # DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if not text or text.isspace():
        raise InputError(f"{source.name} is empty")
    return text


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and separators in UTF-16 put a zero in every other byte."""
    head = data[:512]
    for codec, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4 and head.count(0) < 0.6 * len(head):
            return codec
    return None


def _undecodable(source: Source, position: int, cause: str) -> InputError:
    row = source.data.count(b"\n", 0, position) + 1
    cure = "retype the row, save the file as CSV UTF-8, or name its encoding with --encoding"
    return InputError(f"{source.name}, row {row}: this {cause}; {cure}")


def _guess_code_page(source: Source, fault: int, notify: Notify, names: Iterable[str]) -> str:
    """A code page for a file that stops being UTF-8 at byte ``fault``."""
    around = source.data[max(0, fault - _SAMPLE_BYTES) : fault + _SAMPLE_BYTES]
    accented = [field for field in dict.fromkeys(_FIELD.findall(around)) if not field.isascii()]
    sample = b" ".join(accented)
    if codec := _spelling_most(sample, names):
        return codec
    # Any code page would garble the part that is UTF-8.
    text = sample.decode(errors="replace")
    if sum(not c.isascii() for c in text) >= 3 * text.count("\ufffd") or _UTF8_ACCENT.search(
        sample
    ):
        raise _undecodable(source, fault, "is not UTF-8, unlike the rest of the file")
    if b"\0" in source.data or (codec := _likeliest(sample)) is None:
        raise _undecodable(source, fault, "is not text in a known encoding")
    example = shown(accented[0].decode(codec, "replace"))
    cure = f"if {example} is wrong, name the encoding with --encoding"
    notify(f"{source.name} is not UTF-8, and was read as {codec}; {cure}")
    return codec


def _spelling_most(sample: bytes, names: Iterable[str]) -> str | None:
    """The code page under which most of the accented ``names`` appear."""
    accented = [name for name in names if not name.isascii()][:100]
    texts = {codec: sample.decode(codec, "replace") for codec in _CODE_PAGES}
    found = {codec: sum(name in text for name in accented) for codec, text in texts.items()}
    best = max(found, key=found.__getitem__)
    return best if found[best] else None


def _likeliest(sample: bytes) -> str | None:
    # A few names are too little for statistics, so the commonest page has the benefit of doubt.
    western = sample.decode("cp1252", "replace")
    if "\ufffd" not in western and not _NOT_WESTERN.search(western):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    if best and best.encoding == "cp949" and _HAN.search(str(best)):
        # Korean is written in Hangul alone, and Chinese read as Korean is mixed with Han.
        return "gb18030" if "\ufffd" not in sample.decode("gb2312", "replace") else "cp949"
    return best.encoding if best else None
