"""The draw: which departures are dearer, and which cheaper, in each week of bookings."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from rmcore.demand.forecast.history import listed_days
from rmcore.errors import InputError
from rmcore.tables.days import as_dates, day_numbers
from rmcore.tables.schema import require
from rmcore.tables.snapshots import checked, dates, numbers, today

SPELL = 7  # Booking days. Prices are keyed in once a week.
HOTEL_BLOCK = 14  # Nights that move together, from a Sunday, which the fewest stays straddle.
HORIZON = 731
MOST_WEEKS = 52
LARGEST_STEP = 0.5


def plan_price_test(
    snapshots: pd.DataFrame,
    *,
    weeks: int,
    size: float = 0.1,
    seed: int = 0,
    start: Any = None,
    exclude: Iterable = (),
    hotel: bool | None = None,
) -> pd.DataFrame:
    """Draw a price test, balanced over weekdays and DbD.

    Parameters
    ----------
    snapshots : One market's bookings, with dates.
    weeks : Its length. Each is a spell of booking days with a draw of its own.
    size : The step up or down, as a share of the price.
    seed : The same seed gives the same draw.
    start : The first booking day, by default the day after the latest snapshot.
    exclude : Departure dates to leave alone.
    hotel : Whether neighbouring nights move together. By default they do if the snapshots were
        made from a hotel's reservations.

    Returns
    -------
    A row per `departure_date` and spell of booking days from `first` to `last`: the `factor` on
    the price that would have been charged, and the `unit` in which it was drawn.

    Examples
    --------
    >>> import rmcore
    >>> snapshots = rmcore.read("data/snapshots.csv").frame
    >>> plan = rmcore.plan_price_test(snapshots, weeks=8)
    >>> plan["factor"].value_counts(normalize=True).sort_index().to_dict()
    {0.9: 0.5, 1.1: 0.5}
    """
    snapshots = checked(snapshots)
    require(snapshots, ("departure_date",), "snapshots")
    if (latest := today(snapshots)) is None:
        raise InputError("A price test needs departure dates, and the snapshots have none.")
    first = day_numbers([latest])[0] + 1
    if start is not None and (first := listed_days([start], "start")[0]) <= day_numbers([latest]):
        raise InputError(f"The test would start in the past: the data runs to {latest:%d %b %Y}.")
    hotel = "incomplete" in snapshots if hotel is None else hotel
    plan = draw(int(first), weeks, size, seed, HOTEL_BLOCK if hotel else 1)
    return on_sale(plan, snapshots, listed_days(exclude, "exclude"))


def draw(first: int, weeks: int, size: float, seed: int, block: int) -> pd.DataFrame:
    """For every date of the next two years, so that no later data can change it.

    Each place ahead of a spell, which fixes the weekday and the DbD, is dear in a random half of
    the spells. A departure has another place in each spell, so its draws are independent.
    """
    if not (isinstance(weeks, int | np.integer) and 1 <= weeks <= MOST_WEEKS):
        raise InputError(f"weeks is {weeks!r}. Give a whole number from 1 to {MOST_WEEKS}.")
    if not (isinstance(size, float | np.floating) and 0 < size <= LARGEST_STEP):
        raise InputError(f"size is {size!r}. Give a share above 0 and up to {LARGEST_STEP}.")
    if not (isinstance(seed, int | np.integer) and 0 <= seed < 2**32):
        raise InputError(f"seed is {seed!r}. Give a whole number from 0 up.")
    # Stored tests are drawn again to be read, and only this generator promises the same stream.
    chance = np.random.RandomState(seed).random_sample((HORIZON, weeks + 1))
    dear = (chance[:, 1:].argsort(axis=1) + (chance[:, :1] < 0.5)) % 2
    week, ahead = np.divmod(np.arange(weeks * HORIZON), HORIZON)
    since_sunday = (first + 4) % 7 if block > 1 else 0
    place = (ahead + since_sunday) // block
    opens = first + SPELL * week
    return pd.DataFrame(
        {
            "departure_date": as_dates(opens + ahead),
            "first": as_dates(opens),
            "last": as_dates(opens + np.minimum(ahead, SPELL - 1)),
            "factor": np.where(dear[place, week], 1 + size, 1 - size),
            "unit": week * HORIZON + place,
        }
    )


def on_sale(plan: pd.DataFrame, snapshots: pd.DataFrame, excluded: np.ndarray) -> pd.DataFrame:
    """The rows within the market's booking horizon, and on the weekdays that it serves."""
    date = plan["departure_date"]
    kept = (date - plan["last"]).dt.days <= numbers(snapshots, "days_before").max()
    kept &= date.dt.day_of_week.isin(pd.DatetimeIndex(dates(snapshots).unique()).day_of_week)
    return plan[kept & ~np.isin(day_numbers(date), excluded)].reset_index(drop=True)


def factors_on(plan: pd.DataFrame, day: pd.Timestamp, departure_dates: pd.Series) -> np.ndarray:
    """Those in force on a booking day: 1 outside the test."""
    rows = plan[(plan["first"] <= day) & (day <= plan["last"])]
    return (
        rows.set_index("departure_date")["factor"].reindex(departure_dates, fill_value=1).to_numpy()
    )
