"""Parquet files, a column at a time, with each repeated text held once."""

import datetime
import io
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from rmcore.reading.forms.cells import Cells
from rmcore.reading.forms.sheet import Sheet
from rmcore.reading.forms.workbook_child import THREE_DECIMALS
from rmcore.tables.limits import in_proportion, within

BATCH = 2048  # Rows of text that are unpacked before their size is looked at.
CELL_BYTES = 4


def parse(data: bytes) -> Sheet:
    meta = pq.read_metadata(pa.BufferReader(data))
    within("rows", meta.num_rows)
    within("columns", meta.num_columns)
    within("cells", meta.num_rows * meta.num_columns)
    groups = [meta.row_group(number) for number in range(meta.num_row_groups)]
    size = sum(group.total_byte_size for group in groups)
    in_proportion(
        max(size, CELL_BYTES * meta.num_rows * meta.num_columns), len(data), meta.num_rows
    )
    chunks = [group.column(n) for group in groups for n in range(meta.num_columns)]
    texts = {chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"}
    # Texts that are stored as differences cannot be read as a dictionary.
    deltas = texts & {c.path_in_schema for c in chunks if "DELTA" in " ".join(c.encodings)}
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=list(texts - deltas))
    columns = {}
    for field in file.schema_arrow:
        name = field.name
        if pa.types.is_nested(field.type) or name.startswith("__index_level"):
            continue
        values = _batched(file, name, len(data)) if name in deltas else file.read([name]).column(0)
        if "pandas.period" in f"{values.type} {field.metadata}":
            periods = pd.read_parquet(io.BytesIO(data), columns=[name]).reset_index()[name]
            values = pa.chunked_array([periods.astype("str")])
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):  # Such as binary ids.
            columns[name] = _cells(values)
    return Sheet.tidied(list(columns), list(columns.values()), np.arange(1, meta.num_rows + 1))


def _batched(file: pq.ParquetFile, name: str, packed: int) -> pa.ChunkedArray:
    parts = []
    size = 0
    for batch in file.iter_batches(BATCH, columns=[name]):
        size += batch.nbytes
        in_proportion(size, packed, file.metadata.num_rows)
        parts.append(batch.column(0))
    return pa.chunked_array(parts, file.schema_arrow.field(name).type)


def _cells(values: pa.ChunkedArray) -> Cells:
    if pa.types.is_null(values.type):
        values = values.cast(pa.string())
    if pa.types.is_duration(values.type):
        values = pa.chunked_array([values.to_pandas() / datetime.timedelta(days=1)])
    coded = pc.dictionary_encode(values).combine_chunks()
    texts = coded.dictionary.cast(pa.string())  # A time with a zone is written as local time.
    if pa.types.is_floating(values.type) or pa.types.is_decimal(values.type):
        texts = pc.replace_substring_regex(texts, THREE_DECIMALS, r"\10")
    codes = pc.fill_null(coded.indices.cast(pa.int32()), len(texts))
    cells = Cells.of(
        pa.DictionaryArray.from_arrays(codes, pa.concat_arrays([texts, pa.array([""])]))
    )
    return cells.take(slice(None))
