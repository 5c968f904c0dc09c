"""Who bought: the last 52 weeks of a reservation list, by any of its splits."""

import numpy as np
import pandas as pd

from rmcore.demand.books.ledger import UNKNOWN
from rmcore.demand.forecast.history import YEAR
from rmcore.tables import reservations as reservation_tables
from rmcore.tables.days import day_numbers
from rmcore.tables.schema import SPLITS

# The first value of each band.
BANDS = {"length_of_stay": (1, 2, 3, 4, 7, 8, 14), "lead_time": (0, 1, 4, 8, 15, 31, 61, 121)}


def splits_of(reservations: pd.DataFrame) -> list[str]:
    """Those that tell any reservations apart."""
    columns = [name for name in (*SPLITS, "fare_class") if name in reservations]
    lengths = ["length_of_stay"] if reservations["nights"].max() > 1 else []
    return [*(name for name in columns if reservations[name].nunique() > 1), *lengths, "lead_time"]


def business_mix(reservations: pd.DataFrame, by: str, today: pd.Timestamp) -> pd.DataFrame:
    """A row per value of `by`, over the nights of the last 52 weeks.

    It has the `sales`, their `share`, the `revenue` and `average_fare`, the share `cancelled`, and
    the mean `nights` and `lead` of what was sold. `sales_change` and `fare_change` compare only
    the nights whose year before the list covers too.
    """
    rows = reservation_tables.checked(reservations)
    stay, night = reservation_tables.nights_of(rows)
    length = rows.get("length_of_stay", rows["nights"]).fillna(rows["nights"])
    lead = (rows["departure_date"] - rows["booking_date"]).dt.days.clip(lower=0)
    numbers = {"length_of_stay": length, "lead_time": lead}
    group = _banded(numbers[by], BANDS[by]) if by in BANDS else rows[by].fillna(UNKNOWN)
    sold = rows["bookings"] * rows["cancellation_date"].isna()
    each = {
        "booked": rows["bookings"],
        "sales": sold,
        "priced": sold * rows["price"].notna(),
        "revenue": sold * rows["price"],
        "arrivals": sold / rows["nights"].clip(lower=1),
        "lead": lead * sold / rows["nights"].clip(lower=1),
    }
    amounts = pd.DataFrame(each)

    def totals(first: int, last: int) -> pd.DataFrame:
        counted = np.bincount(stay, (night >= first) & (night <= last), len(rows))
        sums = amounts.mul(counted, axis="index").groupby(group, observed=False).sum(min_count=1)
        return sums.assign(average_fare=sums["revenue"] / sums["priced"].replace(0, np.nan))

    last = min(day_numbers([today])[0], day_numbers(rows["departure_date"]).max())
    first_whole = reservation_tables.first_whole_night(rows)
    year = totals(max(last - YEAR + 1, first_whole), last)
    both = max(last - YEAR + 1, first_whole + YEAR)
    change = totals(both, last) / totals(both - YEAR, last - YEAR).replace(0, np.nan) - 1
    table = year[["sales", "revenue", "average_fare"]].assign(
        share=year["sales"] / year["sales"].sum(),
        cancelled=1 - year["sales"] / year["booked"],
        nights=year["sales"] / year["arrivals"],
        lead=year["lead"] / year["arrivals"],
        sales_change=change["sales"],
        fare_change=change["average_fare"],
    )[year["booked"] > 0]
    table = table if by in BANDS else table.sort_values("sales", ascending=False)
    return table.rename(index=str).rename_axis("group").reset_index()


def _banded(values: pd.Series, firsts: tuple[int, ...]) -> pd.Series:
    lasts = [first - 1 for first in firsts[1:]]
    names = [str(a) if a == b else f"{a}–{b}" for a, b in zip(firsts, lasts, strict=False)]
    return pd.cut(values, [*firsts, np.inf], right=False, labels=[*names, f"{firsts[-1]} or more"])
