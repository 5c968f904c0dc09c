"""Who sets the prices in a closed-loop market: an oracle, and sellers with their habits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.stats import binom

from rmcore.samples.closed_loop import MEAN_PARTY, PARTY_SHARES, Books, TrueMarket

VOLUMES = np.geomspace(0.25, 3.5, 24)  # Calendar times level: the oracle solves for each.
PRICES = 64
PACE_PRIOR = 8  # A seller's pace is (sold + this) / (usually sold + this).
SIZE_POWER = 0.6  # A seller asks more for a smaller vehicle, by its size to this power.
KEEP_PRICE = 0.85  # The daily chance that a seller's whim lasts.


@dataclass(frozen=True)
class Oracle:
    """Knows the true model, learns each level from its bookings, and reprices daily.

    It solves the exact dynamic programme for each volume, and takes the price with the highest
    value under its belief about the volume.
    """

    market: TrueMarket

    @cached_property
    def prices(self) -> np.ndarray:
        return np.geomspace(0.5 * self.market.worth[0], 3 * self.market.worth[1], PRICES)

    @cached_property
    def values(self) -> np.ndarray:
        """Revenue to come, as DbD × weekend × seats left × volumes × today's price."""
        market = self.market
        after = np.zeros((2, len(VOLUMES), market.capacity + 1))
        values = []
        for days in range(market.horizon):
            parties = market.parties(np.arange(2)[:, None, None], np.array(days), self.prices)
            value = self._day_earlier(after, parties * VOLUMES[:, None], self.prices, days)
            values.append(np.moveaxis(value, 3, 1).astype("f4"))
            after = value.max(axis=2) @ self._freed.T
        return np.array(values)

    def worth_of_holding(
        self, books: Books, row: int, prices: np.ndarray, spell: int
    ) -> np.ndarray:
        """True revenue to come, with each price for a spell of days and the best ones after."""
        market = self.market
        volume = market.calendar[row] * market.level[row]
        weekend = market.weekend[row]
        first = market.ahead[row] - books.today - 1
        after = np.zeros((len(prices), market.capacity + 1))
        if first >= spell:
            best = self.values[first - spell, weekend].max(axis=2)
            after += [np.interp(volume, VOLUMES, values) for values in best] @ self._freed.T
        for days in range(max(first - spell + 1, 0), first + 1):
            parties = volume * market.parties(weekend, np.array(days), prices[:, None])
            after = self._day_earlier(after, parties, prices[:, None], days)[:, 0] @ self._freed.T
        return after[:, market.seats[row] - books.on_hand[row]]

    @cached_property
    def usual_prices(self) -> np.ndarray:
        """By DbD: the geometric mean of its prices while seats were left."""
        books = Books(self.market).sell_until(0, self)
        logs = np.log(books.price / self.market.premium[:, None])
        return np.exp(np.nanmean(np.where(books.share_open > 0, logs, np.nan), axis=0))

    def __call__(self, books: Books, rows: np.ndarray, days: np.ndarray) -> np.ndarray:
        return self.prices_for(self.belief(books, rows), books, rows, days)[0]

    def prices_for(
        self, belief: np.ndarray, books: Books, rows: np.ndarray, days: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The best price, and the bid price."""
        left = self.market.seats[rows] - books.on_hand[rows] + books.cancellations[rows, days]
        seats = np.maximum(left, 1) - np.arange(2)[:, None]
        values = self.values[days, self.market.weekend[rows], seats]
        with_seat, without = np.einsum("rv,srvp->srp", belief, values)
        premium = self.market.premium[rows]
        bid_price = with_seat.max(axis=1) - without.max(axis=1)
        return premium * self.prices[with_seat.argmax(axis=1)], premium * bid_price

    def belief(self, books: Books, rows: np.ndarray, *, learning: bool = True) -> np.ndarray:
        """Departures × volumes: the chance of each, given the parties that have booked."""
        market = self.market
        spread = max(self.market.level_spread, 0.05)
        prices = books.price[rows] / market.premium[rows, None]
        rates = market.parties(market.weekend[rows, None], np.arange(market.horizon), prices)
        expected = np.nansum(rates * books.share_open[rows], axis=1)[:, None]
        came = np.count_nonzero(books.seats[rows], axis=(1, 2))[:, None]
        shock = np.log(VOLUMES / market.calendar[rows, None]) / spread + spread / 2
        score = -(shock**2) / 2
        if learning:
            score += came * np.log(VOLUMES) - expected * VOLUMES
        chance = np.exp(score - score.max(axis=1, keepdims=True))
        return chance / chance.sum(axis=1, keepdims=True)

    def _day_earlier(
        self, after: np.ndarray, parties: np.ndarray, prices: np.ndarray, days: int
    ) -> np.ndarray:
        """Revenue to come by price and seats left, from that by seats left at the day's end."""
        seats = np.arange(self.market.capacity + 1)
        sales = np.minimum(seats[:, None], seats)  # Seats wanted × seats left.
        wanted = _seats_wanted(parties, len(seats))
        kept_price = prices[..., None] * (1 - self.market.cancel_rate) ** days
        return kept_price * (wanted @ sales) + wanted @ after[..., seats - sales]

    @cached_property
    def _freed(self) -> np.ndarray:
        """The chances of going from some seats left to others, by a day's cancellations."""
        left = np.arange(self.market.capacity + 1)
        return binom.pmf(left - left[:, None], left[::-1, None], self.market.cancel_rate)


@dataclass(frozen=True)
class Habits:
    pace: float = 0.0  # The price follows the departure's pace to this power.
    insight: float = (
        0.0  # And to this power, a hint that holds half of the hidden level's variance.
    )
    factor: float = 1.0  # On the oracle's usual prices.
    whim: float = 0.1  # The spread of log price that has nothing to do with demand.
    # Solves the true programme for the volume that the calendar shows, and exports bid prices.
    bid_prices: bool = False
    learns: bool = False  # With that, also learns each level as the oracle does.


class Seller:
    def __init__(self, oracle: Oracle, habits: Habits) -> None:
        self.oracle = oracle
        self.habits = habits
        market = oracle.market
        rng = np.random.default_rng([market.seed, 2])
        shape = len(market.dates), market.horizon
        spells = (rng.random(shape) > KEEP_PRICE).cumsum(axis=1).clip(max=market.horizon - 1)
        whims = np.take_along_axis(rng.normal(0, habits.whim, shape), spells, axis=1)
        hint = market.level * rng.lognormal(0, market.level_spread, shape[0])
        self.factors = habits.factor * np.exp(whims) * hint[:, None] ** habits.insight
        size = market.seats / market.seats.mean()
        self.known = market.premium * size**-SIZE_POWER
        self.exports = {"bid_price": np.zeros(shape)} if habits.bid_prices else {}
        days = np.arange(market.horizon)
        usual = market.parties(np.arange(2)[:, None], days, habits.factor * oracle.usual_prices)
        self.usually_sold = MEAN_PARTY * (usual[:, ::-1].cumsum(axis=1)[:, ::-1] - usual)

    def __call__(self, books: Books, rows: np.ndarray, days: np.ndarray) -> np.ndarray:
        if self.habits.bid_prices:
            belief = self.oracle.belief(books, rows, learning=self.habits.learns)
            price, bid_price = self.oracle.prices_for(belief, books, rows, days)
            self.exports["bid_price"][rows, days] = bid_price
        else:
            expected = self.usually_sold[books.market.weekend[rows], days]
            pace = (books.bookings[rows].sum(axis=1) + PACE_PRIOR) / (expected + PACE_PRIOR)
            price = self.oracle.usual_prices[days] * pace**self.habits.pace * self.known[rows]
        return np.round(price * self.factors[rows, days])


def _seats_wanted(parties: np.ndarray, size: int) -> np.ndarray:
    """The chance of 0, 1… seats along a new last axis, whose end holds the rest (Panjer 1981)."""
    chances = np.zeros((size, *parties.shape))
    chances[0] = np.exp(-parties)
    for seats in range(1, size - 1):
        for party, share in enumerate(PARTY_SHARES[:seats], 1):
            chances[seats] += parties * share * party / seats * chances[seats - party]
    chances[-1] = 1 - chances.sum(axis=0)
    return np.moveaxis(chances, 0, -1)
