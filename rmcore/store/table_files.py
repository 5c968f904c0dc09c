"""Stored tables of any kind: what to call one that is damaged, and how to read one that is not."""

import json
from pathlib import Path

import pandas as pd
import pyarrow
import pyarrow.parquet

from rmcore.store.files import StoredFile


def table_name(kind: str) -> str:
    return {"snapshots": "bookings", "capacity": "capacities"}.get(kind, kind)


def table_file(path: Path, kind: str, market: str, dataset: str, simulated: bool) -> StoredFile:
    whose = f"{market} in {dataset}" if market not in ("", dataset) else dataset
    export = "a list of all reservations" if kind == "reservations" else "the export"
    remedy = "Bring back the samples on the Data page" if simulated else f"Import {export} again"
    return StoredFile(path, f"the {table_name(kind)} of {whose}", remedy)


def parse(content: bytes, categories: list[str] | None = None) -> pd.DataFrame:
    """Several times as quick as pandas' own reader, on the small files that most are."""
    source = pyarrow.BufferReader(content)
    footer = pyarrow.parquet.read_metadata(source)
    coded = [name for name in categories or () if name in footer.schema.names]
    file = pyarrow.parquet.ParquetFile(source, metadata=footer, read_dictionary=coded)
    frame = file.read(use_threads=False).to_pandas(use_threads=False)
    frame.attrs = json.loads((footer.metadata or {}).get(b"PANDAS_ATTRS", "{}"))
    return frame
