"""Each market has one currency, in its bookings and in every table that goes with them."""

import pandas as pd

from rmcore.errors import InputError
from rmcore.store import datasets, recipes
from rmcore.store.contents import Contents
from rmcore.store.datasets import Dataset
from rmcore.store.files import DamageError
from rmcore.store.workspace import Workspace
from rmcore.tables import currencies
from rmcore.tables.offers import labels

PRICED = {"rates": "rate shop", "offers": "feed of prices", "budget": "budget", "fares": "fares"}


def set_currency(
    workspace: Workspace, dataset: Dataset, names: list[str], currency: str, who: str = ""
) -> None:
    """Say what these markets' amounts are in. Nothing is converted."""
    code = currencies.named(currency)
    with datasets.editing(workspace, dataset, "currency", who, markets=names, currency=code) as it:
        for name in names:
            for kind in it.contents.tables_of(name):
                table = it.contents.frame(kind, name)
                assert table is not None
                it.contents.put(kind, name, table.assign(currency=code))
        check(it.contents)


def check(contents: Contents) -> None:
    """Refuse a table in another currency than a market's. Unnamed rows bind one that is alone."""
    for kind, what in PRICED.items():
        if "currency" not in contents.summary(kind).get("columns", ()):
            continue
        try:
            table = contents.frame(kind)
        except DamageError:  # It waits for a file that takes its place.
            continue
        assert table is not None
        pairs = table.reindex(columns=["market", "currency"]).drop_duplicates()
        pairs = pairs.dropna(subset="currency")
        for name, recipe in recipes.recipes(contents).items():
            named = pairs["market"].isin(labels(recipe.head))
            own = pairs.loc[named | (pairs["market"].isna() & recipe.alone), "currency"]
            if others := [code for code in own if not currencies.agree(code, recipe.currency)]:
                raise InputError(
                    f"The amounts of {name} are in {recipe.currency}, and those of its {what} in "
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
