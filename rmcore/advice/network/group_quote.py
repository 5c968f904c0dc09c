"""What a group displaces: the best use of the rooms without it, less that with it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from rmcore.advice.network.stay_demand import USUAL_SPREAD, StayDemand
from rmcore.errors import InputError
from rmcore.inventory.stays import best_stays

DRAWS = 30
REACH = 21  # Stays that arrive further from the group's nights are taken to be unaffected.


@dataclass(frozen=True)
class GroupQuote:
    displaced: pd.Series  # By night: the rooms that other guests would have had.
    revenue: float  # What those would have paid.
    lowest_rate: float  # Per room and night, to make up for it.


def quote_group(demand: StayDemand, arrival: pd.Timestamp, nights: int, rooms: int) -> GroupQuote:
    """The mean over seeded draws of the demand to come."""
    dates, left = demand.nights["departure_date"], demand.nights["rooms_left"].to_numpy()
    held = rooms * dates.between(arrival, arrival + pd.Timedelta(days=nights - 1)).to_numpy()
    if min(nights, rooms) < 1 or np.count_nonzero(held) < nights:
        raise InputError(
            "A group needs at least one room, on nights from tomorrow to a year ahead."
        )
    if (short := (held > 0) & (held > left)).any():
        night = short.argmax()
        raise InputError(
            f"The group does not fit: {dates[night]:%d %b %Y} has {max(left[night], 0):,.0f} rooms "
            "left, even after the cancellations expected."
        )
    first = held.argmax()
    near = np.flatnonzero(demand.stays["arrival"].between(first - REACH, first + nights + REACH))
    mean, worth = demand.stays[["demand", "worth"]].to_numpy(float)[near].T
    rng = np.random.default_rng(0)
    levels = rng.gamma(USUAL_SPREAD**-2, USUAL_SPREAD**2, (DRAWS, 1))
    lost = displaced(demand.uses[:, near], worth, rng.poisson(levels * mean), left, held)
    by_night = pd.Series(demand.uses[:, near] @ lost, dates)
    revenue = max(float(worth @ lost), 0)
    return GroupQuote(by_night[by_night.abs() > 0.01], revenue, revenue / (rooms * nights))


def displaced(
    uses: sparse.csr_array, worth: np.ndarray, draws: np.ndarray, left: np.ndarray, held: np.ndarray
) -> np.ndarray:
    """The mean number of each stay that is lost by holding those rooms on each night."""
    lost = [
        best_stays(uses, worth, demand, left) - best_stays(uses, worth, demand, left - held)
        for demand in draws
    ]
    return np.mean(lost, axis=0)
