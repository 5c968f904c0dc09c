"""The net revenue that a departure gives up by selling one more seat."""

import numpy as np

from rmcore.advice.demand_to_come import DemandToCome
from rmcore.inventory.programme import Programme

MOST_LUMPS = 40  # So that a large hotel takes no longer than a flight.
AMPLE = 3  # Demand beyond so many times the seats left adds steps, and changes nothing.


def bid_prices(demand: DemandToCome, seats_left: np.ndarray) -> np.ndarray:
    """A full departure gets the worth of its last seat, and one without a capacity gets 0."""
    limited = np.flatnonzero(np.isfinite(seats_left))
    bids = np.zeros(len(seats_left))
    if len(limited):
        now = seats_left[limited, None]
        bids[limited] = over_time(demand, seats_left, limited, now)[:, 0, 0]
    return bids


def over_time(
    demand: DemandToCome, seats_left: np.ndarray, places: np.ndarray, seats: np.ndarray
) -> np.ndarray:
    """For the departures at `places`: the bid price at each of the edges, with each row of `seats`.

    The dynamic programme takes requests to be Poisson. Parties and the unknown level make demand
    vary more, so it sells seats in lumps of the size that gives demand its true variance.
    """
    left, seats = np.maximum(seats_left, 1), np.maximum(seats, 1)
    lump = np.maximum(demand.lump(np.minimum(demand.unchanged, left)), left / MOST_LUMPS)[places]
    per_lump = 1 / lump[:, None, None]
    bookings, revenue = demand.periods.bookings[places], demand.periods.revenue[places]
    ample = AMPLE * left[places, None, None] + 10 / per_lump
    per_lump = per_lump * np.minimum(1, ample / (bookings + 1e-12))
    count = int((seats.max(axis=1) / lump).max()) + 2
    offers = (bookings * per_lump).astype("f4"), (revenue * per_lump).astype("f4")
    solved = Programme.solve(*offers, count).bid_prices
    # The worth of a lump is that of the seat in its middle.
    place = np.maximum((seats - 0.5) / lump[:, None] - 0.5, 0)[:, None]
    below = place.astype(int)
    fewer, more = (np.take_along_axis(solved, below + step, axis=2) for step in (0, 1))
    return fewer + (place - below) * (more - fewer)
