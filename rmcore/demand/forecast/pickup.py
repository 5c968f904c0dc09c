"""The textbook forecasts. Each gives final bookings, or NaN where it has nothing to go on.

All learn from unconstrained demand on the same flight and weekday, or else from the nearest
wider group, and only from what had happened by a case's origin.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rmcore.demand.forecast.history import Cases, History
from rmcore.errors import InputError


@dataclass(frozen=True)
class Averaging:
    window: int = 8  # How many like departures an average takes.
    weight: float = 0.3  # Of the newest value, in exponential smoothing.

    def __post_init__(self) -> None:
        if not (isinstance(self.window, int | np.integer) and 1 <= self.window <= 1000):
            raise InputError(f"The window is {self.window!r}. Give a whole number from 1 to 1000.")
        if not (isinstance(self.weight, int | float | np.number) and 0 < self.weight <= 1):
            raise InputError(f"The weight is {self.weight!r}. Give a number above 0, up to 1.")


def classical(history: History, cases: Cases, averaging: Averaging) -> np.ndarray:
    """Add the mean pickup of complete curves."""
    return _additive(history, cases, averaging, partial=False)


def advanced(history: History, cases: Cases, averaging: Averaging) -> np.ndarray:
    """Add each interval's mean pickup, also from curves that have only just passed it."""
    return _additive(history, cases, averaging, partial=True)


def multiplicative(history: History, cases: Cases, averaging: Averaging) -> np.ndarray:
    demand = history.demand
    then, final = history.recent_means(
        lambda row, column: [demand[row, column], demand[row, -1]],
        history.known,
        cases,
        averaging.window,
    )
    return cases.on_hand * final / np.where((then > 0) & (cases.on_hand > 0), then, np.nan)


def regression(history: History, cases: Cases, averaging: Averaging) -> np.ndarray:
    """Final bookings as a straight line in on hand, over three windows of departures."""

    def moments(row: np.ndarray, column: np.ndarray) -> list[np.ndarray]:
        x = history.demand[row, column]
        y = history.demand[row, -1]
        return [x, y, x * x, x * y]

    x, y, xx, xy = history.recent_means(moments, history.known, cases, 3 * averaging.window)
    variance = np.where(xx - x**2 > 1e-6, xx - x**2, np.nan)
    return y + (xy - x * y) / variance * (cases.on_hand - x)


def moving_average(history: History, cases: Cases, averaging: Averaging) -> np.ndarray:
    final = replace(cases, column=np.full(len(cases.row), -1))
    return history.recent_means(
        lambda row, column: [history.demand[row, column]], history.known, final, averaging.window
    )[0]


def smoothing(history: History, cases: Cases, averaging: Averaging) -> np.ndarray:
    found = np.full(len(cases.row), np.nan)
    for group in history.peers:
        order, start, end = history.queue(group, history.complete, cases)
        finals = pd.Series(history.demand[order, -1]).groupby(group[order])
        level = finals.ewm(alpha=averaging.weight, adjust=False).mean().to_numpy()
        found = np.where(np.isnan(found) & (end > start), level[end - 1], found)
    return found


def _additive(history: History, cases: Cases, averaging: Averaging, *, partial: bool) -> np.ndarray:
    """Sunami's (2015) recursion (1.7): no interval's pickup goes beyond the seats left."""
    remaining = len(history.days_before) - 1 - cases.column
    case = np.repeat(np.arange(len(remaining)), remaining)
    first = remaining.cumsum() - remaining
    column = cases.column[case] + 1 + np.arange(len(case)) - first[case]
    # A departure has passed an interval that many days before it leaves.
    origin = cases.origin[case] + partial * history.days_before[column]
    intervals = replace(cases[case], column=column, origin=origin)
    among = history.trusted if partial else history.complete
    steps = _mean_steps(history, intervals, among, averaging.window)
    if not len(case):
        return cases.on_hand
    total = np.append(0, np.nan_to_num(steps).cumsum())
    gain = total[first + remaining] - total[first]
    peak = np.full(len(first), -np.inf)
    np.maximum.at(peak, case, total[1:] - total[first][case])
    final = gain + np.minimum(cases.on_hand, history.capacity[cases.row] - peak)
    return np.where(np.bincount(case, np.isnan(steps), len(first)) > 0, np.nan, final)


def _mean_steps(history: History, intervals: Cases, among: np.ndarray, window: int) -> np.ndarray:
    """Each interval's mean pickup over the latest like departures, by running totals."""
    known = np.pad(history.known[:, :-1] & history.known[:, 1:], ((0, 0), (1, 0)))
    steps = np.diff(history.demand, axis=1, prepend=0) * known
    found = np.full(len(intervals.row), np.nan)
    todo = np.arange(len(intervals.row))
    for group in history.peers:
        if len(todo):
            order, start, end = history.queue(group, among, intervals[todo])
            start = np.maximum(start, end - window)
            column = intervals.column[todo]
            running = (np.pad(x[order].cumsum(axis=0), ((1, 0), (0, 0))) for x in (steps, known))
            total, count = (x[end, column] - x[start, column] for x in running)
            found[todo] = total / np.where(count > 0, count, np.nan)
            todo = todo[count == 0]
    return found
