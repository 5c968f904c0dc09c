"""A test's result joins what was measured or assumed before, each by its precision."""

from dataclasses import replace

import numpy as np

from rmcore.advice.price_tests.result import PriceTestResult
from rmcore.advice.sensitivity import (
    ANY_BIAS,
    MEASURED,
    PRIOR_SPREAD,
    SensitivitySource,
)
from rmcore.pricing.elasticity.demand_curve import Z95
from rmcore.pricing.elasticity.suspicion import MAX_RELATIVE_ERROR

USUAL_ELASTICITY = -1.3  # Believed before a test, where nothing is measured.
FLATTEST = -0.2  # Demand is never taken to respond less than this.


def with_test(source: SensitivitySource, test: PriceTestResult) -> SensitivitySource:
    """The source, scaled to the combined elasticity. One that was not applied changes nothing."""
    if not test.applied:
        return source
    source = replace(source, elasticity=source.elasticity or USUAL_ELASTICITY)
    before = float(source.mean_elasticity(USUAL_ELASTICITY))
    fit_error = source.model.elasticity_error / source.model.elasticity if source.model else 0.0
    doubt = source.tested_error or np.hypot(
        PRIOR_SPREAD * np.sqrt(1 - source.weight), source.weight * np.hypot(ANY_BIAS, fit_error)
    )
    precisions = np.array([doubt * before, (test.high - test.low) / (2 * Z95)]) ** -2.0
    elasticity = min(float(np.average([before, test.elasticity], weights=precisions)), FLATTEST)
    error = float(precisions.sum() ** -0.5 / -elasticity)
    # As for any estimate, but a response that turns out flat needs no finer measure for that.
    precise = Z95 * error * -elasticity <= MAX_RELATIVE_ERROR * max(-elasticity, -before)
    return replace(
        source,
        factor=source.factor * elasticity / before,
        basis=MEASURED if precise else source.basis,
        tested=elasticity,
        tested_error=error,
    )
