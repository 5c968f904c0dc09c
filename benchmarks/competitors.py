"""The competitive set: speed against statsmodels, and verdicts on simulated markets.

python -m benchmarks.competitors [--all]
"""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import report, timed
from rmcore.pricing.competitors.rate_panel import Panel, line_up, pickup
from rmcore.pricing.competitors.rate_shop import STATISTICS, RateShop
from rmcore.pricing.competitors.regression import Regression, regress, regress_all
from rmcore.samples.hotel import OWN, Hotel, HotelMarket

TRUE = Hotel("True rival", 165, 0.0035)
FALSE = tuple(Hotel(f"Rival {k}", 90 + 25 * k, sells_out=k % 3 == 0) for k in range(7))
# Busy nights lift every rate strongly, and much of what makes a night busy is unseen.
MARKET = HotelMarket(
    rivals=(TRUE, *FALSE), history=90, horizon=31, demand=130, night_noise=0.25, rate_lift=0.5
)
VARIANTS = {
    "half the effect": replace(MARKET, rivals=(replace(TRUE, slope=0.00175), *FALSE)),
    "40 nights": replace(MARKET, history=10),
    "no true rival": replace(MARKET, rivals=(replace(TRUE, slope=0), *FALSE)),
}


def panel_of(snapshots: pd.DataFrame, rates: pd.DataFrame) -> Panel:
    return line_up(pickup(snapshots), RateShop.of(rates), OWN.name)


def with_statsmodels(panel: Panel, alpha: float) -> np.ndarray:
    """Poisson and NB2 on one statistic, with a column for each night. Returns NB2's slopes."""
    import statsmodels.api as sm

    night, rates = panel.rows["night"].to_numpy(), panel.rates_by("0.1QAP")
    x = np.column_stack([rates - rates.mean(axis=0), panel.controls, np.eye(panel.nights)[night]])
    data = {"endog": panel.rows["bookings"], "exog": x, "exposure": panel.rows["exposure"]}
    errors = {"cov_type": "cluster", "cov_kwds": {"groups": night}}
    start = sm.GLM(**data, family=sm.families.Poisson()).fit(**errors).params
    fit = sm.GLM(**data, family=sm.families.NegativeBinomial(alpha=alpha)).fit(start, **errors)
    return np.asarray(fit.params)[: len(panel.hotels)]


def speed() -> None:
    snapshots, rates = replace(MARKET, history=336, shop_history=336).simulate()
    panel = panel_of(snapshots, rates)
    whole, _ = timed(lambda: regress_all(panel_of(snapshots, rates)))
    pair, ours = timed(lambda: regress(panel, "0.1QAP"))
    rival, theirs = timed(lambda: with_statsmodels(panel, ours.nb2.alpha), repeats=1)
    gap = abs(ours.by("nb2").table["estimate"] - theirs).max()
    report(
        f"{panel.nights} nights, {len(panel.hotels) - 1} rivals, {len(rates):,} rates, "
        f"{len(panel.rows):,} days of pickup; NB2 slopes agree within {gap:.1g}",
        [
            {
                "work": f"all {2 * len(STATISTICS)} regressions, from the raw tables",
                "seconds": whole,
            },
            {"work": "one Poisson and NB2 pair", "seconds": pair, "ratio": 1.0},
            {
                "work": "the same pair in statsmodels, told α",
                "seconds": rival,
                "ratio": rival / pair,
            },
        ],
    )


def outcome(regression: Regression) -> dict[str, Any]:
    result = regression.by("auto")
    true = result.table.set_index("term").loc[TRUE.name]
    return {
        "true rival named": TRUE.name in result.competitors,
        "any false rival named": bool(set(result.competitors) - {TRUE.name}),
        "mean effect of 10, %": 100 * np.expm1(10 * true["estimate"]),
    }


def accuracy(scenarios: dict[str, HotelMarket], markets: int = 200) -> None:
    rows = []
    for name, market in scenarios.items():
        outcomes, mixed = [], []
        for seed in range(markets):
            panel = panel_of(*replace(market, seed=seed).simulate())
            outcomes.append(outcome(regress(panel, "0.1QAP")))
            if market is MARKET:
                as_one = replace(panel, rows=panel.rows.assign(night=0))
                mixed.append(outcome(regress(as_one, "0.1QAP")))
        rows.append({"scenario": name, **pd.DataFrame(outcomes).mean()})
        if mixed:
            rows.append({"scenario": "no level per night", **pd.DataFrame(mixed).mean()})
    report(f"Verdicts on {markets} simulated markets with 8 rivals", rows)


if __name__ == "__main__":
    speed()
    accuracy({"120 nights": MARKET} | (VARIANTS if "--all" in sys.argv else {}))
