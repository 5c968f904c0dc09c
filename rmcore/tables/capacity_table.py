"""The table of capacities: by market, dates and flight. An empty cell stands for all."""

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.tables.ordering import flight_numbers
from rmcore.tables.schema import with_whole_counts
from rmcore.tables.snapshots import flight_column, flights

TYPES = {
    "market": "str",
    "date": "datetime64[us]",
    "end_date": "datetime64[us]",
    "flight": "str",
    "capacity": "float",
}
KEY = ["market", "date", "end_date", "flight"]


def checked(table: pd.DataFrame) -> pd.DataFrame:
    """With all of its columns, and without empty rows. Of rows for the same, the last stays."""
    rows = table.reindex(columns=list(TYPES)).astype(TYPES)
    for name in "market", "flight":
        rows[name] = rows[name].str.strip().replace("", None)
    rows = rows.reset_index(drop=True).dropna(how="all")
    for wrong, problem in (
        (~rows["capacity"].between(0, np.inf, "neither"), "needs a capacity above 0"),
        (rows["end_date"] < rows["date"], "ends before it starts"),
    ):
        if wrong.any():
            raise InputError(f"Row {wrong.idxmax() + 1} of the capacities {problem}.")
    return with_whole_counts(rows.drop_duplicates(KEY, keep="last", ignore_index=True))


def extended(old: pd.DataFrame | None, new: pd.DataFrame) -> pd.DataFrame:
    return checked(new) if old is None else checked(pd.concat([checked(old), checked(new)]))


def rows_for(table: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    """Those for the market that goes by these names."""
    own = table["market"].isna() | table["market"].isin(labels)
    return table[own].drop(columns="market")


def with_capacities(snapshots: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """One market's snapshots, with its `rows` in place of any capacity that they state."""
    key = snapshots.columns.intersection(["departure_date", flight_column(snapshots)])
    departure = snapshots.groupby(list(key), sort=False, dropna=False).ngroup().to_numpy()
    departures = snapshots[key].iloc[np.unique(departure, return_index=True)[1]]
    dates = departures.get("departure_date", pd.Series(pd.NaT, departures.index)).to_numpy()
    numbers = flight_numbers(flights(departures)).to_numpy(object)
    seats = np.full(len(departures), np.nan)
    for row in rows.assign(flight=flight_numbers(rows["flight"])).itertuples():
        covered = np.ones(len(departures), bool)
        if pd.notna(row.date):
            covered &= dates >= row.date.to_datetime64()
        if pd.notna(row.end_date):
            covered &= dates <= row.end_date.to_datetime64()
        if pd.notna(row.flight):
            covered &= numbers == row.flight
        seats[covered] = row.capacity
    capacity = pd.Series(seats[departure], snapshots.index)
    return snapshots.assign(capacity=capacity.fillna(snapshots.get("capacity", np.nan)))
