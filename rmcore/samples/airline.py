"""A simulated airline that prices from a ladder of classes.

Demand is the sum of a leisure and a business segment, each with its own booking curve.
Willingness to pay is a product of factors. Neither log demand nor its slope is additive,
so the truth lies outside the family that the elasticity model fits.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rmcore.samples.sample import TODAY, Sample
from rmcore.tables.schema import market_labels

NAME = "Sample airline"
CLASSES = tuple("YBMUHQVWSTK")
LADDER = np.array([399, 339, 289, 249, 214, 184, 159, 134, 114, 94, 74])
NET_SHARE = 0.92
KINK_PRICE = 150
PACE_PRIOR = 8
EVENTS = {  # The first day, the length in days, and the lift in demand.
    "Spring trade fair": ("04-14", 4, 1.3),
    "Summer music festival": ("07-10", 3, 1.25),
    "Autumn beer festival": ("09-20", 14, 1.2),
}


def events(first_year: int, last_year: int) -> pd.DataFrame:
    return pd.DataFrame(
        {"date": date, "name": name}
        for year in range(first_year, last_year + 1)
        for name, (start, days, _) in EVENTS.items()
        for date in pd.date_range(f"{year}-{start}", periods=days)
    )


@dataclass(frozen=True)
class AirlineMarket:
    """A market's true parameters. `simulate` draws its snapshots."""

    origin: str = "ZRH"
    destination: str = "MUC"
    direction: str = "Outbound"
    cluster: str = "MinStay"
    times: tuple[float, ...] = (7.25, 12.5, 18.0)
    history: int = 730
    horizon: int = 120
    capacity: int | None = 150
    leisure: float = 86.0  # Bookings per departure at the usual prices.
    business: float = 55.0
    fare_level: float = 1.0
    willingness: float = 1.0  # Scales what customers will pay, and not the fares.
    departure_noise: float = 0.1  # The spread of log demand between like departures.
    dispersion: float = 1.0  # The variance of a day's bookings over their mean.
    insight: float = 0.0  # The spread of a daily demand shock that prices react to.
    pace: float = 0.0  # Prices follow a departure's bookings so far, to this power.
    kink: float = 1.0  # How many times steeper the slope is above KINK_PRICE.
    seed: int = 0

    @property
    def fares(self) -> np.ndarray:
        return np.round(LADDER * self.fare_level)

    def demand(self, points: pd.DataFrame) -> np.ndarray:
        """Expected bookings per day."""
        volume, worth = self._truth(points, points["days_before"].to_numpy())
        return volume * self._buying(points["price"].to_numpy(), worth)

    def slope(self, points: pd.DataFrame) -> np.ndarray:
        """d log demand / d price."""
        _, worth = self._truth(points, points["days_before"].to_numpy())
        return -np.where(points["price"] > KINK_PRICE * self.fare_level, self.kink, 1) / worth

    def simulate(self) -> pd.DataFrame:
        rng = np.random.default_rng(self.seed)
        days = np.arange(self.horizon - 1, -1, -1)
        calendar = TODAY + pd.to_timedelta(np.arange(1 - self.history, self.horizon), unit="D")
        first = 1100 + 20 * (self.seed % 40)
        flights = {"flight": [f"LH{first + 2 * k}" for k in range(len(self.times))]}
        departures = pd.DataFrame({"departure_date": calendar}).merge(
            pd.DataFrame(flights | {"departure_time": self.times}), how="cross"
        )
        volume, worth = self._truth(departures, days[:, None])
        columns = self._sell(rng, days, volume, worth)
        ahead = (departures["departure_date"] - TODAY).dt.days.to_numpy()
        row, column = np.nonzero(days >= ahead[:, None])
        labels = self._fields() | {"market": self.name}
        departures = departures.assign(**labels).astype(dict.fromkeys(labels, "category"))
        snapshots = departures.iloc[row].reset_index(drop=True)
        snapshots = snapshots.assign(
            days_before=days[column], **{name: grid[column, row] for name, grid in columns.items()}
        )
        return snapshots.assign(capacity=self.capacity) if self.capacity else snapshots

    @property
    def name(self) -> str:
        return market_labels(pd.DataFrame([self._fields()]))[0]

    def fare_table(self) -> pd.DataFrame:
        net = (self.fares * NET_SHARE).round(2)
        return pd.DataFrame(
            {"market": self.name, "fare_class": CLASSES, "fare": self.fares, "net": net}
        )

    def _fields(self) -> dict[str, str]:
        route = {"origin": self.origin, "destination": self.destination, "carrier": "LH"}
        return route | {"direction": self.direction, "cluster": self.cluster}

    def _buying(self, price: np.ndarray, worth: np.ndarray) -> np.ndarray:
        """Demand relative to that at the usual price, 1.3 times the mean willingness to pay."""
        above = np.maximum(price - KINK_PRICE * self.fare_level, 0)
        return np.exp(1.3 - (price + (self.kink - 1) * above) / worth)

    def _truth(self, points: pd.DataFrame, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Daily demand at the usual price, and the mean willingness to pay."""
        date = points["departure_date"].dt
        hour = points["departure_time"].to_numpy()
        weekday, day = date.day_of_week.to_numpy(), date.day_of_year.to_numpy()
        summer = np.exp(2.2 * (np.cos(2 * np.pi * (day - 205) / 365) - 1))
        rush = np.exp(-(((hour - 7.5) / 2.2) ** 2)) + 0.85 * np.exp(-(((hour - 18) / 2.4) ** 2))
        calendar = events(date.year.min(), date.year.max()).set_index("date")["name"]
        lift = calendar.map({name: event[2] for name, event in EVENTS.items()})
        lift = lift.reindex(points["departure_date"], fill_value=1.0).to_numpy()
        weekend = (weekday - days) % 7 >= 5

        def curve(shape: np.ndarray) -> np.ndarray:
            return (shape / shape.sum())[np.minimum(days, self.horizon - 1)]

        span = np.arange(self.horizon) / min(self.horizon, 150)
        leisure = self.leisure * curve((span + 0.06) * np.exp(-span / 0.2) + 0.002)
        leisure = leisure * np.array([0.9, 0.8, 0.85, 1.0, 1.25, 1.15, 1.1])[weekday]
        leisure *= (0.77 + 0.8 * summer) * (1.1 - 0.2 * rush)
        business = self.business * curve(np.exp(-span / 0.06) + 0.006)
        business = business * np.array([1.3, 1.15, 1.1, 1.2, 1.05, 0.5, 0.7])[weekday]
        business *= (1.1 - 0.35 * summer) * (0.65 + 0.55 * rush)
        worth = 80 + 75 * np.exp(-days / (0.1 * min(self.horizon, 150)))
        worth = worth * (0.9 + 0.18 * rush) * (1.03 - 0.1 * summer)
        worth *= np.array([1.06, 1.03, 1.02, 1.04, 1.0, 0.88, 0.94])[weekday]
        volume = (leisure + business) * lift * np.where(weekend, 0.8, 1.08)
        return volume, self.fare_level * self.willingness * worth

    def _sell(
        self, rng: np.random.Generator, days: np.ndarray, volume: np.ndarray, worth: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Run the booking process day by day. The result's arrays are DbD × departures."""
        count = volume.shape[-1]
        ladder = self.fares[::-1]

        def lognormal(spread: float, shock: np.ndarray | float) -> np.ndarray:
            return np.exp(spread * shock - spread**2 / 2)

        level = lognormal(self.departure_noise, rng.standard_normal((count,)))
        busy = volume.sum(axis=0) / volume.sum(axis=0).mean()
        network, campaign, shock = rng.normal(size=(3, count))
        left = np.full(count, float(self.capacity or np.inf))
        sold = np.zeros(count)
        history = []
        for step, day in enumerate(days):
            # Connecting traffic moves the bid price for reasons unrelated to local demand.
            network, campaign, shock = (
                keep * state + np.sqrt(1 - keep**2) * rng.normal(size=count)
                for keep, state in ((0.97, network), (0.9, campaign), (0.8, shock))
            )
            bid_price = np.round(self.fare_level * 38 * busy**2 * lognormal(0.55, network))
            markup = 80 + 105 * np.exp(-day / (0.11 * min(self.horizon, 150))) + 24 * campaign
            target = bid_price + self.fare_level * (markup + 95 * self.insight * shock)
            target *= ((sold + PACE_PRIOR) / (sold.mean() * busy + PACE_PRIOR)) ** self.pace
            price = ladder[np.searchsorted((ladder[1:] + ladder[:-1]) / 2, target)]
            mean = volume[step] * self._buying(price, worth[step])
            mean *= level * lognormal(self.insight, shock)
            if self.dispersion > 1:
                mean = rng.gamma(mean / (self.dispersion - 1), self.dispersion - 1)
            wanted = rng.poisson(mean)
            bookings = np.minimum(wanted, left)
            share_open = np.where(wanted < left, 1.0, left / (wanted + 1)).round(2)
            left -= bookings
            sold += bookings
            history.append((bookings.astype(int), price, bid_price, share_open))
        names = ("bookings", "price", "bid_price", "open")
        return dict(zip(names, map(np.array, zip(*history, strict=True)), strict=True))


PACE = 0.2  # Of the samples' sellers.
MARKETS = (
    AirlineMarket(insight=0.15, dispersion=1.3),
    AirlineMarket(
        cluster="NoMinStay",
        leisure=16,
        business=28,
        capacity=60,
        fare_level=1.4,
        willingness=1.2,
        seed=40,
    ),
    AirlineMarket("MUC", "ZRH", "Inbound", times=(8.75, 14.0, 19.5), insight=0.2, seed=1),
    AirlineMarket("FRA", "ZRH", times=(7.0, 17.5), leisure=62, business=64, fare_level=1.2, seed=2),
    AirlineMarket("ZRH", "FRA", "Inbound", times=(8.5, 19.0), leisure=72, fare_level=1.1, seed=3),
    AirlineMarket(
        "FRA", "MUC", times=(6.75, 16.25), leisure=118, capacity=168, willingness=0.9, seed=4
    ),
    AirlineMarket("MUC", "FRA", "Inbound", times=(9.0, 20.0), leisure=96, capacity=168, seed=5),
)


def sample() -> Sample:
    tables = {
        "snapshots": [replace(market, pace=PACE).simulate() for market in MARKETS],
        "fares": [market.fare_table() for market in MARKETS],
        "events": [events(TODAY.year - 2, TODAY.year)],
    }
    return Sample(tables)
