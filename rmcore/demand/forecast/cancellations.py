"""Cancellations to come, no-shows included: the one rule for how much of what is on hand stays.

Each span of days to arrival has a hazard, taken from all bookings that have lived through it,
also those whose arrival is still ahead. Counts tell only the span. A list of stays also tells each
booking's kind and age, which multiply the hazard.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.demand.curves import Curves
from rmcore.stats.levels import level

HALF_LIFE = 120  # In days, of what a span has shown.
# All spans together show a change sooner than each does alone.
LEVEL_HALF_LIFE = 30
PRIOR_CANCELLATIONS = 10  # A factor leans on 1 as if so many had come as expected.
ROUNDS = 6
MOST_HAZARD = 0.99
USUAL_SPREAD = 0.3  # Of the log of a night's hazard about the one expected, until errors show it.


def lasting(curves: Curves, counted: np.ndarray) -> np.ndarray:
    """By DbD: the share of that snapshot's bookings that stays, from the `counted` cells."""
    if not curves.cancelled.any():
        return np.ones(len(curves.days_before))
    row, column = np.nonzero(counted)
    lost = curves.cancelled.sum(axis=0)[row, column]
    at_risk = curves.on_hand[row, column].clip(0) + lost
    ago = np.zeros(len(row))
    if "departure_date" in curves.snapshots:
        recorded = curves.day[row] - curves.days_before[column]
        ago = recorded.max(initial=0) - recorded
    (hazard,) = hazards([column], [len(curves.days_before)], lost, at_risk, ago)
    return np.cumprod(1 - hazard.clip(max=MOST_HAZARD)[::-1])[::-1]


def kept_share(curves: Curves) -> float:
    """Of all new bookings, the share that holds a seat until departure, as a no-show does."""
    sold = curves.sold.sum(axis=(0, 1))
    if not sold.any():
        return 1.0
    watched = curves.grid.present[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    kept = sold @ lasting(curves, watched) + curves.column("no_shows").sum()
    return min(float(kept / sold.sum()), 1.0)


@dataclass(frozen=True)
class Held:
    """What is on hand for some nights, which are counted from 0."""

    # A row per night and party: the `night`, its `rooms`, the `chance` that each stays, and
    # whether they stay or go `together`.
    parties: pd.DataFrame
    # The `new_chance` that a room booked now will stay, and the `level_spread` of the log hazard.
    nights: pd.DataFrame


def hazards(
    labels: list[np.ndarray],
    sizes: list[int],
    lost: np.ndarray,
    at_risk: np.ndarray,
    ago: np.ndarray,
) -> list[np.ndarray]:
    """The hazard of each span, which is the first label, and a factor for each value of the rest.

    Each in turn is set so that its expected cancellations equal those seen.
    """
    weight = 0.5 ** (ago / HALF_LIFE)
    factors = [np.ones(size) for size in sizes]
    expected = at_risk.astype(float)
    seen = [np.bincount(x, weight * lost, size) for x, size in zip(labels, sizes, strict=True)]
    for _ in range(ROUNDS if len(labels) > 1 else 1):
        for place, label in enumerate(labels):
            due = np.bincount(label, weight * expected, sizes[place])
            if place == 0:
                step = np.divide(seen[0], due, out=np.zeros(len(due)), where=due > 0)
            else:
                old = factors[place]
                step = level(seen[place], due / old, PRIOR_CANCELLATIONS) / old
            factors[place] *= step
            expected *= step[label]
    lately = 0.5 ** (ago / LEVEL_HALF_LIFE)
    factors[0] *= level(lately @ lost, lately @ expected, PRIOR_CANCELLATIONS)
    return factors
