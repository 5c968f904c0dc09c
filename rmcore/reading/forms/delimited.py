"""Split delimited text into columns."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from rmcore.errors import InputError
from rmcore.reading.forms.cells import Cells
from rmcore.reading.forms.header_rows import HEAD, find_header, header_score
from rmcore.reading.forms.sheet import Sheet
from rmcore.tables.large_arrays import each
from rmcore.tables.limits import LIMITS, cells_in_text, within

SEPARATORS = ",;\t|"
SAMPLE = 1 << 19
WRAPPED = rb'"((?:[^"\r\n]++|"")*+)"[,;\t]*'
MOST_RAGGED = 300_000  # Rows of another width, each of which is split on its own.


def parse(data: bytes, wanted: frozenset[str]) -> Sheet:
    if re.search(rb"[\x01-\x08]", data[:2000]) or re.match(rb"(?i)\s*(%PDF|\[?\s*\{\s*\")", data):
        raise InputError("The file is not a table. Save it as CSV, Excel or Parquet.")
    if b"\r\r\n" in data[:SAMPLE]:
        data = data.replace(b"\r\r\n", b"\n")
    if data.endswith((b"\n\n", b"\n\r\n")):
        data = data.rstrip(b"\r\n")
    data = _unwrapped(data)
    count = _count(data, b"\n" if b"\n" in data[:SAMPLE] else b"\r")
    within("rows", count - 1)
    start = data[:SAMPLE].decode(errors="ignore")
    lines = list(islice(io.StringIO(start, newline=""), HEAD))
    separator = max(SEPARATORS, key=lambda mark: _fit(_split(lines, mark), wanted))
    rows = _split(lines, separator)
    header = find_header(rows, wanted)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    top = list(islice(reader, header.last + 1))
    widths = Counter(len(row) for row in rows[header.last + 1 :] if row)
    width = max([len(header.names), *(width for width, _ in widths.most_common(1))])
    within("columns", width)
    cells_in_text(count * width, len(data))
    if f'{separator} "' in start:  # Arrow takes a quote after a space for part of the text.
        data = re.sub(re.escape(separator).encode() + b' +"', f'{separator}"'.encode(), data)
    data = data if data.endswith((b"\n", b"\r")) else data + b"\n"
    line_ends = islice(re.finditer(rb"\r\n?|\n", data), reader.line_num)
    offset = max(found.end() for found in line_ends)
    quoted = data.find(b'"', offset) >= 0
    body = pa.py_buffer(data)[offset:]
    columns = _columns(body, separator, width, quoted=quoted) if body.size else []
    numbers = _line_numbers(columns, reader.line_num + 1, separator, quoted=quoted)
    above = enumerate(map(" ".join, top[: header.first]), 1)
    titles = {line: text for line, text in above if text.strip()}
    return Sheet.tidied(header.names, columns, numbers, separator, titles)


def _unwrapped(data: bytes) -> bytes:
    """A spreadsheet that opened a CSV as one column saves each line as one quoted cell."""
    lines = [line for line in data[:SAMPLE].splitlines()[:HEAD] if line]
    whole = [found[1] for line in lines if (found := re.fullmatch(WRAPPED, line))]
    parted = [text for text in whole if len(re.findall(f"[{SEPARATORS}]".encode(), text)) > 1]
    if 2 * len(parted) <= len(lines):
        return data
    return re.sub(rb"(?m)^%s(?=\r?$)" % WRAPPED, lambda line: line[1].replace(b'""', b'"'), data)


def _count(data: bytes, byte: bytes) -> int:
    """Several times as fast as `bytes.count`."""
    blocks = np.array_split(np.frombuffer(data, np.uint8), 1 + len(data) // SAMPLE)
    return sum(int(np.count_nonzero(block == ord(byte))) for block in blocks)


def _split(lines: Iterable[str], separator: str) -> list[list[str]]:
    try:
        return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


def _fit(rows: list[list[str]], wanted: frozenset[str]) -> tuple[int, int]:
    """The right separator yields known headers, or failing that, rows of one width."""
    split = [row[: LIMITS["columns"]] for row in rows if len(row) > 1]
    known = max((header_score(row, wanted) for row in split), default=0)
    return known, max(Counter(map(len, split)).values(), default=0)


def _columns(body: pa.Buffer, separator: str, width: int, *, quoted: bool) -> list[Cells]:
    varied = _varied(body, separator)
    coded = pa.dictionary(pa.int32(), pa.string())
    types = {str(place): pa.large_string() if place in varied else coded for place in range(width)}
    names = list(types)
    ragged: dict[int, str] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        if len(ragged) == MOST_RAGGED:
            return "error"
        ragged[row.number - 1] = row.text
        return "skip"

    def read(*, careful: bool) -> list[Cells]:
        table = arrow_csv.read_csv(
            pa.BufferReader(body),
            arrow_csv.ReadOptions(column_names=names, use_threads=not careful, block_size=1 << 21),
            arrow_csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=quoted,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside if careful else None,
            ),
            arrow_csv.ConvertOptions(column_types=types, check_utf8=False),
        )
        return each(Cells.of, table.columns, len(table))

    try:
        return read(careful=False)
    except pa.ArrowInvalid:  # Rows of other widths. Only a single thread knows where they are.
        try:
            columns = read(careful=True)
        except pa.ArrowInvalid as error:
            raise InputError(
                "The file is not a table: a line runs to megabytes, or over "
                f"{MOST_RAGGED:,} lines have another number of cells than the header."
            ) from error
    rows = [next(iter(_split([text], separator)), [text]) for text in ragged.values()]
    rows = [[*row[:width], "".join(row[width:])] for row in rows]
    extra = list(zip_longest(*rows, [""] * (width + 1), fillvalue=""))
    count = len(columns[0].codes)
    columns.append(Cells.of([""]).take(np.zeros(count, np.intp)))
    odd = np.zeros(count + len(rows), bool)
    odd[list(ragged)] = True
    order = np.where(odd, count + np.cumsum(odd), np.cumsum(~odd)) - 1
    return [
        Cells.stacked([column, Cells.of(rest)]).take(order)
        for column, rest in zip(columns, extra, strict=True)
    ]


def _varied(body: pa.Buffer, separator: str) -> set[int]:
    """The columns of a long file that start with decimal numbers, nearly all of them different."""
    if body.size < 2 * SAMPLE:
        return set()
    lines = body[: SAMPLE // 4].to_pybytes().decode(errors="ignore").splitlines()[:-1][:1000]
    return {
        place
        for place, texts in enumerate(zip(*_split(lines, separator), strict=False))
        if len(set(texts)) > 0.9 * len(texts) and re.fullmatch(r"\d+\.\d+", max(texts, key=len))
    }


def _line_numbers(columns: list[Cells], first: int, separator: str, *, quoted: bool) -> np.ndarray:
    """Where each row starts, given that a quoted cell can run over several lines."""
    numbers = np.arange(first, first + (len(columns[0].codes) if columns else 0))
    for column in columns if quoted else ():
        if column.texts.str.contains("\n", regex=False).any():
            breaks = column.spread(column.texts.str.count("\n"))
            numbers += np.cumsum(breaks) - breaks
            whole_row = rf"(?s).*\n([^\n]*[{separator}]){{{min(max(len(columns) - 2, 1), 500)}}}.*"
            if len(swallowed := column.where(column.matches(whole_row))):
                raise InputError(
                    f"Line {numbers[swallowed[0]]} opens a quotation mark that takes in the rows "
                    "after it. Close or remove it."
                )
    return numbers
