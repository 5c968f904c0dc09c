"""Small markets, the steps of an analyst's day, and processes that write to a workspace at once."""

import itertools
from dataclasses import replace

import pandas as pd
from typer.testing import CliRunner

from rmcore.cli import app
from rmcore.desk import importing, runs
from rmcore.desk.importing import Upload
from rmcore.desk.prices import stored
from rmcore.desk.prices.worklist import OPEN, Worklist
from rmcore.samples.airline import AirlineMarket
from rmcore.store import datasets, decisions, reviews
from rmcore.store.decisions import Decision
from rmcore.store.market import markets
from rmcore.store.workspace import Workspace
from rmcore.tables.snapshots import snapshot_dates

SMALL = AirlineMarket(history=150, horizon=30, times=(8.0, 18.0))
HARMS = {
    "cut short": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "altered": lambda path: path.write_bytes(path.read_bytes().replace(b"\0", b"\1", 1)),
    "missing": lambda path: path.unlink(),
}


def small(name, seed=0, **changes):
    return (
        replace(SMALL, seed=seed, **changes)
        .simulate()
        .drop(columns=["origin", "destination", "carrier", "direction", "cluster"])
        .assign(market=name)
    )


def stock(workspace, *snapshots, name="Ours"):
    fares = SMALL.fare_table().drop(columns="market")
    datasets.save(workspace, name, {"snapshots": snapshots, "fares": [fares]})


def find(workspace, name):
    return next(market for market in markets(workspace) if market.name == name)


def decide(workspace, name, *arguments, **options):
    market = find(workspace, name)
    decisions.record(
        workspace, market.dataset, name, Decision(*arguments, **options), "An analyst", "A test"
    )
    return find(workspace, name)


def review_of(workspace, name):
    """From a run of that market, due or not."""
    wanted = [status for status in runs.statuses(workspace) if status.market.name == name]
    ((_, review),) = runs.run(workspace, wanted, workers=1)
    return review


def save_review(workspace, market, review, inputs):
    with workspace.writing() as db:
        reviews.save(db, market, review, inputs)


def command(*arguments, **options):
    """Run `rmcore`. Whatever goes wrong, it must not end in a traceback."""
    result = CliRunner(**options).invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert "Traceback" not in result.output
    return result


def keep_writing(folder, activity, label, pipe, rounds=None):
    """Import, estimate or decide over and over, and report each once it is confirmed."""
    workspace = Workspace(folder)
    pipe.send(None)
    for number in itertools.islice(itertools.count(), rounds):
        name = f"{label}-{number}"
        if activity == "import":
            rows = [f"{name}{m},2025-03-14,{day},{day % 3}" for m in "ab" for day in range(40)]
            text = "\n".join(["market,departure_date,days_before,bookings", *rows])
            uploads = [importing.Upload("new.csv", text.encode())]
            importing.store(workspace, "Imported", importing.examine(workspace, uploads))
        elif activity == "replace":  # Each round sweeps away the last one's file.
            stock(workspace, small("B", seed=number, history=30))
        elif activity == "estimate":
            wanted = [s for s in runs.statuses(workspace) if s.market.name == "A"]
            ((_, review),) = runs.run(workspace, wanted, refit=True, workers=1)
            assert not review.failure
        else:
            dataset = datasets.find(workspace, "Ours")
            decisions.record(workspace, dataset, "B", Decision("suspect"), "An analyst", name)
        pipe.send(name)


def worklist_of(workspace):
    run(workspace)
    statuses = runs.statuses(workspace)
    lists = stored.price_lists(workspace, statuses)
    return Worklist.of(workspace, [status.market for status in statuses], lists)


def left(worklist):
    return worklist.table[worklist.table["state"] == OPEN]


def until(snapshots, days_back):
    days = snapshot_dates(snapshots)
    return snapshots[days <= days.max() - pd.Timedelta(days=days_back)]


def due(workspace):
    return [status for status in runs.statuses(workspace) if status.due]


def run(workspace, **options):
    return {
        m.name: review
        for m, review in runs.run(workspace, due(workspace), **{"workers": 1} | options)
    }


def add(workspace, *uploads, name="Mine"):
    uploads = [Upload(u[0], u[1].encode()) if isinstance(u, tuple) else u for u in uploads]
    importing.store(workspace, name, importing.examine(workspace, uploads))
    return [market for market in markets(workspace) if market.dataset.name == name]
