"""Turning a file's bytes into text, and guessing the encoding where it is not stated.

A *code page* is one of the older, regional encodings, in which Excel and others still save CSV.
"""

import codecs
import re
from collections.abc import Iterable

from wearcore.errors import InputError, OptionError
from wearfiles.cells.rows import Notify, shown
from wearfiles.cells.source import Source

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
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
# A guess looks this far on either side of the first byte that is not UTF-8.
_SAMPLE_BYTES = 2**16
# An accented Latin letter in UTF-8, in the middle of a word.
_UTF8_ACCENT = re.compile(rb"[A-Za-z]\xc3[\x80-\xbf][a-z]")
# Chinese characters.
_HAN = re.compile("[\u4e00-\u9fff\uf900-\ufaff]")
_FIELD = re.compile(rb'[^,;\t\r\n"]+')

# What cp1252 makes of a word in another code page: a stray sign in it, or accents heaped together.
_NOT_WESTERN = re.compile(
    r"[A-Za-z][¡¢£¤¥¦¨©¬¯±¶¸¹¼½¾¿‚ƒ„†‡ˆ‰‹˜›ŸŽ]|[¢£¤¥¦¨¬¯²³¶¸¹¼½¾‚ƒ†‡ˆ‰˜Ÿ][A-Za-z]"  # noqa: RUF001
    r"|[a-z][À-ÖØ-Þ]|[a-z][—–’][a-z]\b(?<![st])|[À-ÿ]{3}|[^\x00-\x7f]{4}|[\x80-\x9f]"  # noqa: RUF001
)


def decode(source: Source, encoding: str | None, notify: Notify, names: Iterable[str] = ()) -> str:
    """Return the text of a file, or raise ``InputError`` if it is empty or cannot be decoded.

    A byte-order mark decides the encoding, or else ``encoding`` does. Without either, UTF-16 and
    UTF-8 are tried, and then a code page is guessed. ``names`` that are expected in the text help.
    """
    data = source.data
    marked = next(
        (codec for mark, codec in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None
    )
    codec = marked or encoding or _unmarked_utf16(data)
    if codec is None:
        try:
            return _without_markers(source, data.decode())
        except UnicodeDecodeError as error:
            codec = _guess_code_page(source, error.start, notify, names)
    try:
        text = data.decode(codec)
    except UnicodeDecodeError as error:
        raise _decoding_error(source, error.start, f"is not {codec} text") from None
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {codec!r}: try utf-8 or cp1252") from None
    return _without_markers(source, text)


def _without_markers(source: Source, text: str) -> str:
    """Return the text without marks at its start and end, or raise an error if it is blank."""
    # DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if not text or text.isspace():
        raise InputError(f"{source.name} is empty")
    return text


def _unmarked_utf16(data: bytes) -> str | None:
    """Return the codec if the data seems to be UTF-16 without a byte-order mark, and else None.

    In UTF-16, digits and separators have a zero in every other byte. UTF-32 has more zeros still.
    """
    head = data[:512]
    for codec, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4 and head.count(0) < 0.6 * len(head):
            return codec
    return None


def _decoding_error(source: Source, position: int, cause: str) -> InputError:
    """Return an error that names the row of the byte at ``position``, the cause and the cure."""
    row = source.data.count(b"\n", 0, position) + 1
    cure = "retype the row, save the file as CSV UTF-8, or name its encoding with --encoding"
    return OptionError(f"{source.name}, row {row}: this {cause}; {cure}", "encoding")


def _guess_code_page(source: Source, fault: int, notify: Notify, names: Iterable[str]) -> str:
    """Return a code page for a file that stops being UTF-8 at byte ``fault``.

    The user is told of the guess, unless the expected ``names`` confirm it. Raises ``InputError``
    if the rest of the file is UTF-8, or if no code page fits.
    """
    around = source.data[max(0, fault - _SAMPLE_BYTES) : fault + _SAMPLE_BYTES]
    accented = [field for field in dict.fromkeys(_FIELD.findall(around)) if not field.isascii()]
    sample = b" ".join(accented)
    if codec := _code_page_by_names(sample, names):
        return codec
    # Any code page would garble the part that is UTF-8.
    as_utf8 = sample.decode(errors="replace")
    is_mostly_utf8 = sum(not char.isascii() for char in as_utf8) >= 3 * as_utf8.count("\ufffd")
    if is_mostly_utf8 or _UTF8_ACCENT.search(sample):
        raise _decoding_error(source, fault, "is not UTF-8, unlike the rest of the file")
    if b"\0" in source.data or (codec := _code_page_by_statistics(sample)) is None:
        raise _decoding_error(source, fault, "is not text in a known encoding")
    example = shown(accented[0].decode(codec, "replace"))
    cure = f"if {example} is wrong, name the encoding with --encoding"
    notify(f"{source.name} is not UTF-8, and was read as {codec}; {cure}")
    return codec


def _code_page_by_names(sample: bytes, names: Iterable[str]) -> str | None:
    """Return the code page under which most of the accented names appear, or None if none do."""
    accented = [name for name in names if not name.isascii()][:100]
    texts = {codec: sample.decode(codec, "replace") for codec in _CODE_PAGES}
    found = {codec: sum(name in text for name in accented) for codec, text in texts.items()}
    best = max(found, key=found.__getitem__)
    return best if found[best] else None


def _code_page_by_statistics(sample: bytes) -> str | None:
    """Return the code page under which the sample looks most like real words, or None."""
    # A few names are too little for statistics, so the commonest page has the benefit of doubt.
    western = sample.decode("cp1252", "replace")
    if "\ufffd" not in western and not _NOT_WESTERN.search(western):
        return "cp1252"
    # This library is slow to import, and few files need it.
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    if best and best.encoding == "cp949" and _HAN.search(str(best)):
        # Korean is written in Hangul alone, and Chinese read as Korean is mixed with Han.
        return "gb18030" if "\ufffd" not in sample.decode("gb2312", "replace") else "cp949"
    return best.encoding if best else None
