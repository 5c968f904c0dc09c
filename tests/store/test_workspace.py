import multiprocessing
import random
import shutil
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

from rmcore import InputError, fit_elasticity
from rmcore.desk import estimation, importing, price_tests, runs, sample_datasets
from rmcore.desk.reports import pack
from rmcore.store import changes, datasets, decisions, estimates, health, pins, stars
from rmcore.store.decisions import Decision
from rmcore.store.market import markets
from rmcore.store.workspace import FORMAT_VERSION, Workspace
from rmcore.tables.snapshots import snapshot_dates
from support.desk import command, decide, find, keep_writing, small, stock
from support.model_hotel import ModelHotel, counted, send

ACTIVITIES = ("import", "estimate", "decide")


@pytest.fixture
def start(workspace):
    """Start a process that writes to a stocked workspace. Returns it and its reports."""
    stock(workspace, small("A", history=30), small("B", history=30))
    quick = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if quick else "spawn")
    if quick:
        context.set_forkserver_preload(["support.desk"])

    def begin(activity, label, rounds=None):
        reports, pipe = context.Pipe(duplex=False)
        process = context.Process(
            target=keep_writing, args=(workspace.folder, activity, label, pipe, rounds), daemon=True
        )
        process.start()
        pipe.close()
        reports.recv()
        return process, reports

    return begin


def drained(reports):
    found = []
    with suppress(EOFError):
        while True:
            found.append(reports.recv())
    return found


def assert_whole(folder, confirmed):
    workspace = Workspace(folder)
    assert workspace.query("PRAGMA integrity_check")[0][0] == "ok"
    assert {entry.why for entry in decisions.log(workspace)} >= set(confirmed["decide"])
    imported = {m.name: m for m in markets(workspace) if m.dataset.name == "Imported"}
    for name in {*confirmed["import"], *(name[:-1] for name in imported)}:
        assert [len(imported[name + part].snapshots) for part in "ab"] == [40, 40]
    made = estimates.history(workspace, find(workspace, "A"))
    assert made[0].id >= len(confirmed["estimate"])  # Earlier ones are thinned out.
    assert not health.faults(workspace)
    assert all(estimate.model.elasticity < 0 for estimate in made)


def test_fifty_kills_lose_nothing_that_was_confirmed(workspace, start):
    rng, confirmed = random.Random(0), {activity: [] for activity in ACTIVITIES}
    for kill in range(50):
        activity = ("import", "decide", "estimate", "import", "decide")[kill % 5]
        process, reports = start(activity, kill)
        began = time.perf_counter()
        confirmed[activity].append(reports.recv())
        time.sleep(rng.random() * (time.perf_counter() - began))  # Anywhere in a later round.
        process.kill()
        process.join()
        confirmed[activity] += drained(reports)
        assert Workspace(workspace.folder).query("PRAGMA quick_check")[0][0] == "ok"
    assert_whole(workspace.folder, confirmed)


def test_eight_writers_at_once_lose_nothing(workspace, start):
    activities = ["import", "decide"] * 3 + ["estimate"] * 2
    with workspace.writing():  # Held until all are ready, so that they do collide.
        writers = [
            start(activity, n, 2 if activity == "estimate" else 6)
            for n, activity in enumerate(activities)
        ]
    confirmed = {activity: [] for activity in ACTIVITIES}
    for activity, (process, reports) in zip(activities, writers, strict=True):
        confirmed[activity] += drained(reports)
        process.join()
        assert process.exitcode == 0
    assert [len(names) for names in confirmed.values()] == [18, 4, 18]
    assert_whole(workspace.folder, confirmed)


def test_a_backup_taken_during_imports_is_whole(workspace, start, tmp_path):
    estimation.current(workspace, find(workspace, "A"))
    writers = {activity: start(activity, "x") for activity in ("import", "replace", "decide")}
    confirmed = {activity: [] for activity in (*ACTIVITIES, "replace")}
    try:
        for number in range(4):
            for activity, (_, reports) in writers.items():
                confirmed[activity].append(reports.recv())
            copy = tmp_path / f"backup {number}"
            for name in "backup", "check":
                result = command(name, copy)
                assert result.exit_code == 0 and "is whole" in result.output
            assert not health.faults(workspace)
            assert_whole(copy, confirmed)
    finally:
        for process, _ in writers.values():
            process.kill()
            process.join()


def test_data_that_a_colleague_has_replaced_says_so(workspace):
    stock(workspace, small("A", seed=71))
    before = find(workspace, "A")
    stock(workspace, small("A", seed=72))
    with pytest.raises(InputError, match="replaced or deleted"):
        len(before.snapshots)


def test_visitors_who_open_a_market_together_share_one_estimate(workspace):
    stock(workspace, small("A"))
    with ThreadPoolExecutor(4) as pool:
        made = pool.map(partial(estimation.current, workspace), [find(workspace, "A")] * 4)
    assert len({estimate.id for estimate in made}) == 1


def test_a_newer_workspace_is_refused_untouched(workspace):
    stock(workspace, small("A"))
    with closing(sqlite3.connect(workspace.folder / "workspace.sqlite")) as db:
        db.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")

    def contents():
        return {p: (p.stat().st_mtime_ns, p.read_bytes()) for p in workspace.folder.rglob("*.*")}

    before = contents()
    with pytest.raises(InputError, match="Upgrade Revenue Desk"):
        Workspace(workspace.folder)
    assert contents() == before


def test_a_damaged_workspace_says_so(tmp_path):
    (tmp_path / "workspace.sqlite").write_text("not a database" * 20)
    with pytest.raises(InputError, match="cannot be opened"):
        Workspace(tmp_path)


def test_a_workspace_of_format_1_opens_whole(tmp_path):
    """Never write this fixture again: it stands for what users have stored."""
    workspace = Workspace(shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "old"))
    (status,) = runs.statuses(workspace)
    market = status.market
    assert (market.name, len(market.snapshots), len(market.table("fares"))) == ("A", 1770, 11)
    assert status.estimate.fits(market) and status.review.alerts
    assert status.due and status.estimate.model.reasons == []
    point = pd.DataFrame(
        {"departure_date": ["2026-06-10"], "departure_time": 8, "days_before": 5, "price": 180}
    )
    predicted = status.estimate.model.predict(point).loc[0, ["demand", "slope", "slope_low"]]
    assert np.allclose(predicted, [5.319453, -0.009543072, -0.01181156], rtol=1e-5)
    assert [(e.decision.kind, e.in_force) for e in decisions.log(workspace)] == [
        ("bad_snapshots", True),
        ("suspect", False),
        ("suspect", False),
        ("no_bdaf", True),
    ]
    assert [pin.comment for pin in pins.pins(workspace)] == ["Look at this"]
    assert stars.starred_by(workspace, "") == {(market.dataset.id, "A")}
    ((_, review),) = runs.run(workspace, [status], workers=1)
    new, old = estimates.history(workspace, market)
    assert review.trusted and not runs.statuses(workspace)[0].due
    assert np.isfinite(new.model.level_shape) and old == status.estimate


def test_a_workspace_of_format_2_opens_whole(tmp_path):
    """Never write this fixture again either."""
    workspace = Workspace(shutil.copytree(Path(__file__).parent / "format-2", tmp_path / "old"))
    assert not health.faults(workspace)
    statuses = {status.market.name: status for status in runs.statuses(workspace)}
    route, inn = statuses["A"], statuses["Inn"].market
    assert route.estimate.fits(route.market) and route.review.dismissed == 1
    point = pd.DataFrame(
        {"departure_date": ["2026-06-10"], "departure_time": 8, "days_before": 5, "price": 180}
    )
    predicted = route.estimate.model.predict(point).loc[0, ["demand", "slope_low"]]
    assert np.allclose(predicted, [4.747356, -0.011664], rtol=1e-4)

    sizes = [len(inn.table(kind)) for kind in ("reservations", "offers", "budget")]
    assert sizes == [753, 2, 1] and inn.words.currency == "EUR"
    assert inn.snapshots[["bookings", "revenue"]].sum().tolist() == [2605, 297767]
    assert [decision.value for decision in inn.decisions] == [0.1, 321]
    # Only a test's seed is stored, so its draw must never change.
    plan = price_tests.tests_of(inn)[0].plan
    arms = plan.groupby("unit")["factor"].first().gt(1).astype(int).tolist()
    assert len(plan) == 178 and arms == [1, 0, 0, 0, 0, 1, 0, 1, 0, 0, 1, 0, 1, 1, 1, 1]
    assert [(pin.comment, pin.dataset) for pin in pins.pins(workspace)] == [
        ("Look at this", inn.dataset.id)
    ]
    assert pack.last_data_day(workspace, inn.dataset, pd.Timestamp.max) == inn.today

    # The remembered mapping reads the next list, and its reference finds the stored stay.
    changed = (
        "Reservation no.,Hotel,Arrival,Nights,Rooms,Nightly rate (EUR),Booking date,"
        "Cancellation date,Kundart,Capacity\n"
        "10599,Inn,2026-06-11,6,1,185,2026-05-13,,Tour operators,25\n"
        "20000,Inn,2026-06-20,1,1,150,2026-06-02,,Direct,25\n"
    )
    attempts = importing.examine(workspace, [importing.Upload("next.csv", changed.encode())])
    before = inn.snapshots
    importing.store(workspace, "Inn", attempts)
    later = find(workspace, "Inn")
    stays = later.table("reservations")
    assert len(stays) == 754 and stays["segment"].iloc[-1] == "Direct"
    # Only the list is stored from now on, and it gives the earlier days as they were.
    earlier = later.snapshots[snapshot_dates(later.snapshots) <= inn.today].reset_index(drop=True)
    pd.testing.assert_frame_equal(earlier, before, check_like=True, check_dtype=False)
    assert later.is_listed
    changes.undo(workspace, datasets.latest_change(workspace, "Inn"))
    assert find(workspace, "Inn") == inn


def test_what_an_old_list_does_not_reproduce_outlasts_its_next_import(workspace):
    """Formats 1 and 2 kept a typed capacity, a stated price and older counts in the snapshots."""
    hotel = ModelHotel()
    send(workspace, hotel.states[0], "A.csv", name="New")
    market = find(workspace, "A")
    rows = market.snapshots.assign(capacity=70)
    rows.loc[500, ["price", "price_inferred"]] = 321, False
    older = rows[:1].assign(departure_date=pd.Timestamp("2025-05-05"), bookings=9)
    tables = {
        "snapshots": [pd.concat([older, rows])],
        "reservations": [market.table("reservations")],
    }
    datasets.save(workspace, "Inn", tables, hotel=True)
    send(workspace, hotel.changes(1))
    after = find(workspace, "A")
    assert after.dataset.name == "Inn" and set(after.snapshots["capacity"]) == {70}
    assert (after.snapshots["price"] == 321).sum() == 1
    on_hand = after.snapshots["bookings"].sum() - after.snapshots["cancellations"].sum()
    assert on_hand == 9 + sum(rooms for rooms, _ in counted(hotel.states[1]).values())
    assert len(pd.read_parquet(after.files["snapshots"])) == 1


def test_a_stored_model_predicts_as_it_did(workspace):
    stock(workspace, rows := small("A"))
    market, settings = find(workspace, "A"), estimates.ModelSettings("smooth")
    fresh, stored = (
        estimation.fit(market, settings),
        estimation.current(workspace, market, settings).model,
    )
    predicted = stored.predict(rows[::50])
    pd.testing.assert_frame_equal(predicted, fresh.predict(rows[::50]), check_exact=True)
    unrounded = fit_elasticity(market.history, price_effect="smooth")
    pd.testing.assert_frame_equal(predicted, unrounded.predict(rows[::50]), rtol=1e-6)
    assert np.array_equal(stored.coefficients, unrounded.coefficients)
    assert (stored.instrument, stored.suspicious) == (fresh.instrument, fresh.suspicious)


def test_purging_a_deleted_dataset_deletes_its_files(workspace):
    stock(workspace, small("A"))
    estimation.current(workspace, find(workspace, "A"))
    datasets.delete(workspace, datasets.find(workspace, "Ours"))
    assert len(list(workspace.files.iterdir())) == 3
    datasets.purge(workspace, *datasets.deletions(workspace))
    assert not list(workspace.files.iterdir())


def test_a_file_that_is_open_stays_for_the_next_sweep(workspace, monkeypatch):
    """Windows refuses to delete it."""
    stock(workspace, small("A"))
    old = find(workspace, "A").files["snapshots"]
    with monkeypatch.context() as windows:
        windows.setattr(Path, "unlink", Mock(side_effect=PermissionError(13, "In use")))
        stock(workspace, small("A", seed=1))
    assert old.exists() and find(workspace, "A").files["snapshots"] != old
    workspace.sweep()
    assert not old.exists()


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE decisions SET why = 'Rewritten'",
        "DELETE FROM decisions",
        "REPLACE INTO decisions VALUES (1, '', '', 'Rewritten', 1, '', '', '', NULL)",
        "REPLACE INTO decisions VALUES (NULL, '', '', 'Takes the undo away', 1, '', '', '', 1)",
    ],
)
def test_no_statement_rewrites_the_log(workspace, statement):
    stock(workspace, small("A", history=30))
    decide(workspace, "A", "suspect")
    decisions.undo(workspace, decisions.log(workspace)[0], "An analyst", "A test")
    before = decisions.log(workspace)
    with (
        closing(sqlite3.connect(workspace.folder / "workspace.sqlite", isolation_level=None)) as db,
        pytest.raises(sqlite3.IntegrityError, match="only appended"),
    ):
        db.execute(statement)
    assert decisions.log(workspace) == before


def test_a_deleted_dataset_takes_no_more_changes(workspace):
    stock(workspace, small("A", history=30))
    market = find(workspace, "A")
    datasets.delete(workspace, market.dataset)
    for change in (
        partial(stars.star, workspace, "", market, True),
        partial(decisions.record, workspace, market.dataset, "A", Decision("suspect"), "a", "b"),
        partial(datasets.set_capacity, workspace, market.dataset, ["A"], 100),
    ):
        with pytest.raises(InputError, match="just been deleted"):
            change()


def test_deleted_samples_stay_deleted(sample_home, tmp_path):
    workspace = Workspace(shutil.copytree(sample_home, tmp_path / "copy"))
    datasets.delete(workspace, datasets.find(workspace, "Sample airline"))
    sample_datasets.install_once(workspace)
    assert not datasets.find(workspace, "Sample airline")
