"""Rows as series: one for each market, departure and class, running toward departure."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from rmcore.tables.large_arrays import each, take
from rmcore.tables.snapshots import departure_key


def distinct(columns: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Number the rows by their values, in order of appearance. Also each number's first row."""
    columns = list(columns)
    # Exports keep like rows together, so only the first row of each run is hashed.
    changes = np.zeros(len(columns[0]), bool)
    changes[:1] = True
    for column in columns:
        changes[1:] |= column[1:] != column[:-1]
    heads = np.flatnonzero(changes)
    grouped = 2 * len(heads) < len(changes)
    if not grouped:
        heads = np.arange(len(changes))
    number = np.zeros(len(heads), np.int64)
    size = 1
    for column in columns:
        codes, count = _coded(column[heads] if grouped else column)
        number *= count
        number += codes
        if (size := size * count) > len(heads):
            number, values = pd.factorize(number)
            size = len(values)
    first = np.full(size, len(changes))
    np.minimum.at(first, number, heads)
    order = np.argsort(first)[: np.count_nonzero(first < len(changes))]
    rank = np.empty(size, np.int64)
    rank[order] = np.arange(len(order))
    number = take(rank, number)
    runs = np.repeat(number, np.diff(heads, append=len(changes))) if grouped else number
    return runs, first[order]


def _coded(values: np.ndarray) -> tuple[np.ndarray, int]:
    """Codes from 0, and how many there can be. Whole numbers close together need no hashing."""
    if values.dtype.kind == "i" and len(values):
        low, high = int(values.min()), int(values.max())
        if high - low < len(values):
            return np.subtract(values, low, dtype=np.int64), high - low + 1
    codes, found = pd.factorize(values, use_na_sentinel=False)
    return codes, len(found)


def series_key(frame: pd.DataFrame) -> list[str]:
    return [name for name in ("market", *departure_key(frame), "fare_class") if name in frame]


def flight_numbers(labels: pd.Series) -> pd.Series:
    """What stays the same however a flight is written: LX 0318 is LX318, and 318.0 is 318."""
    bare = labels.str.upper().str.replace(r"\s+|\.0$", "", regex=True)
    return bare.str.replace(r"^([A-Z]{2,3}|)-?0*(\d)", r"\1\2", regex=True)


def respelled(new: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """The new rows, with their flights written as the old ones have them."""
    if "flight" not in new or "flight" not in old:
        return new
    stored, added = (
        pd.Series(rows["flight"].dropna().unique(), dtype="str") for rows in (old, new)
    )
    added = added[~added.isin(stored)]
    if added.empty:
        return new
    known = dict(zip(flight_numbers(stored), stored, strict=True))
    spellings = dict(zip(added, flight_numbers(added).map(known).fillna(added), strict=True))
    changed = {label: spelling for label, spelling in spellings.items() if label != spelling}
    if not changed:
        return new
    return new.assign(flight=new["flight"].map(changed).fillna(new["flight"]).astype("str"))


def numbered(frame: pd.DataFrame, key: list[str]) -> np.ndarray:
    return distinct(_comparable(frame[name]) for name in key)[0]


def in_order(frame: pd.DataFrame, key: list[str]) -> tuple[pd.DataFrame, np.ndarray]:
    """The rows by market and series, earliest snapshot first, and each row's series number."""
    series, first = distinct(_comparable(frame[name]) for name in key)
    if "market" in key:
        market = pd.factorize(_comparable(frame["market"].take(first)))[0]
        if (np.diff(market) < 0).any():
            series = take(np.argsort(np.argsort(market, kind="stable")), series)
    days = frame["days_before"].to_numpy()
    onward = (series[1:] == series[:-1]) & (days[1:] <= days[:-1])
    if (onward | (series[1:] > series[:-1])).all():
        return frame, series
    place = series * int(np.ptp(days) + 1)
    place += (days.max() - days).astype(np.int64, copy=False)
    order = _ascending(place)

    def ordered(name: str) -> Any:
        column = frame[name]
        plain = isinstance(column.dtype, np.dtype)
        return take(column.to_numpy(), order) if plain else column.array.take(order)

    columns = dict(zip(frame, each(ordered, frame, len(frame)), strict=True))
    frame = pd.DataFrame(columns, frame.index.take(order), copy=False)
    return frame, np.repeat(np.arange(len(first)), np.bincount(series))


def _ascending(place: np.ndarray) -> np.ndarray:
    """A stable `argsort`, several times as fast."""
    count = len(place)
    if (size := place.max() + 1) < 8 * count:  # Snapshots fill most places, each of them once.
        slots = np.full(size, -1, np.int32)
        slots[place] = np.arange(count, dtype=np.int32)
        if len(order := slots[slots >= 0]) == count:
            return order
    return np.sort(place * count + np.arange(count)) % count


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
