"""Frozen dataclasses as plain arrays and JSON. Opening one runs no code, unlike a pickle."""

import dataclasses
import io
import json
from pathlib import Path
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

T = TypeVar("T")


def dump(value: object) -> bytes:
    arrays: list[np.ndarray] = []

    def encode(item: Any) -> object:
        if isinstance(item, np.ndarray):
            arrays.append(item)
            return f"arr_{len(arrays) - 1}"
        return {field.name: getattr(item, field.name) for field in dataclasses.fields(item)}

    layout = json.dumps(value, default=encode)
    file = io.BytesIO()
    np.savez(file, *arrays, layout=np.frombuffer(layout.encode(), np.uint8), allow_pickle=False)
    return file.getvalue()


def load(kind: type[T], path: Path) -> T:
    with np.load(path, allow_pickle=False) as arrays:

        def decode(hint: Any, item: Any) -> Any:
            origin, inner = get_origin(hint), get_args(hint)
            if item is None:
                return None
            if origin is UnionType:
                return decode(inner[0], item)
            if hint is np.ndarray:
                return arrays[item]
            if isinstance(hint, type) and dataclasses.is_dataclass(hint):
                hints = get_type_hints(hint)
                return hint(**{name: decode(hints[name], part) for name, part in item.items()})
            if origin is dict:
                return {name: decode(inner[1], part) for name, part in item.items()}
            return origin(decode(inner[0], part) for part in item) if origin else item

        return decode(kind, json.loads(arrays["layout"].tobytes()))
