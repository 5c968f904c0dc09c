"""Whether a workspace is whole, and if not, how to mend it."""

import sqlite3

from rmcore.store.estimates import model_file
from rmcore.store.files import StoredFile
from rmcore.store.table_files import table_file
from rmcore.store.workspace import DATABASE, RESTORE, Workspace

# What only an undo could bring back is checked by that undo.
LIVE = "JOIN datasets ON datasets.id = dataset WHERE deleted IS NULL"
TABLES = f"SELECT * FROM tables {LIVE} ORDER BY tables.rowid"
MODELS = f"SELECT estimates.*, name FROM estimates {LIVE}"


def faults(workspace: Workspace) -> list[str]:
    """Each damaged part with its remedy. Others may write meanwhile."""
    with workspace.reading() as db:
        listed = stored_files(workspace, db)
    for file in listed:  # The slow part, while no writer has to wait.
        file.fault()
    with workspace.reading() as db:
        verdict = db.execute("PRAGMA integrity_check(1)").fetchone()[0]
        if db.execute("PRAGMA foreign_key_check").fetchone():
            verdict = "it refers to datasets or decisions that it lacks"
        if verdict != "ok":
            return [f"{DATABASE} is damaged ({' '.join(verdict.split())}). {RESTORE}"]
        return [str(fault) for file in stored_files(workspace, db) if (fault := file.fault())]


def stored_files(workspace: Workspace, db: sqlite3.Connection) -> list[StoredFile]:
    """Every table and model of the datasets as they stand."""
    folder = workspace.files
    tables = [
        table_file(folder / row["file"], row["kind"], row["market"], row["name"], row["simulated"])
        for row in db.execute(TABLES)
    ]
    models = [
        model_file(folder / row["file"], row["id"], row["market"], row["name"])
        for row in db.execute(MODELS)
    ]
    return tables + models
