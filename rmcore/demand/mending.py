"""A market's booking curves, without the bookings that a doubled snapshot invents."""

import pandas as pd

from rmcore.demand.curves import Curves
from rmcore.demand.history import loaded_twice
from rmcore.tables.snapshots import departure_key, snapshot_dates


def mended_curves(snapshots: pd.DataFrame) -> Curves:
    """A snapshot that was loaded twice is netted against the next, in which it falls back.

    It would otherwise count as bookings and as cancellations. No departure's final changes.
    """
    curves = Curves.of(snapshots)
    if not {"departure_date", "cancellations"} <= set(snapshots):
        return curves
    if not len(days := loaded_twice(curves)):
        return curves
    rows = curves.snapshots.sort_values("days_before", ascending=False, ignore_index=True)
    key = [*departure_key(rows), *rows.columns.intersection(["fare_class"])]
    net = rows["bookings"] - rows["cancellations"].fillna(0)
    curve = rows.groupby(key, dropna=False).ngroup()
    doubled = snapshot_dates(rows).isin(pd.to_datetime(days, unit="D"))
    doubled &= curve.duplicated(keep="last")  # A last row has no next one.
    carried = net.where(doubled).groupby(curve).shift()
    net = (net + carried).mask(doubled, 0)  # Missing wherever a row stays as it is.
    return Curves.of(
        rows.assign(
            bookings=net.clip(lower=0).fillna(rows["bookings"]),
            cancellations=(-net).clip(lower=0).fillna(rows["cancellations"]),
        )
    )
