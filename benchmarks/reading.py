"""Reading and checking a clean CSV, against `pandas.read_csv` on the same file."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from benchmarks.measure import isolated, report
from rmcore.reading.reader import read
from rmcore.samples.airline import AirlineMarket

READERS: dict[str, Callable[[Path], object]] = {"pandas": pd.read_csv, "rmcore": read}
WIDE = "origin destination departure_date flight departure_time days_before bookings price open"
COLUMNS = {
    5: ["market", "departure_date", "days_before", "bookings", "price"],
    11: [*WIDE.split(), "bid_price", "capacity"],
}
SHAPES = ("in order", "shuffled", "distinct prices")


def write(path: Path, columns: list[str], millions: int, shape: str) -> None:
    """Each million rows are four markets."""
    rows = AirlineMarket(times=(7.25,), history=1000, horizon=240).simulate().head(250_000)
    rows["departure_date"] = rows["departure_date"].dt.strftime("%Y-%m-%d")
    random, parts = np.random.default_rng(0), []
    for market in range(4 * millions):
        part = rows.assign(origin=f"A{market:02d}", market=f"M{market}")[columns]
        if shape == "distinct prices":
            part["price"] = (part["price"] * random.uniform(0.9, 1.1, len(part))).round(6)
        parts.append(pa.table(part))
    table = pa.concat_tables(parts)
    if shape == "shuffled":
        table = table.take(random.permutation(len(table)))
    with path.open("wb") as file:
        file.write(",".join(columns).encode() + b"\n")
        options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
        pyarrow.csv.write_csv(table, file, options)


def measure(readers: list[str], path: Path, repeats: int) -> np.ndarray:
    """Each reader's least wall time and processor time. They take turns, to meet the same load."""
    times = np.empty((repeats, len(readers), 2))
    for repeat, reader in np.ndindex(repeats, len(readers)):
        wall, processor = time.perf_counter(), time.process_time()
        READERS[readers[reader]](path)
        times[repeat, reader] = time.perf_counter() - wall, time.process_time() - processor
    return times.min(axis=0)


def main() -> None:
    rows = {}
    cases = [(1, width, shape) for width in COLUMNS for shape in SHAPES] + [(10, 11, SHAPES[0])]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "snapshots.csv")
        for millions, width, shape in cases:
            write(path, COLUMNS[width], millions, shape)
            _, times = isolated(measure, list(READERS), path, 7 if millions == 1 else 2)
            (rival, rival_cpu), (seconds, cpu) = times
            rows[millions, width, shape] = {
                "file": f"{millions} million rows, {width} columns, {shape}",
                "pandas s": rival,
                "rmcore s": seconds,
                "ratio": seconds / rival,
                "CPU s": cpu,
                "CPU ratio": cpu / rival_cpu,
                "peak MB": isolated(measure, ["rmcore"], path, 1)[0],
            }
    report("Read and checked. The target is a ratio of at most 2", list(rows.values()))
    small, large = rows[1, 11, SHAPES[0]], rows[10, 11, SHAPES[0]]
    growth = {name: large[name] / small[name] for name in ("rmcore s", "CPU s", "peak MB")}
    report("Ten times the rows. The target is at most 12", [growth])


if __name__ == "__main__":
    main()
