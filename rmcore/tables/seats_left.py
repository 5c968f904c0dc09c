"""A capacity from the seats that an export says are left."""

import numpy as np
import pandas as pd

from rmcore.tables.ordering import numbered, running, series_key, starts


def with_capacity(snapshots: pd.DataFrame) -> pd.DataFrame:
    """Where a row has `seats_left`, its capacity is that plus the bookings on hand.

    They may be counted before or after the row's own sales: the reading that keeps the capacity
    steadier is taken. Of a departure's classes, the one with the most seats left stands.
    """
    if "seats_left" not in snapshots:
        return snapshots
    key = [name for name in series_key(snapshots) if name != "fare_class"]
    rows = snapshots[["days_before", "seats_left"]].assign(
        departure=numbered(snapshots, key),
        net=snapshots["bookings"] - snapshots.get("cancellations", 0),
    )
    groups = rows.groupby([rows["departure"], -rows["days_before"]])
    days = groups.agg({"departure": "first", "seats_left": "max", "net": "sum"})
    departure, left, net = days.to_numpy(float).T
    first = starts(departure)
    on_hand = running(net, first)
    readings = left + on_hand, left + on_hand - net
    steadier = min(readings, key=lambda seats: (np.abs(np.diff(seats)[~first[1:]]) > 0).sum())
    # No count of seats left can be right that leaves no room for what was then sold.
    capacity = pd.Series(np.maximum(steadier, on_hand)[groups.ngroup()], snapshots.index)
    return snapshots.assign(capacity=capacity.fillna(snapshots.get("capacity", np.nan)))
