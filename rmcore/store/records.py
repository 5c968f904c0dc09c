"""What was forecast and advised on each day of a market's data.

A day's record follows the data and the decisions of that day, and is fixed once a later one exists.
"""

import sqlite3

import pandas as pd
import pyarrow
import pyarrow.parquet

from rmcore.store.datasets import Dataset
from rmcore.store.market import Market
from rmcore.store.workspace import Workspace

# `forecast` is the model's, `analyst` an override of it, and `pickup` the plain method's. `revenue`
# is that forecast. `price` was on offer, unless it is only `recovered`.
SCHEMA = pyarrow.schema(
    [
        ("departure_date", pyarrow.date32()),
        ("flight", pyarrow.string()),
        *((name, pyarrow.float32()) for name in ("on_hand", "forecast", "analyst", "pickup")),
        ("revenue", pyarrow.float32()),
        ("price", pyarrow.float64()),
        ("advice", pyarrow.float64()),
        ("recovered", pyarrow.bool_()),
    ]
)


def packed(rows: pd.DataFrame) -> bytes:
    """Without Parquet's descriptions of itself, which would be half of a small file."""
    table = pyarrow.Table.from_pandas(rows[SCHEMA.names], preserve_index=False).cast(SCHEMA, False)
    file = pyarrow.BufferOutputStream()
    lean = {"store_schema": False, "write_statistics": False, "use_dictionary": False}
    pyarrow.parquet.write_table(table, file, compression="zstd", **lean)
    return file.getvalue().to_pybytes()


def save(db: sqlite3.Connection, market: Market, content: bytes) -> None:
    db.execute(
        """REPLACE INTO records SELECT id, ?2, ?3, ?4 FROM datasets WHERE id = ?1 AND NOT EXISTS (
           SELECT 1 FROM records WHERE dataset = ?1 AND market = ?2 AND day > ?3)""",
        (market.dataset.id, market.name, f"{market.today:%Y-%m-%d}", content),
    )


def markets_in(workspace: Workspace, dataset: Dataset) -> set[str]:
    """Those that have any."""
    rows = workspace.query("SELECT DISTINCT market FROM records WHERE dataset = ?", dataset.id)
    return {row["market"] for row in rows}


def of(workspace: Workspace, market: Market) -> pd.DataFrame:
    """All of a market's, with their `day`, the earliest first."""
    query = "SELECT day, content FROM records WHERE dataset = ? AND market = ? ORDER BY day"
    return _unpacked(workspace.query(query, market.dataset.id, market.name))


def latest(workspace: Workspace, market: Market, up_to: pd.Timestamp) -> pd.DataFrame:
    """The last one that was made by that day, or no rows."""
    query = """SELECT day, content FROM records WHERE dataset = ? AND market = ? AND day <= ?
        ORDER BY day DESC LIMIT 1"""
    return _unpacked(workspace.query(query, market.dataset.id, market.name, f"{up_to:%Y-%m-%d}"))


def _unpacked(stored: list) -> pd.DataFrame:
    tables = [pyarrow.parquet.ParquetFile(pyarrow.BufferReader(row[1])).read() for row in stored]
    rows = pyarrow.concat_tables(tables or [SCHEMA.empty_table()]).to_pandas(date_as_object=False)
    days = pd.to_datetime([row[0] for row in stored]).repeat([len(table) for table in tables])
    rows = rows.assign(day=days).astype(dict.fromkeys(["day", "departure_date"], "datetime64[us]"))
    return rows.astype(dict.fromkeys(rows.select_dtypes("float32"), float))
