"""The flights that a list of tickets lacks because they have sold nothing yet."""

import numpy as np
import pandas as pd

from rmcore.tables.ordering import ranges
from rmcore.tables.snapshots import flight_column

WEEK = 7
WEEKS = 8  # Those just flown, which show the timetable.
MIN_RUNS = 6  # In them, for a flight to count as running on that weekday.
LONGEST_GAP = 21  # Days without a sale. What lies beyond is another season, or a mistyped date.
MIN_SHARE_UNSOLD = 0.05  # Of its past departures at that DbD. Nearer, a gap means no flight.


def unsold_departures(sales: pd.DataFrame, today: int) -> pd.DataFrame:
    """A sale of nothing for each. Dates are day numbers, and each sale has the day `booked`.

    A regular flight is taken to run up to its last date with a sale. Its other columns are those
    of its latest departure on that weekday.
    """
    if not (sales["departure_date"] > today).any():
        return sales[:0]
    flight = list(sales.columns.intersection(["market", flight_column(sales)]))
    key = [*flight, "departure_date"]
    lately = sales[sales["departure_date"] > today - WEEKS * WEEK]
    firsts = lately.sort_values(["departure_date", "booked"]).drop_duplicates(key)
    gaps = firsts.groupby(flight, dropna=False)["departure_date"].diff() > LONGEST_GAP
    gaps &= firsts["departure_date"] > today
    firsts = firsts[~firsts.assign(gap=gaps).groupby(flight, dropna=False)["gap"].cummax()]
    dates = firsts["departure_date"]
    firsts = firsts.assign(on=dates % WEEK, lead=dates - firsts["booked"])
    firsts["last"] = firsts.groupby(flight, dropna=False)["departure_date"].transform("max")
    flown = firsts[dates <= today]
    leads = flown.groupby(flight, dropna=False)["lead"]
    runs = flown.groupby([*flight, "on"], dropna=False)["lead"].transform("size")
    flown = flown.assign(sold_by=leads.transform("quantile", MIN_SHARE_UNSOLD))
    regular = flown[runs >= MIN_RUNS].drop_duplicates([*flight, "on"], keep="last")

    row, weeks = ranges(((regular["last"] - regular["departure_date"]) // WEEK).to_numpy(int))
    later = regular.take(row)
    later = later.assign(departure_date=later["departure_date"] + WEEK * (weeks + 1))
    later = later[later["departure_date"] - today > later["sold_by"]]
    unsold = ~pd.concat([firsts[key], later[key]]).duplicated().to_numpy()[len(firsts) :]
    nothing = later.loc[unsold, sales.columns]
    blank = sales.columns.intersection(["price", "lost", "replaced"])
    return nothing.assign(bookings=0, booked=today, **dict.fromkeys(blank, np.nan))
