import itertools
import multiprocessing
import os
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

from rmcore.store import datasets, decisions, health, pins
from rmcore.store.workspace import DATABASE, FORMAT_VERSION, Workspace

RELEASED = Path(__file__).parent / "format-1"
COPY = "workspace-format-1.sqlite"
TRACED = ("_migrate", "writing", "write_database", "_put_in_place")


def dump(path):
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as db:
        return db.execute("PRAGMA user_version").fetchone(), list(db.iterdump())


def open_until(folder, line):
    """Die, with no cleaning up, at that line of the migration or of writing its copy."""
    lines = itertools.count()

    def trace(frame, event, _):
        if event == "line" and next(lines) == line:
            os._exit(9)
        return trace if frame.f_code.co_name in TRACED else None

    sys.settrace(trace)
    Workspace(folder)


def test_a_kill_at_any_line_leaves_a_workspace_that_opens_whole(tmp_path):
    for line in itertools.count():
        folder = shutil.copytree(RELEASED, tmp_path / str(line))
        process = multiprocessing.get_context("fork").Process(
            target=open_until, args=(folder, line)
        )
        process.start()
        process.join()
        workspace = Workspace(folder)
        workspace.sweep()
        assert workspace.query("PRAGMA user_version")[0][0] == FORMAT_VERSION
        assert not health.faults(workspace) and len(decisions.log(workspace)) == 4
        assert dump(folder / COPY) == dump(RELEASED / DATABASE)
        assert {path.name for path in folder.rglob("*")} == {
            COPY,
            *(path.name for path in RELEASED.rglob("*")),
        }
        if process.exitcode != 9:
            break
    assert process.exitcode == 0 and line > 30


@pytest.mark.parametrize(
    ("query", "stays"),
    [
        ('{"dataset": "Ours"}', False),
        ('{"dataset": "Its earlier name", "market": "A"}', False),
        ("{}", True),
    ],
)
def test_an_old_pin_goes_with_its_dataset(tmp_path, query, stays):
    folder = shutil.copytree(RELEASED, tmp_path / "old")
    with closing(sqlite3.connect(folder / DATABASE)) as db, db:
        db.execute("UPDATE pins SET query = ?", (query,))
    workspace = Workspace(folder)
    assert len(pins.pins(workspace)) == 1
    datasets.delete(workspace, datasets.find(workspace, "Ours"))
    assert bool(pins.pins(workspace)) == stays
