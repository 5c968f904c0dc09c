"""Dates as whole days since 1970, which are quick to count with, and times as hours."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

DAY = 86_400_000_000  # In microseconds.


def day_numbers(dates: Iterable) -> np.ndarray:
    return np.asarray(dates, "datetime64[us]").view(np.int64) // DAY


def as_dates(days: np.ndarray | pd.Series) -> np.ndarray:
    return (np.asarray(days).astype(np.int64, copy=False) * DAY).view("datetime64[us]")


def dates_with_gaps(days: np.ndarray) -> np.ndarray:
    """As `as_dates`, for day numbers that may be NaN."""
    return np.where(np.isnan(days), np.datetime64("NaT"), as_dates(np.nan_to_num(days)))


def day_number(date: pd.Timestamp | str) -> int:
    return int(day_numbers([pd.Timestamp(date)])[0])


def as_date(day: float) -> pd.Timestamp:
    return pd.Timestamp(as_dates(np.array([day]))[0])


def clock(hours: float) -> str:
    return "{:02d}:{:02d}".format(*divmod(round(hours * 60), 60))
