"""What each departure on sale can still sell at each price, in line with its forecast."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import gammainc

STAKE_DAYS = 7  # A change of price is valued over this many days.
SCALES = np.exp(np.linspace(-4, 4, 161))  # Those tried, to bring demand into line.
SEATS_PER_SCALE = 1.7  # Near the capacity, a miss of so many seats is worth no factor of e.
TRACE = 1e-6  # Bookings. With none at all to come, no price would be better than another.
MOST_SEATS = 1e9  # Stands for no capacity.


@dataclass(frozen=True)
class Offers:
    """Departures come first and offers last: each a price or a lowest class, dearest first."""

    prices: np.ndarray
    bookings: np.ndarray  # Those that will show.
    revenue: np.ndarray  # Net.

    def scaled(self, scale: np.ndarray) -> "Offers":
        scale = scale.reshape(-1, *[1] * (self.bookings.ndim - 1))
        return Offers(self.prices, self.bookings * scale, self.revenue * scale)

    def of_rows(self, rows: np.ndarray) -> "Offers":
        return Offers(self.prices[rows], self.bookings[rows], self.revenue[rows])

    def at(self, price: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each departure's bookings and revenue at one price, between those of its offers."""
        rows = np.arange(len(price))
        above = (self.prices > price[:, None]).sum(axis=1)
        dearer, cheaper = np.clip([above - 1, above], 0, self.prices.shape[1] - 1)
        gap = self.prices[rows, dearer] - self.prices[rows, cheaper]
        share = (self.prices[rows, dearer] - price) / np.where(gap > 0, gap, np.inf)
        bookings, revenue = (
            (1 - share) * values[rows, dearer] + share * values[rows, cheaper]
            for values in (self.bookings, self.revenue)
        )
        return bookings, revenue


@dataclass(frozen=True)
class DemandToCome:
    edges: np.ndarray  # The DbD after which each period starts, and then that of the last day.
    periods: Offers  # Departures × periods × offers.
    soon: Offers  # Departures × offers, over the next STAKE_DAYS.
    unchanged: np.ndarray  # Each departure's bookings to come if its prices stay on their course.
    dispersion: float  # The variance of a day's bookings over their mean.
    level_variance: np.ndarray  # What is still unknown of each departure's level.
    scale: np.ndarray  # Its demand to come, over that of a like departure.

    def scaled(self, scale: np.ndarray) -> "DemandToCome":
        return replace(
            self,
            periods=self.periods.scaled(scale),
            soon=self.soon.scaled(scale),
            unchanged=self.unchanged * scale,
            scale=self.scale * scale,
        )

    def of_rows(self, rows: np.ndarray) -> "DemandToCome":
        each = {
            name: getattr(self, name)[rows] for name in ("unchanged", "level_variance", "scale")
        }
        return replace(
            self, periods=self.periods.of_rows(rows), soon=self.soon.of_rows(rows), **each
        )

    def variances(self) -> np.ndarray:
        """Each departure's dispersion and level variance, stacked."""
        return np.array(np.broadcast_arrays(self.dispersion, self.level_variance))

    def lump(self, mean: np.ndarray) -> np.ndarray:
        """The variance of the bookings to come over their mean, given that mean."""
        return self.dispersion + mean * self.level_variance

    def sales(self, seats_left: np.ndarray, scale: np.ndarray | float = 1.0) -> np.ndarray:
        """Those expected if prices stay on their course: a gamma demand, cut off at the seats."""
        mean = np.maximum(scale * self.unchanged, 1e-9)
        lump = self.lump(mean)
        seats = np.clip(seats_left, 0, MOST_SEATS)
        unless_full = mean * gammainc(mean / lump + 1, seats / lump)
        return unless_full + seats * (1 - gammainc(mean / lump, seats / lump))

    def scale_to_forecast(self, departures: pd.DataFrame) -> np.ndarray:
        """As little as it takes for each departure to end within its forecast's interval.

        The forecast knows nothing of prices, so it is held to exactly only if it is an analyst's.
        """
        exact = departures.get("overridden", False)
        low, high = (
            np.where(exact, departures["forecast"], departures[end])
            - departures["staying"].to_numpy()
            for end in ("low", "high")
        )
        sales = self.sales(departures["seats_to_sell"].to_numpy(), SCALES[:, None])
        outside = np.nan_to_num(sales - np.clip(sales, low, high))
        misfit = outside**2 + (SEATS_PER_SCALE * np.log(SCALES)[:, None]) ** 2
        return SCALES[misfit.argmin(axis=0)]
