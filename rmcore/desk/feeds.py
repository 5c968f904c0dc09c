"""Feeds of prices, bid prices and lowest classes: which market they join, and joining them."""

import re
from collections.abc import Callable, Mapping

import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.assignment import LIKE_ROUTE
from rmcore.tables import currencies
from rmcore.tables.money import currency_of
from rmcore.tables.offers import own_rates, with_prices
from rmcore.tables.policy import with_policy

KINDS = ("offers", "policy")
Hosts = Mapping[str, list[str]]  # Each market that has bookings, with the labels that name it.


def hosts_of(label: str, hosts: Hosts) -> list[str]:
    """A route can have several markets, such as its clusters."""
    if label in hosts:
        return [label]
    wanted = _compact(label)
    return [name for name, labels in hosts.items() if wanted in map(_compact, labels)]


def only_host(label: str, hosts: Hosts) -> str | None:
    """A feed for one route joins bookings that name none, if these are the only ones."""
    routes = [each for labels in hosts.values() for each in labels if re.match(LIKE_ROUTE, each)]
    fits = len(hosts) == 1 and re.fullmatch(LIKE_ROUTE, label) and not routes
    return next(iter(hosts)) if fits else None


def placed(file: str, feed: pd.DataFrame, hosts: Hosts) -> pd.DataFrame:
    """The feed under the names of the markets that it joins. Other rows wait for theirs."""
    if not hosts:
        raise InputError(
            f"{file} says what was on offer, which goes with bookings. Add them first, or with it."
        )
    found = {label: hosts_of(label, hosts) for label in feed["market"].unique()}
    if not any(found.values()):
        raise InputError(
            f"{file} is for {', '.join(list(found)[:5])}, and the dataset has bookings for "
            f"{', '.join(list(hosts)[:5])}. Which market does it go with?",
            "market",
        )
    pairs = [(label, name) for label, names in found.items() for name in names or [label]]
    names = pd.DataFrame(pairs, columns=["label", "market"])
    return feed.rename(columns={"market": "label"}).merge(names).drop(columns="label")


def joined(
    snapshots: pd.DataFrame,
    new: pd.DataFrame | None,
    offers: pd.DataFrame | None,
    rates: pd.DataFrame | None,
    *,
    only_market: bool,
    states_open: bool,
    tell: Callable[[str], object],
) -> pd.DataFrame:
    """One market's snapshots with what was on offer.

    The `new` feeds replace what the bookings state. All `offers`, and then the market's own
    `rates`, fill in the rest. `tell` hears of a new feed that changes nothing.
    """
    market = snapshots["market"].iloc[0]
    if (fresh := _rows(new, market)) is not None:
        before = snapshots
        snapshots = with_prices(snapshots, fresh, replace=True)
        if "lowest_open" in fresh and ("fare_class" in snapshots or snapshots is before):
            snapshots = with_policy(snapshots, _policy(fresh), must_meet=False)[0]
        if snapshots is before:
            tell(f"The feed changed nothing in {market}. It is kept for bookings of its days.")
    if (stored := _rows(offers, market)) is not None:
        snapshots = with_prices(snapshots, stored, replace=False)
        if "lowest_open" in stored and "fare_class" in snapshots and not states_open:
            snapshots = with_policy(snapshots, _policy(stored), must_meet=False)[0]
    if rates is not None and "departure_date" in snapshots:
        own = own_rates(rates, snapshots, only_market=only_market)
        if len(own) and currencies.agree(currency_of(own), currency_of(snapshots)):
            snapshots = with_prices(snapshots, own, replace=False)
    return snapshots


def _rows(offers: pd.DataFrame | None, market: str) -> pd.DataFrame | None:
    if offers is None or not (own := offers["market"] == market).any():
        return None
    return offers[own].dropna(axis="columns", how="all")


def _policy(offers: pd.DataFrame) -> pd.DataFrame:
    return offers.dropna(subset="lowest_open").dropna(axis="columns", how="all")


def _compact(label: str) -> str:
    return re.sub(r"[\W_]", "", label).casefold()
