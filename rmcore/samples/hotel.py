"""A simulated city hotel, with a rate shop of rivals of which only some truly compete.

A busy night lifts every hotel's rate as well as demand, partly for reasons that no calendar
shows. Comparing one night with another therefore makes every rival look like a competitor.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.samples.sample import TODAY, Sample

NAME = "Sample hotel"
EVENTS = {  # The first night, the length in nights, and the lift in demand.
    "Boat show": ("03-11", 4, 1.55),
    "Medical congress": ("06-22", 3, 1.6),
    "City marathon": ("10-10", 2, 1.5),
    "New Year's Eve": ("12-31", 1, 2.0),
}
# The sample's seller.
PACE = 0.15
PACE_PRIOR = 8
WEEKDAY_DEMAND = np.array([0.98, 1.14, 1.16, 1.0, 0.9, 1.04, 0.66])
# Each room type and rate plan on the shop, as a supplement to the hotel's lowest rate.
SUPPLEMENTS = np.array([0, 0.06, 0.11, 0.16, 0.22, 0.27, 0.35, 0.42, 0.5, 0.75, 0.85, 1.0])


@dataclass(frozen=True)
class Hotel:
    name: str
    rate: float  # The lowest rate on an ordinary night.
    slope: float = 0.0  # d log of our demand / d this hotel's lowest rate.
    movement: float = 0.13  # The spread of its own moves in log rate. 0 is a flat rate all year.
    sells_out: bool = False


OWN = Hotel("Harbour Hotel", 150, -0.009)
RIVALS = (
    Hotel("Park Hotel", 165, 0.0038),
    Hotel("Canal House", 135, 0.0032, sells_out=True),
    Hotel("Grand Palace", 260),
    Hotel("Station Inn", 95, sells_out=True),
    Hotel("Old Town Lodge", 79, movement=0),
)


@dataclass(frozen=True)
class HotelMarket:
    """A market's true parameters. `simulate` draws its snapshots and its rate shop."""

    own: Hotel = OWN
    rivals: tuple[Hotel, ...] = RIVALS
    capacity: int = 180
    history: int = 730
    horizon: int = 90
    shop_history: int = 150  # Past nights in the rate shop.
    shop_horizon: int = 31
    demand: float = 165.0  # Bookings for an ordinary night at ordinary rates.
    night_noise: float = 0.1  # The spread of log demand that the calendar does not explain.
    rate_lift: float = 0.3  # The rise in every hotel's log rate for each unit of log demand.
    pace: float = 0.0  # Our rate follows a night's bookings so far, to this power.
    overdispersion: float = 0.08  # NB2's α for a day's bookings.
    cancel_rate: float = 0.007  # The daily chance that a booking cancels.
    seed: int = 0

    @property
    def hotels(self) -> tuple[Hotel, ...]:
        return self.own, *self.rivals

    def simulate(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        rng = np.random.default_rng(self.seed)
        ahead = np.arange(1 - self.history, self.horizon)
        nights = TODAY + pd.to_timedelta(ahead, unit="D")
        days = np.arange(self.horizon - 1, -1, -1)
        busy = _calendar(nights) * np.exp(self.night_noise * _drift(rng, 0.6, ahead.shape))
        rates, sold_out = self._rates(rng, busy, days)
        # A sold-out rival sends on as many guests as one that charges a third more.
        felt = rates * np.where(sold_out, 4 / 3, 1)
        pull = sum(h.slope * (rate - h.rate) for h, rate in zip(self.hotels, felt, strict=True))
        curve = np.exp(-days / 6) + 0.75 * np.exp(-days / 32)
        weekend = (nights.day_of_week.to_numpy()[:, None] - days) % 7 >= 5
        mean = self.demand * busy[:, None] * curve / curve.sum() * np.where(weekend, 0.8, 1.08)
        columns = self._sell(rng, mean * np.exp(pull), rates[0], _calendar(nights))
        rates[0] = columns["price"]
        past = days >= ahead[:, None]
        night, day = np.nonzero(past)
        snapshots = pd.DataFrame(
            {"market": self.own.name, "departure_date": nights[night], "days_before": days[day]}
            | {name: grid[past] for name, grid in columns.items()}
            | {"capacity": self.capacity}
        )
        sold_out[0] = columns["open"] == 0
        shopped = past & (days < self.shop_horizon) & (ahead[:, None] > -self.shop_history)
        return snapshots, self._shop(rng, np.where(shopped & ~sold_out, rates, 0), nights, days)

    def _rates(
        self, rng: np.random.Generator, busy: np.ndarray, days: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Lowest rates, and where a rival is sold out, as hotels × nights × DbD."""
        usual, movement, sells_out = (
            np.array([getattr(hotel, field) for hotel in self.hotels])[:, None, None]
            for field in ("rate", "movement", "sells_out")
        )
        moves = _drift(rng, 0.85, (len(days), len(self.hotels), len(busy))).transpose(1, 2, 0)
        market = self.rate_lift * np.log(busy)[:, None] + 0.1 * np.exp(-days / 12) - 0.05
        rates = usual * np.exp(movement * moves + (movement > 0) * market)
        last_days = 12 * (busy - rng.uniform(1.1, 1.7, moves.shape[:2]))
        return rates.round(), sells_out & (days < last_days[:, :, None])

    def _sell(
        self, rng: np.random.Generator, mean: np.ndarray, planned: np.ndarray, calendar: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Run the booking process day by day. `mean` is the demand at the `planned` rates."""
        usually_sold = np.outer(
            calendar / calendar.mean(), (mean.cumsum(axis=1) - mean).mean(axis=0)
        )
        if self.overdispersion:
            mean = rng.gamma(1 / self.overdispersion, self.overdispersion * mean)
        wanted = rng.poisson(mean)
        left, cancellations = np.zeros((2, *mean.shape), int)
        price = planned.copy()
        on_hand, sold = np.zeros((2, len(mean)), int)
        for step in range(mean.shape[1]):
            pace = (sold + PACE_PRIOR) / (usually_sold[:, step] + PACE_PRIOR)
            price[:, step] = np.round(planned[:, step] * pace**self.pace)
            response = np.exp(self.own.slope * (price[:, step] - planned[:, step]))
            if self.pace:
                wanted[:, step] = rng.poisson(mean[:, step] * response)
            cancellations[:, step] = rng.binomial(on_hand, self.cancel_rate)
            left[:, step] = self.capacity - on_hand + cancellations[:, step]
            on_hand = self.capacity - np.maximum(left[:, step] - wanted[:, step], 0)
            sold += np.minimum(wanted[:, step], left[:, step])
        return {
            "bookings": np.minimum(wanted, left),
            "cancellations": cancellations,
            "open": np.where(wanted < left, 1.0, left / (wanted + 1)).round(2),
            "price": price,
        }

    def _shop(
        self, rng: np.random.Generator, rates: np.ndarray, nights: pd.Index, days: np.ndarray
    ) -> pd.DataFrame:
        """Several offers for each lowest rate above 0. The dearer ones come and go."""
        hotel, night, day = np.nonzero(rates)
        moves = np.array([h.movement > 0 for h in self.hotels])[hotel, None]
        spread = moves * rng.uniform(-0.3, 0.3, (len(hotel), 1))
        offers = rates[hotel, night, day][:, None] * (1 + SUPPLEMENTS * (1 + spread))
        row, offer = np.nonzero(rng.random(offers.shape) >= 0.25 * SUPPLEMENTS * moves)
        return pd.DataFrame(
            {
                "hotel": pd.Index([h.name for h in self.hotels])[hotel[row]],
                "departure_date": nights[night[row]],
                "days_before": days[day[row]],
                "price": offers[row, offer].round(),
            }
        )


def events(first_year: int, last_year: int) -> pd.DataFrame:
    return pd.DataFrame(
        {"date": pd.Timestamp(f"{year}-{start}") + pd.Timedelta(days=night), "name": name}
        for name, (start, nights, _) in EVENTS.items()
        for year in range(first_year, last_year + 1)
        for night in range(nights)
    ).sort_values("date", ignore_index=True)


def sample() -> Sample:
    snapshots, rates = HotelMarket(pace=PACE).simulate()
    calendar = events(TODAY.year - 2, TODAY.year)
    tables = {"snapshots": [snapshots], "rates": [rates], "events": [calendar]}
    return Sample(tables, hotel=True)


def _calendar(nights: pd.DatetimeIndex) -> np.ndarray:
    """Demand relative to an ordinary night: early summer and autumn are high, January is low."""
    angle = 2 * np.pi * (nights.day_of_year.to_numpy() - 10) / 365
    season = np.exp(-0.15 * np.cos(angle) - 0.1 * np.cos(2 * angle))
    growth = 1.04 ** ((nights - TODAY).days.to_numpy() / 365 + 1)
    names = events(nights.year.min(), nights.year.max()).set_index("date")["name"]
    lift = names.map({name: event[2] for name, event in EVENTS.items()})
    lift = lift.reindex(nights, fill_value=1.0).to_numpy()
    return WEEKDAY_DEMAND[nights.day_of_week] * season * growth * lift


def _drift(rng: np.random.Generator, keep: float, shape: tuple[int, ...]) -> np.ndarray:
    """Standard normal values that keep this share of the one before, along the first axis."""
    values = rng.standard_normal(shape)
    for step in range(1, len(values)):
        values[step] = keep * values[step - 1] + np.sqrt(1 - keep**2) * values[step]
    return values
