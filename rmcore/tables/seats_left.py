"""A capacity from the seats that an export says are left."""

import numpy as np
import pandas as pd

from rmcore.tables.ordering import in_order, running, series_key, starts
from rmcore.tables.snapshots import net_bookings, numbers


def with_capacity(snapshots: pd.DataFrame) -> pd.DataFrame:
    """Where a row has `seats_left`, its capacity is that plus the bookings on hand.

    They may be counted before or after the row's own sales: the reading that keeps the capacity
    steadier is taken. Of a departure's classes, the one with the most seats left stands.
    """
    if "seats_left" not in snapshots:
        return snapshots
    key = [name for name in series_key(snapshots) if name != "fare_class"]
    rows = snapshots[[*key, "days_before", "seats_left"]].assign(net=net_bookings(snapshots))
    rows, departure = in_order(rows.reset_index(drop=True), key)
    new_day = starts(departure) | starts(rows["days_before"].to_numpy())
    heads = np.flatnonzero(new_day)
    left = np.fmax.reduceat(numbers(rows, "seats_left"), heads)
    net = np.add.reduceat(numbers(rows, "net"), heads)
    first = starts(departure[heads])
    on_hand = running(net, first)
    readings = left + on_hand, left + on_hand - net
    steadier = min(readings, key=lambda seats: (np.abs(np.diff(seats)[~first[1:]]) > 0).sum())
    # No count of seats left can be right that leaves no room for what was then sold.
    seats = np.empty(len(rows))
    seats[rows.index] = np.maximum(steadier, on_hand)[np.cumsum(new_day) - 1]
    capacity = pd.Series(seats, snapshots.index)
    return snapshots.assign(capacity=capacity.fillna(snapshots.get("capacity", np.nan)))
