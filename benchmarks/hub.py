"""What a night costs on a simulated hub's tickets, and how soon its pages open afterwards."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from benchmarks.imports import run
from benchmarks.measure import report
from rmcore.samples.sample import TODAY
from rmcore.samples.ticket_hub import TicketHub
from rmcore.store.workspace import SAMPLES_INSTALLED, Workspace

PAGES = Path(__file__).parents[1] / "pages"
NOT_FOR_A_HUB = ("_shell", "competitors")

app = typer.Typer()


def apart(*arguments: object) -> str:
    """In a process of its own: a child's peak memory starts at its parent's."""
    command = [sys.executable, "-m", "benchmarks.hub", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


@app.command(hidden=True)
def write(folder: Path, spokes: int) -> None:
    """Prints the tickets, the markets, and the CPU seconds that pandas takes to read them."""
    hub = TicketHub(spokes)
    hub.listed().to_csv(folder / "all.csv", index=False)
    tomorrow = hub.listed(TODAY + pd.Timedelta(days=1), changes_only=True)
    tomorrow.to_csv(folder / "next.csv", index=False)
    hub.legs().to_csv(folder / "legs.csv", index=False)
    began = time.process_time()
    rows = pd.read_csv(folder / "all.csv")
    print(len(rows), rows["market"].nunique(), time.process_time() - began)


@app.command(hidden=True)
def pages(folder: Path) -> None:
    """Each page's first visit to the first market, with the code loaded and no data in memory."""
    import streamlit as st
    from streamlit.testing.v1 import AppTest

    from rmcore.store import table_cache

    os.environ["RMCORE_HOME"] = str(folder / "home")
    sys.path.insert(0, str(PAGES))
    names = [path.stem for path in sorted(PAGES.glob("*.py")) if path.stem not in NOT_FOR_A_HUB]
    seconds = {}
    for name in "my_markets", *names:
        st.cache_resource.clear()
        table_cache._kept.clear()
        page = AppTest.from_file(str(PAGES / "_shell.py"), default_timeout=900)
        began = time.process_time()
        assert not page.switch_page(f"{name}.py").run().exception, name
        seconds[name] = time.process_time() - began
    print(", ".join(f"{name} {x:.1f}" for name, x in sorted(seconds.items(), key=lambda x: x[1])))


@app.command()
def night(spokes: Annotated[list[int], typer.Argument()], visit: bool = True) -> None:
    """4, 10 and 31 spokes give about 20, 110 and 1,000 markets."""
    rows = []
    for size in spokes:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            tickets, markets, reading = map(float, apart("write", folder, size).split())
            Workspace(folder / "home").set(SAMPLES_INSTALLED, True)
            into = "--dataset", "Hub"
            first = run(folder, "import", f"{name}/all.csv", f"{name}/legs.csv", *into)
            later = run(folder, "import", f"{name}/next.csv", *into)
            estimate = run(folder, "estimate", "--workers", "1")
            seconds = later["CPU, s"] + estimate["CPU, s"]
            rows.append(
                {
                    "markets": round(markets),
                    "tickets": round(tickets),
                    "first import": first["CPU, s"],
                    "next day's": later["CPU, s"],
                    "run": estimate["CPU, s"],
                    "night ÷ read_csv": seconds / reading,
                    "µs a ticket": 1e6 * seconds / tickets,
                    "peak MB": max(step["peak MB"] for step in (first, later, estimate)),
                }
            )
            print(rows[-1], flush=True)
            if visit:
                print(f"CPU seconds of a page, {markets:,.0f} markets:", apart("pages", folder))
    report("CPU seconds", rows)


if __name__ == "__main__":
    app()
