"""Leg bid prices under uncertain demand, by iterated proration.

A request's worth is shared among its legs in proportion to their bid prices. Each leg then solves
its own dynamic programme, which gives new bid prices, until they settle.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rmcore.advice.bid_prices import BidPrices

OFFERS = 24  # The bands of worth that a leg tells apart.
MOST_ROUNDS = 12
SETTLED = 0.005  # The largest change in a bid price, as a share of the mean worth per leg.
LEAST_SHARE = 0.01  # Of the mean worth per leg. A leg with seats to spare can still win some back.
OUT_OF_REACH = 4  # A leg whose seats lie so many standard deviations over its demand never fills.


@dataclass(frozen=True)
class Requests:
    """Demand to come, by kind of request. `request` and `leg` pair each with the legs it takes."""

    worth: np.ndarray
    demand: np.ndarray
    period: np.ndarray  # When it comes, counted from 0 for the earliest.
    request: np.ndarray
    leg: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Requests"]) -> "Requests":
        starts = np.cumsum([0, *(len(part.worth) for part in parts)])
        moved = [replace(p, request=p.request + n) for p, n in zip(parts, starts, strict=False)]
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in moved), strict=True)))

    def on_legs(self, values: np.ndarray, legs: int) -> np.ndarray:
        """Each leg's sum of a value per request."""
        return np.bincount(self.leg, values[self.request], legs)

    def over_legs(self, values: np.ndarray) -> np.ndarray:
        """Each request's sum of a value per leg."""
        return np.bincount(self.request, values[self.leg], len(self.worth))


def leg_bid_prices(requests: Requests, seats_left: np.ndarray, lump: np.ndarray) -> np.ndarray:
    """`lump` is the variance of each leg's demand over its mean."""
    legs = len(seats_left)
    demand = requests.on_legs(requests.demand, legs)
    tight = demand + OUT_OF_REACH * np.sqrt(demand * lump) > seats_left
    earned = requests.worth @ requests.demand
    if not (tight.any() and earned > 0):
        return np.zeros(legs)
    usual = earned / demand.sum()
    bids = usual * tight
    for _ in range(MOST_ROUNDS):
        weight = bids + LEAST_SHARE * usual
        per_weight = requests.worth / np.maximum(requests.over_legs(weight), 1e-12)
        share = per_weight[requests.request] * weight[requests.leg]
        bookings, revenue = (amount[tight] for amount in _offers(requests, share, legs))
        solved = BidPrices.of_offers(bookings, revenue, seats_left[tight], lump[tight])
        before = bids.copy()
        bids[tight] = solved.now(seats_left[tight])
        if np.abs(bids - before).max() < SETTLED * usual:
            break
    return bids


def _offers(requests: Requests, share: np.ndarray, legs: int) -> list[np.ndarray]:
    """Bookings and revenue as legs × periods × offers, each of which takes a band more."""
    demand = requests.demand[requests.request]
    total = np.bincount(requests.leg, demand, legs)
    mean = np.bincount(requests.leg, demand * share, legs) / (total + 1e-12)
    # Half of the bands lie below the leg's mean share, where its bid price mostly does.
    own_mean = mean[requests.leg] + 1e-12
    band = np.minimum(OFFERS * own_mean / (own_mean + share), OFFERS - 1).astype(int)
    shape = legs, requests.period.max() + 1, OFFERS
    cell = np.ravel_multi_index((requests.leg, requests.period[requests.request], band), shape)
    return [
        np.bincount(cell, amount, np.prod(shape)).reshape(shape).cumsum(axis=2)
        for amount in (demand, demand * share)
    ]
