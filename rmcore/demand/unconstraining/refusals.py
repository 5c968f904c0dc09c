"""How much was turned away, on the departures that have left."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.demand.curves import Curves
from rmcore.demand.unconstraining.estimate import Demand
from rmcore.errors import InputError
from rmcore.tables.schema import WEEKDAYS


@dataclass(frozen=True)
class Refusals:
    """Figures are means per departure: sales, demand, refused, and the refused revenue."""

    total: pd.Series  # Also low and high, the 95% interval of refused, and what had room.
    by: dict[str, pd.DataFrame]  # For "class", "weekday" and "days_before", labelled in `group`.

    @classmethod
    def of(cls, found: Demand, fares: pd.DataFrame | None = None) -> "Refusals":
        curves = found.curves
        left = found.curves.left
        if not left.any():
            raise InputError("Every departure is still on sale. Add some that have left.")
        sold, demand = curves.sold[:, left], found.demand[:, left]
        refused = demand - sold
        fare = _fares(curves, fares)[:, left]
        arrays = {"sales": sold, "demand": demand, "refused": refused}
        if not np.isnan(fare[refused > 0]).any() and not np.isnan(fare).all():
            arrays["revenue"] = np.nan_to_num(refused * fare)
        by_class, each, by_days = (
            pd.DataFrame({name: x.sum(axis=axes) for name, x in arrays.items()}, index)
            for axes, index in (
                ((1, 2), curves.classes),
                ((0, 2), None),
                ((0, 1), curves.days_before),
            )
        )
        by_class.loc[list(found.unknown), by_class.columns[1:]] = np.nan
        weekday = pd.Categorical.from_codes(curves.weekday[left], [*WEEKDAYS, "Unknown"])
        tables = {
            "class": by_class / len(each),
            "weekday": each.groupby(weekday).mean(),
            "days_before": by_days / len(each),
        }
        total = each.mean()
        margin = 1.96 * _standard_error(found)
        total["low"], total["high"] = max(total["refused"] - margin, 0), total["refused"] + margin
        total["share"] = total["refused"] / (total["demand"] or np.nan)
        total["cut_off"] = curves.censored[:, left].any(axis=(0, 2)).mean()
        if np.isfinite(empty := (curves.capacity - curves.on_hand)[left, -1]).all():
            total["had_room"] = np.minimum(each["refused"], np.maximum(empty, 0)).mean()
        for table in tables.values():
            table["share"] = table["refused"] / table["demand"].replace(0, np.nan)
        return cls(total, {by: t.rename_axis("group").reset_index() for by, t in tables.items()})


def _fares(curves: Curves, table: pd.DataFrame | None) -> np.ndarray:
    """Where there was no price yet, the class's mean stands in."""
    fare = curves.fares(table)
    mean = pd.DataFrame(fare.reshape(len(fare), -1).T).mean().to_numpy()
    return np.where(np.isnan(fare), mean[:, None, None], fare)


def _standard_error(found: Demand) -> float:
    """Of the mean refused, from how each departure's open sales sway the mean at each DbD."""
    curves = found.curves
    exact = curves.present & ~curves.censored
    count = np.maximum(exact.sum(axis=1, keepdims=True), 1)
    usual = (curves.sold * exact).sum(axis=1, keepdims=True) / count
    refused = (found.demand - curves.sold)[:, curves.left]
    leverage = refused.sum(axis=1, keepdims=True) / np.maximum(usual * count, 1e-9)
    sway = (leverage * exact * (curves.sold - usual)).sum(axis=(0, 2))
    each = refused.sum(axis=(0, 2))
    sway[curves.left] += each - each.mean()
    return float(np.sqrt((sway**2).sum()) / len(each))
