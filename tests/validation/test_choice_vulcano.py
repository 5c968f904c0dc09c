import numpy as np
import pandas as pd
import pytest

from rmcore.demand.choice.fit import fit_choice


def test_the_poisson_estimate_of_the_example_of_vulcano_van_ryzin_and_ratliff(real_data):
    choices = pd.read_csv(real_data / "hotel-choices" / "vulcano-2012.csv")
    fit = fit_choice(choices, market_share=0.7, method="poisson")
    weights = np.exp(fit.products["utility"])
    np.testing.assert_allclose(weights, [0.941, 0.771, 0.358, 0.205, 0.058], atol=5e-4)
    assert fit.periods["demand"].sum() == pytest.approx(726.3, abs=0.05)
