"""What a group displaces: the bid price of each room that it takes, in turn."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.advice.chain import Advice
from rmcore.errors import InputError


@dataclass(frozen=True)
class GroupQuote:
    displaced: pd.Series  # By night: the rooms that other guests would have had at today's rates.
    revenue: float  # What the rooms would have earned.
    lowest_rate: float  # Per room and night, to make up for it.


def quote_group(advice: Advice, arrival: pd.Timestamp, nights: int, rooms: int) -> GroupQuote:
    """One room costs its nights' hurdles, and each further one no less."""
    dates, left = advice.table["departure_date"], advice.table["seats_left"].to_numpy()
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
    taken = np.arange(rooms)
    places = np.flatnonzero(held).tolist()
    revenue = sum(advice.bid_prices.over_time(night, taken)[0].sum() for night in places)
    demand = advice.prospects.demand
    lost = pd.Series(demand.sales(left) - demand.sales(left - held), dates)
    return GroupQuote(lost[lost > 0.01], float(revenue), float(revenue) / (rooms * nights))
