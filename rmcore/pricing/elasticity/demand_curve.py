"""A fitted demand function: demand, slope and the best price at any point."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rmcore.errors import InputError
from rmcore.pricing.elasticity.covariates import DBD, NONE, Covariates
from rmcore.pricing.elasticity.price_effect import PRICE, PriceEffect
from rmcore.pricing.optimal_price import best_price, break_even
from rmcore.stats.array_design import ArrayDesign, Block, model_matrix
from rmcore.tables.schema import require
from rmcore.tables.snapshots import numbers

Z95 = 1.959964
RESIDUAL = "residual"
BATCH = 5000
SEARCH_PRICES = 257

LogDemand = Callable[[np.ndarray], np.ndarray]  # Of price.


def model_blocks(covariates: Covariates, price: PriceEffect, *, control: bool) -> list[Block]:
    """Volume, then price, then in the two-stage model the first stage's residual."""
    blocks = covariates.volume_blocks() + price.blocks(covariates)
    return blocks + covariates.varying(RESIDUAL, {DBD: 3}) if control else blocks


@dataclass(frozen=True)
class DemandCurve:
    covariates: Covariates
    price: PriceEffect
    coefficients: np.ndarray
    covariance: np.ndarray
    # Two stages only: DbD, and the log of the residual's effect averaged over departures.
    residual_mean: np.ndarray | None

    @cached_property
    def blocks(self) -> list[Block]:
        return model_blocks(self.covariates, self.price, control=self.residual_mean is not None)

    @property
    def bends(self) -> bool:
        """Whether the slope changes with price."""
        return self.price.shape is not None

    def parts(self) -> dict[str, Any]:
        """What it takes to make a subclass with the same curve."""
        return {field.name: getattr(self, field.name) for field in fields(DemandCurve)}

    def booked_on(self, weekday: str) -> Self:
        """A curve whose average booking weekday is this one. That moves demand, and no slope."""
        departure = pd.DataFrame({"weekday": [weekday]})
        on_the_day, on_average = (
            DemandCurve.at(self, departure, np.zeros(1), booking_weekday=own)(np.ones(1))
            for own in (True, False)
        )
        coefficients = self.coefficients.copy()
        coefficients[0] += (on_the_day - on_average).item()  # The intercept.
        return replace(self, coefficients=coefficients)

    def predict(self, points: pd.DataFrame, *, booking_weekday: bool = True) -> pd.DataFrame:
        """Per point: `demand` per day, `slope` and `elasticity`, each with 95% `_low` and `_high`.

        Points need `days_before` and `price`. A date, weekday or time that they lack is taken as
        the market's average, and so is the booking weekday if `booking_weekday` is false.
        """
        price = _checked(points, PRICE)

        def batch(part: slice) -> dict[str, np.ndarray]:
            rows, columns = self.margins(points.iloc[part])
            if not booking_weekday:
                rows[-6:] = 0
            layers = self.price.layers(price[part]) | {NONE: np.ones(1)}
            level, level_error = self.estimate(model_matrix(self.blocks, rows, columns, layers))
            if self.residual_mean is not None:
                level += np.interp(numbers(points.iloc[part], DBD), *self.residual_mean)
            layers = self.price.derivatives(price[part])
            slope, error = self.estimate(model_matrix(self.blocks, rows, columns, layers))
            result = {}
            for suffix, z in ("", 0), ("_low", -Z95), ("_high", Z95):
                result[f"demand{suffix}"] = np.exp(np.minimum(level + z * level_error, 50))
                result[f"slope{suffix}"] = np.minimum(slope + z * error, 0)
                result[f"elasticity{suffix}"] = result[f"slope{suffix}"] * price[part]
            return result

        return _in_batches(points, batch)

    def at(
        self, departures: pd.DataFrame, days_before: np.ndarray, *, booking_weekday: bool = False
    ) -> LogDemand:
        """Log demand per day without its interval, which is far quicker than `predict`.

        The last axis of the DbD and of the prices runs over the departures, or has length 1.
        """
        rows = self.covariates.rows(departures)
        if not booking_weekday:
            rows[-6:] = 0
        columns = self.covariates.columns(days_before.ravel().astype(float))
        tables = ArrayDesign(self.blocks, rows, columns, {}).tables(self.coefficients)
        columns = columns.reshape(-1, *days_before.shape)
        terms = {
            layer: np.einsum("cd,c...d->...d", table.T @ rows, columns, optimize=True)
            for layer, table in tables.items()
        }
        if self.residual_mean is not None:
            terms[NONE] += np.interp(days_before, *self.residual_mean)

        def log_demand(price: np.ndarray) -> np.ndarray:
            layers = self.price.layers(price).items()
            return np.minimum(terms[NONE] + sum(terms[name] * x for name, x in layers), 50)

        return log_demand

    def price_range(self, departures: pd.DataFrame, days_before: np.ndarray) -> np.ndarray:
        """The lowest and the highest price that may be called best, stacked."""
        return np.multiply.outer([self.price.low, self.price.high], np.ones(days_before.shape))

    def optimal_price(
        self,
        points: pd.DataFrame,
        *,
        bid_price: ArrayLike = 0,
        fixed_fee: float = 0,
        tax_rate: float = 0,
    ) -> pd.DataFrame:
        """The `price` that maximises demand × (net − bid price), within the prices observed.

        Net is price − fixed_fee − tax_rate × price. `at_limit` marks a price held at an end of the
        observed range. `price_low` and `price_high` follow from the ends of the slope's interval.
        """
        cost = break_even(len(_checked(points, DBD)), bid_price, fixed_fee, tax_rate)
        lows, highs = self.price_range(points, numbers(points, DBD)) if len(points) else ((), ())

        def batch(part: slice) -> dict[str, np.ndarray]:
            low, high = lows[part], highs[part]
            prices = np.linspace(low.min(), high.max(), SEARCH_PRICES if self.bends else 1)
            slope, error = self.slopes(points.iloc[part], prices)
            result = {}
            for name, z in (PRICE, 0), ("price_low", -Z95), ("price_high", Z95):
                best = best_price(prices, np.minimum(slope + z * error, -1e-12), cost[part])
                result[name] = np.clip(best, low, high)
            return result | {"at_limit": (result[PRICE] <= low) | (result[PRICE] >= high)}

        return _in_batches(points, batch)

    def mean_elasticity(self, points: pd.DataFrame) -> tuple[float, float]:
        """The elasticity averaged over the points, and its standard error."""
        price = _checked(points, PRICE)
        matrix = model_matrix(self.blocks, *self.margins(points), self.price.derivatives(price))
        value, error = self.estimate(matrix @ price[:, None] / len(price))
        return float(value[0]), float(error[0])

    def estimate(self, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The value and standard error of each column's combination of the coefficients."""
        used = np.flatnonzero(matrix.any(axis=1))
        matrix = matrix[used]
        variance = np.einsum("ij,ij->j", self.covariance[used][:, used] @ matrix, matrix)
        return self.coefficients[used] @ matrix, np.sqrt(np.maximum(variance, 0))

    def margins(self, points: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The functions of the departure and of DbD at each point."""
        return self.covariates.rows(points), self.covariates.columns(_checked(points, DBD))

    def slopes(self, points: pd.DataFrame, prices: np.ndarray) -> np.ndarray:
        """The slope and its standard error, each as points × prices.

        `prices` is one list for all points, or has a row for each.
        """
        names = self.price.names
        matrix = model_matrix(self.blocks, *self.margins(points), dict.fromkeys(names, np.ones(1)))
        layer = np.repeat([b.layer for b in self.blocks], [len(b.roughness) for b in self.blocks])
        member = (layer == np.array(names)[:, None]).astype(float)
        covariance = [
            member @ (self.covariance[:, layer == name] @ matrix[layer == name] * matrix)
            for name in names
        ]
        derivatives = np.stack(list(self.price.derivatives(prices.ravel()).values()))
        derivatives = derivatives.reshape(len(names), -1, prices.shape[-1]).swapaxes(0, 1)
        variance = (np.stack(covariance).T @ derivatives * derivatives).sum(axis=1)
        slope = ((member * self.coefficients @ matrix).T[:, None] @ derivatives)[:, 0]
        return np.stack([slope, np.sqrt(np.maximum(variance, 0))])


def _checked(points: pd.DataFrame, column: str) -> np.ndarray:
    require(points, (column,), "points")
    values = numbers(points, column)
    if (bad := ~np.isfinite(values) | (values < 0)).any():
        row = points.index[bad.argmax()]
        raise InputError(f"Point {row} has {column} {values[bad.argmax()]}. Give 0 or more.")
    return values


def _in_batches(
    points: pd.DataFrame, compute: Callable[[slice], dict[str, np.ndarray]]
) -> pd.DataFrame:
    if points.empty:
        raise InputError("There are no points to evaluate.")
    parts = [pd.DataFrame(compute(slice(at, at + BATCH))) for at in range(0, len(points), BATCH)]
    return pd.concat(parts).set_axis(points.index)
