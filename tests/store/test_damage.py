"""Each kind of file, cut short, altered and missing."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from unittest.mock import Mock

import pandas as pd
import pytest

from rmcore import InputError
from rmcore.desk import runs, sample_datasets
from rmcore.desk.importing.outcome import Outcome
from rmcore.store import datasets, estimates, health
from rmcore.store.market import markets
from rmcore.store.workspace import DATABASE, Workspace
from support.desk import HARMS, SMALL, command, find, small

pytestmark = pytest.mark.usefixtures("workspace")


@pytest.fixture(scope="module")
def stocked(tmp_path_factory):
    """A folder of exports, and a workspace with two estimates of market A and one of B."""
    folder = tmp_path_factory.mktemp("damage")
    pd.concat([small("A", history=40), small("B", 1, history=40)]).to_csv(
        folder / "snapshots.csv", index=False
    )
    small("A", history=40).head(-60).to_csv(folder / "earlier.csv", index=False)
    SMALL.fare_table().drop(columns="market").to_csv(folder / "fares.csv", index=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RMCORE_HOME", str(folder / "home"))
        for names in ["earlier", "fares"], ["snapshots"]:
            assert add(*(folder / f"{name}.csv" for name in names)).exit_code == 0
            assert command("estimate", "--workers", 1).exit_code == 0
    return folder


@pytest.fixture
def home(home, stocked):
    return shutil.copytree(stocked / "home", home)


def add(*files):
    return command("import", *files, "--dataset", "Ours")


def assert_same(table, other):
    ordered = (frame.sort_values(list(other), ignore_index=True) for frame in (table, other))
    pd.testing.assert_frame_equal(*ordered, check_like=True)


@pytest.mark.parametrize(("kind", "harm"), [("snapshots", "cut short"), ("fares", "missing")])
def test_a_table_is_named_and_an_import_mends_it(workspace, stocked, kind, harm):
    path = find(workspace, "A").files[kind]
    whole = pd.read_parquet(path)
    HARMS[harm](path)
    checked = command("check")
    assert checked.exit_code == 1 and "Import the export again" in checked.output
    assert ("bookings of A in Ours" if kind == "snapshots" else "fares of Ours") in checked.output
    ran = command("estimate", "--workers", 1)
    assert ran.exit_code == 1 and "A: failed" in ran.output and "Import the export" in ran.output
    if kind == "snapshots":
        assert not runs.statuses(workspace)[1].review.failure
    mended = add(stocked / f"{kind}.csv")
    assert mended.exit_code == 0 and f"It had {len(whole):,} rows" in mended.output
    assert command("check").exit_code == command("estimate", "--workers", 1).exit_code == 0
    assert not any(status.review.failure for status in runs.statuses(workspace))
    assert_same(pd.read_parquet(find(workspace, "A").files[kind]), whole)


def test_a_table_that_no_run_needs_is_one_more_alert(workspace):
    days = pd.date_range("2026-01-01", periods=2)
    budget = {"budget": [pd.DataFrame({"date": days, "end_date": days, "revenue": 1000.0})]}
    datasets.save(workspace, "Ours", budget)
    before = runs.statuses(workspace)[0].review
    HARMS["altered"](find(workspace, "A").files["budget"])
    status = runs.statuses(workspace)[0]
    damage, *others = status.review.alerts
    assert "budget of A in Ours is damaged" in damage.reason and others == before.alerts
    assert not status.due and "budget of Ours" in command("check").output
    datasets.save(workspace, "Ours", budget)
    assert runs.statuses(workspace)[0].review.alerts == before.alerts


def test_history_comes_back_from_a_backup_after_a_later_import(workspace, tmp_path):
    market = find(workspace, "A")
    whole = market.snapshots
    assert command("backup", tmp_path / "backup").exit_code == 0
    market.files["snapshots"].unlink()
    whole.tail(30).to_csv(tmp_path / "night.csv", index=False)
    place = f"files/{market.files['snapshots'].name}"
    assert f"{place} from a backup" in add(tmp_path / "night.csv").output
    assert add(tmp_path / "backup" / place).exit_code == 0
    assert_same(find(workspace, "A").snapshots, whole)


def test_a_file_that_may_not_be_read_is_not_taken_for_damaged(workspace, stocked, monkeypatch):
    before = find(workspace, "A")
    outcome = Outcome(before.dataset, datasets.contents(workspace, before.dataset))
    monkeypatch.setattr(Path, "read_bytes", Mock(side_effect=PermissionError(13, "Not allowed")))
    with pytest.raises(InputError, match="bookings of A in Ours cannot be read: Not allowed"):
        outcome.stored("snapshots", before.name)


@pytest.mark.parametrize(("age", "harm"), [(0, "altered"), (1, "missing")])
def test_a_model_is_named_and_a_run_mends_it(workspace, age, harm):
    estimate = estimates.history(workspace, find(workspace, "A"))[age]
    HARMS[harm](estimate.file.path)
    checked = command("check")
    assert checked.exit_code == 1 and f"estimation {estimate.id} of A in Ours" in checked.output
    assert "rmcore estimate --all" in checked.output
    assert runs.statuses(workspace)[0].due == (age == 0)
    assert command("estimate", "--all", "--workers", 1).exit_code == 0
    assert command("check").exit_code == 0


@pytest.mark.parametrize(
    "harm", [HARMS["cut short"], HARMS["missing"], lambda path: path.write_bytes(b"")]
)
def test_a_lost_database_is_named_and_no_file_is_swept(workspace, stocked, tmp_path, harm):
    before = set(workspace.files.iterdir())
    harm(workspace.folder / DATABASE)
    for result in command("check"), command("estimate"), add(stocked / "fares.csv"):
        assert result.exit_code == 1 and "Restore the workspace from a backup" in result.output
    with pytest.raises(InputError, match="Restore"):  # A server has had it open all along.
        datasets.save(workspace, "New", {"snapshots": [small("C", history=30)]})
    assert command("backup", tmp_path / "backup").exit_code == 1
    assert set(workspace.files.iterdir()) == before


def test_damage_that_no_query_meets_is_found(workspace):
    with closing(sqlite3.connect(workspace.folder / DATABASE)) as db:
        (page,) = db.execute("SELECT rootpage FROM sqlite_master WHERE name = 'pins'").fetchone()
        (size,) = db.execute("PRAGMA page_size").fetchone()
    with (workspace.folder / DATABASE).open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(bytes(size))
    result = command("check")
    assert markets(workspace) and result.exit_code == 1 and "sqlite is damaged" in result.output


def test_a_backup_keeps_the_rest_and_names_what_is_damaged(workspace, tmp_path):
    (workspace.folder / "secrets.toml").write_text("[auth]")
    find(workspace, "A").files["snapshots"].unlink()
    result = command("backup", tmp_path / "copy")
    assert result.exit_code == 1 and "bookings of A" in result.output
    copy = Workspace(tmp_path / "copy")
    assert len(health.faults(copy)) == 1 and (copy.folder / "secrets.toml").read_text() == "[auth]"
    assert "is not empty" in command("backup", copy.folder).output
    assert "no workspace" in command("check", tmp_path / "mistyped").output


def test_bringing_back_the_samples_mends_them(sample_home, tmp_path):
    workspace = Workspace(shutil.copytree(sample_home, tmp_path / "samples"))
    next(m for m in markets(workspace) if "legs" in m.has).files["legs"].unlink()
    (fault,) = health.faults(workspace)
    assert "Bring back the samples" in fault
    sample_datasets.install(workspace)
    assert not health.faults(workspace)
