"""Results of a run's steps, named by the digest of their inputs. The folder is safe to delete."""

from collections.abc import Collection, Hashable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar, cast
from zipfile import BadZipFile
from zlib import error as BadDeflate

from rmcore.store import files, model_files
from rmcore.store.workspace import Workspace

T = TypeVar("T")
FOLDER = "cache"
UNREADABLE = (OSError, EOFError, KeyError, TypeError, ValueError, BadZipFile, BadDeflate)


def load(workspace: Workspace, kind: type[T], key: str) -> T | None:
    """None if it is not there, or is damaged."""
    with suppress(*UNREADABLE):
        return _loaded(cast(Hashable, kind), _path(workspace, key))
    return None


def save(workspace: Workspace, key: str, content: bytes) -> None:
    """If the disk takes no more, the result is worked out again when it is next needed."""
    path = _path(workspace, key)
    with suppress(OSError, files.DiskError):
        path.parent.mkdir(exist_ok=True)
        files.write({path: content})


def keep_only(workspace: Workspace, keys: Collection[str]) -> None:
    for path in (workspace.folder / FOLDER).glob("*.npz"):
        if path.stem not in keys:
            files.discard(path)


def _path(workspace: Workspace, key: str) -> Path:
    return workspace.folder / FOLDER / f"{key}.npz"


@lru_cache(maxsize=8)
def _loaded(kind: Any, path: Path) -> Any:
    return model_files.load(kind, path.read_bytes())
