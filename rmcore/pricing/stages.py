"""Fit the demand model in one stage, or in two with a control function."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from rmcore.pricing.covariates import Covariates
from rmcore.pricing.demand_curve import RESIDUAL, DemandCurve, model_blocks
from rmcore.pricing.first_stage import FirstStage, residual_effect
from rmcore.pricing.history import History
from rmcore.pricing.price_effect import PriceEffect
from rmcore.stats import sandwich
from rmcore.stats.array_design import ArrayDesign, places
from rmcore.stats.penalised import TOLERANCE, Fit, fit_poisson, poisson_deviance

WEAK_F = 10.0  # The rule of thumb of Staiger and Stock (1997).
ROUGH = 0.05  # The tolerance for a fit that is only a start and a comparison.


@dataclass(frozen=True)
class Instrument:
    column: str
    f_statistic: float
    partial_r2: float
    endogeneity_p: float | None = None  # Small where prices react to demand. Two stages only.


def design_of(history: History, covariates: Covariates, price: PriceEffect) -> ArrayDesign:
    return ArrayDesign(
        model_blocks(covariates, price, control=False),
        covariates.rows(history.grid.departures),
        covariates.columns(history.grid.days_before),
        price.layers(history.price),
    )


@dataclass(frozen=True)
class Stage:
    """One Poisson fit, with the working that the finished model does not keep."""

    design: ArrayDesign
    result: Fit
    score_variance: np.ndarray
    curve: DemandCurve

    @classmethod
    def fit(
        cls,
        history: History,
        covariates: Covariates,
        price: PriceEffect,
        design: ArrayDesign,
        start: Fit | None = None,
        first: FirstStage | None = None,
        tolerance: float = TOLERANCE,
    ) -> "Stage":
        falling = price.falling(covariates, list(design.blocks))
        clusters = history.clusters.max() + 1
        # An instrument is valid only given the covariates, so two stages keep more of them.
        confounders = [block.term for block in design.blocks if first and not block.layer]
        fit = fit_poisson(
            design,
            history.bookings,
            history.exposure,
            clusters,
            constraints=falling,
            confounders=confounders,
            start=start,
            tolerance=tolerance,
        )
        scores, residual_mean = design.row_scores(history.bookings - fit.fitted), None
        if first:
            scores += first.carried_scores(design, fit)
            effect = np.exp(np.clip(first.residual * residual_effect(design, fit), -30, 30))
            days = history.exposure + 1e-12
            mean = np.einsum("ij,ij->j", effect, days) / days.sum(axis=0)
            residual_mean = np.stack([history.grid.days_before, np.log(mean)])[:, ::-1]
        variance = sandwich.score_variance(fit, scores, history.clusters)
        covariance = sandwich.squared_error(fit, variance) * sandwich.student_factor(clusters)
        curve = DemandCurve(covariates, price, fit.coefficients, covariance, residual_mean)
        return cls(design, fit, variance, curve)

    def controlling(self, history: History, first: FirstStage) -> "Stage":
        """Fit again with the first stage's residual as a control function."""
        covariates, price = self.curve.covariates, self.curve.price
        design = replace(
            self.design,
            blocks=model_blocks(covariates, price, control=True),
            layers={**self.design.layers, RESIDUAL: first.residual},
        )
        return self.fit(history, covariates, price, design, self.result, first)

    def residual_p_value(self) -> float:
        """The Wu–Hausman test: the residual explains demand only where price is endogenous."""
        blocks = self.design.blocks
        at = places(blocks)[[block.term for block in blocks].index(RESIDUAL)].start
        z = self.curve.coefficients[at] / np.sqrt(self.curve.covariance[at, at])
        return float(2 * ndtr(-abs(z)))

    def held_out_gain(self, history: History) -> float:
        rate = history.bookings.sum(axis=0) / (history.exposure.sum(axis=0) + 1e-12)
        plain = poisson_deviance(history.bookings, history.exposure * rate)
        plain += 2 * self.result.dispersion * np.count_nonzero(rate)  # Its own optimism.
        deviance = poisson_deviance(history.bookings, self.result.fitted)
        deviance += sandwich.optimism(self.result, self.score_variance)
        return 1 - deviance / max(plain, 1e-9)

    def degrees_of_freedom(self) -> dict[str, float]:
        totals: dict[str, float] = {}
        for block, at in zip(self.design.blocks, places(self.design.blocks), strict=True):
            used = float(self.result.degrees_of_freedom[at].sum())
            totals[block.term] = totals.get(block.term, 0) + used
        return totals


def fit_stages(
    history: History, covariates: Covariates, price: PriceEffect, instrument: str | None
) -> tuple[Stage, DemandCurve | None, Instrument | None]:
    """The fit to use, the one-stage curve if that fit has two, and the instrument's strength."""
    design = design_of(history, covariates, price)
    if instrument is None:
        return Stage.fit(history, covariates, price, design), None, None
    first = FirstStage.of(history, covariates, design, instrument)
    strength = Instrument(instrument, first.f_statistic, first.partial_r2)
    # A price that the instrument fixes outright leaves nothing to control for.
    if first.f_statistic < WEAK_F or first.partial_r2 > 0.999:
        return Stage.fit(history, covariates, price, design), None, strength
    one = Stage.fit(history, covariates, price, design, tolerance=ROUGH)
    two = one.controlling(history, first)
    return two, one.curve, replace(strength, endogeneity_p=two.residual_p_value())
