"""Changes to a dataset that bring no file. Each is an entry in its history, and can be undone."""

from dataclasses import replace

import pandas as pd

from rmcore.desk.importing import older_formats
from rmcore.desk.importing.destination import ALIASES
from rmcore.desk.importing.outcome import Outcome
from rmcore.errors import InputError
from rmcore.store import datasets, market_names
from rmcore.store.contents import Contents, Entry
from rmcore.store.datasets import Dataset
from rmcore.store.workspace import Workspace
from rmcore.tables import capacity_table
from rmcore.tables.schema import PER_MARKET


def rename_market(
    workspace: Workspace, dataset: Dataset, market: str, name: str, who: str = ""
) -> None:
    """Later files that use its old name still find it."""
    if not (name := name.strip()):
        raise InputError("A market needs a name.")
    with datasets.editing(workspace, dataset, "rename_market", who, market=market, new=name) as it:
        contents = it.contents
        if contents.tables_of(name):
            raise InputError(f"{dataset.name} already has a market called {name}.")
        for kind, entry in _tables_of(contents, market).items():
            aliases = {ALIASES: [*entry.summary.get(ALIASES, ()), market]}
            contents.entries[kind, name] = replace(entry, summary=entry.summary | aliases)
            contents.remove(kind, market)
        for kind, table in _naming_markets(contents).items():
            renamed = table.copy()
            for column in table.columns.intersection(["market", "hotel"]):
                renamed.loc[table[column].str.casefold() == market.casefold(), column] = name
            if not renamed.equals(table):
                contents.put(kind, "", renamed)
        it.details["moved"] = market_names.move(it.db, dataset.id, market, name)


def delete_market(workspace: Workspace, dataset: Dataset, market: str, who: str = "") -> None:
    """With its rows in the shared tables. Its decisions lapse."""
    with datasets.editing(workspace, dataset, "delete_market", who, market=market) as edit:
        contents = edit.contents
        for kind in _tables_of(contents, market):
            contents.remove(kind, market)
        for kind, table in _naming_markets(contents).items():
            if "market" in table and (own := table["market"] == market).any():
                _put_or_remove(contents, kind, table[~own])
        _require_a_table(contents)
        edit.details["moved"] = market_names.move(edit.db, dataset.id, market, None)


def remove_table(
    workspace: Workspace, dataset: Dataset, kind: str, market: str = "", who: str = ""
) -> None:
    """Without its last table of bookings, a market is deleted."""
    if market and list(datasets.contents(workspace, dataset).tables_of(market)) == [kind]:
        delete_market(workspace, dataset, market, who)
        return
    with datasets.editing(workspace, dataset, "remove_table", who, table=kind, market=market) as it:
        if kind == "snapshots":  # Only a list that has its own day can stand alone.
            older_formats.upgrade(Outcome(dataset, it.contents), market)
        it.contents.remove(kind, market)
        _require_a_table(it.contents)


def capacities(workspace: Workspace, dataset: Dataset) -> pd.DataFrame:
    """The dataset's table of them, with all of its columns."""
    table = datasets.contents(workspace, dataset).frame("capacity")
    return capacity_table.checked(pd.DataFrame() if table is None else table)


def set_capacities(
    workspace: Workspace, dataset: Dataset, table: pd.DataFrame, who: str = ""
) -> None:
    """In place of the stored table."""
    with datasets.editing(workspace, dataset, "capacity", who) as edit:
        _put_or_remove(edit.contents, "capacity", capacity_table.checked(table))


def tables(workspace: Workspace, dataset: Dataset) -> pd.DataFrame:
    """A row for each stored table: its `kind`, `market`, `rows` and the day of its data."""
    rows = [
        (kind, market, entry.summary["rows"], entry.summary.get("today"))
        for (kind, market), entry in datasets.contents(workspace, dataset).entries.items()
    ]
    frame = pd.DataFrame(rows, columns=["kind", "market", "rows", "today"])
    return frame.assign(today=pd.to_datetime(frame["today"]))


def _tables_of(contents: Contents, market: str) -> dict[str, Entry]:
    if not (found := contents.tables_of(market)):
        raise InputError(f"{contents.name} has no market called {market}. Reload the page.")
    return found


def _naming_markets(contents: Contents) -> dict[str, pd.DataFrame]:
    """The shared tables whose rows can name one."""
    kinds = [
        kind
        for (kind, _), entry in contents.entries.items()
        if kind not in PER_MARKET and {"market", "hotel"} & set(entry.summary["columns"])
    ]
    return {kind: contents.frame(kind) for kind in kinds}


def _put_or_remove(contents: Contents, kind: str, table: pd.DataFrame) -> None:
    if table.empty:
        contents.remove(kind)
    else:
        contents.put(kind, "", table)


def _require_a_table(contents: Contents) -> None:
    if not contents.entries:
        raise InputError(f"That is all that {contents.name} holds. Delete the dataset instead.")
