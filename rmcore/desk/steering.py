"""A market's prices and class values: the estimate, with the decisions in force applied."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain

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
from rmcore.pricing.suspicion import gist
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
        """Changes whenever a result could, for caches."""
        models = [(s.model.elasticity, s.reasons) for s in (self, *self.lenders.values())]
        return repr((self.market.key, models, self.costs))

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
        flags, own = self.market.decided("suspect", "trust"), self.model.suspicious
        if flags and flags[-1].kind == "suspect":
            return [FLAGGED, *own]
        cleared = set(map(gist, flags[-1].cleared)) if flags else set()
        return [reason for reason in own if gist(reason) not in cleared]

    def doubts(self, points: pd.DataFrame) -> list[str]:
        """The reasons that hold at any of the points, given what is borrowed there."""
        return list(dict.fromkeys(chain.from_iterable(self._doubts(points))))

    def trusted(self, points: pd.DataFrame) -> np.ndarray:
        return np.array([not reasons for reasons in self._doubts(points)], bool)

    def _doubts(self, points: pd.DataFrame) -> list[list[str]]:
        options, choice = [self.reasons], np.zeros(len(points), int)
        for decision in self.market.decided("borrow", "scale", "suspect"):
            if decision.source:
                lent = self.lenders[decision.source].reasons
                options.append([f"Borrowed from {decision.source}: {reason}" for reason in lent])
            if decision.kind != "suspect" or FLAGGED in self.reasons:
                choice[decision.covers(points)] = len(options) - 1 if decision.source else 0
        return [options[number] for number in choice]

    def flag_change(self) -> decisions.Decision:
        """Clearing covers today's reasons only, so that a new one raises the flag again."""
        if self.reasons:
            return decisions.Decision("trust", cleared=tuple(self.model.suspicious))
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
        if fares is not None and self.costs != Costs.of(fares):  # Typed costs win over the table's.
            fares = fares.drop(columns="net", errors="ignore")
        seen = prices[prices.between(self.model.price.low, self.model.price.high)]
        ladder = fare_adjustment.fare_ladder(fares, seen, self.costs)
        if (ladder["net"] <= 0).all():
            raise InputError("No fare is above its fee and tax. Check those settings.")
        return ladder[ladder["net"] > 0]

    def class_values(self, points: pd.DataFrame, bid_price: float | np.ndarray) -> pd.DataFrame:
        """A row per point and class: BCV, BDAF, and whether it is `open` or `excluded`."""
        table = fare_adjustment.class_values(self.curve, self.ladder, points)
        excluded = np.zeros(len(table), bool)
        for decision in self.market.decided("no_bdaf"):
            excluded |= decision.covers(table) & table["fare_class"].isin(decision.classes)
        bcv = table["bcv"].mask(excluded, table["net"])
        table["assigned"] = self.assigned(table)
        bids = np.broadcast_to(bid_price, len(points))[table["point"]]
        table = table.assign(
            bcv=bcv, bdaf=1 - bcv / table["net"], open=bcv > bids, excluded=excluded
        )
        # An excluded class can be open below closed ones. It is then not in the unbroken run.
        return table.assign(nested=table.groupby("point")["open"].cummin())

    def price_list(self, limits: Limits, only: decisions.Decision | None = None) -> pd.DataFrame:
        """Every departure on sale, with its recommended price."""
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
        decided = partial(decisions.values, self.market.decisions, departures=departures)
        full = departures["on_hand"] >= departures.get("capacity", np.inf)
        departures = departures.assign(
            bid_price=self.bid_prices(departures),
            trusted=self.trusted(departures),
            assigned=self.assigned(departures),
            sold_out=full | (departures.get("open", 1) == 0),
            override=decided("price"),
            floor=decided("floor"),
            ceiling=decided("ceiling"),
        )
        return price_list(self.curve, departures, self.costs, limits).reset_index(drop=True)

    def lowest_classes(self, table: pd.DataFrame) -> pd.Series:
        """The class to keep open for each row of a price list: by BCV, or nearest to a limit."""
        values = self.class_values(table, table["bid_price"].to_numpy())
        lowest = values[values["nested"]].groupby("point")["fare_class"].last()
        gaps = np.abs(table[["recommended"]].to_numpy() - self.ladder["fare"].to_numpy())
        nearest = self.ladder["fare_class"].to_numpy()[gaps.argmin(axis=1)]
        lowest = lowest.reindex(range(len(table)), fill_value="None").set_axis(table.index)
        advised = (table["trusted"] | table["override"].notna()) & ~table["sold_out"]
        return lowest.where(table["recommended"] == table["optimal"], nearest).where(advised)
