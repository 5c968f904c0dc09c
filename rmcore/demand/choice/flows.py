"""Where customers go: first choices, recapture and spill, and the effect of closing products.

These start from each period's actual bookings, not the fitted ones, so the totals add up to sales.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.demand.choice.fit import ChoiceFit
from rmcore.demand.choice.period_sales import PeriodSales, listed
from rmcore.demand.choice.poisson import likeliest_levels
from rmcore.errors import InputError

BUY_UP, BUY_DOWN, SWITCH, LOST = "Buy-up", "Buy-down", "Switch", "Lost"


def cells(sales: PeriodSales, mix: np.ndarray, share: float) -> dict[str, np.ndarray]:
    """Periods × products, with first_choice − spill − moved_out + moved_in = bookings."""
    remaining = (1 - share * (1 - sales.open) @ mix)[:, None]
    refused = likeliest_levels(sales, mix, share)[:, None] * mix * (1 - sales.open)
    spill = refused * (1 - share) / remaining
    return {
        "first_choice": sales.bookings * remaining + refused,
        "spill": spill,
        "moved_out": refused - spill,
        "moved_in": sales.bookings * (1 - remaining),
        "bookings": sales.bookings,
    }


def by_product(fit: ChoiceFit, order: Sequence[str] = ()) -> pd.DataFrame:
    """`fit.products` with the totals of `cells`: first those in `order`, then by demand."""
    products = fit.products.join(_totals(fit, 0, fit.sales.products), on="product")
    rank = products["product"].astype(str).map({name: place for place, name in enumerate(order)})
    return products.iloc[np.lexsort([-products["first_choice"], rank])].reset_index(drop=True)


def with_total(products: pd.DataFrame) -> pd.DataFrame:
    total = products.drop(columns=["product", "utility", "low", "high"]).sum().to_frame().T
    return pd.concat(
        [products.astype({"product": str}), total.assign(product="Total")], ignore_index=True
    )


def by_period(fit: ChoiceFit) -> pd.DataFrame:
    """`fit.periods` with the same totals, and `level`: the fitted first-choice demand."""
    periods = fit.periods.assign(level=fit.periods["demand"] * fit.market_share)
    return periods.join(_totals(fit, 1, fit.sales.periods), on="period")


def totals(fit: ChoiceFit) -> pd.Series:
    """The same over everything, with potential, refused, recapture and recapture_rate."""
    total = _totals(fit, 0, fit.sales.products).sum()
    total["potential"] = total["first_choice"] / fit.market_share
    total["recapture"], total["refused"] = total["moved_out"], total["moved_out"] + total["spill"]
    total["recapture_rate"] = total["recapture"] / (total["refused"] or np.nan)
    return total


@dataclass(frozen=True)
class Closure:
    flows: pd.DataFrame  # source, target (missing if lost), kind, bookings and revenue change.
    displaced: float
    by_kind: dict[str, float]
    revenue: float  # The change, and NaN unless every fare involved is known.


def close(
    fit: ChoiceFit, products: Collection[object], fares: Mapping[str, float] | None = None
) -> Closure:
    """Where the bookings of these products would have gone, had they been closed throughout.

    A move at the same fare, or with a fare unknown, is a switch.
    """
    sales, share = fit.sales, fit.market_share
    if unknown := [product for product in products if product not in sales.all_products]:
        raise InputError(
            f"There is no product {listed(unknown)}. Found: {listed(sales.all_products, 20)}."
        )
    closed = sales.products.isin(products)
    options = np.column_stack(
        [(share * sales.open * fit.solution.mix)[:, ~closed], np.full(len(sales.open), 1 - share)]
    )
    moved = sales.bookings[:, closed].T @ (options / options.sum(axis=1, keepdims=True))
    fare = np.array([(fares or {}).get(str(product), np.nan) for product in sales.products], float)
    change = np.append(fare[~closed], 0) - fare[closed, None]
    kind = np.select([change > 0, change < 0], [BUY_UP, BUY_DOWN], SWITCH)
    kind[:, -1] = LOST
    flows = pd.DataFrame(
        {
            "source": sales.products[closed].repeat(moved.shape[1]),
            "target": pd.Series([*sales.products[~closed], None] * len(moved), dtype=object),
            "kind": kind.ravel(),
            "bookings": moved.ravel(),
            "revenue": (moved * change).ravel(),
        }
    )[moved.ravel() > 0].reset_index(drop=True)
    by_kind = {name: float(moved[kind == name].sum()) for name in (BUY_UP, BUY_DOWN, SWITCH, LOST)}
    return Closure(flows, float(moved.sum()), by_kind, float(flows["revenue"].sum(skipna=False)))


def _totals(fit: ChoiceFit, axis: int, labels: pd.Index) -> pd.DataFrame:
    parts = cells(fit.sales, fit.solution.mix[0], fit.market_share)
    return pd.DataFrame({name: part.sum(axis=axis) for name, part in parts.items()}, labels)
