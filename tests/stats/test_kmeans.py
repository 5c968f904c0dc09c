from itertools import product

import numpy as np
import pytest

from rmcore.stats.kmeans import kmeans


def scatter(values, weights, labels):
    groups = (labels == label for label in np.unique(labels[weights > 0]))
    return sum(
        weights[g] @ (values[g] - np.average(values[g], weights=weights[g])) ** 2 for g in groups
    )


@pytest.mark.parametrize("clusters", [1, 2, 3])
def test_no_labelling_is_better_even_with_ties_and_zero_weights(clusters):
    random = np.random.default_rng(clusters)
    values, weights = random.integers(0, 6, (2, 4, 6)).astype(float)
    for x, w, found in zip(values, weights, kmeans(values, weights, clusters), strict=True):
        best = min(scatter(x, w, np.array(z)) for z in product(range(clusters), repeat=6))
        assert scatter(x, w, found) == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("size", [5, 6, 35, 36, 37, 80])
def test_the_bracketed_search_equals_the_plain_recursion(size):
    random = np.random.default_rng(size)
    x, w = np.sort(random.lognormal(size=size)), random.uniform(0.1, 2, size)
    cost = np.full((size + 1, size + 1), np.inf)
    for a, b in zip(*np.triu_indices(size + 1, 1), strict=True):
        cost[a, b] = w[a:b] @ (x[a:b] - w[a:b] @ x[a:b] / w[a:b].sum()) ** 2
    best = cost[0]
    for _ in range(4):
        best = (best[:, None] + cost).min(axis=0)
    labels = kmeans(x[None], w[None], 5)[0]
    assert scatter(x, w, labels) == pytest.approx(best[-1], abs=1e-9)
    assert (np.diff(labels) >= 0).all()
