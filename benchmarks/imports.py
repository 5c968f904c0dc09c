"""What imports cost: a simulated airline's tickets, and a year of a simulated hotel's days."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import typer

from benchmarks.measure import report
from rmcore.desk import importing
from rmcore.samples.sample import TODAY
from rmcore.samples.ticket_hub import TicketHub
from rmcore.store.market import markets
from rmcore.store.workspace import Workspace

COMMAND = "from rmcore.cli import app; app()"

app = typer.Typer()


def days(numbers: np.ndarray) -> pd.DatetimeIndex:
    return TODAY + pd.to_timedelta(numbers, "D")


def as_on(rows: pd.DataFrame, day: pd.Timestamp, *, changes_only: bool) -> pd.DataFrame:
    rows = rows[rows["Booking date"] <= day]
    rows["Cancellation date"] = rows["Cancellation date"].where(rows["Cancellation date"] <= day)
    rows["Nights"] += rows["amended"] <= day
    changed = (rows[["Booking date", "Cancellation date", "amended"]] == day).any(axis=1)
    return (rows[changed] if changes_only else rows).drop(columns="amended")


def run(folder: Path, *arguments: str) -> dict[str, float]:
    """A command in a process of its own."""
    process = subprocess.Popen(
        [sys.executable, "-c", COMMAND, *arguments],
        env=os.environ | {"RMCORE_HOME": str(folder / "home")},
        stdout=subprocess.DEVNULL,
    )
    _, status, used = os.wait4(process.pid, 0)
    assert status == 0
    return {"CPU, s": used.ru_utime + used.ru_stime, "peak MB": used.ru_maxrss / 1000}


def megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*.*")) / 1e6


@app.command(hidden=True)
def write_tickets(folder: Path, spokes: int) -> None:
    hub = TicketHub(spokes)
    hub.listed().to_csv(folder / "all.csv", index=False)
    tomorrow = TODAY + pd.Timedelta(days=1)
    hub.listed(tomorrow, changes_only=True).to_csv(folder / "next.csv", index=False)


@app.command()
def tickets(spokes: int = 10) -> None:
    """Import all tickets, then the next day's, and derive the largest market's snapshots."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # A child's peak memory starts at its parent's, so the parent stays small.
        write = ["-m", "benchmarks.imports", "write-tickets", name, str(spokes)]
        subprocess.run([sys.executable, *write], check=True)
        steps = {
            "first import": ("import", f"{name}/all.csv", "--dataset", "Hub"),
            "next day": ("import", f"{name}/next.csv", "--dataset", "Hub"),
            "export books": ("export", "books", "--dataset", "Hub", "--out", f"{name}/books.csv"),
            "undo": ("undo", "--dataset", "Hub"),
        }
        results = [{"step": step} | run(folder, *arguments) for step, arguments in steps.items()]
        every = markets(Workspace(folder / "home"))
        sizes = [len(market.versions) for market in every]
        largest = every[np.argmax(sizes)]
        for table in "snapshots_without_classes", "snapshots":
            began = time.process_time()
            step = f"{table}, {len(getattr(largest, table)):,} rows"
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
            results.append({"step": step, "CPU, s": time.process_time() - began, "peak MB": peak})
        stored = megabytes(folder / "home")
    report(f"{sum(sizes):,} tickets in {len(every)} markets, stored in {stored:.0f} MB", results)


@app.command()
def year(count: int = 80_000, nights: int = 365) -> None:
    """A hotel that starts with `count` reservations from two years, and imports each day's."""
    rng = np.random.default_rng(0)
    size = round(count * (730 + nights) / 730)
    booked = rng.integers(-729, nights + 1, size)
    lead = rng.gamma(1, 70, size).astype(int)
    changed = days(booked + (rng.random(size) * lead).astype(int))
    fate = rng.random(size)
    rows = pd.DataFrame(
        {
            "Reservation no.": np.arange(size) + 100_000,
            "Arrival": days(booked + lead),
            "Nights": rng.integers(1, 6, size),
            "Rate": rng.lognormal(4.7, 0.3, size).round(2),
            "Segment": rng.choice(["Direct", "Online", "Groups", "Corporate"], size),
            "Room type": rng.choice(["Standard", "Superior", "Suite"], size),
            "Booking date": days(booked),
            "Cancellation date": changed.where(fate < 0.35),
            "amended": changed.where(fate > 0.9),
        }
    )
    sizes, seconds = [], []
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(folder)
        for day in pd.date_range(TODAY, periods=nights + 1):
            text = as_on(rows, day, changes_only=day > TODAY).to_csv(index=False)
            began = time.process_time()
            upload = importing.Upload("list.csv", text.encode())
            importing.store(workspace, "Hotel", importing.examine(workspace, [upload]))
            seconds.append(time.process_time() - began)
            sizes.append(megabytes(workspace.folder))
    figures = {"MB at first": sizes[0], "MB added": sizes[-1] - sizes[0]}
    figures |= {"first import, CPU s": seconds[0], "a day, CPU s": float(np.median(seconds[1:]))}
    report(f"{count:,} reservations and {nights} daily imports", [figures])


if __name__ == "__main__":
    app()
