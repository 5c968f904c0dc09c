"""A dataset's tables, with changes laid over them. Nothing is stored until they are written."""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import pandas as pd

from rmcore.store import files
from rmcore.store.files import StoredFile
from rmcore.store.table_files import parse, table_file
from rmcore.store.workspace import Workspace
from rmcore.tables.money import currency_of
from rmcore.tables.replay import replayed_columns
from rmcore.tables.schema import MARKET_FIELDS, PER_MARKET
from rmcore.tables.size import Size
from rmcore.tables.snapshots import today

Place = tuple[str, str]  # A kind of table, and its market. Those that all markets share have "".
# A row keeps its id, and with it the order in which markets are listed.
INSERT = """INSERT INTO tables (rowid, dataset, kind, market, file, summary)
    VALUES ((SELECT ?1 WHERE ?1 NOT IN (SELECT rowid FROM tables)), ?2, ?3, ?4, ?5, ?6)"""


@dataclass(frozen=True)
class Entry:
    """A row of `tables`. Its summary is what the picker needs, so that it never opens a file."""

    file: str
    summary: dict[str, Any]
    position: int | None = field(default=None, compare=False)
    content: bytes | None = field(default=None, compare=False, repr=False)  # Until it is written.


class Contents:
    def __init__(
        self, workspace: Workspace, name: str, simulated: bool, rows: Iterable[sqlite3.Row] = ()
    ) -> None:
        """`rows` are the dataset's in `tables`, with their rowid as `position`."""
        self.workspace = workspace
        self.name = name
        self.simulated = simulated
        self.stored = {
            (row["kind"], row["market"]): Entry(
                row["file"], json.loads(row["summary"]), row["position"]
            )
            for row in rows
        }
        self.entries = dict(self.stored)

    @property
    def changed(self) -> list[Place]:
        places = dict.fromkeys([*self.entries, *self.stored])
        return [place for place in places if self.entries.get(place) != self.stored.get(place)]

    def own_tables(self) -> dict[str, dict[str, Entry]]:
        """For each market, its counts and its list."""
        found: dict[str, dict[str, Entry]] = defaultdict(dict)
        for (kind, market), entry in self.entries.items():
            if kind in PER_MARKET:
                found[market][kind] = entry
        return dict(found)

    def tables_of(self, market: str) -> dict[str, Entry]:
        places = ((kind, market) for kind in PER_MARKET)
        return {place[0]: self.entries[place] for place in places if place in self.entries}

    def summary(self, kind: str, market: str = "") -> dict[str, Any]:
        entry = self.entries.get((kind, market))
        return entry.summary if entry else {}

    def file(self, kind: str, market: str = "") -> StoredFile:
        path = self.workspace.files / self.entries[kind, market].file
        return table_file(path, kind, market, self.name, self.simulated)

    def frame(self, kind: str, market: str = "") -> pd.DataFrame | None:
        if not (entry := self.entries.get((kind, market))):
            return None
        return parse(entry.content or self.file(kind, market).read())

    def put(self, kind: str, market: str, frame: pd.DataFrame, **facts: Any) -> None:
        """The table's summary keeps what was said of it earlier, and gains these `facts`."""
        if kind in PER_MARKET:
            frame = frame.dropna(axis="columns", how="all")
        content = frame.to_parquet(index=False, compression="zstd")
        summary = self.summary(kind, market) | facts
        summary |= _summary(kind, frame, summary)
        before = self.entries.get((kind, market))
        position = before.position if before else None
        name = f"{files.digest(content)}.parquet"
        self.entries[kind, market] = Entry(name, summary, position, content)

    def describe(self, kind: str, market: str = "", **facts: Any) -> None:
        entry = self.entries[kind, market]
        self.entries[kind, market] = replace(entry, summary=entry.summary | facts)

    def remove(self, kind: str, market: str = "") -> None:
        self.entries.pop((kind, market), None)

    def write(self, db: sqlite3.Connection, dataset: int) -> None:
        for entry in self.entries.values():
            if entry.content:  # Also where nothing changes: its file may be damaged.
                self.workspace.store(entry.content, ".parquet")
        changed = self.changed
        gone = "DELETE FROM tables WHERE dataset = ? AND kind = ? AND market = ?"
        db.executemany(gone, [(dataset, *place) for place in changed])
        rows = [
            (entry.position, dataset, *place, entry.file, json.dumps(entry.summary))
            for place in changed
            if (entry := self.entries.get(place))
        ]
        db.executemany(INSERT, sorted(rows, key=lambda row: row[0] is None))


def _summary(kind: str, frame: pd.DataFrame, facts: dict[str, Any]) -> dict[str, Any]:
    summary: dict[str, Any] = {"rows": len(frame), "columns": list(frame)}
    if kind not in PER_MARKET:
        return summary
    summary["size"] = asdict(Size.of(frame))
    summary["currency"] = currency_of(frame)
    summary["fields"] = {name: str(frame[name].iloc[0]) for name in MARKET_FIELDS if name in frame}
    if kind == "snapshots":
        latest = today(frame)
        summary["today"] = None if latest is None else latest.isoformat()
    else:
        summary["snapshot_columns"] = replayed_columns(frame, hotel=facts.get("stays", False))
    return summary
