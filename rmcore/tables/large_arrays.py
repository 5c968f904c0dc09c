"""Two ways to be quick on millions of rows."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

T = TypeVar("T")
R = TypeVar("R")


def each(work: Callable[[T], R], items: Iterable[T], rows: int) -> list[R]:
    """`map`, on all cores if there are enough rows. Arrow and NumPy let other threads run."""
    if rows < 100_000:
        return list(map(work, items))
    with ThreadPoolExecutor(pa.cpu_count()) as threads:
        return list(threads.map(work, items))


def take(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """`values[places]`. On numbers, Arrow is about three times as fast."""
    if values.dtype.kind not in "if" or len(places) < 1000:
        return values[places]
    return np.frombuffer(pc.take(values, places).buffers()[1], values.dtype, len(places))
