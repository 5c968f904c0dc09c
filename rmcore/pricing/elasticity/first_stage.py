"""The first stage of the two-stage model: what the instrument and covariates leave of price."""

from dataclasses import dataclass, replace

import numpy as np

from rmcore.pricing.elasticity.covariates import DBD, Covariates
from rmcore.pricing.elasticity.demand_curve import RESIDUAL
from rmcore.pricing.elasticity.price_effect import PRICE
from rmcore.pricing.elasticity.price_history import PriceHistory
from rmcore.stats import sandwich
from rmcore.stats.array_design import ArrayDesign, places
from rmcore.stats.levels import running_levels
from rmcore.stats.penalised import Fit, fit_least_squares

INSTRUMENT = "instrument"
PACE_SHAPE = 10.0  # Pace is read with this shape, also where the departures' levels hardly differ.
MIN_Z = 3.0  # A correlation with pace that is less significant counts as none.


@dataclass(frozen=True)
class FirstStage:
    design: ArrayDesign
    fit: Fit
    residual: np.ndarray
    scores: np.ndarray  # Coefficients × departures.
    f_statistic: float  # Robust to clustering.
    partial_r2: float  # The instrument's share of the price variation that covariates leave.

    @classmethod
    def of(
        cls, history: PriceHistory, covariates: Covariates, demand: ArrayDesign, instrument: str
    ) -> "FirstStage":
        # Cells count by the average booking curve: the second stage learns where bookings are.
        sold, days = history.bookings.sum(axis=0), history.exposure.sum(axis=0)
        weights = history.exposure * ((sold + 0.5) / (days + 0.5))
        values = history.grid.column(instrument)
        values[weights == 0] = 0
        values -= np.vdot(weights, values) / weights.sum()
        values /= np.abs(values).max()
        volume = covariates.volume_blocks()
        blocks = volume + covariates.varying(INSTRUMENT, {DBD: 4})
        design = replace(demand, blocks=blocks, layers={INSTRUMENT: values})
        fit = fit_least_squares(design, demand.layers[PRICE], weights)
        residual = demand.layers[PRICE] - fit.fitted
        residual[weights == 0] = 0
        weights *= residual
        scores = design.row_scores(weights)
        variance = sandwich.score_variance(fit, scores, history.clusters)
        at = places(blocks)[len(volume)].start
        effect = fit.coefficients[at] ** 2
        explained = effect / fit.inverse[at, at]
        f_statistic = effect / sandwich.covariance(fit, variance)[at, at]
        partial_r2 = explained / (explained + np.vdot(weights, residual))
        return cls(design, fit, residual, scores, float(f_statistic), float(partial_r2))

    def carried_scores(self, demand: ArrayDesign, fit: Fit, sold: np.ndarray) -> np.ndarray:
        """How each departure moves the second stage's score by moving the first stage's fit.

        This correction to the variance takes the residual's coefficient at its average over DbD.
        `sold` is each departure's bookings.
        """
        own = [block for block in self.design.blocks if block.layer == INSTRUMENT]
        layers = {**demand.layers, **self.design.layers}
        joint = replace(demand, blocks=[*demand.blocks, *own], layers=layers)
        size = len(fit.coefficients)
        with_instrument = joint.gram(fit.fitted, only=INSTRUMENT)[:size, size:]
        by_departure = joint.row_scores(fit.fitted)
        taken_by_levels = by_departure[:size] / (fit.shape + sold) @ by_departure[size:].T
        with_instrument -= taken_by_levels
        volume = len(self.fit.coefficients) - with_instrument.shape[1]
        cross = np.hstack([fit.gram[:, :volume], with_instrument])
        effect = np.average(residual_effect(demand, fit), weights=fit.fitted.sum(axis=0))
        return effect * cross @ self.fit.inverse @ self.scores


def correlation_with_pace(history: PriceHistory, fit: Fit, instrument: str) -> float:
    """At one DbD, between the instrument and what a departure has sold beyond expectation.

    A leg's own bid price rises with it. A valid instrument does not: by raising the price, it can
    only slow sales down.
    """
    rows = history.sampled_departures
    weights = (history.exposure[rows] > 0) * history.bookings.sum(axis=0)
    expected = (fit.fitted / fit.levels)[rows]
    pace = np.log(running_levels(history.bookings[rows], expected, PACE_SHAPE))
    values = history.grid.column(instrument)[rows]
    for grid in pace, values:
        grid -= (grid * weights).sum(axis=0) / (weights.sum(axis=0) + 1e-12)
    products = np.bincount(history.clusters[rows], (weights * pace * values).sum(axis=1))
    if products.sum() <= MIN_Z * np.sqrt(len(products)) * products.std():
        return 0.0
    return float(products.sum() / np.sqrt((weights * pace**2).sum() * (weights * values**2).sum()))


def residual_effect(demand: ArrayDesign, fit: Fit) -> np.ndarray:
    """The residual's coefficient at each DbD."""
    pairs = zip(demand.blocks, places(demand.blocks), strict=True)
    parts = [
        fit.coefficients[at] @ demand.columns[b.columns] for b, at in pairs if b.layer == RESIDUAL
    ]
    return np.sum(parts, axis=0)
