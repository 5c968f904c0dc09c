"""A convex quadratic that lies below the objective on a node, and what it rules out.

With y the open part of the mix, O the bookings and D = 1 − share × (closed part of the mix),
a period's squared error is exactly

    (|O|²|y|² − (O·y)²) / |y|²  +  (level − own)² / (D² / |y|²),    own = D (O·y) / |y|².

The first part is the misfit of the mix, which every period pays. The second is paid only by the
periods that the node has placed in a cluster. Both have the form e² / S. Put a plane above S, with
greatest value Ŝ; then, for any λ,

    e² / S  ≥  2λe − λ²S + (e − λS)² / Ŝ,

which is convex and touches where λ = e / S. Every choice of multipliers in this file gives a valid
bound, and a good choice gives a tight one. Quadratics are over (mix…, share, 1, levels…).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, null_space

from rmcore.demand.choice.enclosure import Enclosure, Region
from rmcore.demand.choice.period_sales import PeriodSales
from rmcore.stats.kmeans import group_means, kmeans, ratio

TINY = 1e-9  # The least radius of a box, and the least |y|² that is divided by.


@dataclass(frozen=True)
class Relaxed:
    """Over the points of each node whose objective is below the cutoff."""

    bound: np.ndarray
    point: np.ndarray  # The (mix…, share) at which the quadratic is least.
    region: Region  # Holds all of those points.
    rise: np.ndarray  # Periods × clusters: the least that this placement adds to the bound.
    own: Enclosure  # Each period's own best level…
    known: np.ndarray  # …where it could be enclosed.
    blur: np.ndarray  # About how much the relaxation gives away.
    sway: np.ndarray  # About how much the objective varies along each side of the box.


class Relaxation:
    """Without `placing`, no node places a period, and k-means bounds the second part."""

    def __init__(self, sales: PeriodSales, clusters: int, placing: bool) -> None:
        self.sales, self.clusters, self.placing = sales, clusters, placing
        self.products = products = len(sales.products)
        self.offered = sales.open * sales.bookings
        diagonal = np.square(sales.bookings).sum(axis=1, keepdims=True) * sales.open**2
        # The misfit of a period's mix is mix·misfit·mix / |y|².
        self.misfit = diagonal[:, None] * np.eye(products) - _outer(self.offered, self.offered)
        # The directions in which the variables can move: the mix keeps its sum, and 1 stays 1.
        moves = null_space(np.ones((1, products))), [[1], [0]], np.eye(clusters)
        self.moves = block_diag(*moves)

    def first_bound(self) -> float:
        """A bound that needs no search: |y| is at most |mix|, which leaves a Rayleigh quotient."""
        widest = self.sales.open.max(axis=1)
        return max(float(np.linalg.eigvalsh(np.tensordot(widest**-2, self.misfit, 1))[0]), 0.0)

    def solve(
        self,
        region: Region,
        point: np.ndarray,
        placed: np.ndarray,
        slack: np.ndarray,
        cutoff: float,
    ) -> Relaxed:
        """`placed` is each period's cluster or −1. `point` and `slack` only guide multipliers."""
        n = self.products
        norm, own, spread, known = self._enclose(region)
        member = (placed[..., None] == np.arange(self.clusters)) & known[..., None]
        x = np.column_stack([np.clip(point, region.low, region.high), np.ones(len(point))])
        mixes, misfit = self._mix_part(norm, x)
        ceiling, top = spread.ceiling()
        weight = known / top
        levels = ratio(
            np.vecmat(weight * np.matvec(own.plane, x), member), np.vecmat(weight, member)
        )
        gaps = np.dstack([-own.plane, member])  # Level less own level, but for the error.
        ceiling = np.dstack([ceiling, np.zeros(member.shape)])
        x = np.column_stack([x, levels])
        paying = weight * member.any(axis=2)
        misfit += (paying * np.matvec(gaps, x) ** 2).sum(axis=1)
        if not self.placing:
            mixes[:, n + 1, n + 1] += _least_scatter(own, known / spread.high, self.clusters)
        for _ in range(1 + self.placing):
            form = mixes + _level_part(
                gaps, own.error, ceiling, spread.low, paying, x, slack, n + 1
            )
            sway = _diagonal(form)[:, : n + 1].copy()
            bound, x, inverse = self._minimise(form, region, x, slack)

        reduced, empty = _reduce(region, x, inverse, np.maximum(cutoff - bound, 0))
        # An empty cluster takes any period at no cost.
        rise = _rise(own, weight, x, inverse) * (np.vecmat(paying, member) > 0)[:, None]
        blur = np.maximum(misfit - bound, 0) + (weight * own.error**2).sum(axis=1)
        sway[:, n] = (weight * own.plane[..., n] ** 2).sum(axis=1)
        sway = np.abs(sway) * (reduced.high - reduced.low) ** 2
        bound = np.where(empty, np.inf, bound)
        return Relaxed(bound, x[:, : n + 1], reduced, rise, own, known, blur, sway)

    def _enclose(self, region: Region) -> tuple[Enclosure, Enclosure, Enclosure, np.ndarray]:
        """|y|², the own level and D² / |y|², and where the last two hold."""
        is_open = self.sales.open
        nothing = np.zeros((len(self.offered), 1))
        share = region.linear(np.hstack([0 * is_open, 1 + nothing]))
        remaining = (share * region.linear(np.hstack([1 - is_open, nothing]))).complement()
        norm = region.squares(is_open**2)
        known = norm.low > np.maximum(norm.high / 100, TINY)
        scale = remaining * norm.inverse(known)
        own = scale * region.linear(np.hstack([self.offered, nothing]))
        return norm, own, scale * remaining, known

    def _mix_part(self, norm: Enclosure, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The quadratic below the misfit of the mix, and about what that misfit is at `x`."""
        n = self.products
        mix = x[:, : self.products]
        ceiling, top = norm.ceiling()
        top = np.maximum(top, TINY)
        pull = np.tensordot(mix, self.misfit, (1, 2))
        squared = np.abs(np.matvec(pull, mix))
        # Where |y|² ranges widely, a tangent at one point is poor at the others, so λ is damped.
        scale = np.minimum(2 * norm.low / top, 1) / np.clip(np.matvec(ceiling, x), top / 2, top)
        pull = pull * scale[..., None]  # λe, as a plane.
        price = squared * scale**2  # λ².
        form = np.zeros((len(x), *(n + 2 + self.clusters,) * 2))
        form[:, :n, :n] = np.tensordot(1 / top, self.misfit, 1)
        form[:, :n, : n + 2] -= 2 * (pull / top[..., None]).mT @ ceiling
        form[:, : n + 2, : n + 2] += (ceiling * (price / top)[..., None]).mT @ ceiling
        form[:, n + 1, :n] += 2 * pull.sum(axis=1)
        form[:, n + 1, : n + 2] -= np.vecmat(price, ceiling)
        return form, ratio(squared, mix**2 @ self.sales.open.T**2).sum(axis=1)

    def _minimise(
        self, form: np.ndarray, region: Region, x: np.ndarray, slack: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The least value over the box, where it is, and the inverse curvature there.

        Each side of the box enters as α((x − middle)² − radius²), which is never positive inside.
        """
        n = self.products
        sides = np.arange(self.products + 1)
        form = (form + form.mT) / 2
        x = x.copy()
        x[:, :n] += (1 - x[:, :n].sum(axis=1, keepdims=True)) / n
        middle = (region.high + region.low) / 2
        radius = (region.high - region.low) / 2 + TINY
        least = slack[:, None] * np.where(sides < n, 1e-3 / n, 0.02) / radius**2
        diagonal = _diagonal(form)
        diagonal[:, n + 2 :] += diagonal[:, n + 2 :] == 0  # The level of an empty cluster is idle.

        def solve(alpha: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            curvature = form.copy()
            slope = np.matvec(form, x)
            off = x[:, sides] - middle
            value = np.vecdot(slope, x) + np.vecdot(alpha, off**2 - radius**2)
            curvature[:, sides, sides] += alpha
            slope[:, sides] += alpha * off
            inverse = (
                self.moves @ np.linalg.inv(self.moves.T @ curvature @ self.moves) @ self.moves.T
            )
            step = np.matvec(inverse, slope)
            return value - np.vecdot(step, slope), x - step, inverse

        # Coordinate ascent on α: each one grows just enough to hold its variable inside.
        alpha = least.copy()
        (_, best, inverse) = solve(least)
        for side in (n, *sides):
            off = best[:, side] - middle[:, side]
            column = inverse[:, side]
            wanted = ratio(np.abs(off) / radius[:, side] - 1, column[:, side])
            change = np.clip(
                wanted, np.maximum(least - alpha, -alpha / 2)[:, side], 1e9 * least[:, side]
            )
            alpha[:, side] += change
            pulled = column * (change / (1 + change * np.abs(column[:, side])))[:, None]
            best = best - pulled * off[:, None]
            inverse = inverse - _outer(pulled, column)
        # The share's α can be huge, and expanding about a point outside would lose digits.
        x[:, n] = np.clip(best[:, n], region.low[:, n], region.high[:, n])
        return solve(alpha)


def _level_part(
    gaps: np.ndarray,
    error: np.ndarray,
    ceiling: np.ndarray,
    floor: np.ndarray,
    weight: np.ndarray,
    x: np.ndarray,
    slack: np.ndarray,
    one: int,
) -> np.ndarray:
    """The quadratic below Σ (gap − η)² / S for any |η| ≤ error. `weight` is 1 / Ŝ, or 0.

    η is priced by α(η² − error²) and minimised out.
    """
    gap = np.matvec(gaps, x)
    paying = weight > 0
    error = error + TINY * np.abs(gaps[..., one]) + TINY**2
    price = np.sign(gap) * np.maximum(np.abs(gap) - error, 0) * paying
    price /= np.maximum(np.matvec(ceiling, x), floor)
    affordable = 0.05 * slack[:, None] / (gap.shape[1] * error**2)
    alpha = np.maximum(np.abs(price) / error, np.minimum(affordable, 100 * weight))
    kept = ratio(alpha, alpha + weight)
    rest = gaps - price[..., None] * ceiling
    form = (rest * (weight * kept)[..., None]).mT @ rest
    form[:, one] += 2 * np.vecmat(price * kept, rest) + np.vecmat(price**2, ceiling)
    form[:, one, one] -= (ratio(price**2, alpha + weight) + alpha * error**2).sum(axis=1)
    return form


def _reduce(
    region: Region, x: np.ndarray, inverse: np.ndarray, room: np.ndarray
) -> tuple[Region, np.ndarray]:
    """The part where the quadratic is within `room` of its minimum at `x`, and if it is empty."""
    n = region.centre.shape[1]
    shape = room[:, None, None] * inverse
    reach = np.sqrt(np.abs(_diagonal(shape)[:, : n + 1])) + TINY
    low = np.maximum(region.low, x[:, : n + 1] - reach)
    high = np.minimum(region.high, x[:, : n + 1] + reach)
    empty = (low > high).any(axis=1) | (low[:, :n].sum(axis=1) > 1 + TINY)
    empty |= high[:, :n].sum(axis=1) < 1 - TINY
    return Region(low, high, x[:, :n], shape[:, :n, :n]), empty


def _rise(own: Enclosure, weight: np.ndarray, x: np.ndarray, inverse: np.ndarray) -> np.ndarray:
    """Periods × clusters: how far adding weight × (|gap| − error)² raises the minimum at `x`."""
    first = own.plane.shape[2]  # Where the levels begin.
    crossed = own.plane @ inverse[:, :first]
    variance = np.einsum("kji,kji->kj", crossed[..., :first], own.plane)[..., None]
    variance = variance - 2 * crossed[..., first:] + _diagonal(inverse)[:, None, first:]
    gap = np.abs(x[:, None, first:] - np.matvec(own.plane, x[:, :first])[..., None])
    gap = np.maximum(gap - own.error[..., None], 0)
    return weight[..., None] * gap**2 / (1 + weight[..., None] * np.abs(variance))


def _least_scatter(own: Enclosure, weight: np.ndarray, clusters: int) -> np.ndarray:
    """A bound on the second part under any clusters.

    The root of the k-means scatter is a distance to a set, so it moves no further than the values
    do. A shift that is common to all of them does not move it.
    """
    common = ratio(np.vecmat(weight, own.plane), weight.sum(axis=1, keepdims=True))
    low, high = own.region.span(own.plane - common[:, None])
    middle = (high + low) / 2 * (weight > 0)
    reach = np.abs(high - low) / 2 + own.error
    cluster = kmeans(middle, weight, clusters)
    scatter = np.vecdot(weight, (middle - group_means(middle, weight, cluster, clusters)) ** 2)
    return np.maximum(np.sqrt(scatter) - np.sqrt(np.vecdot(weight, reach**2)), 0) ** 2


def _outer(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return left[:, :, None] * right[:, None]


def _diagonal(matrices: np.ndarray) -> np.ndarray:
    """A view that can be written to."""
    return np.einsum("kii->ki", matrices)
