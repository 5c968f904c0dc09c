"""Estimate how demand responds to price: a penalised Poisson model (Meyer 2019)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.pricing import suspicion
from rmcore.pricing.covariates import Covariates
from rmcore.pricing.demand_curve import Z95, DemandCurve
from rmcore.pricing.history import History
from rmcore.pricing.price_effect import PriceEffect
from rmcore.pricing.stages import WEAK_F, Instrument, fit_stages
from rmcore.tables.schema import require
from rmcore.tables.snapshots import numbers


@dataclass(frozen=True)
class ElasticityModel(DemandCurve):
    """A demand curve, with the evidence on how far to trust it."""

    suspicious: list[str]  # Each reason, with what to do about it. Empty when trusted.
    elasticity: float  # Averaged over bookings.
    elasticity_error: float
    instrument: Instrument | None
    one_stage: DemandCurve | None  # For comparison, where the model has two stages.
    stray_prices: int  # The rows left out for a price far from all others.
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
    require(snapshots, ("days_before", "bookings", "price"), "snapshots")
    column = _instrument_column(snapshots, instrument)
    history = History.of(snapshots, column)
    grid, typical = history.grid, history.typical_bookings()
    covariates = Covariates.of(
        grid.departures, grid.days_before, history.bookings, events, daily=history.daily
    )
    paid = typical["price"].to_numpy()
    price = PriceEffect.of(*history.price_range, paid, smooth=price_effect == "smooth")
    stage, one_stage, strength = fit_stages(history, covariates, price, column)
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
    return ElasticityModel(
        **curve.parts(),
        suspicious=reasons,
        elasticity=elasticity,
        elasticity_error=error,
        instrument=strength,
        one_stage=one_stage,
        stray_prices=history.stray_prices,
        dispersion=fit.dispersion,
        held_out_gain=gain,
        degrees_of_freedom=stage.degrees_of_freedom(),
        by_days_before=_by_days_before(history, fit.fitted),
        by_departure={"observed": history.bookings.sum(axis=1), "fitted": fit.fitted.sum(axis=1)},
    )


def _by_days_before(history: History, fitted: np.ndarray) -> dict[str, np.ndarray]:
    grids = history.exposure, history.bookings, fitted, fitted * history.price
    sums = np.stack([history.grid.days_before, *(grid.sum(axis=0) for grid in grids)])
    days_before, days, sold, expected, paid = sums[:, sums[1] > 0]
    per_day = {"observed": sold / days, "fitted": expected / days}
    return {"days_before": days_before, "price": paid / (expected + 1e-300)} | per_day


def _instrument_column(snapshots: pd.DataFrame, instrument: str | None) -> str | None:
    if instrument is None or (instrument == "auto" and "bid_price" not in snapshots):
        return None
    column = "bid_price" if instrument == "auto" else str(instrument)
    require(snapshots, (column,), "snapshots")
    values = numbers(snapshots, column)
    known = np.isfinite(values)
    varies = values.min(where=known, initial=np.inf) < values.max(where=known, initial=-np.inf)
    if varies and known.mean() > 0.5:
        return column
    if instrument == "auto":
        return None
    raise InputError(f"The instrument {column} never changes or is mostly empty. Choose another.")
