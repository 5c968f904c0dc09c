"""The prices that can be charged: those of a ladder, or else round ones."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

WHOLE_FROM = 20  # Lower prices keep their cents.
CENT = 0.01
STEP = 0.05  # What an analyst's step up or down is, where there is no ladder.
RUNGS = 5, 40  # The fewest and the most prices that count as the data's own ladder.
MIN_USES = 5  # Departures for each of them, on average.
MIN_GAP = 0.03  # Prices that typically lie closer together are merely rounded.


@dataclass(frozen=True)
class Ladder:
    rungs: tuple[float, ...] = ()  # Rising. With none, prices are rounded.
    unit: float | None = None  # Prices are multiples of it, plus the ending.
    ending: float = 0.0

    @classmethod
    def of(cls, fares: pd.Series, charged: pd.DataFrame) -> "Ladder":
        """The fares, or else the few prices to which a seller has kept.

        `charged` has a `departure_date` and a `price`.
        """
        if len(fares):
            return cls(tuple(np.unique(fares).tolist()))
        charged = charged[charged["price"] > 0]
        if charged["price"].nunique() > 2 * RUNGS[1]:
            return cls()
        uses = charged.groupby("price")["departure_date"].nunique()
        rungs = uses.index[uses > 1].to_numpy()  # A price that stands alone may be mistyped.
        if not RUNGS[0] <= len(rungs) <= RUNGS[1] or uses.mean() < MIN_USES:
            return cls()
        return cls(tuple(rungs.tolist())) if np.median(np.diff(np.log(rungs))) >= MIN_GAP else cls()

    def around(self, price: np.ndarray) -> np.ndarray:
        """The next prices at or below, and at or above, stacked."""
        if self.rungs:
            rungs = np.array(self.rungs)
            places = [np.searchsorted(rungs, price, "right") - 1, np.searchsorted(rungs, price)]
            return rungs.take(places, mode="clip")
        unit = self.unit or np.where(price < WHOLE_FROM, CENT, 1)
        units = np.round((price - self.ending) / unit, 9)
        below, above = np.round(np.array([np.floor(units), np.ceil(units)]) * unit + self.ending, 9)
        return np.array([np.where(below > 0, below, above), above])

    def next(self, price: np.ndarray, direction: int) -> np.ndarray:
        """One rung up or down. Rounded prices move by a STEP, and at least by a unit."""
        beyond = self.around(price * (1 + direction * 1e-6))[int(direction > 0)]
        if self.rungs:
            return beyond
        further = np.maximum if direction > 0 else np.minimum
        return further(beyond, self.nearest(price * (1 + direction * STEP)))

    def nearest(self, price: np.ndarray) -> np.ndarray:
        around = self.around(price)
        return np.choose(np.abs(around - price).argmin(axis=0), around)


def lowest_classes(fares: Mapping[str, float], prices: pd.Series) -> pd.Series:
    """For each price, the class whose fare is nearest."""
    if not len(fares):
        return pd.Series(None, prices.index, "str")
    gaps = np.abs(prices.to_numpy()[:, None] - list(fares.values()))
    nearest = np.array(list(fares))[gaps.argmin(axis=1)]
    return pd.Series(nearest, prices.index, "str").mask(prices.isna())
