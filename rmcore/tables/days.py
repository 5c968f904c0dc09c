"""Dates as whole days since 1970, which are quick to count with, and times as hours."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

DAY = 86_400_000_000  # In microseconds.


def day_numbers(dates: Iterable) -> np.ndarray:
    return np.asarray(dates, "datetime64[us]").view(np.int64) // DAY


def as_dates(days: np.ndarray | pd.Series) -> np.ndarray:
    return (np.asarray(days).astype(np.int64, copy=False) * DAY).view("datetime64[us]")


def clock(hours: float) -> str:
    return "{:02d}:{:02d}".format(*divmod(round(hours * 60), 60))
