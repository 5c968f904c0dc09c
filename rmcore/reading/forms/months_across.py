"""A table with a column for each month and a row for each figure, as budgets are often kept."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.forms import dates
from rmcore.reading.forms.cells import Cells
from rmcore.reading.forms.sheet import Sheet
from rmcore.reading.terms import matches, meant
from rmcore.tables.days import as_dates

FIGURES = {"room_nights", "nights", "sold", "units", "seats", "pax", "on_hand", "revenue", "adr"}
BARE_MONTH = r"\D+|\d\d?[月월]|(?i:tháng) \d\d?"
MIN_MONTHS = 3
MOST_LABEL_COLUMNS = 3
MOST_ROWS = 5000


def turned(sheet: Sheet) -> Sheet:
    """With a row for each month and a column for each figure. Any other sheet stays as it is."""
    unknown = [header for header in sheet.headers if not meant(header)]
    if len(unknown) < MIN_MONTHS or len(sheet.lines) > MOST_ROWS:
        return sheet
    labels = [h for h in sheet.headers[:MOST_LABEL_COLUMNS] if sheet.content(h).worded]
    naming = next((header for header in labels if _names_figures(sheet, header)), None)
    if naming is None or len(months := _months(sheet.headers)) < MIN_MONTHS:
        return sheet
    texts = pd.DataFrame({h: cells.spread(cells.texts) for h, cells in sheet.columns.items()})
    keys = [h for h in labels if h != naming and meant(h) & {"hotel", "market", "route"}]
    texts[keys] = texts[keys].replace("", np.nan).ffill().fillna("")
    texts = texts[texts[naming] != ""]
    if (again := texts.duplicated([*keys, naming])).any():
        raise InputError(
            f"Line {sheet.lines[again.idxmax()]} is a second row of {texts[naming][again].iloc[0]}."
            " With months across, give each figure once, or name the market in a column Market."
        )
    groups = [rows for _, rows in texts.groupby(keys, sort=False)] if keys else [texts]
    parts = []
    for rows in groups:
        part = rows.set_index(naming)[months].T.reset_index(names="Month")
        parts.append(part.assign(**rows[keys].iloc[0]))
    table = pd.concat(parts).fillna("")
    notes = ["Each month's column was read as a row, and lines count those."]
    if others := sheet.besides([naming, *keys, *months]):
        notes.append(f"These columns are no months, and are not used: {', '.join(others)}.")
    return replace(
        sheet,
        columns={str(name): Cells.of(table[name].tolist()) for name in table},
        lines=np.arange(1, len(table) + 1),
        notes=sheet.notes + notes,
        title=f"{naming} {sheet.title}",
        _contents={},
    )


def _names_figures(sheet: Sheet, header: str) -> bool:
    labels = sheet.content(header).labels[:100]
    return any(FIGURES & matches(label, "budget").keys() for label in labels)


def _months(headers: list[str]) -> list[str]:
    """Such as "May", "May 2026" or "2026-05-01"."""
    texts = pd.Series(headers, dtype="str")
    found = ~np.isnan(dates.months(texts))
    named = [header if re.fullmatch(BARE_MONTH, header) else "" for header in headers]
    found |= ~np.isnan(dates.months(pd.Series(named, dtype="str") + " 2000"))
    days = dates.days(texts)["dmy"]
    found |= pd.DatetimeIndex(as_dates(np.nan_to_num(days, nan=1))).is_month_start
    return texts[found].tolist()
