"""Which stored line each line of a later list stands for, and what the list leaves out."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rmcore.tables.ordering import distinct
from rmcore.tables.reservations import days_of
from rmcore.tables.schema import SPLITS

# A change to one of these is an amendment, since the books would show it.
TERMS = (
    *("departure_date", "flight", "nights", "bookings", "price", "booking_date", "fare_class"),
    *("departure_time", *SPLITS),
)
PRICE_DECIMALS = 4  # A rate that comes from a total can differ beyond these.
NONE = -1
# A list is whole if it repeats so much of what stands for its dates. A short one must repeat more.
MIN_REPEATED = 20
MIN_SHARE_REPEATED = 0.5
MIN_REPEATED_SHORT = 5
MIN_SHARE_REPEATED_SHORT = 0.75
MIN_DATES_REPEATED = 3  # On fewer, the lines can be those of one group.
MOST_AT_EDGES = 3  # Any more beyond a whole list's dates show that it was cut there.


@dataclass(frozen=True)
class Lines:
    """The stored lines and then the list's, in one table. Every array has a value for each."""

    rows: pd.DataFrame
    stored: int  # How many come first.
    day: int  # Of the list.

    @cached_property
    def is_new(self) -> np.ndarray:
        return np.arange(len(self.rows)) >= self.stored

    @cached_property
    def booked(self) -> np.ndarray:
        return days_of(self.rows, "booking_date")

    @cached_property
    def arrival(self) -> np.ndarray:
        return days_of(self.rows, "departure_date")

    @cached_property
    def end(self) -> np.ndarray:
        return self.arrival + self.rows["nights"].to_numpy()

    @cached_property
    def cancelled(self) -> np.ndarray:
        return days_of(self.rows, "cancellation_date")

    @cached_property
    def stands(self) -> np.ndarray:
        return np.isnan(self.cancelled)

    @cached_property
    def undated(self) -> np.ndarray:
        if "undated" not in self.rows:
            return np.zeros(len(self.rows), bool)
        return self.rows["undated"].eq(True).to_numpy() & ~self.stands

    @cached_property
    def is_current(self) -> np.ndarray:
        """Whether a line is stored, and no later version has replaced it."""
        return ~self.is_new & np.isnan(days_of(self.rows, "until"))

    @cached_property
    def reference(self) -> np.ndarray:
        """`NONE` for a line without one, and for all if either side has none."""
        if "reference" in self.rows:
            codes = pd.factorize(self.rows["reference"])[0]
            if self._on_both_sides(codes):
                return codes
        return np.full(len(self.rows), NONE)

    @cached_property
    def terms(self) -> dict[str, np.ndarray]:
        """As codes, for those that both sides state."""
        codes = {name: self.codes(name) for name in TERMS if name in self.rows}
        return {name: coded for name, coded in codes.items() if self._on_both_sides(coded)}

    def codes(self, name: str) -> np.ndarray:
        column = self.rows[name]
        return pd.factorize(column.round(PRICE_DECIMALS) if name == "price" else column)[0]

    def terms_but(self, *names: str) -> list[np.ndarray]:
        return [codes for name, codes in self.terms.items() if name not in names]

    @cached_property
    def within_dates(self) -> np.ndarray:
        """The stored lines that stand, and that the list would hold if it were whole.

        A list of those in house starts with an early arrival, yet lacks all who have left.
        """
        new = self.is_new
        inside = (self.arrival >= self.arrival[new].min()) & (self.end >= self.end[new].min())
        inside &= self.arrival <= self.arrival[new].max()
        return inside & self.is_current & self.stands & (self.booked <= self.day)

    def _on_both_sides(self, codes: np.ndarray) -> bool:
        stated = codes != NONE
        return bool(stated[: self.stored].any() and stated[self.stored :].any())


@dataclass(frozen=True)
class Match:
    partner: np.ndarray  # For each line, the place of the other side's, or `NONE`.
    whole: bool  # Whether the list holds all reservations for its dates, and not only changes.
    vanished: np.ndarray  # The stored lines that a whole list lacks.

    @classmethod
    def of(cls, lines: Lines) -> "Match":
        alike = _alike(lines)
        partner = _amended(lines, alike)
        if _is_whole(lines, partner):
            partner = _rebooked(lines, partner)
            return cls(partner, True, _vanished(lines, partner))
        # Among changes, only a reference can show that two different lines are one reservation.
        partner = np.where(lines.reference == NONE, alike, partner)
        return cls(_rebooked(lines, partner), False, np.zeros(len(partner), bool))


def _alike(lines: Lines) -> np.ndarray:
    """Pair the lines that differ at most in whether, or when, they were cancelled."""
    partner = np.full(len(lines.rows), NONE)
    named = np.isin(lines.reference, lines.reference[lines.is_new])
    able = lines.is_new | (lines.is_current & named)
    terms = lines.terms_but()
    as_cancelled = np.where(lines.is_new, lines.undated, ~lines.stands)
    _pair(lines, partner, able, [*terms, np.nan_to_num(lines.cancelled)])
    _pair(lines, partner, able & as_cancelled, terms)
    _pair(lines, partner, able, terms)
    return partner


def _amended(lines: Lines, alike: np.ndarray) -> np.ndarray:
    """Pair what is left of each reservation, the most similar lines first."""
    partner = alike.copy()
    named = np.isin(lines.reference, lines.reference[lines.is_new])
    stored = named & np.where(lines.reference == NONE, lines.within_dates, lines.is_current)
    able = lines.is_new | stored
    for key in (
        lines.terms_but("price"),
        lines.terms_but("price", "nights", "bookings"),
        [lines.booked, lines.arrival],
        [lines.booked],
    ):
        _pair(lines, partner, able, key)
    return partner


def _rebooked(lines: Lines, partner: np.ndarray) -> np.ndarray:
    """Pair a reference that comes with another booking date, unless its stay was over by then."""
    reference = lines.reference
    able = (reference != NONE) & (lines.is_new | lines.is_current)
    able &= ~np.isin(reference, reference[partner != NONE])
    booked = np.full(reference.max() + 2, np.inf)
    np.minimum.at(booked, reference[lines.is_new], lines.booked[lines.is_new])
    able &= lines.is_new | (booked[reference] <= lines.end)
    # A line that was booked later than a group's others is one more room.
    group = np.bincount(reference[lines.is_current] + 1, minlength=len(booked))[reference + 1]
    listed = np.bincount(reference[lines.is_new] + 1, minlength=len(booked))[reference + 1]
    _pair(lines, partner, able & (listed >= group), [])
    return partner


def _pair(lines: Lines, partner: np.ndarray, able: np.ndarray, key: Iterable[np.ndarray]) -> None:
    """Give partners to the lines that lack one: equal in reference and key, the standing first."""
    free = np.flatnonzero(able & (partner == NONE))
    new = lines.is_new[free]
    if new.all() or not new.any():
        return
    group = distinct(column[free] for column in (lines.reference, *key))[0]
    order = np.lexsort((~lines.stands[free], new, group))
    free, new, group = free[order], new[order], group[order]
    side = 2 * group + new
    turn = np.arange(len(side)) - np.searchsorted(side, side)
    seat = group * len(side) + turn
    _, ours, theirs = np.intersect1d(seat[~new], seat[new], True, return_indices=True)
    partner[free[~new][ours]] = free[new][theirs]
    partner[free[new][theirs]] = free[~new][ours]


def _is_whole(lines: Lines, partner: np.ndarray) -> bool:
    repeated = lines.within_dates & (partner != NONE)
    count = repeated.sum()
    if len(np.unique(lines.arrival[repeated])) < MIN_DATES_REPEATED:
        return False
    if count >= MIN_REPEATED:
        return bool(count > MIN_SHARE_REPEATED * lines.within_dates.sum())
    standing = (lines.is_current & lines.stands & (lines.booked <= lines.day)).sum()
    return bool(count >= MIN_REPEATED_SHORT and count > MIN_SHARE_REPEATED_SHORT * standing)


def _vanished(lines: Lines, partner: np.ndarray) -> np.ndarray:
    lacking = lines.is_current & lines.stands & (partner == NONE) & (lines.booked <= lines.day)
    inside = lines.within_dates & (lines.booked >= lines.booked[lines.is_new].min())
    # The list's dates shrink when the reservation that set them goes.
    at_edges = lacking & ~inside & (lines.arrival >= lines.day)
    reaches_ahead = lines.arrival[lines.is_new].max() > lines.day
    if reaches_ahead and at_edges.sum() <= MOST_AT_EDGES:
        inside = inside | at_edges
    return lacking & inside
