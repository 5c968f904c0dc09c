"""The elasticity fit beside R's mgcv::bam and pyGAM, on simulated markets.

Needs the Debian packages r-cran-mgcv and libopenblas0-pthread, and the `benchmarks` extra.
"""

import subprocess
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import typer

import rmcore
from benchmarks.measure import isolated, peak_megabytes, report, timed
from rmcore.samples import airline
from rmcore.samples.sample import TODAY
from rmcore.tables.snapshots import snapshot_dates

MARKET = airline.AirlineMarket(
    times=(6.5, 9.0, 12.0, 15.0, 18.0, 21.0), capacity=None, departure_noise=0
)
EVENTS = airline.events(2000, 2028)
FITS = {
    "one stage": {"instrument": None},
    "two stages": {},
    "smooth": {"instrument": None, "price_effect": "smooth"},
}
COLUMNS = ["departure_date", "flight", "departure_time", "days_before", "bookings", "price"]


class Result(NamedTuple):
    seconds: float
    peak: float  # Megabytes for the whole process, with its data loaded.
    slope: np.ndarray


def market_of(rows: int, seed: int) -> airline.AirlineMarket:
    """A market of about this many rows. The departures on sale count as half a horizon."""
    horizon = 365 if rows > 500_000 else 60
    return replace(
        MARKET, horizon=horizon, history=round(rows / 6 / horizon - horizon // 2), seed=seed
    )


def ours(folder: Path) -> dict[str, Result]:
    """The fits take turns, so that a slow spell of the machine hits them alike."""
    snapshots, models, peaks = load(folder), {}, {}
    seconds = dict.fromkeys(FITS, np.inf)
    for name in [*FITS] * 6:
        fit = partial(rmcore.fit_elasticity, snapshots, events=EVENTS, **FITS[name])
        taken, models[name] = timed(fit, repeats=1)
        seconds[name] = min(seconds[name], taken)
        peaks.setdefault(name, peak_megabytes())
    points = pd.read_parquet(folder / "points.parquet")
    return {
        name: Result(seconds[name], peaks[name], model.predict(points)["slope"].to_numpy())
        for name, model in models.items()
    }


def load(folder: Path) -> pd.DataFrame:
    """Column by column, so that the peak memory is the fit's and not the file reader's."""
    file, columns = folder / "rows.parquet", {}
    for name in [*COLUMNS, "bid_price"]:
        columns[name] = pd.read_parquet(file, columns=[name], use_threads=False)[name]
        pa.default_memory_pool().release_unused()
    return pd.DataFrame(columns, copy=False)


def bam(folder: Path) -> Result:
    files = [folder / f"{name}.csv" for name in ("rows", "points", "slopes")]
    for file in files[:2]:
        numeric(pd.read_parquet(file.with_suffix(".parquet"))).to_csv(file, index=False)
    command = ["Rscript", Path(__file__).with_name("bam.R"), *files]
    seconds, peak, _ = map(float, subprocess.check_output(command).split())
    return Result(seconds, peak, pd.read_csv(files[2])["slope"].to_numpy() / 100)


def pygam(folder: Path) -> Result:
    """With one fixed penalty: pyGAM would choose one by fitting again for each candidate."""
    from pygam import PoissonGAM, f, s, te

    rows, points = (numeric(pd.read_parquet(folder / f"{n}.parquet")) for n in ("rows", "points"))
    dbd, time, day, weekday, booking_weekday, event, price, trend = range(8)
    terms = f(weekday) + f(booking_weekday) + f(event)
    terms += s(dbd, 14) + s(time, 6) + s(day, 24, basis="cp") + s(trend, 4)
    for first, second in (dbd, weekday), (dbd, time), (dbd, day), (time, day):
        terms += te(first, second, n_splines=5)
    for column, size in (dbd, 9), (time, 6), (day, 9), (weekday, 7):
        terms += s(column, size, by=price)
    x, y = rows.drop(columns="bookings").to_numpy(), rows["bookings"].to_numpy()
    seconds, model = timed(lambda: PoissonGAM(terms).fit(x, y), repeats=1)
    low, high = (model.predict(points.drop(columns="bookings").assign(price=p)) for p in (0, 1))
    return Result(seconds, peak_megabytes(), np.log(high / low) / 100)


def numeric(snapshots: pd.DataFrame) -> pd.DataFrame:
    """The covariates as the rivals take them. Making them is left out of their time."""
    date = snapshots["departure_date"]
    event = pd.Series(pd.factorize(EVENTS["name"])[0] + 1, EVENTS["date"])
    return pd.DataFrame(
        {
            "dbd": np.sqrt(snapshots["days_before"]),
            "time": snapshots["departure_time"],
            "day": date.dt.day_of_year - 1,
            "weekday": date.dt.day_of_week,
            "booking_weekday": snapshot_dates(snapshots).dt.day_of_week,
            "event": date.map(event).fillna(0).astype(int),
            "price": (snapshots["price"] - 150) / 100,
            "trend": (date - TODAY).dt.days,
            "bookings": snapshots["bookings"],
        }
    )


def compare(rows: int, rivals: list[str], seed: int) -> None:
    market = market_of(rows, seed)
    snapshots = market.simulate()[[*COLUMNS, "bid_price"]]
    points = snapshots.sample(20_000, weights="bookings", replace=True, random_state=0)
    truth = market.slope(points)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        snapshots.to_parquet(folder / "rows.parquet")
        points.to_parquet(folder / "points.parquet", index=False)
        results = isolated(ours, folder)[1]
        if "bam" in rivals:
            results["bam"] = bam(folder)
        if "pygam" in rivals:
            results["pyGAM"] = isolated(pygam, folder)[1]
    base = results["one stage"].seconds
    table = [
        {
            "fit": name,
            "seconds": seconds,
            "× one stage": seconds / base,
            "µs per row": 1e6 * seconds / len(snapshots),
            "peak MB": peak,
            "slope error %": 100 * np.abs(slope / truth - 1).mean(),
        }
        for name, (seconds, peak, slope) in results.items()
    ]
    report(f"{len(snapshots):,} rows", table)


def main(
    rows: Annotated[list[int] | None, typer.Argument()] = None,
    rivals: str = "bam",
    seed: int = 0,
) -> None:
    """`--rivals bam,pygam` adds pyGAM, which takes minutes beyond 100,000 rows."""
    for count in rows or [800_000, 1_600_000]:
        compare(count, rivals.split(","), seed)


if __name__ == "__main__":
    typer.run(main)
