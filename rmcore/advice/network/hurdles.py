"""A hotel's hurdle rates: the bid prices of a network whose legs are its nights."""

from typing import Any

import numpy as np
import pandas as pd

from rmcore.advice.network.proration import Requests, leg_bid_prices
from rmcore.advice.network.stay_demand import StayDemand
from rmcore.demand.forecast.blend import Forecasts
from rmcore.demand.forecast.history import History, listed_days
from rmcore.demand.forecast.pickup import Averaging
from rmcore.errors import InputError
from rmcore.inventory.overbooking import overbook
from rmcore.tables import reservations as reservation_tables
from rmcore.tables.replay import replay

LONGEST_MIN_STAY = 7
BITES = 0.5  # Of the usual rate. A lower hurdle refuses hardly anyone.


def hurdles(demand: StayDemand) -> pd.DataFrame:
    """The nights, with their `hurdle`, whether it `bites`, and their `min_stay`."""
    nights, stays, cells = demand.nights, demand.stays, demand.uses.tocoo()
    worth, rooms, period = (stays[name].to_numpy() for name in ("worth", "demand", "period"))
    requests = Requests(worth, rooms, period, request=cells.col, leg=cells.row)
    bids = leg_bid_prices(requests, nights["rooms_left"].to_numpy(), demand.lump())
    table = nights.assign(hurdle=bids, bites=bids > BITES * nights["rate"])
    return table.assign(min_stay=_min_stay(table))


def overbooking(nights: pd.DataFrame, no_show_rate: float, walk_cost: float | None) -> pd.DataFrame:
    """With the `allowance` for no-shows, and the rooms on hand that are `cancelling` earlier."""
    rates = nights["rate"].fillna(0)
    cost = walk_cost or rates.max() or 1
    allowance = [
        overbook(int(rooms), no_show_rate, rate, cost).allowance
        for rooms, rate in zip(nights["capacity"], rates, strict=True)
    ]
    kept = (nights["capacity"] - nights["rooms_left"]) / (1 - no_show_rate)
    return nights.assign(allowance=allowance, cancelling=(nights["on_hand"] - kept).clip(lower=0))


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


def hurdle_rates(reservations: pd.DataFrame, *, capacity: float, as_of: Any = None) -> pd.DataFrame:
    """What each night's room is worth keeping for. Take a stay that pays the sum over its nights.

    Parameters
    ----------
    reservations : One hotel's, with prices. A year or more of history is best.
    capacity : The rooms for sale on each night.
    as_of : The day to stand on, by default the last on which anything was booked or cancelled.
        Nothing later is used.

    Returns
    -------
    A row per `departure_date`, the stay night, for a year or as far as anything is booked: its
    `hurdle`; the `min_stay` at which an arrival at the usual rates clears its hurdles; the rooms
    `on_hand`; the `rooms_left` once cancellations have come; and the `demand` still to come.

    Examples
    --------
    >>> import rmcore
    >>> from rmcore.samples.resort import Resort
    >>> nights = rmcore.hurdle_rates(Resort().reservations(), capacity=120)
    >>> months = nights.groupby(nights["departure_date"].dt.month)["hurdle"].mean()
    >>> bool(months[8] > 50), bool(months[1] < 5)
    (True, True)
    """
    table = hurdles(demand_of(reservations, capacity, as_of))
    return table[["departure_date", "hurdle", "min_stay", "on_hand", "rooms_left", "demand"]]


def demand_of(reservations: pd.DataFrame, capacity: float, as_of: Any = None) -> StayDemand:
    """From the list alone, with a forecast made for it."""
    if not (isinstance(capacity, int | float | np.number) and 0 < capacity < np.inf):
        raise InputError(f"The capacity is {capacity!r}. Give a number of rooms above 0.")
    rows = reservation_tables.checked(reservations)
    if rows["market"].nunique() > 1:
        raise InputError("The reservations are of several markets. Pass one hotel at a time.")
    day = reservation_tables.latest_day(rows)
    day = day if as_of is None else int(listed_days([as_of], "as_of")[0])
    rows = reservation_tables.known_on(rows[rows["nights"] > 0], day)
    if rows.empty:
        raise InputError(f"No night had been booked by {as_of}. Choose a later as-of date.")
    snapshots = replay(
        rows.drop(columns=["capacity", "fare_class"], errors="ignore"), day, hotel=True
    )
    snapshots["capacity"] = _capacities(snapshots, capacity, day)
    history = History.of(snapshots, np.datetime64(day, "D"))
    return StayDemand.of(rows, history, Forecasts.of(history, Averaging()).table())


def _capacities(snapshots: pd.DataFrame, capacity: float, day: int) -> pd.Series:
    """A past night that sold more was not held back by this capacity."""
    date = snapshots["departure_date"]
    net = snapshots["bookings"] - snapshots.get("cancellations", 0)
    final = net.groupby(date).transform("sum").where(date <= np.datetime64(day, "D"))
    return pd.Series(capacity, snapshots.index, float).mask(final > capacity, final.max())
