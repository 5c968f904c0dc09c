"""A simulated hub: two flights feed Zurich, and one leaves for Rome with their passengers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from rmcore.samples.closed_loop import Books, Pricing, TrueMarket
from rmcore.samples.sample import Sample

NAME = "Sample hub"
CAPACITY = {"HAM-ZRH": 110, "BER-ZRH": 125, "ZRH-FCO": 145}
ROUTES = {  # Requests for an ordinary day, and the median that leisure and business would pay.
    "HAM-ZRH": (105, (100, 210)),
    "BER-ZRH": (105, (95, 190)),
    "ZRH-FCO": (120, (115, 230)),
    "HAM-ZRH-FCO": (62, (165, 330)),
    "BER-ZRH-FCO": (70, (150, 300)),
}
WHIM = 0.12  # The spread of the seller's log price, which changes weekly.


@dataclass(frozen=True)
class Hub:
    books: dict[str, Books]

    @classmethod
    def of(cls, seed: int = 0, history: int = 420, future: int = 60) -> "Hub":
        """Sold up to today at the seller's prices."""
        like = TrueMarket(history=history, future=future, level_spread=0.25)
        markets = {
            route: replace(like, requests=requests, worth=worth, seed=len(ROUTES) * seed + number)
            for number, (route, (requests, worth)) in enumerate(ROUTES.items())
        }
        hub = cls({route: Books(market) for route, market in markets.items()})
        hub.sell_until(0, dict.fromkeys(ROUTES, seller))
        return hub

    def sell_until(self, last_day: int, pricing: Mapping[str, Pricing]) -> None:
        routes = list(self.books)
        for days in reversed(range(TrueMarket.horizon)):
            for route in np.roll(routes, days):  # Each is first on some days.
                self.books[route].sell_at(days, last_day, pricing[route], self._seats_left(route))
        for books in self.books.values():
            books.today = last_day

    def snapshots(self, route: str) -> pd.DataFrame:
        """A connection has no capacity of its own."""
        rows = self.books[route].snapshots().drop(columns="capacity").assign(market=route)
        return rows.assign(capacity=CAPACITY[route]) if route in CAPACITY else rows

    def _seats_left(self, route: str) -> np.ndarray:
        left = [
            CAPACITY[leg] - sum(b.on_hand for other, b in self.books.items() if leg in other)
            for leg in map("-".join, pairwise(route.split("-")))
        ]
        return np.array(left).min(axis=0)


def seller(books: Books, rows: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Prices rise toward departure, and take no notice of the other markets."""
    market = books.market
    shape = len(market.dates), market.horizon // 7 + 1
    whims = np.random.default_rng([market.seed, 2]).lognormal(0, WHIM, shape)
    return np.round(market.worth[0] * (1.08 + 0.4 * np.exp(-days / 9)) * whims[rows, days // 7])


def sample() -> Sample:
    hub = Hub.of()
    return Sample({"snapshots": [hub.snapshots(route) for route in ROUTES]})
