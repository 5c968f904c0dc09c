"""The workspace folder: one SQLite database, and files named by their content."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import platformdirs

from rmcore.errors import InputError
from rmcore.store import files
from rmcore.store.migrations import FORMAT_VERSION, MIGRATIONS

DATABASE = "workspace.sqlite"
SECRETS = "secrets.toml"
SAMPLES_INSTALLED = "samples installed"
FILES_IN_USE = """SELECT file FROM tables UNION SELECT file FROM estimates
    UNION SELECT file FROM replaced WHERE file IS NOT NULL"""
SUFFIXES = (".parquet", ".npz")
LOCK_SECONDS = 300  # A large import holds the lock for minutes.
# An emptied database has no tables, which is SQLITE_ERROR.
DAMAGE_CODES = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")
DELETED = "That dataset has just been deleted. Reload the page."
RESTORE = (
    "Restore the workspace from a backup. Without one, point RMCORE_HOME at a new folder and "
    "import your exports again."
)


def home() -> Path:
    folder = os.environ.get("RMCORE_HOME") or platformdirs.user_data_dir("revenue-desk", False)
    return Path(folder).expanduser()


def now() -> str:
    """When something was done. Results themselves never depend on the clock."""
    return datetime.now(UTC).isoformat(timespec="seconds")


class Workspace:
    """Safe to share between threads and processes: each call has its own connection.

    A full, read-only or damaged disk raises InputError, from any method.
    """

    def __init__(self, folder: str | Path | None = None) -> None:
        self.folder = Path(folder or home())
        self.files = self.folder / "files"
        with self._plain_errors("opened"):
            self.folder.mkdir(parents=True, exist_ok=True)
            with self.reading() as db:
                version = self._version(db)
            self.files.mkdir(exist_ok=True)
        if version < FORMAT_VERSION:
            self._migrate()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Workspace) and other.folder == self.folder

    def __hash__(self) -> int:
        return hash(self.folder)

    def query(self, sql: str, *values: object) -> list[sqlite3.Row]:
        with self.reading() as db:
            return db.execute(sql, values).fetchall()

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """From its first query on, the block sees one state, whose files no sweep can take.

        Writers wait meanwhile, and other readers behind them, so ask only this connection.
        """
        with self._plain_errors("opened"), closing(self._connect()) as db:
            db.execute("BEGIN")
            yield db

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """All of the block's changes or none. One writer runs at a time, and the others wait."""
        with self._plain_errors("written"), closing(self._connect()) as db, db:
            db.execute("BEGIN IMMEDIATE")
            yield db

    @contextmanager
    def changing_files(self) -> Iterator[sqlite3.Connection]:
        """Writing, and then deleting the files that it has replaced, or has stored in vain."""
        try:
            with self.writing() as db:
                yield db
        finally:
            self.sweep()

    def store(self, content: bytes, suffix: str) -> str:
        """Keep a file and return its name. Call this while `writing`, so no sweep can take it."""
        path = self.files / f"{files.digest(content)}{suffix}"
        if not path.exists() or path.read_bytes() != content:
            self.files.mkdir(exist_ok=True)
            files.write({path: content})
        return path.name

    def sweep(self) -> None:
        """Delete the files that nothing refers to. If that fails, the next sweep does it."""
        with suppress(InputError), self.writing() as db:
            used = {row["file"] for row in db.execute(FILES_IN_USE)}
            for path in *self.files.iterdir(), *self.folder.glob(f"workspace-*{files.PARTIAL}"):
                if path.name not in used and path.suffix in (*SUFFIXES, files.PARTIAL):
                    files.discard(path)

    def setting(self, name: str, default: Any = None) -> Any:
        rows = self.query("SELECT value FROM settings WHERE name = ?", name)
        return json.loads(rows[0]["value"]) if rows else default

    def set(self, name: str, value: object) -> None:
        with self.writing() as db:
            db.execute("REPLACE INTO settings VALUES (?, ?)", (name, json.dumps(value)))

    def _connect(self) -> sqlite3.Connection:
        db = sqlite3.connect(self.folder / DATABASE, timeout=LOCK_SECONDS, isolation_level=None)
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
        # Opened as a new workspace, it would sweep its data away.
        if version == 0 and any(path.suffix in SUFFIXES for path in self.files.glob("*")):
            raise InputError(
                f"The workspace in {self.folder} cannot be opened: {DATABASE} is empty or was "
                f"lost, although files/ holds data. No data was changed. {RESTORE}"
            )
        return version

    def _migrate(self) -> None:
        with self.writing() as db:
            version = self._version(db)
            if 0 < version < FORMAT_VERSION:
                with self.reading() as old:  # No other writer can get in between.
                    files.write_database(old, self.folder / f"workspace-format-{version}.sqlite")
            for migration in MIGRATIONS[version:]:
                for statement in migration:
                    db.execute(statement)
            db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    @contextmanager
    def _plain_errors(self, action: str) -> Iterator[None]:
        failure = f"The workspace in {self.folder} cannot be {action}"
        try:
            yield
        except (OSError, sqlite3.DatabaseError) as error:
            code = getattr(error, "sqlite_errorname", "")
            if code == "SQLITE_CONSTRAINT_FOREIGNKEY":
                raise InputError(DELETED) from error
            if isinstance(error, sqlite3.IntegrityError | sqlite3.ProgrammingError):
                raise
            if code.startswith(DAMAGE_CODES):
                raise files.DiskError(
                    f"{failure}: {DATABASE} is damaged ({error}). {RESTORE}"
                ) from error
            if code.startswith("SQLITE_BUSY"):
                raise files.DiskError(f"{failure}: another program holds it. Try again.") from error
            cause = getattr(error, "strerror", None) or error
            raise files.DiskError(f"{failure}: {cause}. {files.NOT_WRITTEN}") from error
