"""What is usual for a market, so that only the unusual need raise an alert."""

import numpy as np
import pandas as pd

from rmcore.demand.forecast.history import YEAR, History

PAST_WEEKS = range(4, 30)  # The latest weeks look at the same departures as today.


def past_paces(history: History, near: int) -> np.ndarray:
    """On hand for the `near` days ahead, against the year before, as it stood in past weeks."""

    def on_hand(origin: int) -> float:
        rows = np.flatnonzero((history.day > origin) & (history.day <= origin + near))
        column = history.column(history.day[rows] - origin)
        covered = origin >= history.day[0] and history.known[rows, column].all()
        return (history.sales[rows, column].sum() or np.nan) if covered else np.nan

    origins = [history.as_of - 7 * weeks for weeks in PAST_WEEKS]
    paces = [on_hand(day) / on_hand(day - YEAR) - 1 for day in origins]
    return np.array(paces)[~np.isnan(paces)]


def like_loads(history: History, near: int) -> list[pd.Series]:
    """The final load factors of the latest `near` days, and of the coming ones a year ago."""
    ago = history.as_of - history.day
    loads = pd.Series(history.sales[:, -1] / history.capacity)
    usable = history.complete & np.isfinite(history.capacity)
    spans = ago < near, (ago < YEAR) & (ago >= YEAR - near)
    return [loads[usable & span] for span in spans if (usable & span).any()]
