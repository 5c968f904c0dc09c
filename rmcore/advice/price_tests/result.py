"""Reading a price test: the arms' difference in bookings, over their difference in price."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from rmcore.advice.price_tests.units import plan_cells, units_of
from rmcore.errors import InputError
from rmcore.tables.snapshots import dates, today

MIN_UNITS = 8  # In each arm, with bookings.
UNITS_PER_COVARIATE = 5  # With fewer, allowing for one more costs more than it gains.
MIN_SHARE_APPLIED = 0.3
CLEARLY = 2.5  # Standard errors. A Brownian path strays so far, at any time, once in 40.
POINTS = 300


@dataclass(frozen=True)
class PriceTestResult:
    elasticity: float
    low: float
    high: float
    applied: bool  # Whether the arms' prices really differed. If not, the elasticity means nothing.
    share_applied: float  # Their difference in price, over that planned.
    share_error: float
    progress: float  # The share of the plan's booking days that the data covers.
    arms: pd.DataFrame  # "cheaper" and "dearer": `bookings`, `expected`, `revenue` and `price`.
    points: pd.DataFrame  # A sample of the departures and DbD at which the elasticity holds.


@dataclass(frozen=True)
class Contrast:
    """An effect per unit of the log of the planned factor."""

    effect: float
    error: float
    df: float


def read_price_test(snapshots: pd.DataFrame, plan: pd.DataFrame) -> PriceTestResult:
    """What a price test has shown so far.

    Parameters
    ----------
    snapshots : The market's bookings, with the prices offered or paid, from before the test on.
    plan : From `plan_price_test`.

    Returns
    -------
    The `elasticity` with its 95% interval from `low` to `high`, which is wider until the plan has
    run its course, so that looking early does no harm. Also each of the `arms`, and whether the
    prices were `applied`. If they were not, there is a warning.

    Examples
    --------
    >>> import rmcore
    >>> snapshots = rmcore.read("data/snapshots.csv").frame
    >>> rmcore.read_price_test(snapshots, rmcore.plan_price_test(snapshots, weeks=8))
    Traceback (most recent call last):
    rmcore.errors.InputError: The test's days have too few bookings yet. Add a later export.
    """
    result = read(snapshots, plan)
    if not result.applied:
        note = "The plan's prices do not show in the data, so its elasticity means nothing."
        warnings.warn(note, stacklevel=2)
    return result


def read(
    snapshots: pd.DataFrame, plan: pd.DataFrame, planned_end: pd.Timestamp | None = None
) -> PriceTestResult:
    """A test that was stopped before its `planned_end` counts as looked at early."""
    cells = plan_cells(snapshots, plan)
    sales, price = contrasts(units_of(cells))
    applied = price.effect > max(MIN_SHARE_APPLIED, CLEARLY * price.error)
    dose = price.effect if applied else 1.0
    elasticity = sales.effect / dose
    error = np.hypot(sales.error, applied * elasticity * price.error) / dose
    first, last = dates(plan, "first").min(), dates(plan, "last").max()
    seen = min(last, pd.Timestamp(today(snapshots)))
    progress = ((seen - first).days + 1) / (((planned_end or last) - first).days + 1)
    margin = stdtrit(sales.df, 0.975) * error
    if progress < 1:  # After O'Brien and Fleming (1979).
        margin *= CLEARLY / 1.96 / np.sqrt(progress)
    points = cells.sample(POINTS, weights="expected", replace=True, random_state=0)
    return PriceTestResult(
        elasticity=float(elasticity),
        low=float(elasticity - margin),
        high=float(elasticity + margin),
        applied=bool(applied),
        share_applied=price.effect,
        share_error=price.error,
        progress=progress,
        arms=_arms(cells),
        points=points.filter(["departure_date", "departure_time", "days_before"]),
    )


def contrasts(units: pd.DataFrame) -> tuple[Contrast, Contrast]:
    """In log bookings, by Poisson regression, and in log price.

    A row is a unit as it was drawn, so jackknife (HC3) errors are clustered as drawn.
    """
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    selling = units[units["counted"] > 0]
    if min((selling["factor"] > 1).sum(), (selling["factor"] < 1).sum()) < MIN_UNITS:
        raise InputError("The test's days have too few bookings yet. Add a later export.")
    x = _design(units, units["expected"])
    mean = GLM(units["counted"], x, Poisson(), exposure=units["expected"]).fit().mu
    working = np.log(mean / units["expected"]) + units["counted"] / mean - 1
    priced = units[units["price_weight"] > 0]
    if len(priced) < 2 * MIN_UNITS:
        raise InputError("The data has too few prices from the test's days to check them.")
    weight = priced["price_weight"]
    return _contrast(working, x, mean), _contrast(
        priced["log_price"], _design(priced, weight), weight
    )


def _contrast(y: pd.Series, x: np.ndarray, weight: np.ndarray) -> Contrast:
    from statsmodels.regression.linear_model import WLS

    fit = WLS(y.to_numpy(), x, np.asarray(weight)).fit(cov_type="HC3")
    return Contrast(
        float(fit.params[0]), float(fit.bse[0]), max(_effective(weight) - x.shape[1], 3)
    )


def _design(units: pd.DataFrame, weight: pd.Series) -> np.ndarray:
    """The log factor, a constant, and as many covariates as the units bear, the best first."""
    spell = (units["first"] - units["first"].mean()) / (np.ptp(units["first"]) + 1)
    covariates = units[["level", "root_days", "price_before"]].assign(spell=spell)
    covariates = covariates.join(units.filter(like="weekday")).astype(float)
    covariates = covariates.loc[:, covariates.std() > 0.05]
    most = int(_effective(weight) // UNITS_PER_COVARIATE)
    return np.column_stack(
        [np.log(units["factor"]), np.ones(len(units)), covariates.iloc[:, :most]]
    )


def _effective(weight: np.ndarray) -> float:
    """The number of equal units that these are worth (Kish 1965)."""
    return float(np.sum(weight) ** 2 / np.sum(np.square(weight)))


def _arms(cells: pd.DataFrame) -> pd.DataFrame:
    priced = cells["bookings"] * cells["price"].notna()
    amounts = cells[["bookings", "expected"]].assign(priced=priced, paid=priced * cells["price"])
    arms = amounts.groupby(np.where(cells["factor"] > 1, "dearer", "cheaper")).sum()
    arms["price"] = arms.pop("paid") / arms.pop("priced")
    return arms.assign(revenue=arms["bookings"] * arms["price"])
