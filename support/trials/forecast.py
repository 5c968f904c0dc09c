"""Forecasts made afresh on each day from what was known then."""

import pandas as pd

from rmcore.demand.forecast.blend import METHODS, Forecasts
from rmcore.demand.forecast.history import History
from rmcore.demand.forecast.pickup import Averaging
from rmcore.tables.snapshots import departure_key

HORIZONS = (7, 14, 28, 56)


def replay(snapshots: pd.DataFrame, first: str, last: str, step: int = 1) -> pd.DataFrame:
    """Each method's forecasts of the departures from `first` to `last`, with the `actual`."""
    net = snapshots["bookings"] - snapshots.get("cancellations", 0)
    key = departure_key(snapshots)
    actual = snapshots.assign(actual=net).groupby(key)["actual"].sum()
    tables = []
    start, end = pd.Timestamp(first), pd.Timestamp(last)
    days = pd.date_range(start - pd.Timedelta(days=56), end - pd.Timedelta(days=7), freq=f"{step}D")
    for as_of in days:
        # Later departures teach these horizons nothing, and would only cost time.
        near = snapshots[snapshots["departure_date"] <= as_of + pd.Timedelta(days=56)]
        forecasts = Forecasts.of(History.of(near, as_of), Averaging())
        for method in METHODS:
            table = forecasts.table(method)
            wanted = table["days_before"].isin(HORIZONS) & table["departure_date"].between(
                start, end
            )
            tables.append(table[wanted].assign(method=method))
    return pd.concat(tables, ignore_index=True).join(actual, on=key)


def mean_errors(replayed: pd.DataFrame) -> pd.DataFrame:
    """MAE by method and horizon, and its mean `ratio` to that of advanced pickup."""
    errors = replayed.assign(error=(replayed["forecast"] - replayed["actual"]).abs())
    table = errors.pivot_table("error", "method", "days_before", sort=False).sort_index(axis=1)
    return table.assign(ratio=(table / table.loc["advanced-pickup"]).mean(axis=1))
