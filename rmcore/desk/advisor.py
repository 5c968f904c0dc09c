"""A market's prices and class values: the estimate, with the decisions in force applied."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from rmcore.advice.bid_prices import BidPrices
from rmcore.advice.chain import Advice
from rmcore.advice.departures import priced
from rmcore.advice.inputs import Inputs, Terms
from rmcore.advice.network.routes import RouteNetwork
from rmcore.advice.network.thin import Leader
from rmcore.advice.own_price import checked_offers
from rmcore.advice.price_list import DECIDED, PriceLimits
from rmcore.advice.price_tests.learning import with_test
from rmcore.advice.prospects import Prospects
from rmcore.advice.sensitivity import ASSUMED, MEASURED, AdvisedCurve, SensitivitySource, source_of
from rmcore.demand.forecast.outlook import Outlook
from rmcore.desk import own_rates, price_tests
from rmcore.desk.outlook import outlook
from rmcore.desk.own_rates import Accepted
from rmcore.errors import InputError
from rmcore.pricing import fare_adjustment
from rmcore.pricing.costs import Costs
from rmcore.pricing.elasticity.model import ElasticityModel
from rmcore.pricing.elasticity.suspicion import INFERRED, Reason, code_of
from rmcore.store import decisions
from rmcore.store.market import Market
from rmcore.tables import reservations, sold

FLAGGED = Reason(
    "flagged",
    "An analyst has flagged this estimate. See why on the Decisions page, and undo it there.",
)
AGREED = Reason(
    "agreed rates",
    "Contracts and groups pay what was agreed, so a fit to all rooms says little of the public "
    "rate. Run a price test.",
)
PAID_ONLY = (["reservations"], ["reservations", "capacity"])  # Tables with no price on offer.
FEW = Reason("little data", "It has sold too little to measure how it responds to price.")


def why_no_fit(market: Market) -> Reason | None:
    """Why a fit would be void, where that is known beforehand. An analyst can overrule it."""
    if market.decided("trust"):
        return None
    if "price_inferred" in market.has and market.recipe.kinds in PAID_ONLY:
        return INFERRED
    return AGREED if "stays" in market.has else FEW if market.size.few else None


@dataclass(frozen=True)
class Advisor:
    market: Market
    model: ElasticityModel | None
    lenders: Mapping[str, "Advisor"]  # The markets that it borrows from, by name.
    costs: Costs
    failure: str | None = None  # Why a market with prices has no model.
    routes: RouteNetwork | None = None  # Where it shares legs with other markets.
    accepted: Accepted = field(default_factory=Accepted)
    leader: Leader | None = None  # Where it is thin.

    @property
    def key(self) -> str:
        """Changes whenever a result could, for caches."""
        models = [
            (s.model and s.model.elasticity, s.reasons) for s in (self, *self.lenders.values())
        ]
        shared = self.routes and self.routes.legs["bid_price"].sum()
        tested = [lender.market.key for lender in self.lenders.values()]
        led = self.leader and self.leader.prospects.demand.unchanged.sum()
        return repr(
            (self.market.key, models, tested, self.costs, shared, led, self.accepted.entries)
        )

    def require_model(self) -> ElasticityModel:
        if self.model is None:
            raise InputError(self.failure or "The data has no price on offer to estimate from.")
        return self.model

    @cached_property
    def inputs(self) -> Inputs:
        market = self.market
        fares = market.table("fares")
        stays = market.table("reservations") if "stays" in market.has else None
        snapshots, sales = sold.apart(priced(market.to_learn_from(market.totals), fares))
        if market.sells_tickets and "fare_class" in market.has:
            sales = self.sold
        return Inputs(
            snapshots=snapshots,
            sold=sales,
            model=self._model_in_use,
            sources=[source for source, _ in self._sources],
            costs=self.costs,
            fares=fares,
            events=market.table("events"),
            rates=market.table("rates"),
            offered=own_rates.offered(market, self.accepted),
            stays=None if stays is None else reservations.checked(stays),
            corrections=own_rates.corrections(market),
            rounding=own_rates.rounding(market),
            decided=self._decided,
        )

    @cached_property
    def sold(self) -> pd.DataFrame:
        """Kept here, since a market lives too long to hold on to it."""
        return self.market.sold

    @property
    def _model_in_use(self) -> ElasticityModel | None:
        """The advice is the same whether or not a page has asked for a void fit."""
        paid = any(reason.code == INFERRED.code for reason in self.reasons)
        return None if paid or why_no_fit(self.market) else self.model

    @cached_property
    def curve(self) -> AdvisedCurve:
        """About the own prices of the departures on sale, where there is advice for them."""
        try:
            return self.inputs.curve.about(self.prospects.table)
        except InputError:  # The Prices page says why there is none.
            return self.inputs.curve

    @cached_property
    def outlook(self) -> Outlook:
        return outlook(self.market)

    @cached_property
    def outlook_if_any(self) -> Outlook | None:
        """None without dates, or on too short a history: the Forecast page says which."""
        with suppress(InputError):
            return self.outlook
        return None

    @cached_property
    def prospects(self) -> Prospects:
        found = self._lent(self.leader) if self.leader else self._own_prospects()
        return replace(found, table=found.table.assign(assigned=self.assigned(found.table)))

    def _lent(self, leader: Leader) -> Prospects:
        market = self.market
        terms = Terms.stated(market.table("fares"), market.currency)
        terms = replace(terms, ladder=own_rates.rounding(market) or terms.ladder)
        lent = leader.lend(self.sold, market.today, terms)
        return replace(lent, table=lent.table.assign(**self._decided(lent.table)))

    def _own_prospects(self) -> Prospects:
        if self.outlook.table.empty:
            raise InputError(
                f"No {self.market.words.departure} is on sale in this data. "
                "Add the latest export on the Data page."
            )
        return Prospects.of(self.inputs, self.outlook)

    @property
    def shared_bid_prices(self) -> BidPrices | None:
        return self.routes.bid_prices(self.market.name) if self.routes else None

    @cached_property
    def advice(self) -> Advice:
        return Advice.of(self.prospects, self.shared_bid_prices)

    def advice_on(self, earlier: Outlook) -> Advice:
        """A hotel's, as it would have been on an earlier day."""
        offered = self.inputs.offered
        if offered is not None:
            offered = checked_offers(offered, earlier.forecasts.history.as_of)
        inputs = replace(self.inputs, offered=offered)
        return Advice.of(Prospects.of(inputs, earlier))

    def _decided(self, departures: pd.DataFrame) -> dict[str, np.ndarray]:
        decided = {
            column: decisions.values(self.market.decisions, kind, departures)
            for column, kind in zip(DECIDED, ("price", *decisions.LIMITS), strict=True)
        }
        locks = self.accepted.locks(departures)
        decided["override"] = np.where(np.isnan(locks), decided["override"], locks)
        return decided | price_tests.factors(self.tests, departures["departure_date"])

    @cached_property
    def tests(self) -> list[price_tests.PriceTest]:
        return price_tests.tests_of(self.market)

    @property
    def tested(self) -> bool:
        """Whether a price test is what makes the market's own sensitivity measured."""
        return self.own_source.tested is not None and self.own_source.basis == MEASURED

    @property
    def reasons(self) -> list[Reason]:
        """Why not to price from the market's own estimate. The last word on the flag holds."""
        if self.model is None:
            reason = (
                Reason("no estimate", self.failure) if self.failure else why_no_fit(self.market)
            )
            return [reason] if reason else []
        flags = self.market.decided("suspect", "trust")
        own = self._own_reasons
        if flags and flags[-1].kind == "suspect":
            return [FLAGGED, *own]
        cleared = set(map(code_of, flags[-1].cleared)) if flags else set()
        return [reason for reason in own if reason.code not in cleared]

    @property
    def _own_reasons(self) -> list[Reason]:
        reasons = self.require_model().reasons
        inferred = any(reason.code == "inferred prices" for reason in reasons)
        return [AGREED, *reasons] if "stays" in self.market.has and not inferred else reasons

    def doubts(self, points: pd.DataFrame) -> list[str]:
        """The reasons that hold at any of the points, given what is borrowed there."""
        sources, doubts = zip(*self._sources, strict=True)
        used = np.unique(source_of(sources, points))
        return list(dict.fromkeys(chain.from_iterable(doubts[number] for number in used)))

    def measured(self, points: pd.DataFrame) -> bool:
        sources = [source for source, _ in self._sources]
        return all(sources[number].basis == MEASURED for number in source_of(sources, points))

    @cached_property
    def _sources(self) -> list[tuple[SensitivitySource, list[str]]]:
        """Each source of sensitivity with its doubts, the market's own first."""
        own = self.own_source
        reasons = [] if self.tested else self.reasons
        if any(reason.code == "inferred prices" for reason in reasons):  # The rest follow from it.
            reasons = [
                reason for reason in reasons if reason.code in ("flagged", "inferred prices")
            ]
        doubts = [reason.text for reason in reasons]
        found = [(own, doubts)]
        for decision in self.market.decided(*decisions.ASSIGNMENTS, "suspect"):
            scaled: dict[str, Any] = {"covers": decision.covers, "factor": decision.value or 1}
            if decision.kind == "elasticity":
                found.append(
                    (SensitivitySource(elasticity=decision.value, covers=decision.covers), doubts)
                )
            elif decision.source:
                lender = self.lenders[decision.source]
                source = lender.own_source
                if source.tested is not None:
                    source = SensitivitySource(elasticity=source.tested)
                lent = [f"Borrowed from {decision.source}: {r.text}" for r in lender.reasons]
                lent = [] if lender.tested else lent
                found.append((replace(source, basis=ASSUMED, **scaled), lent))
            elif decision.kind == "scale":
                scaled["factor"] *= own.factor
                found.append((replace(own, **scaled), doubts))
            elif FLAGGED in self.reasons:  # A flag also stops what was assigned before it.
                found = [(own, doubts)]
        return found

    @cached_property
    def own_source(self) -> SensitivitySource:
        """The estimate as far as it is believed, and the price tests that are over."""
        source = SensitivitySource.of(
            None if FLAGGED in self.reasons else self._model_in_use, self.reasons
        )
        for test in self.tests:
            if test.over and test.result and FLAGGED not in self.reasons:
                source = with_test(source, test.result)
        return source

    def flag_change(self) -> decisions.Decision:
        """Clearing covers today's reasons only, so that a new one raises the flag again."""
        if self.reasons:
            return decisions.Decision("trust", cleared=tuple(r.code for r in self._own_reasons))
        return decisions.Decision("suspect")

    def ahead(self) -> pd.DataFrame:
        """The departures that prices are set for: those on sale, or else any one from today."""
        today, snapshots = self.market.today, self.market.totals
        if today is None:
            return pd.DataFrame(index=[0])
        dates = snapshots["departure_date"]
        return pd.DataFrame(
            {"departure_date": dates[dates > today].unique() if dates.max() > today else [today]}
        )

    def assigned(self, points: pd.DataFrame) -> np.ndarray:
        return source_of([source for source, _ in self._sources], points) > 0

    @cached_property
    def ladder(self) -> pd.DataFrame:
        """The classes with their fares, or else the price levels seen."""
        ladder = self.inputs.class_fares.reset_index()
        if ladder.empty:
            prices = self.inputs.snapshots["price"]
            known = self.inputs.curve.price
            seen = prices[prices.between(known.low, known.high)]
            ladder = fare_adjustment.fare_ladder(None, seen, self.costs)
        if (ladder["net"] <= 0).all():
            raise InputError("No fare is above its fee and tax. Check those settings.")
        return ladder[ladder["net"] > 0]

    def class_values(self, points: pd.DataFrame, bid_price: float | np.ndarray) -> pd.DataFrame:
        """A row per point and class: BCV, BDAF, and whether it is `open` or `excluded`."""
        table = fare_adjustment.class_values(self.curve, self.ladder, points)
        excluded = np.zeros(len(table), bool)
        for decision in self.market.decided("no_bdaf"):
            excluded |= decision.covers(table) & table["fare_class"].isin(decision.classes)
        bcv = table["bcv"].mask(excluded | self.inputs.by_class, table["net"])
        table["assigned"] = self.assigned(table)
        bids = np.broadcast_to(bid_price, len(points))[table["point"]]
        table = table.assign(
            bcv=bcv, bdaf=1 - bcv / table["net"], open=bcv > bids, excluded=excluded
        )
        # An excluded class can be open below closed ones. It is then not in the unbroken run.
        return table.assign(nested=table.groupby("point")["open"].cummin())

    def price_list(self, limits: PriceLimits) -> pd.DataFrame:
        """Every departure on sale with its recommended price, the weightiest change first."""
        table = self.advice.price_list(limits, self.market.words.seat)
        return table.sort_values("gain", key=abs, ascending=False, kind="stable")
