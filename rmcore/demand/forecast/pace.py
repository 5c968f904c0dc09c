"""Departures on sale against their own past and against last year."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rmcore.demand.calendar import year_before
from rmcore.demand.forecast.history import YEAR, Cases, History

PICKUP_DAYS = 7
USUAL_WEEKS = 5


@dataclass(frozen=True)
class Fan:
    booked: pd.Series  # On hand, by DbD.
    last_year: pd.Series
    path: pd.DataFrame  # By DbD from now to departure: forecast, low and high.
    capacity: float  # Infinite where unknown.


def pace(history: History) -> pd.DataFrame:
    """For each departure on sale, in the forecast's order. Last year is NaN where unknown."""
    cases = history.on_sale()
    on_hand = history.curves.on_hand
    days = history.day[cases.row] - history.today
    earlier = np.searchsorted(-history.days_before, -(days + PICKUP_DAYS), side="right") - 1
    # A balance brought forward is no pickup.
    first = history.known.argmax(axis=1)[cases.row]
    before = on_hand[cases.row, np.maximum(earlier, first)]
    twin = _twins(history, cases)
    comparable = (twin >= 0) & history.known[twin, cases.column]
    then = np.where(comparable, on_hand[twin, cases.column], np.nan)
    ended = (twin >= 0) & history.known[twin, -1]
    return pd.DataFrame(
        {
            "pickup": cases.on_hand - before,
            "last_year": then,
            "pace": cases.on_hand - then,
            "last_year_final": np.where(ended, on_hand[twin, -1], np.nan),
        }
    )


def usual_on_hand(history: History, cases: Cases) -> np.ndarray:
    """What like departures had at the same DbD: those around this date last year, or the latest.

    Their events do not count.
    """

    def mean_before(origin: np.ndarray) -> np.ndarray:
        return history.recent_means(
            lambda row, column: [history.ordinary.sales[row, column]],
            history.known,
            replace(cases, origin=np.minimum(origin, history.today)),
            USUAL_WEEKS,
        )[0]

    last_year = mean_before(history.day[cases.row] - YEAR + 7 * (USUAL_WEEKS // 2))
    return np.where(np.isnan(last_year), mean_before(cases.origin), last_year)


def fan(history: History, place: int, outlook: pd.Series) -> Fan:
    """The curve of the departure at this place among those on sale, and its way to `outlook`.

    The way follows the market's usual timing, and the band grows with the root of the progress.
    """
    case = history.on_sale()[[place]]
    row = case.row[0]
    column = case.column[0]
    twin = _twins(history, case)[0]
    curves, days = history.curves, history.days_before
    steps = np.abs(np.diff(history.sales[history.complete, column:], axis=1)).mean(axis=0)
    progress = np.append(0, (steps + 1e-9).cumsum())
    progress /= progress[-1] or 1
    middle = case.on_hand + progress * (outlook["forecast"] - case.on_hand)
    path = pd.DataFrame({"forecast": middle}, index=days[column:])
    lowest = 0 if history.falls else case.on_hand[0]
    highest = max(outlook["high"], case.on_hand[0])
    for edge in ("low", "high"):
        reach = np.sqrt(progress) * (outlook[edge] - outlook["forecast"])
        path[edge] = np.clip(middle + reach, lowest, highest)
    booked, last_year = (
        pd.Series(curves.on_hand[number], days)[curves.grid.present[number] & (number >= 0)]
        for number in (row, twin)
    )
    return Fan(booked, last_year, path, history.capacity[row])


def _twins(history: History, cases: Cases) -> np.ndarray:
    """The same flight on the like day of last year, or -1."""
    key = history.flight * 2**32 + history.day
    rows = pd.Series(np.arange(len(key)), key)[history.curves.whole]
    rows = rows[~rows.index.duplicated()]
    before = year_before(history.events.rows, history.day[cases.row])
    return rows.reindex(history.flight[cases.row] * 2**32 + before, fill_value=-1).to_numpy()
