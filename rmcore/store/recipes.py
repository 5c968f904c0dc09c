"""How each market's snapshots follow from a dataset's tables, as their summaries tell it."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from rmcore.store import files
from rmcore.store.contents import Contents, Entry
from rmcore.tables.days import day_number
from rmcore.tables.derived import JOINED, Recipe
from rmcore.tables.money import currency_of

GIVES = "gives"  # In a joined table's summary: for each market, what its rows there bring.
# The columns of a joined table, and those of the snapshots that they fill.
BROUGHT = {
    "price": "price",
    "bid_price": "bid_price",
    "lowest_open": "open",
    "capacity": "capacity",
}


def recipes(contents: Contents) -> dict[str, Recipe]:
    own = contents.own_tables()
    return {name: _recipe(contents, name, tables, len(own) == 1) for name, tables in own.items()}


def recipe(contents: Contents, market: str) -> Recipe:
    return _recipe(contents, market, contents.tables_of(market), len(contents.own_tables()) == 1)


def currency(contents: Contents, market: str) -> str:
    """As its own tables state it."""
    stated = (entry.summary.get("currency") for entry in contents.tables_of(market).values())
    return next(filter(None, stated), "")


def sources(tables: Mapping[str, Entry]) -> dict[str, dict[str, Any]]:
    """The summaries of those of a market's own tables that give snapshots.

    A list without a day is only the detail of the counts beside it, as in formats 1 and 2.
    """
    return {kind: entry.summary for kind, entry in tables.items() if "today" in entry.summary}


def today(tables: Mapping[str, Entry]) -> pd.Timestamp | None:
    days = [summary["today"] for summary in sources(tables).values() if summary["today"]]
    return pd.Timestamp(max(days)) if days else None


def columns(tables: Mapping[str, Entry]) -> set[str]:
    """Those of the snapshots, before anything is joined to them."""
    summaries = sources(tables).values()
    return {name for it in summaries for name in it.get("snapshot_columns", it["columns"])}


def settle(contents: Contents) -> None:
    """Note what each joined table gives each market, wherever that may have changed."""
    own = contents.own_tables()
    changed = contents.changed
    for kind in (kind for kind in JOINED if (kind, "") in contents.entries):
        known = contents.summary(kind).get(GIVES, {})
        if (kind, "") in changed or known.keys() != own.keys():
            with suppress(files.DamageError):  # It waits for a file that takes its place.
                contents.describe(kind, "", **{GIVES: _gifts(contents, kind)})


def _recipe(contents: Contents, name: str, tables: Mapping[str, Entry], alone: bool) -> Recipe:
    summaries = sources(tables)
    listed = summaries.get("reservations")
    counts = summaries.get("snapshots")
    gifts = {kind: contents.summary(kind).get(GIVES, {}).get(name) for kind in JOINED}
    given = {kind: gift for kind, gift in gifts.items() if gift}
    promised = {column for gift in given.values() for column in gift["columns"]}
    if "fare_class" not in columns(tables):
        promised.discard("open")
    stated = (it.get("currency") for it in (*summaries.values(), *given.values()))
    return Recipe(
        market=name,
        fields=tuple((listed or counts or {}).get("fields", {}).items()),
        currency=next(filter(None, stated), ""),
        alone=alone,
        counted=counts is not None,
        replayed_to=day_number(listed["today"]) if listed else None,
        stays=bool(listed and listed["stays"]),
        counts_win=bool(listed and counts and (counts["today"] or "") > listed["today"]),
        list_adds=bool(listed and counts and listed.get("adds")),
        joined=tuple((kind, gift["digest"]) for kind, gift in given.items()),
        promised=tuple(sorted(promised)),
    )


def _gifts(contents: Contents, kind: str) -> dict[str, dict[str, Any] | None]:
    table = contents.frame(kind)
    assert table is not None
    if kind == "offers":  # A feed is long, and names a market in every row.
        parts = dict(list(table.groupby("market")))
        return {
            name: _gift(recipe.rows_in(kind, parts[name])) if name in parts else None
            for name, recipe in recipes(contents).items()
        }
    return {name: _gift(recipe.rows_in(kind, table)) for name, recipe in recipes(contents).items()}


def _gift(rows: pd.DataFrame) -> dict[str, Any] | None:
    if rows.empty:
        return None
    hashes = pd.util.hash_pandas_object(rows, index=False).to_numpy()
    return {
        "digest": files.digest(repr(list(rows)).encode() + hashes.tobytes()),
        "columns": [BROUGHT[name] for name in rows.columns.intersection(list(BROUGHT))],
        "currency": currency_of(rows),
    }
