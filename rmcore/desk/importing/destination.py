"""Where a file goes: by what it holds, and by where its layout went before."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from rmcore.desk.examining import Attempt
from rmcore.errors import InputError
from rmcore.reading.assignment import LIKE_ROUTE
from rmcore.reading.reader import Reading, stem
from rmcore.store import changes, datasets
from rmcore.store.contents import Contents
from rmcore.store.files import DamageError
from rmcore.store.market import Market, markets_in
from rmcore.store.workspace import Workspace
from rmcore.tables import offers
from rmcore.tables.schema import MARKET_FIELDS, PER_MARKET

FEEDS = ("offers", "policy")
PLANS = ("budget", "capacity")  # A row of these that names no stored market would never show.
SERIES = ("departure_date", "flight", "fare_class")
# What a dataset has, of which a table is a likely part. For the other kinds it is bookings.
GOES_WITH = {
    "choices": ["choices"],
    "legs": ["itineraries", "connections"],
    "itineraries": ["legs"],
    "policy": ["fare_class"],
}
SOURCES = "sources"  # In a summary: the layouts that it came in, each with its file's name.
ALIASES = "aliases"  # In a market's summary: its earlier names.
ROUTE = r"[A-Z]{3} ?[-–—>→/] ?[A-Z]{3}\b"  # Without the sign, it could be a hotel in capitals.
UNNAMED = "unnamed"  # In a list's summary: whether its last file had no column for the market.
MOST_SOURCES = 5
MIN_SHARE_STORED = 0.5  # Of a list's earlier bookings, in the market that it continues.
MOST_COMPARED = 50  # Markets.
MOST_OFFERED = 5  # Markets, in a question.
Hosts = Mapping[str, list[str]]  # Each market that has bookings, with the labels that name it.


@dataclass(frozen=True)
class Destination:
    """For a file that names no market, or for a name in it that the dataset lacks."""

    file: str
    label: str  # The key in `joins`: the file's name without its ending, or that name.
    market: str | None  # None until the user has said.
    options: list[str]
    named: bool = False

    @property
    def question(self) -> InputError:
        said = f"is for {self.label}, which the dataset lacks" if self.named else "names no market"
        options = {name: f"add it to {name}" for name in self.options[:MOST_OFFERED]}
        if self.named:
            options[self.label] = "keep it for bookings to come"
        return InputError(f"{self.file} {said}. Which market does it go with?", "market", options)


def proposed_dataset(workspace: Workspace, attempts: Sequence[Attempt]) -> str | None:
    """The one that the files continue, if any does."""
    own = [dataset for dataset in datasets.datasets(workspace) if not dataset.simulated]
    own.sort(key=lambda it: -max((c.id for c in changes.history(workspace, it.id)), default=0))
    stored = {dataset: datasets.contents(workspace, dataset) for dataset in own}
    every = [it for dataset, contents in stored.items() for it in markets_in(dataset, contents)]
    readable = [attempt for attempt in attempts if not attempt.error]
    readable.sort(key=lambda attempt: attempt.kind != "snapshots")
    for attempt in readable:
        fitting = [market for market in every if _fits(attempt, market)]
        labels = set(map(compact, _names_in(attempt)))
        found = [it for it in fitting if labels & _spellings(it, stored[it.dataset])]
        if not found and len(labels) < 2:
            found = _holding(attempt.reading, fitting)
        if found:
            return found[0].dataset.name
        sources = {it.name: _sources(contents, contents.entries) for it, contents in stored.items()}
        able = {market.dataset.name for market in fitting}
        if names := _last_went(attempt, {name: sources[name] for name in sources if name in able}):
            return names[0]
        if attempt.kind == "snapshots":
            return None
    hosts = (market for market in every if all(_goes_with(it, market) for it in readable))
    return next((market.dataset.name for market in hosts), None) if readable else None


def destinations(
    workspace: Workspace,
    name: str,
    attempts: Sequence[Attempt],
    joins: Mapping[str, str] | None = None,
) -> list[Destination]:
    """Where the files go in the dataset of that name, as far as they do not say so themselves."""
    dataset = datasets.find(workspace, name)
    if dataset is None:
        return settled(Contents(workspace, name, False), [], attempts, joins or {})
    contents = datasets.contents(workspace, dataset)
    return settled(contents, markets_in(dataset, contents), attempts, joins or {})


def settled(
    contents: Contents,
    stored: Sequence[Market],
    attempts: Sequence[Attempt],
    joins: Mapping[str, str],
) -> list[Destination]:
    booked = [market for market in stored if "snapshots" in market.has]
    hosts = {market.name: offers.labels(market.recipe.head) for market in booked}
    known = respellings(contents)
    found: dict[str, Destination] = {}
    bookings = [attempt for attempt in attempts if attempt.kind == "snapshots"]
    for attempt in bookings:
        if place := _named_at_last(attempt, contents, booked, joins):
            found[place.label] = place
        elif attempt.reading and attempt.names_markets:
            heads = attempt.reading.rows.drop_duplicates("market")
            for label, head in heads.filter(["market", *MARKET_FIELDS]).groupby("market"):
                hosts.setdefault(known.get(compact(label), str(label)), offers.labels(head))
    for attempt in (a for a in attempts if a.kind == "snapshots" and not a.names_markets):
        label = stem(attempt.upload.name)
        market = joins.get(label) or _continued(attempt, contents, booked, list(hosts))
        found[label] = Destination(attempt.upload.name, label, market, list(hosts))
        if market:
            hosts.setdefault(market, [market])
    for attempt in attempts if hosts else ():
        if attempt.kind in (*FEEDS, *PLANS):
            for each in _of_table(attempt, contents, hosts, known, joins, bookings):
                found.setdefault(each.label, each)
    return list(found.values())


def hosts_of(label: str, hosts: Hosts) -> list[str]:
    """A route can have several markets, such as its clusters."""
    if label in hosts:
        return [label]
    wanted = compact(label)
    return [name for name, labels in hosts.items() if wanted in map(compact, labels)]


def respellings(contents: Contents) -> dict[str, str]:
    """The stored markets, by the `compact` form of their names, and of any that they had."""
    own = contents.own_tables()
    earlier = {
        compact(alias): name
        for name, tables in own.items()
        for entry in tables.values()
        for alias in entry.summary.get(ALIASES, ())
    }
    return earlier | {compact(name): name for name in own}


def is_flown(columns: Iterable[str], markets: Iterable[str]) -> bool:
    """Counts alone may be anyone's, so only flights and routes show an airline or a railway."""
    routed = any(re.match(ROUTE, name) for name in markets)
    return routed or not {"flight", "origin"}.isdisjoint(columns)


def compact(label: object) -> str:
    return re.sub(r"[\W_]", "", str(label)).casefold() or str(label)


def with_source(summary: Mapping, attempt: Attempt) -> dict[str, dict[str, str]]:
    """The fact by which the next file of this layout finds the same table."""
    sources = summary.get(SOURCES, {}) | {attempt.signature: _pattern(attempt.upload.name)}
    return {SOURCES: dict(list(sources.items())[-MOST_SOURCES:])}


def fed_by(attempt: Attempt, contents: Contents) -> list[str]:
    """The markets to which files like this one have gone."""
    sources = {
        name: _sources(contents, [(kind, name) for kind in tables])
        for name, tables in contents.own_tables().items()
    }
    return _last_went(attempt, sources)


def _continued(
    attempt: Attempt, contents: Contents, booked: Sequence[Market], hosts: list[str]
) -> str | None:
    """The market of bookings that name none. Only a dataset's first is named after its file."""
    label = stem(attempt.upload.name)
    if len(hosts) < 2:
        return hosts[0] if hosts else label
    holding = [market.name for market in _holding(attempt.reading, booked)]
    for names in holding, fed_by(attempt, contents), [label] * (label in hosts):
        if len(names) == 1:
            return names[0]
    return None


def _fits(attempt: Attempt, market: Market) -> bool:
    """Bookings can join only those that tell the same things apart."""
    if attempt.reading is None or attempt.kind != "snapshots":
        return True
    return all((name in attempt.reading.rows) == (name in market.has) for name in SERIES)


def _goes_with(attempt: Attempt, market: Market) -> bool:
    """Whether a table that says nothing of its place could be meant for this market's dataset."""
    if attempt.reading is None:
        return False
    if attempt.reading.hotel and is_flown(market.has, [market.name]):
        return False
    return not market.has.isdisjoint(GOES_WITH.get(attempt.reading.kind, ["snapshots"]))


def _names_in(attempt: Attempt) -> list[str]:
    """Those that a stored market could have. A rate shop has the user's hotel among its own."""
    if attempt.reading and attempt.kind == "rates" and not attempt.names_markets:
        return list(attempt.reading.rows["hotel"].unique())
    return _labels(attempt) if attempt.names_markets else []


def _named_at_last(
    attempt: Attempt, contents: Contents, booked: Sequence[Market], joins: Mapping[str, str]
) -> Destination | None:
    """A list that names its hotel for the first time is known by its reservations."""
    labels = _labels(attempt) if attempt.has_market_column else []
    if len(labels) != 1 or compact(labels[0]) in respellings(contents):
        return None
    unnamed = [it for it in booked if contents.summary("reservations", it.name).get(UNNAMED)]
    if len(holding := _holding(attempt.reading, unnamed)) != 1:
        return None
    market = joins.get(labels[0]) or holding[0].name
    return Destination(attempt.upload.name, labels[0], market, [holding[0].name], named=True)


def _of_table(
    attempt: Attempt,
    contents: Contents,
    hosts: Hosts,
    known: Mapping[str, str],
    joins: Mapping[str, str],
    bookings: Sequence[Attempt],
) -> list[Destination]:
    """For a feed, a budget or capacities. None of them starts a market."""
    file, names = attempt.upload.name, list(hosts)
    told = attempt.upload.answers.get("market")
    if not attempt.has_market_column:
        with_its_classes = attempt.kind == "policy" and any(a.names_markets for a in bookings)
        if attempt.kind in PLANS or told or with_its_classes:
            return []
        fed = names if len(names) == 1 else fed_by(attempt, contents)
        market = joins.get(stem(file)) or (fed[0] if len(fed) == 1 else None)
        return [Destination(file, stem(file), market, names)]
    labels = _labels(attempt)
    unknown = [it for it in labels if not hosts_of(known.get(compact(it), it), hosts)]
    may_wait = attempt.kind in FEEDS or is_flown((), labels)
    if may_wait and len(unknown) < len(labels):  # A network's table can cover further routes.
        return []
    if len(unknown) > 1:
        told = None
    elif unknown and attempt.kind in FEEDS:
        told = told or _only_host(unknown[0], hosts)
    return [Destination(file, it, joins.get(it) or told, names, named=True) for it in unknown]


def _only_host(label: str, hosts: Hosts) -> str | None:
    """A feed for one route joins bookings that name none, if these are the only ones."""
    routes = [each for labels in hosts.values() for each in labels if re.match(LIKE_ROUTE, each)]
    fits = len(hosts) == 1 and re.fullmatch(LIKE_ROUTE, label) and not routes
    return next(iter(hosts)) if fits else None


def _labels(attempt: Attempt) -> list[str]:
    if attempt.reading is None or "market" not in attempt.reading.rows:
        return []
    return list(attempt.reading.rows["market"].dropna().unique())


def _spellings(market: Market, contents: Contents) -> set[str]:
    summaries = (contents.summary(kind, market.name) for kind in PER_MARKET)
    aliases = (alias for summary in summaries for alias in summary.get(ALIASES, ()))
    return set(map(compact, [market.name, *aliases]))


def _holding(reading: Reading | None, booked: Sequence[Market]) -> list[Market]:
    """The markets that have the most of a list's reservations, if that is enough to be its own."""
    if reading is None or (listed := reading.reservations) is None:
        return []
    found = []
    for market in [market for market in booked if not market.fields][:MOST_COMPARED]:
        try:
            stored = market.versions
        except DamageError:
            continue
        if stored is not None and (count := _stored_lines(listed, stored)):
            earlier = (listed["booking_date"] < market.today).sum()
            found += [(count, market)] if count >= MIN_SHARE_STORED * earlier else []
    most = max((count for count, _ in found), default=0)
    return [market for count, market in found if count == most]


def _stored_lines(listed: pd.DataFrame, stored: pd.DataFrame) -> int:
    key = ["booking_date", "reference"]
    if "reference" not in listed or "reference" not in stored:
        key = ["booking_date", "departure_date", "nights", "price"]
    key = [name for name in key if name in listed and name in stored]
    return len(listed[key].merge(stored[key].drop_duplicates()))


def _sources(contents: Contents, places: Iterable[tuple[str, str]]) -> set[tuple[str, str]]:
    return {it for place in places for it in contents.summary(*place).get(SOURCES, {}).items()}


def _last_went(attempt: Attempt, sources: Mapping[str, set[tuple[str, str]]]) -> list[str]:
    """Those that have had this layout. Of several, those that had it under a like name."""
    alike = attempt.signature, _pattern(attempt.upload.name)
    laid_out = [name for name, had in sources.items() if attempt.signature in dict(had)]
    return [name for name in laid_out if alike in sources[name]] or laid_out


def _pattern(file: str) -> str:
    """What stays of a file's name from day to day."""
    return re.sub(r"[\W\d_]", "", stem(file)).casefold()
