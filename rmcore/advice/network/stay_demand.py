"""The stays that a hotel can still expect, by arrival, length and rate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from rmcore.demand.forecast.history import YEAR, History
from rmcore.errors import InputError
from rmcore.inventory.stays import nights_used
from rmcore.tables.days import as_dates, day_numbers
from rmcore.tables.ordering import ranges

# Like dates lie so many weeks from the same weekday last year, and have these weights.
LIKE_WEEKS = np.array([-2, -1, 0, 1, 2])
LIKE_WEIGHTS = np.array([1, 2, 3, 2, 1])
SAME_SEASON = 56  # The days ahead for which the latest dates can stand in for a last year.
RATE_BAND = 0.1  # In the log of the rate.
LEAD_BANDS = np.array([14, 60])  # Cheap stays tend to book early, so the order matters.
SCALING_ROUNDS = 20
PRIOR_ROOMS = 3  # Keeps a ratio of two small counts near 1.
USUAL_SPREAD = 0.2  # Of the level of a night's demand to come.
PARTY_VARIANCE = 2  # Of a night's bookings, over their mean.


@dataclass(frozen=True)
class StayDemand:
    # From tomorrow: `departure_date`, `on_hand`, the `rooms_left` once cancellations have come,
    # the `capacity`, the `demand` to come in rooms, and its mean `rate`.
    nights: pd.DataFrame
    # The `arrival`, as a row of `nights`; their `nights`, the `period` in which they book, their
    # `worth` per room, and the `demand` in rooms.
    stays: pd.DataFrame

    @classmethod
    def of(
        cls, reservations: pd.DataFrame, history: History, forecast: pd.DataFrame
    ) -> "StayDemand":
        """`reservations` are those known on the history's day.

        `forecast` may have a `lift` on each night's demand.
        """
        as_of = history.as_of
        if reservations["price"].isna().all():
            raise InputError("The reservations have no prices. Add the rate or the total paid.")
        if np.isinf(history.capacity[-1]):
            raise InputError("Hurdle rates need the number of rooms. Confirm the capacity.")
        standing = reservations[reservations["cancellation_date"].isna()]
        horizon = max(YEAR, history.day.max() - as_of)
        like, weights = _like_dates(as_of, horizon, history.day[history.complete])
        stays = _stays_to_come(standing, like, weights)
        uses = nights_used(stays["arrival"].to_numpy(), stays["nights"].to_numpy(), horizon)
        usual = uses @ stays["demand"].to_numpy()
        finals = pd.Series(history.demand[:, -1]).groupby(history.day).sum()
        like_finals = finals.reindex(like.ravel(), fill_value=0).to_numpy().reshape(like.shape)
        nights = _nights(history, forecast, usual, (like_finals * weights).sum(axis=1))
        wanted = nights["demand"].to_numpy() + PRIOR_ROOMS
        for _ in range(SCALING_ROUNDS):  # A stay takes the geometric mean of its nights' scales.
            scale = np.log(wanted / (uses @ stays["demand"].to_numpy() + PRIOR_ROOMS))
            stays["demand"] *= np.exp(scale @ uses / uses.sum(axis=0))
        demand = uses @ stays["demand"].to_numpy()
        earned = uses @ (stays["demand"] * stays["worth"] / stays["nights"]).to_numpy()
        nights["demand"] = demand
        nights["rate"] = earned / np.where(demand > 0, demand, np.nan)
        return cls(nights, stays)

    def lump(self) -> np.ndarray:
        """The variance of each night's bookings to come, over their mean."""
        expected = np.minimum(self.nights["demand"], self.nights["rooms_left"].clip(lower=1))
        return PARTY_VARIANCE + USUAL_SPREAD**2 * expected.to_numpy()

    @cached_property
    def uses(self) -> sparse.csr_array:
        arrival, nights = self.stays[["arrival", "nights"]].to_numpy(int).T
        return nights_used(arrival, nights, len(self.nights))


def _like_dates(as_of: int, horizon: int, past: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each night to come, past dates and their weights. Without a last year, the latest."""
    nights = as_of + 1 + np.arange(horizon)[:, None]
    years = np.ceil((nights + 7 * LIKE_WEEKS.max() - as_of) / YEAR).astype(int)
    last_year = nights - YEAR * years + 7 * LIKE_WEEKS
    latest = as_of - (as_of - nights) % 7 - 7 * np.arange(len(LIKE_WEEKS))
    recent = ~np.isin(last_year, past).any(axis=1, keepdims=True) & (nights <= as_of + SAME_SEASON)
    like = np.where(recent, latest, last_year)
    weights = LIKE_WEIGHTS * np.isin(like, past)
    return like, weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)


def _stays_to_come(standing: pd.DataFrame, like: np.ndarray, weights: np.ndarray) -> pd.DataFrame:
    """Those that the like dates still took, with as many days to go."""
    rows = standing[standing["nights"] > 0].sort_values("departure_date")
    arrived = day_numbers(rows["departure_date"])
    first, end = np.searchsorted(arrived, [like.ravel(), like.ravel() + 1])
    cell, later = ranges(end - first)
    row = first[cell] + later
    lead = (arrived - day_numbers(rows["booking_date"]))[row]
    rate = rows["price"].fillna(rows["price"].mean()).to_numpy()[row]
    demand = weights.ravel()[cell] * rows["bookings"].to_numpy()[row]
    nights = rows["nights"].to_numpy(int)[row]
    table = pd.DataFrame(
        {
            "arrival": cell // like.shape[1],
            "nights": nights,
            "period": len(LEAD_BANDS) - np.searchsorted(LEAD_BANDS, lead),
            "band": np.round(np.log1p(rate) / RATE_BAND),
            "demand": demand,
            "worth": demand * rate * nights,
        }
    )
    table = table[(lead <= table["arrival"]) & (demand > 0)]
    table = table.groupby(["arrival", "nights", "period", "band"], as_index=False).sum()
    return table.assign(worth=table["worth"] / table["demand"]).drop(columns="band")


def _nights(
    history: History, forecast: pd.DataFrame, usual: np.ndarray, like_finals: np.ndarray
) -> pd.DataFrame:
    """A forecast sees only what was accepted, so it is a floor to the demand.

    Like dates show what more may come, up to their own unconstrained final.
    """
    on_hand, days_before, final = forecast[["on_hand", "days_before", "forecast"]].to_numpy(float).T
    table = forecast.assign(staying=history.staying(on_hand, days_before, final))
    table = table.set_axis(days_before.astype(int) - 1).reindex(range(len(usual)))
    table = table.reindex(columns=table.columns.union(["capacity", "lift", "overridden"]))
    staying = table["staying"].fillna(0)
    capacity = table["capacity"].ffill().bfill().fillna(history.capacity[-1])
    expected = (table["forecast"] - staying).fillna(pd.Series(usual))
    demand = np.maximum(expected, np.minimum(usual, like_finals - staying))
    return pd.DataFrame(
        {
            "departure_date": as_dates(history.as_of + 1 + np.arange(len(usual))),
            "on_hand": table["on_hand"].fillna(0),
            "capacity": capacity,
            "rooms_left": capacity - staying,
            "demand": demand.mask(table["overridden"].eq(True), expected) * table["lift"].fillna(1),
        }
    )
