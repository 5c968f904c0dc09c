"""Estimate how demand responds to price: a penalised Poisson model (Meyer 2019)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.pricing.elasticity import suspicion
from rmcore.pricing.elasticity.covariates import Covariates
from rmcore.pricing.elasticity.demand_curve import Z95, DemandCurve
from rmcore.pricing.elasticity.price_effect import PriceEffect
from rmcore.pricing.elasticity.price_history import PriceHistory
from rmcore.pricing.elasticity.stages import Instrument, fit_stages
from rmcore.pricing.elasticity.suspicion import Reason
from rmcore.pricing.elasticity.usual_prices import UsualPrices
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
    # Models of format 1 lack the rest.
    codes: list[str] | None = None  # A stable name for each of `suspicious`.
    level_shape: float = np.inf  # Of the gamma level that each departure has.
    opening_shift: float = 0.0  # What allowing for the opening price added to the elasticity.

    @property
    def reasons(self) -> list[Reason]:
        return list(
            map(Reason, self.codes or map(suspicion.code_of, self.suspicious), self.suspicious)
        )

    def doubting(self, reasons: Iterable[Reason]) -> "ElasticityModel":
        """With more reasons for suspicion."""
        every = [*self.reasons, *reasons]
        return replace(self, suspicious=[r.text for r in every], codes=[r.code for r in every])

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

    Each departure has a hidden level, so prices that follow its own sales do not bias the slope.

    Parameters
    ----------
    snapshots : One market's bookings, with the price on offer.
    price_effect : "linear" or "smooth", in log demand.
    instrument : A column that moves price but not demand, or None for one stage. "auto" takes
        `bid_price` unless it is weak or follows the departure's own sales. The model's
        `instrument.fault` then says which.
    events : The standard table of events.

    Returns
    -------
    A model that can `predict` demand and give the `optimal_price`, with the average `elasticity`
    and the reasons, if any, why it is `suspicious`.

    Examples
    --------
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
    history = PriceHistory.of(snapshots, column)
    low, high = history.price_range
    if high - low < 1e-9 * high:
        raise InputError(
            f"Only one price was ever offered ({low:g}), so the response to price cannot be "
            "estimated. Load a period in which the price moved."
        )
    grid = history.grid
    typical = history.typical_bookings()
    covariates = Covariates.of(
        grid.departures, grid.days_before, history.bookings, events, daily=history.daily
    )
    paid = typical["price"].to_numpy()
    price = PriceEffect.of(low, high, paid, smooth=price_effect == "smooth")
    usual = UsualPrices.of(covariates, grid, history.price, history.exposure > 0)
    # Where a departure keeps its first price, that is the only evidence on price, and no control.
    opening = usual.opening * history.repriced
    stage, one_stage, worth = fit_stages(
        history, covariates, price, opening, column, insist=instrument != "auto"
    )
    fit, curve = stage.result, stage.curve
    elasticity, error = curve.mean_elasticity(typical)
    shift = elasticity - stage.without_opening_price().mean_elasticity(typical)[0]
    gain = stage.held_out_gain(history)
    model = ElasticityModel(
        **curve.parts(),
        suspicious=[],
        elasticity=elasticity,
        elasticity_error=error,
        instrument=worth,
        one_stage=one_stage,
        stray_prices=history.stray_prices,
        dispersion=fit.dispersion,
        held_out_gain=gain,
        degrees_of_freedom=stage.degrees_of_freedom(),
        by_days_before=_by_days_before(history, fit.fitted),
        by_departure={
            "observed": history.bookings.sum(axis=1),
            "fitted": (fit.fitted.sum(axis=1, keepdims=True) / fit.levels).ravel(),
        },
        level_shape=fit.shape,
        opening_shift=shift,
    )
    return model.doubting(
        [
            *suspicion.of_data(history, usual),
            *suspicion.of_precision(elasticity, error, shift),
            *suspicion.of_slope(curve, typical, usual, constrained=fit.constrained),
            *suspicion.of_fit(converged=fit.converged, held_out_gain=gain),
            *suspicion.of_instrument(worth, used=one_stage is not None),
        ]
    )


def _by_days_before(history: PriceHistory, fitted: np.ndarray) -> dict[str, np.ndarray]:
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
