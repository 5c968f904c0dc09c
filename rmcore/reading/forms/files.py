"""Open a file, whatever its name says it is, and find the tables in it."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

import pyarrow as pa

from rmcore.errors import InputError
from rmcore.reading.forms import delimited, markup, months_across, parquet, workbooks, xml_records
from rmcore.reading.forms.encodings import to_utf8
from rmcore.reading.forms.sheet import Sheet
from rmcore.reading.numbered_headers import day_columns
from rmcore.reading.options import Options
from rmcore.reading.terms import is_known
from rmcore.tables.limits import allowance, in_proportion, within

DAMAGED = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, pa.ArrowException)
XML = rb"\s*<(\?xml|[A-Za-z_][\w:.-]*(>\s*<|\s+[\w:]+=))"
DECLARED_ENCODING = rb"""(?s)\s*<.*?(?:encoding|charset)=["']?(?!(?i:utf))([A-Za-z][\w-]+)"""
START = 2000  # Bytes, which show what kind of text a file holds.
MOST_PARTS_TRIED = 100
MOST_FILES_TRIED = 20


def content(path: str | Path) -> bytes:
    try:
        within("bytes in a file", Path(path).stat().st_size)
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"The file cannot be opened: {error.strerror}.") from error


def load(data: bytes, options: Options, wanted: frozenset[str] = frozenset()) -> Sheet:
    """The table in a file. `wanted` are headers known to be in it."""
    within("bytes in a file", len(data))
    try:
        return months_across.turned(_load(data, options, wanted, packed=False))
    except DAMAGED as error:
        text = f"The file is damaged or locked with a password ({error}). Export it again."
        raise InputError(text) from error


def _load(data: bytes, options: Options, wanted: frozenset[str], *, packed: bool) -> Sheet:
    def unpacked(open_member: Callable[[], IO[bytes] | gzip.GzipFile]) -> Sheet:
        if packed:
            raise InputError("The file is an archive within an archive. Unpack it first.")
        with open_member() as member:  # Measured first, so that a refusal costs no memory.
            size = 0
            lines = 0
            while block := member.read(1 << 22):
                size += len(block)
                lines += block.count(b"\n")
                in_proportion(size, len(data), lines)
        with open_member() as member:
            return _load(member.read(), options, wanted, packed=True)

    if data.startswith(b"\x1f\x8b"):
        return unpacked(lambda: gzip.GzipFile(fileobj=io.BytesIO(data)))
    if data.startswith(b"PAR1"):
        return parquet.parse(data)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = zipfile.ZipFile(io.BytesIO(data))
        total = sum(member.file_size for member in archive.infolist())
        within("unpacked bytes", total)
        if not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            members = {
                name: partial(unpacked, partial(archive.open, name))
                for name in archive.namelist()
                if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")
            }
            costly = len(members) > MOST_FILES_TRIED or total > allowance(len(data))
            if costly and len(members) > 1 and options.sheet is None:
                names = list(members)[:MOST_PARTS_TRIED]
                raise InputError("Which file holds the data?", "sheet", {n: n for n in names})
            return _choose(members, options.sheet if len(members) > 1 else None, "file")
    elif not data.startswith(b"\xd0\xcf\x11\xe0"):
        return _text(data, options, wanted)
    return _choose(workbooks.sheets(data, options.sheet, wanted), options.sheet, "sheet")


def _text(data: bytes, options: Options, wanted: frozenset[str]) -> Sheet:
    notes: list[str] = []
    declared = re.match(DECLARED_ENCODING, data[:START])
    encoding = options.encoding or (declared[1].decode() if declared else None)
    data, page = to_utf8(data, encoding, notes)
    if re.match(markup.START, data[:START]):
        sheet = _choose(markup.tables(data, wanted), options.sheet, "table")
    elif re.match(XML, data[:START]):
        sheet = xml_records.parse(data)
    else:
        sheet = delimited.parse(data, wanted)
    return replace(sheet, notes=sheet.notes + notes, encoding=page)


def _choose(parts: Mapping[str, Callable[[], Sheet]], choice: str | int | None, word: str) -> Sheet:
    """The part that was asked for, or else the only one with a table in it."""
    names = list(parts)
    if choice is not None:
        numbered = {str(number): name for number, name in enumerate(names)}
        if (name := choice if choice in parts else numbered.get(str(choice))) is None:
            raise InputError(f"There is no {word} {choice!r}.", "sheet", {n: n for n in names})
        return parts[str(name)]()
    tables = {}
    errors = [InputError("The file is empty, or is not a table.")]
    for name in names[:MOST_PARTS_TRIED]:
        try:
            tables[name] = parts[name]()
        except InputError as error:
            errors.append(error)
    if not tables:
        raise errors[-1]
    headers = {name: sheet.headers for name, sheet in tables.items()}
    likely = [n for n, own in headers.items() if sum(map(is_known, own)) > 1 or day_columns(own)]
    likely = likely or list(tables)
    if len(likely) > 1:
        raise InputError(f"Which {word} holds the data?", "sheet", {n: n for n in likely})
    if len(names) > 1:
        others = ", ".join(name for name in names if name != likely[0])
        tables[likely[0]].notes.append(f"The {word} {likely[0]} was read, and not: {others}.")
    return tables[likely[0]]
