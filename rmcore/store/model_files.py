"""Frozen dataclasses as arrays, tables and JSON. Opening one runs no code, unlike a pickle."""

import dataclasses
import io
import json
import math
from functools import cache
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd

from rmcore.store.table_files import parse

T = TypeVar("T")
# Covariances are nine tenths of a model. They give only the widths of intervals, so one triangle
# is kept, in single precision. Format 1 kept them as any other array.
COVARIANCE = "covariance"
TRIANGLE = "triangle"
_hints = cache(get_type_hints)


def dump(value: object, *, compressed: bool = True) -> bytes:
    arrays: dict[str, Any] = {}

    def keep(kind: str, array: np.ndarray) -> str:
        name = f"{kind}_{len(arrays)}"
        arrays[name] = array
        return name

    def encode(item: Any) -> object:
        if isinstance(item, np.ndarray):
            return keep("arr", item)
        if isinstance(item, np.generic):
            return item.item()
        if isinstance(item, pd.DataFrame):
            return keep("table", np.frombuffer(item.to_parquet(), np.uint8))
        parts = {field.name: getattr(item, field.name) for field in dataclasses.fields(item)}
        if COVARIANCE in parts:
            parts[COVARIANCE] = keep(TRIANGLE, _triangle(parts[COVARIANCE]))
        return parts

    layout = np.frombuffer(json.dumps(value, default=encode).encode(), np.uint8)
    file = io.BytesIO()
    save = np.savez_compressed if compressed else np.savez
    save(file, layout=layout, allow_pickle=False, **arrays)
    return file.getvalue()


def load(kind: type[T], content: bytes) -> T:
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:

        def decode(hint: Any, item: Any) -> Any:
            origin, inner = get_origin(hint), get_args(hint)
            if item is None:
                return None
            if origin is UnionType:
                return decode(inner[0], item)
            if hint is np.ndarray:
                return _symmetric(arrays[item]) if item.startswith(TRIANGLE) else arrays[item]
            if hint is pd.DataFrame:
                return parse(arrays[item].tobytes())
            if isinstance(hint, type) and dataclasses.is_dataclass(hint):
                hints = _hints(hint)
                return hint(**{name: decode(hints[name], part) for name, part in item.items()})
            if origin is dict:
                return {name: decode(inner[1], part) for name, part in item.items()}
            return origin(decode(inner[0], part) for part in item) if origin else item

        return decode(kind, json.loads(arrays["layout"].tobytes()))


def as_stored(value: T) -> T:
    """What loading it would give, so that results are the same before and after it is stored."""
    return load(type(value), dump(value, compressed=False))


def _triangle(matrix: np.ndarray) -> np.ndarray:
    """The first bytes of all numbers, then the second, and so on: that compresses better."""
    numbers = matrix[np.tril_indices(len(matrix))].astype("<f4")
    return numbers.view(np.uint8).reshape(len(numbers), -1).T.copy()


def _symmetric(triangle: np.ndarray) -> np.ndarray:
    numbers = triangle.T.copy().view("<f4").ravel()
    size = math.isqrt(2 * len(numbers))
    rows, columns = np.tril_indices(size)
    matrix = np.empty((size, size))
    matrix[rows, columns] = numbers
    matrix[columns, rows] = numbers
    return matrix
