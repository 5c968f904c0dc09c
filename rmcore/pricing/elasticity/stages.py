"""Fit the demand model in one stage, or in two with a control function."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from rmcore.pricing.elasticity.covariates import Covariates
from rmcore.pricing.elasticity.demand_curve import RESIDUAL, DemandCurve, model_blocks
from rmcore.pricing.elasticity.first_stage import FirstStage, correlation_with_pace, residual_effect
from rmcore.pricing.elasticity.price_effect import PriceEffect
from rmcore.pricing.elasticity.price_history import PriceHistory
from rmcore.stats import sandwich
from rmcore.stats.array_design import ArrayDesign, Block, places
from rmcore.stats.levels import running_levels
from rmcore.stats.penalised import TOLERANCE, Fit, fit_poisson, poisson_deviance

WEAK_F = 10.0  # The rule of thumb of Staiger and Stock (1997).
MAX_PACE_CORRELATION = 0.1
OPENING = "opening price"
MIN_OPENING_SPREAD = 0.005
SHAPE_ERROR = 0.2  # Of the log of the levels' shape: it is estimated, and they are not quite gamma.
ROUGH = 0.05  # The tolerance for a fit that is only a start and a comparison.


@dataclass(frozen=True)
class Instrument:
    column: str
    f_statistic: float
    partial_r2: float
    endogeneity_p: float | None = None  # Small where prices react to demand. Two stages only.
    pace_correlation: float = 0.0

    @property
    def follows_sales(self) -> bool:
        return self.pace_correlation > MAX_PACE_CORRELATION

    @property
    def fault(self) -> str | None:
        """Why it is no good as an instrument."""
        name = self.column.replace("_", " ")
        if self.follows_sales:
            return (
                f"The {name} is no valid instrument: it rises with a departure's own sales "
                f"(correlation {self.pace_correlation:.2f})."
            )
        if self.f_statistic < WEAK_F:
            return (
                f"The instrument is weak: {name} hardly moves the price "
                f"(F = {self.f_statistic:.1f})."
            )
        return None


def design_of(history: PriceHistory, covariates: Covariates, price: PriceEffect) -> ArrayDesign:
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
        history: PriceHistory,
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
            levels=True,
            start=start,
            tolerance=tolerance,
        )
        scores = design.row_scores(history.bookings - fit.fitted)
        residual_mean = None
        if first:
            scores += first.carried_scores(design, fit, history.bookings.sum(axis=1))
            effect = np.exp(np.clip(first.residual * residual_effect(design, fit), -30, 30))
            days = history.exposure + 1e-12
            mean = np.einsum("ij,ij->j", effect, days) / days.sum(axis=0)
            residual_mean = np.stack([history.grid.days_before, np.log(mean)])[:, ::-1]
        variance = sandwich.score_variance(fit, scores, history.clusters)
        covariance = sandwich.squared_error(fit, variance) * sandwich.student_factor(clusters)
        by_shape = SHAPE_ERROR * _moves_with_shape(design, fit, history.bookings.sum(axis=1))
        covariance += np.outer(by_shape, by_shape)
        # Predictions are for the usual opening price, so the curve has no term for it.
        kept = slice(-1 if design.blocks[-1].term == OPENING else None)
        curve = DemandCurve(
            covariates, price, fit.coefficients[kept], covariance[kept, kept], residual_mean
        )
        return cls(design, fit, variance, curve)

    def controlling(self, history: PriceHistory, first: FirstStage) -> "Stage":
        """Fit again with the first stage's residual as a control function."""
        covariates, price = self.curve.covariates, self.curve.price
        design = replace(
            self.design,
            blocks=model_blocks(covariates, price, control=True),
            layers={**self.design.layers, RESIDUAL: first.residual},
        )
        return self.fit(history, covariates, price, design, self.result, first)

    def without_opening_price(self) -> DemandCurve:
        """To first order, the curve that would have been fitted without that term."""
        if self.design.blocks[-1].term != OPENING:
            return self.curve
        beta, inverse = self.result.coefficients, self.result.inverse
        return replace(
            self.curve, coefficients=(beta - beta[-1] * inverse[-1] / inverse[-1, -1])[:-1]
        )

    def residual_p_value(self) -> float:
        """The Wu–Hausman test: the residual explains demand only where price is endogenous."""
        blocks = self.design.blocks
        at = places(blocks)[[block.term for block in blocks].index(RESIDUAL)].start
        z = self.curve.coefficients[at] / np.sqrt(self.curve.covariance[at, at])
        return float(2 * ndtr(-abs(z)))

    def held_out_gain(self, history: PriceHistory) -> float:
        """Each day is predicted from the departure's sales before it."""
        expected = self.result.fitted / self.result.levels
        expected *= running_levels(history.bookings, expected, self.result.shape)
        rate = history.bookings.sum(axis=0) / (history.exposure.sum(axis=0) + 1e-12)
        plain = poisson_deviance(history.bookings, history.exposure * rate)
        plain += 2 * self.result.dispersion * np.count_nonzero(rate)  # Its own optimism.
        deviance = poisson_deviance(history.bookings, expected)
        deviance += sandwich.optimism(self.result, self.score_variance)
        return 1 - deviance / max(plain, 1e-9)

    def degrees_of_freedom(self) -> dict[str, float]:
        totals: dict[str, float] = {}
        for block, at in zip(self.design.blocks, places(self.design.blocks), strict=True):
            used = float(self.result.degrees_of_freedom[at].sum())
            totals[block.term] = totals.get(block.term, 0) + used
        totals.pop(OPENING, None)
        return totals


def fit_stages(
    history: PriceHistory,
    covariates: Covariates,
    price: PriceEffect,
    opening: np.ndarray,
    instrument: str | None,
    *,
    insist: bool,
) -> tuple[Stage, DemandCurve | None, Instrument | None]:
    """The fit to use, the one-stage curve if that fit has two, and the instrument's worth.

    An instrument that follows sales is used only if the caller does `insist`.
    """
    design = design_of(history, covariates, price)
    controlled = _with_opening_price(design, opening)
    if instrument is None:
        return Stage.fit(history, covariates, price, controlled), None, None
    first = FirstStage.of(history, covariates, design, instrument)
    one = Stage.fit(history, covariates, price, design, tolerance=ROUGH)
    pace = correlation_with_pace(history, one.result, instrument)
    worth = Instrument(instrument, first.f_statistic, first.partial_r2, pace_correlation=pace)
    # A price that the instrument fixes outright leaves nothing to control for.
    useless = first.f_statistic < WEAK_F or first.partial_r2 > 0.999
    if useless or (worth.follows_sales and not insist):
        return Stage.fit(history, covariates, price, controlled, one.result), None, worth
    two = one.controlling(history, first)
    return two, one.curve, replace(worth, endogeneity_p=two.residual_p_value())


def _moves_with_shape(design: ArrayDesign, fit: Fit, sold: np.ndarray) -> np.ndarray:
    """The coefficients' derivative in log shape. It is large where prices follow sales closely."""
    # With level = (a + sold) / (a + expected), this is d log level / d log a.
    change = (1 - fit.levels) * (fit.shape / (fit.shape + sold))[:, None]
    return -fit.inverse @ design.transpose_times(fit.fitted * change)


def _with_opening_price(design: ArrayDesign, opening: np.ndarray) -> ArrayDesign:
    """A departure's first price carries some of what its seller knew beforehand."""
    if opening.std() < MIN_OPENING_SPREAD:
        return design
    block = Block(OPENING, range(len(design.rows), len(design.rows) + 1), range(1), "", np.zeros(1))
    return replace(design, blocks=[*design.blocks, block], rows=np.vstack([design.rows, opening]))
