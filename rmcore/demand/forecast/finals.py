"""The forecast of final bookings and revenue, from a table of snapshots."""

import warnings
from collections.abc import Iterable
from typing import Any

import pandas as pd

from rmcore.demand.forecast import pickup
from rmcore.demand.forecast.blend import Forecasts, known_method
from rmcore.demand.forecast.history import History
from rmcore.demand.forecast.revenue import RevenueForecast


def forecast(
    snapshots: pd.DataFrame,
    *,
    as_of: Any = None,
    method: str = "auto",
    capacity: float | None = None,
    exclude_departures: Iterable = (),
    exclude_snapshots: Iterable = (),
    window: int = 8,
    weight: float = 0.3,
    fares: pd.DataFrame | None = None,
    events: pd.DataFrame | None = None,
    country: str | None = None,
) -> pd.DataFrame:
    """Where each departure on sale will end.

    Parameters
    ----------
    snapshots : One market's bookings, with dates.
    as_of : The day to stand on, by default the latest snapshot. Nothing later is used.
    method : One of `blend.METHODS`.
    capacity : Of the departures on sale, and of past ones that state none.
    exclude_departures, exclude_snapshots : Dates to learn nothing from. Their bookings still
        count as on hand.
    window : How many like departures an average takes.
    weight : Of the newest value, in exponential smoothing.
    fares : The standard table, where classes have no price in the snapshots.
    events : A `date` and a `name` for each day of an event, and optionally the `factor` expected
        on its demand. Without one, it does what it did before under that name.
    country : A code such as "PT", for its public holidays.

    Returns
    -------
    A row per departure: `days_before`, `on_hand`, the `forecast` of final bookings, and its 80%
    interval from `low` to `high`. `short_history` marks where a simpler method stood in. With a
    capacity, `sell_out` is the chance of ending within 2% of it. With revenue or prices, there
    is also the final `revenue`, from `revenue_low` to `revenue_high`, and `revenue_on_hand`.

    Examples
    --------
    >>> import rmcore
    >>> from rmcore.samples.class_route import ClassRoute
    >>> table = rmcore.forecast(ClassRoute().simulate(), as_of="2026-03-01")
    >>> len(table), bool(table["forecast"].between(table["on_hand"], 163).all())
    (60, True)
    """
    known_method(method)
    left_out = exclude_departures, exclude_snapshots
    history = History.of(snapshots, as_of, capacity, *left_out, events=events, country=country)
    forecasts = Forecasts.of(history, pickup.Averaging(window, weight))
    table = forecasts.table(method)
    if revenue := RevenueForecast.of(forecasts, method, fares):
        table = table.join(revenue.table(table["forecast"]))
    if history.curves.sold.any():
        return table
    note = "Nothing has ever been booked, so the forecast is 0. Check the bookings column."
    warnings.warn(note, stacklevel=2)
    return table.assign(note=note)
