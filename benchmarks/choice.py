"""Customer choice on the 33 sizes of Sharif Azadeh, Marcotte and Savard (2015).

    python -m benchmarks.choice              calibration, classification, generalisation, speed
    python -m benchmarks.choice --prove 60   every gap within that limit
    python -m benchmarks.choice --scip       beside SCIP, 10 s each or --limit (up to 12 minutes)

The instances are simulated. The authors' own are not public, so their times compare by size only.
Times and limits are in CPU seconds.
"""

import argparse
import time
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import choice_scip
from benchmarks.measure import report
from rmcore.demand.choice.fit import SHARES, ChoiceFit, fit_choice
from rmcore.demand.choice.proof import Proof, prove
from rmcore.samples.choice import SIZES, Instance, instance

NOISE, SEEDS = 0.1, 10
# Sharif Azadeh et al., Table 5: seconds on their noise-free instances, in the order of SIZES.
PUBLISHED = (
    1.38, 0.28, 19.30, 3.00, 3.84, 9.80, 0.70, 32.27, 5.92, 4.19, 11.50, 45.27,
    3.94, 82.34, 17.42, 2.45, 37.36, 10.14, 5.50, 14.00, 155.17, 28.05, 149.88, 3396.59,
    1234.98, 18.94, 179.41, 136.69, 7.08, 1669.09, 169.84, 38.17, 212.00,
)  # fmt: skip


def fitted(choices: pd.DataFrame, clusters: int | None) -> tuple[float, ChoiceFit]:
    start = time.process_time()
    fit = fit_choice(choices, clusters=clusters)
    return time.process_time() - start, fit


def proved(choices: pd.DataFrame, clusters: int, limit: float) -> tuple[float, Proof]:
    """The fit and the proof within one limit."""
    seconds, fit = fitted(choices, clusters)
    proof = prove(fit.sales, fit.solution, clusters, SHARES, limit - seconds, time.process_time)
    return seconds + proof.progress["seconds"].iloc[-1], proof


def squared_error(model: Instance, choices: pd.DataFrame) -> float:
    return float(np.square(choices["bookings"] - model.expected().ravel()).sum())


def criteria(truth: Instance, seed: int) -> dict[str, float]:
    clusters, periods = len(truth.demand), len(truth.cluster)
    exact_seconds, exact = fitted(truth.choices(), clusters)
    choices, fresh = (truth.choices(NOISE, seed=draw) for draw in (seed, seed + SEEDS))
    seconds, fit = fitted(choices, clusters)
    utility, demand = fit.products["utility"].to_numpy(), fit.periods["demand"].to_numpy()
    model = Instance(utility, demand, np.arange(periods), truth.open)
    return {
        "exact objective": exact.objective,
        "utility error": np.abs(exact.products["utility"] - truth.utility).max(),
        "demand error": np.abs(exact.periods["demand"] - truth.demand[truth.cluster]).max(),
        "exact s": exact_seconds,
        "fit / truth": fit.objective / squared_error(truth, choices),
        "perturbed s": seconds,
        "wrong days": (fit.periods["cluster"] != truth.cluster).sum(),
        "days": periods,
        "fresh error": squared_error(model, fresh),
        "truth's fresh error": squared_error(truth, fresh),
    }


def accuracy() -> None:
    def summary(label: str, runs: pd.DataFrame) -> dict[str, Any]:
        worst, total = runs.iloc[:, :6].max(), runs.sum()
        return {
            "size": label,
            **worst,
            "wrong days %": 100 * total["wrong days"] / total["days"],
            "fresh / truth": total["fresh error"] / total["truth's fresh error"],
        }

    runs = {
        size: pd.DataFrame(criteria(instance(*size, seed), seed) for seed in range(SEEDS))
        for size in SIZES
    }
    rows = [
        summary(str(size), runs[size]) | {"published exact s": published}
        for size, published in zip(SIZES, PUBLISHED, strict=True)
    ]
    title = f"(clusters, periods, products): the worst of {SEEDS} seeds, and two pooled rates"
    report(title, [*rows, summary("all", pd.concat(runs.values()))])
    large = instance(6, 730, 20).choices(NOISE)
    timings = {given: fitted(large, given) for given in (6, None)}
    rows = [{"given": str(k), "found": fit.clusters, "s": s} for k, (s, fit) in timings.items()]
    report("Clusters of 730 periods and 20 products", rows)


def gaps(limit: float) -> None:
    def row(size: tuple[int, int, int], choices: pd.DataFrame) -> dict[str, Any]:
        seconds, proof = proved(choices, size[0], limit)
        last = proof.progress.iloc[-1].drop("seconds")
        return {"size": size, **last, "gap %": 100 * last["gap"] / last["objective"], "s": seconds}

    rows = [row(size, instance(*size).choices(NOISE)) for size in SIZES]
    report(f"Perturbed instances, at most {limit:g} s each", rows)
    rows = [row(size, instance(*size).choices(counts=True)) for size in ((3, 28, 4), (3, 365, 5))]
    report("Poisson counts, whose clusters overlap", rows)


def beside_scip(limit: float) -> None:
    for noise in (0, NOISE):
        rows = []
        for size in SIZES:
            choices = instance(*size).choices(noise)
            seconds, proof = proved(choices, size[0], limit)
            ours = {"fit": proof.fit.objective[0], "bound": proof.lower_bound, "s": seconds}
            rival = choice_scip.solve(choices, size[0], SHARES, limit)
            named = dict(zip(("SCIP fit", "SCIP bound", "SCIP s"), rival, strict=True))
            rows.append({"size": size, **ours, **named, "s / SCIP s": seconds / rival[2]})
        report(f"Demand perturbed by ±{noise:.0%}, at most {limit:g} s each", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--prove", type=float, metavar="SECONDS")
    parser.add_argument("--scip", action="store_true")
    parser.add_argument("--limit", type=float, default=10, metavar="SECONDS")
    options = parser.parse_args()
    if options.scip:
        beside_scip(options.limit)
    elif options.prove:
        gaps(options.prove)
    else:
        accuracy()
