"""A simulated city hotel where four reservations in ten cancel, to judge limits and forecasts.

Guests differ in how readily they cancel, and all do so more in some months and for some nights.
A group may go as a whole, or give back some of its rooms. Rates do not move demand.
Days are numbers since 1970, and arrays run over `days`.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rmcore.samples.true_hotel import DAY
from rmcore.tables.days import as_dates, day_numbers
from rmcore.tables.ordering import ranges

SEGMENTS = pd.DataFrame(
    [
        ("Online agents", 0.55, 50, 2.6, 1.0, 0.6),
        ("Direct", 0.2, 30, 2.4, 1.05, 0.28),
        ("Corporate", 0.25, 10, 1.6, 0.85, 0.24),
    ],
    columns=["segment", "share", "lead", "nights", "factor", "cancels"],
)
WEEKDAY_ARRIVALS = np.array([1.1, 0.95, 0.95, 1.05, 1.2, 1.0, 0.75])
LONGEST_STAY = 7
NO_SHOWS = 0.025
# Of cancellations: those within days of the booking, and those at the deadline before arrival.
SECOND_THOUGHTS, AT_DEADLINE = 0.3, 0.15
DEADLINE = 2
MOOD, WEATHER = 0.1, 0.15  # The spread of log cancellations by month, and by day of arrival.
GROUP_SHARE = 0.05, 0.2  # Of the rooms.
GROUP_LEAD = 20, 120
GROUP_CANCELS = 0.4
GROUP_WASH = 0.08  # Of a group's rooms, each cancels alone with this chance.
GROUP_FACTOR = 0.75
NEVER = 10**6


@dataclass(frozen=True)
class CityHotel:
    """`history` nights have passed by TODAY, and `future` more days can be sold."""

    capacity: int = 150
    history: int = 500
    future: int = 120
    horizon: int = 150
    arrivals: float = 95.0  # Requests for an ordinary day, groups apart.
    groups: float = 0.25  # A day.
    rate: float = 120.0
    season: float = 0.2  # The swing of log demand over the year.
    drift: float = 0.08  # The spread of log demand from fortnight to fortnight.
    later_cancelling: float = 1.0  # The factor on cancellations from TODAY on.
    # The first and last date of each, and its factor on the requests that touch those nights.
    events: tuple[tuple[str, str, float], ...] = ()
    seed: int = 0

    @cached_property
    def days(self) -> np.ndarray:
        return DAY + np.arange(-self.history, self.future + self.horizon + LONGEST_STAY)

    @cached_property
    def requests(self) -> pd.DataFrame:
        """A row per room, in the order in which they come. A group's rows share a `party`."""
        rng = np.random.default_rng([self.seed, 0])
        singles = self._singles(rng)
        rows = pd.concat([singles, self._groups(rng, len(singles))], ignore_index=True)
        spared = rng.random(rows["party"].max() + 1)[rows["party"]] > self.later_cancelling
        rows.loc[spared & (rows["cancelled"] > DAY), "cancelled"] = NEVER
        turn = rng.random(rows["party"].max() + 1)[rows["party"]]
        return rows.iloc[np.lexsort([turn, rows["booked"]])].reset_index(drop=True)

    def _singles(self, rng: np.random.Generator) -> pd.DataFrame:
        days = self.days[:-LONGEST_STAY]
        shocks = np.convolve(rng.standard_normal(len(days) + 13), np.ones(14), "valid")
        log_level = self.season * np.cos(2 * np.pi * (days - 190) / 365.25)
        log_level += self.drift * shocks / np.sqrt(14)
        lift = np.ones(len(self.days))
        for first, last, factor in self.events:
            start, end = day_numbers([first, last])
            lift[(self.days >= start) & (self.days <= end)] = factor
        means = self.arrivals * np.exp(log_level) * WEEKDAY_ARRIVALS[(days + 3) % 7]
        counts = rng.poisson(lift.max() * np.outer(means, SEGMENTS["share"]))
        place, kind = np.divmod(ranges(counts.ravel())[0], len(SEGMENTS))
        rows = SEGMENTS.iloc[kind].reset_index(drop=True)
        size = len(rows)
        nights = np.minimum(1 + rng.poisson(rows["nights"] - 1), LONGEST_STAY)
        lead = np.minimum(rng.exponential(rows["lead"]).astype(int), self.horizon - 1)
        arrival = days[place]

        how = rng.random(size)
        wait = np.select(
            [how < SECOND_THOUGHTS, how < SECOND_THOUGHTS + AT_DEADLINE],
            [rng.exponential(3, size), lead - DEADLINE],
            lead * rng.random(size),
        )
        cancelled = arrival - lead + wait.clip(0, lead).astype(int)
        mood = rng.lognormal(0, MOOD, 1000)[cancelled // 30 % 1000]
        weather = rng.lognormal(0, WEATHER, len(days))[place]
        chance = rows["cancels"] * np.sqrt(lead / rows["lead"]).clip(0.2, 1.5) * mood * weather
        no_show = np.where(rng.random(size) < NO_SHOWS * weather, arrival, NEVER)
        table = pd.DataFrame(
            {
                "arrival": arrival,
                "nights": nights,
                "booked": arrival - lead,
                "cancelled": np.where(rng.random(size) < chance, cancelled, no_show),
                "price": (self.rate * rows["factor"] * rng.lognormal(0, 0.1, size)).round(2),
                "segment": rows["segment"],
            }
        )
        touched = np.max([lift[place + np.minimum(n, nights - 1)] for n in range(LONGEST_STAY)], 0)
        table = table[rng.random(size) < touched / lift.max()]
        return table.assign(party=np.arange(len(table)))

    def _groups(self, rng: np.random.Generator, first_party: int) -> pd.DataFrame:
        days = self.days[:-LONGEST_STAY]
        arrival = np.repeat(days, rng.poisson(self.groups, len(days)))
        size = len(arrival)
        lead = np.minimum(rng.integers(*GROUP_LEAD, size), self.horizon - 1)
        gone = arrival - (lead * rng.random(size)).astype(int)
        groups = pd.DataFrame(
            {
                "arrival": arrival,
                "nights": rng.integers(2, 4, size),
                "booked": arrival - lead,
                "cancelled": np.where(rng.random(size) < GROUP_CANCELS, gone, NEVER),
                "price": round(self.rate * GROUP_FACTOR, 2),
                "segment": "Groups",
                "party": first_party + np.arange(size),
            }
        )
        rooms = (self.capacity * rng.uniform(*GROUP_SHARE, size)).astype(int)
        rows = groups.loc[groups.index.repeat(rooms)]
        notice = np.minimum(rng.integers(0, 15, len(rows)), rows["arrival"] - rows["booked"])
        alone = np.where(rng.random(len(rows)) < GROUP_WASH, rows["arrival"] - notice, NEVER)
        return rows.assign(cancelled=np.minimum(rows["cancelled"], alone))


# The most rooms to have on the books of every night on the next day, given the books so far.
Limits = Callable[["CityBooks"], np.ndarray]


class CityBooks:
    """What the hotel has sold up to the end of the day `today`."""

    def __init__(self, hotel: CityHotel) -> None:
        self.hotel = hotel
        self.rows = {name: values.to_numpy() for name, values in hotel.requests.items()}
        self.today = int(self.rows["booked"][0]) - 1
        self.taken = np.zeros(len(hotel.requests), bool)
        self.on_hand = np.zeros(len(hotel.days), int)
        self._cancelling: dict[int, list[slice]] = defaultdict(list)

    def sell_until(self, last_day: int, limits: Limits | float) -> "CityBooks":
        while self.today < last_day:
            most = limits(self) if callable(limits) else np.full(len(self.on_hand), limits)
            self.today += 1
            self._sell(most)
            for nights in self._cancelling.pop(self.today, ()):
                self.on_hand[nights] -= 1
        return self

    def reservations(self) -> pd.DataFrame:
        """The list that its system would export today."""
        rows = self.hotel.requests[self.taken].reset_index(drop=True)
        cancelled = pd.Series(as_dates(rows["cancelled"].clip(upper=self.today)))
        return rows[["nights", "price", "segment"]].assign(
            market="City hotel",
            bookings=1,
            departure_date=as_dates(rows["arrival"]),
            booking_date=as_dates(rows["booked"]),
            cancellation_date=cancelled.where(rows["cancelled"] <= self.today),
        )

    def staying(self) -> pd.DataFrame:
        """By night: the `rooms` on hand that will in truth stay, and their `revenue`."""
        rows = self.hotel.requests[self.taken & (self.rows["cancelled"] == NEVER)]
        stay, later = ranges(rows["nights"].to_numpy())
        nights = rows["price"].iloc[stay].groupby(rows["arrival"].to_numpy()[stay] + later)
        return nights.agg(rooms="size", revenue="sum").reindex(self.hotel.days, fill_value=0)

    def _sell(self, most: np.ndarray) -> None:
        """Today's parties are taken as they come, if they fit as a whole."""
        rows = self.rows
        start, end = np.searchsorted(rows["booked"], [self.today, self.today + 1])
        firsts = start + np.flatnonzero(np.diff(rows["party"][start:end], prepend=-1))
        for first, last in zip(firsts, [*firsts[1:], end], strict=False):
            place = rows["arrival"][first] - self.hotel.days[0]
            nights = slice(place, place + rows["nights"][first])
            if (most[nights] - self.on_hand[nights]).min() >= last - first:
                self.on_hand[nights] += last - first
                self.taken[first:last] = True
                for day in rows["cancelled"][first:last]:
                    self._cancelling[day].append(nights)
