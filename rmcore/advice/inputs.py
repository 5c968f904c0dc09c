"""All that a market's advice is made from, whether a page or `recommend` has gathered it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from rmcore.advice.demand import by_class
from rmcore.advice.hotel.public_rate import Corrections
from rmcore.advice.ladder import Ladder
from rmcore.advice.sensitivity import AdvisedCurve, SensitivitySource
from rmcore.pricing.costs import Costs
from rmcore.pricing.elasticity.model import ElasticityModel
from rmcore.tables.money import currency_of


@dataclass(frozen=True)
class Terms:
    """What it takes to turn a market's demand and a bid price into a price."""

    costs: Costs = field(default_factory=Costs)
    ladder: Ladder = field(default_factory=Ladder)
    fares: dict[str, float] = field(default_factory=dict)  # By class, the dearest first.
    currency: str = ""
    bids_follow_sales: bool = False  # Whether the data's bid price knows no more than we do.

    @classmethod
    def stated(cls, fares: pd.DataFrame | None, currency: str) -> "Terms":
        """From the table of fares alone."""
        costs = Costs.of(fares)
        if fares is None:
            return cls(currency=currency)
        by_name = by_class.class_fares(pd.DataFrame(), fares, costs)["fare"]
        return cls(costs, Ladder.of(by_name, pd.DataFrame()), by_name.to_dict(), currency)


@dataclass(frozen=True)
class Inputs:
    snapshots: pd.DataFrame  # Those to learn from.
    model: ElasticityModel | None = None
    # The market's own, and then any that were assigned.
    sources: Sequence[SensitivitySource] = (SensitivitySource(),)
    costs: Costs = field(default_factory=Costs)
    fares: pd.DataFrame | None = None
    events: pd.DataFrame | None = None
    rates: pd.DataFrame | None = None
    offered: pd.DataFrame | None = None  # As `own_price.checked_offers` gives them.
    stays: pd.DataFrame | None = None  # A hotel's reservations, checked.
    sold: pd.DataFrame | None = (
        None  # A list's sales by class, where the snapshots have no classes.
    )
    corrections: Corrections = field(default_factory=Corrections)
    rounding: Ladder | None = None  # The market's own rule, in place of any ladder.
    # For some departures, those of the columns `price_list.DECIDED` and `TESTED` that apply.
    decided: Callable[[pd.DataFrame], dict[str, np.ndarray]] = lambda departures: {}

    @cached_property
    def curve(self) -> AdvisedCurve:
        return AdvisedCurve.of(self.snapshots, self.model, self.sources, self.events)

    @cached_property
    def class_fares(self) -> pd.DataFrame:
        rows = self.snapshots if self.sold is None else self.sold
        return by_class.class_fares(rows, self.fares, self.costs)

    @cached_property
    def by_class(self) -> bool:
        """Whether each class is taken to have its own customers, whatever else is open."""
        assigned = len(self.sources) > 1
        if assigned or self.stays is not None:
            return False
        if self.sold is not None:
            return by_class.fenced_sales(self.sold, self.class_fares["fare"])
        return by_class.fenced(self.snapshots, self.class_fares["fare"])

    @property
    def terms(self) -> Terms:
        instrument = self.model and self.model.instrument
        return Terms(
            costs=self.costs,
            ladder=self.ladder,
            fares=self.class_fares["fare"].to_dict(),
            currency=currency_of(self.snapshots),
            bids_follow_sales=bool(instrument and instrument.follows_sales),
        )

    @cached_property
    def ladder(self) -> Ladder:
        """What a hotel's guests paid includes supplements, so only its offers show a ladder."""
        if self.rounding:
            return self.rounding
        if self.stays is None:
            return Ladder.of(self.class_fares["fare"], self.snapshots[["departure_date", "price"]])
        if self.offered is None:
            return Ladder()
        return Ladder.of(pd.Series(), self.offered[~self.offered["advised"]])
