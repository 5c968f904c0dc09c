"""The rule for cancellations to come on a hotel's list of stays, which also shows its parties."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import xlogy

from rmcore.demand.forecast.cancellations import (
    HALF_LIFE,
    MOST_HAZARD,
    PRIOR_CANCELLATIONS,
    USUAL_SPREAD,
    Held,
    hazards,
)
from rmcore.tables.days import day_numbers
from rmcore.tables.ordering import ranges
from rmcore.tables.reservations import days_of, known_on

FORGOTTEN = 6 * HALF_LIFE  # Days. Earlier arrivals would count for under 2%.
# The first day to arrival of each span. The day of arrival, with its no-shows, stands alone.
SPANS = np.array([0, 1, 2, 4, 8, 15, 22, 31, 46, 61, 91, 121, 181, 271])
AGES = 7  # A booking is in the span in which it was made, in the next, and so on up to so many.
MIN_GROUP = 5  # Rooms booked on one day, for the same nights and at one rate.
PRIOR_SQUARES = 2000  # The usual spread counts as 20 nights that expect 10 cancellations each.
LOOKS_BACK = range(20, 200, 20)  # The days ago on which the rule is tried, to see its errors.
LOOK_AHEAD = 60
LEAST_SPREAD = 0.1


@dataclass(frozen=True)
class Stays:
    """A hotel's stays, and the daily hazards that they show."""

    today: int
    rows: pd.DataFrame  # As `_stays` gives them.
    by_span: np.ndarray
    by_kind: np.ndarray
    by_age: np.ndarray

    @classmethod
    def of(cls, reservations: pd.DataFrame, today: int) -> "Stays":
        """From checked reservations. Nothing after `today` is used."""
        rows = _stays(known_on(reservations, today), today)
        return cls(today, rows, *_fit_stays(rows, today))

    def standing(self, day: int) -> pd.DataFrame:
        """Those on the books at the end of that day, each with the `chance` that it will come."""
        rows = self.rows
        rows = rows[(rows["booked"] <= day) & (rows["cancelled"] > day)]
        rows = rows[rows["arrival"] + rows["nights"] > day]
        left, lead = ((rows["arrival"] - since).to_numpy() for since in (day, rows["booked"]))
        return rows.assign(chance=np.exp(-self.by_kind[rows["kind"]] * self._to_come(left, lead)))

    def share_staying(self, days: np.ndarray) -> np.ndarray:
        """Of the rooms on hand for these nights, which are distinct. NaN where there are none."""
        rows = _by_night(self.standing(self.today), days)
        on_hand = np.bincount(rows["night"], rows["rooms"], len(days))
        staying = np.bincount(rows["night"], rows["rooms"] * rows["chance"], len(days))
        return staying / np.where(on_hand > 0, on_hand, np.nan)

    def held(self, days: np.ndarray) -> Held:
        """For these nights, which are distinct."""
        rows = _by_night(self.standing(self.today), days)
        rows = rows.assign(staying=rows["rooms"] * rows["chance"])
        totals = rows.groupby(["night", "party"], as_index=False)[["rooms", "staying"]].sum()
        together = totals["party"] >= 0
        # A party that comes has still given back its usual share, as so many single rooms do.
        washed = 1 - (totals["staying"] / totals["rooms"]) ** self._share_washed
        given_back = np.floor(totals["rooms"] * washed * together)
        parties = totals[["night"]].assign(rooms=totals["rooms"] - given_back, together=together)
        parties["chance"] = totals["staying"] / parties["rooms"].replace(0, np.inf)
        single = parties.assign(rooms=given_back, together=False, chance=0.0)[given_back > 0]

        left = days - self.today
        nights = pd.DataFrame({"new_chance": np.exp(-self._usual_kind * self._to_come(left, left))})
        nights["level_spread"] = self._level_spread
        return Held(pd.concat([parties, single], ignore_index=True), nights)

    def _to_come(self, left: np.ndarray, lead: np.ndarray) -> np.ndarray:
        """The hazard over the days `left` to arrival, for stays booked `lead` days before it."""
        spans = np.arange(len(SPANS))
        age = (_span(lead - 1)[:, None] - spans).clip(0, AGES - 1)
        daily = -np.log1p(-np.minimum(self.by_span * self.by_age[age], MOST_HAZARD))
        return (daily * _days_in(spans, left[:, None] - 1, 0)).sum(axis=1)

    @cached_property
    def _usual_kind(self) -> float:
        """The mean factor of the single rooms that were booked lately."""
        singles = self.rows[self.rows["party"] < 0]
        weights = 0.5 ** ((self.today - singles["booked"]) / HALF_LIFE)
        return weights @ self.by_kind[singles["kind"]] / weights.sum() if weights.any() else 1.0

    @cached_property
    def _share_washed(self) -> float:
        """Of the rooms that parties cancelled, those that went while most of the party did not."""
        rows = self.rows[self.rows["party"] >= 0]
        size = rows.groupby("party")["rooms"].transform("sum")
        at_once = rows.groupby(["party", "cancelled"])["rooms"].transform("sum")
        lost = rows["rooms"] * np.isfinite(rows["cancelled"])
        return lost[2 * at_once < size].sum() / (lost.sum() + PRIOR_CANCELLATIONS)

    @cached_property
    def _level_spread(self) -> float:
        """From how much more than chance the rule has missed by, on the single rooms of a night.

        A room with the chance p of staying varies by p(1 − p), and moves with the level by p log p.
        """
        excess = USUAL_SPREAD**2 * PRIOR_SQUARES
        squares = float(PRIOR_SQUARES)
        for ago in LOOKS_BACK:
            rows = self.standing(self.today - ago).query("party < 0")
            rows = _by_night(rows, np.arange(self.today - ago, self.today)[:LOOK_AHEAD] + 1)
            p = rows["chance"]
            miss, noise, slope = (
                np.bincount(rows["night"], x)
                for x in (np.isinf(rows["cancelled"]) - p, p * (1 - p), xlogy(p, p))
            )
            excess += float(miss @ miss - noise.sum())
            squares += float(slope @ slope)
        return float(np.sqrt(np.clip(excess / squares, LEAST_SPREAD**2, 1)))


def _by_night(stays: pd.DataFrame, days: np.ndarray) -> pd.DataFrame:
    """A row for each stay and `night`, which is a place among the days."""
    stay, later = ranges(stays["nights"].to_numpy())
    rows = stays.iloc[stay]
    rows = rows.assign(night=pd.Index(days).get_indexer(rows["arrival"] + later))
    return rows[rows["night"] >= 0]


def _stays(reservations: pd.DataFrame, today: int) -> pd.DataFrame:
    """In day numbers. `cancelled` is infinite while one stands, and groups are kinds apart."""
    arrival = day_numbers(reservations["departure_date"])
    cancelled = days_of(reservations, "cancellation_date")
    segments = reservations.get("segment", pd.Series("", reservations.index))
    stays = pd.DataFrame(
        {
            "arrival": arrival,
            "nights": reservations["nights"],
            "booked": day_numbers(reservations["booking_date"]),
            "cancelled": np.where(np.isnan(cancelled), np.inf, np.minimum(cancelled, arrival)),
            "rooms": reservations["bookings"],
            "price": reservations["price"],
            "segment": pd.factorize(segments, use_na_sentinel=False)[0],
        }
    )
    stays = stays[(arrival > today - FORGOTTEN) & (stays["nights"] > 0) & (stays["rooms"] > 0)]
    alike = stays.groupby(["arrival", "nights", "booked", "price", "segment"], dropna=False)
    group = alike["rooms"].transform("sum") >= MIN_GROUP
    party = alike.ngroup().where(group | (stays["rooms"] > 1), -1)
    return stays.assign(kind=2 * stays["segment"] + group, party=party)


def _fit_stays(stays: pd.DataFrame, today: int) -> list[np.ndarray]:
    """A stay is at risk from the day after its booking, up to its arrival."""
    arrival, booked, cancelled = stays[["arrival", "booked", "cancelled"]].to_numpy().T
    first = arrival - booked - 1  # In days to arrival, as is the last day on which it was watched.
    last = np.maximum(arrival - np.minimum(cancelled, today), 0)
    stay, age = ranges(np.where(first >= last, _span(first) - _span(last) + 1, 0))
    span = _span(first)[stay] - age
    rooms = stays["rooms"].to_numpy()[stay]
    lost = rooms * (np.isfinite(cancelled)[stay] & (span == _span(last)[stay]))
    at_risk = rooms * _days_in(span, first[stay], last[stay])
    ago = np.maximum(today - arrival[stay] + SPANS[span], 0)
    kind = stays["kind"].to_numpy()
    labels = [span, kind[stay], age.clip(max=AGES - 1)]
    return hazards(labels, [len(SPANS), kind.max(initial=0) + 1, AGES], lost, at_risk, ago)


def _span(days: np.ndarray) -> np.ndarray:
    return np.searchsorted(SPANS, days, "right") - 1


def _days_in(span: np.ndarray, first: np.ndarray, last: np.ndarray | int) -> np.ndarray:
    """How many of the days to arrival from `first` down to `last` lie in the span."""
    ends = np.append(SPANS[1:] - 1, np.inf)
    return (np.minimum(first, ends[span]) - np.maximum(last, SPANS[span]) + 1).clip(0)
