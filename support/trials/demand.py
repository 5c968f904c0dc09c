"""Estimates of demand, against sales that were hidden from them."""

import pandas as pd

import rmcore
from rmcore.demand.unconstraining.estimate import unconstrain
from rmcore.stats.levels import running_levels
from rmcore.stats.penalised import poisson_deviance
from rmcore.tables.snapshots import Grid


def error(whole: pd.DataFrame, cut: pd.DataFrame, method: str) -> float:
    """In mean demand, in percent."""
    found = cut["bookings"] if method == "sales" else unconstrain(cut, method=method)["demand"]
    return round(100 * (found.sum() / whole["bookings"].sum() - 1), 1)


def next_day_deviance(rows: pd.DataFrame, test: pd.Series) -> float:
    """Each held-out day is predicted from its departure's sales before it."""
    model, grid = rmcore.fit_elasticity(rows[~test]), Grid.of(rows[test])
    sold, mean = (
        grid.column("bookings"),
        grid.spread(model.predict(rows[test])["demand"].to_numpy()),
    )
    return poisson_deviance(sold, mean * running_levels(sold, mean, model.level_shape)) / test.sum()
