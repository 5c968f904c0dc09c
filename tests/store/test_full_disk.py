"""The disk fills up at each write in turn."""

import itertools
import shutil
import sqlite3

import pytest

from rmcore import InputError
from rmcore.desk.reports.pack_books import Chapter
from rmcore.desk.runs.plan import Plan
from rmcore.desk.runs.running import Run
from rmcore.desk.runs.steps import Job
from rmcore.desk.runs.workers import HERE
from rmcore.store import decisions, health
from rmcore.store.market import markets
from rmcore.store.workspace import Workspace
from support.desk import command, decide, find, small, stock
from support.full_disk import full_from


@pytest.fixture(scope="module")
def stocked(tmp_path_factory):
    """A workspace with a decision, and the result of its market's job."""
    workspace = Workspace(tmp_path_factory.mktemp("full"))
    stock(workspace, small("A", history=40))
    decide(workspace, "A", "suspect")
    return workspace.folder, Run(workspace, Plan.of(workspace), HERE).job(
        find(workspace, "A"), refit=False
    ).run()


@pytest.fixture
def home(home, stocked, monkeypatch):
    """Only the writes matter, so nothing is computed again for each."""
    folder, result = stocked
    monkeypatch.setattr(Job, "run", lambda _: result)
    monkeypatch.setattr(Chapter, "of", lambda *_, **__: Chapter("", [], []))
    return shutil.copytree(folder, home)


@pytest.mark.parametrize("name", ["import", "estimate", "pack", "backup"])
def test_nothing_is_lost_and_the_cause_is_named(workspace, tmp_path, monkeypatch, name):
    small("B", 1, history=10).rename(columns={"bookings": "x"}).to_csv(
        tmp_path / "b.csv", index=False
    )
    assert command("pack", "--out", workspace.folder / "pack.html").exit_code == 0
    earlier = {path.name: path.read_bytes() for path in workspace.folder.glob("pack.*")}
    decide(workspace, "A", "trust")
    failures = 0
    for write in itertools.count():
        folder = shutil.copytree(workspace.folder, tmp_path / f"home {write}")
        monkeypatch.setenv("RMCORE_HOME", str(folder))
        arguments = {
            "import": [tmp_path / "b.csv", "--dataset", "Ours", "--column", "bookings=x"],
            "estimate": ["--all"],
            "pack": ["--out", folder / "pack.html"],
            "backup": [folder / "copy"],
        }
        with full_from(write) as reached:
            result = command(name, *arguments[name])
        after = Workspace(folder)
        assert not health.faults(after) and len(decisions.log(after)) == 2
        assert [m.name for m in markets(after)] == (
            ["A", "B"] if "Saved" in result.output else ["A"]
        )
        assert not list(folder.rglob("*.partial"))
        pack = {path.name: path.read_bytes() for path in folder.glob("pack.*")}
        assert pack == earlier or all(pack[file] != earlier[file] for file in earlier)
        assert pack["pack.html"].strip().endswith(b"</html>") and b"PK\5\6" in pack["pack.xlsx"]
        if result.exit_code:
            failures += 1
            assert "cannot be written" in result.output and "not full" in result.output
            assert not list(folder.glob("copy/*"))
        if not reached:
            break
    assert result.exit_code == 0 and failures >= 3


def test_a_read_only_workspace_can_be_read_checked_and_backed_up(workspace, tmp_path, monkeypatch):
    connect = sqlite3.connect

    def read_only(path, **options):
        mode = "ro" if path.parent == workspace.folder else "rwc"
        return connect(f"{path.as_uri()}?mode={mode}", uri=True, **options)

    monkeypatch.setattr(sqlite3, "connect", read_only)
    with pytest.raises(InputError, match="readonly database"):
        decide(workspace, "A", "suspect")
    assert len(find(Workspace(workspace.folder), "A").snapshots)
    assert command("check").exit_code == command("backup", tmp_path / "copy").exit_code == 0
