import numpy as np
import pytest
from scipy import optimize, stats

from rmcore.stats.count_regression import Counts, fit_nb2, fit_poisson, overdispersion_test


def draw(seed=0, alpha=0.5, limit=np.inf, groups=6, size=40):
    rng = np.random.default_rng(seed)
    group = np.repeat(np.arange(groups), size)
    x = rng.normal(size=(len(group), 2)) + group[:, None] / 3
    exposure = rng.uniform(0.5, 2, len(group))
    mean = exposure * np.exp(1 + group / 10 + x @ [0.4, -0.3])
    y = rng.poisson(rng.gamma(1 / alpha, alpha * mean) if alpha else mean).astype(float)
    return Counts(np.minimum(y, limit), x, group, exposure, y >= limit)


def test_poisson_matches_r():
    # y <- c(2,3,6,7,8,9,10,12,15); x <- c(1,2,2,3,5,4,6,9,8); g <- factor(rep(1:3, 3))
    # m <- glm(y ~ 0 + g + x, poisson); summary(m); AIC(m)
    y, x = np.array([[2, 3, 6, 7, 8, 9, 10, 12, 15], [1, 2, 2, 3, 5, 4, 6, 9, 8.0]])
    fit = fit_poisson(Counts(y, x[:, None], np.arange(9) % 3, np.ones(9), np.zeros(9, bool)))
    assert fit.slopes == pytest.approx([0.1723056], rel=1e-5)
    assert np.sqrt(fit.covariance[0, 0]) == pytest.approx(0.04784802, rel=1e-4)
    assert fit.levels == pytest.approx([1.208066, 0.9962258, 1.403463], rel=1e-5)
    assert fit.level_errors == pytest.approx([0.3008447, 0.3833122, 0.3310074], rel=1e-4)
    assert (fit.deviance, fit.residual_df, fit.aic) == pytest.approx(
        (2.351953, 5, 44.46506), rel=1e-5
    )


@pytest.mark.parametrize("family", ["poisson", "nb2"])
def test_swept_levels_match_dummies_in_statsmodels(family):
    import statsmodels.api as sm

    counts = draw()
    fit, errors = fit_poisson(counts), sm.families.Poisson()
    if family == "nb2":
        fit = fit_nb2(counts, fit)
        errors = sm.families.NegativeBinomial(alpha=fit.alpha)
    design = np.column_stack([counts.x, np.eye(6)[counts.groups]])
    other = sm.GLM(counts.y, design, errors, exposure=counts.exposure).fit()
    assert np.r_[fit.slopes, fit.levels] == pytest.approx(other.params, abs=1e-4)
    assert np.sqrt(np.diag(fit.covariance)) == pytest.approx(other.bse[:2], rel=1e-4)
    assert (fit.log_likelihood, fit.deviance) == pytest.approx((other.llf, other.deviance))
    scores = counts.by_group @ other.model.score_obs(other.params)
    clustered = other.cov_params() @ scores.T @ scores @ other.cov_params() * 6 / 5
    assert fit.clustered == pytest.approx(clustered[:2, :2], rel=1e-3)


def test_censored_nb2_matches_direct_maximisation():
    counts = draw(limit=6, groups=2, size=120)
    fit = fit_nb2(counts, fit_poisson(counts))

    def loss(theta):
        mean = counts.exposure * np.exp(counts.x @ theta[:2] + theta[2:4][counts.groups])
        law = np.exp(-theta[4]), 1 / (1 + np.exp(theta[4]) * mean)
        tail, mass = stats.nbinom.logsf(counts.y - 1, *law), stats.nbinom.logpmf(counts.y, *law)
        return -np.where(counts.censored, tail, mass).sum()

    best = optimize.minimize(loss, [0, 0, 1, 1, 0])
    assert counts.censored.mean() > 0.15
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-4)
    assert np.r_[fit.slopes, fit.levels, np.log(fit.alpha)] == pytest.approx(best.x, abs=2e-3)


def test_nb2_falls_back_to_poisson_without_overdispersion():
    counts = draw(alpha=0)
    steady = Counts(
        fit_poisson(counts).mean.round(), counts.x, counts.groups, counts.exposure, counts.censored
    )
    poisson = fit_poisson(steady)
    assert fit_nb2(steady, poisson) is poisson
    assert overdispersion_test(poisson, poisson) == 1


def test_the_overdispersion_test_holds_its_level_and_has_power():
    def rejections(alpha):
        samples = [draw(seed, alpha, groups=1, size=100) for seed in range(60)]
        fits = [(fit := fit_poisson(counts), fit_nb2(counts, fit)) for counts in samples]
        return np.mean([overdispersion_test(*pair) < 0.05 for pair in fits])

    assert rejections(0) <= 0.1
    assert rejections(0.4) >= 0.95


def test_a_slope_without_a_maximum_gets_a_vast_error():
    y, x = np.array([0, 0, 0, 3, 2, 4.0]), np.array([[1, 1, 1, 0, 0, 0.0]]).T
    fit = fit_poisson(Counts(y, x, np.zeros(6, int), np.ones(6), np.zeros(6, bool)))
    assert abs(fit.slopes[0]) < 0.01 * np.sqrt(fit.covariance[0, 0])
    assert fit.mean[3:] == pytest.approx(3)


def test_a_fit_says_when_it_has_not_converged(monkeypatch):
    x = np.linspace(-1, 1, 200)[:, None]
    y = np.random.default_rng(0).poisson(np.exp(1 + 2 * x[:, 0])).astype(float)
    counts = Counts(y, x, np.zeros(200, int), np.ones(200), np.zeros(200, bool))
    assert fit_poisson(counts).converged
    monkeypatch.setattr("rmcore.stats.count_regression.MOST_STEPS", 2)
    assert not fit_poisson(counts).converged
