"""A simulated hotel that meets the same guests under any rates, to judge advice by revenue.

Public guests pay the rate on offer times their supplements, if it is within a log-normal worth.
Contracts and groups pay what was agreed. Demand drifts, and events that stand in no table lift both
it and its worth. Days are numbers since 1970, and arrays run over `days`.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rmcore.samples.sample import TODAY
from rmcore.tables.days import as_dates, day_numbers
from rmcore.tables.ordering import ranges

DAY = int(day_numbers([TODAY])[0])
SEGMENTS = pd.DataFrame(
    [
        ("Online agents", "Agent", True, 0.5, 35, 3.0, 0.92, 0.3),
        ("Direct", "Website", True, 0.27, 25, 3.2, 1.0, 0.12),
        ("Tour operators", "Agent", False, 0.1, 70, 6.0, 0.7, 0.1),
        ("Corporate", "Phone", False, 0.13, 8, 1.6, 0.75, 0.1),
    ],
    columns=["segment", "channel", "public", "share", "lead", "nights", "factor", "cancels"],
)
# For each label: its share of the requests, and its factor on the rate.
SUPPLEMENTS: dict[str, dict] = {
    "room_type": {"Standard": (0.6, 1.0), "Sea view": (0.3, 1.2), "Suite": (0.1, 1.6)},
    "guests": {2: (0.7, 1.0), 1: (0.18, 0.88), 3: (0.12, 1.2)},
    "rate_plan": {"Flexible": (0.7, 1.0), "Saver": (0.3, 0.9)},
}
WEEKDAY_ARRIVALS = np.array([0.95, 0.8, 0.8, 1.0, 1.35, 1.3, 0.8])
WEEKDAY_WORTH = np.array([0.95, 0.95, 0.95, 1.0, 1.1, 1.12, 0.93])
LONGEST_STAY = 14
PROMOTIONS = 0.04  # The spread of what a public guest pays, beyond all supplements.
GROUPS_A_YEAR = 10
GROUP_SHARE = 0.1, 0.25  # Of the rooms.
GROUP_NIGHTS = 3
GROUP_LEAD = 80
GROUP_FACTOR = 0.55, 0.8
EVENTS_A_YEAR = 10
EVENT_DAYS = 1, 4
EVENT_LIFT = 1.5, 2.4  # On public arrivals. The worth of their nights rises by its cube root.
EVENT_NOTICE = 10_000, 10_000, 40, 20, 0  # The days ahead at which the seller may learn of one.
FULL_CANCELLING = 20  # Bookings made closer than this cancel less often.


@dataclass(frozen=True)
class TrueHotel:
    """`history` nights have passed by TODAY, and `future` more days can be sold."""

    name: str = "Dune Resort"
    capacity: int = 120
    history: int = 760
    horizon: int = 150
    arrivals: float = 52.0  # Requests for an ordinary arrival day, whatever they would pay.
    rate: float = 130.0  # About the best public rate for an ordinary night with rooms to spare.
    seed: int = 0
    future: int = 0
    worth_spread: float = 0.45  # Of the log of what a public guest would pay.
    season: float = 0.3  # The swing of log demand over the year. Worth swings by 0.6 of it.
    growth: float = 0.04  # Of worth and contract rates, each year.
    drift: float = 0.12  # The spread of log demand from fortnight to fortnight.

    @cached_property
    def days(self) -> np.ndarray:
        return DAY + np.arange(-self.history, self.future + self.horizon + LONGEST_STAY)

    @cached_property
    def seasons(self) -> np.ndarray:
        """Demand over that of an ordinary day. It peaks in early August."""
        return np.exp(self.season * np.cos(2 * np.pi * (self.days - 215) / 365.25))

    @cached_property
    def calendar(self) -> np.ndarray:
        """The requests for each arrival day, as far as its date tells."""
        return self.arrivals * self.seasons * WEEKDAY_ARRIVALS[(self.days + 3) % 7]

    @cached_property
    def levels(self) -> np.ndarray:
        """What no calendar shows of the public demand, apart from events."""
        shocks = np.random.default_rng([self.seed, 0]).standard_normal(len(self.days) + 13)
        return np.exp(np.convolve(shocks, np.ones(14), "valid") * self.drift / np.sqrt(14))

    @cached_property
    def events(self) -> tuple[np.ndarray, np.ndarray]:
        """Each day's lift, and the day on which the seller learns of it."""
        rng = np.random.default_rng([self.seed, 1])
        lift = np.ones(len(self.days))
        learned = np.zeros(len(self.days))
        for first in np.flatnonzero(rng.random(len(self.days)) < EVENTS_A_YEAR / 365):
            span = slice(first, first + rng.integers(*EVENT_DAYS, endpoint=True))
            lift[span] = rng.uniform(*EVENT_LIFT)
            learned[span] = self.days[first] - rng.choice(EVENT_NOTICE)
        return lift, learned

    def worth(self, lift: np.ndarray) -> np.ndarray:
        """The median of what public guests would pay for each night, given these events."""
        usual = self.rate * np.exp(0.6 * self.worth_spread) * WEEKDAY_WORTH[(self.days + 3) % 7]
        years = (self.days - DAY) / 365
        return usual * self.seasons**0.6 * (1 + self.growth) ** years * np.cbrt(lift)

    @cached_property
    def requests(self) -> pd.DataFrame:
        """In the order in which they come. `agreed` is NaN for the public."""
        rng = np.random.default_rng([self.seed, 2])
        lift = self.events[0]
        means = np.outer(self.calendar, SEGMENTS["share"])
        means[:, SEGMENTS["public"]] *= (self.levels * lift)[:, None]
        means = np.column_stack([means, np.full(len(means), GROUPS_A_YEAR / 365)])
        means[-LONGEST_STAY:] = 0
        place, kind = np.divmod(ranges(rng.poisson(means).ravel())[0], means.shape[1])
        size = len(place)
        group = kind == len(SEGMENTS)
        rows = SEGMENTS.iloc[np.where(group, len(SEGMENTS) - 1, kind)].reset_index(drop=True)
        lead = rng.exponential(np.where(group, GROUP_LEAD, rows["lead"])).astype(int)
        lead = np.minimum(lead, self.horizon - 1)
        nights = np.minimum(1 + rng.poisson(rows["nights"] - 1), LONGEST_STAY)
        cancels = rng.random(size) < rows["cancels"] * np.minimum(lead / FULL_CANCELLING, 1.3)
        arrival = self.days[place]
        table = pd.DataFrame(
            {
                "departure_date": arrival,
                "nights": np.where(group, GROUP_NIGHTS, nights),
                "bookings": np.where(group, self.capacity * rng.uniform(*GROUP_SHARE, size), 1),
                "booking_date": arrival - lead,
                "cancellation_date": np.where(cancels, arrival - lead * rng.random(size) // 1, 1e9),
                "segment": np.where(group, "Groups", rows["segment"]),
                "channel": rows["channel"],
            }
        ).astype({"bookings": int, "cancellation_date": int})
        factor = np.where(group, rng.uniform(*GROUP_FACTOR, size), rows["factor"])
        for name, labels in SUPPLEMENTS.items():
            shares, factors = np.array(list(labels.values())).T
            chosen = rng.choice(len(labels), size, p=shares)
            table[name] = np.array(list(labels))[chosen]
            factor = factor * factors[chosen]
        worth = stay_means(self.worth(lift), place, table["nights"].to_numpy())
        table["worth"] = worth * rng.lognormal(0, self.worth_spread, size)
        table["factor"] = factor * rng.lognormal(0, PROMOTIONS, size)
        agreed = factor * self._contract_rates(place, flat=rows["segment"] == "Corporate")
        table["agreed"] = np.where(rows["public"], np.nan, agreed)
        table = table.iloc[rng.permutation(size)]
        return table.sort_values("booking_date", kind="stable", ignore_index=True)

    def _contract_rates(self, place: np.ndarray, flat: pd.Series) -> np.ndarray:
        """Agreed once a year: one rate, or one for each of three seasons."""
        years = as_dates(self.days[place]).astype("datetime64[Y]").astype(int) + 1970 - TODAY.year
        season = np.exp(0.15 * np.round(np.log(self.seasons[place]) / 0.3))
        return self.rate * (1 + self.growth) ** years * np.where(flat, 1, season)


# The public rate of every night for the next day, given the books so far.
Rates = Callable[["HotelBooks"], np.ndarray]


class HotelBooks:
    """What a hotel has sold up to the end of the day `today`."""

    def __init__(self, hotel: TrueHotel) -> None:
        self.hotel = hotel
        self.requests = {name: values.to_numpy() for name, values in hotel.requests.items()}
        self.today = int(self.requests["booking_date"][0]) - 1
        self.paid = np.full(len(hotel.requests), np.nan)  # NaN for a request that did not book.
        self.on_hand = np.zeros(len(hotel.days), int)
        self.rates: dict[int, np.ndarray] = {}  # Those on offer, by day.
        self._cancelling: dict[int, list[tuple[slice, int]]] = defaultdict(list)

    def sell_until(self, last_day: int, pricing: Rates) -> "HotelBooks":
        while self.today < last_day:
            rates = pricing(self)
            self.today += 1
            self.rates[self.today] = rates
            self._sell(rates)
            for nights, rooms in self._cancelling.pop(self.today, ()):
                self.on_hand[nights] -= rooms
        return self

    def reservations(self) -> pd.DataFrame:
        """The list that its system would export today."""
        rows = self.hotel.requests.drop(columns=["worth", "factor", "agreed"])
        rows = rows.assign(price=self.paid, market=self.hotel.name).dropna(ignore_index=True)
        cancelled = rows["cancellation_date"] <= self.today
        rows["cancellation_date"] *= cancelled
        for name in "departure_date", "booking_date", "cancellation_date":
            rows[name] = as_dates(rows[name])
        return rows.assign(cancellation_date=rows["cancellation_date"].where(cancelled))

    def sales(self) -> pd.DataFrame:
        """By night, once all cancellations have come: `rooms` and `revenue`."""
        rows = self.hotel.requests.assign(price=self.paid).dropna(subset="price")
        rows = rows[rows["cancellation_date"] > rows["departure_date"]]
        stay, later = ranges(rows["nights"].to_numpy())
        rows = rows.iloc[stay]
        sold = pd.DataFrame(
            {"rooms": rows["bookings"], "revenue": rows["bookings"] * rows["price"]}
        )
        return sold.groupby(rows["departure_date"].to_numpy() + later).sum()

    def _sell(self, rates: np.ndarray) -> None:
        """Today's requests are taken as they come, while rooms last."""
        today = slice(*np.searchsorted(self.requests["booking_date"], [self.today, self.today + 1]))
        rows = {name: values[today] for name, values in self.requests.items()}
        place = rows["departure_date"] - self.hotel.days[0]
        asked = stay_means(rates, place, rows["nights"])
        public = np.isnan(rows["agreed"])
        price = np.where(public, asked * rows["factor"], rows["agreed"]).round(2)
        for turn in np.flatnonzero(~public | (asked <= rows["worth"])):
            nights = slice(place[turn], place[turn] + rows["nights"][turn])
            rooms = rows["bookings"][turn]
            if self.on_hand[nights].max() + rooms <= self.hotel.capacity:
                self.on_hand[nights] += rooms
                self.paid[today.start + turn] = price[turn]
                self._cancelling[rows["cancellation_date"][turn]].append((nights, rooms))


def stay_means(by_night: np.ndarray, first: np.ndarray, nights: np.ndarray) -> np.ndarray:
    totals = np.append(0, by_night.cumsum())
    return (totals[first + nights] - totals[first]) / nights
