"""Checks on typed and uploaded numbers, which name the row at fault."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rmcore.errors import InputError


def amounts(values: ArrayLike, what: str, row: str, *, positive: bool = False) -> np.ndarray:
    """Finite numbers from 0 up. `row` names a row in a message, with {} for its number from 1."""
    given = np.atleast_1d(np.asarray(values, dtype=object))
    if given.ndim > 1:
        raise InputError(f"The {what} must be a list of numbers, not a table.")
    found = pd.to_numeric(pd.Series(given), errors="coerce").to_numpy(float, na_value=np.nan)
    if (bad := ~np.isfinite(found) | (found <= 0 if positive else found < 0)).any():
        at = int(bad.argmax())
        problem = f"no {what}" if pd.isna(given[at]) else f"the {what} {given[at]}"
        wanted = "above 0" if positive else "from 0 up"
        raise InputError(f"{row.format(at + 1)} has {problem}. Give a number {wanted}.")
    return found
