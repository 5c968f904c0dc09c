"""How price enters log demand, and the constraint that demand falls with price everywhere."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline

from rmcore.pricing.elasticity.covariates import DBD, Covariates
from rmcore.stats.array_design import Block, places
from rmcore.stats.penalties import Constraints
from rmcore.stats.splines import Basis, p_spline

PRICE = "price"
SHAPE = "price shape"
FLATTEST_ELASTICITY = -0.01  # At the average price paid. Zero would make the best price infinite.
# How many of each covariate's smoothest functions may change the slope, and its shape.
IN_SLOPE = {DBD: 8, "weekday": 6, "departure_time": 6, "day_of_year": 8}
IN_SHAPE = {DBD: 3, "weekday": 6, "departure_time": 2, "day_of_year": 2}
SHAPES_THAT_INTERACT = 2
IN_WEEKDAY_SLOPE = 2  # Functions of DbD in each weekday's own slope.


@dataclass(frozen=True)
class PriceEffect:
    """A straight line in price, and with `shape` the integral of a P-spline for the slope."""

    low: float
    high: float
    centre: float
    shape: Basis | None
    by_weekday_and_dbd: bool = False  # Models of format 1 lack that term.

    @classmethod
    def of(cls, low: float, high: float, paid: np.ndarray, *, smooth: bool) -> "PriceEffect":
        """`low` and `high` bound the prices offered, and `paid` is a sample of those paid."""
        shape = None
        if smooth:
            ends = np.quantile(paid, [0.005, 0.995])
            x = np.append(np.clip(paid, *ends), ends if ends[0] < ends[1] else [low, high])
            shape = p_spline(x, np.ones(len(x)), 9, degree=2, order=1)
        return cls(low, high, float(paid.mean()), shape, by_weekday_and_dbd=True)

    @property
    def names(self) -> list[str]:
        return [PRICE, *(f"shape {k}" for k in range(self.shape.size if self.shape else 0))]

    def layers(self, price: np.ndarray) -> dict[str, np.ndarray]:
        """The functions of price, each zero at the average price."""
        layers = [price / self.centre - 1]
        if self.shape:
            level, prices = pd.factorize(price.ravel())  # A fare ladder has few.
            inside = np.clip(prices, *self.shape.limits)
            spline = BSpline(self.shape.knots, self.shape.modes, self.shape.degree).antiderivative()
            values = (spline(inside) - spline(self.centre)).T + self.shape(prices) * (
                prices - inside
            )
            layers += list((values / self.centre).take(level, axis=1).reshape(-1, *price.shape))
        return dict(zip(self.names, layers, strict=True))

    def derivatives(self, price: np.ndarray) -> dict[str, np.ndarray]:
        values = [np.ones(len(price)), *(self.shape(price) if self.shape else ())]
        return {name: value / self.centre for name, value in zip(self.names, values, strict=True)}

    def blocks(self, covariates: Covariates) -> list[Block]:
        blocks = covariates.varying(PRICE, IN_SLOPE)
        if self.by_weekday_and_dbd:
            blocks += covariates.by_weekday_and_dbd(PRICE, IN_WEEKDAY_SLOPE)
        for k, layer in enumerate(self.names[1:]):
            assert self.shape
            added = [Block(SHAPE, range(1), range(1), layer, np.ones(1))]
            if k < SHAPES_THAT_INTERACT:
                added += covariates.interactions(SHAPE, layer, IN_SHAPE)
            blocks += [replace(b, roughness=b.roughness * self.shape.roughness[k]) for b in added]
        return blocks

    def falling(self, covariates: Covariates, blocks: list[Block]) -> Constraints:
        """Hold the total slope below zero at every price and combination of covariates.

        A spline lies within its B-spline coefficients. The slope is a sum over covariates, so at
        each price coefficient it is at most the sum of their largest ones: that is what is held.
        """
        shapes = self.shape.modes.T if self.shape else np.empty((0, 1))
        corners = dict(zip(self.names, [np.ones(shapes.shape[1]), *shapes], strict=True))
        size = places(blocks)[-1].stop
        groups: dict[str, np.ndarray] = {}  # Price coefficients × covariate coefficients × β.
        for block, place in zip(blocks, places(blocks), strict=True):
            if block.layer in corners:
                name = block.term.partition(" × ")[2]
                modes = _modes(covariates, block)
                group = groups.setdefault(name, np.zeros((shapes.shape[1], len(modes), size)))
                group[..., place] = corners[block.layer][:, None, None] * modes

        def worst(beta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            corner = np.arange(shapes.shape[1])
            rows = np.sum([g[corner, (g @ beta).argmax(axis=1)] for g in groups.values()], axis=0)
            return rows, np.full(len(rows), FLATTEST_ELASTICITY)

        return worst


def _modes(covariates: Covariates, block: Block) -> np.ndarray:
    """The B-spline coefficients of each of a block's functions."""
    modes = np.ones((1, 1))
    for name in block.term.split(" × ")[1:]:
        size = len(block.columns if name == DBD else block.rows)
        modes = np.kron(modes, covariates.bases[name].modes[:, :size])
    return modes
