import numpy as np
import pytest
from scipy.linalg import toeplitz

from rmcore.stats.arma import Arma, fit_arma

MIXED = Arma((0.5, 0.3), (0.4,))


def test_autocorrelations_match_r():
    # ARMAacf(c(.5, .3), .4, lag.max = 4)
    gamma = MIXED.autocovariances(5)
    assert gamma[1:] / gamma[0] == pytest.approx([0.8613861, 0.7306931, 0.6237624, 0.5310891])
    assert Arma((0.8,)).autocovariances(1) == pytest.approx([1 / 0.36])


@pytest.mark.parametrize("process", [MIXED, Arma(ma=(-0.5, -0.2)), Arma()])
def test_a_simulation_is_stationary_from_its_first_value(process):
    rows = process.simulate(np.random.default_rng(0), 40_000, 4)
    gamma = process.autocovariances(4)
    assert np.cov(rows.T) == pytest.approx(toeplitz(gamma), abs=0.03 * gamma[0])


@pytest.mark.parametrize("process", [MIXED, Arma((0.9,)), Arma(ma=(-0.5, -0.2)), Arma()])
def test_the_likelihood_matches_the_full_covariance_matrix(process):
    rows = np.random.default_rng(1).normal(3, 2, size=(3, 25))
    covariance = toeplitz(process.autocovariances(25))
    inverse = np.linalg.inv(covariance)
    centred = rows - (rows @ inverse.sum(axis=0) / inverse.sum())[:, None]
    squares = ((centred @ inverse) * centred).sum(axis=1)
    volume = np.linalg.slogdet(covariance)[1] + np.log(inverse.sum())
    assert process.deviance(rows) == pytest.approx(24 * np.log(squares).sum() + 3 * volume)


@pytest.mark.parametrize(
    "truth", [Arma((0.8,)), Arma(ma=(-0.5, -0.2)), Arma((0.97,), (-0.8,)), Arma()]
)
def test_the_order_and_coefficients_are_recovered(truth):
    rows = truth.simulate(np.random.default_rng(2), 6, 500)
    fit = fit_arma(rows * np.arange(1, 7)[:, None] + 100)
    assert fit.order == truth.order
    assert fit.ar + fit.ma == pytest.approx(truth.ar + truth.ma, abs=0.05)
