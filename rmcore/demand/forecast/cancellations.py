"""Cancellations to come, no-shows included: the one rule for how much of what is on hand stays.

Each span of days to arrival has a hazard, taken from all bookings that have lived through it,
also those whose arrival is still ahead. Counts tell only the span. A list of stays also tells each
booking's kind and age, which multiply the hazard (Laird and Olivier 1981).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.demand.curves import Curves
from rmcore.stats.levels import level
from rmcore.tables.days import day_numbers
from rmcore.tables.ordering import ranges

HALF_LIFE = 120  # In days, of what a span has shown.
# All spans together show a change sooner than each does alone.
LEVEL_HALF_LIFE = 30
PRIOR_CANCELLATIONS = 10  # A factor leans on 1 as if so many had come as expected.
ROUNDS = 6
FORGOTTEN = 6 * HALF_LIFE  # Days. Earlier arrivals would count for under 2%.
# The first day to arrival of each span. The day of arrival, with its no-shows, stands alone.
SPANS = np.array([0, 1, 2, 4, 8, 15, 22, 31, 46, 61, 91, 121, 181, 271])
AGES = 7  # A booking is in the span in which it was made, in the next, and so on up to so many.
MIN_GROUP = 5  # Rooms booked on one day, for the same nights and at one rate.
MOST_HAZARD = 0.99


def lasting(curves: Curves, counted: np.ndarray, today: int) -> np.ndarray:
    """By DbD: the share of that snapshot's bookings that stays, from the `counted` cells."""
    if not curves.cancelled.any():
        return np.ones(len(curves.days_before))
    row, column = np.nonzero(counted)
    lost = curves.cancelled.sum(axis=0)[row, column]
    at_risk = curves.on_hand[row, column].clip(0) + lost
    ago = today - curves.day[row] + curves.days_before[column]
    (hazard,) = _fit([column], [len(curves.days_before)], lost, at_risk, ago)
    return np.cumprod(1 - hazard.clip(max=MOST_HAZARD)[::-1])[::-1]


@dataclass(frozen=True)
class Held:
    """What is on hand for some nights, which are counted from 0."""

    # A row per night and party: the `night`, its `rooms`, the `chance` that each stays, and
    # whether they stay or go `together`.
    parties: pd.DataFrame
    new_chance: np.ndarray  # By night: that a room which is booked now will stay.

    @property
    def share_staying(self) -> np.ndarray:
        night, rooms, chance = (self.parties[name] for name in ("night", "rooms", "chance"))
        on_hand = np.bincount(night, rooms, len(self.new_chance))
        staying = np.bincount(night, rooms * chance, len(self.new_chance))
        return np.divide(staying, on_hand, out=self.new_chance.copy(), where=on_hand > 0)


@dataclass(frozen=True)
class Stays:
    """A hotel's stays that stand today, each with the chance that it will come."""

    today: int
    standing: pd.DataFrame  # `arrival`, `nights`, `rooms`, `chance`, and a `party` or −1.
    by_span: np.ndarray  # The daily hazard of the usual new booking.
    by_age: np.ndarray

    @classmethod
    def of(cls, reservations: pd.DataFrame, today: int) -> "Stays":
        """From checked reservations. Nothing after `today` is used."""
        stays = _stays(reservations, today)
        by_span, by_kind, by_age = _fit_stays(stays, today)
        standing = stays[
            np.isinf(stays["cancelled"]) & (stays["arrival"] + stays["nights"] > today)
        ]
        left, lead = (standing["arrival"] - day for day in (today, standing["booked"]))
        to_come = _hazard_to_come(left.to_numpy(), lead.to_numpy(), by_span, by_age)
        chance = np.exp(-by_kind[standing["kind"]] * to_come)
        singles = stays[stays["party"] < 0]
        weights = singles["rooms"] * 0.5 ** ((today - singles["booked"]) / HALF_LIFE)
        usual = weights @ by_kind[singles["kind"]] / weights.sum() if weights.any() else 1.0
        return cls(today, standing.assign(chance=chance), usual * by_span, by_age)

    def held(self, days: np.ndarray) -> Held:
        """For these nights, which are distinct."""
        stay, later = ranges(self.standing["nights"].to_numpy())
        rows = self.standing.iloc[stay]
        rows = rows.assign(night=pd.Index(days).get_indexer(rows["arrival"] + later))
        rows = rows[rows["night"] >= 0]
        rows = rows.assign(staying=rows["rooms"] * rows["chance"])
        parties = rows.groupby(["night", "party"])[["rooms", "staying"]].sum().reset_index()
        parties["chance"] = parties.pop("staying") / parties["rooms"]
        parties["together"] = parties.pop("party") >= 0
        left = days - self.today
        return Held(parties, np.exp(-_hazard_to_come(left, left, self.by_span, self.by_age)))


def _fit(
    labels: list[np.ndarray],
    sizes: list[int],
    lost: np.ndarray,
    at_risk: np.ndarray,
    ago: np.ndarray,
) -> list[np.ndarray]:
    """The hazard of each span, which is the first label, and a factor for each value of the rest.

    Each in turn is set so that its expected cancellations equal those seen.
    """
    weight = 0.5 ** (ago / HALF_LIFE)
    factors = [np.ones(size) for size in sizes]
    expected = at_risk.astype(float)
    seen = [np.bincount(x, weight * lost, size) for x, size in zip(labels, sizes, strict=True)]
    for _ in range(ROUNDS if len(labels) > 1 else 1):
        for place, label in enumerate(labels):
            due = np.bincount(label, weight * expected, sizes[place])
            if place == 0:
                step = np.divide(seen[0], due, out=np.zeros(len(due)), where=due > 0)
            else:
                old = factors[place]
                step = level(seen[place], due / old, PRIOR_CANCELLATIONS) / old
            factors[place] *= step
            expected *= step[label]
    lately = 0.5 ** (ago / LEVEL_HALF_LIFE)
    factors[0] *= level(lately @ lost, lately @ expected, PRIOR_CANCELLATIONS)
    return factors


def _stays(reservations: pd.DataFrame, today: int) -> pd.DataFrame:
    """In day numbers. `cancelled` is infinite while one stands, and a group is a kind of its own."""
    arrival = day_numbers(reservations["departure_date"])
    dated = reservations["cancellation_date"]
    cancelled = np.where(dated.isna(), np.inf, day_numbers(dated))
    segments = reservations.get("segment", pd.Series("", reservations.index))
    stays = pd.DataFrame(
        {
            "arrival": arrival,
            "nights": reservations["nights"],
            "booked": day_numbers(reservations["booking_date"]),
            "cancelled": np.where(cancelled > today, np.inf, np.minimum(cancelled, arrival)),
            "rooms": reservations["bookings"],
            "price": reservations["price"],
            "segment": pd.factorize(segments, use_na_sentinel=False)[0],
        }
    )
    stays = stays[(stays["booked"] <= today) & (arrival > today - FORGOTTEN)]
    stays = stays[(stays["nights"] > 0) & (stays["rooms"] > 0)]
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
    return _fit(labels, [len(SPANS), kind.max(initial=0) + 1, AGES], lost, at_risk, ago)


def _hazard_to_come(
    left: np.ndarray, lead: np.ndarray, by_span: np.ndarray, by_age: np.ndarray
) -> np.ndarray:
    """Summed over the days `left` to arrival, for stays that were booked `lead` days before it."""
    spans = np.arange(len(SPANS))
    age = (_span(lead - 1)[:, None] - spans).clip(0, AGES - 1)
    daily = -np.log1p(-np.minimum(by_span * by_age[age], MOST_HAZARD))
    return (daily * _days_in(spans, left[:, None] - 1, 0)).sum(axis=1)


def _span(days: np.ndarray) -> np.ndarray:
    return np.searchsorted(SPANS, days, "right") - 1


def _days_in(span: np.ndarray, first: np.ndarray, last: np.ndarray | int) -> np.ndarray:
    """How many of the days to arrival from `first` down to `last` lie in the span."""
    ends = np.append(SPANS[1:] - 1, np.inf)
    return (np.minimum(first, ends[span]) - np.maximum(last, SPANS[span]) + 1).clip(0)
