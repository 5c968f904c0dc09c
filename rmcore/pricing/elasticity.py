"""Estimate how demand responds to price: a penalised Poisson model (Meyer 2019)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from rmcore.errors import InputError
from rmcore.pricing import suspicion
from rmcore.pricing.covariates import Covariates
from rmcore.pricing.demand_curve import RESIDUAL, Z95, DemandCurve, model_blocks
from rmcore.pricing.first_stage import FirstStage, residual_effect
from rmcore.pricing.history import History
from rmcore.pricing.price_effect import PriceEffect
from rmcore.stats import sandwich
from rmcore.stats.array_design import ArrayDesign, places
from rmcore.stats.penalised import Fit, fit_poisson, poisson_deviance
from rmcore.tables.schema import require
from rmcore.tables.snapshots import numbers

WEAK_F = 10.0  # The rule of thumb of Staiger and Stock (1997).


@dataclass(frozen=True)
class Instrument:
    column: str
    f_statistic: float
    partial_r2: float
    endogeneity_p: float | None = None  # Small where prices react to demand. Two stages only.


@dataclass(frozen=True)
class ElasticityModel(DemandCurve):
    """A demand curve, with the evidence on how far to trust it."""

    suspicious: list[str]  # Each reason, with what to do about it. Empty when trusted.
    elasticity: float  # Averaged over bookings.
    elasticity_error: float
    instrument: Instrument | None
    one_stage: DemandCurve | None  # For comparison, where the model has two stages.
    dispersion: float
    held_out_gain: float  # The share of the average booking curve's deviance that is explained.
    degrees_of_freedom: dict[str, float]
    by_days_before: dict[str, np.ndarray]  # days_before, price paid, observed and fitted per day.
    by_departure: dict[str, np.ndarray]  # observed and fitted bookings.

    def with_curve(self, curve: DemandCurve) -> "ElasticityModel":
        return replace(self, **curve.parts())

    @property
    def stages(self) -> int:
        return 2 if self.one_stage else 1

    @property
    def elasticity_interval(self) -> tuple[float, float]:
        reach = Z95 * self.elasticity_error
        return self.elasticity - reach, min(self.elasticity + reach, 0.0)


def fit_elasticity(
    snapshots: pd.DataFrame,
    *,
    price_effect: str = "linear",
    instrument: str | None = "auto",
    events: pd.DataFrame | None = None,
) -> ElasticityModel:
    """Fit one market's daily bookings to price, DbD and whichever other covariates it has.

    `price_effect` is "linear" or "smooth" in log demand. `instrument` names a column that moves
    price but not demand, or is None for one stage; "auto" takes `bid_price` where there is one.

    >>> import rmcore
    >>> from rmcore.samples.airline import AirlineMarket
    >>> snapshots = AirlineMarket(history=200, horizon=60).simulate()
    >>> model = rmcore.fit_elasticity(snapshots)
    >>> model.stages, model.suspicious
    (2, [])
    >>> points = snapshots.tail(3)
    >>> bool((model.predict(points)["slope"] < 0).all())
    True
    >>> list(model.optimal_price(points, bid_price=40))
    ['price', 'price_low', 'price_high', 'at_limit']
    """
    if price_effect not in ("linear", "smooth"):
        raise InputError(f'price_effect is {price_effect!r}, but must be "linear" or "smooth".')
    column = _instrument_column(snapshots, instrument)
    history = History.of(snapshots, column)
    grid, typical = history.grid, history.typical_bookings()
    covariates = Covariates.of(
        grid.departures, grid.days_before, history.bookings, events, daily=history.daily
    )
    paid = typical["price"].to_numpy()
    price = PriceEffect.of(*history.price_range, paid, smooth=price_effect == "smooth")
    stage = _Stage.fit(history, covariates, price, design_of(history, covariates, price))
    one_stage = strength = None
    if column:
        first = FirstStage.of(history, covariates, stage.design, column)
        strength = Instrument(column, first.f_statistic, first.partial_r2)
        # A price that the instrument fixes outright leaves nothing to control for.
        if first.f_statistic >= WEAK_F and first.partial_r2 < 0.999:
            one_stage, stage = stage.curve, stage.controlling(history, first)
            strength = replace(strength, endogeneity_p=stage.residual_p_value())
    fit, curve = stage.result, stage.curve
    elasticity, error = curve.mean_elasticity(typical)
    gain = stage.held_out_gain(history)
    reasons = [
        *suspicion.of_data(history),
        *suspicion.of_estimate(curve, typical, elasticity, error, constrained=fit.constrained),
        *suspicion.of_fit(converged=fit.converged, held_out_gain=gain),
    ]
    if strength and strength.f_statistic < WEAK_F:
        reasons.append(suspicion.weak_instrument(strength.column, strength.f_statistic))
    days = history.exposure.sum(axis=0)
    on_sale = days > 0
    counts = {"observed": history.bookings, "fitted": fit.fitted}
    by_day = {name: values.sum(axis=0)[on_sale] / days[on_sale] for name, values in counts.items()}
    paid = np.einsum("ij,ij->j", fit.fitted, history.price)[on_sale]
    by_day |= {
        "days_before": grid.days_before[on_sale],
        "price": paid / days[on_sale] / by_day["fitted"],
    }
    return ElasticityModel(
        **curve.parts(),
        suspicious=reasons,
        elasticity=elasticity,
        elasticity_error=error,
        instrument=strength,
        one_stage=one_stage,
        dispersion=fit.dispersion,
        held_out_gain=gain,
        degrees_of_freedom=stage.degrees_of_freedom(),
        by_days_before=by_day,
        by_departure={name: values.sum(axis=1) for name, values in counts.items()},
    )


def design_of(history: History, covariates: Covariates, price: PriceEffect) -> ArrayDesign:
    return ArrayDesign(
        model_blocks(covariates, price, control=False),
        covariates.rows(history.grid.departures),
        covariates.columns(history.grid.days_before),
        price.layers(history.price),
    )


@dataclass(frozen=True)
class _Stage:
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
    ) -> "_Stage":
        falling = price.falling(covariates, list(design.blocks))
        counts = history.bookings, history.exposure, history.clusters.max() + 1
        # An instrument is valid only given the covariates, so two stages keep more of them.
        confounders = [block.term for block in design.blocks if first and not block.layer]
        fit = fit_poisson(
            design, *counts, constraints=falling, confounders=confounders, start=start
        )
        scores, residual_mean = design.row_scores(history.bookings - fit.fitted), None
        if first:
            scores += first.carried_scores(design, fit)
            effect = np.exp(np.clip(first.residual * residual_effect(design, fit), -30, 30))
            days = history.exposure + 1e-12
            mean = np.einsum("ij,ij->j", effect, days) / days.sum(axis=0)
            residual_mean = np.stack([history.grid.days_before, np.log(mean)])[:, ::-1]
        variance = sandwich.score_variance(fit, scores, history.clusters)
        covariance = sandwich.squared_error(fit, variance)
        curve = DemandCurve(covariates, price, fit.coefficients, covariance, residual_mean)
        return cls(design, fit, variance, curve)

    def controlling(self, history: History, first: FirstStage) -> "_Stage":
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


def _instrument_column(snapshots: pd.DataFrame, instrument: str | None) -> str | None:
    if instrument is None or (instrument == "auto" and "bid_price" not in snapshots):
        return None
    column = "bid_price" if instrument == "auto" else instrument
    require(snapshots, (column,), "snapshots")
    values = numbers(snapshots, column)
    known = np.isfinite(values)
    varies = values.min(where=known, initial=np.inf) < values.max(where=known, initial=-np.inf)
    if varies and known.mean() > 0.5:
        return column
    if instrument == "auto":
        return None
    raise InputError(f"The instrument {column} never changes or is mostly empty. Choose another.")
