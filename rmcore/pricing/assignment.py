"""A demand curve whose price sensitivity is scaled or borrowed for some departures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.pricing.demand_curve import DemandCurve
from rmcore.pricing.elasticity import ElasticityModel


@dataclass(frozen=True)
class Assignment:
    covers: Callable[[pd.DataFrame], np.ndarray]
    source: DemandCurve
    factor: float = 1.0


@dataclass(frozen=True)
class AssignedCurve(DemandCurve):
    """Demand at the usual price stays the market's own. Away from it, the source takes over.

    The source is read at the same multiple of its own average price, so markets with different
    fare levels share an elasticity and not a slope. Where assignments overlap, the last holds.
    """

    usual_prices: tuple[np.ndarray, np.ndarray]  # DbD, rising, and the average price paid there.
    assignments: tuple[Assignment, ...]

    @classmethod
    def of(cls, model: ElasticityModel, assignments: list[Assignment]) -> "AssignedCurve":
        usual = model.by_days_before["days_before"][::-1], model.by_days_before["price"][::-1]
        return cls(**model.parts(), usual_prices=usual, assignments=tuple(assignments))

    def predict(self, points: pd.DataFrame, *, booking_weekday: bool = True) -> pd.DataFrame:
        result = super().predict(points, booking_weekday=booking_weekday)
        for covered, source, factor, ratio in self._parts(points):
            at = points[covered]
            usual = at.assign(price=np.interp(at["days_before"], *self.usual_prices))
            part = super().predict(usual, booking_weekday=booking_weekday)
            there, base = (source.predict(p.assign(price=p["price"] * ratio)) for p in (at, usual))
            change = (there["demand"] / base["demand"]).to_numpy() ** factor
            for suffix in "", "_low", "_high":
                part[f"demand{suffix}"] *= change
                part[f"slope{suffix}"] = there[f"slope{suffix}"].to_numpy() * factor * ratio
                part[f"elasticity{suffix}"] = there[f"elasticity{suffix}"].to_numpy() * factor
            result.iloc[covered] = part.to_numpy()
        return result

    def slopes(self, points: pd.DataFrame, prices: np.ndarray) -> np.ndarray:
        result = super().slopes(points, prices)
        for covered, source, factor, ratio in self._parts(points):
            result[:, covered] = source.slopes(points[covered], prices * ratio) * factor * ratio
        return result

    def _parts(
        self, points: pd.DataFrame
    ) -> Iterator[tuple[np.ndarray, DemandCurve, float, float]]:
        for item in self.assignments:
            if (covered := item.covers(points)).any():
                yield (
                    covered,
                    item.source,
                    item.factor,
                    item.source.price.centre / self.price.centre,
                )
