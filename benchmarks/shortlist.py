"""The shortlist: speed against statsmodels, the published D, and how often it keeps the best.

python -m benchmarks.shortlist [RUNS]
"""

import sys
import warnings

import numpy as np
import pandas as pd

from benchmarks.measure import report, timed
from rmcore.stats.arma import Arma
from rmcore.stats.selection import resample, shortlist

AR, MA = Arma(ar=(0.8,)), Arma(ma=(-0.5, -0.2))
# Sunami (2015), Tables 3.1 and 3.2: D at 95% and 99%, from 10,000 resamples.
PRINTED = {
    (MA, 50): (2.223, 2.876),
    (MA, 100): (2.538, 3.244),
    (MA, 200): (2.857, 3.723),
    (AR, 50): (4.866, 6.624),
    (AR, 100): (4.198, 5.518),
    (AR, 200): (3.846, 5.073),
}


def with_statsmodels(series: pd.DataFrame, block: int, resamples: int) -> float:
    """D as published: the mean of each candidate's ARMA fit, given the order, then resampling."""
    from statsmodels.tsa.arima.model import ARIMA
    from statsmodels.tsa.arima_process import arma_generate_sample

    fits = [ARIMA(x - x.mean(), order=(1, 0, 0), trend="n").fit() for x in series.to_numpy().T]
    ar, draws = np.mean([fit.arparams[0] for fit in fits]), []
    for _ in range(resamples):
        x = pd.DataFrame(arma_generate_sample([1, -ar], [1], series.shape, burnin=100))
        means = x.mean()
        variance = block * ((x.rolling(block).mean() - means) ** 2).mean().mean()
        draws.append((means[1:].max() - means[0]) / np.sqrt(variance / len(x)))
    return float(np.quantile(draws, 0.95))


def speed() -> None:
    series = pd.DataFrame(AR.simulate(np.random.default_rng(0), 20, 730).T)
    seconds, ours = timed(lambda: shortlist(series, resamples=2000))
    with warnings.catch_warnings(action="ignore"):
        rival, theirs = timed(lambda: with_statsmodels(series, ours.block, 2000), repeats=1)
    report(
        "20 candidates, 730 days, 2,000 resamples",
        [
            {"by": "rmcore, choosing the order", "seconds": seconds, "D": ours.critical_value},
            {"by": "statsmodels, told it", "seconds": rival, "D": theirs, "ratio": rival / seconds},
        ],
    )


def published(resamples: int = 40_000) -> None:
    rows = []
    for (process, n), printed in PRINTED.items():
        draws = resample(process, 5, n, n // 5, resamples, np.random.default_rng(0))
        for confidence, value in zip((0.95, 0.99), printed, strict=True):
            error = np.sqrt(confidence * (1 - confidence) / 10_000)
            rows.append(
                {
                    "process": "AR" if process.ar else "MA",
                    "n": n,
                    "confidence": confidence,
                    "printed": value,
                    "ours": np.quantile(draws, confidence),
                    "gap in its errors": (np.mean(draws <= value) - confidence) / error,
                }
            )
    report(f"D for five candidates, {resamples:,} resamples", rows)


def coverage(runs: int) -> None:
    """The means are equal, so every candidate is a trial of "a given one"."""
    for name, process, n, paired, share in (
        ("AR(0.8)", AR, 200, False, 1),
        ("AR(0.8), paired", AR, 200, True, 0.25),
        ("AR(0.8)", AR, 50, False, 0.25),
        ("independent", Arma(), 200, False, 0.25),
    ):
        rng, count = np.random.default_rng(1), round(share * runs)
        kept = pd.DataFrame(
            shortlist(
                pd.DataFrame(process.simulate(rng, 5, n).T), seed=run, paired=paired, resamples=500
            )
            .rules["selected"]
            .map(len)
            / 5
            for run in range(count)
        )
        row = {**kept.mean(), "error of resampling": kept["resampling"].sem()}
        report(f"A given one of five is kept at 95%: {name}, n = {n}, {count} runs", [row])


if __name__ == "__main__":
    speed()
    published()
    coverage(int(sys.argv[1]) if len(sys.argv) > 1 else 300)
