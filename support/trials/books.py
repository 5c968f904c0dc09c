"""A hotel's forecast of rooms and revenue, against what came."""

import numpy as np
import pandas as pd

import rmcore
from rmcore.tables.days import day_numbers
from rmcore.tables.replay import replay
from rmcore.tables.reservations import known_on, nights_of
from rmcore.tables.undated import with_dates

AHEAD = 28
LIKE_NIGHTS = 8


def by_night(stays: pd.DataFrame) -> pd.DataFrame:
    """The `rooms` and `revenue` that stand, by day number."""
    stays = stays[stays["cancellation_date"].isna()]
    stay, night = nights_of(stays)
    amounts = {"rooms": stays["bookings"], "revenue": stays["bookings"] * stays["price"]}
    return pd.DataFrame(amounts).iloc[stay].groupby(night).sum()


def next_nights(stays: pd.DataFrame, day: int) -> pd.DataFrame:
    """The forecast from the list of that day."""
    near = stays[day_numbers(stays["departure_date"]) <= day + AHEAD]
    table = rmcore.forecast(replay(near, day, hotel=True))
    return table.set_axis(day_numbers(table["departure_date"])).loc[day + 1 : day + AHEAD]


def revenue_pickup(stays: pd.DataFrame, day: int) -> pd.Series:
    """The rival: revenue on the books, plus the mean that the last like nights picked up."""
    stays = stays[np.abs(day_numbers(stays["departure_date"]) - day) < 200]
    now = by_night(known_on(stays, day))["revenue"]
    then = {
        weeks: by_night(known_on(stays, day - 7 * weeks))["revenue"]
        for weeks in range(1, LIKE_NIGHTS + AHEAD // 7 + 1)
    }
    finals = {}
    for night in range(day + 1, day + AHEAD + 1):
        first = -(-(night - day) // 7)
        back = range(first, first + LIKE_NIGHTS)
        gains = [now.get(night - 7 * w, 0) - then[w].get(night - 7 * w, 0) for w in back]
        finals[night] = now.get(night, 0) + np.mean(gains)
    return pd.Series(finals)


def errors(stays: pd.DataFrame, days: np.ndarray) -> pd.DataFrame:
    """For each day stood on and each of its next nights: forecast less outcome."""
    actual = by_night(stays)
    tables = []
    for day in days:
        known = known_on(stays, day)
        dated = next_nights(known, day)
        lost = known["cancellation_date"].notna()
        undated = known.assign(cancellation_date=known["booking_date"].where(lost), undated=lost)
        outcome = actual.reindex(dated.index, fill_value=0)
        misses = {
            "rooms": dated["forecast"] - outcome["rooms"],
            "undated": next_nights(with_dates(undated, day), day)["forecast"] - outcome["rooms"],
            "revenue": dated["revenue"] - outcome["revenue"],
            "pickup": revenue_pickup(stays, day) - outcome["revenue"],
            "actual": outcome["rooms"],
        }
        tables.append(pd.DataFrame(misses))
    return pd.concat(tables)


def scores(misses: pd.DataFrame) -> dict[str, float]:
    size = misses.abs().mean()
    return {
        "revenue error ÷ pickup's": size["revenue"] / size["pickup"],
        "undated bias": misses["undated"].mean() / size["actual"],
        "undated error ÷ dated": size["undated"] / size["rooms"],
    }
