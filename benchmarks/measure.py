"""Timing and memory, measured the same way in every benchmark."""

import multiprocessing
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

T = TypeVar("T")


def timed(work: Callable[[], T], repeats: int = 3) -> tuple[float, T]:
    """The best wall time of several runs, in seconds, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def peak_megabytes(process: int | str = "self") -> float:
    """The most memory that a process has held. Linux only."""
    status = Path(f"/proc/{process}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def isolated(work: Callable[..., T], *arguments: Any) -> tuple[float, T]:
    """Run a module-level function in a new process: its peak memory in MB, and the result."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def run_all(work: Callable, names: Iterable[str], seeds: range) -> pd.DataFrame:
    with ProcessPoolExecutor() as pool:
        return pd.DataFrame(pool.map(work, *zip(*product(names, seeds), strict=True)))


def report(title: str, rows: list[dict[str, Any]]) -> None:
    table = pd.DataFrame(rows).to_string(index=False, float_format="{:.4g}".format, na_rep="")
    print(f"\n{title}\n{table}", flush=True)


def _with_peak(work: Callable[..., T], *arguments: Any) -> tuple[float, T]:
    result = work(*arguments)
    return peak_megabytes(), result
