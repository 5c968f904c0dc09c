"""Which of a market's estimates are kept, so that nightly runs do not fill the disk."""

import pandas as pd

NEWEST = 2  # The current one, and the one before it.
WEEKS = 2


def kept(estimates: pd.DataFrame) -> set[int]:
    """The ids to keep, of estimates with an `id`, `made` and `data`, oldest first.

    The first of a period is kept and not its last, so that what Compare offers stays the same.
    """
    made = estimates["made"].dt.tz_localize(None)
    other_data = estimates["data"] != estimates["data"].iloc[-1]
    parts = (
        estimates.tail(NEWEST),
        estimates[other_data].tail(1),  # A jump is judged against it.
        estimates[~made.dt.to_period("W").duplicated()].tail(WEEKS),
        estimates[~made.dt.to_period("M").duplicated()],
    )
    return set(pd.concat(parts)["id"])
