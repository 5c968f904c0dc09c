"""Excel and OpenDocument workbooks, parsed in a child process so that a crash ends only that.

Its time is limited on every system, and its memory only on Linux.
"""

import json
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from subprocess import DEVNULL, SubprocessError, check_output
from typing import Any

import numpy as np
import pyarrow as pa

from rmcore.errors import InputError
from rmcore.reading.forms import workbook_child
from rmcore.reading.forms.cells import Cells
from rmcore.reading.forms.header_rows import HEAD, find_header
from rmcore.reading.forms.sheet import Sheet
from rmcore.tables.limits import LIMITS, SMALL_FILE, within

# What the child may use for each megabyte of the file. An honest one needs about a tenth.
MEMORY = 700_000_000
SECONDS = 3
PATIENCE = 20  # Times the processor seconds: the machine may be busy with other work.


def sheets(
    data: bytes, choice: str | int | None, wanted: frozenset[str]
) -> dict[str, Callable[[], Sheet]]:
    """Each sheet by name, ready to be tidied. With a `choice`, only that one is parsed."""
    scale = max(1, len(data) / SMALL_FILE)
    limits = MEMORY * scale, SECONDS * scale, LIMITS["cells in a worksheet"]
    command = [sys.executable, "-P", workbook_child.__file__, *(str(int(n)) for n in limits)]
    request = json.dumps(None if choice is None else str(choice)).encode() + b"\n" + data
    patience = PATIENCE * SECONDS * scale
    try:
        reply = check_output(command, input=request, stderr=DEVNULL, timeout=patience)
    except SubprocessError:
        raise InputError(
            "The workbook is too large to lay out, as when a stray cell lies far from the table. "
            f"The limit is {LIMITS['cells in a worksheet']:,} cells in a worksheet, empty ones "
            "included, and fewer in a small file. Delete the rows and columns beyond the table, "
            "or save it as CSV."
        ) from None
    result = json.loads(reply)
    if "error" in result:
        raise RuntimeError(result["error"])
    laid_out = partial(sheet_of, wanted=wanted, from_1904=result["from_1904"])
    return {name: partial(laid_out, parsed) for name, parsed in result["sheets"].items()}


def sheet_of(parsed: dict[str, Any] | None, wanted: frozenset[str], *, from_1904: bool) -> Sheet:
    """From one of the sheets that the child process gives."""
    if not parsed or not parsed["lines"]:
        raise InputError("The file is empty, or is not a table.")
    within("columns", len(parsed["columns"]))
    lines = np.array(parsed["lines"])
    blank = [([0] * len(lines), [""])] * min(parsed["left"], LIMITS["columns"])
    columns = [(np.array(codes, np.int32), texts) for codes, texts in blank + parsed["columns"]]
    head = [[texts[codes[row]] for codes, texts in columns] for row in range(len(lines[:HEAD]))]
    header = find_header(head, wanted)
    for (top, left), (bottom, _) in parsed["merged"]:
        first, end = np.searchsorted(lines, [top + 1, bottom + 2])
        if header.last < first < end and left < len(columns):
            columns[left][0][first:end] = columns[left][0][first]
    body = np.arange(header.last + 1, len(lines))
    cells = [
        Cells.of(pa.DictionaryArray.from_arrays(codes, pa.array(texts, pa.string()))).take(body)
        for codes, texts in columns
    ]
    titles = {int(lines[row]): " ".join(head[row]) for row in range(header.first)}
    sheet = Sheet.tidied(header.names, cells, lines[body], titles=titles)
    return replace(sheet, from_1904=from_1904)
