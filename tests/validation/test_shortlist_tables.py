"""D for five candidates, as printed in Sunami (2015), Tables 3.1 and 3.2."""

import numpy as np
import pytest

from rmcore.stats.arma import Arma
from rmcore.stats.selection import gupta_constant, resample

MA, AR = Arma(ma=(-0.5, -0.2)), Arma(ar=(0.8,))
PRINTED_RESAMPLES = 10_000


@pytest.mark.parametrize(
    ("process", "rows", "printed"),
    [
        (MA, 50, (2.223, 2.876)),
        (MA, 100, (2.538, 3.244)),
        (MA, 200, (2.857, 3.723)),
        (AR, 50, (4.866, 6.624)),
        (AR, 100, (4.198, 5.518)),
        (AR, 200, (3.846, 5.073)),
    ],
)
def test_the_printed_values_are_our_quantiles(process, rows, printed):
    draws = resample(process, 5, rows, rows // 5, 10_000, np.random.default_rng(0))
    for confidence, value in zip((0.95, 0.99), printed, strict=True):
        # Three standard errors of the printed value's own Monte Carlo error, as a share.
        error = np.sqrt(confidence * (1 - confidence) / PRINTED_RESAMPLES)
        assert np.mean(draws <= value) == pytest.approx(confidence, abs=3 * error)


def test_the_asymptotic_values():
    assert gupta_constant(5, 0.95) == pytest.approx(3.0552, abs=1e-4)
    assert gupta_constant(5, 0.99) == pytest.approx(3.9196, abs=1e-4)
