"""Rows as series: one for each market, departure and class, running toward departure."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from rmcore.tables.snapshots import departure_key


def distinct(columns: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Number the rows by their values, in order of appearance. Also each number's first row."""
    columns = list(columns)
    # Exports keep like rows together, so only the first row of each run is hashed.
    changes = np.zeros(len(columns[0]), bool)
    changes[:1] = True
    for column in columns:
        changes[1:] |= column[1:] != column[:-1]
    starts = np.flatnonzero(changes)
    number = np.zeros(len(starts), np.int64)
    for column in columns:
        codes, values = pd.factorize(column[starts], use_na_sentinel=False)
        number = pd.factorize(number * len(values) + codes)[0] if number.any() else codes
    first = starts[np.diff(np.maximum.accumulate(number), prepend=-1) > 0]
    return np.repeat(number, np.diff(starts, append=len(changes))), first


def series_key(frame: pd.DataFrame) -> list[str]:
    return [name for name in ("market", *departure_key(frame), "fare_class") if name in frame]


def numbered(frame: pd.DataFrame, key: list[str]) -> np.ndarray:
    return distinct(_comparable(frame[name]) for name in key)[0]


def in_order(frame: pd.DataFrame, key: list[str]) -> tuple[pd.DataFrame, np.ndarray]:
    """The rows series by series, earliest snapshot first, and the number of each row's series."""
    series, days = numbered(frame, key), frame["days_before"].to_numpy()
    onward = (series[1:] == series[:-1]) & (days[1:] <= days[:-1])
    if (onward | (series[1:] > series[:-1])).all():
        return frame, series
    # Sorting numbers that end in their row is several times as fast as a stable `argsort`.
    place = series * int(np.ptp(days) + 1) + (days.max() - days).astype(np.int64)
    order = np.sort(place * len(place) + np.arange(len(place))) % len(place)
    return frame.take(order), series[order]


def starts(series: np.ndarray) -> np.ndarray:
    """True on the first row of each series."""
    return np.concatenate([[True], series[1:] != series[:-1]])


def running(values: np.ndarray, first: np.ndarray) -> np.ndarray:
    """The running sum within each series."""
    total, at = np.cumsum(values), np.flatnonzero(first)
    return total - np.repeat(total[at] - values[at], np.diff(at, append=len(values)))


def ranges(lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For runs of these lengths laid end to end: each place's run, and its position in it."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]


def _comparable(column: pd.Series) -> np.ndarray:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.codes.to_numpy()
    return pd.factorize(column)[0] if column.dtype.kind == "O" else column.to_numpy()
