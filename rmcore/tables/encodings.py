"""Text in whatever encoding, as UTF-8."""

import codecs
import re
import unicodedata
from itertools import islice

import charset_normalizer
import pyarrow as pa

from rmcore.errors import InputError

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
LATIN = ("cp1252", "cp1250", "mac_roman", "cp850")
OTHER = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253", "cp1255", "cp1256", "cp874"]


def to_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    marked = next((name for mark, name in MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _wide(data[:4000])
    if encoding is None and not _is_utf8(data):
        encoding = _code_page(data)
        notes.append(f"The text is not Unicode, and was read as {encoding}.")
    try:
        data = data.decode(encoding).encode() if encoding else data
    except (UnicodeError, LookupError) as error:
        raise InputError(f"The text is not valid {encoding}: {error}.", "encoding") from error
    return data.removeprefix(codecs.BOM_UTF8)


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(pa.array([data], pa.large_binary()).cast(pa.large_string()))
    except pa.ArrowInvalid:
        return False


def _wide(head: bytes) -> str | None:
    """Without a mark, UTF-16 and UTF-32 show in where their zero bytes fall."""
    zeros = tuple(2 * head[place::4].count(0) > len(head) / 4 for place in range(4))
    return {
        (0, 1, 0, 1): "utf-16-le",
        (1, 0, 1, 0): "utf-16-be",
        (0, 1, 1, 1): "utf-32-le",
        (1, 1, 1, 0): "utf-32-be",
    }.get(zeros)  # type: ignore[arg-type]


def _code_page(data: bytes) -> str:
    """A few accents are too little for statistics, so Latin pages are told apart by spelling."""
    found = islice(re.finditer(rb"[A-Za-z]?[\x80-\xff][\x40-\xff]*", data), 5000)
    sample = b" ".join(match.group() for match in found)
    latin = min(LATIN, key=lambda page: _oddness(sample.decode(page, "replace")))
    dense = sum(map(len, re.findall(rb"[\x80-\xff]{3,}|(?:[\x80-\xff][\x40-\x7e]){3,}", sample)))
    if 3 * dense < sum(byte > 127 for byte in sample):
        return latin
    best = charset_normalizer.from_bytes(sample, cp_isolation=OTHER).best()
    return best.encoding if best else latin


def _oddness(text: str) -> int:
    """How many characters stand where no Latin spelling would put them."""
    count = 0
    for before, letter, after in zip(" " + text, text, text[1:] + " ", strict=False):
        if letter.isascii() or letter in "–—’\xa0":
            continue
        if unicodedata.category(letter) in ("Ll", "Lu"):
            count += letter.isupper() and before.islower()
        else:
            count += letter not in "€£¥°" or after.isalpha() or before.islower()
    return count
