"""Counts that come again with another code for a class or a flight, and would count twice."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.tables.ordering import numbered, series_key
from rmcore.tables.snapshots import net_bookings

CODED = ("fare_class", "flight")
MIN_ROWS_ALIKE = 5  # With bookings. Fewer can be the same by chance.


@dataclass(frozen=True)
class Recoding:
    column: str
    gone: list[str]  # The stored codes that the new rows lack.
    came: list[str]
    exact: bool  # Whether one code has taken another's place, with the same bookings.
    rest: pd.DataFrame  # The stored rows, once nothing in them would count twice.


def recoding(old: pd.DataFrame, new: pd.DataFrame) -> Recoding | None:
    """For one market's snapshots. None if the new rows only add codes, or only lack some."""
    found = (_in_column(old, new, name) for name in CODED if name in old and name in new)
    return next(filter(None, found), None)


def _in_column(old: pd.DataFrame, new: pd.DataFrame, column: str) -> Recoding | None:
    came = ~new[column].isin(old[column].unique()).to_numpy()
    if not came.any():
        return None
    departure = [name for name in series_key(old) if name != column]
    same_day = _among(old, new, [*departure, "days_before"])
    # A running total restates all that a departure has, whichever day it is of.
    restated = _among(old, new, departure) if "opening" in new else same_day
    lacking = ~old[column].isin(new[column].unique()).to_numpy()
    gone = lacking & restated & (net_bookings(old) != 0)
    if not gone.any():
        return None
    before = list(old.loc[gone, column].unique())
    after = list(new.loc[came, column].unique())
    one_for_one = len(before) == len(after) == 1
    again = came & _among(new, old, [*departure, "days_before"])
    exact = one_for_one and again.any() and _same_bookings(old[gone], new[again], departure)
    if came.all() and not (
        exact and gone.sum() >= MIN_ROWS_ALIKE
    ):  # A file for each class, or for each flight.
        return None
    if one_for_one and (exact or "opening" in new):
        rest = old.assign(**{column: old[column].mask(restated & lacking, after[0])})
    else:
        rest = old[~(restated & lacking)]
    return Recoding(column, before, after, bool(exact), rest)


def _among(rows: pd.DataFrame, others: pd.DataFrame, key: list[str]) -> np.ndarray:
    number = numbered(pd.concat([rows[key], others[key]]), key)
    return np.isin(number[: len(rows)], number[len(rows) :])


def _same_bookings(old: pd.DataFrame, new: pd.DataFrame, departure: list[str]) -> bool:
    key = [*departure, "days_before"]
    cell = numbered(pd.concat([old[key], new[key]]), key)
    return not np.bincount(cell, np.concatenate([net_bookings(old), -net_bookings(new)])).any()
