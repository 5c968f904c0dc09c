"""A test's result joins what was measured or assumed before, each by its precision."""

from dataclasses import replace

import numpy as np

from rmcore.advice.price_tests.result import PriceTestResult
from rmcore.advice.sensitivity import (
    ANY_BIAS,
    MEASURED,
    PRIOR_SPREAD,
    AdvisedCurve,
    SensitivitySource,
)
from rmcore.pricing.elasticity.demand_curve import Z95
from rmcore.pricing.elasticity.suspicion import MAX_RELATIVE_ERROR

FLATTEST = -0.2  # Demand is never taken to respond less than this.


def with_test(
    source: SensitivitySource, curve: AdvisedCurve, test: PriceTestResult
) -> SensitivitySource:
    """The source, scaled to the combined elasticity. One that was not applied changes nothing."""
    if not test.applied:
        return source
    points = test.points.reset_index(drop=True)
    usual = curve.usual.price(points, points["days_before"].to_numpy(float))
    slope, slope_error = replace(curve, sources=(source,)).slopes(points, usual[:, None])[..., 0]
    before = float(np.mean(slope * usual))
    doubt = PRIOR_SPREAD * np.sqrt(1 - source.weight)
    doubt = source.tested_error or np.hypot(
        doubt, source.weight * np.hypot(ANY_BIAS, np.mean(slope_error / slope))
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
