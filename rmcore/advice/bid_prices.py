"""The net revenue that one more seat sold gives up, on a network of legs or on one alone.

A booking's worth is shared among its legs in proportion to their bid prices. Each leg then solves
its own dynamic programme, which gives new bid prices, until they settle (Topaloglu 2009).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rmcore.advice.demand.to_come import TRACE, DemandToCome
from rmcore.inventory.programme import Programme

BANDS = 24  # Of worth, that a leg tells apart.
MOST_LUMPS = 40  # So that a large hotel takes no longer than a flight.
AMPLE = 3  # Demand beyond so many times the seats left adds steps, and changes nothing.
OUT_OF_REACH = 4  # A leg whose seats lie so many standard deviations over its demand never fills.
LEAST_SHARE = 0.01  # Of the mean worth. A leg with seats to spare can still win some back.
SETTLED = 0.01  # The largest change in a leg's share of a booking's worth.
FULL_ROUNDS = 10  # Legs that are unsettled after these swing to and fro, so they go half-way.
MOST_ROUNDS = 100


@dataclass(frozen=True)
class BidPrices:
    """Each leg's programme, solved, and the legs that each departure pays for.

    The programme takes requests to be Poisson. Parties and the unknown level make demand vary
    more, so it sells seats in lumps of the size that gives demand its true variance.
    """

    by_lump: np.ndarray  # Legs × the edges of the periods × lumps left.
    lump: np.ndarray
    seats_left: np.ndarray
    edges: np.ndarray
    departure: np.ndarray  # With `leg`: each pair of a departure and a leg that it takes.
    leg: np.ndarray
    converged: bool

    @classmethod
    def alone(cls, demand: DemandToCome, seats_left: np.ndarray) -> "BidPrices":
        """Each departure is a network of one leg."""
        rows = np.arange(len(seats_left))
        return cls.solve([demand], seats_left, rows, rows)

    @classmethod
    def solve(
        cls,
        demands: Sequence[DemandToCome],
        seats_left: np.ndarray,
        departure: np.ndarray,
        leg: np.ndarray,
    ) -> "BidPrices":
        """The markets' departures are numbered in turn. A leg of infinite size has no price."""
        edges = max((demand.edges for demand in demands), key=lambda edges: edges[0])
        bookings, revenue = (steps[departure] for steps in _steps(demands, edges))
        left = np.maximum(seats_left, 1)
        lump = _lumps(demands, left, departure, leg)
        wanted = np.bincount(leg, bookings.sum(axis=(1, 2)))
        tight = wanted + OUT_OF_REACH * np.sqrt(wanted * lump) > left
        lump[tight] = np.maximum(lump, left / MOST_LUMPS)[tight]
        by_lump = np.zeros((len(left), len(edges), MOST_LUMPS + 2), "f4")
        found = cls(by_lump, lump, seats_left, edges, departure, leg, converged=True)

        usual = revenue.sum() / (bookings.sum() + TRACE) + TRACE
        bids = usual * tight
        solved_on = np.full(len(leg), np.inf)
        for done in range(MOST_ROUNDS):
            weight = bids[leg] + LEAST_SHARE * usual
            share = weight / np.bincount(departure, weight)[departure]
            due = tight & (np.bincount(leg, np.abs(share - solved_on) > SETTLED) > 0)
            if not due.any():
                return found
            used = due[leg]
            solved_on[used] = share[used]
            prorated = revenue[used] * share[used, None, None]
            sold, earned = _in_bands(bookings[used], prorated, (due.cumsum() - 1)[leg[used]])
            solved = _programme(sold, earned, left[due], lump[due])
            by_lump[due, :, : solved.shape[2]] = solved
            latest = found.of_legs_now()
            bids = latest if done < FULL_ROUNDS else (bids + latest) / 2
        return replace(found, converged=False)

    def for_departures(self, first: int, end: int) -> "BidPrices":
        """With only this run of departures and their legs, each counted from 0."""
        kept = (self.departure >= first) & (self.departure < end)
        legs, leg = np.unique(self.leg[kept], return_inverse=True)
        own = {name: getattr(self, name)[legs] for name in ("by_lump", "lump", "seats_left")}
        return replace(self, departure=self.departure[kept] - first, leg=leg, **own)

    def tightest(self, by_leg: np.ndarray) -> np.ndarray:
        """Each departure's lowest value among its legs."""
        return pd.Series(by_leg[self.leg]).groupby(self.departure).min().to_numpy()

    def now(self, sold: np.ndarray | None = None) -> np.ndarray:
        """Each departure's, once it has sold so many more. A full leg has that of its last seat."""
        seats = self.seats_left[self.leg] - (0 if sold is None else sold[self.departure])
        return np.bincount(self.departure, self._at(self.leg, seats[:, None])[:, 0, 0])

    def of_legs_now(self) -> np.ndarray:
        return self._at(np.arange(len(self.lump)), self.seats_left[:, None])[:, 0, 0]

    def over_time(self, place: int, sold: np.ndarray) -> np.ndarray:
        """Edges × the numbers sold, for one departure."""
        legs = self.leg[self.departure == place]
        return self._at(legs, self.seats_left[legs, None] - sold).sum(axis=0)

    def _at(self, legs: np.ndarray, seats: np.ndarray) -> np.ndarray:
        """Legs × edges × seats, where `seats` has a row for each of the legs."""
        solved = self.by_lump[legs]
        # The worth of a lump is that of the seat in its middle.
        lumps = (np.maximum(seats, 1) - 0.5) / self.lump[legs, None] - 0.5
        lumps = np.clip(lumps, 0, solved.shape[2] - 1)[:, None]
        below = np.minimum(lumps.astype(int), solved.shape[2] - 2)
        fewer = np.take_along_axis(solved, below, axis=2)
        more = np.take_along_axis(solved, below + 1, axis=2)
        return fewer + (lumps - below) * (more - fewer)


def _lumps(
    demands: Sequence[DemandToCome], seats: np.ndarray, departure: np.ndarray, leg: np.ndarray
) -> np.ndarray:
    """The variance of each leg's demand over its mean. Demand beyond its seats does not count."""
    mean = np.concatenate([demand.unchanged for demand in demands])[departure]
    mean = np.minimum(mean, seats[leg]) + TRACE
    variances = np.hstack([demand.variances() for demand in demands])
    dispersion, level_variance = variances[:, departure]
    return np.bincount(leg, mean * (dispersion + mean * level_variance)) / np.bincount(leg, mean)


def _steps(demands: Sequence[DemandToCome], edges: np.ndarray) -> np.ndarray:
    """The bookings and the revenue that each step down in price adds, where it adds revenue.

    Each is departures × the periods between these edges × offers.
    """
    offers = max(demand.periods.bookings.shape[2] for demand in demands)
    parts = []
    for demand in demands:
        added = np.diff([demand.periods.bookings, demand.periods.revenue], prepend=0)
        added *= added[1] > 0
        period = np.searchsorted(-edges[1:-1], -demand.edges[1:])
        into = np.eye(len(edges) - 1)[period].T
        merged = (into @ added).astype("f4")
        parts.append(np.pad(merged, [(0, 0)] * 3 + [(0, offers - added.shape[3])]))
    return np.concatenate(parts, axis=1)


def _in_bands(bookings: np.ndarray, revenue: np.ndarray, leg: np.ndarray) -> list[np.ndarray]:
    """Each leg's steps in order of worth, as legs × periods × offers that each take a band more."""
    mean = np.bincount(leg, revenue.sum(axis=(1, 2))) / np.bincount(
        leg, bookings.sum(axis=(1, 2)) + TRACE
    )
    at_mean = bookings * mean[leg, None, None]
    # Half of the bands lie below the leg's mean worth, where its bid price mostly does.
    band = ((BANDS - 1) * at_mean / (at_mean + revenue + TRACE**2)).astype(int)
    shape = len(mean), bookings.shape[1], BANDS
    cell = np.ravel_multi_index((leg[:, None, None], np.arange(shape[1])[:, None], band), shape)
    return [
        np.bincount(cell.ravel(), amount.ravel(), np.prod(shape)).reshape(shape).cumsum(axis=2)
        for amount in (bookings, revenue)
    ]


def _programme(
    bookings: np.ndarray, revenue: np.ndarray, seats: np.ndarray, lump: np.ndarray
) -> np.ndarray:
    """Legs × edges × lumps left."""
    lumps = (seats / lump)[:, None, None]
    in_lumps = bookings / lump[:, None, None]
    ample = np.minimum(1, AMPLE * (lumps + AMPLE) / (in_lumps + TRACE))
    scale = ample / lump[:, None, None]
    offers = (bookings * scale).astype("f4"), (revenue * scale).astype("f4")
    return Programme.solve(*offers, int(lumps.max()) + 2).bid_prices
