"""The demand model without its price terms, for a market whose prices cannot be fitted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.pricing.elasticity.covariates import Covariates
from rmcore.pricing.elasticity.demand_curve import DemandCurve, model_blocks
from rmcore.pricing.elasticity.price_effect import PriceEffect
from rmcore.pricing.elasticity.price_history import PriceHistory
from rmcore.stats.array_design import ArrayDesign, places
from rmcore.stats.penalised import fit_poisson
from rmcore.tables.snapshots import numbers


@dataclass(frozen=True)
class VolumeModel(DemandCurve):
    """Its demand is the same at every price."""

    level_shape: float
    dispersion: float


def fit_volume(snapshots: pd.DataFrame, events: pd.DataFrame | None = None) -> VolumeModel:
    history = PriceHistory.of(snapshots.assign(price=1.0))
    grid = history.grid
    covariates = Covariates.of(
        grid.departures, grid.days_before, history.bookings, events, daily=history.daily
    )
    design = ArrayDesign(
        covariates.volume_blocks(),
        covariates.rows(grid.departures),
        covariates.columns(grid.days_before),
        {},
    )
    units = history.clusters.max() + 1
    fit = fit_poisson(design, history.bookings, history.exposure, units, levels=True)
    known = numbers(snapshots, "price")
    known = known[known > 0]
    price = PriceEffect(known.min(), known.max(), known.mean(), None)
    unfitted = 0, places(model_blocks(covariates, price, control=False))[-1].stop - len(fit.gram)
    coefficients = np.pad(fit.coefficients, unfitted)
    covariance = np.pad(fit.dispersion * fit.inverse, unfitted)
    return VolumeModel(covariates, price, coefficients, covariance, None, fit.shape, fit.dispersion)
