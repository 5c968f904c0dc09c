"""Dates for cancellations that have none, so that past and future nights are treated alike.

A reservation is cancelled with a chance p that depends on its lead time, and if so, by a share u
of that time with the chance uᵏ. Past arrivals show p. Those still to come have each been watched
for one known share u, which shows k, as in any current status data.
"""

import numpy as np
import pandas as pd

from rmcore.tables.days import as_dates, day_numbers

LEAD_BANDS = [1, 4, 8, 15, 31, 61, 91, 151, 241]
RECENT = 364  # The days of past arrivals that show the chance of a cancellation.
PACES = np.linspace(0, 2, 101)  # The values of k that are tried.
USUAL_PACE = 0.7  # Where the list cannot tell.
MIN_CANCELLED = 5  # Of the past arrivals, for them to show anything.
GOLDEN_STEP = 0.6180339887  # Its multiples spread evenly over 0 to 1, with no luck involved.


def with_dates(reservations: pd.DataFrame, today: int) -> pd.DataFrame:
    """Give each cancellation that is marked `undated` a plausible date up to `today`."""
    if "undated" not in reservations or not reservations["undated"].any():
        return reservations
    arrival = day_numbers(reservations["departure_date"])
    booked = day_numbers(reservations["booking_date"])
    undated = reservations["undated"].to_numpy()
    cancelled = reservations["cancellation_date"].notna().to_numpy()
    watched = np.minimum(arrival, today) - booked + 1  # In days, that of the booking included.
    share = np.zeros(len(booked))
    for rows in reservations.groupby("market", dropna=False).indices.values():
        pace = _pace(arrival[rows] - today, watched[rows], cancelled[rows])
        rows = rows[undated[rows]]
        rows = rows[np.lexsort((arrival[rows], booked[rows]))]
        evenly = np.arange(1, len(rows) + 1) * GOLDEN_STEP % 1
        share[rows] = evenly ** (1 / pace) if pace else 0
    guessed = as_dates(booked + np.floor(share * watched))
    return reservations.assign(
        cancellation_date=reservations["cancellation_date"].mask(undated, guessed)
    )


def _pace(days_left: np.ndarray, watched: np.ndarray, cancelled: np.ndarray) -> float:
    """k, by maximum likelihood. At 0, all cancellations come at once."""
    ahead = days_left > 0
    past = ~ahead & (days_left > -RECENT)
    if not ahead.any() or cancelled[past].sum() < MIN_CANCELLED:
        return USUAL_PACE
    lead = watched + np.maximum(days_left, 0)
    band = np.searchsorted(LEAD_BANDS, lead)
    size = len(LEAD_BANDS) + 1
    lost = np.bincount(band[past], cancelled[past], size) + cancelled[past].mean()
    chance = (lost / (np.bincount(band[past], minlength=size) + 1))[band[ahead]].clip(max=0.99)
    elapsed = (watched / lead)[ahead]

    def log_likelihood(pace: float) -> float:
        so_far = chance * elapsed**pace
        return np.log(np.where(cancelled[ahead], so_far, 1 - so_far)).sum()

    return max(PACES, key=log_likelihood)
