"""A market's capacity, and what stands in where the data has none: the most ever sold."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.tables.doubled import mended
from rmcore.tables.snapshots import Grid, dates, today, without_classes

MIN_FINALS = 14
NEAR_TOP = 0.96  # Of the highest final.
# Finals crowd if this share of them, and a few more, are near the top.
MIN_SHARE_NEAR_TOP = 0.12
MIN_MORE_NEAR_TOP = 4
# Finals that merely vary little are near their top too, but not lopsidedly so.
MAX_TOP_SPREAD = 0.7  # The range of the top quarter, over that from the 10th to the 75th centile.
SMALLER = 0.9  # Of the highest final: the largest that another size of vehicle is taken to be.
PILE_ERRORS = (
    3.5  # Standard errors by which the finals just under its ceiling outnumber those over.
)


@dataclass(frozen=True)
class Capacity:
    seats: int | None = None  # The commonest that is stated, or else the most ever sold.
    stated: bool = False
    reached: bool = False  # Whether departures often fill up to the most ever sold.

    @classmethod
    def of(cls, snapshots: pd.DataFrame) -> "Capacity":
        return cls.on(Grid.of(without_classes(mended(snapshots))))

    @classmethod
    def on(cls, grid: Grid) -> "Capacity":
        seats = grid.column("capacity").max(axis=1)
        if (seats > 0).any():
            return cls(round(pd.Series(seats[seats > 0]).mode().max()), stated=True)
        finals = _finals(grid)
        return cls(round(finals.max(initial=0)) or None, reached=crowded(finals))


def crowded(finals: np.ndarray) -> bool:
    """Whether final bookings pile up just under their highest, as they do under a capacity."""
    if len(finals) < MIN_FINALS:
        return False
    low, high, top = np.quantile(finals, [0.1, 0.75, 1])
    near_top = np.sum(finals > NEAR_TOP * top)
    many = near_top > MIN_SHARE_NEAR_TOP * len(finals) + MIN_MORE_NEAR_TOP
    return bool(many and top - high < MAX_TOP_SPREAD * (high - low))


def _finals(grid: Grid) -> np.ndarray:
    """Of the departures that have left: those on sale may be overbooked against cancellations."""
    finals = grid.on_hand()[:, -1]
    left = grid.column("incomplete").sum(axis=1) == 0
    if (latest := today(grid.snapshots)) is not None:
        left &= (dates(grid.departures) <= latest).to_numpy()
    return finals[left] if left.any() else finals


def one_ceiling(finals: np.ndarray) -> bool:
    """Whether finals crowd under their highest and nowhere lower, as a smaller vehicle's would."""
    if not crowded(finals):
        return False
    ordered = np.sort(finals)
    lower = ordered[ordered < SMALLER * ordered[-1]]
    width = np.maximum((1 - NEAR_TOP) * lower, 1)
    edges = np.searchsorted(ordered, [lower - width, lower, lower + width], "right")
    under, over = np.diff(edges, axis=0)
    return not (under - over > PILE_ERRORS * np.sqrt(under + over)).any()
