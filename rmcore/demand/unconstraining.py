"""Demand, estimated from sales that were cut off."""

import numpy as np
import pandas as pd

from rmcore.demand.curves import Curves


def unconstrain(snapshots: pd.DataFrame, *, method: str = "auto") -> pd.DataFrame:
    """The snapshots with a `demand` column, which is never below `bookings`."""
    curves = Curves.of(snapshots)
    seen = curves.present & ~curves.censored
    mean = (curves.sold * seen).sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
    demand = np.where(seen, curves.sold, np.maximum(curves.sold, mean[:, None]))
    return snapshots.assign(demand=demand.ravel()[curves.cells])
