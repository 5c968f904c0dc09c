"""RecreationDemand from the R package AER, as fitted by glm, MASS::glm.nb and VGAM."""

import numpy as np
import pandas as pd
import pytest

from rmcore.stats.count_regression import Counts, fit_nb2, fit_poisson


@pytest.mark.parametrize(
    ("nb2", "limit", "log_likelihood", "quality", "cost", "alpha"),
    [
        (False, np.inf, -1529.431, 0.47173, -0.04254, 0),
        (True, np.inf, -825.5576, 0.72200, -0.09269, 1.37126),
        (False, 5, -668.1346, 0.53437, -0.02950, 0),
    ],
)
def test_recreation_trips(real_data, nb2, limit, log_likelihood, quality, cost, alpha):
    x = pd.get_dummies(pd.read_csv(real_data / "regression" / "recreation.csv"), drop_first=True)
    trips, ones = x.pop("trips").to_numpy(), np.ones(len(x), int)
    counts = Counts(np.minimum(trips, limit), x.to_numpy(float), 0 * ones, ones, trips >= limit)
    fit = fit_nb2(counts, fit_poisson(counts)) if nb2 else fit_poisson(counts)
    slopes = pd.Series(fit.slopes, x.columns)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=5e-4)
    assert (slopes["quality"], slopes["costS"]) == pytest.approx((quality, cost), abs=1e-5)
    assert fit.alpha == pytest.approx(alpha, abs=2e-5)
