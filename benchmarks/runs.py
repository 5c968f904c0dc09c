"""A nightly run over many simulated markets, and the home page afterwards."""

import tempfile

import typer

from benchmarks.measure import report, timed
from benchmarks.pages import response, stopwatch
from rmcore.desk import runs
from rmcore.samples.airline import AirlineMarket
from rmcore.store import datasets
from rmcore.store.workspace import SAMPLES_INSTALLED, Workspace
from tests.browser.driver import launch, serve


def main(markets: int = 200) -> None:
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
