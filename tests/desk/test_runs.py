import os
import pickle
import shutil
import sys
import time
from contextlib import ExitStack
from functools import partial

import loky
import pandas as pd
import pytest
from typer.testing import CliRunner

from rmcore import InputError
from rmcore.cli import app
from rmcore.desk import estimation, runs
from rmcore.desk.runs import status as statuses
from rmcore.desk.runs import workers
from rmcore.desk.runs.plan import Plan
from rmcore.desk.runs.running import WORKER_DIED, Run
from rmcore.desk.runs.steps import Done, Job, Priced
from rmcore.store import datasets, estimates
from rmcore.store.reviews import Review
from rmcore.store.workspace import Workspace
from rmcore.tables.snapshots import snapshot_dates
from support.browser import free_port, listening
from support.desk import command, decide, due, find, run, small, stock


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


def test_deleting_a_dataset_leaves_a_run_to_go_on(workspace, monkeypatch):
    stock(workspace, small("Spared", 2))
    stock(workspace, small("Under way"), small("Waiting", 1), name="Doomed")
    fit = estimation.fit

    def delete_meanwhile(market, last):
        if market.name == "Under way":
            datasets.delete(workspace, market.dataset)
        return fit(market)

    monkeypatch.setattr(estimation, "fit", delete_meanwhile)
    result = command("estimate", "--workers", 1)
    assert result.exit_code == 0 and "1 done, 0 failed" in result.output
    datasets.purge(workspace, *datasets.deletions(workspace))
    assert not due(workspace) and len(list(workspace.files.glob("*.npz"))) == 1


def test_a_market_imported_during_a_run_is_estimated_on_its_new_data(workspace):
    stock(workspace, small("A"))
    wanted = due(workspace)
    stock(workspace, small("A", seed=5))
    ((_, review),) = runs.run(workspace, wanted, workers=1)
    assert review.trusted and not due(workspace)


def test_a_killed_worker_fails_only_a_market_that_kills_it_every_time(
    workspace, tmp_path, monkeypatch
):
    stock(workspace, *(small(name, history=10) for name in ("Once", "Always", "A", "B")))
    mark = tmp_path / "killed"

    def job(name):
        if name == "Once" and not mark.exists():
            mark.touch()
            os._exit(1)
        return os._exit(1) if name == "Always" else Done(None, Priced(Review([], {})))

    monkeypatch.setattr(Job, "run", property(lambda self: partial(job, self.advisor.market.name)))
    failures = {name: review.failure for name, review in run(workspace, workers=2).items()}
    assert failures == {"Once": None, "Always": WORKER_DIED, "A": None, "B": None}
    assert mark.exists() and [status.market.name for status in due(workspace)] == ["Always"]


def test_a_container_gets_as_many_workers_as_its_limit(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(loky.backend.context, "_cpu_count_cgroup", lambda *_: 1)
    with workers.pool_of(None, None, 200) as pool:
        assert pool.slots == 1


def test_a_job_needs_no_path_and_no_disk(workspace):
    """A Linux worker cannot even unpickle a path from Windows."""
    stock(workspace, small("A"), small("B", 1))
    decide(workspace, "A", "borrow", source="B")
    job = Run(workspace, Plan.of(workspace), workers.HERE).job(find(workspace, "A"), refit=False)
    sent = pickle.dumps(job)
    assert b"pathlib" not in sent and str(workspace.folder).encode() not in sent
    shutil.rmtree(workspace.folder)
    done = pickle.loads(sent).run()
    assert done.model.elasticity < 0 and done.priced.review.trusted


def test_a_scheduler_without_workers_says_so(workspace, monkeypatch, caplog):
    from distributed import LocalCluster

    stock(workspace, small("A"))
    monkeypatch.setattr(workers, "WAIT_SECONDS", 0.1)
    monkeypatch.setattr(workers, "WATCH_SECONDS", 0.1)
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, processes=False, **loopback) as cluster:
        result = command("estimate", "--scheduler", cluster.scheduler_address)
        assert result.exit_code == 1 and "has had no workers" in result.output
        assert "Waiting for a worker" in caplog.text and due(workspace)
        monkeypatch.setattr(workers, "WAIT_SECONDS", 120)
        cluster.scale(1)
        with workers.pool_of(None, cluster.scheduler_address, 1) as pool:
            monkeypatch.setattr(workers, "WAIT_SECONDS", 0.1)
            cluster.scale(0)
            cluster.sync(cluster._correct_state)
            with pytest.raises(InputError, match="has had no workers"):
                pool.finished([pool.submit(int)])


def test_a_log_in_cp1252_takes_any_name(workspace, tmp_path):
    small("Łódź").to_csv(tmp_path / "export.csv", index=False)
    for arguments in ["import", tmp_path / "export.csv"], ["estimate"]:
        result = command(*arguments, charset="cp1252")
        assert result.exit_code == 0 and r"\u0141ód\u017a" in result.output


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
    monkeypatch.setattr(statuses, "now", later.isoformat)
    assert not due(workspace)
    workspace.set(estimates.INTERVAL, 7)
    assert len(run(workspace)) == 3 and estimated() == [2, 2, 3]


def test_an_estimate_is_kept_while_days_are_added_and_the_pace_is_read_afresh(workspace):
    rows = small("A")
    days = snapshot_dates(rows)

    def after(snapshots):
        stock(workspace, snapshots)
        on_hand = run(workspace)["A"].figures["on_hand"]
        return runs.statuses(workspace)[0].estimate.id, on_hand

    young = after(rows[days <= days.max() - pd.Timedelta(days=60)])
    first = after(rows[days < days.max()])
    second = after(rows)
    corrected = after(rows.assign(price=2 * rows["price"]))
    assert young[0] < first[0] == second[0] < corrected[0] and first[1] != second[1]


def test_alerts_name_what_was_planted(workspace):
    rows = small("Behind", history=420)
    recent = snapshot_dates(rows) > "2026-04-15"
    always_full = small("Always full", capacity=60)
    gone = always_full["departure_date"] <= "2026-06-01"
    stock(
        workspace,
        rows.assign(bookings=rows["bookings"].mask(recent, rows["bookings"] // 3)),
        small("A"),
        always_full,
        always_full.assign(market="Full", capacity=60 + 90 * gone),
        small("Cheap").assign(
            price=lambda r: r["price"].mask(snapshot_dates(r) == "2026-06-01", 74)
        ),
    )
    behind = alerts(workspace, "Behind")
    assert "behind last year" in behind["pace"].reason and behind["empty"].stake > 0
    assert "selling_out" in alerts(workspace, "Full") and "selling_out" not in behind
    assert "selling_out" not in alerts(workspace, "Always full")
    assert alerts(workspace, "Cheap")["prices"].reason.startswith("58 prices")
    assert not alerts(workspace, "A")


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
        "env": os.environ | workers.WORKER_SETTINGS | {"RMCORE_HOME": str(tmp_path / "none")},
    }
    with ExitStack() as stack:
        stack.enter_context(
            listening([*dask, "scheduler", "--port", str(port), *loopback], port, **apart)
        )
        command = [*dask, "worker", address, "--no-nanny", "--nthreads", "1", *loopback]
        started = [stack.enter_context(listening(command, port, **apart)) for _ in range(2)]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
            results = runs.run(workspace, due(workspace), scheduler=address)
            remote = [next(results), next(results)]
            started[0].kill()
            remote += results
            time.sleep(0.2)
            assert len(client.nthreads()) == 1
    assert len(remote) == 8 and not (tmp_path / "none").exists()
    for market, review in remote:
        assert review.figures == pytest.approx(local[market.name].figures)
        assert review.stake == pytest.approx(local[market.name].stake)
        assert [a.reason for a in review.alerts] == [a.reason for a in local[market.name].alerts]
