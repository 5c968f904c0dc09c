"""What a seller usually charges for a departure at each DbD, and how far prices stray from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.pricing.elasticity.covariates import Covariates
from rmcore.tables.snapshots import Grid

ROUNDS = 4  # Of averaging over departures and over DbD in turn.
FULL_WEIGHT_DAYS = 14  # A departure with fewer prices counts for less.
BANDS = 8  # Of DbD, each with its own range of prices.
RANGE = 0.01, 0.99
MOST_DEPARTURES = 1000  # To take that range from.


@dataclass(frozen=True)
class UsualPrices:
    """Log price is the sum of a curve in DbD and a smooth function of the calendar."""

    covariates: Covariates
    calendar: np.ndarray  # Coefficients of the departure's functions.
    days_before: np.ndarray  # Rising.
    curve: np.ndarray
    mean: float  # Of the curve, over the bookings.
    reach: np.ndarray  # Low and high × DbD: the prices offered, as multiples of the usual one.
    opening: np.ndarray  # Each departure's first price over its usual one, in logs.

    @classmethod
    def of(
        cls, covariates: Covariates, grid: Grid, price: np.ndarray, offered: np.ndarray
    ) -> "UsualPrices":
        """`price` is on the grid, and counts where `offered` is true."""
        seen = offered.astype(float)
        logs = np.log(price, out=np.zeros(price.shape), where=offered)
        days_seen, departures_seen = seen.sum(axis=1), seen.sum(axis=0)
        by_departure, by_day = logs.sum(axis=1), logs.sum(axis=0)
        weights = np.minimum(days_seen / FULL_WEIGHT_DAYS, 1)
        rows = covariates.rows(grid.departures)
        smoother = covariates.smoother(rows, weights)
        calendar = np.zeros(len(rows))
        for _ in range(ROUNDS):
            curve = (by_day - calendar @ rows @ seen) / np.maximum(departures_seen, 1)
            calendar = smoother @ ((by_departure - seen @ curve) / np.maximum(days_seen, 1))
        logs -= curve
        logs -= (calendar @ rows)[:, None]
        first = logs[np.arange(len(logs)), offered.argmax(axis=1)]
        opening = np.where(days_seen > 0, first, 0)
        opening -= smoother @ opening @ rows
        priced = np.flatnonzero(departures_seen)[::-1]
        days_before = grid.days_before[priced]
        reach = _reach(logs, offered, priced, days_before)
        sold = grid.column("bookings").sum(axis=0)[priced] + 1e-9
        mean = np.average(curve[priced], weights=sold)
        return cls(covariates, calendar, days_before, curve[priced], mean, reach, opening)

    def price(self, departures: pd.DataFrame, days_before: np.ndarray) -> np.ndarray:
        """The last axis of `days_before` runs over the departures, or has length 1."""
        level = self.calendar @ self.covariates.rows(departures)
        return np.exp(level + np.interp(days_before, self.days_before, self.curve))

    def average(self, departures: pd.DataFrame) -> np.ndarray:
        """The usual price of each departure's average booking."""
        return np.exp(self.calendar @ self.covariates.rows(departures) + self.mean)

    def offered(self, departures: pd.DataFrame, days_before: np.ndarray) -> np.ndarray:
        """The lowest and the highest price known at that DbD and season, stacked."""
        ends = [np.interp(days_before, self.days_before, end) for end in self.reach]
        return self.price(departures, days_before) * np.array(ends)


def _reach(
    residuals: np.ndarray, offered: np.ndarray, columns: np.ndarray, days_before: np.ndarray
) -> np.ndarray:
    band = (BANDS * np.sqrt(days_before / (days_before[-1] + 1))).astype(int)
    middles, ends = [], []
    for number in np.unique(band):
        part = columns[band == number]
        rows = np.flatnonzero(offered[:, part].any(axis=1))
        cells = np.ix_(rows[:: 1 + len(rows) // MOST_DEPARTURES], part)
        middles.append(days_before[band == number].mean())
        ends.append(np.quantile(residuals[cells][offered[cells]], RANGE))
    low, high = (np.interp(days_before, middles, end) for end in np.transpose(ends))
    return np.exp([np.minimum(low, 0), np.maximum(high, 0)])
