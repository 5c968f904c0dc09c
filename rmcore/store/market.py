"""A market, and the stored tables that belong to it."""

import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from pathlib import Path

import pandas as pd

from rmcore.errors import InputError
from rmcore.figures.words import AIRLINE, HOTEL, Words
from rmcore.store import files, recipes, table_cache
from rmcore.store.contents import Contents, Entry
from rmcore.store.datasets import Dataset, datasets, missing
from rmcore.store.decisions import ACTIONS, Decision, days, log
from rmcore.store.files import DiskError, StoredFile
from rmcore.store.table_files import parse, table_file
from rmcore.store.workspace import Workspace
from rmcore.tables import reservations, sold
from rmcore.tables.derived import Recipe, derive, named
from rmcore.tables.replay import CHECKPOINTS
from rmcore.tables.routes import legs_of
from rmcore.tables.schema import MARKET_FIELDS, PER_MARKET
from rmcore.tables.size import Size
from rmcore.tables.snapshots import snapshot_dates

DATASETS_KEPT = 32  # Whose markets are made again only once they have changed.


@dataclass(frozen=True)
class Market:
    """Light to make and to pass around: a table is read when it is asked for."""

    dataset: Dataset
    name: str
    fields: dict[str, str]  # Origin, destination and so on, where the data has them.
    has: frozenset[str]  # The kinds of table, the snapshots' columns, and any kind of network.
    today: pd.Timestamp | None
    files: dict[str, Path]  # By kind. A market that came as a list has none for its snapshots.
    decisions: tuple[Decision, ...] = ()  # Those in force, oldest first.
    currency: str = ""
    packed: dict[str, "_Table"] = field(default_factory=dict)  # Tables in place of `files`.
    recipe: Recipe = field(default_factory=Recipe)
    size: Size = field(default_factory=Size)

    @property
    def key(self) -> str:
        """Changes whenever anything that a result could depend on does. Caches are keyed on it."""
        digests = sorted((kind, table.name) for kind, table in self._tables.items())
        return repr((self.dataset, self.name, digests, self.recipe, self.decisions))

    def digest(self, kind: str) -> str | None:
        """It changes whenever that table does, and is None without one."""
        return self._digests.get(kind)

    @property
    def words(self) -> Words:
        return replace(HOTEL if self.dataset.hotel else AIRLINE, currency=self.currency)

    @property
    def snapshots(self) -> pd.DataFrame:
        """Its counts and the replay of its list, with the offers and capacities joined."""
        return self._derived(by_class=True)

    @property
    def snapshots_without_classes(self) -> pd.DataFrame:
        """A row per departure and DbD. For a list, the classes are never laid out."""
        return self._derived(by_class="fare_class" not in self.has)

    @property
    def is_listed(self) -> bool:
        """Whether all of its bookings come from its list."""
        return self.recipe.own_kinds == ["reservations"]

    @property
    def sells_tickets(self) -> bool:
        """Whether it is a list of priced tickets, and nothing says which class was open when."""
        plain = "price_inferred" in self.has and "open" not in self.has
        return self.is_listed and plain and not self.recipe.stays

    @property
    def totals(self) -> pd.DataFrame:
        """The snapshots, only as fine as a forecast needs them."""
        return self.snapshots_without_classes if self.sells_tickets else self.snapshots

    def at_checkpoints(self, days_before: tuple[int, ...]) -> pd.DataFrame:
        """The snapshots. Of a list of tickets, only these DbDs of the departures that have left."""
        if not self.sells_tickets:
            return self.snapshots
        return self._derived(by_class=True, checkpoints=days_before)

    @property
    def sold(self) -> pd.DataFrame:
        """A row per sale, as `tables.sold` has them."""
        if self.is_listed:
            rows = sold.of_list(reservations.filled(self.table("reservations")))
        else:
            rows = sold.of_snapshots(self.snapshots)
        return self.without_bad_departures(rows)

    @property
    def versions(self) -> pd.DataFrame | None:
        """Its reservations, with those that amendments replaced. None if it has only a part."""
        if "reservations" not in self._tables or self.recipe.list_adds:
            return None
        return named(self._load("reservations"), self.recipe.market)

    @property
    def good_departures(self) -> pd.DataFrame:
        """To read past sales by class from: without those that a decision leaves out."""
        return self.without_bad_departures(self.at_checkpoints(CHECKPOINTS))

    @property
    def history(self) -> pd.DataFrame:
        """The snapshots to learn from."""
        return self.to_learn_from(self.snapshots)

    def without_bad_departures(self, rows: pd.DataFrame) -> pd.DataFrame:
        left_out = days(self.decisions, "bad_departures")
        return rows[~rows["departure_date"].isin(left_out)] if left_out else rows

    def to_learn_from(self, snapshots: pd.DataFrame) -> pd.DataFrame:
        """What a bad day sold is unknown, as if it had been closed."""
        snapshots = self.without_bad_departures(snapshots)
        left_out = days(self.decisions, "bad_snapshots")
        if not left_out:
            return snapshots
        bad = snapshot_dates(snapshots).isin(left_out)
        if "fare_class" not in snapshots:
            return snapshots.assign(bookings=snapshots["bookings"].mask(bad))
        counts = snapshots.filter(["bookings", "cancellations"]).mask(bad, 0, axis="index")
        return snapshots.assign(**counts, open=snapshots.get("open", 1.0) * ~bad)

    def decided(self, *kinds: str) -> list[Decision]:
        return [decision for decision in self.decisions if decision.kind in kinds]

    def touches(self, bad_data: Decision) -> bool:
        """Whether there are any snapshots on the dates that it would leave out."""
        rows = self.totals
        dates = snapshot_dates(rows) if bad_data.kind == "bad_snapshots" else rows["departure_date"]
        return bool(dates.between(bad_data.first, bad_data.last).any())

    def deciding(self, decision: Decision) -> "Market":
        """The market as it would be with one more decision, for a preview."""
        return replace(self, decisions=(*self.decisions, decision))

    def table(self, kind: str) -> pd.DataFrame | None:
        """This market's rows of another table. A row that names no market belongs to all."""
        if kind == "snapshots":
            return self.snapshots if self.digest(kind) else None
        if kind == "reservations":
            if (rows := self.versions) is None:
                return None
            rows = reservations.current(rows).drop(columns="currency", errors="ignore")
            return rows.reset_index(drop=True)
        if kind not in self._tables:
            return None
        frame = self._load(kind)
        shared = {name: value for name, value in self.fields.items() if name in frame}
        labels = self.name, "-".join(self.fields.get(name, "") for name in MARKET_FIELDS[:2])
        for name, value in shared.items():
            frame = frame[frame[name].isna() | (frame[name] == value)]
        if "market" in frame and not shared:
            frame = frame[frame["market"].isna() | frame["market"].isin(labels)]
        return frame.reset_index(drop=True) if len(frame) else None

    def classes(self) -> list[str]:
        """Dearest first, where fares or the prices paid are known."""
        fares = self.table("fares")
        classes = (
            [] if fares is None else list(fares.sort_values("fare", ascending=False)["fare_class"])
        )
        if "fare_class" in self.has and self.is_listed:
            paid = self._load("reservations").reindex(columns=["fare_class", "price"])
            means = paid.groupby("fare_class")["price"].mean()
            classes += list(means.sort_values(ascending=False, kind="stable").index)
        elif "fare_class" in self.has:
            classes += list(self.snapshots["fare_class"].dropna().unique())
        return list(dict.fromkeys(classes))

    def file(self, kind: str) -> StoredFile:
        dataset = self.dataset
        return table_file(self.files[kind], kind, self.name, dataset.name, dataset.simulated)

    def faults(self) -> dict[str, DiskError]:
        """For each kind of table that cannot be read, or derived, why."""
        found = {kind: fault for kind in self.files if (fault := self.file(kind).fault())}
        for kind in self.recipe.kinds:
            if kind in found:
                found.setdefault("snapshots", found[kind])
        return found

    def packing(self, kinds: Iterable[str]) -> "Market":
        """The market with these tables in it and no path, to send to a computer of any kind."""
        wanted = set(kinds)
        if "snapshots" in wanted:
            wanted.update(self.recipe.kinds)
        packed = {
            kind: _Table(table.name, partial(bytes, table.read()))
            for kind, table in self._tables.items()
            if kind in wanted
        }
        return replace(self, files={}, packed=packed)

    @cached_property
    def _tables(self) -> dict[str, "_Table"]:
        on_disk = {
            kind: _Table(path.name, self.file(kind).read) for kind, path in self.files.items()
        }
        return on_disk | self.packed

    @cached_property
    def _digests(self) -> dict[str, str]:
        found = {kind: table.name.partition(".")[0] for kind, table in self._tables.items()}
        if self.recipe.kinds == ["snapshots"]:
            return found
        found.pop("snapshots", None)
        if own := [self._tables[own].name for own in self.recipe.own_kinds if own in self._tables]:
            unnamed = replace(self.recipe, market="", alone=True)
            found["snapshots"] = files.digest(repr((own, unnamed)).encode())
        return found

    def _load(self, kind: str) -> pd.DataFrame:
        """A market's labels are the same in every row. As text they would take half its memory."""
        table = self._tables[kind]
        return table_cache.kept(table.name, lambda: parse(table.read(), ["market", *MARKET_FIELDS]))

    def _derived(self, *, by_class: bool, checkpoints: tuple[int, ...] = ()) -> pd.DataFrame:
        if not (digest := self.digest("snapshots")):
            raise InputError(f"{self.dataset.name} has no bookings. Add them on the Data page.")
        if by_class and self.recipe.kinds == ["snapshots"]:
            return named(self._load("snapshots"), self.recipe.market)
        make = partial(derive, self.recipe, self._load, by_class=by_class, checkpoints=checkpoints)
        return table_cache.kept((digest, self.recipe, by_class, checkpoints), make)


def markets(workspace: Workspace) -> list[Market]:
    """Every market. A dataset without snapshots, such as a network, stands as one."""
    stored = defaultdict(list)
    for row in workspace.query("SELECT rowid AS position, * FROM tables ORDER BY rowid"):
        stored[row["dataset"]].append(row)
    decided = defaultdict(list)
    for entry in log(workspace):
        if entry.in_force and entry.decision.kind not in ACTIONS:
            decided[entry.dataset_id].append((entry.market, entry.decision))
    return [
        market
        for it in datasets(workspace)
        for market in _markets(workspace, it, tuple(stored[it.id]), tuple(decided[it.id]))
    ]


@lru_cache(maxsize=DATASETS_KEPT)
def _markets(
    workspace: Workspace,
    dataset: Dataset,
    tables: tuple[sqlite3.Row, ...],
    decided: tuple[tuple[str, Decision], ...],
) -> list[Market]:
    by_market = defaultdict(list)
    for market, decision in decided:
        for name in [market] if market else {row["market"] for row in tables}:
            by_market[name].append(decision)
    return markets_in(
        dataset, Contents(workspace, dataset.name, dataset.simulated, tables), by_market
    )


def markets_in(
    dataset: Dataset, contents: Contents, decided: Mapping[str, Sequence[Decision]] | None = None
) -> list[Market]:
    """A dataset's markets as its contents have them, even if those are not written yet."""
    folder = contents.workspace.files
    shared = {kind: it for (kind, _), it in contents.entries.items() if kind not in PER_MARKET}
    shared_files, shared_packed = _places(folder, shared)
    kinds = shared.keys() - {"capacity"}  # That table need not cover every market.
    own = contents.own_tables()
    if not own:
        whole = Market(dataset, dataset.name, {}, frozenset(kinds), None, shared_files)
        return [replace(whole, packed=shared_packed)]
    connected = not dataset.hotel and any(len(legs_of(name)) > 1 for name in own)
    found = []
    for name, recipe in recipes.recipes(contents).items():
        tables = own[name]
        detailed = "reservations" in tables and not recipe.list_adds
        network = ["stays"] if dataset.hotel and detailed else []
        network += ["connections"] if connected else []
        columns = recipes.columns(tables).union(recipe.promised)
        sizes = [Size(**entry.summary.get("size", {})) for entry in tables.values()]
        own_files, own_packed = _places(folder, tables)
        market = Market(
            dataset=dataset,
            name=name,
            fields=dict(recipe.fields),
            has=frozenset(["snapshots", *["reservations"] * detailed, *kinds, *columns, *network]),
            today=recipes.today(tables),
            files=shared_files | own_files,
            decisions=tuple((decided or {}).get(name, ())),
            currency=recipe.currency,
            packed=shared_packed | own_packed,
            recipe=recipe,
            size=max(sizes, key=lambda size: size.bookings)
            if all(s.rows for s in sizes)
            else Size(),
        )
        found.append(market)
    return found


def of_dataset(workspace: Workspace, name: str) -> list[Market]:
    """Raises if there is no dataset of that name."""
    if found := [market for market in markets(workspace) if market.dataset.name == name.strip()]:
        return found
    raise missing(workspace, name)


def latest_day(markets: Iterable[Market]) -> pd.Timestamp:
    """The last that any of these dated markets has data for."""
    return max(market.today for market in markets if market.today)


def peers(workspace: Workspace, market: Market) -> list[Market]:
    """The other markets of its dataset that have prices."""
    same = (other for other in markets(workspace) if other.dataset == market.dataset)
    return [other for other in same if other.name != market.name and "price" in other.has]


@dataclass(frozen=True)
class _Table:
    """Files are named by their content, so two of one name are the same wherever they lie."""

    name: str
    read: Callable[[], bytes] = field(compare=False, repr=False)


def _places(
    folder: Path, entries: Mapping[str, Entry]
) -> tuple[dict[str, Path], dict[str, _Table]]:
    """The tables that are on the disk, and those that are still in memory."""
    paths = {kind: folder / entry.file for kind, entry in entries.items() if not entry.content}
    packed = {
        kind: _Table(entry.file, partial(bytes, entry.content))
        for kind, entry in entries.items()
        if entry.content
    }
    return paths, packed
