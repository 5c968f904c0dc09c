"""A market's prices and class values: the estimate, with the decisions in force applied."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rmcore.desk import decisions
from rmcore.desk.bid_prices import computed_bid_prices
from rmcore.desk.market import Market
from rmcore.errors import InputError
from rmcore.pricing import fare_adjustment
from rmcore.pricing.assignment import AssignedCurve, Assignment
from rmcore.pricing.demand_curve import DemandCurve
from rmcore.pricing.elasticity import ElasticityModel
from rmcore.pricing.price_list import Limits, price_list
from rmcore.pricing.views import Costs, Coverage, View
from rmcore.tables.snapshots import on_sale

FLAGGED = "An analyst has flagged this estimate. See why on the Decisions page, and undo it there."


@dataclass(frozen=True)
class Steering:
    market: Market
    model: ElasticityModel
    lenders: Mapping[str, "Steering"]  # The markets that it borrows from, by name.
    costs: Costs

    @property
    def key(self) -> str:
        """Changes with the estimates and flags that it draws on, for caches."""
        return repr([(s.model.elasticity, s.reasons) for s in (self, *self.lenders.values())])

    @cached_property
    def curve(self) -> DemandCurve:
        assignments = [
            Assignment(
                d.covers, self.lenders[d.source].model if d.source else self.model, d.value or 1
            )
            for d in self.market.decided("borrow", "scale")
        ]
        return AssignedCurve.of(self.model, assignments) if assignments else self.model

    @property
    def reasons(self) -> list[str]:
        """Why not to price from the market's own estimate. The last word on the flag holds."""
        flags = [decision.kind for decision in self.market.decided("suspect", "trust")]
        if not flags:
            return self.model.suspicious
        return [FLAGGED, *self.model.suspicious] if flags[-1] == "suspect" else []

    def trusted(self, points: pd.DataFrame) -> np.ndarray:
        """Where sensitivity is borrowed, it is as good as the lender's."""
        trusted = np.full(len(points), not self.reasons)
        for decision in self.market.decided("borrow", "scale"):
            source = self.lenders[decision.source] if decision.source else self
            trusted[decision.covers(points)] = not source.reasons and FLAGGED not in self.reasons
        return trusted

    def assigned(self, points: pd.DataFrame) -> np.ndarray:
        covered = [d.covers(points) for d in self.market.decided("borrow", "scale")]
        return np.any([np.zeros(len(points), bool), *covered], axis=0)

    @property
    def bid_source(self) -> str:
        if "bid_price" in self.market.has:
            return "from the data"
        return "computed from capacity" if "capacity" in self.market.has else "none in the data"

    def bid_prices(self, points: pd.DataFrame) -> np.ndarray:
        """The data's own, or else the dynamic programme's, or else 0."""
        bids = points.reindex(columns=["bid_price"])["bid_price"].to_numpy(float, copy=True)
        if (missing := np.isnan(bids)).any() and "capacity" in points:
            bids[missing] = computed_bid_prices(
                self.market, self.curve, self.costs, points[missing]
            )
        return np.nan_to_num(bids)

    def bid_price_at(self, coverage: Coverage, view: View) -> float:
        return float(self.bid_prices(coverage.situation(view))[0])

    @cached_property
    def ladder(self) -> pd.DataFrame:
        fares, prices = self.market.table("fares"), self.market.snapshots["price"]
        return fare_adjustment.fare_ladder(fares, prices, self.costs)

    def class_values(self, points: pd.DataFrame, bid_price: float | np.ndarray) -> pd.DataFrame:
        """A row per point and class: BCV, BDAF, and whether it is `open` or `excluded`."""
        table = fare_adjustment.class_values(self.curve, self.ladder, points)
        excluded = np.zeros(len(table), bool)
        for decision in self.market.decided("no_bdaf"):
            excluded |= decision.covers(table) & table["fare_class"].isin(decision.classes)
        bcv = table["bcv"].mask(excluded, table["net"])
        table["assigned"] = self.assigned(table)
        bids = np.broadcast_to(bid_price, len(points))[table["point"]]
        return table.assign(
            bcv=bcv, bdaf=1 - bcv / table["net"], open=bcv > bids, excluded=excluded
        )

    def price_list(self, limits: Limits, only: decisions.Decision | None = None) -> pd.DataFrame:
        """Every departure on sale, with its recommended price and `lowest_class` to keep open."""
        departures = on_sale(self.market.snapshots)
        departures = departures[
            (departures["price"] > 0) & (only.covers(departures) if only else True)
        ].reset_index(drop=True)
        if departures.empty:
            words = self.market.words
            raise InputError(
                f"No {words.departure} is on sale at a known {words.price} in this data. "
                "Add the latest export on the Data page."
            )
        full = departures["on_hand"] >= departures.get("capacity", np.inf)
        departures = departures.assign(
            bid_price=self.bid_prices(departures),
            trusted=self.trusted(departures),
            assigned=self.assigned(departures),
            sold_out=full | (departures.get("open", 1) == 0),
            override=decisions.values(self.market.decisions, "price", departures),
        )
        values = self.class_values(departures, departures["bid_price"].to_numpy())
        lowest = values[values["open"]].groupby("point")["fare_class"].last()
        departures["lowest_class"] = lowest.reindex(departures.index, fill_value="None").where(
            departures["trusted"] & ~departures["sold_out"]
        )
        return price_list(self.curve, departures, self.costs, limits).reset_index(drop=True)
