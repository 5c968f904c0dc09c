"""The net revenue that a departure gives up by selling one more seat."""

from dataclasses import dataclass

import numpy as np

from rmcore.advice.demand_to_come import DemandToCome
from rmcore.inventory.programme import Programme

MOST_LUMPS = 40  # So that a large hotel takes no longer than a flight.
AMPLE = 3  # Demand beyond so many times the seats left adds steps, and changes nothing.
AMPLE_LUMPS = 10  # And beyond so many lumps more, where few seats are left.


@dataclass(frozen=True)
class BidPrices:
    """The dynamic programme's solution for each departure on sale.

    The programme takes requests to be Poisson. Parties and the unknown level make demand vary
    more, so it sells seats in lumps of the size that gives demand its true variance.
    """

    by_lump: np.ndarray  # Departures × the edges of the periods × lumps left.
    lump: np.ndarray
    floor: np.ndarray

    @classmethod
    def solve(cls, demand: DemandToCome, seats_left: np.ndarray, floor: np.ndarray) -> "BidPrices":
        """A departure without a capacity has only its floor."""
        limited = np.isfinite(seats_left)
        left = np.where(limited, np.maximum(seats_left, 1), 1)
        lump = np.maximum(demand.lump(np.minimum(demand.unchanged, left)), left / MOST_LUMPS)
        bookings, revenue = demand.periods.bookings, demand.periods.revenue
        ample = (AMPLE * left + AMPLE_LUMPS * lump)[:, None, None]
        scale = np.minimum(1, ample / (bookings + 1e-12)) * (limited / lump)[:, None, None]
        offers = (bookings * scale).astype("f4"), (revenue * scale).astype("f4")
        solved = Programme.solve(*offers, int((left / lump).max()) + 2)
        return cls(solved.bid_prices, lump, floor)

    def now(self, seats: np.ndarray) -> np.ndarray:
        """Each departure's, with so many seats left. A full one gets that of its last seat."""
        return self.over_time(slice(None), seats[:, None])[:, 0, 0]

    def over_time(self, places: slice, seats: np.ndarray) -> np.ndarray:
        """Departures × edges × seats, where `seats` has a row for each of the departures."""
        solved = self.by_lump[places]
        # The worth of a lump is that of the seat in its middle.
        lumps = (np.maximum(seats, 1) - 0.5) / self.lump[places, None] - 0.5
        lumps = np.clip(lumps, 0, solved.shape[2] - 1)[:, None]
        below = np.minimum(lumps.astype(int), solved.shape[2] - 2)
        fewer, more = (np.take_along_axis(solved, below + step, axis=2) for step in (0, 1))
        return np.maximum(fewer + (lumps - below) * (more - fewer), self.floor[places, None, None])
