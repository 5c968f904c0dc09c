"""Reading and checking a clean CSV, against `pandas.read_csv` on the same file."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from benchmarks.measure import isolated, report, timed
from rmcore.samples.airline import AirlineMarket
from rmcore.tables.reader import read

READERS: dict[str, Callable[[Path], object]] = {"pandas": pd.read_csv, "rmcore": read}
WIDE = "origin destination departure_date flight departure_time days_before bookings price open"
SHAPES = {
    "11 columns": [*WIDE.split(), "bid_price", "capacity"],
    "5 columns": ["market", "departure_date", "days_before", "bookings", "price"],
}


def write(path: Path, columns: list[str], millions: int) -> None:
    """Each million rows are four markets."""
    rows = AirlineMarket(times=(7.25,), history=1000, horizon=240).simulate().head(250_000)
    rows["departure_date"] = rows["departure_date"].dt.strftime("%Y-%m-%d")
    with path.open("wb") as file:
        file.write(",".join(columns).encode() + b"\n")
        for market in range(4 * millions):
            table = pa.table(rows.assign(origin=f"A{market:02d}", market=f"M{market}")[columns])
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(table, file, options)


def measure(reader: str, path: Path, repeats: int) -> tuple[float, float]:
    """Wall time and processor time. The second counts every thread, and ignores other load."""
    processor = []

    def work() -> None:
        start = time.process_time()
        READERS[reader](path)
        processor.append(time.process_time() - start)

    return timed(work, repeats)[0], min(processor)


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "snapshots.csv")
        for shape, millions in (("5 columns", 1), ("11 columns", 1), ("11 columns", 10)):
            write(path, SHAPES[shape], millions)
            repeats = 5 if millions == 1 else 2
            _, (rival, rival_cpu) = isolated(measure, "pandas", path, repeats)
            megabytes, (seconds, cpu) = isolated(measure, "rmcore", path, repeats)
            rows.append(
                {
                    "file": f"{millions} million rows, {shape}",
                    "pandas s": rival,
                    "rmcore s": seconds,
                    "ratio": seconds / rival,
                    "CPU s": cpu,
                    "CPU ratio": cpu / rival_cpu,
                    "peak MB": megabytes,
                }
            )
    report("Read and checked. The target is a ratio of at most 2", rows)
    growth = {name: rows[2][name] / rows[1][name] for name in ("rmcore s", "CPU s", "peak MB")}
    report("Ten times the rows. The target is at most 12", [growth])


if __name__ == "__main__":
    main()
