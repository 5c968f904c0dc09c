"""A market, and the stored tables that belong to it."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from pathlib import Path

import pandas as pd

from rmcore.errors import InputError
from rmcore.figures.words import AIRLINE, HOTEL, Words
from rmcore.store.datasets import Dataset, datasets
from rmcore.store.decisions import Decision, days, log
from rmcore.store.files import DiskError, StoredFile
from rmcore.store.table_files import parse, table_file
from rmcore.store.workspace import Workspace
from rmcore.tables.routes import legs_of
from rmcore.tables.schema import MARKET_FIELDS, PER_MARKET
from rmcore.tables.snapshots import snapshot_dates


@dataclass(frozen=True)
class Market:
    """Light to make and to pass around: a table is read when it is asked for."""

    dataset: Dataset
    name: str
    fields: dict[str, str]  # Origin, destination and so on, where the data has them.
    has: frozenset[str]  # The kinds of table, the snapshots' columns, and any kind of network.
    today: pd.Timestamp | None
    files: dict[str, Path]
    decisions: tuple[Decision, ...] = ()  # Those in force, oldest first.
    currency: str = ""
    packed: dict[str, "_Table"] = field(default_factory=dict)  # Tables in place of `files`.

    @property
    def key(self) -> str:
        """Changes whenever anything that a result could depend on does. Caches are keyed on it."""
        digests = sorted((kind, table.name) for kind, table in self._tables.items())
        return repr((self.dataset, self.name, digests, self.decisions))

    @property
    def words(self) -> Words:
        return replace(HOTEL if self.dataset.hotel else AIRLINE, currency=self.currency)

    @property
    def snapshots(self) -> pd.DataFrame:
        if "snapshots" not in self._tables:
            raise InputError(f"{self.dataset.name} has no bookings. Add them on the Data page.")
        return _load(self._tables["snapshots"]).copy(deep=False)

    @property
    def good_departures(self) -> pd.DataFrame:
        """The snapshots without the departures that a decision leaves out."""
        snapshots = self.snapshots
        left_out = days(self.decisions, "bad_departures")
        return snapshots[~snapshots["departure_date"].isin(left_out)] if left_out else snapshots

    @property
    def history(self) -> pd.DataFrame:
        """The snapshots to learn from. What a bad day sold is unknown, as if it had been closed."""
        snapshots = self.good_departures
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
        rows = self.snapshots
        dates = snapshot_dates(rows) if bad_data.kind == "bad_snapshots" else rows["departure_date"]
        return bool(dates.between(bad_data.first, bad_data.last).any())

    def deciding(self, decision: Decision) -> "Market":
        """The market as it would be with one more decision, for a preview."""
        return replace(self, decisions=(*self.decisions, decision))

    def table(self, kind: str) -> pd.DataFrame | None:
        """This market's rows of another table. A row that names no market belongs to all."""
        if kind not in self._tables:
            return None
        frame = _load(self._tables[kind])
        if kind in PER_MARKET:
            return frame.copy(deep=False)
        shared = {name: value for name, value in self.fields.items() if name in frame}
        labels = self.name, "-".join(self.fields.get(name, "") for name in MARKET_FIELDS[:2])
        for name, value in shared.items():
            frame = frame[frame[name].isna() | (frame[name] == value)]
        if "market" in frame and not shared:
            frame = frame[frame["market"].isna() | frame["market"].isin(labels)]
        return frame.reset_index(drop=True) if len(frame) else None

    def classes(self) -> list[str]:
        """Dearest first, where fares are known."""
        fares = self.table("fares")
        classes = (
            [] if fares is None else list(fares.sort_values("fare", ascending=False)["fare_class"])
        )
        if "fare_class" in self.has:
            classes += list(self.snapshots["fare_class"].dropna().unique())
        return list(dict.fromkeys(classes))

    def file(self, kind: str) -> StoredFile:
        dataset = self.dataset
        return table_file(self.files[kind], kind, self.name, dataset.name, dataset.simulated)

    def faults(self) -> dict[str, DiskError]:
        """For each kind of table that cannot be read, why."""
        return {kind: fault for kind in self.files if (fault := self.file(kind).fault())}

    def packing(self, kinds: Iterable[str]) -> "Market":
        """The market with these tables in it and no path, to send to a computer of any kind."""
        packed = {
            kind: _Table(self.files[kind].name, partial(bytes, self.file(kind).read()))
            for kind in kinds
            if kind in self.files
        }
        return replace(self, files={}, packed=packed)

    @cached_property
    def _tables(self) -> dict[str, "_Table"]:
        on_disk = {
            kind: _Table(path.name, self.file(kind).read) for kind, path in self.files.items()
        }
        return on_disk | self.packed


def markets(workspace: Workspace) -> list[Market]:
    """Every market. A dataset without snapshots, such as a network, stands as one."""
    stored = defaultdict(list)
    for row in workspace.query("SELECT * FROM tables ORDER BY rowid"):
        stored[row["dataset"]].append(row)
    decided = defaultdict(list)
    for entry in log(workspace):
        if entry.in_force:
            decided[entry.dataset_id, entry.market].append(entry.decision)
    found = []
    for dataset in datasets(workspace):
        rows = stored[dataset.id]
        shared = {
            r["kind"]: workspace.files / r["file"] for r in rows if r["kind"] not in PER_MARKET
        }
        own = [row for row in rows if row["kind"] == "snapshots"]
        listed = {r["market"]: r["file"] for r in rows if r["kind"] == "reservations"}
        connected = not dataset.hotel and any(len(legs_of(row["market"])) > 1 for row in own)
        for row in own:
            summary = json.loads(row["summary"])
            files = shared | {"snapshots": workspace.files / row["file"]}
            if row["market"] in listed:
                files["reservations"] = workspace.files / listed[row["market"]]
            network = ["stays"] if dataset.hotel and "reservations" in files else []
            network += ["connections"] if connected else []
            has = frozenset([*files, *summary["columns"], *network])
            today = pd.Timestamp(summary["today"]) if summary["today"] else None
            name = row["market"]
            in_force = tuple(decided[dataset.id, row["market"]])
            fields = summary["fields"]
            currency = summary.get("currency", "")
            found.append(Market(dataset, name, fields, has, today, files, in_force, currency))
        if not own:
            found.append(Market(dataset, dataset.name, {}, frozenset(shared), None, shared))
    return found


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


@lru_cache(maxsize=12)
def _load(table: _Table) -> pd.DataFrame:
    """A market's labels are the same in every row. As text they would take half its memory."""
    return parse(table.read(), categories=["market", *MARKET_FIELDS])
