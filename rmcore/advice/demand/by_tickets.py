"""Demand to come by class, from a list of tickets, which does not say when a class was open.

The classes share the departure's total as they have shared the sales of each period.
"""

import numpy as np
import pandas as pd

from rmcore.advice.demand.by_price import period_starts
from rmcore.advice.demand.to_come import STAKE_DAYS, TRACE, DemandToCome, Offers
from rmcore.advice.departures import Departures
from rmcore.demand.forecast.history import History
from rmcore.inventory.requests import offers
from rmcore.stats.levels import SHAPES, level

PERIODS = 10
HALF_LIFE = 21  # In days.
PRIOR_SALES = 10  # So many lean a period's classes, or a flight's weekday, on those of all.


def demand_to_come(
    history: History, departures: Departures, sold: pd.DataFrame, ladder: pd.DataFrame
) -> DemandToCome:
    """`ladder` has each class's `fare` and `net`, the dearest first."""
    days = history.days_before
    counted = departures.exposure > 0
    refused = np.diff(history.demand - history.sales, prepend=0)
    wanted = (history.curves.sold.sum(axis=0) * history.lasting + refused) * counted
    curve = wanted.sum(axis=0) / np.maximum(counted.sum(axis=0), 1)

    seen, expected = wanted.sum(axis=1), counted @ curve
    peer = history.peers[0]
    like = level(np.bincount(peer, seen), np.bincount(peer, expected), PRIOR_SALES)[peer]
    shape = _shape(seen[history.complete], (like * expected)[history.complete])
    rows = departures.rows
    # The season shows in what has sold lately, at every DbD.
    ago = history.today - (history.day[:, None] - days)
    lately = counted * 0.5 ** (ago.clip(0) / HALF_LIFE)
    curve = curve * level((wanted * lately).sum(), like @ lately @ curve, PRIOR_SALES)
    own = level(seen[rows], like[rows] * (counted[rows] @ curve), shape)

    starts = period_starts(len(days), PERIODS)
    shares = _shares(sold, ladder.index, days[starts])
    fares, net = ladder[["fare", "net"]].to_numpy().T

    def requests(after: np.ndarray) -> np.ndarray:
        """Departures × periods × classes: those that come after that DbD."""
        to_come = like[rows, None] * curve * (days < after[:, None])
        return np.add.reduceat(to_come, starts, axis=1)[..., None] * shares

    def as_offers(requests: np.ndarray) -> Offers:
        return Offers(np.broadcast_to(fares, requests.shape), *offers(requests, net, 0))

    to_come = requests(departures.days_before)
    soon = to_come - requests(departures.days_before - STAKE_DAYS)
    return DemandToCome(
        edges=np.append(days[starts] + 1, days[-1]),
        periods=as_offers(to_come),
        soon=as_offers(soon.sum(axis=1) + TRACE),
        unchanged=to_come.sum(axis=(1, 2)),
        dispersion=1.0,
        level_variance=1 / (shape + seen[rows]),
        scale=np.ones(len(rows)),
    ).scaled(own)


def _shape(seen: np.ndarray, expected: np.ndarray) -> float:
    """Of the departures' gamma levels: by what their totals vary beyond Poisson counts."""
    excess = (np.square(seen - expected) - expected).sum() / (np.square(expected).sum() + TRACE)
    return float(np.clip(1 / max(excess, TRACE), *SHAPES))


def _shares(sold: pd.DataFrame, classes: pd.Index, firsts: np.ndarray) -> np.ndarray:
    """Periods × classes. `firsts` is each period's first DbD."""
    period = np.searchsorted(-firsts[1:], -sold["days_before"].to_numpy(), "right")
    counts = np.zeros((len(firsts), len(classes)))
    np.add.at(counts, (period, classes.get_indexer(sold["fare_class"])), sold["bookings"])
    counts += PRIOR_SALES * counts.sum(axis=0) / counts.sum()
    return counts / counts.sum(axis=1, keepdims=True)
