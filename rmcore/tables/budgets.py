"""A budget's revision replaces the periods that it covers, and only the measures that it has."""

import numpy as np
import pandas as pd

from rmcore.tables.days import day_numbers
from rmcore.tables.ordering import numbered, ranges
from rmcore.tables.schema import MARKET_FIELDS

MEASURES = ["bookings", "revenue"]


def revised(old: pd.DataFrame, new: pd.DataFrame, *, one_market: bool) -> pd.DataFrame:
    """With `one_market`, a row that names none is for the same market as one that names it."""
    both = pd.concat([old, new], ignore_index=True)
    is_new = np.arange(len(both)) >= len(old)
    names = [name for name in ("market", *MARKET_FIELDS) if name in both]
    whose = np.zeros(len(both), int)
    if names and not (one_market and both[names].dropna(how="all").nunique().max() <= 1):
        whose = numbered(both, names)
    first = day_numbers(both["date"])
    row, later = ranges(day_numbers(both["end_date"]) - first + 1)
    cell = (first[row] + later) * (whose.max() + 1) + whose[row]
    measures = list(both.columns.intersection(MEASURES))
    for measure in measures:
        stated = is_new & both[measure].notna().to_numpy()
        days_left = np.bincount(row, ~np.isin(cell, cell[stated[row]]))
        both[measure] = both[measure].mask(~is_new & (days_left == 0))
    both = both.assign(whose=whose).dropna(subset=measures, how="all")
    periods = both.groupby(["whose", "date", "end_date"], as_index=False).last()
    return periods[both.columns.drop("whose")]
