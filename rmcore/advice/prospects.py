"""What a market's departures on sale can still sell, before any bid price is known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from rmcore.advice import by_class, by_price
from rmcore.advice.demand_to_come import DemandToCome
from rmcore.advice.departures import Departures
from rmcore.advice.rivals import rival_lifts
from rmcore.advice.sensitivity import AdvisedCurve, SensitivitySource
from rmcore.demand.forecast.history import History
from rmcore.pricing.costs import Costs
from rmcore.pricing.elasticity.model import ElasticityModel


@dataclass(frozen=True)
class Evidence:
    """What a market's advice is made from."""

    snapshots: pd.DataFrame  # Those to learn from.
    model: ElasticityModel | None
    sources: Sequence[SensitivitySource]  # The market's own, and then any that were assigned.
    costs: Costs
    fares: pd.DataFrame | None
    events: pd.DataFrame | None
    rates: pd.DataFrame | None = None

    @cached_property
    def curve(self) -> AdvisedCurve:
        return AdvisedCurve.of(self.snapshots, self.model, self.sources, self.events)

    @cached_property
    def class_fares(self) -> pd.DataFrame:
        return by_class.class_fares(self.snapshots, self.fares, self.costs)

    @cached_property
    def by_class(self) -> bool:
        """Whether each class is taken to have its own customers, whatever else is open."""
        return len(self.sources) == 1 and by_class.fenced(self.snapshots, self.class_fares["fare"])


@dataclass(frozen=True)
class Prospects:
    table: pd.DataFrame  # The departures, with their `selling_day` and what the rivals do to them.
    demand: DemandToCome  # As the demand model has it, not yet in line with the forecast.
    best_prices: Callable[[np.ndarray], pd.DataFrame]  # For each departure's bid price.

    @classmethod
    def of(cls, evidence: Evidence, history: History, forecast: pd.DataFrame) -> "Prospects":
        departures = Departures.of(history, forecast, evidence.fares)
        if evidence.by_class:
            ladder, events = evidence.class_fares, evidence.events
            requests = by_class.class_demand(evidence.snapshots, ladder["net"], events)
            ladder = ladder.reindex(requests.classes)
            departures = departures.priced_at(
                departures.table["price"].fillna(ladder["fare"].max())
            )
            demand = by_class.demand_to_come(departures, requests, ladder, events)
            best_prices = partial(by_class.best_prices, ladder)
        else:
            departures = departures.with_prices(evidence.curve.usual)
            demand = by_price.demand_to_come(departures, evidence.curve, evidence.costs)
            best_prices = partial(by_price.best_prices, departures, evidence.curve, evidence.costs)
        table = departures.table.assign(selling_day=departures.selling_day)
        rivals = rival_lifts(evidence.snapshots, evidence.rates, table, history.as_of)
        return cls(table.join(rivals), demand, best_prices)

    def within(self, seats_left: np.ndarray) -> "Prospects":
        """With no more seats than these, which other markets sell too. NaN changes nothing."""
        left = np.fmin(self.table["seats_left"], seats_left)
        return replace(self, table=self.table.assign(seats_left=left, sold_out=left < 1))
