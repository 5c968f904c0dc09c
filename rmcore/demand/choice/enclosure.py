"""Affine arithmetic: enclose a function of (mix, share) between two planes, over a region.

Arrays run over regions first. A plane's coefficients are those of (mix…, share, 1).
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Region:
    """The points of a box whose mix adds up to 1 and lies in an ellipsoid."""

    low: np.ndarray  # Of (mix…, share).
    high: np.ndarray
    centre: np.ndarray  # Of the ellipsoid, over the mix alone.
    shape: np.ndarray  # A plane g varies by √(g·shape·g) either way.

    def span(self, plane: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Limits on the values of regions × periods planes."""
        middle = (self.high + self.low) / 2
        radius = (self.high - self.low) / 2
        slopes = np.ascontiguousarray(plane[..., :-2])
        rest = plane[..., -1] + plane[..., -2] * middle[:, -1:]
        sway = np.abs(plane[..., -2]) * radius[:, -1:]
        box = np.matvec(slopes, middle[:, :-1])
        reach = np.matvec(np.abs(slopes), radius[:, :-1])
        oval = np.matvec(slopes, self.centre)
        width = np.sqrt(np.abs(np.einsum("kji,kji->kj", slopes @ self.shape, slopes)))
        return (
            rest - sway + np.maximum(box - reach, oval - width),
            rest + sway + np.minimum(box + reach, oval + width),
        )

    def enclose(
        self, plane: np.ndarray, error: np.ndarray, low: np.ndarray, high: np.ndarray
    ) -> "Enclosure":
        """A function that is within `error` of the plane, and known to lie from `low` to `high`."""
        least, most = self.span(plane)
        low = np.clip(least - error, low, high)
        return Enclosure(self, plane, error, low, np.clip(most + error, low, high))

    def linear(self, slopes: np.ndarray) -> "Enclosure":
        """One non-negative combination of (mix…, share) per period."""
        plane = np.zeros((len(self.low), len(slopes), slopes.shape[1] + 1))
        plane[..., :-1] = slopes
        most = np.minimum(self.high @ slopes.T, slopes[:, :-1].max(axis=1) + slopes[:, -1])
        return self.enclose(plane, np.zeros_like(most), self.low @ slopes.T, most)

    def squares(self, weights: np.ndarray) -> "Enclosure":
        """Σ weights × mix² per period: above its tangent, and at most a squared radius more."""
        low, high = self.low[:, :-1], self.high[:, :-1]
        middle = (high + low) / 2
        radius = (high - low) / 2
        in_box = radius**2 @ weights.T
        longest = np.sqrt(np.abs(np.linalg.eigvalsh(self.shape)[:, -1:]))
        offset = np.sqrt((self.centre - middle) ** 2 @ weights.T)
        error = np.minimum(in_box, (longest * np.sqrt(weights.max(axis=1)) + offset) ** 2) / 2
        slopes = weights * middle[:, None]
        plane = np.dstack([2 * slopes, np.zeros_like(error), error - middle**2 @ weights.T])
        most = np.minimum(high**2 @ weights.T, (weights * high[:, None]).max(axis=2))
        least = np.maximum(low**2 @ weights.T, weights.min(axis=1) / weights.shape[1])
        return self.enclose(plane, error, least, most)


@dataclass(frozen=True)
class Enclosure:
    """A non-negative function of each period. It lies within `error` of `plane`, and in a range."""

    region: Region
    plane: np.ndarray
    error: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def __mul__(self, other: "Enclosure") -> "Enclosure":
        """xy = x·y₀ + x₀·y − x₀y₀ + (x − x₀)(y − y₀), which is McCormick's envelope, centred."""
        x, y = (self.high + self.low) / 2, (other.high + other.low) / 2
        plane = self.plane * y[..., None] + other.plane * x[..., None]
        plane[..., -1] -= x * y
        error = self.error * y + other.error * x + (self.high - x) * (other.high - y)
        return self.region.enclose(plane, error, self.low * other.low, self.high * other.high)

    def complement(self) -> "Enclosure":
        """1 − x, for x up to 1."""
        plane = -self.plane
        plane[..., -1] += 1
        return Enclosure(self.region, plane, self.error, 1 - self.high, 1 - self.low)

    def inverse(self, where: np.ndarray) -> "Enclosure":
        """1 / x, between its chord and the parallel tangent. Meaningless outside `where`."""
        low, high = np.where(where, self.low, 1), np.where(where, self.high, 1)
        slope = 1 / (low * high)
        chord = 1 / low + 1 / high
        tangent = 2 * np.sqrt(slope)
        plane = -self.plane * slope[..., None]
        plane[..., -1] += (chord + tangent) / 2
        error = self.error * slope + np.abs(chord - tangent) / 2
        return Enclosure(self.region, plane, error, 1 / high, 1 / low)

    def ceiling(self) -> tuple[np.ndarray, np.ndarray]:
        """A plane that is nowhere below the function, and the most that this plane reaches."""
        plane = self.plane.copy()
        plane[..., -1] += self.error
        return plane, np.maximum(self.region.span(plane)[1], self.high)
