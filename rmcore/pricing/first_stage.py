"""The first stage of the two-stage model: what the instrument and covariates leave of price."""

from dataclasses import dataclass, replace

import numpy as np

from rmcore.pricing.covariates import DBD, Covariates
from rmcore.pricing.demand_curve import RESIDUAL
from rmcore.pricing.history import History
from rmcore.pricing.price_effect import PRICE
from rmcore.stats import sandwich
from rmcore.stats.array_design import ArrayDesign, places
from rmcore.stats.penalised import Fit, fit_least_squares

INSTRUMENT = "instrument"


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
        cls, history: History, covariates: Covariates, demand: ArrayDesign, instrument: str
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

    def carried_scores(self, demand: ArrayDesign, fit: Fit) -> np.ndarray:
        """How each departure moves the second stage's score by moving the first stage's fit.

        This correction to the variance takes the residual's coefficient at its average over DbD.
        """
        own = [block for block in self.design.blocks if block.layer == INSTRUMENT]
        layers = {**demand.layers, **self.design.layers}
        joint = replace(demand, blocks=[*demand.blocks, *own], layers=layers)
        size = len(fit.coefficients)
        with_instrument = joint.gram(fit.fitted, only=INSTRUMENT)[:size, size:]
        volume = len(self.fit.coefficients) - with_instrument.shape[1]
        cross = np.hstack([fit.gram[:, :volume], with_instrument])
        effect = np.average(residual_effect(demand, fit), weights=fit.fitted.sum(axis=0))
        return effect * cross @ self.fit.inverse @ self.scores


def residual_effect(demand: ArrayDesign, fit: Fit) -> np.ndarray:
    """The residual's coefficient at each DbD."""
    pairs = zip(demand.blocks, places(demand.blocks), strict=True)
    parts = [
        fit.coefficients[at] @ demand.columns[b.columns] for b, at in pairs if b.layer == RESIDUAL
    ]
    return np.sum(parts, axis=0)
