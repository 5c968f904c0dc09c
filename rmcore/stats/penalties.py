"""Penalised least squares on X'WX alone: penalties by BIC, and linear constraints."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from rmcore.stats.array_design import Block

# Penalty weights to try, relative to the one that halves a term's best-determined coefficient.
CANDIDATES = np.logspace(-8, 3, 56)
MAX_ROUNDS = 200  # Of adding constraints.

# Given coefficients, the rows C and bounds d of the constraints Cβ ≤ d that are nearest to failing.
Constraints = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Penalty:
    """A diagonal penalty with one weight per term."""

    roughness: np.ndarray
    terms: dict[str, np.ndarray]  # The coefficients of each penalised term.

    @classmethod
    def of(cls, blocks: Sequence[Block]) -> "Penalty":
        roughness = np.concatenate([block.roughness for block in blocks])
        names = np.repeat([b.term for b in blocks], [len(b.roughness) for b in blocks])
        penalised = dict.fromkeys(names[roughness > 0].tolist())
        return cls(roughness, {term: np.flatnonzero(names == term) for term in penalised})

    def diagonal(self, weights: dict[str, float]) -> np.ndarray:
        diagonal = self.roughness.copy()
        for term, index in self.terms.items():
            diagonal[index] *= weights[term]
        return diagonal

    def choose(
        self,
        gram: np.ndarray,
        target: np.ndarray,
        dispersion: float,
        costs: Mapping[str, float],
        start: Mapping[str, float],
    ) -> dict[str, float]:
        """The weights that minimise (β'Gβ − 2β'target) / dispersion + cost·df.

        Here (G + S)β = target. Each term is judged at its own cost per degree of freedom:
        log n makes that BIC, and 2, the default, AIC.

        The criterion has plateaus and several minima, which stall a gradient method. But with
        the other weights held, one small eigendecomposition gives it for every weight of a term.
        """
        scale = self._scale(gram)
        weights = {term: start.get(term, 1e-4 * scale[term]) for term in self.terms}
        for _ in range(6):
            diagonal = self.diagonal(weights)
            inverse = np.linalg.inv(gram + np.diag(diagonal))
            gain = 0.0
            for term, index in self.terms.items():
                root = np.sqrt(diagonal[index])
                shrunk, rotation = np.linalg.eigh(root[:, None] * inverse[index][:, index] * root)
                paths = inverse[:, index] * root @ rotation
                curvature = paths.T @ gram @ paths
                ratio = CANDIDATES[:, None] * scale[term] / weights[term]
                pull = (ratio - 1) / (np.maximum(1 - shrunk, 1e-12) + ratio * np.abs(shrunk))
                steps = pull * (target @ paths)
                change = 2 * steps @ (diagonal * (inverse @ target) @ paths)
                change += (steps @ curvature * steps).sum(axis=1)
                change = change / dispersion - costs.get(term, 2.0) * pull @ curvature.diagonal()
                best = change.argmin()
                if change[best] < -0.01:
                    gain -= change[best]
                    weights[term] *= ratio[best, 0]
                    diagonal[index] *= ratio[best, 0]
                    inverse -= paths * pull[best] @ paths.T
            if gain < 0.5:
                break
        return weights

    def by_reml(self, gram: np.ndarray, target: np.ndarray, dispersion: float) -> dict[str, float]:
        """The weights that restricted likelihood favours, by Fellner–Schall updates."""
        scale = self._scale(gram)
        weights = {term: 0.01 * scale[term] for term in self.terms}
        for _ in range(8):
            diagonal = self.diagonal(weights)
            inverse = np.linalg.inv(gram + np.diag(diagonal))
            used = 1 - inverse.diagonal() * diagonal
            size = self.roughness * (inverse @ target) ** 2
            for term, index in self.terms.items():
                weight = dispersion * used[index].sum() / (size[index].sum() + 1e-30)
                weights[term] = np.clip(weight, *scale[term] * CANDIDATES[[0, -1]])
        return weights

    def _scale(self, gram: np.ndarray) -> dict[str, float]:
        information = np.maximum(gram.diagonal(), 1e-9 * gram[0, 0])
        return {t: (information[i] / self.roughness[i]).max() for t, i in self.terms.items()}


def solve(
    hessian: np.ndarray, target: np.ndarray, constraints: Constraints | None = None
) -> tuple[np.ndarray, bool]:
    """Minimise β'Hβ − 2β'target. Also says whether a constraint holds the solution back.

    Constraints enter as they are violated. Each round is a least-distance problem, which
    non-negative least squares solves (Lawson and Hanson 1974, chapter 23).
    """
    free = np.linalg.solve(hessian, target)
    if constraints is None:
        return free, False
    solution = free
    factor = None
    normals = np.empty((len(free), 0))
    excess = np.empty(0)
    for _ in range(MAX_ROUNDS):
        rows, bounds = constraints(solution)
        violated = rows @ solution - bounds > 1e-4 * np.abs(bounds)
        if not violated.any():
            return solution, factor is not None
        factor = np.linalg.cholesky(hessian) if factor is None else factor
        added = solve_triangular(factor, rows[violated].T, lower=True)
        length = np.linalg.norm(added, axis=0)
        normals = np.hstack([normals, added / length])
        excess = np.append(excess, (rows @ free - bounds)[violated] / length)
        scale = np.abs(excess).max()
        system = np.vstack([normals, excess / scale])
        dual = nnls(system, np.eye(len(system))[-1], maxiter=50 * len(excess))[0]
        step = scale * normals @ dual / (1 - excess @ dual / scale)
        solution = free - solve_triangular(factor, step, lower=True, trans="T")
    raise np.linalg.LinAlgError("The constraints could not be met.")
