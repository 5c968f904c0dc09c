"""A simulated market that sells the same customers under any prices, to judge advice by revenue.

The truth lies outside the demand model: two segments with log-normal willingness to pay, parties,
and a hidden log-normal level for each departure. Grids are departures × DbD, indexed by the DbD.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtr

from rmcore.samples.sample import TODAY

PARTY_SHARES = np.array([0.6, 0.3, 0.1])  # Of parties of one, two and three.
MEAN_PARTY = PARTY_SHARES @ [1, 2, 3]
WEEKDAY_VOLUME = np.array([1.0, 0.88, 0.9, 1.0, 1.2, 0.95, 1.07])
SMALL_VEHICLE = 0.65
EVENT_PREMIUM = 1.5
RIVAL_MOVES = 0.05  # The daily chance that a rival changes its price.
RIVAL_SPREAD = 0.2
BUSINESS_SHARE = np.array([0.3, 0.17])  # Of the requests, on weekdays and at weekends.


@dataclass(frozen=True)
class TrueMarket:
    """One departure a day. `history` of them have left by TODAY, and `future` follow."""

    capacity: int = 100
    horizon: int = 60
    history: int = 730
    future: int = 180
    requests: float = 125.0  # Parties who ask for an ordinary departure, whatever they would pay.
    worth: tuple[float, float] = (100.0, 210.0)  # Median willingness to pay: leisure, business.
    worth_spread: float = 0.45  # Of its log, within a segment.
    level_spread: float = 0.3
    cancel_rate: float = 0.0  # The daily chance that a booking cancels, and is refunded.
    rival_pull: float = 0.0  # The elasticity of requests to a rival's price.
    seed: int = 0
    small_share: float = 0.0  # Of the departures, which get a smaller vehicle whatever their date.
    event_share: float = 0.0  # Of them, whose customers would pay more, as the seller knows.

    @cached_property
    def seats(self) -> np.ndarray:
        small = np.random.default_rng([self.seed, 4]).random(len(self.dates)) < self.small_share
        return np.where(small, round(SMALL_VEHICLE * self.capacity), self.capacity)

    @cached_property
    def premium(self) -> np.ndarray:
        """Each departure's factor on what its customers would pay."""
        event = np.random.default_rng([self.seed, 5]).random(len(self.dates)) < self.event_share
        return np.where(event, EVENT_PREMIUM, 1.0)

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        return TODAY + pd.to_timedelta(self.ahead, unit="D")

    @cached_property
    def ahead(self) -> np.ndarray:
        """The days from TODAY to each departure."""
        return np.arange(1 - self.history, self.future + 1)

    @cached_property
    def weekend(self) -> np.ndarray:
        return (self.dates.day_of_week >= 5).astype(int)

    @cached_property
    def calendar(self) -> np.ndarray:
        """Each departure's volume, as far as its date tells."""
        season = 0.15 * np.cos(2 * np.pi * (self.dates.day_of_year.to_numpy() - 200) / 365)
        return WEEKDAY_VOLUME[self.dates.day_of_week] * np.exp(season)

    @cached_property
    def level(self) -> np.ndarray:
        shock = np.random.default_rng([self.seed, 0]).standard_normal(len(self.dates))
        return np.exp(self.level_spread * shock - self.level_spread**2 / 2)

    @cached_property
    def rival_prices(self) -> np.ndarray:
        """Over its usual price. It holds each for a while, and knows nothing of the demand."""
        rng = np.random.default_rng([self.seed, 3])
        shape = len(self.dates), self.horizon
        spells = (rng.random(shape) < RIVAL_MOVES).cumsum(axis=1).clip(max=self.horizon - 1)
        return np.take_along_axis(rng.lognormal(0, RIVAL_SPREAD, shape), spells, axis=1)

    def rate_shop(self, today: int) -> pd.DataFrame:
        row, days = np.nonzero(self.ahead[:, None] - np.arange(self.horizon) <= today)
        price = np.round(1.2 * self.worth[0] * self.rival_prices[row, days])
        return pd.DataFrame(
            {
                "hotel": "Rival",
                "departure_date": self.dates[row],
                "days_before": days,
                "price": price,
            }
        )

    @cached_property
    def arrivals(self) -> np.ndarray:
        """Requests at a volume of 1, as segments × weekday or weekend × DbD."""
        span = (np.arange(self.horizon) + 0.5) / self.horizon
        curves = np.array([(span + 0.08) * np.exp(-span / 0.25), np.exp(-span / 0.13)])
        curves /= curves.sum(axis=1, keepdims=True)
        shares = np.array([1 - BUSINESS_SHARE, BUSINESS_SHARE])
        return self.requests * shares[:, :, None] * curves[:, None]

    def parties(self, weekend: np.ndarray, days: np.ndarray, price: np.ndarray) -> np.ndarray:
        """The parties expected to book in a day, at a volume of 1."""
        leisure, business = (
            arrivals[weekend, days] * ndtr(np.log(worth / price) / self.worth_spread)
            for arrivals, worth in zip(self.arrivals, self.worth, strict=True)
        )
        return leisure + business

    def elasticity(self, snapshots: pd.DataFrame) -> float:
        """The true elasticity, averaged over these snapshots' bookings."""
        sold = snapshots[snapshots["bookings"] > 0]
        weekend = (sold["departure_date"].dt.day_of_week >= 5).to_numpy(int)
        days, price = sold["days_before"].to_numpy(), sold["price"].to_numpy()
        ratio = self.parties(weekend, days, price * 1.001) / self.parties(weekend, days, price)
        return float(np.average(np.log(ratio) / np.log(1.001), weights=sold["bookings"]))

    @cached_property
    def customers(self) -> "Customers":
        rng = np.random.default_rng([self.seed, 1])
        volume = (self.calendar * self.level)[:, None] * self.rival_prices**self.rival_pull
        leisure, business = volume * self.arrivals[:, self.weekend]
        count = rng.poisson(leisure + business)
        shape = (*count.shape, count.max())
        on_business = rng.random(shape) < (business / (leisure + business))[..., None]
        worth = np.take(self.worth, on_business) * rng.lognormal(0, self.worth_spread, shape)
        worth *= self.premium[:, None, None]
        party = 1 + rng.choice(len(PARTY_SHARES), shape, p=PARTY_SHARES)
        party[np.arange(shape[2]) >= count[..., None]] = 0
        lasts = rng.geometric(max(self.cancel_rate, 1e-12), shape)
        return Customers(worth, party, np.arange(self.horizon)[:, None] - lasts)


@dataclass(frozen=True)
class Customers:
    """Departures × DbD × the requests of that day, in the order in which they come."""

    worth: np.ndarray
    party: np.ndarray  # 0 where nobody comes.
    cancels_at: np.ndarray  # A DbD, and below 0 for never.


# The prices for some departures, each at a DbD, given the books so far.
Pricing = Callable[["Books", np.ndarray, np.ndarray], np.ndarray]


class Books:
    """What has been sold in a market up to the end of the day `today`, counted from TODAY."""

    def __init__(self, market: TrueMarket) -> None:
        self.market = market
        self.today = int(market.ahead[0]) - market.horizon
        shape = len(market.dates), market.horizon
        self.price = np.full(shape, np.nan)
        self.share_open = np.zeros(shape)
        self.bookings = np.zeros(shape, int)
        self.cancellations = np.zeros(shape, int)
        self.seats = np.zeros_like(market.customers.party)  # What each request bought.
        self.on_hand = np.zeros(shape[0], int)

    def sell_until(self, last_day: int, pricing: Pricing) -> "Books":
        for days in reversed(range(self.market.horizon)):
            self.sell_at(days, last_day, pricing, self.market.seats - self.on_hand)
        self.today = last_day
        return self

    def sell_at(self, days: int, last_day: int, pricing: Pricing, seats: np.ndarray) -> None:
        """One DbD of the departures that reach it by that day, each with so many seats left."""
        sold_on = self.market.ahead - days
        if len(rows := np.flatnonzero((sold_on > self.today) & (sold_on <= last_day))):
            self._sell(rows, days, pricing(self, rows, np.full(len(rows), days)), seats[rows])

    def revenue(self) -> np.ndarray:
        """Of each departure, less refunds."""
        kept = self.seats * (self.market.customers.cancels_at < 0)
        return np.nansum(kept.sum(axis=2) * self.price, axis=1)

    def snapshots(self, **more: np.ndarray) -> pd.DataFrame:
        """`more` are further grids to export."""
        row, days = np.nonzero(~np.isnan(self.price))
        grids = {"bookings": self.bookings, "price": self.price, "open": self.share_open} | more
        if self.market.cancel_rate:
            grids["cancellations"] = self.cancellations
        return pd.DataFrame(
            {"departure_date": self.market.dates[row], "days_before": days}
            | {name: grid[row, days] for name, grid in grids.items()}
            | {"capacity": self.market.seats[row]}
        )

    def reservations(self) -> pd.DataFrame:
        """The list that a booking system would export today. It has no prices but those paid."""
        row, days, turn = np.nonzero(self.seats)
        date = self.market.dates[row]
        cancels_at = self.market.customers.cancels_at[row, days, turn]
        cancelled = (cancels_at >= 0) & (self.market.ahead[row] - cancels_at <= self.today)
        cancelled_on = date - pd.to_timedelta(cancels_at.clip(0), unit="D")
        return pd.DataFrame(
            {
                "Departure date": date,
                "Booking date": date - pd.to_timedelta(days, unit="D"),
                "Pax": self.seats[row, days, turn],
                "Fare": self.price[row, days],
                "Cancellation date": cancelled_on.where(cancelled),
            }
        )

    def _sell(self, rows: np.ndarray, days: int, price: np.ndarray, seats: np.ndarray) -> None:
        """Cancellations come first. The party that fills a departure takes what is left."""
        customers = self.market.customers
        self.on_hand[rows] -= self.cancellations[rows, days]
        left = seats + self.cancellations[rows, days]
        wanted = customers.party[rows, days] * (customers.worth[rows, days] >= price[:, None])
        taken = np.diff(np.minimum(wanted.cumsum(axis=1), left[:, None]), axis=1, prepend=0)
        asked = wanted.sum(axis=1)
        self.price[rows, days] = price
        self.seats[rows, days] = taken
        self.bookings[rows, days] = taken.sum(axis=1)
        self.share_open[rows, days] = np.where(asked < left, 1, left / np.maximum(asked, 1))
        self.on_hand[rows] += self.bookings[rows, days]
        cancels_at = customers.cancels_at[rows, days]
        row, turn = np.nonzero((taken > 0) & (cancels_at >= 0))
        np.add.at(self.cancellations, (rows[row], cancels_at[row, turn]), taken[row, turn])
