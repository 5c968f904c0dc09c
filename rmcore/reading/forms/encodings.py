"""Text in whatever encoding, as UTF-8."""

import codecs
import json
import re
import unicodedata
from itertools import islice

import charset_normalizer
import pyarrow as pa

from rmcore.errors import InputError
from rmcore.reading.terms import is_known
from rmcore.reading.words import status_of

MARKS = (codecs.BOM_UTF32_BE, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
# Without a mark, UTF-16 and UTF-32 show in which of four bytes are mostly zero.
ZEROS = {"0101": "utf-16-le", "1010": "utf-16-be", "0111": "utf-32-le", "1110": "utf-32-be"}
LATIN = ("cp1252", "cp1250", "iso8859_15", "mac_roman", "cp850")
# What everyday words look like in each code page. The first that fits is taken.
SCRIPTS = {
    "cp1251": rb"(?<![\x80-\xff])([\xa8\xc0-\xdf]*[\xb8\xe0-\xff]*)(?![\x80-\xff])",
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "cp932": rb"[\x81-\x9f][\x40-\xfc]",
    "gb18030": rb"[\xa1-\xd7][\xa1-\xfe]",
}
# A date settles the page where words are too few. 9 stands for a number.
DATES = {"cp932": "9年9月", "gb18030": "9年9月", "cp949": "9년 ?9월"}
OTHERS = ("cp1254", "cp1253", "cp1256", "cp874", "cp1257", "big5")
# In cp1254 these bytes are ğ, ı and ş. Icelandic and Czech have them too, but with acute accents.
TURKISH = rb"[\xd0\xdd\xde\xf0\xfd\xfe]"
ACUTE = rb"[\xe1\xed\xf3\xfa]"
HEAD_BYTES = 2000
STRAY = "[\udc80-\udcff]"


def to_utf8(data: bytes, encoding: str | None, notes: list[str]) -> tuple[bytes, str | None]:
    """Also the code page, where the bytes themselves did not settle the encoding."""
    marked = json.detect_encoding(data) if data.startswith(MARKS) else None
    page = None if marked else encoding
    encoding = marked or encoding or _wide(data[:4000])
    if encoding is None and not _is_utf8(data):
        text = data.decode(errors="surrogateescape")
        start = text[: 1 << 22]
        if len(re.findall("[\x80-\ud7ff]", start)) > 2 * len(re.findall(STRAY, start)) > 0:
            notes.append("The text is UTF-8 but for a few bytes, which were read as cp1252.")
            data = re.sub(STRAY, _as_latin, text).encode()
        else:
            encoding = page = _by_headers(data) or _code_page(data)
            notes.append(f"The text is not Unicode, and was read in the encoding {encoding}.")
    try:
        data = data.decode(encoding).encode() if encoding else data
    except (UnicodeError, LookupError) as error:
        raise InputError(f"The text is not valid {encoding}: {error}.", "encoding") from error
    return data.removeprefix(codecs.BOM_UTF8), page


def _as_latin(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(pa.array([data], pa.large_binary()).cast(pa.large_string()))
    except pa.ArrowInvalid:
        return False


def _wide(head: bytes) -> str | None:
    zeros = (2 * head[place::4].count(0) > len(head) / 4 for place in range(4))
    return ZEROS.get("".join(f"{zero:d}" for zero in zeros))


def _by_headers(data: bytes) -> str | None:
    """The one code page, if any, in which the first cells have most known headers and statuses."""
    cells = [cell for cell in re.split(rb'[,;\t\r\n"]', data[:HEAD_BYTES]) if not cell.isascii()]
    known = {}
    for page in (*LATIN, *SCRIPTS, *OTHERS):
        texts = [cell.decode(page, "replace") for cell in cells]
        statuses = [text for text in texts if status_of(text)]
        known[page] = sum(map(is_known, set(texts))) + len(statuses)
    best = [page for page in known if known[page] == max(known.values())]
    return best[0] if len(best) == 1 and known[best[0]] > 1 else None


def _code_page(data: bytes) -> str:
    """A table has too few words for statistics, so common pages are told apart by spelling."""
    found = islice(re.finditer(rb"[A-Za-z]?[\x80-\xff][\x40-\xff]*", data), 5000)
    sample = b" ".join(match.group() for match in found)
    for page, date in DATES.items():
        if re.search(date.encode(page, "ignore").replace(b"9", b"[0-9]+ ?"), data[: 1 << 16]):
            return page
    oddness = {page: _oddness(sample.decode(page, "replace")) for page in LATIN}
    latin = min(oddness, key=oddness.__getitem__)
    dense = sum(map(len, re.findall(rb"[\x80-\xff]{3,}|(?:[\x80-\xff][\x40-\x7e]){3,}", sample)))
    spelt = not oddness[latin] and not re.search(rb"[\x80-\xff]{3}", sample)
    turkish = len(re.findall(TURKISH, sample)) > 2 * len(re.findall(ACUTE, sample))
    if spelt or 3 * dense < _high(sample):
        return "cp1254" if turkish and latin == LATIN[0] else latin
    fitting = [
        p for p, word in SCRIPTS.items() if 10 * _high(re.sub(word, b"", sample)) < _high(sample)
    ]
    if fitting[:1] == ["cp949"] and len(set(sample)) < 24:  # A little Chinese also reads as Korean.
        readings = {page: sample[:20].decode(page, "ignore") for page in ("cp949", "gb18030")}
        raise InputError("Which of these is the text in the file?", "encoding", readings)
    if fitting:
        return fitting[0]
    best = charset_normalizer.from_bytes(sample).best()
    return best.encoding if best else latin


def _high(data: bytes) -> int:
    return sum(byte > 127 for byte in data)


def _oddness(text: str) -> int:
    """How many characters stand where no Latin spelling would put them."""
    count = 0
    for before, letter, after in zip(" " + text, text, text[1:] + " ", strict=False):
        if letter.isascii() or letter in "–—’\xa0":
            continue
        if unicodedata.category(letter) in ("Ll", "Lu"):
            count += letter.isupper() and before.islower()
        else:
            count += letter not in "€£¥°ºª" or after.isalpha() or before.islower()
    return count
