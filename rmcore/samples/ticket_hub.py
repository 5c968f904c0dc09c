"""A simulated airline's list of tickets: flights to and from one hub, and their connections.

As at a real hub, a few connections are busy and most sell next to nothing.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from string import ascii_uppercase

import numpy as np
import pandas as pd

from rmcore.samples.sample import TODAY
from rmcore.tables.routes import legs_of

HUB = "HUB"
CLASSES = {"Y": 2.6, "B": 2.0, "M": 1.55, "H": 1.2, "Q": 0.95, "V": 0.7}  # Fares, over the usual.
BANKS = np.array([0.4, 0.25, 0.35])  # The shares of a day's three flights.
WEEKDAYS = np.array([1.1, 0.9, 0.9, 1.0, 1.25, 0.8, 1.05])
CONNECTING = 0.35  # Of the tickets.
CANCELLED = 0.08
LEAD = 1.2, 28.0  # The gamma shape and scale of the days booked ahead.
LEG_LOAD = 0.85  # The demand of an average day over a leg's capacity.


@dataclass(frozen=True)
class TicketHub:
    """`spokes` give `spokes` × (`spokes` + 1) markets. Demand is not cut off by the capacity."""

    spokes: int = 10
    per_spoke: int = 65_000  # Tickets, about.
    flown: int = 365
    on_sale: int = 120
    longest_lead: int = 330
    seed: int = 0

    @cached_property
    def markets(self) -> pd.DataFrame:
        """By name: the `daily` tickets on average, and the usual `fare`."""
        rng = np.random.default_rng([self.seed, 0])
        towns = [
            f"{ascii_uppercase[n // 26]}{ascii_uppercase[n % 26]}X" for n in range(self.spokes)
        ]
        size = dict(zip(towns, rng.lognormal(0, 0.3, self.spokes), strict=True))
        local = pd.Series({f"{a}-{b}": size[t] for t in towns for a, b in ((t, HUB), (HUB, t))})
        through = pd.Series(
            {f"{a}-{HUB}-{b}": size[a] * size[b] for a, b in permutations(towns, 2)}
        )
        through *= rng.lognormal(0, 2.2, len(through))
        through = through.clip(upper=through.quantile(0.9))
        shares = pd.concat(
            [(1 - CONNECTING) * local / local.sum(), CONNECTING * through / through.sum()]
        )
        days_sold = self.flown + LEAD[0] * LEAD[1]
        fares = np.where(shares.index.isin(local.index), 120, 190) * rng.lognormal(
            0, 0.2, len(shares)
        )
        return pd.DataFrame(
            {"daily": shares * self.spokes * self.per_spoke / days_sold, "fare": fares}
        )

    @cached_property
    def tickets(self) -> pd.DataFrame:
        """All that will ever be sold for the dates flown and on sale."""
        rng = np.random.default_rng([self.seed, 1])
        dates = TODAY + pd.to_timedelta(np.arange(1 - self.flown, self.on_sale + 1), "D")
        season = np.exp(0.2 * np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 200) / 365))
        calendar = season * WEEKDAYS[dates.day_of_week] * rng.lognormal(0, 0.1, len(dates))
        mean = np.outer(self.markets["daily"], calendar)
        counts = rng.poisson(mean * rng.lognormal(0, 0.2, mean.shape))
        market, day = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(dates))
        size = len(market)
        lead = rng.gamma(*LEAD, size).astype(int).clip(max=self.longest_lead)
        # Those who book late buy dearer classes.
        rank = rng.binomial(len(CLASSES) - 1, 0.8 - 0.45 * np.exp(-lead / 12))
        fare = self.markets["fare"].to_numpy()[market] * np.array(list(CLASSES.values()))[rank]
        lost = dates[day] - pd.to_timedelta((rng.random(size) * lead).astype(int), "D")
        return pd.DataFrame(
            {
                "reference": np.arange(size) + 10**9,
                "market": self.markets.index[market],
                "flight": np.array(["XX1", "XX2", "XX3"])[rng.choice(len(BANKS), size, p=BANKS)],
                "departure_date": dates[day],
                "fare_class": np.array(list(CLASSES))[rank],
                "price": fare.round(),
                "booking_date": dates[day] - pd.to_timedelta(lead, "D"),
                "cancellation_date": lost.where(rng.random(size) < CANCELLED),
            }
        )

    def listed(self, day: pd.Timestamp = TODAY, *, changes_only: bool = False) -> pd.DataFrame:
        """The export of that day."""
        rows = self.tickets[self.tickets["booking_date"] <= day]
        cancelled = rows["cancellation_date"]
        rows = rows.assign(cancellation_date=cancelled.where(cancelled <= day))
        return rows[(rows["booking_date"] == day) | (cancelled == day)] if changes_only else rows

    def legs(self) -> pd.DataFrame:
        """The seats of each leg's three flights together."""
        legs = self.markets.assign(leg=list(map(legs_of, self.markets.index))).explode("leg")
        kept = legs.groupby("leg")["daily"].sum() * (1 - CANCELLED)
        return (kept / LEG_LOAD).round().rename("capacity").reset_index()
