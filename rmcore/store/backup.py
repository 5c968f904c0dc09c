"""A copy of the workspace as it stood at one moment, taken while others go on working."""

import shutil
import sqlite3
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rmcore.errors import InputError
from rmcore.store import files, health
from rmcore.store.files import StoredFile
from rmcore.store.workspace import DATABASE, FILES_IN_USE, SECRETS, Workspace

PRIVATE = 0o700  # The copy holds all of the data, and the secrets.


def back_up(workspace: Workspace, folder: Path) -> list[str]:
    """Copy into a new or empty folder. Returns the copy's faults, which the original has too."""
    try:
        if folder.exists() and any(folder.iterdir()):
            raise InputError(f"{folder} is not empty, and no backup is written over. Name another.")
        folder.mkdir(PRIVATE, parents=True, exist_ok=True)
        _fill(workspace, folder)
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written: {error.strerror}. {files.NOT_WRITTEN}"
        ) from error
    copy = Workspace(folder)
    copy.sweep()
    return health.faults(copy)


def _fill(workspace: Workspace, folder: Path) -> None:
    """The database comes last, so a copy that was cut short cannot be taken for a whole one."""
    copies = folder / workspace.files.name
    try:
        copies.mkdir()
        with workspace.reading() as db:
            listed = _in_use(workspace, db)
        _copy(listed, copies)  # Nearly everything, while no writer has to wait.
        if (secrets := workspace.folder / SECRETS).exists():
            shutil.copy2(secrets, folder)
        with workspace.reading() as db:
            _copy(_in_use(workspace, db), copies)
            files.write_database(db, folder / DATABASE)
    except BaseException:
        shutil.rmtree(copies, ignore_errors=True)
        files.discard(folder / SECRETS)
        raise


def _in_use(workspace: Workspace, db: sqlite3.Connection) -> list[StoredFile]:
    """Also those that only an undo would need."""
    names = [row["file"] for row in db.execute(FILES_IN_USE)]
    return [StoredFile(workspace.files / name, "stored data", "Import it again") for name in names]


def _copy(stored: Iterable[StoredFile], copies: Path) -> None:
    for file in stored:
        if not (copy := copies / file.path.name).exists():
            with suppress(files.DamageError):  # The rest is still worth having.
                files.write({copy: file.read()})
