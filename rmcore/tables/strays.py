"""Slips of the keyboard that would move a whole market: a date far ahead, and an absurd price."""

import numpy as np

MOST_STRAYS = 3  # More dates than this beyond a silence are the business taking up again.
MIN_SILENCE = 5  # In days. A long weekend is shorter.
RECENT = 7  # The days before a silence that show how much usually happens.
MIN_RECENT = 10  # Events in those days, for them to show a pace.
MIN_MISSED = 20  # Events that the silence would have had at that pace.
IMPOSSIBLE_PRICE = 100  # Times the median. No suite and no first class costs so much.


def last_day(days: np.ndarray) -> int:
    """The last of the days on which something happened, but for a few beyond an unlikely silence.

    >>> last_day(np.array([*range(100), *range(100), 20_000]))
    99
    """
    days = np.sort(days)
    for strays in range(min(MOST_STRAYS, len(days) - 1), 0, -1):
        last = days[-strays - 1]
        silence = days[-strays] - last
        recent = len(days) - strays - np.searchsorted(days, last - RECENT, "right")
        missed = silence * recent / RECENT
        if silence >= MIN_SILENCE and recent >= MIN_RECENT and missed >= MIN_MISSED:
            return int(last)
    return int(days[-1])


def usual_price(prices: np.ndarray) -> float:
    """The median of those that were paid, or NaN."""
    paid = prices[prices > 0]
    return float(np.median(paid)) if len(paid) else np.nan
