"""The markets of a dataset that share legs."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache

from rmcore.advice.network.routes import RouteNetwork
from rmcore.desk.advisor import Advisor
from rmcore.desk.needs import lacks
from rmcore.errors import InputError
from rmcore.store.market import Market
from rmcore.tables.routes import legs_of


def partners(market: Market, everything: Sequence[Market]) -> list[Market]:
    """The markets on the network that it is part of, or none.

    It takes a connection over a leg whose capacity is known. A market whose legs no connection
    uses is priced alone.
    """
    if market.dataset.hotel:
        return []
    same = [m for m in everything if m.dataset == market.dataset and not lacks(m, "prices")]
    routes = {m.name: set(legs_of(m.name)) for m in same}
    connected = {leg for legs in routes.values() if len(legs) > 1 for leg in legs}
    if not connected:
        return []
    local = [m for m in same if len(routes[m.name]) == 1 and "capacity" in m.has]
    known = {leg for m in local for leg in routes[m.name]}
    if (stated := market.table("legs")) is not None:
        known |= {leg for name in stated["leg"] for leg in legs_of(name)}
    found = [m for m in same if routes[m.name] & connected & known]
    return found if market.name in {m.name for m in found} else []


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
            traffic[advisor.market.name] = advisor.prospects.table, advisor.prospects.demand
            stated = advisor.market.table("legs")
    return RouteNetwork.solve(traffic, stated) if traffic else None
