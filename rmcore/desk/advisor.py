"""A market's prices and class values: the estimate, with the decisions in force applied."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from rmcore.advice.departures import priced
from rmcore.advice.network.hurdles import hurdles
from rmcore.advice.network.routes import RouteNetwork
from rmcore.advice.network.stay_demand import StayDemand
from rmcore.advice.price_list import DECIDED, PriceLimits
from rmcore.advice.price_tests.learning import with_test
from rmcore.advice.prospects import Evidence, Prospects
from rmcore.advice.recommendation import Advice
from rmcore.advice.sensitivity import ASSUMED, MEASURED, AdvisedCurve, SensitivitySource, source_of
from rmcore.desk import price_tests
from rmcore.desk.outlook import Outlook, outlook
from rmcore.errors import InputError
from rmcore.pricing import fare_adjustment
from rmcore.pricing.costs import Costs
from rmcore.pricing.elasticity.model import ElasticityModel
from rmcore.pricing.elasticity.suspicion import Reason, code_of
from rmcore.store import decisions
from rmcore.store.market import Market
from rmcore.tables import reservations

FLAGGED = Reason(
    "flagged",
    "An analyst has flagged this estimate. See why on the Decisions page, and undo it there.",
)


def stay_demand(market: Market, ahead: Outlook, lifts: np.ndarray | float = 1.0) -> StayDemand:
    """A hotel's, on the outlook's day."""
    history = ahead.forecasts.history
    rows = reservations.known_on(reservations.checked(market.table("reservations")), history.as_of)
    return StayDemand.of(rows, history, ahead.table.assign(lift=lifts))


@dataclass(frozen=True)
class Advisor:
    market: Market
    model: ElasticityModel | None
    lenders: Mapping[str, "Advisor"]  # The markets that it borrows from, by name.
    costs: Costs
    failure: str | None = None  # Why a market with prices has no model.
    routes: RouteNetwork | None = None  # Where it shares legs with other markets.

    @property
    def key(self) -> str:
        """Changes whenever a result could, for caches."""
        models = [
            (s.model and s.model.elasticity, s.reasons) for s in (self, *self.lenders.values())
        ]
        shared = self.routes and self.routes.legs["bid_price"].sum()
        tested = [lender.market.key for lender in self.lenders.values()]
        return repr((self.market.key, models, tested, self.costs, shared))

    def require_model(self) -> ElasticityModel:
        if self.model is None:
            raise InputError(self.failure or "The data has no price on offer to estimate from.")
        return self.model

    @cached_property
    def evidence(self) -> Evidence:
        fares, events, rates = map(self.market.table, ("fares", "events", "rates"))
        sources = [source for source, _ in self._sources]
        snapshots = priced(self.market.history, fares)
        return Evidence(snapshots, self.model, sources, self.costs, fares, events, rates)

    @property
    def curve(self) -> AdvisedCurve:
        return self.evidence.curve

    @cached_property
    def outlook(self) -> Outlook:
        return outlook(self.market)

    @cached_property
    def prospects(self) -> Prospects:
        if self.outlook.table.empty:
            raise InputError(
                f"No {self.market.words.departure} is on sale in this data. "
                "Add the latest export on the Data page."
            )
        return Prospects.of(self.evidence, self.outlook.forecasts.history, self.outlook.table)

    @cached_property
    def stay_demand(self) -> StayDemand:
        lifts = self.prospects.table["lift"].to_numpy()
        return stay_demand(self.market, self.outlook, lifts)

    @cached_property
    def hurdles(self) -> pd.DataFrame:
        return hurdles(self.stay_demand)

    @cached_property
    def advice(self) -> Advice:
        network = self.routes and self.routes.of_market(self.market.name)
        if {"stays", "price", "capacity"} <= self.market.has:
            network = self.hurdles.set_index("departure_date")["hurdle"].to_frame("bid_price")
        return Advice.of(self.evidence, self.prospects, network)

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
            return [Reason("no estimate", self.failure)] if self.failure else []
        flags = self.market.decided("suspect", "trust")
        own = self.model.reasons
        if flags and flags[-1].kind == "suspect":
            return [FLAGGED, *own]
        cleared = set(map(code_of, flags[-1].cleared)) if flags else set()
        return [reason for reason in own if reason.code not in cleared]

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
        source = SensitivitySource.of(None if FLAGGED in self.reasons else self.model, self.reasons)
        for test in self.tests:
            if test.over and test.result and FLAGGED not in self.reasons:
                events = self.market.table("events")
                curve = AdvisedCurve.of(test.snapshots, self.model, [source], events)
                source = with_test(source, curve, test.result)
        return source

    def flag_change(self) -> decisions.Decision:
        """Clearing covers today's reasons only, so that a new one raises the flag again."""
        if self.reasons:
            return decisions.Decision(
                "trust", cleared=tuple(r.code for r in self.require_model().reasons)
            )
        return decisions.Decision("suspect")

    def ahead(self) -> pd.DataFrame:
        """The departures that prices are set for: those on sale, or else any one from today."""
        today, snapshots = self.market.today, self.market.snapshots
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
        ladder = self.evidence.class_fares.reset_index()
        if ladder.empty:
            prices = self.evidence.snapshots["price"]
            seen = prices[prices.between(self.curve.price.low, self.curve.price.high)]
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
        bcv = table["bcv"].mask(excluded | self.evidence.by_class, table["net"])
        table["assigned"] = self.assigned(table)
        bids = np.broadcast_to(bid_price, len(points))[table["point"]]
        table = table.assign(
            bcv=bcv, bdaf=1 - bcv / table["net"], open=bcv > bids, excluded=excluded
        )
        # An excluded class can be open below closed ones. It is then not in the unbroken run.
        return table.assign(nested=table.groupby("point")["open"].cummin())

    def price_list(self, limits: PriceLimits) -> pd.DataFrame:
        """Every departure on sale with its recommended price, the weightiest change first."""
        departures = self.advice.table
        decided = {
            column: decisions.values(self.market.decisions, kind, departures)
            for column, kind in zip(DECIDED, ("price", *decisions.LIMITS), strict=True)
        }
        decided |= price_tests.factors(self.tests, departures["departure_date"])
        table = self.advice.price_list(limits, self.market.words.seat, **decided)
        table["assigned"] = self.assigned(table)
        return table.sort_values("gain", key=abs, ascending=False, kind="stable")

    def lowest_classes(self, table: pd.DataFrame) -> pd.Series:
        """The class to keep open for each row of a price list: by BCV, or nearest to its price."""
        if self.evidence.by_class:
            best = table["lowest_class"]
            free = table["status"].isin(["best", "step"])  # A class cannot be opened in part.
        else:
            points = table.assign(days_before=table["selling_day"])
            values = self.class_values(points, table["bid_price"].to_numpy())
            best = values[values["nested"]].groupby("point")["fare_class"].last()
            best = best.reindex(range(len(table)), fill_value="None").set_axis(table.index)
            free = table["status"] == "best"
        gaps = np.abs(table[["recommended"]].to_numpy() - self.ladder["fare"].to_numpy())
        nearest = self.ladder["fare_class"].to_numpy()[gaps.argmin(axis=1)]
        return best.where(free, nearest).mask(table["status"].isin(["sold out", "closed"]))
