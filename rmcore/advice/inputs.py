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
    corrections: Corrections = field(default_factory=Corrections)
    rounding: Ladder | None = None  # The market's own rule, in place of any ladder.
    # For some departures, those of the columns `price_list.DECIDED` and `TESTED` that apply.
    decided: Callable[[pd.DataFrame], dict[str, np.ndarray]] = lambda departures: {}

    @cached_property
    def curve(self) -> AdvisedCurve:
        return AdvisedCurve.of(self.snapshots, self.model, self.sources, self.events)

    @cached_property
    def class_fares(self) -> pd.DataFrame:
        return by_class.class_fares(self.snapshots, self.fares, self.costs)

    @cached_property
    def by_class(self) -> bool:
        """Whether each class is taken to have its own customers, whatever else is open."""
        assigned = len(self.sources) > 1
        if assigned or self.stays is not None:
            return False
        return by_class.fenced(self.snapshots, self.class_fares["fare"])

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
