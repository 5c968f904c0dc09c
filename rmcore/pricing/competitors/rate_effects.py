"""What the competitor regressions mean: effects of a step in rate, comparisons and what-ifs."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rmcore.errors import InputError
from rmcore.pricing.competitors.rate_panel import Panel
from rmcore.pricing.competitors.regression import FAMILIES, UNKNOWN, CompetitiveSet, Regression

OWN = "Own rate"
UNBOUNDED = 100  # An interval that reaches a hundredfold change says nothing.


def natural_step(panel: Panel) -> float:
    """A round move in any currency: 10 on a rate of 150, and 1,000 on 17,000."""
    return 10.0 ** round(np.log10(np.median(panel.rates_by("LWSTP")[:, 0]) / 15))


def effects(
    result: CompetitiveSet, others: Mapping[str, CompetitiveSet], step: float
) -> pd.DataFrame:
    """Each hotel's verdict, with the change in pickup when it charges `step` more.

    `holds` counts the price statistics in `others` that give the same verdict.
    """
    agreeing = Counter(
        (row.hotel, row.verdict) for other in others.values() for row in other.verdicts.itertuples()
    )
    verdicts = result.verdicts.assign(
        holds=[agreeing[row.hotel, row.verdict] for row in result.verdicts.itertuples()]
    )
    if result.hotel in result.covariance:
        own = pd.DataFrame([{"hotel": result.hotel, "verdict": OWN, "reason": ""}])
        verdicts = pd.concat([verdicts, own], ignore_index=True)
    told = verdicts["hotel"][verdicts["verdict"] != UNKNOWN]
    slopes = result.table.set_index("term").loc[told, ["estimate", "low", "high"]]
    return verdicts.join(_change(step * slopes).rename(columns={"estimate": "effect"}), on="hotel")


def comparison(regressions: Mapping[str, Regression]) -> pd.DataFrame:
    """Every term of every statistic and family, with the fit's figures repeated on each row."""
    tables = []
    for statistic, regression in regressions.items():
        for family in FAMILIES:
            result = regression.by(family)
            hotels, controls = result.table.assign(rate=True), result.controls.assign(rate=False)
            table = pd.concat([controls[:1], hotels, controls[1:]])
            figures = {
                "family": family,
                "statistic": statistic,
                "deviance": result.fit.deviance,
                "df": result.fit.residual_df,
                "aic": result.fit.aic,
                "alpha": result.fit.alpha,
                "overdispersion_p": result.overdispersion_p,
            }
            tables.append(table.assign(**figures))
    table = pd.concat(tables, ignore_index=True)
    # An NB2 fit that fell back to Poisson is not a second winner.
    best = np.isclose(table["aic"], table["aic"].min(), rtol=0, atol=1e-6)
    return table.assign(best=best & ((table["family"] == "poisson") | (table["alpha"] > 0)))


def seen_move(panel: Panel, statistic: str, hotel: str) -> float:
    """How far a rate has strayed from its night's mean, on all but one day in twenty."""
    rates = pd.Series(panel.rates_by(statistic)[:, panel.hotels.index(hotel)])
    strays = abs(rates - rates.groupby(panel.rows["night"].to_numpy()).transform("mean"))
    return float(strays[strays > 1e-7 * rates].quantile(0.95))


def what_if(
    result: CompetitiveSet, panel: Panel, moves: Mapping[str, float | np.ndarray]
) -> pd.DataFrame:
    """Pickup and revenue per night over the fitted days, with these hotels' rates moved.

    There is a row for each move in an array. Pickup is demand, which the rooms left may not meet.
    """
    if unknown := [hotel for hotel in moves if hotel not in result.covariance]:
        raise InputError(f"There is no estimate for {unknown[0]}, so its rate cannot be moved.")
    own_move, *moved = np.broadcast_arrays(
        np.atleast_1d(moves.get(result.hotel, 0)), *moves.values()
    )
    steps = pd.DataFrame(dict(zip(moves, moved, strict=True)), range(len(own_move)))
    steps = steps.reindex(columns=result.covariance.columns, fill_value=0).to_numpy(float)
    shift = steps @ result.table["estimate"].to_numpy()
    margin = result.critical_value * np.sqrt(np.vecdot(steps @ result.covariance.to_numpy(), steps))
    pickup = result.fit.mean.sum() / panel.nights
    rate = np.average(panel.rates_by(result.statistic)[:, 0], weights=result.fit.mean)
    table = pd.DataFrame({"rate": np.maximum(rate + own_move, 0)})
    for suffix, side in ("", 0), ("_low", -1), ("_high", 1):
        lift = 1 + _change(shift + side * margin)
        for name, now, ratio in (
            ("pickup", pickup, lift),
            ("revenue", pickup * rate, lift * table["rate"] / rate),
        ):
            table[f"{name}{suffix}"], table[f"{name}_change{suffix}"] = now * ratio, ratio - 1
    return table


def what_if_curve(
    result: CompetitiveSet, panel: Panel, moves: Mapping[str, float], hotel: str
) -> pd.DataFrame:
    """`what_if` along one hotel's move, a little past what has been `seen`, with the rest held."""
    seen = seen_move(panel, result.statistic, hotel)
    move = np.linspace(-1, 1, 81) * max(1.5 * seen, 1.1 * abs(moves.get(hotel, 0)))
    curve = what_if(result, panel, {**moves, hotel: move})
    return curve.assign(move=move, seen=abs(move) <= seen)


def _change(log_ratio: ArrayLike) -> Any:
    """exp(x) − 1, held finite where sparse counts leave an effect without bounds."""
    return np.expm1(np.minimum(log_ratio, 50))
