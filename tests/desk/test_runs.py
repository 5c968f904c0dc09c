import os
import shutil
import sys
import time
from contextlib import ExitStack

import pandas as pd
import pytest
from typer.testing import CliRunner

from rmcore.cli import app
from rmcore.desk import estimation, runs
from rmcore.store import estimates
from rmcore.store.workspace import Workspace
from rmcore.tables.snapshots import snapshot_dates
from tests.browser.driver import free_port, listening
from tests.desk.helpers import decide, small, stock


def due(workspace):
    return [status for status in runs.statuses(workspace) if status.due]


def run(workspace, **options):
    return {
        m.name: review
        for m, review in runs.run(workspace, due(workspace), **{"workers": 1} | options)
    }


def alerts(workspace, name):
    run(workspace)
    status = next(s for s in runs.statuses(workspace) if s.market.name == name)
    return {alert.kind: alert for alert in status.review.alerts}


def test_a_failing_market_is_reported_and_stops_no_other(workspace):
    stock(
        workspace,
        small("Flat").assign(price=99.0),
        small("A"),
        small("Unpriced").drop(columns="price"),
    )
    result = CliRunner().invoke(app, ["estimate", "--workers", "1"])
    assert result.exit_code == 1
    assert "Flat: failed. Only one price" in result.output
    assert [s.review.trusted for s in runs.statuses(workspace)] == [None, True, None]
    assert "Nothing is due" in CliRunner().invoke(app, ["estimate"]).output


def test_a_market_that_crashes_stays_due(workspace, monkeypatch):
    stock(workspace, small("A"), small("B"))
    fit = estimation.fit
    monkeypatch.setattr(estimation, "fit", lambda m, last: fit(m) if m.name == "B" else 1 / 0)
    assert "ZeroDivisionError" in run(workspace)["A"].failure
    assert [status.market.name for status in due(workspace)] == ["A"]


def test_an_interrupted_run_continues_where_it_stopped(workspace):
    stock(workspace, *map(small, "ABC"))
    next(runs.run(workspace, due(workspace), workers=1))
    assert list(run(workspace)) == ["B", "C"]


def test_what_falls_due(workspace, monkeypatch):
    stock(workspace, *map(small, "ABC"))
    decide(workspace, "A", "borrow", source="C")
    assert list(run(workspace)) == ["B", "C", "A"]
    assert not due(workspace)

    def estimated():
        return [len(estimates.history(workspace, s.market)) for s in runs.statuses(workspace)]

    decide(workspace, "B", "suspect")  # Reviewed again, but not estimated again.
    assert list(run(workspace)) == ["B"] and estimated() == [1, 1, 1]
    stock(workspace, small("C", seed=9))
    assert list(run(workspace)) == ["C", "A"] and estimated() == [1, 1, 2]
    later = pd.Timestamp.now("UTC") + pd.Timedelta(days=8)
    monkeypatch.setattr(runs, "now", later.isoformat)
    assert not due(workspace)
    workspace.set(estimates.INTERVAL, 7)
    assert len(run(workspace)) == 3 and estimated() == [2, 2, 3]


def test_alerts_name_what_was_planted(workspace):
    rows = small("Behind", history=420)
    recent = snapshot_dates(rows) > "2026-04-15"
    stock(
        workspace,
        rows.assign(bookings=rows["bookings"].mask(recent, rows["bookings"] // 3)),
        small("A"),
        small("Full", capacity=60),
        small("Cheap").assign(
            price=lambda r: r["price"].mask(snapshot_dates(r) == "2026-06-01", 74)
        ),
    )
    behind = alerts(workspace, "Behind")
    assert "behind last year" in behind["pace"].reason and behind["empty"].stake > 0
    assert "selling_out" in alerts(workspace, "Full") and "selling_out" not in behind
    cheap, usual = (alerts(workspace, name)["prices"] for name in ("Cheap", "A"))
    assert cheap.reason.startswith("58 prices") and cheap.stake > usual.stake


def test_a_data_fault_links_to_its_dates_and_goes_once_left_out(workspace):
    rows = small("A", capacity=None)
    stock(
        workspace,
        rows.assign(bookings=rows["bookings"] * (1 + (snapshot_dates(rows) == "2026-03-04"))),
    )
    assert alerts(workspace, "A")["data_fault"].remedy.first == "2026-03-04"
    decide(workspace, "A", "bad_snapshots", "2026-03-04", "2026-03-04")
    assert "data_fault" not in alerts(workspace, "A")


def test_a_cluster_gives_the_local_results_although_a_worker_is_killed(workspace, tmp_path):
    from distributed import Client

    stock(workspace, *(small(name, seed) for seed, name in enumerate("ABCDEFGH")))
    local = run(Workspace(shutil.copytree(workspace.folder, tmp_path / "local")), workers=2)
    port, dask = free_port(), [sys.executable, "-m", "dask"]
    address, loopback = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    apart = {
        "cwd": tmp_path,
        "env": os.environ | runs.WORKER_SETTINGS | {"RMCORE_HOME": str(tmp_path / "none")},
    }
    with ExitStack() as stack:
        stack.enter_context(
            listening([*dask, "scheduler", "--port", str(port), *loopback], port, **apart)
        )
        command = [*dask, "worker", address, "--no-nanny", "--nthreads", "1", *loopback]
        workers = [stack.enter_context(listening(command, port, **apart)) for _ in range(2)]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
            results = runs.run(workspace, due(workspace), scheduler=address)
            remote = [next(results), next(results)]
            workers[0].kill()
            remote += results
            time.sleep(0.2)
            assert len(client.nthreads()) == 1
    assert len(remote) == 8 and not (tmp_path / "none").exists()
    for market, review in remote:
        assert review.figures == pytest.approx(local[market.name].figures)
        assert review.stake == pytest.approx(local[market.name].stake)
        assert [a.reason for a in review.alerts] == [a.reason for a in local[market.name].alerts]
