"""What follows a market to a new name: its decisions, estimates, stars, pins and prices."""

import sqlite3
from typing import TypedDict

ATTACHED = (
    *("estimates", "reviews", "stars", "dismissals"),
    *("decided_prices", "sent_prices", "records"),
)
RENAME = "INSERT INTO renames VALUES (NULL, ?, ?, ?, ?)"


class Move(TypedDict):
    old: str
    new: str
    rename: int  # Its row in `renames`.


def move(db: sqlite3.Connection, dataset: int, old: str, new: str | None) -> Move:
    """A deleted market has no `new` name. Its rows wait under one that no later market gets."""
    number = db.execute(RENAME, (dataset, old, new, _last_decision(db))).lastrowid or 0
    moved = Move(old=old, new=new or f"{old} (deleted, no. {number})", rename=number)
    _carry(db, dataset, old, moved["new"])
    return moved


def move_back(db: sqlite3.Connection, dataset: int, moved: Move) -> None:
    old, new = moved["old"], moved["new"]
    _carry(db, dataset, new, old)
    row = db.execute("SELECT * FROM renames WHERE id = ?", (moved["rename"],)).fetchone()
    db.execute("DELETE FROM renames WHERE id = ?", (moved["rename"],))
    then, latest = row["last_decision"], _last_decision(db)
    if row["new"] and latest > then:
        # What was decided under the new name goes back too. An earlier market that had that name
        # keeps its own decisions, so these step aside meanwhile.
        aside = f"{new} (aside, no. {moved['rename']})"
        steps = (new, aside, then), (new, old, latest), (aside, new, then)
        db.executemany(RENAME, [(dataset, *step) for step in steps])


def forget(db: sqlite3.Connection, dataset: int, moved: Move) -> None:
    """Drop the rows of a deleted market, once it can no longer be brought back."""
    _clear(db, dataset, moved["new"])


def _carry(db: sqlite3.Connection, dataset: int, old: str, new: str) -> None:
    _clear(db, dataset, new)  # An import that was undone can have left rows there.
    values = new, dataset, old
    for table in ATTACHED:
        db.execute(f"UPDATE {table} SET market = ? WHERE dataset = ? AND market = ?", values)
    # A review names its market, so it is made again.
    db.execute("UPDATE reviews SET inputs = '' WHERE market = ? AND dataset = ?", values[:2])
    db.execute(
        "UPDATE pins SET query = json_set(query, '$.market', ?) "
        "WHERE dataset = ? AND json_extract(query, '$.market') = ?",
        values,
    )


def _clear(db: sqlite3.Connection, dataset: int, market: str) -> None:
    for table in ATTACHED:
        db.execute(f"DELETE FROM {table} WHERE dataset = ? AND market = ?", (dataset, market))


def _last_decision(db: sqlite3.Connection) -> int:
    return db.execute("SELECT coalesce(max(id), 0) FROM decisions").fetchone()[0]
