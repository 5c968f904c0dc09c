"""A hotel's stays, told apart into those that pay the public rate and those that do not."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rmcore.advice.hotel import segments
from rmcore.advice.hotel.current_rates import LEADS, current_rates
from rmcore.advice.hotel.supplements import KINDS, design, supplements
from rmcore.advice.own_price import Offered
from rmcore.demand.forecast.history import MIN_BLOCK, YEAR
from rmcore.errors import InputError
from rmcore.tables.days import as_dates, day_numbers
from rmcore.tables.replay import TOKEN_RATE
from rmcore.tables.reservations import first_whole_night
from rmcore.tables.snapshots import flight_column

LOOK_BACK = YEAR + 56  # Nights, which hold every like night of last year.
FURTHEST = 3 * YEAR  # Days ahead. A later arrival is mistyped.
UNSTATED = "Not stated"


@dataclass(frozen=True)
class Corrections:
    """What the user knows better than the list shows."""

    public: tuple[str, ...] = ()  # The segments that follow the public rate.
    supplements: Mapping[tuple[str, str], float] = field(default_factory=dict)  # By kind and label.


@dataclass(frozen=True)
class PublicRate:
    today: int  # All days are counted as the rows of `nights` are.
    whole_from: int  # Earlier nights lack the guests who were in house when the list begins.
    # `arrival`, `nights`, `booked`, `cancelled` or NaN, `rooms`, `price`, whether it is `public`,
    # and then `log_rate`: the public rate that it paid.
    stays: pd.DataFrame
    segments: pd.DataFrame
    supplements: pd.DataFrame
    nights: pd.DataFrame  # Each `departure_date`, with the columns of `current_rates`.

    @classmethod
    def of(
        cls,
        reservations: pd.DataFrame,
        today: int,
        offered: pd.DataFrame | None,
        corrections: Corrections,
    ) -> "PublicRate":
        """`reservations` are checked, and as they were known today."""
        first = max(day_numbers(reservations["departure_date"]).min(), today - LOOK_BACK)
        first = min(first, today)
        stays = _stays(reservations, first, today + FURTHEST)
        ends = [today + YEAR, first + (stays["arrival"] + stays["nights"]).max() - 1]
        if offered is not None and len(offered):
            ends.append(min(day_numbers(offered["departure_date"]).max(), today + FURTHEST))
        dates = pd.DataFrame({"departure_date": as_dates(np.arange(first, np.nanmax(ends) + 1))})

        priced = stays[stays["log_rate"].notna()]
        if priced.empty:
            raise InputError("The reservations have no prices. Add the rate or the total paid.")
        priced["segment"] = segments.segment_labels(priced, len(dates)).astype("category")
        found = segments.followers(priced, len(dates))
        if found.index.isin(corrections.public).any():
            found["public"] = found.index.isin(corrections.public)
        public = priced[priced["segment"].isin(found.index[found["public"]])]
        added = supplements(public)
        for label, share in corrections.supplements.items():
            added["supplement"] = added["supplement"].mask(added.index.isin([label]), share)
        paid = public["log_rate"] - design(public, added.index) @ np.log1p(added["supplement"])

        on_offer = Offered.on(offered, dates, LEADS)
        nights, paid = current_rates(public, paid.to_numpy(), on_offer, today - first)
        stays["public"] = stays.index.isin(public.index)
        stays["log_rate"] = pd.Series(paid, public.index)
        whole_from = first_whole_night(reservations) - first
        return cls(today - first, whole_from, stays, found, added, dates.join(nights))

    @property
    def quoted_for(self) -> dict[str, str]:
        """The label of each kind that pays the public rate itself."""
        return dict(self.supplements.index[self.supplements["base"]])


def _stays(reservations: pd.DataFrame, first: int, last: int) -> pd.DataFrame:
    """Those with a night from the first on. A group's, or a token rate, has no `log_rate`."""
    if flight_column(reservations) in reservations:
        flights = reservations.groupby("departure_date")[flight_column(reservations)].nunique()
        if flights.max() > 1 and (reservations["nights"] == 1).all():
            raise InputError(
                f"This list has {flights.max()} flights a day, but it is saved as a hotel's. "
                "On the Data page, under Name and type, switch off that it is a hotel."
            )
    arrives = day_numbers(reservations["departure_date"])
    nights = reservations["nights"]
    rows = reservations[(nights > 0) & (arrives + nights > first) & (arrives <= last)]
    arrival = day_numbers(rows["departure_date"]) - first
    cancelled = rows["cancellation_date"]
    stays = pd.DataFrame(
        {
            "arrival": arrival.clip(0),
            "nights": rows["nights"] + arrival.clip(max=0),
            "booked": day_numbers(rows["booking_date"]) - first,
            "cancelled": np.where(cancelled.isna(), np.nan, day_numbers(cancelled) - first),
            "rooms": rows["bookings"],
            "price": rows["price"],
        }
    )
    together = stays.groupby(["arrival", "nights", "booked", "price"])["rooms"].transform("sum")
    charged = (stays["price"] > TOKEN_RATE * stays["price"].median()) & (together < MIN_BLOCK)
    stays["log_rate"] = np.log(stays["price"].where(charged))
    for kind in rows.columns.intersection(KINDS):
        if rows[kind].notna().any():
            stays[kind] = _labels(rows[kind])
    return stays.reset_index(drop=True)


def _labels(values: pd.Series) -> pd.Categorical:
    codes, found = pd.factorize(values)
    names = [f"{x:g}" if isinstance(x, float | np.floating) else str(x) for x in found]
    labels = pd.Categorical([*names, UNSTATED])
    return labels.take(codes)
