"""A script that turns a workbook into columns of text, in a process of its own.

The parser lays a sheet out as a full rectangle, and aborts if that does not fit. Here that ends
only this process. It imports nothing of rmcore, so that it starts at once.
"""

import datetime
import io
import json
import re
import sys
import zipfile
from contextlib import suppress
from itertools import islice
from typing import Any

from python_calamine import CalamineWorkbook

# A stored number such as 1.234 gets a further zero, so that it never reads as a thousand.
THREE_DECIMALS = r"^(-?[1-9]\d{0,2}\.\d{3})$"
# The parser reads an error cell as empty, and fails on a number too large for its date format.
ERROR_CELL = b' t="e"'
STYLE_OF_LARGE_NUMBER = rb' s="\d+"(?=(?: t="n")?>(?:<f>[^<]*</f>)?<v>-?(?:\d{8}|[\d.]+[eE]\+?\d))'
XLS_FROM_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00"  # That record, set, and the next one's mark.
MOST_SHEETS = 100
BLOCK = 1 << 22


def main() -> None:
    memory, seconds, most_cells = map(int, sys.argv[1:])
    with suppress(ImportError, ValueError, OSError):  # Windows has no such limits.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    choice = json.loads(sys.stdin.buffer.readline())
    data = sys.stdin.buffer.read()
    try:
        data, from_1904 = _repaired(data)
        try:
            sheets = _sheets(data, choice, most_cells)
        except OverflowError:  # Looking for such numbers in every workbook would slow it.
            sheets = _sheets(_repaired(data, unstyle=True)[0], choice, most_cells)
        result: dict[str, Any] = {"sheets": sheets, "from_1904": from_1904}
    except MemoryError:
        raise
    except BaseException as error:  # The parser's panics are no `Exception`.
        if "limit exceeded" in str(error):
            raise MemoryError from error
        result = {"error": str(error)}
    sys.stdout.write(json.dumps(result))


def _sheets(data: bytes, choice: str | None, most_cells: int) -> dict[str, Any]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = book.sheet_names
    wanted = [name for number, name in enumerate(names) if choice in (None, name, str(number))]
    sheets: dict[str, Any] = dict.fromkeys(names)
    for name in islice(wanted, MOST_SHEETS):
        sheet = book.get_sheet_by_name(name)
        if sheet.height * sheet.width > most_cells:
            raise MemoryError
        top, left = sheet.start or (0, 0)
        rows = sheet.to_python()
        filled = [number for number, row in enumerate(rows) if row.count("") < len(row)]
        sheets[name] = {
            "left": left,
            "lines": [top + number + 1 for number in filled],
            "columns": [coded(cells) for cells in zip(*(rows[n] for n in filled), strict=True)],
            "merged": sheet.merged_cell_ranges or [],
        }
    return sheets


def coded(cells: tuple[object, ...]) -> tuple[list[int], list[str]]:
    """Each distinct value is written out once. True equals 1, so the type counts too."""
    seen: dict[tuple[type, object], int] = {}
    codes = [seen.setdefault((type(cell), cell), len(seen)) for cell in cells]
    return codes, [_text(value) for _, value in seen]


def _text(value: object) -> str:
    if isinstance(value, float):
        return re.sub(THREE_DECIMALS, r"\g<1>0", repr(value).removesuffix(".0"))
    if isinstance(value, datetime.timedelta):
        return "{}:{:02d}".format(*divmod(round(value.total_seconds() / 60), 60))
    return str(value)


def _repaired(data: bytes, *, unstyle: bool = False) -> tuple[bytes, bool]:
    """With errors as the text that they show, and if told to `unstyle`, large numbers as numbers.

    Also whether days count from 1904, which the parser allows for only in cells formatted as dates.
    """
    if not data.startswith(b"PK"):
        return data, XLS_FROM_1904 in data[:BLOCK]
    source = zipfile.ZipFile(io.BytesIO(data))
    from_1904 = False
    with zipfile.ZipFile(file := io.BytesIO(), "w") as target:
        for name in source.namelist():
            part = source.read(name)
            if re.search(r"worksheets/[^/]*\.xml$", name):
                part = part.replace(ERROR_CELL, b' t="str"')
                part = re.sub(STYLE_OF_LARGE_NUMBER, b"", part) if unstyle else part
            elif name.endswith("workbook.xml"):
                from_1904 = bool(re.search(rb"date1904=.(1|true)", part))
            target.writestr(name, part)
    return file.getvalue(), from_1904


if __name__ == "__main__":
    main()
