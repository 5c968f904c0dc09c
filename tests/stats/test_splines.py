import numpy as np
import pytest

from rmcore.stats.splines import levels, p_spline

X = np.random.default_rng(0).uniform(2, 30, 200)
WEIGHTS = np.random.default_rng(1).uniform(0.1, 3, 200)


@pytest.mark.parametrize("period", [None, 31.0])
def test_functions_average_to_zero_and_lie_within_their_coefficients(period):
    basis = p_spline(X, WEIGHTS, 9, period=period)
    assert basis(X) @ WEIGHTS == pytest.approx(0, abs=1e-9)
    values = basis(np.linspace(-5, 40, 500))
    assert (values.max(axis=1) <= basis.modes.max(axis=0) + 1e-12).all()
    assert (values.min(axis=1) >= basis.modes.min(axis=0) - 1e-12).all()


def test_the_diagonal_penalty_is_the_difference_penalty():
    basis = p_spline(X, WEIGHTS, 9)
    differences = np.diff(basis.modes, 2, axis=0)
    penalty = (differences.T @ differences)[1:, 1:]  # The first function is the straight line.
    assert penalty / penalty[0, 0] == pytest.approx(np.diag(basis.roughness[1:]), abs=1e-8)


def test_a_cyclic_basis_joins_smoothly():
    start, after, before, end = p_spline(X, WEIGHTS, 9, period=31)(
        np.array([0, 1e-5, 31 - 1e-5, 31])
    ).T
    assert start == pytest.approx(end)
    assert after - start == pytest.approx(end - before, abs=1e-8)


def test_levels_span_every_contrast_and_unknown_is_the_average():
    basis = levels(np.arange(7.0), np.ones(7), 7)
    assert np.linalg.matrix_rank(basis(np.arange(7.0))) == 6
    assert not basis(np.array([np.nan])).any()
