"""Datasets: named sets of standard tables. Snapshots are stored one file per market."""

import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from rmcore.errors import InputError
from rmcore.store.files import DamageError, StoredFile
from rmcore.store.table_files import parse, table_file
from rmcore.store.workspace import DELETED, Workspace
from rmcore.tables.money import currency_of
from rmcore.tables.schema import MARKET_FIELDS, PER_MARKET
from rmcore.tables.snapshots import today

# An update keeps the row's id, and with it the order in which markets are listed.
UPSERT = """INSERT INTO tables VALUES (?, ?, ?, ?, ?) ON CONFLICT (dataset, kind, market)
    DO UPDATE SET file = excluded.file, summary = excluded.summary"""


@dataclass(frozen=True)
class Dataset:
    id: int
    name: str
    hotel: bool
    simulated: bool


def datasets(workspace: Workspace) -> list[Dataset]:
    """The user's own first, newest on top, and then the samples."""
    order = "simulated, CASE WHEN simulated THEN id ELSE -id END"
    rows = workspace.query(f"SELECT * FROM datasets ORDER BY {order}")
    return [Dataset(r["id"], r["name"], bool(r["hotel"]), bool(r["simulated"])) for r in rows]


def save(
    workspace: Workspace,
    name: str,
    tables: Mapping[str, Iterable[pd.DataFrame]],
    *,
    hotel: bool = False,
    simulated: bool = False,
) -> None:
    """Store tables, all or none. Each replaces its kind, and snapshots only their own markets.

    The parts are drawn while no one else can write, so a generator may build on what is stored.
    """
    with workspace.changing_files() as db:
        write(workspace, db, find_or_add(db, name, hotel, simulated), tables)


def write(
    workspace: Workspace,
    db: sqlite3.Connection,
    dataset: int,
    tables: Mapping[str, Iterable[pd.DataFrame]],
) -> None:
    for kind, parts in tables.items():
        for market, frame in _partitions(kind, parts):
            file = workspace.store(frame.to_parquet(index=False), ".parquet")
            db.execute(UPSERT, (dataset, kind, market, file, json.dumps(_summary(kind, frame))))


def delete(workspace: Workspace, dataset: Dataset) -> None:
    with workspace.changing_files() as db:
        db.execute("DELETE FROM datasets WHERE id = ?", (dataset.id,))


def find(workspace: Workspace, name: str) -> Dataset | None:
    return next((dataset for dataset in datasets(workspace) if dataset.name == name.strip()), None)


def stored(workspace: Workspace, name: str, kind: str) -> dict[str, Path]:
    """A dataset's files of one kind, by market. Those that all markets share have ""."""
    rows = workspace.query(
        "SELECT market, file FROM tables JOIN datasets ON id = dataset "
        "WHERE name = ? AND kind = ? ORDER BY tables.rowid",
        name.strip(),
        kind,
    )
    return {row["market"]: workspace.files / row["file"] for row in rows}


def read(workspace: Workspace, name: str, kind: str, market: str = "") -> pd.DataFrame:
    """One of the tables that `stored` lists."""
    if not (entry := _entry(workspace, name, kind, market)):
        raise InputError(DELETED)
    file, _ = entry
    return parse(file.read())


def read_to_add_to(
    workspace: Workspace, name: str, kind: str, market: str, tell: Callable[[str], object]
) -> pd.DataFrame | None:
    """None if there is no such table, or if it is damaged: an import then mends it, and tells."""
    if not (entry := _entry(workspace, name, kind, market)):
        return None
    file, rows = entry
    try:
        return parse(file.read())
    except DamageError:
        rest = f"the earlier exports too, or files/{file.path.name} from a backup"
        if kind == "reservations":  # Stored references are digests, which no later list matches.
            rest = "a list of all reservations"
        tell(
            f"The file with {file.holds} was damaged or missing, so this import takes its place. "
            f"It had {rows:,} rows. If they are not all in this import, import {rest}."
        )
        return None


def contents(workspace: Workspace, dataset: Dataset) -> pd.DataFrame:
    """A row for each stored table: its kind, market, rows and latest snapshot."""
    rows = workspace.query("SELECT * FROM tables WHERE dataset = ? ORDER BY rowid", dataset.id)
    frame = pd.DataFrame([dict(row) | json.loads(row["summary"]) for row in rows])
    frame = frame.reindex(columns=["kind", "market", "rows", "today"])
    return frame.assign(today=pd.to_datetime(frame["today"]))


def update(workspace: Workspace, dataset: Dataset, *, name: str, hotel: bool) -> None:
    """Rename a dataset, or switch its words between those of an airline and of a hotel."""
    if not name.strip():
        raise InputError("A dataset needs a name.")
    try:
        with workspace.writing() as db:
            values = name.strip(), hotel, dataset.id
            db.execute("UPDATE datasets SET name = ?, hotel = ? WHERE id = ?", values)
    except sqlite3.IntegrityError:
        raise InputError(f"There is already a dataset called {name}. Use another name.") from None


def set_capacity(workspace: Workspace, dataset: Dataset, markets: list[str], capacity: int) -> None:
    """Give every departure of these markets the same capacity."""
    if not capacity > 0:
        raise InputError(f"The capacity must be above 0, not {capacity}.")
    frames = (read(workspace, dataset.name, "snapshots", market) for market in markets)
    changed = (frame.assign(capacity=capacity) for frame in frames)
    save(workspace, dataset.name, {"snapshots": changed}, simulated=dataset.simulated)


def find_or_add(db: sqlite3.Connection, name: str, hotel: bool, simulated: bool) -> int:
    if not (name := name.strip()):
        raise InputError("A dataset needs a name.")
    new = name, hotel, simulated
    db.execute("INSERT OR IGNORE INTO datasets VALUES (NULL, ?, ?, ?, NULL)", new)
    row = db.execute("SELECT * FROM datasets WHERE name = ?", (name,)).fetchone()
    if row["simulated"] != simulated:
        raise InputError(
            f"{name} is taken: real and simulated data are kept apart. Use another name."
        )
    return row["id"]


def _entry(
    workspace: Workspace, name: str, kind: str, market: str
) -> tuple[StoredFile, int] | None:
    """A table's file, and how many rows it has."""
    for row in workspace.query(
        "SELECT * FROM tables JOIN datasets ON id = dataset "
        "WHERE name = ? AND kind = ? AND market = ?",
        name.strip(),
        kind,
        market,
    ):
        path = workspace.files / row["file"]
        file = table_file(path, kind, market, row["name"], row["simulated"])
        return file, json.loads(row["summary"])["rows"]
    return None


def _partitions(kind: str, parts: Iterable[pd.DataFrame]) -> Iterator[tuple[str, pd.DataFrame]]:
    if kind not in PER_MARKET:
        yield "", pd.concat(parts, ignore_index=True)
        return
    for part in parts:
        for market, rows in part.groupby("market", sort=False, dropna=False):
            yield str(market), rows.dropna(axis="columns", how="all")


def _summary(kind: str, frame: pd.DataFrame) -> dict[str, Any]:
    """What the picker and the lists need, so that they never open a table."""
    summary: dict[str, Any] = {"rows": len(frame), "columns": list(frame)}
    if kind == "snapshots":
        latest = today(frame)
        first = frame.iloc[0]
        summary["today"] = None if latest is None else latest.isoformat()
        summary["currency"] = currency_of(frame)
        summary["fields"] = {field: str(first[field]) for field in MARKET_FIELDS if field in frame}
    return summary
