"""A simulated hotel in which the advice takes the seller's place."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import rmcore
from rmcore.samples.hoteliers import Hotelier, HotelOracle, RateHabits
from rmcore.samples.true_hotel import DAY, HotelBooks, TrueHotel
from rmcore.tables.days import as_dates, day_numbers

# Seeds take turns among the hotels, and among the sellers.
HOTELS = (
    TrueHotel(history=500, horizon=90),
    TrueHotel(
        history=500,
        horizon=90,
        capacity=200,
        arrivals=100,
        worth_spread=0.35,
        season=0.2,
        drift=0.18,
    ),
)
SELLERS = (
    RateHabits(),
    RateHabits(swing=0.6, pace=0.1),
    RateHabits(pace=0.2),
    RateHabits(pace=0.35, whim=0.03),
    RateHabits(pace=0.2, whim=0.1),
)
LAST_QUARTER = 91


class HotelLoop:
    """A seller's history, and then the advice in the seller's place.

    A night opens at the seller's rate, and the seller steps in when it learns of an event.
    """

    def __init__(self, known: str, seed: int, days: int = 364, reprice_days: int = 3) -> None:
        self.reprice_days = reprice_days
        self.known = known
        self.hotel = replace(HOTELS[seed % len(HOTELS)], seed=seed, future=days)
        self.habits = SELLERS[seed % len(SELLERS)]
        self.seller = Hotelier(self.hotel, self.habits)
        self.books = HotelBooks(self.hotel).sell_until(DAY, self.seller)
        self.advised = np.full(len(self.hotel.days), np.nan)
        self.offers = [self._on_offer(day) for day in self.books.rates]

    def pricing(self, books: HotelBooks) -> np.ndarray:
        own = self.seller(books)
        news = self.seller.knows(books.today) & ~self.seller.knows(books.today - 1)
        self.advised[news & (own > self.advised)] = np.nan
        return np.where(np.isnan(self.advised), own, self.advised)

    def offered(self) -> pd.DataFrame | None:
        if self.known == "none at all":
            return None
        rows = self.offers[-1] if "today's alone" in self.known else pd.concat(self.offers)
        if "own advice" in self.known:
            return rows[rows["advised"]]
        return rows.drop(columns="advised") if "not marked" in self.known else rows

    def follow(self, advice: pd.DataFrame) -> None:
        """Every recommended rate is charged as it stands, also one that is only estimated."""
        advice = advice[advice["days_before"] <= self.hotel.horizon]
        nights = day_numbers(advice["departure_date"]) - self.hotel.days[0]
        self.advised[nights] = advice["recommended"]
        for _ in range(self.reprice_days):
            self.books.sell_until(self.books.today + 1, self.pricing)
            self.offers.append(self._on_offer(self.books.today))

    def run(self) -> dict[str, float]:
        hotel = self.hotel
        while self.books.today < DAY + hotel.future:
            today = np.datetime64(self.books.today, "D")
            recommend = partial(rmcore.recommend, as_of=today, capacity=hotel.capacity)
            self.follow(recommend(self.books.reservations(), offered=self.offered()))
        return self.scores()

    def scores(self) -> dict[str, float]:
        """Over the nights that were on the advice from their first day on sale."""
        hotel = self.hotel
        end = DAY + hotel.future

        def sales(pricing=None) -> pd.DataFrame:
            seller = Hotelier(hotel, self.habits)
            books = HotelBooks(hotel).sell_until(DAY, seller).sell_until(end, pricing or seller)
            return books.sales().loc[DAY + hotel.horizon : end]

        def last_rate(sold: pd.DataFrame) -> float:
            totals = sold.tail(LAST_QUARTER).sum()
            return totals["revenue"] / totals["rooms"]

        advice = self.books.sales().loc[DAY + hotel.horizon : end]
        oracle = sales(HotelOracle(hotel))
        return {
            "seller": sales()["revenue"].sum() / oracle["revenue"].sum(),
            "advice": advice["revenue"].sum() / oracle["revenue"].sum(),
            "drift": last_rate(advice) / last_rate(oracle) - 1,
        }

    def _on_offer(self, day: int) -> pd.DataFrame:
        ahead = self.hotel.days - day
        nights = np.flatnonzero((ahead >= 0) & (ahead <= self.hotel.horizon))
        rows = {
            "departure_date": as_dates(self.hotel.days[nights]),
            "days_before": ahead[nights],
            "price": self.books.rates[day][nights],
            "advised": ~np.isnan(self.advised[nights]),
        }
        return pd.DataFrame(rows)
