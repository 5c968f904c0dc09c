"""What a market's own data says of its capacity, its no-shows and its classes' fares."""

from dataclasses import dataclass

import pandas as pd

from rmcore.inventory.overbooking import MAX_NO_SHOW_RATE
from rmcore.tables.capacity import Capacity
from rmcore.tables.snapshots import net_bookings


@dataclass(frozen=True)
class InventoryProfile:
    capacity: Capacity
    no_show_rate: float
    fares: pd.Series  # Net, by class, dearest first.

    @classmethod
    def of(cls, snapshots: pd.DataFrame, fares: pd.Series) -> "InventoryProfile":
        """`snapshots` is empty for a market without bookings."""
        if snapshots.empty:
            return cls(Capacity(), 0.0, fares)
        missed = snapshots["no_shows"].sum() if "no_shows" in snapshots else 0
        # A no-show is also counted among the cancellations.
        rate = missed / max(net_bookings(snapshots).sum() + missed, 1)
        return cls(Capacity.of(snapshots), min(rate, MAX_NO_SHOW_RATE), fares)
