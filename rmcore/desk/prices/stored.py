"""The price lists that runs have stored."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

from rmcore.desk.needs import lacks
from rmcore.desk.prices.lists import PriceList
from rmcore.desk.runs import MarketStatus
from rmcore.store import reviews
from rmcore.store.datasets import Dataset
from rmcore.store.workspace import Workspace

MOST_KEPT = 2048  # Lists, so that a large dataset's are read once.


def with_prices(statuses: Sequence[MarketStatus], dataset: Dataset) -> list[MarketStatus]:
    return [s for s in statuses if s.market.dataset == dataset and not lacks(s.market, "prices")]


def price_lists(workspace: Workspace, statuses: Sequence[MarketStatus]) -> dict[str, PriceList]:
    """By market, for these of one dataset. A list that is out of date is left out."""
    stored = reviews.tables(workspace, "prices", [s.market for s in statuses if not s.due])
    return {name: _unpacked(content) for name, content in stored.items()}


def faults(statuses: Sequence[MarketStatus], lists: Mapping[str, PriceList]) -> list[str]:
    """For each market that has no list, why."""
    return [
        f"{s.market.name}: {(s.review and s.review.failure) or 'It has just changed. Try again.'}"
        for s in statuses
        if s.market.name not in lists
    ]


_unpacked = lru_cache(MOST_KEPT)(PriceList.unpacked)
