"""The markets of a dataset that share legs."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache

from rmcore.advice.network.routes import RouteNetwork, connected
from rmcore.desk.advisor import Advisor
from rmcore.desk.needs import lacks
from rmcore.errors import InputError
from rmcore.store.market import Market


def partners(market: Market, everything: Sequence[Market]) -> list[Market]:
    """The markets on the network that it is part of, or none if it is priced alone."""
    if market.dataset.hotel:
        return []
    same = {m.name: m for m in everything if m.dataset == market.dataset and not lacks(m, "prices")}
    sized = [name for name, other in same.items() if "capacity" in other.has]
    found = connected(same, sized, market.table("legs"))
    return [same[name] for name in found] if market.name in found else []


def route_network(advisors: Sequence[Advisor]) -> RouteNetwork | None:
    """A market without advice, as one with nothing on sale, takes no seats."""
    return _solved(_Partners(tuple(advisor.key for advisor in advisors), list(advisors)))


@dataclass(frozen=True)
class _Partners:
    keys: tuple[str, ...]
    advisors: list[Advisor] = field(compare=False)


@lru_cache(maxsize=8)
def _solved(partners: _Partners) -> RouteNetwork | None:
    traffic = {}
    stated = None
    while partners.advisors:  # The cache keeps the keys, and lets their large tables go.
        advisor = partners.advisors.pop()
        with suppress(InputError):
            traffic[advisor.market.name] = advisor.prospects
            stated = advisor.market.table("legs")
    return RouteNetwork.solve(traffic, stated) if traffic else None
