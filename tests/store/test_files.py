import os
import shutil
import sqlite3
import stat
from functools import partial
from pathlib import Path

import pytest

from rmcore.store import decisions, files
from rmcore.store.backup import back_up
from rmcore.store.workspace import Workspace


class WithoutSerialize(sqlite3.Connection):
    """As in a Python whose SQLite was built without it."""

    serialize = None


def test_an_upgrade_and_a_backup_need_no_serialize(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "connect", partial(sqlite3.connect, factory=WithoutSerialize))
    workspace = Workspace(shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "old"))
    assert (workspace.folder / "workspace-format-1.sqlite").exists()
    assert back_up(workspace, tmp_path / "copy") == []
    assert len(decisions.log(Workspace(tmp_path / "copy"))) == 4


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot sync a folder")
def test_a_folder_is_synced_after_a_file_has_its_name(tmp_path, monkeypatch):
    synced = []

    def fsync(descriptor):
        is_folder = stat.S_ISDIR(os.fstat(descriptor).st_mode)
        synced.append(("folder" if is_folder else "file", (tmp_path / "a").exists()))

    monkeypatch.setattr(os, "fsync", fsync)
    files.write({tmp_path / "a": b"content"})
    assert synced == [("file", False), ("folder", True)]
