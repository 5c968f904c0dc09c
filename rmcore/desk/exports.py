"""Tables as CSV and Excel files, in which a user's text stays text."""

import io
import re
from collections.abc import Mapping

import pandas as pd

FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def to_csv(frame: pd.DataFrame) -> bytes:
    """With a byte-order mark, so that Excel reads it as UTF-8."""
    safe = frame.rename(columns=_defused)
    for place, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            safe.isetitem(place, safe.iloc[:, place].astype(object).map(_defused))
    return safe.to_csv(index=False).encode("utf-8-sig")


def to_excel(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """One sheet per table."""
    file = io.BytesIO()
    day = "yyyy-mm-dd"
    with pd.ExcelWriter(file, engine="xlsxwriter", date_format=day, datetime_format=day) as writer:
        for number, (title, frame) in enumerate(sheets.items(), 1):
            name = re.sub(r"[][:*?/\\']", " ", title)[:27].strip()
            if not name or name.lower() in map(str.lower, writer.sheets):
                name = f"{name} {number}".strip()
            sheet = writer.book.add_worksheet(name)
            # Left to itself, XlsxWriter turns some text into formulas and links.
            sheet.add_write_handler(str, lambda to, *cell: to.write_string(*cell) if cell[2] else 0)
            frame.to_excel(writer, sheet_name=name, index=False, freeze_panes=(1, 0))
            sheet.autofit()
    return file.getvalue()


def _defused(value: object) -> object:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value
