"""Each market has one currency, in its bookings and in every table that goes with them."""

from collections.abc import Iterator, Mapping

import pandas as pd

from rmcore.errors import InputError
from rmcore.store import datasets
from rmcore.store.datasets import Dataset
from rmcore.store.market import markets
from rmcore.store.workspace import Workspace
from rmcore.tables import currencies
from rmcore.tables.offers import labels

PRICED = {"rates": "rate shop", "offers": "feed of prices", "budget": "budget", "fares": "fares"}


def set_currency(workspace: Workspace, dataset: Dataset, names: list[str], currency: str) -> None:
    """Say what these markets' amounts are in. Nothing is converted."""
    code = currencies.named(currency)

    def relabelled() -> Iterator[pd.DataFrame]:
        own = {m.name: m.currency for m in markets(workspace) if m.dataset == dataset}
        shared = {kind: _stored(workspace, dataset.name, kind) for kind in PRICED}
        for name in names:
            snapshots = datasets.read(workspace, dataset.name, "snapshots", name)
            check(shared, labels(snapshots), code, alone=len(own) == 1)
            yield snapshots.assign(currency=code)

    datasets.save(workspace, dataset.name, {"snapshots": relabelled()}, simulated=dataset.simulated)


def check(
    shared: Mapping[str, pd.DataFrame | None], names: list[str], currency: str, *, alone: bool
) -> None:
    """Refuse a table in another currency than a market's. Unnamed rows bind it if it is `alone`."""
    for kind, table in shared.items():
        if table is None or "currency" not in table:
            continue
        market = table.get("market", pd.Series(None, table.index, "str"))
        own = table.loc[market.isin(names) | (market.isna() & alone), "currency"].dropna()
        if others := [code for code in own.unique() if not currencies.agree(code, currency)]:
            raise InputError(
                f"The amounts of {names[0]} are in {currency}, and those of its {PRICED[kind]} in "
                f"{others[0]}. Currencies are not converted. Export both in one currency."
            )


def check_table(kind: str, table: pd.DataFrame) -> None:
    """Refuse a table in which the rows of one market are in two currencies."""
    if kind not in PRICED or "currency" not in table:
        return
    pairs = table.reindex(columns=["market", "currency"]).dropna(subset="currency")
    for market, codes in pairs.drop_duplicates().groupby("market", dropna=False)["currency"]:
        for code in codes:
            of = "" if pd.isna(market) else f" of {market}"
            currencies.shared(codes.iloc[0], code, f"the {PRICED[kind]}{of}")


def _stored(workspace: Workspace, name: str, kind: str) -> pd.DataFrame | None:
    return datasets.read(workspace, name, kind) if datasets.stored(workspace, name, kind) else None
