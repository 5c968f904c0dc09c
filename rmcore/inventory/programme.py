"""The dynamic programme for one leg (Lee and Hersh 1993; Talluri and van Ryzin 2004).

At each moment one offer is on sale, or none. An offer is a price, or a lowest open class, and is
described by the bookings and the revenue that it would bring in a period.
"""

from dataclasses import dataclass

import numpy as np

BOOKINGS_PER_STEP = 0.9  # Above 1, a step's chance of a sale would be no probability.


@dataclass(frozen=True)
class Programme:
    """The solution for several kinds of departure at once."""

    bookings: np.ndarray  # Kinds × periods × offers, earliest period and dearest offer first.
    revenue: np.ndarray
    # Kinds × (periods + 1) × seats: at the start of a period, the worth of the 1st, 2nd… seat left.
    bid_prices: np.ndarray

    @classmethod
    def solve(cls, bookings: np.ndarray, revenue: np.ndarray, seats: int) -> "Programme":
        """Work back from departure, at which an empty seat is worth nothing."""
        kinds, periods, _ = bookings.shape
        # An offer that fills more seats for less money than the best one is never made.
        fullest = np.take_along_axis(bookings, revenue.argmax(axis=2)[..., None], axis=2)
        useful = bookings <= fullest
        steps = np.ceil(fullest[..., 0] / BOOKINGS_PER_STEP).astype(int)
        lines = np.stack([revenue * useful, -bookings * useful], axis=3)
        lines /= np.maximum(steps, 1)[..., None, None]
        bids = np.zeros((kinds, periods + 1, seats), bookings.dtype)
        for period in reversed(range(periods)):
            # Each kind takes its own number of steps, so those still under way come first.
            order = np.argsort(-steps[:, period])
            under_way = kinds - np.bincount(steps[:, period]).cumsum()[:-1]
            offers = lines[order, period][:, useful[:, period].any(axis=0)]
            now = bids[order, period + 1]
            for count in under_way:
                # No chance of a request, or two: unlike one, that has the Poisson variance.
                now[:count] += _earlier(_earlier(now[:count], offers[:count]), offers[:count])
                now[:count] /= 2
            bids[order, period] = now
        return cls(bookings, revenue, np.maximum(bids, 0))

    @property
    def value(self) -> np.ndarray:
        """Each kind's expected revenue from the start of sales."""
        return self.bid_prices[:, 0].sum(axis=1)

    def protection(self) -> np.ndarray:
        """Kinds × periods × offers: make an offer, or a cheaper one, while more seats are left."""
        midway = (self.bid_prices[:, 1:] + self.bid_prices[:, :-1]) / 2
        best = np.zeros_like(midway)
        choice = np.full(midway.shape, -1, np.int16)
        offers = range(self.bookings.shape[2])
        for offer in offers:
            gain = self.revenue[..., [offer]] - self.bookings[..., [offer]] * midway
            choice[gain > best] = offer
            np.maximum(best, gain, out=best)
        return np.stack([(choice < offer).sum(axis=2) for offer in offers], axis=2)


def _earlier(bids: np.ndarray, offers: np.ndarray) -> np.ndarray:
    """The bid prices one request earlier: Bellman's equation, differenced over seats.

    An offer's margin is a line in the bid price, so one matrix product gives them all.
    """
    terms = np.ones((len(bids), 2, bids.shape[1]), bids.dtype)
    terms[:, 1] = bids
    margins = np.empty((offers.shape[1], *bids.shape), bids.dtype)
    np.matmul(offers, terms, out=margins.swapaxes(0, 1))
    gain = margins.max(axis=0, initial=0)
    earlier = bids + gain
    earlier[:, 1:] -= gain[:, :-1]
    return earlier
