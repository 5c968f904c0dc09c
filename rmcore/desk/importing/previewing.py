"""What files would change in a dataset. Nothing is stored here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from rmcore.desk import market_currency, needs
from rmcore.desk.examining import Attempt
from rmcore.desk.importing import counts, destination, lists, shared_tables
from rmcore.desk.importing.destination import compact, is_flown
from rmcore.desk.importing.outcome import Concern, Outcome
from rmcore.errors import InputError
from rmcore.figures.words import count, day
from rmcore.reading.reader import stem
from rmcore.store import datasets, recipes
from rmcore.store.contents import Contents
from rmcore.store.datasets import Dataset
from rmcore.store.market import Market, markets_in
from rmcore.store.table_files import table_name
from rmcore.store.workspace import Workspace
from rmcore.tables import currencies
from rmcore.tables.days import day_number
from rmcore.tables.money import money

MOST_NAMED = 4  # Markets, in a line.


@dataclass(frozen=True)
class Choices:
    """What the user says of an import, beside what each file leaves open."""

    hotel: bool | None = None  # For a new dataset.
    joins: Mapping[str, str] = field(default_factory=dict)  # By `Destination.label`.
    currency: str | None = None  # Of the files that state none.
    correct: bool = False  # Whether lists are meant to change earlier days.


@dataclass(frozen=True)
class Preview:
    attempts: Sequence[Attempt]
    choices: Choices
    outcome: Outcome
    stored: list[Market]  # As they are.
    markets: list[Market]  # As they will be.

    @property
    def dataset(self) -> Dataset:
        return self.outcome.dataset

    @property
    def concerns(self) -> list[Concern]:
        return self.outcome.concerns

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(self.outcome.notes))

    @property
    def booked(self) -> list[str]:
        """The markets for which the files hold bookings."""
        return list(self.outcome.after)

    @property
    def pages(self) -> list[str]:
        return needs.unlocked(self.markets)

    @property
    def new_pages(self) -> list[str]:
        before = needs.unlocked(self.stored)
        return [page for page in self.pages if page not in before]

    @property
    def may_correct(self) -> bool:
        """Whether `Choices.correct` makes a difference."""
        return self.choices.correct or self.outcome.correctable

    @property
    def today(self) -> pd.Timestamp | None:
        return self._latest(self.markets)

    @property
    def lines(self) -> dict[str, str]:
        """The change in a few lines, each under its label."""
        lines = {"Goes to": self._place()}
        if self.today:
            earlier = self._latest(self.stored)
            moves = earlier not in (None, self.today)
            lines["Data to"] = _step(day(earlier) if moves else None, day(self.today))
        if any(attempt.reading and attempt.reading.today for attempt in self.attempts):
            tally = [f"{n:,} {what}" for what, n in self.outcome.tally.items() if n]
            lines["Reservations"] = " · ".join(tally) or "No change"
        if self.booked:
            lines |= self._totals()
        contents = self.outcome.contents
        for kind, market in contents.changed:
            before, after = (rows.get((kind, "")) for rows in (contents.stored, contents.entries))
            if not market and after and not (before and before.file == after.file):
                rows = count(after.summary["rows"], "row")
                earlier_rows = f"{before.summary['rows']:,}" if before else None
                lines[table_name(kind).capitalize()] = _step(earlier_rows, rows)
        return lines

    @cached_property
    def by_market(self) -> pd.DataFrame:
        currency = {market.name: market.currency for market in self.markets}
        before, after = self.outcome.before, self.outcome.after
        rows = [
            (name, before[name].on_hand, it.on_hand, before[name].revenue, it.revenue)
            for name, it in after.items()
        ]
        columns = ["market", "on_hand_before", "on_hand", "revenue_before", "revenue"]
        table = pd.DataFrame(rows, columns=columns)
        return table.assign(currency=table["market"].map(currency))

    def _place(self) -> str:
        dataset = self.dataset.name + ("" if self.dataset.id else " (a new dataset)")
        known = {market.name for market in self.stored if "snapshots" in market.has}
        new = [name for name in self.booked if name not in known]
        if len(self.booked) > MOST_NAMED:
            some_new = f", {len(new):,} of them new" if new and known else ""
            return f"{dataset}: {count(len(self.booked), 'market')}{some_new}"
        names = [name + " (a new market)" * (name in new and bool(known)) for name in self.booked]
        return dataset if names in ([], [self.dataset.name]) else f"{dataset}: {', '.join(names)}"

    def _latest(self, markets: Sequence[Market]) -> pd.Timestamp | None:
        touched = {*self.booked, *(market for _, market in self.outcome.contents.changed)}
        return max((it.today for it in markets if it.name in touched and it.today), default=None)

    def _totals(self) -> dict[str, str]:
        """Amounts are added up only within a currency."""
        table = self.by_market
        is_first = not any("snapshots" in market.has for market in self.stored)
        before, after = (f"{table[name].sum():,.0f}" for name in ("on_hand_before", "on_hand"))
        units = "Room nights" if self.dataset.hotel else "Seats"
        lines = {f"{units} on hand": _step(None if is_first else before, after)}
        sums = table.dropna(subset="revenue").groupby("currency")[["revenue_before", "revenue"]]
        amounts = [
            _step(None if is_first else money(before), money(after, currency))
            for currency, before, after in sums.sum().itertuples()
        ]
        return lines | ({"Revenue": ", ".join(amounts)} if amounts else {})


def preview(
    workspace: Workspace, name: str, attempts: Sequence[Attempt], choices: Choices | None = None
) -> Preview:
    """Raises if a file cannot be read or does not fit, or if only the user knows its market."""
    choices = choices or Choices()
    for attempt in attempts:
        if attempt.error:
            raise attempt.error
    outcome = _start(workspace, name.strip(), attempts, choices)
    stored = markets_in(outcome.dataset, outcome.contents)
    joins = dict(choices.joins)
    for place in destination.settled(outcome.contents, stored, attempts, choices.joins):
        if not place.market:
            raise place.question
        joins[place.label] = place.market
    for attempt in sorted(attempts, key=_turn):
        if attempt.reading is None:
            _add_quiet_day(outcome, attempt, joins)
        elif attempt.kind != "snapshots":
            if attempt.kind in ("offers", "budget") and not attempt.names_markets:
                _doubt_trade(outcome, attempt)
            shared_tables.add(outcome, attempt, joins)
        else:
            _add_bookings(outcome, attempt, joins)
    recipes.settle(outcome.contents)
    market_currency.check(outcome.contents)
    markets = markets_in(outcome.dataset, outcome.contents)
    _try_policies(stored, markets)
    return Preview(attempts, choices, outcome, stored, markets)


def is_hotel(attempts: Sequence[Attempt]) -> bool:
    return any(attempt.reading and attempt.reading.hotel for attempt in attempts)


def _start(
    workspace: Workspace, name: str, attempts: Sequence[Attempt], choices: Choices
) -> Outcome:
    if not name:
        raise InputError("A dataset needs a name.")
    currency = currencies.named(choices.currency) if choices.currency else ""
    if (dataset := datasets.find(workspace, name)) is None:
        hotel = is_hotel(attempts) if choices.hotel is None else choices.hotel
        empty = Contents(workspace, name, False)
        return Outcome(Dataset(0, name, hotel, False), empty, currency, choices.correct)
    if dataset.simulated:
        raise InputError(
            f"{name} is taken: real and simulated data are kept apart. Use another name."
        )
    return Outcome(dataset, datasets.contents(workspace, dataset), currency, choices.correct)


def _turn(attempt: Attempt) -> tuple[bool, int]:
    """Bookings come first, and lists in the order of their days."""
    return attempt.kind != "snapshots", (attempt.reading and attempt.reading.today) or 0


def _add_bookings(outcome: Outcome, attempt: Attempt, joins: Mapping[str, str]) -> None:
    assert attempt.reading
    own = outcome.contents.own_tables()
    known = destination.respellings(outcome.contents)
    labels = list(attempt.reading.rows["market"].unique())
    names = {}
    for label in labels:
        stored = label if label in own else known.get(compact(label), label)
        names[label] = joins.get(label) or (label if stored in labels else stored)
    if not (attempt.names_markets and set(names.values()) <= own.keys()):
        _doubt_trade(outcome, attempt)
    (counts if attempt.reading.reservations is None else lists).add(outcome, attempt, names)


def _doubt_trade(outcome: Outcome, attempt: Attempt) -> None:
    assert attempt.reading
    if not outcome.dataset.id or destination.fed_by(attempt, outcome.contents):
        return
    labels = attempt.reading.rows["market"].unique() if attempt.has_market_column else ()
    if (
        outcome.dataset.hotel
        and not attempt.lists_stays
        and is_flown(attempt.reading.columns, labels)
    ):
        ours, theirs = "a hotel", "an airline"
    elif attempt.reading.hotel and not outcome.dataset.hotel and _holds_flights(outcome.contents):
        ours, theirs = "an airline", "a hotel"
    else:
        return
    outcome.doubt(
        "foreign",
        f"{attempt.upload.name} looks like the file of {theirs}, and {outcome.dataset.name} is the "
        f"dataset of {ours}. Add it to another.",
    )


def _holds_flights(contents: Contents) -> bool:
    own = contents.own_tables().items()
    return any(is_flown(recipes.columns(tables), [name]) for name, tables in own)


def _add_quiet_day(outcome: Outcome, attempt: Attempt, joins: Mapping[str, str]) -> None:
    """A list with nothing under its header."""
    file, contents = attempt.upload.name, outcome.contents
    listed = [name for name, tables in contents.own_tables().items() if "reservations" in tables]
    if not listed:
        raise InputError(f"{file}: The file has no rows under its header.")
    outcome.notes.append(f"{file} has no rows, so no reservation changes.")
    if not attempt.states_day:
        outcome.notes.append("To move the date on all the same, give the day of the export.")
        return
    told = attempt.upload.answers.get("market") or joins.get(stem(file))
    fed = [told] if told else destination.fed_by(attempt, contents) or listed
    if len({contents.summary("reservations", name).get(lists.GROUP) for name in fed}) > 1:
        raise destination.Destination(file, stem(file), None, fed).question
    stated = attempt.upload.answers["as_of"]
    if pd.isna(date := pd.to_datetime(stated, format="ISO8601", errors="coerce")):
        raise InputError(f"{stated!r} is not a date such as 2025-03-14.", "as_of")
    lists.advance(outcome, fed, day_number(date), covered=True)


def _try_policies(stored: Sequence[Market], markets: Sequence[Market]) -> None:
    """A policy that names an unknown class must fail now, and not when a page is opened."""
    before = {market.digest("snapshots") for market in stored}
    for market in markets:
        changed = market.digest("snapshots") not in before
        if changed and "open" in market.recipe.promised and not market.faults():
            len(market.snapshots)


def _step(before: str | None, after: str) -> str:
    return after if before is None else f"{before} → {after}"
