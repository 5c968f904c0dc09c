"""Subset selection: a shortlist that holds the best mean with a stated confidence.

After Gupta (1965) for independent rows, and Sunami (2015), chapter 3, for ARMA series.
"""

from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import chdtri, ndtr

from rmcore.errors import InputError
from rmcore.stats.arma import Arma, fit_arma
from rmcore.stats.candidates import Candidates, broken_assumptions

RULES = ("resampling", "asymptotic", "independent")
MOST_TERMS = 8
VALUES_AT_ONCE = 200_000  # Resamples are drawn in batches that stay in the processor's cache.


@dataclass(frozen=True)
class Shortlist:
    """A candidate stays in if its mean is within critical_value × std_error of the leader's."""

    selected: list  # The best mean first.
    critical_value: float  # D.
    std_error: float  # σ̂ / √n.
    cutoff: float
    table: pd.DataFrame  # candidate, mean, behind, selected; the best mean first.
    rules: pd.DataFrame  # For every rule: critical_value, std_error, cutoff, selected.
    rule: str
    rows: int
    process: Arma
    block: int
    autocorrelation: pd.DataFrame  # lag, observed, fitted.
    notes: list[str]  # What was left out or removed.
    warnings: list[str]  # Assumptions that the data does not bear out.


def shortlist(
    series: pd.DataFrame,
    *,
    confidence: float = 0.95,
    order: tuple[int, int] | None = None,
    block: int | None = None,
    seed: int = 0,
    rule: str = "resampling",
    lowest: bool = False,
    paired: bool = False,
    resamples: int = 2000,
) -> Shortlist:
    """The candidates that could have the best mean.

    Parameters
    ----------
    series : A column per candidate. Rows are in time order, or have dates as their index.
    confidence : The chance that the best one stays in.
    order, block : The ARMA order (p, q) and the block length. By default the data chooses them.
    seed, resamples : Of the resampling.
    rule : "resampling", "asymptotic" or "independent".
    lowest : Whether the lowest mean is the best.
    paired : Whether to take out the swings that all candidates share.

    Returns
    -------
    Those `selected`, the best first; the `table` of all; the `cutoff` and its `critical_value`;
    and `warnings` where the data does not bear out an assumption.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import rmcore
    >>> noise = np.random.default_rng(0).normal(size=(200, 3))
    >>> series = pd.DataFrame(noise + [5, 5, 4], columns=["A", "B", "C"])
    >>> sorted(rmcore.shortlist(series).selected)
    ['A', 'B']
    """
    candidates = Candidates.of(series)
    count, rows = candidates.values.shape
    order = _checked(confidence, order, block, rule, resamples, count, rows)
    if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"seed is {seed!r}. Give a whole number from 0 up.")
    means = candidates.values.mean(axis=1)
    noise = candidates.noise(paired)
    # Centring on each row's mean uses up one candidate's worth of variation.
    free = max(len(noise) - paired, 1)
    process = fit_arma(noise, order) if len(noise) else Arma()
    block = int(block or block_length(process, rows, free))
    plain, blocked = (block_variances(noise, b).sum() / free for b in (1, block))
    rng = np.random.default_rng(seed)
    draws = resample(process, count, rows, block, resamples, rng, free)
    rules = pd.DataFrame(
        {
            "critical_value": [
                np.quantile(draws, confidence),
                gupta_constant(count, confidence),
                gupta_constant(count, confidence, free * (rows - 1)),
            ],
            "std_error": np.sqrt([blocked / rows, blocked / rows, plain / (rows - 1)]),
        },
        RULES,
    )
    sign = -1 if lowest else 1
    ranked = np.argsort(-sign * means, kind="stable")
    names = candidates.names[ranked]
    leader = means[ranked[0]]
    behind = sign * (leader - means[ranked])
    # Means that differ only by rounding are tied.
    allowance = rules["critical_value"].clip(lower=0) * rules["std_error"] + 1e-12 * abs(leader)
    rules["cutoff"] = leader - sign * allowance
    rules["selected"] = [names[behind <= limit].tolist() for limit in allowance]
    chosen = rules.loc[rule]
    kept = behind <= allowance[rule]

    gaps = candidates.values[ranked] - candidates.values[ranked[0]]
    own_error = np.sqrt(block_variances(gaps, block) / (2 * rows))
    doubtful = names[~kept & (behind <= rules["critical_value"].iloc[0] * own_error)]
    warnings = broken_assumptions(candidates, paired)
    if warnings and len(doubtful) and rule != "independent":
        listed = ", ".join(map(str, doubtful))
        warnings.append(f"Judged by its own gap to the leader, {listed} would stay in.")
    return Shortlist(
        selected=chosen["selected"],
        critical_value=float(chosen["critical_value"]),
        std_error=float(chosen["std_error"]),
        cutoff=float(chosen["cutoff"]),
        table=pd.DataFrame(
            {"candidate": names, "mean": means[ranked], "behind": behind, "selected": kept}
        ),
        rules=rules,
        rule=rule,
        rows=rows,
        process=process,
        block=block,
        autocorrelation=_autocorrelation(noise, process),
        notes=candidates.notes,
        warnings=warnings,
    )


def block_variances(series: np.ndarray, block: int) -> np.ndarray:
    """The subsampling estimate of n·Var(mean) along the last axis (Sunami 2015, 3.12)."""
    sums = np.cumsum(series - series.mean(axis=-1, keepdims=True), axis=-1)
    windows = sums[..., block - 1 :].copy()
    windows[..., 1:] -= sums[..., :-block]
    return np.vecdot(windows, windows) / (block * windows.shape[-1])


def block_length(process: Arma, rows: int, series: int) -> int:
    """The length with the least squared error for this process, from n^⅓ to a quarter of n."""
    gamma = process.autocovariances(rows)
    bias = 2 * np.arange(rows) @ gamma / max(2 * gamma.sum() - gamma[0], 1e-12)
    best = (1.5 * bias**2 * rows * series) ** (1 / 3)
    return round(min(max(best, rows ** (1 / 3)), rows // 4))


def resample(
    process: Arma,
    count: int,
    rows: int,
    block: int,
    resamples: int,
    rng: np.random.Generator,
    pooled: int | None = None,
) -> np.ndarray:
    """Draws of the studentised gap to the best of the others, all means being equal (3.21).

    The variance is pooled over `pooled` of the series, by default all. Every candidate takes
    its turn as the true best, so each resample gives `count` draws.
    """
    batch = max(VALUES_AT_ONCE // (count * rows), 1)
    draws = []
    for done in range(0, resamples, batch):
        series = process.simulate(rng, min(batch, resamples - done) * count, rows)
        series = series.reshape(-1, count, rows)
        means = np.sort(series.mean(axis=-1), axis=1)
        gaps = means[:, -1:] - means
        gaps[:, -1] = -gaps[:, -2]
        variance = block_variances(series[:, :pooled], block).mean(axis=1, keepdims=True)
        draws.append(gaps / np.sqrt(variance / rows))
    return np.concatenate(draws).ravel()


def gupta_constant(count: int, confidence: float, df: float | None = None) -> float:
    """D such that E[Φ(u + D·s/σ)^(k−1)] is the confidence. Without `df`, σ is known (3.4)."""
    u = np.linspace(-8, 8, 129)
    weights = np.exp(-(u**2) / 2) / np.exp(-(u**2) / 2).sum()
    ratio = np.sqrt(chdtri(df, ndtr(u)) / df) if df else np.ones_like(u)

    def excess(constant: float) -> float:
        return weights @ ndtr(u + constant * ratio[:, None]) ** (count - 1) @ weights - confidence

    return brentq(excess, -10, 1000)


def _autocorrelation(noise: np.ndarray, process: Arma) -> pd.DataFrame:
    lags = np.arange(1, min(noise.shape[1] // 4, 28) + 1 if len(noise) else 1)
    observed = [np.vdot(noise[:, lag:], noise[:, :-lag]) / np.vdot(noise, noise) for lag in lags]
    gamma = process.autocovariances(len(lags) + 1)
    return pd.DataFrame({"lag": lags, "observed": observed, "fitted": gamma[1:] / gamma[0]})


def _checked(
    confidence: float, order: object, block: object, rule: str, resamples: int, count: int, n: int
) -> tuple[int, int] | None:
    """Raise on a bad setting, and return the order as a pair."""
    if not (isinstance(confidence, Real) and 1 / count < confidence <= 0.9999):
        raise InputError(
            f"confidence is {confidence!r}. With {count} candidates it must be a share above "
            f"{1 / count:.3g} and below 1, such as 0.95."
        )
    if rule not in RULES:
        raise InputError(f"rule is {rule!r}. Use one of {', '.join(RULES)}.")
    if block is not None and not (isinstance(block, Integral) and 1 <= int(block) <= n // 2):
        raise InputError(f"The block length is {block!r}. With {n} rows, use 1 to {n // 2}.")
    if not isinstance(resamples, Integral) or resamples < 100:
        raise InputError(f"resamples is {resamples!r}. Use at least 100.")
    if order is None:
        return None
    terms = np.asarray(order, object)
    most = min(MOST_TERMS, n // 3)
    whole = terms.shape == (2,) and all(isinstance(term, Integral) for term in terms)
    if not whole or terms.min() < 0 or terms.sum() > most:
        raise InputError(
            f"The ARMA order is {order!r}. With {n} rows, give whole numbers (p, q) from 0 up "
            f"that add up to at most {most}."
        )
    return int(terms[0]), int(terms[1])
