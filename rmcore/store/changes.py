"""The history of a dataset's tables. Its latest change can always be taken back."""

import json
import sqlite3
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rmcore.errors import InputError
from rmcore.figures.words import count, day
from rmcore.store import market_names, recipes
from rmcore.store.contents import Contents, Entry, Place
from rmcore.store.table_files import table_file, table_name
from rmcore.store.workspace import Workspace, now

KEPT = 12  # For each dataset. Each can hold on to one more copy of the tables that it changed.
MOST_NAMED = 3
TABLES_OF = "SELECT rowid AS position, * FROM tables WHERE dataset = ? ORDER BY rowid"


@dataclass(frozen=True)
class Change:
    id: int
    dataset: int
    made: pd.Timestamp
    who: str
    # "import", "capacity", "currency", "remove_table", "rename_market", "delete_market" or
    # "delete_dataset".
    kind: str
    details: dict[str, Any]

    @property
    def made_dataset(self) -> bool:
        """Undoing it then removes the dataset."""
        return self.details.get("made_dataset", False)

    def __str__(self) -> str:
        it = self.details
        market = it.get("market")
        if self.kind == "import":
            tally = (f"{number:,} {what}" for what, number in it["tally"].items() if number)
            dated = [f"data to {day(pd.Timestamp(it['today']))}"] if it["today"] else []
            outcome = ", ".join([*tally, *dated])
            return f"Import of {_some(it['files'], 'file')}{outcome and ': '}{outcome}"
        if self.kind == "remove_table":
            return f"Removal of the {table_name(it['table'])}{f' of {market}' if market else ''}"
        if self.kind == "currency":
            return f"Currency of {_some(it['markets'], 'market')} set to {it['currency']}"
        return {
            "capacity": "Change of capacity",
            "rename_market": f"Renaming of {market} to {it.get('new')}",
            "delete_market": f"Deletion of {market}",
            "delete_dataset": f"Deletion of {it.get('name')}",
        }[self.kind]


def history(workspace: Workspace, dataset: int) -> list[Change]:
    """Newest first."""
    with workspace.reading() as db:
        return _history(db, dataset)


def record(
    db: sqlite3.Connection, dataset: int, contents: Contents, kind: str, who: str, **details: Any
) -> None:
    """Write the contents' changes, and keep the rows that they replace."""
    row = dataset, now(), who, kind, json.dumps(details)
    number = db.execute("INSERT INTO changes VALUES (NULL, ?, ?, ?, ?, ?)", row).lastrowid
    for place in contents.changed:
        old = contents.stored.get(place)
        before = (old.position, old.file, json.dumps(old.summary)) if old else (None, None, None)
        db.execute("INSERT INTO replaced VALUES (?, ?, ?, ?, ?, ?)", (number, *place, *before))
    contents.write(db, dataset)
    _drop_later_records(db, dataset, contents)
    for change in _history(db, dataset)[KEPT:]:
        if change.kind == "delete_market":
            market_names.forget(db, dataset, change.details["moved"])
        db.execute("DELETE FROM changes WHERE id = ?", (change.id,))


def undo(workspace: Workspace, change: Change) -> None:
    """Take back a change, which must still be the latest of its dataset."""
    with workspace.changing_files() as db:
        if _history(db, change.dataset)[:1] != [change]:
            raise InputError(
                "That is no longer the dataset's latest change, so nothing was undone. Look at its "
                "history again."
            )
        if change.made_dataset:
            db.execute("DELETE FROM datasets WHERE id = ?", (change.dataset,))
            return
        if change.kind == "delete_dataset":
            _bring_back(db, change)
        contents = Contents(workspace, "", False, db.execute(TABLES_OF, (change.dataset,)))
        restored = contents.stored | _replaced(workspace, db, change)
        contents.entries = {place: entry for place, entry in restored.items() if entry}
        contents.write(db, change.dataset)
        if "moved" in change.details:
            market_names.move_back(db, change.dataset, change.details["moved"])
        _drop_later_records(db, change.dataset, contents)
        db.execute("DELETE FROM changes WHERE id = ?", (change.id,))


def _history(db: sqlite3.Connection, dataset: int) -> list[Change]:
    rows = db.execute("SELECT * FROM changes WHERE dataset = ? ORDER BY id DESC", (dataset,))
    return [
        Change(number, dataset, pd.Timestamp(made), who, kind, json.loads(details))
        for number, _, made, who, kind, details in rows
    ]


def _replaced(
    workspace: Workspace, db: sqlite3.Connection, change: Change
) -> dict[Place, Entry | None]:
    """The rows to restore. No whole table gives way to a damaged one."""
    owner = "SELECT name, simulated FROM datasets WHERE id = ?"
    name, simulated = db.execute(owner, (change.dataset,)).fetchone()
    entries: dict[Place, Entry | None] = {}
    for row in db.execute("SELECT * FROM replaced WHERE change = ?", (change.id,)):
        place = row["kind"], row["market"]
        entries[place] = None
        if row["file"]:
            file = table_file(workspace.files / row["file"], *place, name, simulated)
            if file.fault():
                raise InputError(
                    f"Nothing was undone: the earlier file with {file.holds} cannot be read. "
                    f"Copy files/{row['file']} back from a backup."
                )
            entries[place] = Entry(row["file"], json.loads(row["summary"]), row["position"])
    return entries


def _bring_back(db: sqlite3.Connection, deletion: Change) -> None:
    name = deletion.details["name"]
    if db.execute("SELECT 1 FROM datasets WHERE name = ?", (name,)).fetchone():
        raise InputError(f"Another dataset is now called {name}. Rename that one first.")
    restore = "UPDATE datasets SET name = ?, deleted = NULL WHERE id = ?"
    db.execute(restore, (name, deletion.dataset))


def _drop_later_records(db: sqlite3.Connection, dataset: int, contents: Contents) -> None:
    """What was forecast on a day that the data no longer reaches must be recorded afresh."""
    own = contents.own_tables()
    for market in {market for _, market in contents.changed if market}:
        today = recipes.today(own.get(market, {}))
        db.execute(
            "DELETE FROM records WHERE dataset = ? AND market = ? AND substr(day, 1, 10) > ?",
            (dataset, market, f"{today:%Y-%m-%d}" if today else ""),
        )


def _some(names: list[str], noun: str) -> str:
    return ", ".join(names) if len(names) <= MOST_NAMED else count(len(names), noun)
