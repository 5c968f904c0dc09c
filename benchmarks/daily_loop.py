"""A hotel's closed loop through the commands, and deciding a long price list."""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import typer
from streamlit.testing.v1 import AppTest
from typer.testing import CliRunner

from benchmarks.measure import report, run_all
from rmcore.cli import app
from rmcore.desk import runs
from rmcore.samples.airline import AirlineMarket
from rmcore.samples.true_hotel import DAY
from rmcore.store import datasets
from rmcore.store.market import markets
from rmcore.store.workspace import SAMPLES_INSTALLED, Workspace
from support.trials.hotel_loop import HotelLoop

KNOWN = "none but its own advice"
REPRICE_DAYS = 6
PAGES = Path(__file__).parents[1] / "pages"


def command(*arguments: object) -> None:
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output


def through_commands(loop: HotelLoop, folder: Path) -> dict[str, float]:
    os.environ["RMCORE_HOME"] = str(folder / "home")
    workspace = Workspace()
    listed, prices = folder / "list.csv", folder / "prices.csv"
    while loop.books.today < DAY + loop.hotel.future:
        rows = loop.books.reservations()
        names = {"departure_date": "arrival_date", "bookings": "rooms"}
        rows.rename(columns=names).to_csv(listed, index=False)
        command("import", listed, "--dataset", "Hotel")
        if "capacity" not in (market := markets(workspace)[0]).has:
            datasets.set_capacity(workspace, market.dataset, [market.name], loop.hotel.capacity)
        command("estimate")
        command("export", "prices", "--dataset", "Hotel", "--out", prices, "--accept")
        loop.follow(
            pd.read_csv(prices, parse_dates=["departure_date"]).dropna(subset="recommended")
        )
    ((size,),) = workspace.query("SELECT avg(length(content)) FROM records")
    return loop.scores() | {"MB of records a year": 365 * size / 1e6}


def revenue(way: str, seed: int) -> dict[str, object]:
    loop = HotelLoop(KNOWN, seed, reprice_days=REPRICE_DAYS)
    with tempfile.TemporaryDirectory() as folder:
        scores = loop.run() if way == "recommend" else through_commands(loop, Path(folder))
    return {"through": way, "seed": seed, **scores}


def long_list() -> None:
    """CPU seconds of the page's script, beside those of the page that does least."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["RMCORE_HOME"] = folder
        workspace = Workspace()
        workspace.set(SAMPLES_INSTALLED, True)
        shape = {"history": 120, "horizon": 126, "times": (7.0, 11.0, 15.0, 19.0)}
        simulated = (AirlineMarket(f"A{n:02}", seed=n, **shape).simulate() for n in range(10))
        datasets.save(workspace, "Many", {"snapshots": simulated})
        list(runs.run(workspace, runs.statuses(workspace)))
        sys.path.insert(0, str(PAGES))
        page = AppTest.from_file(str(PAGES / "_shell.py"), default_timeout=120)

        def seconds(step) -> float:
            start = time.process_time()
            assert not step().exception
            return time.process_time() - start

        page.switch_page("decisions.py").run()
        bare = min(seconds(page.run) for _ in range(3))
        page.query_params["show"] = "All"
        page.switch_page("prices.py").run()
        departures = len(page.dataframe[0].value)
        filters = [
            seconds(page.multiselect(key="weekdays").set_value(days).run)
            for days in (["Mon"], ["Sat", "Sun"], [])
        ]
        label = page.button(key="accept").label
        steps = {
            "filter": np.median(filters),
            label: seconds(page.button(key="accept").click().run),
        }
        steps["filter after it"] = seconds(page.multiselect(key="weekdays").set_value(["Fri"]).run)
    rows = [{"step": step, "CPU s": x, "× Decisions": x / bare} for step, x in steps.items()]
    report(f"Prices, with {departures:,} departures", rows)


def main(seeds: int = 4, timing: bool = True) -> None:
    """Set OPENBLAS_NUM_THREADS=1."""
    if timing:
        long_list()
    if seeds:
        loops = run_all(revenue, ["commands", "recommend"], range(seeds))
        report("Revenue ÷ the oracle's", loops.to_dict("records"))


if __name__ == "__main__":
    typer.run(main)
