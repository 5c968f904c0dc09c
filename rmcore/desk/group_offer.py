"""Whether to take a group's offer: what it brings, against what its rooms would earn otherwise."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rmcore.advice.chain import Advice
from rmcore.advice.network.group_quote import GroupQuote, quote_group
from rmcore.errors import InputError
from rmcore.figures.words import count, day

NEARBY_DAYS = 14
MOST_DATES = 5
WORTH_MOVING = 0.02  # Of the lowest rate. A smaller saving is no reason to ask for other dates.


@dataclass(frozen=True)
class GroupOffer:
    """Amounts are per room and night."""

    arrival: pd.Timestamp
    nights: int
    rooms: int
    rate: float | None = None  # None where the hotel is to name one.
    dropping_out: float = 0.0  # The share of the rooms that will not be taken up, or paid for.
    commission: float = 0.0  # A share of the rate.
    room_cost: float = 0.0  # What an occupied room costs more than an empty one.
    other_spend: float = 0.0  # What the hotel keeps of its spend on meals, meetings and the like.

    def __post_init__(self) -> None:
        amounts = self.rate or 0, self.room_cost, self.other_spend
        for wrong, problem in (
            (min(self.nights, self.rooms) < 1, "A group needs at least one room for one night."),
            (
                not 0 <= self.dropping_out < 1,
                "The share dropping out must be from 0 to under 100%.",
            ),
            (not 0 <= self.commission < 1, "The commission must be from 0 to under 100%."),
            (not all(0 <= x < np.inf for x in amounts), "Give the rate and the costs from 0 up."),
        ):
            if wrong:
                raise InputError(problem)

    @property
    def staying(self) -> int:
        return max(round(self.rooms * (1 - self.dropping_out)), 1)

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.date_range(self.arrival, periods=self.nights)


@dataclass(frozen=True)
class GroupAnswer:
    offer: GroupOffer
    full: pd.Series  # The rooms left on each night that is too full for it.
    quote: GroupQuote | None  # None if there is such a night.

    @classmethod
    def of(cls, advice: Advice, offer: GroupOffer) -> "GroupAnswer":
        left = advice.table.set_index("departure_date")["seats_left"]
        if not offer.dates.isin(left.index).all():
            raise InputError(
                f"A group can be quoted for the nights from {day(left.index.min())} to "
                f"{day(left.index.max())}. Choose an arrival and a length within those."
            )
        full = left[offer.dates][lambda rooms: rooms < offer.staying].clip(lower=0)
        if len(full):
            return cls(offer, full, None)
        return cls(offer, full, quote_group(advice, offer.arrival, offer.nights, offer.staying))

    @property
    def room_nights(self) -> int:
        return self.offer.staying * self.offer.nights

    @property
    def parts(self) -> dict[str, float]:
        """What adds up to the gain, before the rate. A guest who is displaced costs no room."""
        if self.quote is None:
            return {"displaced": np.nan}
        added = max(self.room_nights - self.quote.displaced.sum(), 0)
        return {
            "other_spend": self.room_nights * self.offer.other_spend,
            "room_cost": -added * self.offer.room_cost,
            "displaced": -self.quote.revenue,
        }

    @property
    def break_even(self) -> float:
        """The rate at which it neither gains nor loses. Below 0 if its other spend alone pays."""
        return -sum(self.parts.values()) / (self.room_nights * (1 - self.offer.commission))

    @property
    def lowest_rate(self) -> float:
        return float(np.maximum(self.break_even, 0))

    @property
    def gain(self) -> float:
        """At the rate offered. NaN without one, or if the group does not fit."""
        rate = np.nan if self.offer.rate is None else self.offer.rate
        return (rate - self.break_even) * self.room_nights * (1 - self.offer.commission)

    @property
    def take(self) -> bool:
        return self.gain >= 0


def better_dates(advice: Advice, asked: GroupAnswer) -> pd.DataFrame:
    """Nearby arrivals at which it fits for clearly less: `arrival`, `lowest_rate` and `gain`.

    The cheapest come first, and of those that cost about the same, the nearest.
    """
    offer = asked.offer
    rows = []
    for shift in sorted(range(-NEARBY_DAYS, NEARBY_DAYS + 1), key=abs)[1:]:
        moved = replace(offer, arrival=offer.arrival + pd.Timedelta(days=shift))
        if moved.dates.isin(advice.table["departure_date"]).all():
            answer = GroupAnswer.of(advice, moved)
            rows.append((moved.arrival, answer.lowest_rate, answer.gain))
    table = pd.DataFrame(rows, columns=["arrival", "lowest_rate", "gain"])
    to_beat = np.inf if asked.quote is None else (1 - WORTH_MOVING) * round(asked.lowest_rate)
    table = table[table["lowest_rate"].round() < to_beat]
    return table.sort_values("lowest_rate", key=np.round, kind="stable")[:MOST_DATES]


def cautions(nights: pd.DataFrame, offer: GroupOffer) -> list[str]:
    """What to know of its nights before signing. `nights` are the hotel's `hotel_nights`."""
    own = nights[nights["departure_date"].isin(offer.dates)]
    full = own["on_hand"] >= own["capacity"]
    beyond = own["on_hand"] + offer.staying > own["sell_up_to"]
    found = {
        "Already full, so any room rests on cancellations": full,
        "It would take the books beyond the selling limit": beyond & ~full,
        "No like night is in the data yet, so nothing seems displaced": own["rate"].isna(),
    }
    said = [f"{text}: {_listed(own[which])}." for text, which in found.items() if which.any()]
    events = own[own["event"] != ""].groupby("event", sort=False)
    return said + [f"{name} falls on {_listed(rows)}." for name, rows in events]


def _listed(nights: pd.DataFrame) -> str:
    first = day(nights["departure_date"].iloc[0])
    return first if len(nights) == 1 else f"{count(len(nights), 'night')} from {first}"
