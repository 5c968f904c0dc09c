"""Snapshots that look loaded twice: finding them, and taking out the bookings that they invent."""

import numpy as np
import pandas as pd

from rmcore.tables.days import day_numbers
from rmcore.tables.ordering import in_order, running, series_key, starts
from rmcore.tables.snapshots import checked, net_bookings

MIN_ON_HAND = 5  # A smaller total often doubles by chance.
JUMP = 0.7, 1.4  # A day's gain over the total before it, for that total to count as doubled.
MIN_FALL = 0.6  # The share of that gain which the next snapshot takes back.
# The newest snapshot has had no chance to fall back, so more of its totals must have doubled.
MIN_TOTALS_NEWEST = 5
MIN_SHARE_NEWEST = 0.8
# So many departures must have sold for a day's sales not to repeat, or all be even, by chance.
MIN_SELLING_COPIED = 12
MIN_SELLING_EVEN = 20
MAX_SHARE_OF_DAYS = 0.2  # What holds on more of the days is a habit of the data.


def doubled_days(snapshots: pd.DataFrame) -> np.ndarray:
    """The snapshot dates concerned, as day numbers, in one market's plain, dated snapshots."""
    return doubled_in_order(*_in_order(snapshots))


def doubled_in_order(rows: pd.DataFrame, first: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """The same for rows in order, given where each curve starts and when each row was `taken`."""
    net = net_bookings(rows)
    days = _sales_repeated(net, first, taken)
    if "cancellations" in rows:
        return np.union1d(days, _totals_doubled(net, first, taken))
    return days


def mended(snapshots: pd.DataFrame) -> pd.DataFrame:
    """A doubled total is netted against the next snapshot, or halved where there is none.

    It would otherwise count as bookings and as cancellations, or as a departure's final.
    """
    if not {"departure_date", "cancellations"} <= set(snapshots):
        return snapshots
    rows, first, taken = _in_order(checked(snapshots, filled=("days_before", "bookings")))
    net = net_bookings(rows)
    doubled = np.isin(taken, _totals_doubled(net, first, taken))
    if not doubled.any():
        return snapshots
    last = np.roll(first, -1)
    netted = doubled & ~last
    halved = doubled & last & _jumped(net, running(net, first) - net)
    follows = np.roll(netted, 1)

    def without_excess(steps: np.ndarray) -> np.ndarray:
        excess = np.select([netted, halved], [steps, running(steps, first) // 2], 0)
        return steps - excess + np.where(follows, np.roll(excess, 1), 0)

    changed = netted | halved | follows
    net = without_excess(net)
    columns = {"bookings": net.clip(0), "cancellations": (-net).clip(0)}
    if "revenue" in rows:
        columns["revenue"] = without_excess(rows["revenue"].fillna(0).to_numpy())
    return rows.assign(**{name: np.where(changed, x, rows[name]) for name, x in columns.items()})


def _in_order(snapshots: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    rows, curve = in_order(snapshots, [name for name in series_key(snapshots) if name != "market"])
    taken = day_numbers(rows["departure_date"]) - rows["days_before"].to_numpy(int)
    return rows, starts(curve), taken


def _jumped(net: np.ndarray, before: np.ndarray) -> np.ndarray:
    return (before >= MIN_ON_HAND) & (net > JUMP[0] * before) & (net < JUMP[1] * before)


def _totals_doubled(net: np.ndarray, first: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """The days on which most totals doubled, only to fall straight back."""
    day = taken - taken.min()
    size = day.max() + 1

    def tally(rows: np.ndarray) -> np.ndarray:
        return np.bincount(day.compress(rows), minlength=size)

    before = running(net, first) - net
    after = np.where(np.roll(first, -1), np.nan, np.roll(net, -1))
    jumped = _jumped(net, before)
    judged = tally(before >= MIN_ON_HAND)
    found = tally(jumped & (after < -MIN_FALL * net)) > judged / 2
    if judged[-1] >= MIN_TOTALS_NEWEST:
        found[-1] |= tally(jumped)[-1] > MIN_SHARE_NEWEST * judged[-1]
    return taken.min() + np.flatnonzero(found)


def _sales_repeated(net: np.ndarray, first: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """The days on which new bookings all repeat those of the day before, or are all even."""
    sold = np.flatnonzero((net > 0) & ~first)  # Only these say anything, and they are the fewer.
    day = taken.take(sold) - taken.min()
    count = net.take(sold)
    selling = np.bincount(day)

    def on_any(rows: np.ndarray) -> np.ndarray:
        return np.bincount(day, rows) > 0

    copied = ~on_any(count != net.take(sold - 1)) & on_any(count != 1)
    even = ~on_any(count.astype(np.int16) & 1)
    found = np.zeros(len(selling), bool)
    for sign in copied & (selling >= MIN_SELLING_COPIED), even & (selling >= MIN_SELLING_EVEN):
        if sign.sum() <= MAX_SHARE_OF_DAYS * np.count_nonzero(selling):
            found |= sign
    return taken.min() + np.flatnonzero(found)
