"""Final revenue: what stays of that on the books, and the bookings to come at their likely rate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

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
        revenue = _on_books(history, fares)
        if revenue is None:
            return None
        live, past = forecasts.live, forecasts.past
        on_books = revenue[cases.row, np.where(live, -1, cases.column)]
        rate = _rate_to_come(history, revenue, cases)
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
    """Departures × DbD. A departure without any fare counts at the market's average."""
    curves = history.curves
    revenue = curves.revenue(fares).sum(axis=0)
    priced = ~np.isnan(revenue[:, -1])
    if not (seats := curves.on_hand[priced, -1].sum()) > 0:
        return None
    return np.where(np.isnan(revenue), curves.on_hand * revenue[priced, -1].sum() / seats, revenue)


def _final(
    history: History, cases: Cases, on_books: np.ndarray, rate: np.ndarray, rooms: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Final revenue, and the bookings to come."""
    staying = history.staying(cases.on_hand, history.day[cases.row] - cases.origin, rooms)
    share = staying / np.where(cases.on_hand > 0, cases.on_hand, np.inf)
    return on_books * share + (rooms - staying) * rate, rooms - staying


def _rate_to_come(history: History, revenue: np.ndarray, cases: Cases) -> np.ndarray:
    """A departure's own recent rate, times what such rates turned into on those that have left."""
    on_hand = history.curves.on_hand
    own_rate = _own_rates(history, revenue)
    lasting = np.append(history.lasting[1:], 1)

    def outcomes(row: np.ndarray, column: np.ndarray) -> list[np.ndarray]:
        earned = revenue[row, -1]
        seats = on_hand[row, -1]
        came = earned - revenue[row, column] * lasting[column]
        to_come = seats - on_hand[row, column] * lasting[column]
        return [earned, seats, came, to_come * own_rate(row, column, earned / np.maximum(seats, 1))]

    means = history.recent_means(outcomes, history.known, cases, LIKE_DEPARTURES, history.peers[1:])
    earned, seats, came, expected = np.nan_to_num(means).clip(0)
    overall = revenue[:, -1].sum() / max(on_hand[:, -1].sum(), 1)
    usual = np.divide(earned, seats, out=np.full(len(seats), overall), where=seats > 0)
    prior = PRIOR_SEATS * usual + 1e-9
    return own_rate(cases.row, cases.column, usual) * (came + prior) / (expected + prior)


def _own_rates(history: History, revenue: np.ndarray) -> Callable[..., np.ndarray]:
    """At departures and columns: the recent rate, leaning on that so far, and that on a usual."""
    curves = history.curves
    sold = curves.sold.sum(axis=0)
    # Cancellations are taken to refund the average, so the rest of a change was paid that day.
    average = np.pad(revenue / np.maximum(curves.on_hand, 1), ((0, 0), (1, 0)))[:, :-1]
    refunds = curves.cancelled.sum(axis=0) * average
    paid = (np.diff(revenue, axis=1, prepend=0) + refunds).clip(0) * (sold > 0)
    paid, sold = (np.pad(x.cumsum(axis=1), ((0, 0), (1, 0))) for x in (paid, sold))
    recent = np.searchsorted(-history.days_before, -history.days_before - RECENT_DAYS, "right")

    def own_rate(row: np.ndarray, column: np.ndarray, rate: np.ndarray) -> np.ndarray:
        for first in 0, recent[column]:
            money = paid[row, column + 1] - paid[row, first]
            seats = sold[row, column + 1] - sold[row, first]
            rate = (money + PRIOR_SEATS * rate) / (seats + PRIOR_SEATS)
        return rate

    return own_rate
