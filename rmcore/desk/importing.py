"""From the files that a user hands over to a dataset."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from rmcore.desk import feeds, market_currency
from rmcore.desk.examining import Attempt, Upload, examine, has_classes, remember
from rmcore.desk.needs import PAGES, sets_of
from rmcore.errors import InputError
from rmcore.reading.reader import Reading, stem
from rmcore.store import datasets
from rmcore.store.market import markets
from rmcore.store.workspace import Workspace
from rmcore.tables import currencies, offers, reservations
from rmcore.tables.append import append, conflict
from rmcore.tables.days import day_numbers
from rmcore.tables.money import currency_of
from rmcore.tables.ordering import respelled
from rmcore.tables.replay import replay, without_vacated
from rmcore.tables.routes import legs_of
from rmcore.tables.schema import MARKET_FIELDS, SCHEMAS, with_whole_counts
from rmcore.tables.snapshots import today

__all__ = [
    "Attempt",
    "Upload",
    "destinations",
    "examine",
    "is_hotel",
    "store",
    "summary",
    "unlocked",
]

# What differs between the names of one day's export and the next: a date, or a copy's number.
EDITION = (
    r"(?<!\d)(20\d\d([._ -]?\d\d){2}([T_ -]?\d\d([._-]?\d\d){1,2})?|(\d\d?[._ -]){2}(20)?\d\d"
    r"|\d{4}20\d\d|20\d\d[._ -]\d\d)(?!\d)|(?<![A-Z]{2}.)(?<=[_ -])20\d\d$|\(\d+\)"
)
# Words that say what a file is or when it was made, but not whose it is.
GENERIC = (
    r"(?<![^\W_])(export|extract|report|data|file|otb|pickup|sales|(booking|reservation|snapshot)s?"
    r"|today|tomorrow|yesterday|(mon|tues|wednes|thurs|fri|satur|sun)day|day|week|part|v|copy|daily"
    r"|prices?|bid|feed|offers?|policy"
    r"|old|new|next|later|latest|first|second|updated?|final)([_ -]?\d\d?)?(?![^\W_])"
)


@dataclass(frozen=True)
class _Part:
    """One file's rows for one market or table, and the doubts to settle before they replace any."""

    file: str
    rows: pd.DataFrame
    may_be_foreign: bool
    may_be_partial: bool
    reservations: pd.DataFrame | None = None  # Those that the rows were replayed from.
    currency: str = ""


@dataclass
class _Import:
    """What is being added to a dataset. Its tables are drawn in turn while no one else writes."""

    workspace: Workspace
    name: str
    parts: dict[str, dict[str, list[_Part]]] = field(default_factory=dict)  # By kind and market.
    feed: pd.DataFrame | None = None
    shared: dict[str, pd.DataFrame | None] = field(default_factory=dict)  # As they will be stored.
    lists: list[pd.DataFrame] = field(default_factory=list)  # Filled as the snapshots are drawn.
    notes: list[str] = field(default_factory=list)

    def stored(self, kind: str, market: str = "") -> pd.DataFrame | None:
        return datasets.read_to_add_to(self.workspace, self.name, kind, market, self.notes.append)


def destinations(workspace: Workspace, name: str, attempts: Sequence[Attempt]) -> dict[str, str]:
    """For each file that names no market, the market that it joins or starts in this dataset.

    Names must agree in all that could tell two hotels or routes apart.
    """
    unnamed = [stem(a.upload.name) for a in attempts if _names_no_market(a, "snapshots")]
    existing = list(datasets.stored(workspace, name, "snapshots"))
    alike: dict[str, str] = {}
    for label in (*existing, *unnamed):
        alike.setdefault(_subject(label), label)
    if len(existing) == 1:
        alike[""] = existing[0]
    joins = {label: label if label in existing else alike[_subject(label)] for label in unnamed}
    fed = [stem(a.upload.name) for a in attempts if _names_no_market(a, *feeds.KINDS)]
    hosts = list(_hosts(workspace, name, attempts, joins)) if fed else []
    for label in fed if hosts else ():  # A feed starts no market.
        named = (host for host in hosts if _subject(host) == _subject(label))
        joins.setdefault(label, hosts[0] if len(hosts) == 1 else next(named, label))
    return joins


def store(
    workspace: Workspace,
    name: str,
    attempts: Sequence[Attempt],
    *,
    hotel: bool | None = None,
    joins: Mapping[str, str] | None = None,
    overwrite: bool = False,
    tell: Callable[[str], object] = warnings.warn,
    currency: str | None = None,
) -> list[str]:
    """Add all of the files to a dataset, or none. Returns the markets that they hold.

    `joins` corrects the `destinations`, and `currency` is for the files that state none. Without
    `overwrite`, a file is refused if it looks like another market's, or like only a part of the
    reservations. Once all is saved, `tell` gets a note for each file that removed stored
    bookings, and for each feed that met none.
    """
    for attempt in attempts:
        if attempt.error:
            raise attempt.error
    joins = destinations(workspace, name, attempts) | dict(joins or {})
    usual = currencies.named(currency) if currency else ""
    job = _Import(workspace, name)
    for attempt in attempts:
        if (reading := attempt.reading) is None:
            continue
        if reading.kind in feeds.KINDS:
            hosts = _hosts(workspace, name, attempts, joins)
            rows = _feed(attempt, reading, attempts, hosts, joins)
            job.feed = offers.combined(job.feed, rows)
            continue
        for market, part in _parts(attempt, reading, joins, usual, overwrite=overwrite):
            job.parts.setdefault(reading.kind, {}).setdefault(market, []).append(part)
    kinds = [kind for kind in job.parts if kind != "snapshots"]
    kinds += [] if job.feed is None else ["offers"]
    tables: dict[str, Iterable[pd.DataFrame]] = {kind: _shared(job, kind) for kind in kinds}
    tables |= {"snapshots": _markets(job), "reservations": job.lists}
    datasets.save(workspace, name, tables, hotel=is_hotel(attempts) if hotel is None else hotel)
    for attempt in attempts:
        remember(workspace, attempt)
    for note in job.notes:
        tell(note)
    return list(job.parts.get("snapshots", ()))


def is_hotel(attempts: Sequence[Attempt]) -> bool:
    return any(attempt.reading and attempt.reading.hotel for attempt in attempts)


def unlocked(workspace: Workspace, name: str, attempts: Sequence[Attempt] = ()) -> list[str]:
    """The pages that a dataset can show, once these files are in it."""
    readings = [attempt.reading for attempt in attempts if attempt.reading]
    kinds = {reading.kind for reading in readings}
    stored = [market for market in markets(workspace) if market.dataset.name == name.strip()]
    hotel = stored[0].dataset.hotel if stored else is_hotel(attempts)
    held = [market.has for market in stored]
    kinds |= {kind for has in held for kind in has & SCHEMAS.keys()}
    held += [_held(reading) for reading in readings if reading.kind == "snapshots"]
    return [
        page
        for page in PAGES
        if any(
            kinds.union(has).issuperset(needs)
            for has in held or [frozenset()]
            for needs in sets_of(page, hotel=hotel)
        )
    ]


def summary(reading: Reading) -> str:
    return (
        f"Read as {reading.layout}: {reading.rows_read:,} rows used and "
        f"{len(reading.left_out):,} left out, giving {len(reading.frame):,} rows of {reading.kind}."
    )


def _held(reading: Reading) -> frozenset[str]:
    """What its markets will have, once they are stored."""
    found = set(reading.frame.columns)
    if reading.layout == "hotel reservations" and reading.reservations is not None:
        found.add("stays")
    elif any(len(legs_of(name)) > 1 for name in reading.frame["market"].unique()):
        found.add("connections")
    return frozenset(found)


def _names_no_market(attempt: Attempt, *kinds: str) -> bool:
    return (
        attempt.reading is not None
        and attempt.reading.kind in kinds
        and not attempt.upload.answers.get("market")
        and attempt.reading.columns.keys().isdisjoint(("market", *MARKET_FIELDS))
    )


def _subject(label: str) -> str:
    """What a file's name says of its market."""
    return re.sub(r"[\W_]", "", re.sub(GENERIC, "", re.sub(EDITION, " ", label).casefold()))


def _hosts(
    workspace: Workspace, name: str, attempts: Sequence[Attempt], joins: Mapping[str, str]
) -> feeds.Hosts:
    """The markets that have bookings, once these files are in."""
    own = (m for m in markets(workspace) if m.dataset.name == name.strip() and "snapshots" in m.has)
    hosts = {m.name: offers.labels(pd.DataFrame([{"market": m.name} | m.fields])) for m in own}
    for attempt in attempts:
        if _names_no_market(attempt, "snapshots"):
            market = joins[stem(attempt.upload.name)]
            hosts.setdefault(market, [market])
        elif attempt.reading and attempt.reading.kind == "snapshots":
            heads = attempt.reading.frame.drop_duplicates("market")
            hosts |= {str(market): offers.labels(row) for market, row in heads.groupby("market")}
    return hosts


def _feed(
    attempt: Attempt,
    reading: Reading,
    attempts: Sequence[Attempt],
    hosts: feeds.Hosts,
    joins: Mapping[str, str],
) -> pd.DataFrame:
    """A feed's rows, under the markets that they join."""
    rows = _with_currency(reading, reading.frame, "")
    first = rows["market"].iloc[0]
    if (rows["market"] == first).all() and not feeds.hosts_of(first, hosts):
        told = attempt.upload.answers.get("market") or joins.get(stem(attempt.upload.name))
        names = [told or feeds.only_host(first, hosts) or first]
        if reading.kind == "policy" and names[0] not in hosts:  # It came with its bookings.
            beside = [a for a in attempts if a.reading and has_classes(a.reading)]
            names = [n for a in beside if a.reading for n in a.reading.frame["market"].unique()]
            names = [joins.get(name, name) for name in names] or [told or first]
        rows = pd.concat([rows.assign(market=name) for name in names])
    elif told := joins.get(stem(attempt.upload.name)):
        rows = rows.assign(market=told)
    return feeds.placed(attempt.upload.name, rows.filter(SCHEMAS["offers"].columns), hosts)


def _parts(
    attempt: Attempt, reading: Reading, joins: Mapping[str, str], currency: str, *, overwrite: bool
) -> Iterator[tuple[str, _Part]]:
    """A file's rows, for each market if they are bookings."""
    file = attempt.upload.name
    if reading.kind != "snapshots":
        rows = reading.frame
        told = attempt.upload.answers.get("market")
        if told and "market" not in rows and (reading.kind == "budget" or "own" in rows):
            rows = rows.assign(market=told)
        yield "", _Part(file, _with_currency(reading, rows, currency), False, False)
        return
    unnamed = _names_no_market(attempt, "snapshots")
    listed = {}
    if reading.reservations is not None:
        listed = dict(list(reading.reservations.groupby("market")))
    for label, rows in reading.frame.groupby("market", sort=False):
        market = joins[stem(file)] if unnamed else str(label)
        rows = rows if market == label else rows.assign(market=market)
        own = listed[label].assign(market=market) if listed else None
        foreign = unnamed and not overwrite
        partial = bool(listed) and not overwrite
        code = reading.currency_of(str(label)) or currency
        yield market, _Part(file, rows, foreign, partial, own, code)


def _with_currency(reading: Reading, rows: pd.DataFrame, otherwise: str) -> pd.DataFrame:
    if "currency" not in SCHEMAS[reading.kind].columns or not (reading.currencies or otherwise):
        return rows
    market = rows.get("market", pd.Series("", rows.index)).fillna("")
    codes = {name: reading.currency_of(name) or otherwise or None for name in market.unique()}
    return rows.assign(currency=market.map(codes).astype("str"))


def _shared(job: _Import, kind: str) -> Iterator[pd.DataFrame]:
    """A table that all markets share."""
    table = job.stored(kind)
    added = [job.feed] if kind == "offers" else [part.rows for part in job.parts[kind][""]]
    for rows in added:
        market_currency.check_table(kind, pd.concat([table, rows]))
        if kind == "offers":
            table = offers.combined(table, rows)
        else:
            table = rows if table is None else append(kind, table, rows)
    job.shared[kind] = table
    yield table


def _markets(job: _Import) -> Iterator[pd.DataFrame]:
    """The snapshots of each market that gains bookings, or anything on offer."""
    new = job.parts.get("snapshots", {})
    stored = {
        market.name: market
        for market in markets(job.workspace)
        if market.dataset.name == job.name.strip() and "snapshots" in market.has
    }
    alone = len(stored.keys() | new.keys()) == 1
    for kind in market_currency.PRICED:
        if kind not in job.shared:  # A damaged table waits for a file that takes its place.
            job.shared[kind] = datasets.read_to_add_to(job.workspace, job.name, kind, "", str)
    fed = set() if job.feed is None else set(job.feed["market"])
    for market in (*new, *(name for name in stored if name not in new)):
        heads = stored.get(market)
        if heads and market not in new:
            names = offers.labels(pd.DataFrame([{"market": market} | heads.fields]))
            market_currency.check(job.shared, names, heads.currency, alone=alone)
            if market not in fed and "rates" not in job.parts:
                continue
        parts = new.get(market, [])
        old = _merged(job, market, parts) if parts else job.stored("snapshots", market)
        if old is None:
            continue
        market_currency.check(job.shared, offers.labels(old), currency_of(old), alone=alone)
        table = feeds.joined(
            old,
            job.feed,
            job.shared["offers"],
            job.shared["rates"],
            only_market=alone,
            states_open=any("open" in part.rows for part in parts),
            tell=job.notes.append,
        )
        if parts or table is not old:
            yield table


def _merged(job: _Import, market: str, parts: list[_Part]) -> pd.DataFrame:
    """A market's snapshots. Its reservations, if any came, are added to the job's `lists`."""
    table = job.stored("snapshots", market)
    currency = None if table is None else currency_of(table)
    listed = None
    if any(part.reservations is not None for part in parts):
        listed = job.stored("reservations", market)
    if listed is not None:
        listed = reservations.checked(listed)
        if table is None:  # It is damaged, and a list of changes alone would not restore it.
            day = reservations.latest_day(listed)
            table = with_whole_counts(replay(listed, day, hotel="incomplete" in parts[0].rows))
    for part in parts:
        currency = currencies.shared(currency, part.currency, market)
        if table is not None:
            own = None if part.reservations is None else respelled(part.reservations, table)
            part = replace(part, rows=respelled(part.rows, table), reservations=own)
        if table is not None and listed is not None and part.reservations is not None:
            table, listed = _updated(market, table, listed, part, job.notes)
            continue
        table = part.rows if table is None else _appended(market, table, part, job.notes)
        if part.reservations is not None:
            listed = reservations.tidy(part.reservations)
    if listed is not None:
        job.lists.append(listed)
    assert table is not None
    return table.assign(currency=currency) if currency else table


def _updated(
    market: str, old: pd.DataFrame, listed: pd.DataFrame, part: _Part, losses: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The snapshots and the reservations, after a later list."""
    day = int(day_numbers([today(old), today(part.rows)]).max())
    both = reservations.updated(listed, part.reservations, day)
    if not reservations.have_references(listed, part.reservations):
        return _appended(market, old, part, losses), both
    # The list may hold only what changed, so the snapshots come from all of the reservations.
    rows = with_whole_counts(replay(both, day, hotel="incomplete" in part.rows))
    if listed["reference"].isin(both["reference"]).all():  # Whatever is lost was amended.
        part = replace(part, may_be_partial=False)
        losses = []
    table = _appended(market, old, replace(part, rows=rows), losses)
    return without_vacated(table, rows, listed), both


def _appended(market: str, old: pd.DataFrame, part: _Part, losses: list[str]) -> pd.DataFrame:
    both = append("snapshots", old, part.rows)
    unlike, lost, grave = conflict(old, part.rows, both)
    if lost and grave and part.may_be_partial:
        doubt = (
            f"would remove {lost:,} of the bookings and cancellations that {market} has. A list "
            "replaces the dates that it covers, so it must hold all of their reservations, not "
            "only recent ones"
        )
    elif unlike and part.may_be_foreign:
        doubt = (
            f"names no market, and disagrees with {market} on the days that both have. If it is "
            "another hotel or route, name its market"
        )
    else:
        if lost:
            losses.append(
                f"{part.file} removed {lost:,} of the bookings and cancellations that {market} "
                "had. Unless they were amended, add a file that holds them."
            )
        return both
    raise InputError(f"{part.file} {doubt}.", "overwrite", {True: "replace what is stored"})
