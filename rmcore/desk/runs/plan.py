"""Which markets depend on each other, and the digest of all that each step is made from."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from rmcore.advice.network import thin
from rmcore.advice.network.routes import connected
from rmcore.desk.advisor import why_no_fit
from rmcore.desk.needs import lacks
from rmcore.store import decided_prices, decisions, estimates, files
from rmcore.store.decisions import LIMITS, LogEntry
from rmcore.store.estimates import Estimate
from rmcore.store.market import Market, markets
from rmcore.store.workspace import Workspace

Place = tuple[int, str]  # A dataset's id and a market's name.
TABLES = ("snapshots", "fares", "events", "reservations", "rates")  # All that a job may read.
METHOD = 4  # Raise it when a step's result changes, to make every market fall due.
# These move a market's own prices alone, and so no bid price of its network.
PRICES_ALONE = ("price", *LIMITS, "rounding", "step", "no_bdaf", "room_types", "walk_cost")


def place_of(market: Market) -> Place:
    return market.dataset.id, market.name


@dataclass
class Plan:
    """The workspace as it was at one moment, but for the `estimates` that a run adds."""

    markets: dict[Place, Market]  # Those with bookings.
    estimates: dict[Place, Estimate]
    log: list[LogEntry]
    _network_keys: dict[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, workspace: Workspace) -> "Plan":
        booked = {place_of(m): m for m in markets(workspace) if "snapshots" in m.has}
        return cls(booked, estimates.latest(workspace), decisions.log(workspace))

    def estimated(self, market: Market, estimate: Estimate) -> None:
        self.estimates[place_of(market)] = estimate
        self._network_keys.clear()

    def estimate(self, market: Market) -> Estimate | None:
        """The latest, if the market's advice has a use for one."""
        return None if why_no_fit(market) else self.estimates.get(place_of(market))

    def leader(self, market: Market) -> Market | None:
        return self._leaders.get(place_of(market))

    def partners(self, market: Market) -> list[Market]:
        """The markets on the network that it is part of, or none if it is priced alone."""
        network = self._networks.get(market.dataset.id, {})
        return list(network.values()) if market.name in network else []

    def on_network(self, market: Market) -> bool:
        return market.name in self._networks.get(market.dataset.id, {})

    def leads(self, market: Market) -> bool:
        return place_of(market) in self._leading

    def sources(self, market: Market) -> list[Market]:
        """The markets whose demand or sensitivity goes into this one's."""
        lenders = ((market.dataset.id, str(d.source)) for d in market.decided("borrow"))
        found = [*map(self.markets.get, lenders), self.leader(market)]
        return [source for source in found if source]

    def demand_key(self, market: Market) -> str:
        return self._key(market, ())

    def network_key(self, market: Market) -> str:
        """For a market that is on one."""
        dataset = market.dataset.id
        if dataset not in self._network_keys:
            keys = {m.name: self._key(m, PRICES_ALONE) for m in self.partners(market)}
            self._network_keys[dataset] = _digest(keys, market.digest("legs"))
        return self._network_keys[dataset]

    def prices_key(self, market: Market) -> str:
        """A market is due while its review has another."""
        return _digest(
            self.demand_key(market), self.on_network(market) and self.network_key(market)
        )

    def keys_in_use(self) -> set[str]:
        networks = (next(iter(network.values())) for network in self._networks.values() if network)
        return {*map(self.demand_key, self.markets.values()), *map(self.network_key, networks)}

    def _key(self, market: Market, ignored: Sequence[str]) -> str:
        sources = [(m.name, self._own(m, PRICES_ALONE)) for m in self.sources(market)]
        return _digest(METHOD, self._own(market, ignored), sources, self.leads(market))

    def _own(self, market: Market, ignored: Sequence[str]) -> list[object]:
        estimate = self.estimate(market)
        return [
            [market.digest(kind) for kind in TABLES],
            market.dataset.hotel,
            estimate and estimate.id,
            [decision.stored() for decision in market.decisions if decision.kind not in ignored],
            decided_prices.entries(self._actions[market.dataset.id], market),
        ]

    @cached_property
    def _actions(self) -> dict[int, list[LogEntry]]:
        found = defaultdict(list)
        for entry in self.log:
            if entry.decision.kind in decisions.ACTIONS:
                found[entry.dataset_id].append(entry)
        return found

    @cached_property
    def _airlines(self) -> dict[int, dict[str, Market]]:
        """By dataset, the markets that have prices. Hotels depend on no other."""
        found: dict[int, dict[str, Market]] = defaultdict(dict)
        for market in self.markets.values():
            if not market.dataset.hotel and not lacks(market, "prices"):
                found[market.dataset.id][market.name] = market
        return found

    @cached_property
    def _leaders(self) -> dict[Place, Market]:
        return {
            (dataset, name): own[leader]
            for dataset, own in self._airlines.items()
            for name, leader in thin.leaders(
                {n: m.size for n, m in own.items()}, _sized(own.values())
            ).items()
        }

    @cached_property
    def _leading(self) -> set[Place]:
        return set(map(place_of, self._leaders.values()))

    @cached_property
    def _networks(self) -> dict[int, dict[str, Market]]:
        return {
            dataset: {name: own[name] for name in _connected(own.values())}
            for dataset, own in self._airlines.items()
        }


def _connected(own: Iterable[Market]) -> list[str]:
    linked = [market for market in own if "connections" in market.has]
    if not linked:
        return []
    legs = None
    with suppress(files.DiskError):  # Each market's alerts say so.
        legs = linked[0].table("legs")
    return connected([market.name for market in linked], _sized(linked), legs)


def _sized(own: Iterable[Market]) -> set[str]:
    return {market.name for market in own if "capacity" in market.has}


def _digest(*parts: object) -> str:
    return files.digest(json.dumps(parts).encode())
