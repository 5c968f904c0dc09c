"""What was on offer, from feeds and from a rate shop's own rates, joined to the bookings."""

import numpy as np
import pandas as pd

from rmcore.tables.money import currency_of
from rmcore.tables.ordering import numbered, respelled
from rmcore.tables.snapshots import class_cells, departure_key

OFFERED = ("price", "bid_price", "lowest_open")
KEY = ("market", "departure_date", "flight", "departure_time", "fare_class", "days_before")


def combined(old: pd.DataFrame | None, new: pd.DataFrame) -> pd.DataFrame:
    """Each value is the newest stated, so a feed of bid prices leaves the prices alone."""
    if old is None:
        return new.reset_index(drop=True)
    both = pd.concat([old, respelled(new, old)], ignore_index=True)
    cell = numbered(both, [name for name in KEY if name in both])
    return both.groupby(cell).last().reset_index(drop=True)


def with_prices(snapshots: pd.DataFrame, offers: pd.DataFrame, *, replace: bool) -> pd.DataFrame:
    """One market's snapshots with the offers' prices and bid prices, or themselves if none applies.

    Without `replace`, a price that the snapshots state stands, and only an inferred one gives way.
    """
    joined = False
    for name in offers.columns.intersection(["price", "bid_price"]):
        offered = _looked_up(snapshots, offers.dropna(subset=name), name)
        own = snapshots.get(name, pd.Series(np.nan, snapshots.index))
        inferred = snapshots.get("price_inferred", False) if name == "price" else False
        yields = own.isna() | inferred | replace
        by_class = "fare_class" in snapshots and "fare_class" not in offers
        if name == "price" and by_class and _has_class_prices(snapshots):
            offered, yields = _among_classes(snapshots, offered)
        else:
            yields &= ~np.isnan(offered)
        if not yields.any():
            continue
        joined = True
        snapshots = snapshots.assign(**{name: own.mask(yields, offered)})
        if name == "price" and "price_inferred" in snapshots:
            snapshots["price_inferred"] &= ~yields
    if "price_inferred" in snapshots and not snapshots["price_inferred"].any() and joined:
        snapshots = snapshots.drop(columns="price_inferred")
    if joined and (currency := currency_of(offers)) and not currency_of(snapshots):
        snapshots = snapshots.assign(currency=currency)
    return snapshots


def own_rates(rates: pd.DataFrame, snapshots: pd.DataFrame, *, only_market: bool) -> pd.DataFrame:
    """A market's own rows in a rate shop: under its name or its airline's, or marked as own."""
    first = snapshots.iloc[0]
    names = [str(first[name]).casefold() for name in ("market", "carrier") if name in first]
    market = rates.get("market", pd.Series(None, rates.index, "str"))
    here = market.isin(labels(snapshots))
    sellers = [seller for seller in rates["hotel"].unique() if seller.casefold() in names]
    own = rates["hotel"].isin(sellers) & (here | market.isna())
    if "own" in rates:
        own |= rates["own"].eq(True) & (here | (market.isna() & only_market))
    return rates.loc[own].filter(["departure_date", "days_before", "price", "currency"])


def labels(snapshots: pd.DataFrame) -> list[str]:
    """The names under which other tables can refer to this market."""
    first = snapshots.iloc[0]
    routed = "origin" in first and "destination" in first
    route = [f"{first['origin']}-{first['destination']}"] if routed else []
    return [str(first["market"]), *route]


def _has_class_prices(snapshots: pd.DataFrame) -> bool:
    if "price" not in snapshots:
        return False
    prices = snapshots["price"].groupby(class_cells(snapshots))
    return "price_inferred" in snapshots or bool((prices.max() > prices.min()).any())


def _among_classes(snapshots: pd.DataFrame, offered: np.ndarray) -> tuple[np.ndarray, pd.Series]:
    """The prices, and where they apply. The lowest on offer is that of the class nearest to it.

    Dearer classes keep theirs, and cheaper ones were not on sale.
    """
    cell = class_cells(snapshots)
    own = snapshots["price"]
    stated = own.notna() & ~snapshots.get("price_inferred", pd.Series(False, own.index))
    distance = (own - offered).abs().fillna(np.inf)
    nearest = distance.groupby(cell).rank(method="first") == 1
    prices = np.where(nearest, offered, own.where(own > offered))
    return prices, ~stated.groupby(cell).transform("any") & ~np.isnan(offered)


def _looked_up(snapshots: pd.DataFrame, offers: pd.DataFrame, name: str) -> np.ndarray:
    """An offer holds for all rows that it does not tell apart. Of several, the lowest counts."""
    found = np.full(len(snapshots), np.nan)
    offers = respelled(offers, snapshots)
    names = (*departure_key(snapshots), "fare_class", "days_before")
    key = [column for column in names if column in offers and column in snapshots]
    for _, alike in offers.groupby([offers[column].isna() for column in key]):
        stated = [column for column in key if alike[column].notna().all()]
        if set(stated) & {"departure_date", "flight"}:
            lowest = alike.groupby(stated, as_index=False)[name].min()
            values = snapshots[stated].merge(lowest, "left", stated)[name].to_numpy(float)
            found = np.where(np.isnan(found), values, found)
    return found
