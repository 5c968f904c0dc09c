"""What a later list makes of the stored reservations, and what is remarkable about it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rmcore.tables import reservations
from rmcore.tables.days import as_date, dates_with_gaps
from rmcore.tables.lists.matching import NONE, Lines, Match
from rmcore.tables.ordering import distinct
from rmcore.tables.reservations import days_of

DAYS_KEPT_OPEN = 31  # For so long, a day that had no list of its own can still get one.
MIN_SHARE_OF_BUSIEST = 0.1  # A day with fewer of a list's events was not covered by it.
SETTLED_AFTER = 7  # Days from the end of a stay, by which its bill no longer changes.
# So many lines that tell another past, against those of the day, are a correction of it.
MIN_REWRITTEN = 20
MIN_SHARE_REWRITTEN = 0.5
MIN_HISTORY = 20  # So many old bookings beyond the stored dates are another period's list.
OWN_COLUMNS = ("cancellation_date", "no_show", "undated", *reservations.VERSIONS)


@dataclass(frozen=True)
class StoredList:
    rows: pd.DataFrame  # Checked, with all versions.
    today: int
    open_days: tuple[int, ...] = ()  # Those before today that had no list of their own.
    counted_to: int | None = None  # Counts hold what was booked up to this day, and it does not.

    @classmethod
    def first(cls, rows: pd.DataFrame, day: int, counted_to: int | None = None) -> "StoredList":
        rows = rows.assign(listed_on=as_date(day))
        if counted_to is not None:
            rows = _dated(rows, day)
        return cls(reservations.tidy(rows), day, (), counted_to)


@dataclass(frozen=True)
class Findings:
    """Numbers of lines."""

    new: int = 0
    cancelled: int = 0
    changed: int = 0
    vanished: int = 0  # Lacking from a whole list, and so cancelled.
    vanished_past: int = 0  # Those of them that had arrived.
    ahead: int = 0  # Stored, standing and still to arrive.
    known: int = 0  # Found among the stored ones, with the same booking date.
    clashing: int = 0  # With a stored reference, but another booking date and arrival.
    strange: int = 0  # Booked on a day that a list has covered, and yet not stored.
    backdated: int = 0  # Bookings and cancellations that count later than they are dated.
    rewritten: int = 0  # Those that correct earlier days.
    redated: int = 0  # Cancelled on another day than is stored, and left so.
    outdated: int = 0  # Left as they are, since a later list has told of them.
    reverted: int = 0  # Set back to what an older list says.
    dropped: int = 0  # Booked after the day that the list sets the market back to.
    rewinds: bool = False
    older: bool = False  # Whether it is of a day before the stored one, which had its list.
    whole: bool = False
    referenced: bool = False
    skipped: tuple[int, ...] = ()  # The days since the last list that this one does not cover.


def updated(
    stored: StoredList,
    rows: pd.DataFrame,
    day: int,
    *,
    day_is_sure: bool,
    may_be_undated: bool = True,
    correct: bool = False,
) -> tuple[StoredList, Findings]:
    """One market's reservations, once its list of that day has come.

    Unless `day_is_sure`, the day is merely the last that the file mentions. If these rows are all
    of the file, it `may_be_undated` altogether. With `correct`, the rows take the place of the
    stored ones on earlier days too.
    """
    if stored.counted_to is not None:
        rows = _dated(rows, max(day, stored.today))
    lines = Lines(pd.concat([stored.rows, rows], ignore_index=True), len(stored.rows), day)
    match = Match.of(lines)
    if day < stored.today and not day_is_sure:
        quiet_since = day >= reservations.latest_day(stored.rows)
        if quiet_since or (may_be_undated and _only_amends(stored, lines, match)):
            lines = replace(lines, day=stored.today)
            match = Match.of(lines)
    if lines.day >= stored.today or not match.whole:
        return _Update(stored, lines, match, correct).result()
    earlier = StoredList(reservations.rewound(stored.rows, day), day, (), stored.counted_to)
    result, findings = updated(earlier, rows, day, day_is_sure=True, correct=True)
    dropped = int((lines.is_current & (lines.booked > day)).sum())
    return result, replace(findings, rewinds=True, dropped=dropped)


def open_days(earlier: Iterable[int], last: int, day: int) -> tuple[int, ...]:
    """The days without a list of their own, once that of `day` has followed that of `last`."""
    days = {*earlier, *range(max(last + 1, day - DAYS_KEPT_OPEN), day)} - {day}
    return tuple(sorted(each for each in days if each >= max(last, day) - DAYS_KEPT_OPEN))


def _dated(changes: pd.DataFrame, day: int) -> pd.DataFrame:
    """Beside counts, an estimated date of cancellation could lie among the days that they cover."""
    if "undated" not in changes:
        return changes
    cancelled = changes["cancellation_date"].mask(changes["undated"], as_date(day))
    return changes.assign(cancellation_date=cancelled)


def _only_amends(stored: StoredList, lines: Lines, match: Match) -> bool:
    """Amendments carry no date, so a list of nothing else looks as old as its bookings."""
    new = lines.is_new
    if (match.partner[new] == NONE).any() or (~lines.stands & ~lines.undated)[new].any():
        return False
    amended = days_of(lines.rows, "since")[match.partner[new]]
    if (amended > min(stored.open_days, default=np.inf)).any():  # It may be that day's list.
        return False
    terms = distinct([lines.reference, *lines.terms_but()])[0]
    seen = np.isin(terms, terms[~new]) & lines.stands
    seen |= np.isin(terms, terms[~new & ~lines.stands])
    return not seen[new].any()


@dataclass(frozen=True)
class _Update:
    """Every mask is over all of the lines. Those about a pair are true on the list's line."""

    stored: StoredList
    lines: Lines
    match: Match
    told_to_correct: bool

    @cached_property
    def fills_gap(self) -> bool:
        return self.lines.day in self.stored.open_days

    @cached_property
    def day(self) -> int:
        """On which the list takes effect."""
        return self.lines.day if self.fills_gap else max(self.lines.day, self.stored.today)

    def on_time(self, days: np.ndarray) -> np.ndarray:
        """Whether these days can still change."""
        return (days >= self.stored.today) | np.isin(days, self.stored.open_days)

    @cached_property
    def paired(self) -> np.ndarray:
        return self.lines.is_new & (self.match.partner != NONE)

    def theirs(self, values: np.ndarray) -> np.ndarray:
        """Each line's partner's value. It means nothing for a line without a partner."""
        return values[self.match.partner]

    @cached_property
    def differs(self) -> np.ndarray:
        """An empty cell says nothing, and so changes nothing."""
        other = [(own != NONE) & (own != self.theirs(own)) for own in self.lines.terms.values()]
        return self.paired & np.any(other, axis=0)

    @cached_property
    def amends(self) -> np.ndarray:
        stands = self.lines.stands
        return self.paired & stands & (self.differs | ~self.theirs(stands))

    @cached_property
    def cancels(self) -> np.ndarray:
        return self.paired & ~self.lines.stands & self.theirs(self.lines.stands)

    @cached_property
    def listed_on(self) -> np.ndarray:
        return np.nan_to_num(days_of(self.lines.rows, "listed_on"), nan=self.stored.today)

    @cached_property
    def superseded(self) -> np.ndarray:
        return self.paired & (self.theirs(self.listed_on) > self.lines.day)

    @cached_property
    def ignored(self) -> np.ndarray:
        return self.superseded & self.fills_gap

    @cached_property
    def added(self) -> np.ndarray:
        return self.lines.is_new & ~self.paired

    @cached_property
    def counted(self) -> np.ndarray:
        """Booked on a day that the market has as counts."""
        return self.lines.booked <= (self.stored.counted_to or -np.inf)

    @cached_property
    def of_known_reference(self) -> np.ndarray:
        reference = self.lines.reference
        return (reference != NONE) & np.isin(reference, reference[self.paired])

    @cached_property
    def backdated_bookings(self) -> np.ndarray:
        """Another period's list is not backdated: nothing was known of its dates."""
        lines = self.lines
        late = self.added & ~self.on_time(lines.booked) & ~self.counted
        stored = lines.arrival[~lines.is_new]
        unknown = late & ~self.of_known_reference
        before = unknown & (lines.arrival < min(stored.min(initial=np.inf), self.stored.today))
        after = unknown & (lines.arrival > stored.max(initial=-np.inf))
        return late & ~before & ~(after & (after.sum() >= MIN_HISTORY))

    @cached_property
    def strange(self) -> np.ndarray:
        return self.backdated_bookings & ~self.of_known_reference

    @cached_property
    def cancelled_on(self) -> np.ndarray:
        """An undated cancellation of what stood, and one that is only missed, are of this day."""
        today = (self.cancels & self.lines.undated) | self.match.vanished
        return np.where(today, self.day, self.lines.cancelled)

    @cached_property
    def redated(self) -> np.ndarray:
        lines = self.lines
        again = self.paired & ~lines.stands & ~lines.undated & ~self.cancels & ~self.ignored
        return again & (lines.cancelled != self.theirs(lines.cancelled))

    @cached_property
    def rewritten(self) -> np.ndarray:
        """The lines of a list that tells another past. There are none if they are few."""
        lines = self.lines
        changes = self.amends & ~self.ignored
        cancels = self.cancels & ~self.ignored
        if self.told_to_correct:
            return self.backdated_bookings | changes | cancels | self.redated
        if self.match.whole and changes.sum() > max(MIN_REWRITTEN, self.paired.sum() / 2):
            return self.strange | changes
        settled = lines.end < self.stored.today - SETTLED_AFTER
        late = cancels & ~self.on_time(self.cancelled_on)
        # What was booked and cancelled between two lists of those that stand was never seen.
        passing = self.match.whole & (lines.cancelled >= self.stored.today - DAYS_KEPT_OPEN)
        past = (self.strange & ~passing) | late | ((changes | cancels) & settled)
        ordinary = (self.added | changes | cancels) & ~past
        return past & (past.sum() >= max(MIN_REWRITTEN, MIN_SHARE_REWRITTEN * ordinary.sum()))

    @cached_property
    def shortened(self) -> np.ndarray:
        """Where each line is one night: the stored nights that a stay no longer has."""
        lines = self.lines
        if "length_of_stay" not in lines.rows:
            return np.zeros(len(lines.rows), bool)
        named = [lines.reference, lines.booked]
        booking = distinct(named)[0]
        stay = distinct([*named, lines.codes("arrival_date"), lines.codes("length_of_stay")])[0]
        moved = self.paired & ~self.ignored & (stay != self.theirs(stay))
        left = np.isin(stay, self.theirs(stay)[moved]) & ~np.isin(stay, stay[lines.is_new])
        alone = lines.is_current & lines.stands & (self.match.partner == NONE)
        return alone & left & (lines.reference != NONE) & np.isin(booking, booking[moved])

    @cached_property
    def vanished(self) -> np.ndarray:
        return self.match.vanished & ~self.shortened

    def result(self) -> tuple[StoredList, Findings]:
        stored = self.stored
        still_open = () if self.match.whole else open_days(stored.open_days, stored.today, self.day)
        today = max(self.day, stored.today)
        return StoredList(self._rows(), today, still_open, stored.counted_to), self._findings()

    def _rows(self) -> pd.DataFrame:
        lines, partner = self.lines, self.match.partner
        corrected = self.rewritten
        # Cancelled after its first night, it would leave that night on an earlier day.
        late = ~self.on_time(np.minimum(self.cancelled_on, lines.arrival))
        versioned = (self.amends | (self.cancels & late)) & ~self.ignored & ~corrected
        repeated = self.paired & ~lines.stands & ~self.cancels & ~corrected
        unused = self.ignored | repeated
        in_place = self.paired & ~versioned & ~unused

        since = days_of(lines.rows, "since")
        since[in_place] = self.theirs(since)[in_place]
        since[versioned | (self.backdated_bookings & ~corrected)] = self.day
        until = days_of(lines.rows, "until")
        until[partner[versioned]] = self.day
        until[self.shortened | (self.vanished & late)] = self.day
        listed_on = np.where(lines.is_new | self.vanished, self.day, self.listed_on)
        listed_on[partner[repeated & ~self.ignored]] = self.day
        if self.lines.day < self.day:  # An older list that agrees tells nothing newer.
            agrees = self.paired & ~self.amends & ~self.cancels
            listed_on[agrees] = self.theirs(self.listed_on)[agrees]
            listed_on[partner[agrees]] = self.listed_on[partner[agrees]]
        estimated = self.cancels & lines.undated & corrected
        cancelled = np.where(estimated, lines.cancelled, self.cancelled_on)
        cancelled = np.where(self.match.vanished & (late | self.shortened), np.nan, cancelled)

        kept = ~unused
        kept[partner[in_place]] = False
        rows = self._filled_in().assign(
            cancellation_date=dates_with_gaps(cancelled),
            since=dates_with_gaps(since),
            until=dates_with_gaps(until),
            listed_on=dates_with_gaps(listed_on),
        )
        if "undated" in rows:
            rows["undated"] = lines.undated & (~self.cancels | estimated)
        parts = [rows[kept]]
        if (gone := self.vanished & late).any():
            date = as_date(self.day)
            parts.append(
                rows[gone].assign(cancellation_date=date, since=date).drop(columns="until")
            )
        return reservations.tidy(pd.concat(parts, ignore_index=True))

    def _filled_in(self) -> pd.DataFrame:
        """What the list leaves empty stays as stored. So do the terms of what it cancels."""
        rows = self.lines.rows
        cancels = self.cancels & ~self.rewritten
        filled = {}
        for name in rows.columns.difference(OWN_COLUMNS) if self.paired.any() else ():
            taken = self.paired & rows[name].isna().to_numpy()
            if name in self.lines.terms:
                taken |= cancels & self.differs
            if taken.any():
                source = np.where(taken, self.match.partner, np.arange(len(rows)))
                filled[name] = rows[name].array.take(source)
        return rows.assign(**filled)

    def _findings(self) -> Findings:
        lines = self.lines
        used = ~self.ignored
        changes = self.amends | self.cancels
        rebooked = self.paired & (lines.booked != self.theirs(lines.booked))
        extended = self.added & self.of_known_reference & self.backdated_bookings
        late = self.strange | (self.cancels & used & ~self.on_time(self.cancelled_on))
        recorded = self.redated & self.rewritten
        masks = {
            "new": self.added & ~extended & ~self.counted,
            "cancelled": (self.cancels & used) | (self.added & ~lines.stands),
            "changed": (self.amends & used) | (extended & lines.stands) | self.shortened | recorded,
            "vanished": self.vanished,
            "vanished_past": self.vanished & (lines.arrival < self.stored.today),
            "ahead": lines.is_current & lines.stands & (lines.arrival >= self.stored.today),
            "known": self.paired & ~rebooked,
            "clashing": rebooked & (lines.arrival != self.theirs(lines.arrival)),
            "strange": self.strange,
            "backdated": late & ~self.rewritten,
            "rewritten": self.rewritten,
            "redated": self.redated & ~self.rewritten,
            "outdated": changes & self.ignored,
            "reverted": changes & self.superseded & used,
        }
        counts: dict = {name: int(mask.sum()) for name, mask in masks.items()}
        return Findings(
            **counts,
            older=lines.day < self.day,
            whole=self.match.whole,
            referenced=bool((lines.reference != NONE).any()),
            skipped=() if self.match.whole else self._skipped(),
        )

    def _skipped(self) -> tuple[int, ...]:
        lines = self.lines
        events = np.where(lines.stands, lines.booked, lines.cancelled)[lines.is_new]
        after = events[events > self.stored.today].astype(int) - self.stored.today
        if self.day <= self.stored.today:
            return ()
        by_day = np.bincount(after, minlength=self.day - self.stored.today + 1)
        thin = np.flatnonzero(by_day[1:-1] <= MIN_SHARE_OF_BUSIEST * by_day.max())
        return tuple((self.stored.today + 1 + thin).tolist())
