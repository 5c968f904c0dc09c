"""History and undo, and what follows a market that is renamed or deleted."""

import itertools
import multiprocessing
import os
import shutil
import sys
from functools import partial

import pandas as pd
import plotly.graph_objects as go
import pytest

import rmcore
from rmcore import InputError
from rmcore.desk import importing, market_edits
from rmcore.store import changes, datasets, decisions, health, pins, stars
from rmcore.store.market import markets
from rmcore.store.market_names import ATTACHED
from rmcore.store.workspace import Workspace
from support.desk import command, decide, find
from support.full_disk import full_from
from support.model_hotel import ModelHotel, counted, csv, date, held, send

HOTEL = ModelHotel(days=14)


@pytest.fixture
def inn(workspace):
    send(workspace, HOTEL.states[0], "A.csv")
    return workspace


@pytest.fixture
def pair(inn):
    """Two hotels, of which A has a row in every table that names markets."""
    send(inn, ModelHotel(1).states[0], "B.csv", joins={"B": "B"})
    send(inn, "Hotel,Month,Budget rooms\nA,2026-03,900\nB,2026-03,800")
    market = decide(inn, "A", "suspect")
    datasets.set_capacity(inn, market.dataset, ["A"], 70)
    stars.star(inn, "", market, True)
    signed = {"who": "", "context": "", "comment": "", "page": "sales"}
    pins.add(inn, go.Figure(), "Sales", **signed, query={"dataset": "Inn", "market": "A"})
    with inn.writing() as db:
        for table in set(ATTACHED) - {"stars"}:
            columns = db.execute(f"PRAGMA table_info({table})")
            row = {column["name"]: 1 for column in columns if column["notnull"]} | {"market": "A"}
            places = ", ".join("?" * len(row))
            db.execute(f"INSERT INTO {table} ({', '.join(row)}) VALUES ({places})", [*row.values()])
    return market.dataset


def attached(workspace):
    """The markets that rows are attached to."""
    names = [row[0] for table in ATTACHED for row in workspace.query(f"SELECT market FROM {table}")]
    assert len(names) == len(ATTACHED)
    return {*names, *(pin.query["market"] for pin in pins.pins(workspace))}


def undo(name="Inn"):
    return command("undo", "--dataset", name)


def test_the_last_changes_are_undone_in_turn_and_older_files_are_swept(inn):
    states = [markets(inn)]
    for day in range(1, changes.KEPT + 2):
        send(inn, HOTEL.changes(day))
        states.append(markets(inn))
    assert len(list(inn.files.iterdir())) == changes.KEPT + 1 > 10
    for state in states[-2:0:-1]:
        assert "Undone: Import of list.csv" in undo().output
        assert markets(inn) == state
    assert held(inn) == counted(HOTEL.states[1])
    assert "no change left" in undo().output and "no dataset called Typo" in undo("Typo").output


def test_undoing_the_first_import_removes_its_dataset(inn):
    assert "now gone" in undo().output
    assert not datasets.datasets(inn) and not list(inn.files.iterdir())


def test_only_the_latest_change_can_be_undone(inn):
    send(inn, HOTEL.changes(1))
    latest = datasets.latest_change(inn, "Inn")
    changes.undo(inn, latest)
    with pytest.raises(InputError, match="no longer"):
        changes.undo(inn, latest)
    assert held(inn) == counted(HOTEL.states[0])


def test_a_preview_is_made_again_if_a_colleague_has_imported_since(inn):
    def previewed(stays):
        upload = importing.Upload("list.csv", csv(stays).encode())
        return importing.preview(inn, "Inn", importing.examine(inn, [upload]))

    second, old = previewed(HOTEL.changes(2)), previewed(HOTEL.states[0])
    send(inn, HOTEL.changes(1))
    importing.save(inn, second)
    with pytest.raises(InputError, match="set the date back"):
        importing.save(inn, old, confirmed=True)
    assert held(inn) == counted(HOTEL.states[2])


def test_a_deleted_dataset_frees_its_name_and_comes_back_whole(inn, pair):
    before = markets(inn)
    datasets.delete(inn, pair)
    assert not markets(inn) and not pins.pins(inn)
    send(inn, HOTEL.states[1], "A.csv")
    assert not find(inn, "A").decisions
    with pytest.raises(InputError, match="now called Inn"):
        changes.undo(inn, datasets.deletions(inn)[0])
    assert undo().exit_code == 0 and "Deletion of Inn" in undo().output
    assert markets(inn) == before and attached(inn) == {"A"}


def test_everything_follows_a_renamed_market_there_and_back(inn, pair):
    before = find(inn, "A")
    market_edits.rename_market(inn, pair, "A", "Tejo")
    tejo, _ = markets(inn)
    assert (tejo.name, tejo.decisions, attached(inn)) == ("Tejo", before.decisions, {"Tejo"})
    assert tejo.digest("snapshots") == before.digest("snapshots")  # Its estimate still fits.
    assert set(tejo.snapshots["market"]) == {"Tejo"} and len(tejo.table("budget")) == 1
    decide(inn, "Tejo", "trust")
    send(inn, HOTEL.changes(1), answers={"market": "A"})
    assert [(it.name, it.today.day) for it in markets(inn)] == [("Tejo", 2), ("B", 1)]
    with pytest.raises(InputError, match="already has"):
        market_edits.rename_market(inn, pair, "Tejo", "B")
    assert undo().exit_code == undo().exit_code == 0
    assert [it.kind for it in find(inn, "A").decisions] == ["suspect", "trust"]
    assert attached(inn) == {"A"}


def test_a_deleted_market_leaves_nothing_to_a_later_one_of_its_name(inn, pair):
    before = markets(inn)
    market_edits.delete_market(inn, pair, "A")
    market_edits.rename_market(inn, pair, "B", "A")
    (later,) = markets(inn)
    assert not later.decisions and "capacity" not in later.has and "A" not in attached(inn)
    assert later.table("budget")["bookings"].tolist() == [800]
    decide(inn, "A", "trust")
    assert undo().exit_code == undo().exit_code == 0
    assert markets(inn)[0] == before[0] and attached(inn) == {"A"}
    assert [(entry.market, entry.in_force) for entry in decisions.log(inn)] == [
        ("A", True),
        ("B", True),
    ]


def test_a_table_is_removed_and_comes_back_from_a_backup_too(inn, pair, tmp_path):
    with inn.writing() as db:
        db.execute("DELETE FROM estimates")
    market_edits.remove_table(inn, pair, "budget")
    assert find(inn, "A").table("budget") is None
    assert command("backup", tmp_path / "copy").exit_code == 0
    copy = Workspace(tmp_path / "copy")
    changes.undo(copy, datasets.latest_change(copy, "Inn"))
    assert len(find(copy, "A").table("budget")) == 1


def test_no_undo_brings_back_a_damaged_table(inn):
    earlier = find(inn, "A").files["reservations"]
    send(inn, HOTEL.changes(1))
    earlier.unlink()
    assert f"Copy files/{earlier.name} back" in undo().output
    assert held(inn) == counted(HOTEL.states[1])


def act(folder, action):
    workspace = Workspace(folder)
    if action == "undo":
        changes.undo(workspace, datasets.latest_change(workspace, "Inn"))
    else:
        send(workspace, HOTEL.changes(2))


def act_until(folder, action, statement):
    """Die, with no cleaning up, as that call to the database or the disk begins."""
    calls = itertools.count()
    names = {"execute", "executemany", "fsync", "replace", "unlink"}
    writing = ("changes.py", "contents.py", "files.py", "workspace.py", "pathlib.py")

    def profile(frame, event, called):
        is_step = event == "c_call" and called.__name__ in names
        if is_step and frame.f_code.co_filename.endswith(writing) and next(calls) == statement:
            os._exit(9)

    changing = Workspace.changing_files
    Workspace.changing_files = lambda self: sys.setprofile(profile) or changing(self)
    act(folder, action)


def assert_before_or_after(folder, action):
    workspace = Workspace(folder)
    (market,) = markets(workspace)
    day = market.today.day - 1
    assert day in (1, {"import": 2, "undo": 0}[action]) and not health.faults(workspace)
    assert len(changes.history(workspace, market.dataset.id)) == day + 1
    assert held(workspace) == counted(HOTEL.states[day])
    return day != 1


@pytest.mark.parametrize("action", ["import", "undo"])
def test_a_kill_or_a_full_disk_leaves_all_of_a_change_or_none(inn, tmp_path, action):
    send(inn, HOTEL.changes(1))
    outcomes = []
    for statement in itertools.count(step=2):
        folder = shutil.copytree(inn.folder, tmp_path / f"kill {statement}")
        process = multiprocessing.get_context("fork").Process(
            target=act_until, args=(folder, action, statement)
        )
        process.start()
        process.join()
        outcomes.append(assert_before_or_after(folder, action))
        if process.exitcode != 9:
            break
    assert process.exitcode == 0 and outcomes.count(False) > 3 and outcomes[-1]
    for write in itertools.count():
        folder = shutil.copytree(inn.folder, tmp_path / f"full {write}")
        failed = False
        with full_from(write) as reached:
            try:
                act(folder, action)
            except InputError as error:
                failed = "not full" in str(error)
        assert assert_before_or_after(folder, action) != failed
        if not reached:
            break
    assert write > 1


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_the_exported_books_are_those_of_the_python_call(inn, tmp_path, suffix):
    (path := tmp_path / "all.csv").write_text(csv(HOTEL.states[0]))
    out = tmp_path / f"books.{suffix}"
    export = "export", "books", "--dataset", "Inn", "--out"
    assert command(*export, out, "--as-of", date(-3)).exit_code == 0
    opened = pd.read_csv if suffix == "csv" else partial(pd.read_excel, engine="calamine")
    table = opened(out, parse_dates=["departure_date"])
    wanted = rmcore.on_the_books(rmcore.read(path).reservations, as_of=date(-3))
    wanted.insert(0, "market", "A")
    pd.testing.assert_frame_equal(table, wanted, check_dtype=False)
    assert "must end in .csv or .xlsx" in command(*export, tmp_path / "books.pdf").output
    assert "Nothing had been recorded" in command(*export, out, "--as-of", "2020-01-01").output
