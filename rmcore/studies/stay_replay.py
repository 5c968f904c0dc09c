"""Real stays offered again in booking order, with and without hurdles. It needs no demand model."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.advice.network.hurdles import hurdle_rates
from rmcore.errors import InputError
from rmcore.inventory.stays import best_stays, nights_used
from rmcore.tables import reservations as reservation_tables
from rmcore.tables.days import as_dates, day_numbers

RENEWAL_DAYS = 14


@dataclass(frozen=True)
class Replay:
    # For "first come", "hurdles" and "hindsight": `revenue`, `stays`, `room_nights` and `rate`.
    scores: pd.DataFrame
    rooms: pd.DataFrame  # Nights × those policies.
    offered: int

    @property
    def gain(self) -> float:
        """Of the hurdles, as a share of what first come, first served earns."""
        return self.scores["revenue"]["hurdles"] / self.scores["revenue"]["first come"] - 1

    @property
    def opportunity(self) -> float:
        """That gain as a share of hindsight's, or NaN where nothing was to be gained."""
        gains = self.scores["revenue"] - self.scores["revenue"]["first come"]
        return gains["hurdles"] / gains["hindsight"] if gains["hindsight"] >= 1 else np.nan


def replay_stays(
    reservations: pd.DataFrame,
    first: pd.Timestamp,
    last: pd.Timestamp,
    capacity: int,
    progress: Callable[[pd.Timestamp], object] = lambda day: None,
) -> Replay:
    """Offer the stays that arrive from `first` to `last`, without the cancelled ones.

    Hurdles see earlier arrivals and the stays accepted so far, as they were known on the day.
    `progress` is told each day on which they are renewed.
    """
    rows = reservation_tables.checked(reservations)
    rows = rows[rows["cancellation_date"].isna() & (rows["nights"] > 0)]
    rows = rows.assign(price=rows["price"].fillna(0)).sort_values("booking_date", kind="stable")
    earlier = rows[rows["departure_date"] < first]
    offered = rows[rows["departure_date"].between(first, last)]
    if earlier.empty or not offered["price"].any():
        raise InputError("The replay needs priced stays on those dates, and history before them.")
    start = day_numbers([first])[0]
    horizon = (last - first).days + rows["nights"].max()
    dates = as_dates(start + np.arange(horizon))

    def uses(stays: pd.DataFrame) -> np.ndarray:
        arrival = day_numbers(stays["departure_date"]) - start
        return nights_used(arrival, stays["nights"].to_numpy(), horizon)

    def renewed(accepted: np.ndarray, day: pd.Timestamp) -> np.ndarray:
        progress(day)
        with suppress(InputError):  # With no history yet, every stay is welcome.
            known = pd.concat([earlier, offered[accepted]])
            table = hurdle_rates(known, capacity=capacity, as_of=day).set_index("departure_date")
            return table["hurdle"].reindex(dates, fill_value=0).to_numpy()
        return np.zeros(horizon)

    in_house = uses(earlier) @ earlier["bookings"].to_numpy()
    free = capacity - in_house
    wanted = offered["bookings"].to_numpy(float)
    worth = (offered["price"] * offered["nights"]).to_numpy()
    taken = {
        "first come": wanted * _accepted(offered, first, free, lambda *_: np.zeros(horizon)),
        "hurdles": wanted * _accepted(offered, first, free, renewed),
        "hindsight": best_stays(uses(offered), worth, wanted, free),
    }
    each = {"revenue": worth, "stays": 1 / wanted.clip(1), "room_nights": offered["nights"]}
    scores = pd.DataFrame(taken).T @ pd.DataFrame(each).reset_index(drop=True)
    rooms = pd.DataFrame({name: in_house + uses(offered) @ x for name, x in taken.items()}, dates)
    scores["rate"] = scores["revenue"] / scores["room_nights"]
    return Replay(scores, rooms[:last], len(offered))


def _accepted(
    offered: pd.DataFrame,
    first: pd.Timestamp,
    free: np.ndarray,
    renewed: Callable[[np.ndarray, pd.Timestamp], np.ndarray],
) -> np.ndarray:
    left = free.astype(float)
    accepted = np.zeros(len(offered), bool)
    due = offered["booking_date"].iloc[0]
    columns = ["booking_date", "departure_date", "nights", "bookings", "price"]
    for place, (booked, arrival, length, rooms, rate) in enumerate(offered[columns].to_numpy()):
        if booked >= due:
            hurdle = renewed(accepted, booked - pd.Timedelta(days=1))
            due = booked + pd.Timedelta(days=RENEWAL_DAYS)
        nights = slice((arrival - first).days, (arrival - first).days + length)
        if left[nights].min() >= rooms and rate * length >= hurdle[nights].sum():
            left[nights] -= rooms
            accepted[place] = True
    return accepted
