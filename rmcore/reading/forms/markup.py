"""Tables in HTML and in Excel 2003's XML, which systems often save under the name .xls."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from html.parser import HTMLParser
from itertools import zip_longest

from rmcore.reading.forms.sheet import Sheet
from rmcore.reading.forms.workbook_child import THREE_DECIMALS, coded
from rmcore.reading.forms.workbooks import sheet_of
from rmcore.tables.limits import LIMITS, cells_in_text, within

FIRST_TAGS = rb"!doctype html|html|table|head|body|meta|div|style"
START = rb"(?is)\s*<(%s|.*?<((\w+:)?workbook|html|table[^<]*<(thead|tbody|tr))\b)" % FIRST_TAGS


@dataclass
class _Table:
    name: str
    rows: list[list[str]] = field(default_factory=list)
    spans: dict[int, tuple[int, str]] = field(default_factory=dict)  # Last row and text, by column.


def tables(data: bytes, wanted: frozenset[str]) -> dict[str, Callable[[], Sheet]]:
    parser = _Parser(len(data))
    parser.feed(data.decode())
    parser.close()
    laid_out = partial(_sheet, wanted=wanted, from_1904=parser.from_1904)
    return {table.name: partial(laid_out, table.rows) for table in parser.tables}


def _sheet(rows: list[list[str]], wanted: frozenset[str], *, from_1904: bool) -> Sheet:
    filled = {line: row for line, row in enumerate(rows, 1) if any(row)}
    columns = [coded(cells) for cells in zip_longest(*filled.values(), fillvalue="")]
    parsed = {"left": 0, "lines": list(filled), "columns": columns, "merged": []}
    return sheet_of(parsed, wanted, from_1904=from_1904)


class _Parser(HTMLParser):
    """The two forms differ only in the names of their tags and attributes."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self.from_1904 = False
        self._size = size
        self._widest = 1
        self._rows = 0
        self._open: list[_Table] = []
        self._worksheet = ""
        self._cell: dict[str, str] | None = None  # Its attributes.
        self._text: list[str] = []
        self._hidden = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.rpartition(":")[2]
        given = {name.rpartition(":")[2]: value or "" for name, value in attrs}
        if tag in ("table", "tr", "row", "td", "th", "cell"):
            self._end_cell()
        if tag == "worksheet":
            self._worksheet = given.get("name", "")
        elif tag == "table":
            self._open.append(_Table(self._worksheet or f"Table {len(self.tables) + 1}"))
            self.tables.append(self._open[-1])
        elif tag in ("tr", "row") and self._open:
            self._open[-1].rows.append([])
            self._rows += 1
        elif tag in ("td", "th", "cell") and self._open and self._open[-1].rows:
            self._cell = given
        elif tag == "data" and self._cell is not None:
            self._cell |= given
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")
        self._hidden |= tag in ("script", "style", "comment")
        self.from_1904 |= tag == "date1904"

    def handle_endtag(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("table", "tr", "row", "td", "th", "cell"):
            self._end_cell()
        if tag == "table" and self._open:
            self._open.pop()
        self._hidden &= tag not in ("script", "style", "comment")

    def handle_data(self, data: str) -> None:
        if self._cell is not None and not self._hidden:
            self._text.append(data)

    def _end_cell(self) -> None:
        if (given := self._cell) is None:
            return
        text = " ".join("".join(self._text).split())
        if given.get("type") == "Number":
            text = re.sub(THREE_DECIMALS, r"\g<1>0", text)
        self._cell = None
        self._text = []
        table = self._open[-1]
        row = table.rows[-1]
        # A cell that spans rows holds for each of them.
        while (span := table.spans.get(len(row), (0, "")))[0] >= len(table.rows) or (
            len(row) < _number(given, "index") - 1
        ):
            row.append(span[1] if span[0] >= len(table.rows) else "")
        below = max(_number(given, "rowspan") - 1, _number(given, "mergedown"))
        across = max(_number(given, "colspan") - 1, _number(given, "mergeacross"))
        for value in [text, *[""] * across]:
            table.spans[len(row)] = len(table.rows) + below, value
            row.append(value)
        self._widest = max(self._widest, len(row))
        within("columns", self._widest)
        cells_in_text(self._rows * self._widest, self._size)


def _number(attributes: dict[str, str], name: str) -> int:
    text = attributes.get(name, "")
    return min(int(text[:9]), LIMITS["columns"]) if text.isdecimal() else 0
