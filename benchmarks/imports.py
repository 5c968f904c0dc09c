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
from rmcore.store.market import markets
from rmcore.store.workspace import Workspace

TODAY = pd.Timestamp("2026-06-01")
ON_SALE = 120
FARES = {"Y": 399, "B": 319, "M": 249, "H": 189, "Q": 139, "V": 89}
COMMAND = "from rmcore.cli import app; app()"

app = typer.Typer()


def days(numbers: np.ndarray) -> pd.DatetimeIndex:
    return TODAY + pd.to_timedelta(numbers, "D")


def simulated_tickets(count: int, routes: int) -> pd.DataFrame:
    """A year flown, with three flights a day. `count` are sold by `TODAY`, and more tomorrow."""
    rng = np.random.default_rng(0)
    size = 2 * count
    flown = rng.integers(-365, ON_SALE, size)
    booked = flown - rng.gamma(1.2, 30, size).astype(int).clip(max=330)
    lost = booked + (rng.random(size) * (flown - booked)).astype(int)
    weights = 1 / np.arange(3, routes + 3)
    route = rng.choice(routes, size, p=weights / weights.sum())
    letters = [
        chr(65 + n // 26 % 26) + chr(65 + n % 26) + chr(65 + n // 676) for n in range(routes)
    ]
    classes = rng.choice(list(FARES), size)
    rows = pd.DataFrame(
        {
            "PNR": [f"P{number:07d}" for number in range(size)],
            "Origin": "HUB",
            "Destination": np.array(letters)[route],
            "Flight": "XX" + pd.Series(100 + 3 * route + rng.integers(3, size=size)).astype(str),
            "Flight date": days(flown),
            "Class": classes,
            "Fare": pd.Series(classes).map(FARES) * rng.lognormal(0, 0.1, size).round(2),
            "Booking date": days(booked),
            "Cancellation date": days(lost).where(rng.random(size) < 0.08),
        }
    )
    return rows[np.cumsum(booked <= 0) <= count].round({"Fare": 2})


def as_on(rows: pd.DataFrame, day: pd.Timestamp, *, changes_only: bool) -> pd.DataFrame:
    rows = rows[rows["Booking date"] <= day]
    rows["Cancellation date"] = rows["Cancellation date"].where(rows["Cancellation date"] <= day)
    dates = rows.filter(["Booking date", "Cancellation date", "amended"])
    if "amended" in rows:
        rows["Nights"] += rows["amended"] <= day
    rows = rows[(dates == day).any(axis=1)] if changes_only else rows
    return rows.drop(columns="amended", errors="ignore")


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
def write_tickets(folder: Path, count: int, routes: int) -> None:
    rows = simulated_tickets(count, routes)
    as_on(rows, TODAY, changes_only=False).to_csv(folder / "all.csv", index=False)
    tomorrow = TODAY + pd.Timedelta(days=1)
    as_on(rows, tomorrow, changes_only=True).to_csv(folder / "next.csv", index=False)


@app.command()
def tickets(count: int = 632_000, routes: int = 100) -> None:
    """Import all tickets, then the next day's, and derive the largest market's snapshots."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # A child's peak memory starts at its parent's, so the parent stays small.
        write = ["-m", "benchmarks.imports", "write-tickets", name, str(count), str(routes)]
        subprocess.run([sys.executable, *write], check=True)
        steps = {
            "first import": ("import", f"{name}/all.csv", "--dataset", "Hub"),
            "next day": ("import", f"{name}/next.csv", "--dataset", "Hub"),
            "export books": ("export", "books", "--dataset", "Hub", "--out", f"{name}/books.csv"),
            "undo": ("undo", "--dataset", "Hub"),
        }
        results = [{"step": step} | run(folder, *arguments) for step, arguments in steps.items()]
        largest = max(markets(Workspace(folder / "home")), key=lambda it: len(it.versions))
        for table in "snapshots_without_classes", "snapshots":
            began = time.process_time()
            step = f"{table}, {len(getattr(largest, table)):,} rows"
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
            results.append({"step": step, "CPU, s": time.process_time() - began, "peak MB": peak})
        stored = megabytes(folder / "home")
    report(f"{count:,} tickets in {routes} markets, stored in {stored:.0f} MB", results)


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
