"""What a list of tickets has sold, a row per sale. Its classes then need no place on the grid."""

import pandas as pd

from rmcore.tables.snapshots import dates, net_bookings, without_classes

# `kept` are the bookings less their cancellations. Without classes, all are of the class "".
COLUMNS = ["departure_date", "days_before", "fare_class", "bookings", "kept", "price"]


def of_list(tickets: pd.DataFrame) -> pd.DataFrame:
    """From checked reservations."""
    ahead = (tickets["departure_date"] - tickets["booking_date"]).dt.days.clip(lower=0)
    kept = tickets["bookings"].where(tickets["cancellation_date"].isna(), 0)
    return _tidy(tickets.assign(days_before=ahead, kept=kept))


def of_snapshots(snapshots: pd.DataFrame) -> pd.DataFrame:
    rows = snapshots.assign(kept=net_bookings(snapshots))
    rows = rows[(rows["bookings"] > 0) | (rows["kept"] != 0)]
    if "revenue" in rows:  # With a refund in it, the revenue does not tell the fare.
        rows["price"] = (rows["revenue"] / rows["bookings"]).where(rows["kept"] == rows["bookings"])
    return _tidy(rows.assign(departure_date=dates(rows)))


def apart(snapshots: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """A list's snapshots without their classes, and its sales. Others stay as they are."""
    listed = {"fare_class", "price_inferred", "departure_date"} <= set(snapshots)
    if not listed or "open" in snapshots or "incomplete" in snapshots:
        return snapshots, None
    return without_classes(snapshots), of_snapshots(snapshots)


def _tidy(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.reindex(columns=COLUMNS).reset_index(drop=True)
    classes = rows["fare_class"].astype("str").fillna("")
    return rows.assign(fare_class=classes, price=rows["price"].where(rows["price"] > 0))
