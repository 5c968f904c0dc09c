"""The workspace folder: one SQLite database, and files named by their content."""

import hashlib
import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import platformdirs

from rmcore.errors import InputError
from rmcore.store.migrations import FORMAT_VERSION, MIGRATIONS

SAMPLES_INSTALLED = "samples installed"
FILES_IN_USE = "SELECT file FROM tables UNION SELECT file FROM estimates"


def home() -> Path:
    folder = os.environ.get("RMCORE_HOME") or platformdirs.user_data_dir("revenue-desk", False)
    return Path(folder).expanduser()


def now() -> str:
    """When something was done. Results themselves never depend on the clock."""
    return datetime.now(UTC).isoformat(timespec="seconds")


class Workspace:
    """Safe to share between threads and processes: each call has its own connection."""

    def __init__(self, folder: str | Path | None = None) -> None:
        self.folder = Path(folder or home())
        self.files = self.folder / "files"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with closing(self._connect()) as db:
                version = self._version(db)
            self.files.mkdir(exist_ok=True)
            if version < FORMAT_VERSION:
                self._migrate()
        except (OSError, sqlite3.DatabaseError) as error:
            raise InputError(
                f"The workspace in {self.folder} cannot be opened: {error}. Restore it from a "
                "backup, or point RMCORE_HOME at another folder."
            ) from error

    def query(self, sql: str, *values: object) -> list[sqlite3.Row]:
        with closing(self._connect()) as db:
            return db.execute(sql, values).fetchall()

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """All of the block's changes or none. One writer runs at a time, and the others wait."""
        with closing(self._connect()) as db, db:
            db.execute("BEGIN IMMEDIATE")
            yield db

    def store(self, content: bytes, suffix: str) -> str:
        """Keep a file and return its name. Call this while `writing`, so no sweep can take it."""
        path = self.files / f"{hashlib.sha256(content).hexdigest()[:32]}{suffix}"
        if not path.exists():
            partial = path.with_suffix(".partial")
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        return path.name

    def sweep(self) -> None:
        """Delete the files that nothing refers to."""
        with self.writing() as db:
            used = {row["file"] for row in db.execute(FILES_IN_USE)}
            for path in self.files.iterdir():
                if path.name not in used and path.suffix in (".parquet", ".npz", ".partial"):
                    path.unlink()

    def setting(self, name: str, default: Any = None) -> Any:
        rows = self.query("SELECT value FROM settings WHERE name = ?", name)
        return json.loads(rows[0]["value"]) if rows else default

    def set(self, name: str, value: object) -> None:
        with self.writing() as db:
            db.execute("REPLACE INTO settings VALUES (?, ?)", (name, json.dumps(value)))

    def _connect(self) -> sqlite3.Connection:
        db = sqlite3.connect(self.folder / "workspace.sqlite", timeout=300, isolation_level=None)
        db.row_factory = sqlite3.Row
        db.execute("PRAGMA foreign_keys = ON")
        return db

    def _version(self, db: sqlite3.Connection) -> int:
        version = db.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            raise InputError(
                f"The workspace in {self.folder} has format {version}, and this Revenue Desk "
                f"reads up to format {FORMAT_VERSION}. Nothing was changed. Upgrade Revenue Desk."
            )
        return version

    def _migrate(self) -> None:
        with self.writing() as db:
            for migration in MIGRATIONS[self._version(db) :]:
                for statement in migration:
                    db.execute(statement)
            db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
