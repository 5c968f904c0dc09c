"""Files that are written whole or not at all, and whose names tell whether they are intact."""

import hashlib
import os
import shutil
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from rmcore.errors import InputError

PARTIAL = ".partial"
NOT_WRITTEN = (
    "What was saved before is unchanged. Check that the disk is not full or read-only, and that "
    "you may write there."
)
VERDICTS_KEPT = 20_000  # Several for each market of a large workspace.


class DiskError(InputError):
    """Something cannot be read or written, whatever the data in it is like."""


class DamageError(DiskError):
    """A stored file is missing, or is not what was written."""


@dataclass(frozen=True)
class StoredFile:
    """A file of the workspace, with the words for when it is damaged."""

    path: Path
    holds: str  # Such as "the bookings of ZRH-MUC in Network".
    remedy: str

    def read(self) -> bytes:
        with self._plain_errors():
            content = self.path.read_bytes()
        if digest(content) != self.path.stem:
            raise self._damage("is damaged")
        return content

    def fault(self) -> DiskError | None:
        """What reading would raise. A file is read again only once it has changed on disk."""
        try:
            with self._plain_errors():
                seen = self.path.stat()
            _read_once(self, seen.st_size, seen.st_mtime_ns, seen.st_ctime_ns)
        except DiskError as error:
            return error
        return None

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError as error:
            raise self._damage("is missing, unless it was replaced or deleted just now") from error
        except OSError as error:
            raise DiskError(
                f"The file with {self.holds} cannot be read: {error.strerror}. Check the disk, "
                f"and who may read {self.path}."
            ) from error

    def _damage(self, state: str) -> DamageError:
        return DamageError(
            f"The file with {self.holds} {state}. {self.remedy}, or copy files/{self.path.name} "
            "back from a backup."
        )


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def write(contents: Mapping[Path, bytes]) -> None:
    """Put files in place, in this order, once all of them are on the disk."""
    partials = {path: _partial(path) for path in contents}
    try:
        for path, partial in partials.items():
            with _naming(path), partial.open("wb") as file:
                if path.exists():
                    shutil.copymode(path, partial)
                file.write(contents[path])
                file.flush()
                os.fsync(file.fileno())
        for path, partial in partials.items():
            _put_in_place(partial, path)
    finally:
        for partial in partials.values():
            discard(partial)


def write_database(db: sqlite3.Connection, path: Path) -> None:
    """Put a copy of a database in place. The connection must not be one that is writing."""
    partial = _partial(path)
    try:
        discard(partial)
        with _naming(path), closing(sqlite3.connect(partial)) as copy:
            copy.execute("PRAGMA journal_mode = OFF")  # A kill would leave the journal behind.
            db.backup(copy)
        _put_in_place(partial, path)
    finally:
        discard(partial)


def discard(path: Path) -> None:
    """Windows refuses to delete a file that is open. It then stays for the next sweep."""
    with suppress(OSError):
        path.unlink()


def _put_in_place(partial: Path, path: Path) -> None:
    """Until its folder is on the disk too, a power cut can undo the rename."""
    target = path.resolve()
    with _naming(path):
        partial.replace(target)
    with suppress(OSError):  # Windows, and some network shares, cannot sync a folder.
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _partial(path: Path) -> Path:
    target = path.resolve()
    return target.with_name(f"{target.name}.{os.getpid()}{PARTIAL}")


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.OperationalError) as error:
        cause = getattr(error, "strerror", None) or error
        raise DiskError(f"{path} cannot be written: {cause}. {NOT_WRITTEN}") from error


@lru_cache(maxsize=VERDICTS_KEPT)
def _read_once(file: StoredFile, *state: int) -> None:
    file.read()
