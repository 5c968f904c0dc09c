"""Add a newer export to a table. Rows that both have are replaced."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.tables.offers import with_prices
from rmcore.tables.ordering import in_order, numbered, running, series_key, starts
from rmcore.tables.schema import MARKET_FIELDS
from rmcore.tables.seats_left import with_capacity
from rmcore.tables.snapshots import net_bookings

KEYS = {
    "fares": ("market", *MARKET_FIELDS, "fare_class"),
    "rates": ("market", "hotel", "cabin", "departure_date", "days_before"),
    "choices": ("period", "product"),
    "events": ("date", "name", "market"),
    "legs": ("leg",),
    "itineraries": ("route", "fare_class"),
}
# A file is unlike what is stored if it changes so many rows, by this share of their bookings.
MIN_ROWS_UNLIKE = 20
MIN_SHARE_UNLIKE = 0.25
SOON = 2  # In days, within which totals cannot move by this share of them:
LEAP = 0.4
# A loss of so many is grave if it takes half of a departure, or this share of all replaced.
MIN_LOST = 5
MIN_SHARE_LOST = 0.05
# What a column that only one side has means on the other.
ABSENT = {
    "cancellations": 0,
    "no_shows": 0,
    "open": 1.0,
    "opening": False,
    "price_inferred": False,
    "incomplete": False,
}


def append(kind: str, old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Snapshots are passed one market at a time."""
    if kind == "snapshots":
        return with_capacity(_with_offered_prices(_snapshots(old, new), old))
    if kind == "choices" and old["period"].dtype != new["period"].dtype:
        old, new = (frame.astype({"period": "str"}) for frame in (old, new))
    both = pd.concat([old, new], ignore_index=True)
    item = numbered(both, [name for name in KEYS[kind] if name in both])
    kept = np.flatnonzero((np.arange(len(both)) >= len(old)) | ~np.isin(item, item[len(old) :]))
    return both.take(kept[np.argsort(item[kept], kind="stable")]).reset_index(drop=True)


class Conflict(NamedTuple):
    unlike: bool  # The days changed widely, as between two markets.
    lost: int  # Bookings and cancellations.
    grave: bool  # More were lost than amended reservations explain.


def conflict(old: pd.DataFrame, new: pd.DataFrame, both: pd.DataFrame) -> Conflict:
    """What adding `new` to one market's snapshots, which gave `both`, did to days already known."""
    key = [*series_key(old), "days_before"]
    rows = both[key].assign(now_sold=both["bookings"], now_net=net_bookings(both))
    rows = rows.merge(
        old[key].assign(sold=old["bookings"], net=net_bookings(old)), on=key, how="left"
    )
    rows = rows.merge(new[key], on=key, how="left", indicator="seen")
    replaced = rows.loc[rows.pop("seen") == "both", "sold"].sum()
    change = (rows["now_net"] - rows["net"]).dropna()
    widely = (change != 0).sum() >= MIN_ROWS_UNLIKE
    unlike = widely and change.abs().sum() > MIN_SHARE_UNLIKE * replaced
    series = numbered(rows, key[:-1])
    unlike = unlike or ("opening" in new and _totals_leap(rows, series))
    known = rows["net"].notna()
    if "opening" in old:  # A stored total covers the earlier days that the new file fills in.
        newest = rows["days_before"].where(known).groupby(series).transform("min")
        known = rows["days_before"] >= newest
    sums = rows.drop(columns=key)[known].groupby(series[known]).sum()
    gain = sums["now_net"] - sums["net"]
    revived = np.minimum(gain, gain - (sums["now_sold"] - sums["sold"]))
    lost = np.maximum(-gain, revived).clip(lower=0)
    emptied = ((lost >= MIN_LOST) & (lost > sums["net"] / 2)).any()
    many = lost.sum() >= MIN_LOST and lost.sum() > MIN_SHARE_LOST * replaced
    return Conflict(unlike, round(lost.sum()), emptied or many)


def _totals_leap(rows: pd.DataFrame, series: np.ndarray) -> bool:
    """Whether running totals of a few days later are too far from the stored ones for pickup."""
    known = rows["net"].notna()
    newest = rows["days_before"].where(known).groupby(series).transform("min")
    soon = (newest - rows["days_before"]).between(1, SOON)
    steps = rows["now_net"][soon].groupby(series[soon]).sum()
    held = rows["net"].groupby(series).sum()[steps.index].sum()
    return bool((steps != 0).sum() >= MIN_ROWS_UNLIKE and steps.abs().sum() > LEAP * held)


def require_same_series(old: pd.DataFrame, new: pd.DataFrame) -> None:
    """Rows by flight or class cannot join rows that do not tell these apart."""
    key = series_key(old)
    if series_key(new) != key:
        raise InputError(
            f"{old['market'].iloc[0]} has a row for each {', '.join(key[1:])} and DbD, but the new "
            f"file for each {', '.join(series_key(new)[1:])} and DbD. Use another dataset."
        )


def _snapshots(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    require_same_series(old, new)
    key = series_key(old)
    if "capacity" in old and "capacity" not in new and old["capacity"].nunique() == 1:
        new = new.assign(capacity=old["capacity"].max())
    absent = {name: value for name, value in ABSENT.items() if name in old or name in new}
    parts = [
        _with_totals(frame.assign(**{n: v for n, v in absent.items() if n not in frame}), key)
        for frame in (old, new)
    ]
    both = pd.concat(parts, keys=[0, 1]).reset_index(level=0, names="priority")
    if "incomplete" in both:  # A night that the new list sees only in part keeps its rows.
        whole = both["departure_date"].isin(parts[0].query("not incomplete")["departure_date"])
        both["priority"] = both["priority"].mask(both["incomplete"] & whole, -1)
        both["incomplete"] &= ~whole
        # Nor does its partial total count, which would read as cancellations.
        both = both[(both["priority"] >= 0) | ~both.get("opening", pd.Series(False, both.index))]
    both["series"] = numbered(both, key)
    both = both.sort_values(["series", "days_before", "priority"], ascending=[True, False, True])
    both = both.drop_duplicates(["series", "days_before"], keep="last").reset_index(drop=True)
    joined = _rejoined(both) if "opening" in both else both
    return joined.drop(columns=["priority", "series", "total", "total_revenue"], errors="ignore")


def _with_offered_prices(both: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """A price that was on offer does not give way to one that is inferred from sales."""
    if "price" not in old or "price_inferred" not in both:
        return both
    offered = old["price"].mask(old.get("price_inferred", pd.Series(False, old.index))).dropna()
    rows = old.loc[offered.index].drop(columns="bid_price", errors="ignore")
    return with_prices(both, rows, replace=False) if len(rows) else both


def _with_totals(frame: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """A series that starts with an opening balance states what is on hand on each of its days."""
    if "opening" not in frame:
        return frame
    frame, series = in_order(frame, key)
    first = starts(series)
    stated = frame["opening"].to_numpy(bool)[first][series]
    totals = {"total": net_bookings(frame)}
    if "revenue" in frame:
        totals["total_revenue"] = frame["revenue"].fillna(0).to_numpy()
    return frame.assign(
        **{name: np.where(stated, running(net, first), np.nan) for name, net in totals.items()}
    )


def _rejoined(rows: pd.DataFrame) -> pd.DataFrame:
    """Where old and new rows meet, a stated total becomes the change since the row before."""
    first = starts(rows["series"].to_numpy())
    seam = ~first & rows["total"].notna() & (rows["priority"] != rows["priority"].shift())

    def change(net: np.ndarray, total: pd.Series) -> np.ndarray:
        summed = running(net, first)
        level = summed + (total - summed).groupby(rows["series"]).ffill().fillna(0).to_numpy()
        moved = level - np.roll(level, 1)
        return np.where(seam & ~np.isclose(moved, net), moved, net)

    before = net_bookings(rows)
    net = change(before, rows["total"])
    same = net == before
    counts = {
        "bookings": rows["bookings"].where(same, np.maximum(net, 0)),
        "cancellations": pd.Series(rows.get("cancellations", 0), rows.index).where(
            same, np.maximum(-net, 0)
        ),
    }
    if "total_revenue" in rows:
        revenue = change(rows["revenue"].fillna(0).to_numpy(), rows["total_revenue"])
        rows["revenue"] = rows["revenue"].mask(seam & rows["revenue"].notna(), revenue)
    if "days_covered" in rows:
        rows["days_covered"] = rows["days_covered"].mask(seam, -rows["days_before"].diff())
    return rows.assign(**counts, opening=rows["opening"] & first)
