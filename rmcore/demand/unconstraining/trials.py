"""Two ways to compare the unconstraining methods on the data at hand."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rmcore.demand.curves import Curves
from rmcore.demand.unconstraining.estimate import METHODS, estimate
from rmcore.errors import InputError
from rmcore.stats.arrays import error_measures


def hide_and_recover(curves: Curves, share: float = 0.5) -> pd.DataFrame:
    """Close each class at the limit that `share` of its departures reach, and recover the rest.

    Only sales made while open are scored, since only their demand is known. `error` is in those
    sales as a whole, and `mae` per departure. The method "sales" adds nothing back.
    """
    exact = curves.present & ~curves.censored
    known = exact & curves.left[:, None]
    after = (curves.sold * (known & ~curves.brought_forward)).cumsum(axis=2)
    if not after.any():
        raise InputError("Nothing sold while fully open, so there are no known sales to hide.")
    limit = np.ceil(np.quantile(after[:, curves.left, -1], 1 - share, axis=1))[:, None, None]
    hidden = known & (after >= np.maximum(limit, 1))
    kept = np.where(
        hidden, np.clip(np.maximum(limit, 1) - after + curves.sold, 0, None), curves.sold
    )
    share_open = np.where(
        hidden | (curves.censored & (curves.share_open == 1)), 0, curves.share_open
    )
    cut = curves.snapshots.assign(
        bookings=kept.ravel()[curves.cells], open=share_open.ravel()[curves.cells]
    )
    cut_off = replace(curves, snapshots=cut, capacity=np.full(curves.capacity.shape, np.inf))
    found = {"sales": kept} | {name: estimate(cut_off, name).demand for name in METHODS}
    rows = []
    for name, demand in found.items():
        miss = ((demand - curves.sold) * known).sum(axis=(0, 2))[curves.left]
        error = miss.sum() / curves.sold[known].sum()
        rows.append({"method": name, "error": error, "mae": np.abs(miss).mean()})
    return pd.DataFrame(rows)


def replay_policy(curves: Curves) -> pd.DataFrame:
    """Offer each method's mean demand, by class, weekday and DbD, to the closures as they were.

    The sales that result are set against each departure's actual ones.
    """
    left = curves.left
    if not left.any():
        raise InputError("Every departure is still on sale. Add some that have left.")
    rows = curves.present[:, left]
    weekday = curves.weekday[left]
    peers = (weekday == np.arange(8)[:, None]).astype(float)
    room = (curves.capacity[:, -1] + curves.cancelled.sum(axis=(0, 2)))[left]
    actual = curves.sold[:, left].sum(axis=(0, 2))
    scores = []
    for name in METHODS:
        mean = peers @ estimate(curves, name).demand[:, left] / np.maximum(peers @ rows, 1)
        offered = (mean[:, weekday] * rows * curves.share_open[:, left]).sum(axis=(0, 2))
        scores.append({"method": name} | error_measures(np.minimum(offered, room) - actual, actual))
    return pd.DataFrame(scores)
