from itertools import count, product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

from rmcore.demand.choice import proof
from rmcore.demand.choice.enclosure import Region
from rmcore.demand.choice.fit import fit_choice
from rmcore.demand.choice.least_squares import evaluate
from rmcore.demand.choice.period_sales import PeriodSales
from rmcore.demand.choice.relaxation import Relaxation
from rmcore.samples.choice import Instance, instance


def small(seed, periods=5, products=3):
    """Perturbed demand, counts, sparse counts, and counts with partial availability, in turn."""
    random, truth = np.random.default_rng(seed), instance(2, periods, products, seed)
    is_open = truth.open * (random.uniform(0.2, 1, truth.open.shape) if seed % 4 == 3 else 1)
    demand = truth.demand / (6 if seed % 4 == 2 else 1)
    return Instance(truth.utility, demand, truth.cluster, is_open).choices(0.2, counts=seed % 4 > 0)


def every_assignment(choices, clusters, shares):
    """The optimum by enumeration, in the published variables and with SciPy's solver."""
    table = choices.pivot(index="period", columns="product")
    sold, is_open = table["bookings"].to_numpy(), table["open"].to_numpy()

    def errors(x, member):
        offered = is_open * x[1:] / x[1:].sum() * x[0] / (1 - x[0])
        chance = offered / (1 + offered.sum(axis=1, keepdims=True))
        design = (chance[:, :, None] * member[:, None]).reshape(sold.size, -1)
        return design @ np.linalg.lstsq(design, sold.ravel())[0] - sold.ravel()

    mix = (sold.sum(axis=0) + 1) / (sold.sum() + 9)
    limits = [shares[0], *0 * mix + 1e-9], [shares[1] + 1e-12, *0 * mix + 1]
    return min(
        2
        * least_squares(
            errors, [share, *mix], bounds=limits, args=(np.eye(clusters)[[0, *z]],)
        ).cost
        for z in product(range(clusters), repeat=len(sold) - 1)
        for share in set(shares)
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_fit_is_the_optimum_and_the_bound_is_never_above_it(seed):
    choices, shares = small(seed), [(0.05, 0.95), (0.3, 0.6), (0.7, 0.7)][seed % 3]
    optimum = every_assignment(choices, 2, shares)
    fit = fit_choice(choices, clusters=2, market_share=shares)
    assert fit.objective == pytest.approx(optimum, rel=1e-5)

    # From a poor start, the bound cannot owe its validity to being capped by the optimum.
    poor = evaluate(fit.sales, np.ones((1, 3)), np.array(shares[:1]), 2)
    result = proof.prove(fit.sales, poor, 2, shares, 150, clock=count().__next__)
    assert result.progress["lower_bound"].max() <= optimum
    assert result.progress["lower_bound"].is_monotonic_increasing
    assert result.lower_bound >= 0.99 * optimum
    assert result.fit.objective[0] == pytest.approx(optimum, rel=2e-4)


@pytest.mark.parametrize("placing", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_no_point_of_a_node_is_below_its_bound_or_lost_by_its_reduction(seed, placing):
    random = np.random.default_rng(seed)
    fit = fit_choice(small(seed, periods=9, products=4), clusters=2)
    sales, best, kept = fit.sales, fit.solution, 0
    centre = np.append(best.mix[0], best.share[0])
    for width in (0.5, 0.1, 0.02, 0.004):
        points = centre + width * random.uniform(-1, 1, (300, 5)) * random.random((300, 1)) ** 2
        points = np.clip(points, 1e-4, 0.95)
        points[:, :4] /= points[:, :4].sum(axis=1, keepdims=True)
        offsets = points[:, :4] - centre[:4]
        shape = np.square(offsets).sum(axis=1).max() * np.eye(4)
        region = Region(
            points.min(axis=0)[None], points.max(axis=0)[None], centre[None, :4], shape[None]
        )
        placed = np.where(placing & (random.random(9) < 0.8), best.cluster, -1)
        cluster = best.cluster.repeat(300, axis=0) if placing else None
        objective = evaluate(sales, points[:, :4], points[:, 4], 2, cluster).objective
        cutoff = np.median(objective)
        relaxed = Relaxation(sales, 2, placing).solve(
            region, points[:1], placed, np.array([cutoff / 10]), cutoff
        )

        rise = relaxed.rise[0, np.arange(9), best.cluster[0]][placed[0] < 0].max(initial=0)
        assert relaxed.bound[0] + rise <= objective.min()
        good = points[objective < cutoff]
        assert (relaxed.region.low <= good).all() and (good <= relaxed.region.high).all()
        away = good[:, :4] - relaxed.region.centre
        assert np.vecdot(away @ np.linalg.pinv(relaxed.region.shape[0], 1e-10), away).max() <= 1
        kept = relaxed.bound[0] / objective.min()
    assert kept > 0.5  # In the smallest region, the bound says something.


@pytest.mark.parametrize("size", [(2, 14, 6), (3, 7, 8), (4, 28, 8)])
def test_published_sizes_are_proven(size):
    fit = fit_choice(instance(*size).choices(0.1), clusters=size[0], prove_seconds=120)
    assert fit.proven and 0 < fit.gap < 1.1e-4 * fit.objective
    assert fit.progress["gap"].is_monotonic_decreasing


def test_the_bound_without_placements_passes_the_misfit_of_the_mix(monkeypatch):
    monkeypatch.setattr(proof, "DOUBTFUL", -1)
    choices = instance(2, 6, 2).choices(0.2)  # The mix fits exactly, so k-means gives the bound.
    optimum = every_assignment(choices, 2, (0.5, 0.5))
    sales = PeriodSales.of(choices)
    poor = evaluate(sales, np.ones((1, 2)), np.array([0.5]), 2)
    result = proof.prove(sales, poor, 2, (0.5, 0.5), 20, clock=count().__next__)
    assert 0.95 * optimum < result.lower_bound <= optimum


def test_the_search_keeps_to_its_time():
    sales = PeriodSales.of(instance(3, 60, 8).choices(counts=True))
    start = evaluate(sales, np.ones((1, 8)), np.array([0.5]), 3)
    result = proof.prove(sales, start, 3, (0.05, 0.95), 4, clock=count().__next__)
    assert not result.proven and result.progress["seconds"].tolist() == [1, 2, 3, 4]


def test_a_product_sold_alone_is_bounded_too():
    choices = pd.DataFrame(
        {"period": range(4), "product": "A", "bookings": [1, 3, 10, 14], "open": 1}
    )
    fit = fit_choice(choices, clusters=2, prove_seconds=120)
    assert fit.objective == pytest.approx(2 + 8) and fit.proven
