"""The net revenue that a departure gives up by selling one more seat."""

from dataclasses import dataclass, replace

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
    shift: np.ndarray  # What a network adds.

    @classmethod
    def solve(cls, demand: DemandToCome, seats_left: np.ndarray, floor: np.ndarray) -> "BidPrices":
        """A departure without a capacity has only its floor."""
        lump = demand.lump(np.minimum(demand.unchanged, np.maximum(seats_left, 1)))
        solved = cls.of_offers(demand.periods.bookings, demand.periods.revenue, seats_left, lump)
        return replace(solved, floor=floor)

    @classmethod
    def of_offers(
        cls, bookings: np.ndarray, revenue: np.ndarray, seats_left: np.ndarray, lump: np.ndarray
    ) -> "BidPrices":
        """`bookings` and `revenue` are departures × periods × offers."""
        limited = np.isfinite(seats_left)
        left = np.where(limited, np.maximum(seats_left, 1), 1)
        lump = np.maximum(lump, left / MOST_LUMPS)
        ample = (AMPLE * left + AMPLE_LUMPS * lump)[:, None, None]
        scale = np.minimum(1, ample / (bookings + 1e-12)) * (limited / lump)[:, None, None]
        offers = (bookings * scale).astype("f4"), (revenue * scale).astype("f4")
        solved = Programme.solve(*offers, int((left / lump).max()) + 2)
        return cls(solved.bid_prices, lump, np.zeros(len(lump)), np.zeros(len(lump)))

    def anchored(self, bid_price: np.ndarray, seats: np.ndarray) -> "BidPrices":
        """Shifted to give that bid price with so many seats left, where it is not NaN."""
        free = replace(self, floor=np.where(np.isnan(bid_price), self.floor, 0))
        return replace(free, shift=np.nan_to_num(bid_price - free.now(seats)))

    def unanchored(self) -> "BidPrices":
        return replace(self, shift=np.zeros_like(self.shift))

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
        bids = fewer + (lumps - below) * (more - fewer) + self.shift[places, None, None]
        return np.maximum(bids, self.floor[places, None, None])
