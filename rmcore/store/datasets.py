"""Datasets: named sets of standard tables. Counts and lists are stored one file per market."""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rmcore.errors import InputError
from rmcore.store import changes, recipes
from rmcore.store.changes import TABLES_OF, Change
from rmcore.store.contents import Contents
from rmcore.store.workspace import DELETED, Workspace, now
from rmcore.tables import capacity_table, reservations
from rmcore.tables.days import as_date
from rmcore.tables.schema import PER_MARKET


@dataclass(frozen=True)
class Dataset:
    id: int
    name: str
    hotel: bool
    simulated: bool


@dataclass
class Edit:
    """A change under way, while no one else can write."""

    db: sqlite3.Connection
    contents: Contents
    details: dict[str, Any]  # For the history.


def datasets(workspace: Workspace) -> list[Dataset]:
    """The user's own first, newest on top, and then the samples."""
    order = "simulated, CASE WHEN simulated THEN id ELSE -id END"
    rows = workspace.query(f"SELECT * FROM datasets WHERE deleted IS NULL ORDER BY {order}")
    return [Dataset(r["id"], r["name"], bool(r["hotel"]), bool(r["simulated"])) for r in rows]


def find(workspace: Workspace, name: str) -> Dataset | None:
    return next((dataset for dataset in datasets(workspace) if dataset.name == name.strip()), None)


def contents(workspace: Workspace, dataset: Dataset) -> Contents:
    rows = workspace.query(TABLES_OF, dataset.id)
    return Contents(workspace, dataset.name, dataset.simulated, rows)


def save(
    workspace: Workspace,
    name: str,
    tables: Mapping[str, Iterable[pd.DataFrame]],
    *,
    hotel: bool = False,
    simulated: bool = False,
) -> None:
    """Store tables as they are, all or none, and with no entry in the history.

    Each replaces its kind, and counts and lists only those of their own markets.
    """
    with workspace.changing_files() as db:
        write(workspace, db, find_or_add(db, name, hotel, simulated), tables)


def write(
    workspace: Workspace,
    db: sqlite3.Connection,
    dataset: int,
    tables: Mapping[str, Iterable[pd.DataFrame]],
) -> None:
    """A list gives its market's snapshots, unless it comes beside them."""
    row = db.execute("SELECT * FROM datasets WHERE id = ?", (dataset,)).fetchone()
    stored = Contents(workspace, row["name"], row["simulated"], db.execute(TABLES_OF, (dataset,)))
    for kind in sorted(tables, key=lambda kind: kind == "reservations"):
        for market, frame in _partitions(kind, tables[kind]):
            facts: dict[str, Any] = {}
            if kind == "capacity":
                frame = capacity_table.checked(frame)
            elif kind == "reservations" and ("snapshots", market) not in stored.entries:
                frame = reservations.checked(frame)
                facts["today"] = as_date(reservations.latest_day(frame)).isoformat()
                facts["stays"] = bool(row["hotel"])
            stored.put(kind, market, frame, **facts)
    recipes.settle(stored)
    stored.write(db, dataset)


@contextmanager
def editing(
    workspace: Workspace, dataset: Dataset, kind: str, who: str = "", **details: Any
) -> Iterator[Edit]:
    """What the block does to the contents is one change of that `kind`, which can be undone."""
    with workspace.changing_files() as db:
        require_live(db, dataset.id)
        edit = Edit(db, contents(workspace, dataset), details)
        yield edit
        if edit.contents.changed:
            recipes.settle(edit.contents)
            changes.record(db, dataset.id, edit.contents, kind, who, **edit.details)


def set_capacity(
    workspace: Workspace, dataset: Dataset, markets: list[str], capacity: int, who: str = ""
) -> None:
    """Give every departure of these markets the same capacity."""
    if not capacity > 0:
        raise InputError(f"The capacity must be above 0, not {capacity}.")
    with editing(workspace, dataset, "capacity", who) as edit:
        rows = pd.DataFrame({"market": markets, "capacity": capacity})
        table = capacity_table.extended(edit.contents.frame("capacity"), rows)
        edit.contents.put("capacity", "", table)


def update(workspace: Workspace, dataset: Dataset, *, name: str, hotel: bool) -> None:
    """Rename a dataset, or switch its words between those of an airline and of a hotel."""
    if not name.strip():
        raise InputError("A dataset needs a name.")
    try:
        with workspace.writing() as db:
            require_live(db, dataset.id)
            values = name.strip(), hotel, dataset.id
            db.execute("UPDATE datasets SET name = ?, hotel = ? WHERE id = ?", values)
    except sqlite3.IntegrityError:
        raise InputError(f"There is already a dataset called {name}. Use another name.") from None


def delete(workspace: Workspace, dataset: Dataset, who: str = "") -> None:
    """It keeps all that it has until it is purged, but for its name."""
    with workspace.changing_files() as db:
        require_live(db, dataset.id)
        unchanged = contents(workspace, dataset)
        details = {"name": dataset.name, "simulated": dataset.simulated}
        changes.record(db, dataset.id, unchanged, "delete_dataset", who, **details)
        values = now(), f"{dataset.name} (deleted, no. {dataset.id})", dataset.id
        db.execute("UPDATE datasets SET deleted = ?, name = ? WHERE id = ?", values)


def deletions(workspace: Workspace) -> list[Change]:
    """Of the datasets that can be brought back, newest first."""
    rows = workspace.query("SELECT id FROM datasets WHERE deleted IS NOT NULL")
    latest = [change for row in rows for change in changes.history(workspace, row["id"])[:1]]
    return sorted(latest, key=lambda change: -change.id)


def purge(workspace: Workspace, deletion: Change) -> None:
    """Remove a deleted dataset for good, with its files, estimates and pins."""
    with workspace.changing_files() as db:
        db.execute("DELETE FROM datasets WHERE id = ? AND deleted IS NOT NULL", (deletion.dataset,))


def latest_change(workspace: Workspace, name: str) -> Change:
    """Of the dataset of that name, or else the deletion of the last that had it."""
    if dataset := find(workspace, name):
        if found := changes.history(workspace, dataset.id):
            return found[0]
        raise InputError(f"{dataset.name} has no change left to undo.")
    for deletion in deletions(workspace):
        if deletion.details["name"] == name.strip():
            return deletion
    raise missing(workspace, name)


def missing(workspace: Workspace, name: str) -> InputError:
    names = ", ".join(dataset.name for dataset in datasets(workspace))
    return InputError(f"There is no dataset called {name}. Found: {names or 'none'}.")


def require_live(db: sqlite3.Connection, dataset: int) -> None:
    live = "SELECT 1 FROM datasets WHERE id = ? AND deleted IS NULL"
    if not db.execute(live, (dataset,)).fetchone():
        raise InputError(DELETED)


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
    require_live(db, row["id"])
    return row["id"]


def _partitions(kind: str, parts: Iterable[pd.DataFrame]) -> Iterator[tuple[str, pd.DataFrame]]:
    if kind not in PER_MARKET:
        yield "", pd.concat(parts, ignore_index=True)
        return
    for part in parts:
        for market, rows in part.groupby("market", sort=False, dropna=False):
            yield str(market), rows
