"""Whose rates move a hotel's pickup (Sunami 2015, chapter 2)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from rmcore.errors import InputError
from rmcore.pricing.competitors.rate_panel import Panel, line_up, pickup
from rmcore.pricing.competitors.rate_shop import STATISTICS, RateShop
from rmcore.stats.count_regression import (
    CountFit,
    Counts,
    fit_nb2,
    fit_poisson,
    overdispersion_test,
)

COMPETITOR = "Competitor"
NO_EVIDENCE = "No evidence"
UNKNOWN = "Cannot be told"
FAMILIES = {"poisson": "Poisson", "nb2": "NB2"}
LEVEL = 0.05
TANGLED_LEVEL = 0.001  # For a rate that differs from another by little more than rounding.
FEWEST_DF = 9  # With few nights the model's own errors, which are a floor, steady the test.
# Shares of a rate's movement that are its own: none to speak of, and too little to clear it.
NO_SHARE = 1e-9
SMALL_SHARE = 0.05


@dataclass(frozen=True)
class CompetitiveSet:
    """One regression. `table` has the hotels whose effect can be estimated, per unit of rate."""

    hotel: str
    statistic: str
    family: str  # As fitted: "poisson" or "nb2".
    table: pd.DataFrame  # term, estimate, std_error, z, p_value, low, high (95%).
    controls: pd.DataFrame  # The same for the constant and DbD, when one night is fitted.
    verdicts: pd.DataFrame  # For every rival: hotel, verdict, reason, p_adjusted.
    covariance: pd.DataFrame
    critical_value: float  # The half width of a 95% interval, in standard errors.
    overdispersion_p: float
    fit: CountFit
    notes: list[str]

    @property
    def competitors(self) -> list[str]:
        return list(self.verdicts["hotel"][self.verdicts["verdict"] == COMPETITOR])


def competitive_set(
    snapshots: pd.DataFrame,
    rates: pd.DataFrame,
    *,
    hotel: str | None,
    statistic: str = "0.1QAP",
    family: str = "auto",
    night: object = None,
    censored: bool = False,
) -> CompetitiveSet:
    """Regress a hotel's pickup on its own rate, each rival's rate and DbD.

    Parameters
    ----------
    snapshots, rates : The hotel's bookings, and the rate shop.
    hotel : Its name in the shop. If None or not there, its rate is the snapshots' price.
    statistic : How a hotel's rates on one day become one: a key of `STATISTICS`.
    family : "poisson", "nb2", or "auto" for NB2 where pickup is over-dispersed.
    night : The one night to fit. By default all are pooled, each with its own level.
    censored : Whether bookings on a sold-out day are only a lower bound.

    Returns
    -------
    The `competitors` by name, the `table` of effects per unit of rate, the `verdicts` on every
    rival, and `notes` on what was left out or did not converge.

    Examples
    --------
    >>> import rmcore
    >>> from rmcore.samples.hotel import HotelMarket
    >>> snapshots, rates = HotelMarket().simulate()
    >>> rmcore.competitive_set(snapshots, rates, hotel="Harbour Hotel").competitors
    ['Canal House', 'Park Hotel']
    """
    rows = pickup(snapshots, night)
    shop = RateShop.of(rates)
    if hotel is not None and (hotel := str(hotel)) not in shop.hotels:
        # A misspelt name must not turn the hotel into its own rival.
        likely = shop.own_hotel(snapshots)
        if likely or "price" not in snapshots:
            names = ", ".join(shop.hotels[:12])
            hint = f"Did you mean {likely}?" if likely else "Use one of those, or add a price."
            raise InputError(f"The rate shop has no hotel named {hotel}. It has {names}. {hint}")
    return regress(line_up(rows, shop, hotel, censored), statistic).by(family)


@dataclass(frozen=True)
class Regression:
    """One price statistic, fitted by both families."""

    panel: Panel
    statistic: str
    columns: dict[str, int]  # The hotels that can be estimated, and the place of each slope.
    doubts: dict[str, str]  # Why a hotel's effect is impossible or hard to tell.
    poisson: CountFit
    nb2: CountFit

    def by(self, family: str) -> CompetitiveSet:
        if family not in ("auto", *FAMILIES):
            raise InputError(f"family is {family!r}. Use 'auto', 'poisson' or 'nb2'.")
        panel = self.panel
        own = self.panel.hotels[0]
        p_value = overdispersion_test(self.poisson, self.nb2)
        wants_nb2 = family == "nb2" or (family == "auto" and p_value < LEVEL)
        fit = self.nb2 if wants_nb2 else self.poisson
        # Clustered errors collapse for a rate that moves on few nights, so the model's are a floor.
        shortfall = np.maximum(np.diag(fit.covariance - fit.clustered), 0)
        pooled = panel.nights > 1
        covariance = fit.clustered + np.diag(shortfall) if pooled else fit.covariance
        df = max(panel.nights - 1, FEWEST_DF) if pooled else np.inf
        errors = np.sqrt(np.diag(covariance))
        names = list(self.columns)
        places = list(self.columns.values())
        table = _table(names, fit.slopes[places], errors[places], df)
        controls = table.iloc[:0]
        if not pooled:
            estimates = np.append(fit.levels, fit.slopes[0]), np.append(fit.level_errors, errors[0])
            controls = _table(["Constant", "DbD"], *estimates, df)
        backwards = own in self.columns and fit.slopes[self.columns[own]] >= 0
        notes = [*panel.notes]
        if not fit.converged:
            notes.append("The fit did not converge, so its effects and intervals are unreliable.")
        if wants_nb2 and not fit.alpha:
            notes.append("Pickup is not over-dispersed, so NB2 falls back to Poisson.")
        if own not in self.columns:
            notes.append(f"The effect of {own}'s own rate cannot be checked. {self.doubts[own]}")
        unknown = panel.left_out | self.doubts
        if left_out := [name for name in unknown if name != own and name not in self.columns]:
            notes.append(f"Left out, for the reason in the verdict: {', '.join(left_out)}.")
        return CompetitiveSet(
            hotel=own,
            statistic=self.statistic,
            family="nb2" if fit.alpha else "poisson",
            table=table,
            controls=controls,
            verdicts=_verdicts(table, own, unknown, backwards),
            covariance=pd.DataFrame(covariance[np.ix_(places, places)], names, names),
            critical_value=float(stdtrit(df, 1 - LEVEL / 2)),
            overdispersion_p=p_value,
            fit=fit,
            notes=notes,
        )


def regress(panel: Panel, statistic: str) -> Regression:
    rows = panel.rows
    rates = panel.rates_by(statistic)
    first = panel.controls.shape[1]
    x = np.column_stack([panel.controls, rates])
    night = rows["night"].to_numpy()
    within = x - pd.DataFrame(x).groupby(night).transform("mean").to_numpy()
    size = np.linalg.norm(within, axis=0)
    moves = size > 1e-7 * np.linalg.norm(x, axis=0)
    within *= moves / np.where(moves, size, 1)
    gram = within.T @ within
    # Of rates that move as one, the first stays in to stand for all, but none gets an estimate.
    kept: list[int] = []
    for column in range(len(gram)):
        if _own_share(gram, column, kept) > NO_SHARE:
            kept.append(column)
    columns, doubts = {}, {}
    for column, name in enumerate(panel.hotels, first):
        others = [other for other in range(len(gram)) if other != column]
        share, free = (_own_share(gram, column, given) for given in (others, others[:first]))
        if share > NO_SHARE and column in kept:
            columns[name] = kept.index(column)
        if not moves[column]:
            doubts[name] = "Its rate never moves while a night is on sale."
        elif free <= NO_SHARE:
            doubts[name] = "Its rate moves only with the days before the stay."
        elif name not in columns or share < SMALL_SHARE * free:
            partner = min(
                others[first:], key=lambda o: _own_share(gram, column, [*others[:first], o])
            )
            doubts[name] = f"Its rate moves together with that of {panel.hotels[partner - first]}."
    bookings, exposure = rows[["bookings", "exposure"]].to_numpy().T
    counts = Counts(bookings, x[:, kept], night, exposure, rows["censored"].to_numpy())
    poisson = fit_poisson(counts)
    return Regression(panel, statistic, columns, doubts, poisson, fit_nb2(counts, poisson))


def regress_all(panel: Panel) -> dict[str, Regression]:
    return {statistic: regress(panel, statistic) for statistic in STATISTICS}


def holm(p_values: np.ndarray) -> np.ndarray:
    """P-values raised so that the chance of any false finding is held (Holm 1979)."""
    order = np.argsort(p_values)
    adjusted = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)[np.argsort(order)]


def _own_share(gram: np.ndarray, column: int, given: list[int]) -> float:
    """1 − R² of one column on others."""
    cross = gram[given, column]
    weights = np.linalg.lstsq(gram[np.ix_(given, given)], cross, rcond=1e-12)[0]
    return float(gram[column, column] - cross @ weights)


def _table(terms: list[str], estimate: np.ndarray, error: np.ndarray, df: float) -> pd.DataFrame:
    z = estimate / error
    margin = stdtrit(df, 1 - LEVEL / 2) * error
    return pd.DataFrame(
        {"term": pd.array(terms, "str"), "estimate": estimate, "std_error": error, "z": z}
        | {"p_value": 2 * stdtr(df, -abs(z)), "low": estimate - margin, "high": estimate + margin}
    )


def _verdicts(
    table: pd.DataFrame, own: str, unknown: dict[str, str], backwards: bool
) -> pd.DataFrame:
    """Competitors first, the strongest on top."""
    rivals = table[table["term"] != own].sort_values("estimate", ascending=False)
    rivals = rivals.assign(p_adjusted=holm(rivals["p_value"].to_numpy()))
    found = {name: (UNKNOWN, reason, np.nan) for name, reason in unknown.items() if name != own}
    for rival in rivals.itertuples():
        level = TANGLED_LEVEL if rival.term in unknown else LEVEL
        if backwards:
            verdict = UNKNOWN, "Your own rate shows no negative effect, so the fit is in doubt."
        elif rival.estimate > 0 and rival.p_adjusted < level:
            verdict = COMPETITOR, ""
        elif rival.term in unknown:
            verdict = UNKNOWN, unknown[rival.term]
        elif rival.high < 0:
            verdict = NO_EVIDENCE, "A competitor's effect would run the other way."
        elif rival.low > 0:
            verdict = NO_EVIDENCE, f"Among {len(rivals)} rivals, this could be chance."
        else:
            verdict = NO_EVIDENCE, ""
        found[rival.term] = *verdict, rival.p_adjusted
    rows = [(name, *found[name]) for name in dict.fromkeys([*rivals["term"], *found])]
    rows.sort(key=lambda row: (COMPETITOR, NO_EVIDENCE, UNKNOWN).index(row[1]))
    return pd.DataFrame(rows, columns=["hotel", "verdict", "reason", "p_adjusted"])
