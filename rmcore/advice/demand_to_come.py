"""What each departure on sale can still sell at each price, in line with its forecast."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import gammainc

STAKE_DAYS = 7  # A change of price is valued over this many days.
SCALES = np.exp(np.linspace(-4, 4, 321))  # Those tried, to bring demand into line.
SCALE_SPREAD = 0.3  # Of the log of that scale, before the forecast is seen.
SEAT_TOLERANCE = 0.5
INTERVAL_WIDTH = 2.56  # Of the forecast's 80% interval, in standard errors.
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

    def in_line_with(self, departures: pd.DataFrame | dict[str, np.ndarray]) -> "DemandToCome":
        """Scaled as little as it takes for each departure to end where it is forecast to.

        The forecast knows nothing of prices, and at the capacity it says only that demand is
        enough. So a model that does well has leeway within the forecast's interval, but none
        against an analyst's figure. Nor does it know of any `lift` from the rivals' rates.
        """
        left = np.asarray(departures["seats_left"])
        wanted, low, high = (
            np.asarray(departures[name] - departures["staying"])
            for name in ("forecast", "low", "high")
        )
        credit = _credit(self.sales(left), wanted, high - low)
        leeway = np.where(departures.get("overridden", False), 0, credit)
        sales = self.sales(left, SCALES[:, None])
        allowed = np.clip(
            sales, wanted + leeway * (low - wanted), wanted + leeway * (high - wanted)
        )
        misfit = ((sales - allowed) / SEAT_TOLERANCE) ** 2
        misfit += (np.log(SCALES)[:, None] / SCALE_SPREAD) ** 2
        return self.scaled(SCALES[misfit.argmin(axis=0)] * np.asarray(departures.get("lift", 1)))


def _credit(sales: np.ndarray, wanted: np.ndarray, width: np.ndarray) -> float:
    """1 while the model typically ends within a standard error of the forecast, and 0 at two."""
    errors = np.abs(sales - wanted).sum() / max(width.sum() / INTERVAL_WIDTH, 1e-9)
    return float(np.clip(2 - errors, 0, 1))
