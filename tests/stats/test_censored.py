import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from rmcore.errors import InputError
from rmcore.stats import em, smoothing, tails
from rmcore.stats.censored import fit_censored

Y = np.array([12, 15, 9, 20, 20, 17, 20, 11, 14, 20])
X = np.array([1, 3, 0, 6, 7, 4, 5, 2, 2, 4])


# R: optim(start, nll, method = "BFGS", hessian = TRUE), where nll sums
#   ifelse(y < 20, dnorm(y, m, exp(b[3]), log = TRUE), pnorm(20, m, exp(b[3]), FALSE, TRUE)) or
#   ifelse(y < 20, dpois(y, exp(m), log = TRUE), ppois(19, exp(m), FALSE, TRUE))
@pytest.mark.parametrize(
    ("family", "estimate", "error", "log_likelihood"),
    [
        ("normal", [8.392624888, 2.544065426], [1.07296793, 0.384025575], -12.525878429),
        ("poisson", [2.14909335, 0.2162370374], [0.2120691501, 0.0672523671], -14.5732012618),
    ],
)
def test_estimates_and_standard_errors_match_r(family, estimate, error, log_likelihood):
    fit = fit_censored(Y, X, Y == 20, family=family)
    assert fit.table["estimate"].tolist() == pytest.approx(estimate, rel=1e-5)
    assert fit.table["std_error"].tolist() == pytest.approx(error, rel=1e-4)
    assert fit.log_likelihood == pytest.approx(log_likelihood)
    assert (fit.expected > Y).tolist() == (Y == 20).tolist()


def test_units_and_indexes_do_not_matter():
    plain = fit_censored(Y, X, Y == 20, family="normal")
    x = pd.DataFrame({"a": 1e6 * X + 1e9}, index=range(10, 0, -1))
    scaled = fit_censored(pd.Series(1e-4 * Y), x, (Y == 20).astype(int), family="normal")
    assert scaled.table["z"][1] == pytest.approx(plain.table["z"][1])
    assert scaled.sigma == pytest.approx(1e-4 * plain.sigma)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"censored": Y > 0}, "Every observation is censored"),
        ({"censored": Y}, "True or False"),
        ({"y": Y + 0.5}, "whole numbers"),
        ({"y": 0 * Y}, "0 in every row"),
        ({"y": np.where(X == 3, np.nan, Y)}, "missing or infinite in row 1"),
        ({"x": X[1:]}, "10 rows and x has 9"),
        ({"x": {"a": X, "b": 2 * X}}, "b is constant, or follows"),
        ({"x": {"sold out": Y == 20}}, "no maximum"),
        ({"x": {"sold out": Y == 20}, "family": "normal"}, "no maximum"),
        ({"family": "gamma"}, "gamma"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        fit_censored(**{"y": Y, "x": X, "censored": Y == 20, "family": "poisson"} | change)


@pytest.mark.parametrize("seed", range(3))
def test_em_agrees_with_direct_maximisation(seed):
    rng = np.random.default_rng(seed)
    group = np.repeat([0, 1], 60)
    demand, limit = rng.poisson(np.array([6, 25])[group]), rng.integers(0, 6, 120) + 18 * group + 3
    sold, cut = np.minimum(demand, limit).astype(float), demand >= limit
    (means, sds), rates = em.normal_em(sold, cut, group), em.poisson_em(sold, cut, group)
    for number in (0, 1):
        seen, bound = sold[(group == number) & ~cut], sold[(group == number) & cut]

        def best(loss, start):
            return optimize.minimize(loss, start, method="Nelder-Mead", tol=1e-8).x

        def normal(p, seen=seen, bound=bound):
            return -stats.norm.logpdf(seen, *p).sum() - stats.norm.logsf(bound, *p).sum()

        def poisson(p, seen=seen, bound=bound):
            return -stats.poisson.logpmf(seen, p).sum() - stats.poisson.logsf(bound - 1, p).sum()

        assert [means[number], sds[number]] == pytest.approx(best(normal, [seen.mean(), 3]), 1e-5)
        assert rates[number] == pytest.approx(best(poisson, [seen.mean()])[0], 1e-5)


@pytest.mark.parametrize(("limit", "mean"), [(1, 0.2), (5, 4), (3, 30), (400, 0.5)])
def test_tail_means_match_summation(limit, mean):
    counts, arguments = np.arange(limit, 3000), (np.array([float(limit)]), np.array([mean]))
    for logs, found in (
        (stats.poisson.logpmf(counts, mean), tails.poisson_tail_mean(*arguments)),
        (
            stats.nbinom.logpmf(counts, mean / 2, 1 / 3),
            tails.negative_binomial_tail_mean(*arguments, 3),
        ),
    ):
        assert found[0] == pytest.approx(np.average(counts, weights=np.exp(logs - logs.max())))


def test_double_smoothing_matches_r():
    # HoltWinters(ts(c(0, 3, 5, 10, 12, 18, 21)), alpha = 0.6, beta = 0.4, gamma = FALSE)$SSE
    steps = np.array([[3.0, 2, 5, 2, 6, 3]])
    run = smoothing.trends(steps, 1 + 0 * steps, steps > 0, np.array([0.6]), np.array([0.4]))
    assert sum(error[0] ** 2 for _, error in run) == pytest.approx(12.1417307)


def test_fitted_constants_follow_a_break_and_ignore_noise():
    steps = np.array([[1.0] * 10 + [9] * 10, [5] + [1, 9] * 9 + [5]])
    alpha, beta = smoothing.fit_constants(steps, 1 + 0 * steps, steps > 0)
    assert alpha[0] * beta[0] == 1
    assert alpha[1] * beta[1] < 0.1
