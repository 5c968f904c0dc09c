"""Final revenue: what stays of that on the books, and the bookings to come at their likely rate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.demand.curves import Curves
from rmcore.demand.forecast.blend import Forecasts
from rmcore.demand.forecast.history import Cases, History
from rmcore.demand.forecast.together import Z80, calibration, correlations

RECENT_DAYS = 21  # The bookings of these show what a departure sells at now.
PRIOR_SEATS = 5  # A rate from few bookings leans on the next wider one, as on so many more.
LIKE_DEPARTURES = 28  # The latest that have left show how the rate moves until departure.
RATE_ERROR = 0.1  # Of the rate of the bookings to come, before the backtest is seen.


@dataclass(frozen=True)
class RevenueForecast:
    """Arrays hold the departures on sale, in the forecast's order."""

    history: History
    on_books: np.ndarray
    rate: np.ndarray  # Of the bookings to come.
    spread: np.ndarray  # The standard error.
    correlations: np.ndarray  # Of two departures' errors, by the days between them.

    @classmethod
    def of(
        cls, forecasts: Forecasts, method: str, fares: pd.DataFrame | None
    ) -> "RevenueForecast | None":
        """None without revenue or prices."""
        history, cases = forecasts.history, forecasts.cases
        by_class = _on_books(history, fares)
        if by_class is None:
            return None
        revenue = by_class.sum(axis=0)
        live, past = forecasts.live, forecasts.past
        on_books = revenue[cases.row, np.where(live, -1, cases.column)]
        rate = _rate_to_come(history, by_class, cases)
        rooms = forecasts.finals[method]
        final, to_come = _final(history, cases, on_books, rate, rooms)
        spread = rate * np.hypot(forecasts.spread, RATE_ERROR * to_come) + 1e-9
        errors = ((revenue[cases.row, -1] - final) / spread)[past]
        spread *= calibration(errors)
        day = history.day[cases.row[past]]
        together = correlations(errors, day, day - cases.origin[past])
        return cls(history, on_books[live], rate[live], spread[live], together)

    def table(self, forecast: pd.Series) -> pd.DataFrame:
        """For these final bookings of every departure on sale, which an analyst may have set."""
        history = self.history
        final, _ = _final(history, history.on_sale(), self.on_books, self.rate, forecast.to_numpy())
        lowest = 0 if history.falls else self.on_books
        return pd.DataFrame(
            {
                "revenue_on_hand": self.on_books,
                "revenue": final,
                "revenue_low": np.clip(final - Z80 * self.spread, np.minimum(lowest, final), None),
                "revenue_high": final + Z80 * self.spread,
            }
        )


def _on_books(history: History, fares: pd.DataFrame | None) -> np.ndarray | None:
    """Classes × departures × DbD. A departure without any fare counts at the market's average."""
    curves = history.curves
    revenue = curves.revenue(fares)
    priced = ~np.isnan(revenue[..., -1]).any(axis=0)
    if not (seats := curves.on_hand[priced, -1].sum()) > 0:
        return None
    average = revenue[:, priced, -1].sum() / seats
    return np.where(np.isnan(revenue), curves.kept * average, revenue)


def _final(
    history: History, cases: Cases, on_books: np.ndarray, rate: np.ndarray, rooms: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Final revenue, and the bookings to come."""
    days_before = history.day[cases.row] - cases.origin
    staying = np.minimum(cases.on_hand * history.lasting_after(days_before), rooms)
    share = staying / np.where(cases.on_hand > 0, cases.on_hand, np.inf)
    return on_books * share + (rooms - staying) * rate, rooms - staying


def _rate_to_come(history: History, revenue: np.ndarray, cases: Cases) -> np.ndarray:
    """A departure's own recent rate, times what such rates turned into on those that have left.

    `revenue` is by class. The result is never more than any day's bookings have paid.
    """
    curves = history.curves
    on_hand = curves.on_hand
    total = revenue.sum(axis=0)
    overall = total[:, -1].sum() / max(on_hand[:, -1].sum(), 1)
    worth = _class_worth(curves, revenue, overall)
    final_worth = worth @ curves.kept[..., -1]
    own_rate = _own_rates(history, revenue, worth)
    lasting = np.append(history.lasting[1:], 1)

    def outcomes(row: np.ndarray, column: np.ndarray) -> list[np.ndarray]:
        earned = total[row, -1]
        seats = final_worth[row]
        came = earned - total[row, column] * lasting[column]
        to_come = on_hand[row, -1] - on_hand[row, column] * lasting[column]
        final_rate = np.divide(earned, seats, out=np.zeros_like(earned), where=seats > 0)
        return [earned, seats, came, to_come * own_rate(row, column, final_rate)]

    means = history.recent_means(outcomes, history.known, cases, LIKE_DEPARTURES, history.peers[1:])
    earned, seats, came, expected = np.nan_to_num(means).clip(0)
    usual = np.divide(earned, seats, out=np.full(len(seats), overall), where=seats > 0)
    prior = PRIOR_SEATS * usual + 1e-9
    rate = own_rate(cases.row, cases.column, usual) * (came + prior) / (expected + prior)
    return np.minimum(rate, _dearest(curves, revenue))


def _class_worth(curves: Curves, revenue: np.ndarray, overall: float) -> np.ndarray:
    """How many average seats one of each class is worth."""
    at_average = overall * curves.kept[..., -1].sum(axis=1)
    earned = revenue[..., -1].sum(axis=1)
    return np.divide(earned, at_average, out=np.ones(len(earned)), where=at_average > 0)


def _dearest(curves: Curves, revenue: np.ndarray) -> float:
    """The most that a snapshot's bookings paid each, where no refund hides it."""
    plain = (curves.sold > 0) & (curves.cancelled == 0)
    paid = np.diff(revenue, axis=2, prepend=0)[plain]
    return float((paid / curves.sold[plain]).max()) if plain.any() else np.inf


def _own_rates(
    history: History, revenue: np.ndarray, worth: np.ndarray
) -> Callable[..., np.ndarray]:
    """At departures and columns: the recent rate, leaning on that so far, and that on a usual.

    It is the rate of an average seat, since the classes sold early say little of those to come.
    """
    curves = history.curves
    # Cancellations are taken to refund the average, so the rest of a change was paid that day.
    average = np.pad(revenue / np.maximum(curves.kept, 1), ((0, 0), (0, 0), (1, 0)))[..., :-1]
    refunds = curves.cancelled * average
    paid = (np.diff(revenue, axis=2, prepend=0) + refunds).clip(0) * (curves.sold > 0)
    paid = _running(paid.sum(axis=0))
    sold = _running(np.tensordot(worth, curves.sold, axes=1))
    recent = np.searchsorted(-history.days_before, -history.days_before - RECENT_DAYS, "right")

    def own_rate(row: np.ndarray, column: np.ndarray, rate: np.ndarray) -> np.ndarray:
        for first in 0, recent[column]:
            money = paid[row, column + 1] - paid[row, first]
            seats = sold[row, column + 1] - sold[row, first]
            rate = (money + PRIOR_SEATS * rate) / (seats + PRIOR_SEATS)
        return rate

    return own_rate


def _running(steps: np.ndarray) -> np.ndarray:
    """Totals along the DbD, with a 0 before the first."""
    return np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))
