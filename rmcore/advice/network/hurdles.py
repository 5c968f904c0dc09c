"""A hotel's hurdle rates: the bid prices on which its nights are priced."""

from typing import Any

import numpy as np
import pandas as pd

from rmcore.advice.chain import Advice
from rmcore.advice.demand.to_come import Offers
from rmcore.advice.inputs import Inputs
from rmcore.advice.prospects import Prospects
from rmcore.advice.recommendation import history_of
from rmcore.demand.forecast.history import History
from rmcore.demand.forecast.outlook import Outlook
from rmcore.errors import InputError
from rmcore.inventory.selling_limit import selling_limits
from rmcore.tables import reservations as reservation_tables
from rmcore.tables.days import day_numbers

LONGEST_MIN_STAY = 7
BITES = 0.5  # Of the usual rate. A lower hurdle refuses hardly anyone.


def hurdles(advice: Advice) -> pd.DataFrame:
    """A hotel's nights, with their `hurdle`, whether it `bites`, and their `min_stay`.

    The `rate` is the mean of the bookings to come, at the current public rate.
    """
    nights = advice.table
    if np.isinf(nights["seats_left"]).any():
        raise InputError("Hurdle rates need the number of rooms. Confirm the capacity.")
    demand = advice.prospects.demand
    periods = demand.periods
    whole = Offers(periods.prices[:, 0], periods.bookings.sum(axis=1), periods.revenue.sum(axis=1))
    rooms, revenue = whole.at(nights["price"].to_numpy())
    table = nights[["departure_date", "on_hand"]].assign(
        capacity=(nights["seats_left"] + nights["staying"]).round(),
        rooms_left=nights["seats_left"],
        demand=demand.unchanged,
        rate=revenue / np.where(rooms > 0, rooms, np.nan),
        hurdle=nights["bid_price"],
    )
    return table.assign(bites=table["hurdle"] > BITES * table["rate"], min_stay=_min_stay(table))


def stay_grid(nights: pd.DataFrame, longest: int = LONGEST_MIN_STAY) -> pd.DataFrame:
    """Arrival dates × lengths of stay: the lowest nightly rate to take. NaN over a full night."""
    hurdle = nights["hurdle"].where(nights["rooms_left"] >= 1)
    return _per_night(hurdle, longest).set_axis(nights["departure_date"])


def _per_night(values: pd.Series, longest: int) -> pd.DataFrame:
    lengths = range(1, longest + 1)
    return pd.DataFrame({n: values.rolling(n).mean().shift(1 - n) for n in lengths})


def _min_stay(nights: pd.DataFrame) -> np.ndarray:
    """The shortest stay that clears its hurdles at the usual rates, or 1 if no length helps."""
    surplus = (nights["rate"] - nights["hurdle"]).fillna(0)
    return (_per_night(surplus, LONGEST_MIN_STAY) >= 0).to_numpy().argmax(axis=1) + 1


def hurdle_rates(
    reservations: pd.DataFrame,
    *,
    capacity: float,
    as_of: Any = None,
    walk_cost: float | None = None,
    events: pd.DataFrame | None = None,
    country: str | None = None,
) -> pd.DataFrame:
    """What each night's room is worth keeping for. Take a stay that pays the sum over its nights.

    Parameters
    ----------
    reservations : One hotel's, with prices. A year or more of history is best.
    capacity : The rooms for sale on each night.
    as_of : The day to stand on, by default the last on which anything was booked or cancelled.
        Nothing later is used.
    walk_cost : Of walking a guest, on top of the refund. By default three nights' rate.
    events, country : As for `forecast`.

    Returns
    -------
    A row per `departure_date`, the stay night, for a year or as far as anything is booked: its
    `hurdle`; the `min_stay` at which an arrival at the usual rates clears its hurdles; the rooms
    `on_hand`; the `rooms_left` once cancellations have come; the `demand` still to come;
    `sell_up_to`, the most rooms to have on the books today; and the `walk_chance`, that more of
    those on hand will come than there are rooms.

    Examples
    --------
    >>> import rmcore
    >>> from rmcore.samples.resort import Resort
    >>> nights = rmcore.hurdle_rates(Resort().reservations(), capacity=120)
    >>> months = nights.groupby(nights["departure_date"].dt.month)["hurdle"].median()
    >>> bool(months[8] > 50), bool(months[1] < 5)
    (True, True)
    """
    advice, history = _from_list(reservations, capacity, as_of, events, country)
    table = hurdles(advice)
    held = history.held(day_numbers(table["departure_date"]))
    limits = selling_limits(table.join(held.nights), held.parties, walk_cost)
    shown = ["departure_date", "hurdle", "min_stay", "on_hand", "rooms_left", "demand"]
    return table[shown].join(limits[["sell_up_to", "walk_chance"]])


def hotel_advice(reservations: pd.DataFrame, capacity: float, as_of: Any = None) -> Advice:
    """From the list alone, as `recommend` has it."""
    return _from_list(reservations, capacity, as_of, None, None)[0]


def _from_list(
    reservations: pd.DataFrame,
    capacity: float,
    as_of: Any,
    events: pd.DataFrame | None,
    country: str | None,
) -> tuple[Advice, History]:
    if not (isinstance(capacity, int | float | np.number) and 0 < capacity < np.inf):
        raise InputError(f"The capacity is {capacity!r}. Give a number of rooms above 0.")
    rows = reservation_tables.checked(reservations).drop(columns="capacity", errors="ignore")
    history, stays = history_of(rows, as_of, capacity, hotel=True, events=events, country=country)
    inputs = Inputs(history.curves.snapshots, stays=stays)
    return Advice.of(Prospects.of(inputs, Outlook.of(history))), history
