"""The work of a run. A worker gets all that it needs, and never opens the workspace or any file."""

from dataclasses import dataclass, field, replace

import pandas as pd

from rmcore.advice.bid_prices import BidPrices
from rmcore.advice.network.routes import RouteNetwork
from rmcore.advice.network.thin import Leader
from rmcore.advice.price_list import PriceLimits
from rmcore.advice.prospects import Prospects
from rmcore.desk import alerts, estimation, own_rates
from rmcore.desk.advisor import Advisor
from rmcore.desk.ahead import Ahead
from rmcore.desk.needs import lacks
from rmcore.desk.prices.lists import Unpriced
from rmcore.desk.reports.results import record_of
from rmcore.errors import InputError
from rmcore.figures.words import Words
from rmcore.pricing.elasticity.model import ElasticityModel
from rmcore.store import model_files
from rmcore.store.reviews import Review


@dataclass(frozen=True)
class Demand:
    """All of a market's results that no other market's bid prices can move."""

    review: Review
    words: Words
    ahead: Ahead | None = None
    unpriced: Unpriced | None = None
    as_leader: Leader | None = None
    limits: PriceLimits = field(default_factory=PriceLimits)

    @property
    def prospects(self) -> Prospects | None:
        return self.unpriced.prospects if self.unpriced else None


@dataclass(frozen=True)
class Priced:
    """What is stored for a market."""

    review: Review
    prices: bytes | None = None
    forecast: bytes | None = None
    record: bytes | None = None


@dataclass(frozen=True)
class Done:
    """Either `priced`, for a market that is on its own, or the `demand`, as a file of the cache."""

    model: ElasticityModel | None  # Only if it is new.
    priced: Priced | None = None
    demand: bytes | None = None


@dataclass(frozen=True)
class Job:
    """The first step. For a market that needs no other and that no other needs, also the last."""

    advisor: Advisor
    fit: bool
    last: ElasticityModel | None  # To spot a jump.
    leads: bool
    alone: bool

    def run(self) -> Done:
        advisor, new = self.advisor, None
        if self.fit:
            try:
                new = estimation.fit(advisor.market, last=self.last)
                advisor = replace(advisor, model=new)
            except InputError as error:
                advisor = replace(advisor, failure=str(error))
        demand = _demand(advisor, leads=self.leads)
        if self.alone:
            return Done(new, priced=prices(demand, None))
        return Done(new, demand=model_files.dump(demand, compressed=False))


def network(markets: dict[str, Prospects], legs: pd.DataFrame | None) -> RouteNetwork:
    return RouteNetwork.solve(markets, legs)


def prices(demand: Demand, bid_prices: BidPrices | None) -> Priced:
    unpriced = demand.unpriced
    listed = unpriced.priced(bid_prices, demand.limits, demand.words) if unpriced else None
    review = alerts.with_prices(demand.review, listed, demand.words) if listed else demand.review
    ahead = demand.ahead
    return Priced(
        review,
        listed.packed() if listed else None,
        ahead.packed() if ahead else None,
        record_of(ahead, listed) if ahead else None,
    )


def _demand(advisor: Advisor, *, leads: bool) -> Demand:
    market = advisor.market
    unpriced = None if lacks(market, "prices") else Unpriced.of(advisor)
    leader = None
    if leads and unpriced and unpriced.prospects:
        leader = Leader.of(market.name, unpriced.prospects, advisor.sold, market.today)
    if advisor.leader:
        ahead = Ahead.lent(advisor.prospects, advisor.sold)
    else:
        ahead = Ahead.of(market, advisor.outlook_if_any)
    review = alerts.of_demand(advisor)
    return Demand(review, market.words, ahead, unpriced, leader, own_rates.limits(market))
