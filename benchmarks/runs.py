"""A nightly run over many simulated markets, and the home page afterwards."""

import subprocess
import sys
import tempfile
from pathlib import Path

import typer

from benchmarks.measure import report, timed
from benchmarks.pages import response, stopwatch
from rmcore.desk import runs
from rmcore.samples.airline import AirlineMarket
from rmcore.store import datasets
from rmcore.store.workspace import SAMPLES_INSTALLED, Workspace
from support.browser import launch, serve

# Run in a checkout of either version: CPU seconds per market on the second night, in one process.
PER_MARKET = """
import os, tempfile, time
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # As the command sets it.
import pandas
from rmcore.desk import runs
from rmcore.samples.airline import AirlineMarket
from rmcore.store import datasets, workspace
with tempfile.TemporaryDirectory() as folder:
    home = workspace.Workspace(folder)
    tables = [AirlineMarket(f"A{n}", history=635, seed=n).simulate() for n in range(5)]
    days = [t["departure_date"] - pandas.to_timedelta(t["days_before"], "D") for t in tables]
    for night in [t[day < day.max()] for t, day in zip(tables, days)], tables:
        datasets.save(home, "Many", {"snapshots": night})
        start = time.process_time()
        list(runs.run(home, runs.statuses(home), workers=1))
    print((time.process_time() - start) / len(tables))
"""


def against(commit: str, rounds: int = 3) -> None:
    root = Path(__file__).parents[1]
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "rmcore"], cwd=root)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        seconds = [
            [
                float(subprocess.check_output([sys.executable, "-c", PER_MARKET], cwd=place))
                for place in (root, folder)
            ]
            for _ in range(rounds)
        ]
    now, then = map(min, zip(*seconds, strict=True))
    report("CPU seconds per market", [{"now": now, commit: then, "ratio": now / then}])


def main(markets: int = 200, commit: str = "") -> None:
    """With `--commit`, only compares with that version."""
    if commit:
        against(commit)
        return
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(folder)
        workspace.set(SAMPLES_INSTALLED, True)
        simulated = (
            AirlineMarket(f"A{n:03}", history=635, seed=n).simulate() for n in range(markets)
        )
        datasets.save(workspace, "Many", {"snapshots": simulated}, simulated=True)
        every = runs.statuses(workspace)
        rows = len(every[0].market.snapshots)
        parallel, results = timed(lambda: list(runs.run(workspace, every)), repeats=1)
        assert not any(review.failure for _, review in results)
        few = every[:10]
        serial, _ = timed(lambda: list(runs.run(workspace, few, refit=True, workers=1)), repeats=1)
        table = [
            {
                "run": "all cores",
                "markets": markets,
                "seconds": parallel,
                "each": parallel / markets,
            },
            {
                "run": "one process",
                "markets": len(few),
                "seconds": serial,
                "each": serial / len(few),
            },
        ]
        report(f"Estimating and reviewing markets of {rows:,} rows", table)
        with serve(folder) as url, launch() as browser:
            visitor = stopwatch(browser, url).open("my_markets")
            seconds = [response(visitor.go("Decisions").go("My markets")) for _ in range(5)]
        report("Opening My markets", [{"median s": sorted(seconds)[2], "most s": max(seconds)}])


if __name__ == "__main__":
    typer.run(main)
