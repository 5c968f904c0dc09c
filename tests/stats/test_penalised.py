"""The array form against dense, straightforward solvers."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp
from scipy.stats import gamma

from rmcore.pricing.elasticity.covariates import Covariates
from rmcore.pricing.elasticity.price_effect import PriceEffect
from rmcore.pricing.elasticity.price_history import PriceHistory
from rmcore.pricing.elasticity.stages import design_of
from rmcore.samples import airline
from rmcore.stats import array_design
from rmcore.stats.penalised import fit_poisson
from rmcore.stats.penalties import Penalty, solve


def written_out(design):
    """Cells × coefficients, one column at a time."""
    parts = []
    for block in design.blocks:
        layer = design.layers.get(block.layer, 1)
        columns = [
            (np.outer(design.rows[row], design.columns[column]) * layer).ravel()
            for row in block.rows
            for column in block.columns
        ]
        parts.append(
            np.column_stack(columns) @ (np.eye(len(columns)) if block.tie is None else block.tie)
        )
    return np.hstack(parts)


@pytest.fixture(scope="module", params=[False, True], ids=["linear", "smooth"])
def problem(request):
    history = PriceHistory.of(airline.AirlineMarket(history=90, horizon=25).simulate())
    grid, events = history.grid, airline.events(2026, 2026)
    covariates = Covariates.of(
        grid.departures, grid.days_before, history.bookings, events, daily=True
    )
    paid = history.typical_bookings()["price"].to_numpy()
    design = design_of(
        history, covariates, PriceEffect.of(*history.price_range, paid, smooth=request.param)
    )
    return history, design, written_out(design)


def test_array_products_equal_dense_ones(problem, monkeypatch):
    monkeypatch.setattr(array_design, "CHUNK_ROWS", 100)
    monkeypatch.setattr(array_design, "STRIP_CELLS", 900)
    history, design, x = problem
    rng = np.random.default_rng(0)
    weights, beta = rng.random(history.bookings.shape), rng.normal(size=x.shape[1])
    assert np.allclose(design.times(beta).ravel(), x @ beta)
    assert np.allclose(design.gram(weights), x.T * weights.ravel() @ x)
    assert np.allclose(design.transpose_times(weights), weights.ravel() @ x)
    by_row = (x * weights.reshape(-1, 1)).reshape(*weights.shape, -1).sum(axis=1)
    assert np.allclose(design.row_scores(weights).T, by_row)


def test_coefficients_match_a_dense_solver(problem):
    history, design, x = problem
    penalty = Penalty.of(design.blocks)
    weights = {term: 20.0 + 7 * k for k, term in enumerate(penalty.terms)}
    y, exposure = history.bookings.ravel(), history.exposure.ravel()
    s, beta = np.diag(penalty.diagonal(weights)), np.eye(x.shape[1])[0] * np.log(y.max())
    for _ in range(20):
        mean = exposure * np.exp(x @ beta)
        beta = beta + np.linalg.solve(x.T * mean @ x + s, x.T @ (y - mean) - s @ beta)
    fit = fit_poisson(
        design, history.bookings, history.exposure, 100, weights=weights, tolerance=1e-7
    )
    assert fit.converged
    assert np.abs(fit.coefficients - beta).max() < 1e-6


def test_no_single_penalty_can_improve_the_criterion(problem):
    history, design, _ = problem
    fit = fit_poisson(design, history.bookings, history.exposure, 100)

    def bic(weights):
        inverse = np.linalg.inv(fit.gram + np.diag(fit.penalty.diagonal(weights)))
        beta = inverse @ fit.target
        misfit = beta @ fit.gram @ beta - 2 * beta @ fit.target
        return misfit / fit.dispersion + np.log(100) * np.vdot(inverse, fit.gram)

    chosen = bic(fit.weights)
    for term, weight in fit.weights.items():
        assert min(bic(fit.weights | {term: weight * k}) for k in (1e-4, 0.1, 10)) > chosen - 0.5


@pytest.mark.parametrize("seed", range(8))
def test_constrained_solution_matches_a_general_optimiser(seed):
    rng = np.random.default_rng(seed)
    root, target = rng.normal(size=(12, 6)), 5 * rng.normal(size=6)
    hessian, rows, bounds = root.T @ root, rng.normal(size=(5, 6)), np.full(5, -0.5)
    found, held = solve(hessian, target, lambda _: (rows, bounds))
    reference = minimize(
        lambda b: b @ hessian @ b - 2 * b @ target,
        np.zeros(6),
        constraints={"type": "ineq", "fun": lambda b: bounds - rows @ b},
        tol=1e-10,
    )
    assert held
    assert found == pytest.approx(reference.x, abs=1e-3)


def test_with_levels_the_integrated_likelihood_is_at_its_maximum():
    rows = airline.AirlineMarket(history=90, horizon=25, departure_noise=0.4).simulate()
    history = PriceHistory.of(rows)
    grid, y = history.grid, history.bookings
    covariates = Covariates.of(grid.departures, grid.days_before, y, None, daily=True)
    design = design_of(history, covariates, PriceEffect(*history.price_range, 150.0, None))
    fit = fit_poisson(design, y, history.exposure, 100, levels=True, tolerance=1e-8)
    assert fit.shape**-0.5 == pytest.approx(0.4, rel=0.25)
    levels = np.linspace(0.01, 6, 600)
    prior = gamma.logpdf(levels, fit.shape, scale=1 / fit.shape)

    def loss(beta):
        """By quadrature over each row's level."""
        linear = design.times(beta)
        totals = (np.exp(linear) * history.exposure).sum(axis=1)
        given = np.outer(y.sum(axis=1), np.log(levels)) - np.outer(totals, levels) + prior
        return (
            beta @ (fit.diagonal * beta) / 2 - (y * linear).sum() - logsumexp(given, axis=1).sum()
        )

    root = np.linalg.cholesky(fit.inverse)
    for step in np.random.default_rng(0).normal(size=(5, len(root))) @ root.T / 100:
        up, down, here = (loss(fit.coefficients + side * step) for side in (1, -1, 0))
        assert abs(up - down) < 0.01 * (up + down - 2 * here)
        assert up + down - 2 * here == pytest.approx(
            step @ np.linalg.solve(fit.inverse, step), 0.05
        )
