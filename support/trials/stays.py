"""Cancellations to come and the selling limit, against what then happened."""

import numpy as np
import pandas as pd

import rmcore
from rmcore.demand.forecast.stays import Stays
from rmcore.inventory.selling_limit import selling_limits
from rmcore.samples.city_hotel import CityBooks, CityHotel
from rmcore.samples.true_hotel import DAY
from rmcore.tables.days import as_dates, day_numbers
from rmcore.tables.reservations import checked
from support.trials.books import by_night

AHEAD = 90
FOUR_MONTHS = 120
FLAT = 1.05
RUN_IN = 45  # Days under a policy before its nights are scored.


def staying_errors(stays: pd.DataFrame, capacity: int, days: np.ndarray) -> np.ndarray:
    """Days × the next nights: the rooms on hand expected to stay, less those that did."""
    errors = []
    for day in days:
        nights = rmcore.hurdle_rates(stays, capacity=capacity, as_of=as_dates(day))[:AHEAD]
        stayed = by_night(stays[day_numbers(stays["booking_date"]) <= day])["rooms"]
        stayed = stayed.reindex(day_numbers(nights["departure_date"]), fill_value=0)
        errors.append(capacity - nights["rooms_left"].to_numpy() - stayed.to_numpy())
    return np.array(errors)


def bias_after_a_fall(seed: int) -> float:
    """As a share of the capacity, four months after cancellations fell by a third."""
    hotel = CityHotel(seed=seed, later_cancelling=2 / 3, arrivals=70, future=FOUR_MONTHS + AHEAD)
    stays = CityBooks(hotel).sell_until(DAY + hotel.future, FLAT * hotel.capacity).reservations()
    return (
        staying_errors(stays, hotel.capacity, np.array([DAY + FOUR_MONTHS])).mean() / hotel.capacity
    )


class UpToTheLimit:
    """Renews each night's limit daily, by the two calls that `hurdle_rates` makes for it."""

    def __init__(self, walk_cost: float) -> None:
        self.walk_cost = walk_cost
        self.said: list[pd.DataFrame] = []

    def __call__(self, books: CityBooks) -> np.ndarray:
        hotel = books.hotel
        ahead = (hotel.days > books.today) & (hotel.days <= books.today + hotel.horizon)
        days = hotel.days[ahead]
        held = Stays.of(checked(books.reservations()), books.today).held(days)
        nights = held.nights.set_axis(days).assign(capacity=hotel.capacity, rate=hotel.rate)
        limits = selling_limits(nights, held.parties, self.walk_cost)
        too_many = books.staying()["rooms"] > hotel.capacity
        self.said.append(limits.assign(lead=days - books.today, walked=too_many))
        return limits["sell_up_to"].reindex(hotel.days, fill_value=hotel.capacity).to_numpy()


def overbooked(hotel: CityHotel, walk_in_nights: float) -> tuple[dict[str, float], pd.DataFrame]:
    """What each policy earns after refunds and walks, and the chances that the limit stated."""
    walk_cost = walk_in_nights * hotel.rate
    limit = UpToTheLimit(walk_cost)
    earned = {}
    for name, policy in (
        ("never", hotel.capacity),
        ("flat", FLAT * hotel.capacity),
        ("limit", limit),
    ):
        books = CityBooks(hotel).sell_until(DAY, FLAT * hotel.capacity)
        nights = books.sell_until(DAY + hotel.future, policy).staying()
        nights = nights.loc[DAY + RUN_IN : DAY + hotel.future]
        walks = (nights["rooms"] - hotel.capacity).clip(lower=0)
        earned[name] = nights["revenue"].sum() - walks.sum() * (hotel.rate + walk_cost)
    said = pd.concat(limit.said)
    return earned, said.assign(walked_in_the_end=(walks > 0).reindex(said.index))
