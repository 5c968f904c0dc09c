"""Weighted k-means on a line, solved exactly by dynamic programming."""

import numpy as np

RADIX = 6


def kmeans(values: np.ndarray, weights: np.ndarray, clusters: int) -> np.ndarray:
    """The best cluster of each value, from 0 for the lowest. Each row is a problem of its own.

    Where values tie, some clusters can stay empty.
    """
    problems, size = values.shape
    order = np.argsort(values, axis=1, kind="stable")
    x, w = (np.take_along_axis(array, order, axis=1) for array in (values, weights))
    sums = np.zeros((3, problems, size + 1))
    np.cumsum([w, w * x, w * x * x], axis=2, out=sums[:, :, 1:])
    least = _scatter(sums)  # The least scatter of each prefix, with the clusters so far.
    starts = []
    for _ in range(clusters - 2):
        least, start = _add_cluster(least, sums)
        starts.append(start)
    labels = np.zeros((problems, size), np.intp)
    if clusters > 1:
        edges = [(least + _scatter(sums[:, :, -1:] - sums)).argmin(axis=1)]
        for start in reversed(starts):
            edges.append(start[np.arange(problems), edges[-1]])
        ranked = (np.arange(size) >= np.array(edges)[:, :, None]).sum(axis=0)
        np.put_along_axis(labels, order, ranked, axis=1)
    return labels


def group_sums(values: np.ndarray, labels: np.ndarray, groups: int) -> np.ndarray:
    """Sum problems × items × … into problems × groups × …, by each item's label."""
    problems = len(labels)
    rest = values.shape[2:]
    width = int(np.prod(rest))
    group = labels + groups * np.arange(problems)[:, None]
    cell = group[:, :, None] * width + np.arange(width)
    sums = np.bincount(cell.ravel(), values.ravel(), problems * groups * width)
    return sums.reshape(problems, groups, *rest)


def group_means(
    values: np.ndarray, weights: np.ndarray, labels: np.ndarray, groups: int
) -> np.ndarray:
    """For each item of each problem, the weighted mean of its group."""
    means = ratio(group_sums(weights * values, labels, groups), group_sums(weights, labels, groups))
    return np.take_along_axis(means, labels, axis=1)


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """A weighted mean or a share, and 0 where there is no weight."""
    return top / np.where(bottom > 0, bottom, np.inf)


def _scatter(sums: np.ndarray) -> np.ndarray:
    return np.maximum(sums[2] - ratio(sums[1] ** 2, sums[0]), 0)


def _add_cluster(least: np.ndarray, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each prefix: its least scatter with one more cluster, and where that cluster starts.

    The start never moves left as the prefix grows, so a coarse pass brackets the next finer one.
    """
    problems, width = least.shape
    flat = sums.reshape(3, -1)
    offset = width * np.arange(problems)[:, None]
    best = np.zeros_like(least)
    start = np.full((problems, width + 1), width)
    start[:, 0] = 0
    coarse = RADIX
    while coarse < width:
        coarse *= RADIX
    while coarse > 1:
        ends = np.arange(0, width, coarse // RADIX)
        ends = ends[ends % coarse > 0]
        before = ends - ends % coarse
        low = start[:, before]
        high = np.minimum(start[:, np.minimum(before + coarse, width)], ends)
        counts = np.maximum(high - low, 0).ravel() + 1
        first = np.cumsum(counts) - counts
        tried = np.arange(counts.sum()) + np.repeat((low + offset).ravel() - first, counts)
        whole = np.repeat(flat.take((ends + offset).ravel(), axis=1), counts, axis=1)
        cost = least.take(tried) + _scatter(whole - flat.take(tried, axis=1))
        lowest = np.minimum.reduceat(cost, first)
        winners = np.where(cost == np.repeat(lowest, counts), tried, least.size)
        best[:, ends] = lowest.reshape(low.shape)
        start[:, ends] = np.minimum.reduceat(winners, first).reshape(low.shape) - offset
        coarse //= RADIX
    return best, start
