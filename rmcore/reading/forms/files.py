"""Open a file, whatever its name says it is, and find the tables in it."""

import datetime
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from itertools import zip_longest
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from python_calamine import CalamineError, CalamineWorkbook

from rmcore.errors import InputError
from rmcore.reading.forms import delimited
from rmcore.reading.forms.cells import Cells
from rmcore.reading.forms.sheet import HEAD, Sheet, find_header
from rmcore.reading.options import Options
from rmcore.tables.limits import within

DAMAGED = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, pa.ArrowException)
# A stored number such as 1.234 gets a further zero, so that it never reads as a thousand.
THREE_DECIMALS = r"^(-?[1-9]\d{0,2}\.\d{3})$"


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
        return _load(data, options, wanted, packed=False)
    except (*DAMAGED, CalamineError) as error:
        raise InputError(
            f"The file is damaged or locked with a password ({error}). Export it again."
        ) from error


def _load(data: bytes, options: Options, wanted: frozenset[str], *, packed: bool) -> Sheet:
    def unpacked(open_member: Callable[[], IO[bytes] | gzip.GzipFile]) -> Sheet:
        if packed:
            raise InputError("The file is an archive within an archive. Unpack it first.")
        with open_member() as member:  # Measured first, so that a refusal costs no memory.
            size = 0
            while block := member.read(1 << 22):
                within("unpacked bytes", size := size + len(block))
        with open_member() as member:
            return _load(member.read(), options, wanted, packed=True)

    if data.startswith(b"\x1f\x8b"):
        return unpacked(lambda: gzip.GzipFile(fileobj=io.BytesIO(data)))
    if data.startswith(b"PAR1"):
        return _parquet(data)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = zipfile.ZipFile(io.BytesIO(data))
        within("unpacked bytes", sum(member.file_size for member in archive.infolist()))
        if not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            members = {
                name: partial(unpacked, partial(archive.open, name))
                for name in archive.namelist()
                if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")
            }
            return _choose(members, options.sheet if len(members) > 1 else None, "file")
        _check_extent(archive)
    elif not data.startswith(b"\xd0\xcf\x11\xe0"):
        return delimited.parse(data, options.encoding, wanted)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {name: partial(_worksheet, book, name, wanted) for name in book.sheet_names}
    return _choose(sheets, options.sheet, "sheet")


def _choose(parts: Mapping[str, Callable[[], Sheet]], choice: str | int | None, word: str) -> Sheet:
    """The part that was asked for, or else the only one with a table in it."""
    names = list(parts)
    if choice is not None:
        numbered = {str(number): name for number, name in enumerate(names)}
        if (name := choice if choice in parts else numbered.get(str(choice))) is None:
            raise InputError(f"There is no {word} {choice!r}.", "sheet", {n: n for n in names})
        return parts[str(name)]()
    tables = {}
    errors = [InputError("The file is empty.")]
    for name in names[:100]:
        try:
            tables[name] = parts[name]()
        except InputError as error:
            errors.append(error)
    if not tables:
        raise errors[-1]
    likely = [name for name, sheet in tables.items() if sheet.looks_like_data] or list(tables)
    if len(likely) > 1:
        raise InputError(f"Which {word} holds the data?", "sheet", {n: n for n in likely})
    if len(names) > 1:
        others = ", ".join(name for name in names if name != likely[0])
        tables[likely[0]].notes.append(f"The {word} {likely[0]} was read, and not: {others}.")
    return tables[likely[0]]


def _check_extent(archive: zipfile.ZipFile) -> None:
    """A sheet is held as a full rectangle, so one far-off cell could exhaust the memory."""
    for name in (name for name in archive.namelist() if re.search(r"worksheets/.*\.xml$", name)):
        height = width = 0
        with archive.open(name) as member:
            while block := member.read(1 << 24):
                if found := re.findall(rb' r="([A-Z]{1,3})(\d+)"[^>/]*>', block):
                    letters, rows = map(set, zip(*found, strict=True))
                    height = max(height, *map(int, rows))
                    last = max(letters, key=lambda column: (len(column), column))
                    width = max(width, sum((c - 64) * 26**k for k, c in enumerate(last[::-1])))
                within("columns", width)
                within("cells in a worksheet", height * width)


def _worksheet(book: CalamineWorkbook, name: str, wanted: frozenset[str]) -> Sheet:
    sheet = book.get_sheet_by_name(name)
    rows = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
    header = find_header(rows[:HEAD], wanted)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1] if top > header else ():
            row[left : left + 1] = rows[top][left : left + 1]
    columns = [Cells.of(column) for column in zip_longest(*rows[header + 1 :], fillvalue="")]
    return Sheet.tidied(rows[: header + 1], columns, np.arange(header + 2, len(rows) + 1))


def _text(value: object) -> str:
    if isinstance(value, float):
        return re.sub(THREE_DECIMALS, r"\g<1>0", repr(value).removesuffix(".0"))
    if isinstance(value, datetime.timedelta):
        return "{}:{:02d}".format(*divmod(round(value.total_seconds() / 60), 60))
    return str(value)


def _parquet(data: bytes) -> Sheet:
    file = pq.ParquetFile(pa.BufferReader(data))
    meta = file.metadata
    within("rows", meta.num_rows)
    within("columns", meta.num_columns)
    sizes = (meta.row_group(group).total_byte_size for group in range(meta.num_row_groups))
    within("unpacked bytes", sum(sizes))
    within("cells", meta.num_rows * meta.num_columns)
    flat = [
        field.name
        for field in file.schema_arrow
        if not pa.types.is_nested(field.type) and not field.name.startswith("__index_level")
    ]
    columns = {}
    for name in flat:
        values = file.read([name]).column(0)
        if "pandas.period" in f"{values.type} {file.schema_arrow.field(name).metadata}":
            periods = pd.read_parquet(io.BytesIO(data), columns=[name]).reset_index()[name]
            values = pa.chunked_array([periods.astype("str")])
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):  # Such as binary ids.
            columns[name] = _typed(values)
    return Sheet.tidied([list(columns)], list(columns.values()), np.arange(1, meta.num_rows + 1))


def _typed(values: pa.ChunkedArray) -> Cells:
    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    if pa.types.is_null(values.type):
        values = values.cast(pa.string())
    if pa.types.is_duration(values.type):
        values = pa.chunked_array([values.to_pandas() / datetime.timedelta(days=1)])
    encoded = pc.dictionary_encode(values.combine_chunks(), null_encoding="encode")
    texts = encoded.dictionary.cast(pa.string())  # A time with a zone is written as local time.
    if pa.types.is_floating(values.type) or pa.types.is_decimal(values.type):
        texts = pc.replace_substring_regex(texts, THREE_DECIMALS, r"\10")
    return Cells.of(pa.DictionaryArray.from_arrays(encoded.indices, texts))
