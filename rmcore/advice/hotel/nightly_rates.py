"""A rate for each night, from stays that each paid the mean of their nights' rates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import spsolve

from rmcore.demand.forecast.history import YEAR
from rmcore.inventory.stays import nights_used

STIFFNESS = 1.0  # The penalty on a step between nights, in stays that were booked today.
PULL = 0.01  # The same for a night's distance from the usual rate, which holds without stays.
OUTLIER = 0.1  # In logs. A stay that is further off counts for less.
JUMP = 0.03  # A larger step is penalised less, so that an event keeps its rate.
ROUNDS = 3
LIKE_WEEKS = np.arange(-2, 3)


@dataclass(frozen=True)
class PaidRates:
    """Stays on a run of nights, which are counted from 0. Rates are in logs."""

    paid: np.ndarray
    span: np.ndarray  # Each stay's row in `means`, which those of the same dates share.
    means: sparse.csr_array  # Spans × nights: takes the nights' rates to each span's mean.

    @classmethod
    def of(cls, stays: pd.DataFrame, paid: np.ndarray, nights: int) -> "PaidRates":
        """`stays` have an `arrival` among those nights, and their `nights`."""
        span, spans = pd.factorize(
            stays["nights"].to_numpy() * nights + stays["arrival"].to_numpy()
        )
        lengths, arrivals = np.divmod(spans, nights)
        uses = nights_used(arrivals, lengths, nights).T
        return cls(paid, span, sparse.csr_array(uses / lengths[:, None]))

    def of_stays(self, rates: np.ndarray) -> np.ndarray:
        return (self.means @ rates)[self.span]

    def fit(self, weights: np.ndarray, usual: np.ndarray | None = None) -> np.ndarray:
        """Robust least squares for each night's distance from the `usual` rates.

        The distance is a common one, plus a weekday's, plus the night's own, which steps little.
        """
        spans, nights = self.means.shape
        usual = np.zeros(nights) if usual is None else usual
        weekdays = np.eye(7)[np.arange(nights) % 7]
        shared = np.column_stack([weekdays, np.ones(nights)])
        basis = sparse.hstack([sparse.eye_array(nights), shared], "csr")
        x = self.means @ basis
        steps = sparse.eye_array(nights - 1, x.shape[1], k=1) - sparse.eye_array(
            nights - 1, x.shape[1]
        )
        pull = sparse.diags_array(np.r_[np.full(nights, PULL), np.full(7, STIFFNESS), 1e-9])
        gaps = self.paid - self.of_stays(usual)
        weight = weights
        stiffness = np.full(nights - 1, STIFFNESS)
        for _ in range(ROUNDS):
            gram = x.T * np.bincount(self.span, weight, spans) @ x
            gram += steps.T * stiffness @ steps + pull
            totals = x.T @ np.bincount(self.span, weight * gaps, spans)
            found = spsolve(gram.tocsc(), totals, "NATURAL")
            weight = weights * _huber(gaps - (x @ found)[self.span], OUTLIER)
            stiffness = STIFFNESS * _huber(steps @ found, JUMP)
        return usual + basis @ found

    def settled(self) -> np.ndarray:
        """What each night was paid, over all of its booking days."""
        return self.fit(np.ones(len(self.paid)))


def like_nights(nights: np.ndarray, today: int) -> np.ndarray:
    """For each night, the same weekday around its date in the latest year that has passed."""
    years = np.maximum(np.ceil((nights + 7 * LIKE_WEEKS.max() - today) / YEAR), 1).astype(int)
    return (nights - YEAR * years)[:, None] + 7 * LIKE_WEEKS


def last_years(rates: np.ndarray, known: np.ndarray, today: int) -> np.ndarray:
    """The median of like nights, which leaves out their events. Without any, its own rate."""
    like = like_nights(np.arange(len(rates)), today)
    seen = pd.DataFrame(np.where(known[like.clip(0)] & (like >= 0), rates[like.clip(0)], np.nan))
    return seen.median(axis="columns").fillna(pd.Series(rates)).to_numpy()


def _huber(errors: np.ndarray, limit: float) -> np.ndarray:
    return limit / np.maximum(np.abs(errors), limit)
