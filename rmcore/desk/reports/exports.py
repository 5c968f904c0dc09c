"""Tables as CSV and Excel files, in which a user's text stays text."""

import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from rmcore.errors import InputError

FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
TOTAL = "Total"  # A row that starts so is set in bold.
HEADING = {"bold": True, "bottom": 1, "bg_color": "#DDEBF7"}
MOST_PIXELS = 600  # Of a column.


def require_ending(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"--out is {path}, but must end in .csv or .xlsx.")


def by_ending(path: Path, title: str, frame: pd.DataFrame) -> bytes:
    return to_csv(frame) if path.suffix.lower() == ".csv" else to_excel({title: frame})


def to_csv(frame: pd.DataFrame) -> bytes:
    """With a byte-order mark, so that Excel reads it as UTF-8."""
    safe = frame.rename(columns=_defused)
    for place, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            safe.isetitem(place, safe.iloc[:, place].astype(object).map(_defused))
    return safe.to_csv(index=False).encode("utf-8-sig")


def to_excel(
    sheets: Mapping[str, pd.DataFrame], forms: Mapping[str, Sequence[str]] | None = None
) -> bytes:
    """One sheet per table. `forms` has the format of each of its columns, as Python writes it."""
    file = io.BytesIO()
    day = "yyyy-mm-dd"
    no_disk = {"options": {"in_memory": True}}
    with pd.ExcelWriter(file, "xlsxwriter", day, day, engine_kwargs=no_disk) as writer:
        for number, (title, frame) in enumerate(sheets.items(), 1):
            name = re.sub(r"[][:*?/\\']", " ", title)[:27].strip()
            if not name or name.lower() in map(str.lower, writer.sheets):
                name = f"{name} {number}".strip()
            sheet = writer.book.add_worksheet(name)
            # Left to itself, XlsxWriter turns some text into formulas and links.
            sheet.add_write_handler(str, lambda to, *cell: to.write_string(*cell) if cell[2] else 0)
            frame.to_excel(writer, sheet_name=name, index=False, freeze_panes=(1, 0))
            heading = writer.book.add_format(HEADING)
            for place, label in enumerate(frame.columns):
                sheet.write_string(0, place, str(label), heading)
            for place, form in enumerate((forms or {}).get(title, ())):
                if form:
                    number = writer.book.add_format({"num_format": _excel_format(form)})
                    sheet.set_column(place, place, None, number)
            bold = writer.book.add_format({"bold": True})
            for row in np.flatnonzero(frame.iloc[:, :1].isin([TOTAL]).any(axis=1)):
                sheet.conditional_format(
                    row + 1, 0, row + 1, frame.shape[1] - 1, {"type": "no_errors", "format": bold}
                )
            sheet.autofit(MOST_PIXELS)
    return file.getvalue()


def _excel_format(form: str) -> str:
    """From "+,.1f" to "+#,##0.0;-#,##0.0;0"."""
    digits = f"{0:.{form[-2]}f}" + ("%" if form.endswith("%") else "")
    pattern = f"#,##{digits}" if "," in form else digits
    return f"+{pattern};-{pattern};0" if "+" in form else pattern


def _defused(value: object) -> object:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value
