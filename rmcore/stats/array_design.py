"""A design matrix for data on a grid, which is never written out (Currie, Durbán, Eilers 2006).

Every column is a function of the grid's row, times a function of its column, times a layer:
a covariate that varies by cell. X'WX then takes a few small matrix products.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

# Work goes a few grid rows at a time, so that temporaries stay in the cache.
STRIP_CELLS = 2**17
CHUNK_ROWS = 2048


@dataclass(frozen=True)
class Block:
    """The products of some row functions, some column functions and one layer."""

    term: str  # Blocks of one term share a penalty weight.
    rows: range
    columns: range
    layer: str  # Empty for none.
    roughness: np.ndarray  # One per coefficient, and zero for no penalty.
    tie: np.ndarray | None = None  # Products × coefficients, where a coefficient spans several.


def places(blocks: Sequence[Block]) -> list[slice]:
    """Where each block's coefficients lie among all of them."""
    return _slices([len(block.roughness) for block in blocks])


def model_matrix(
    blocks: Sequence[Block],
    rows: np.ndarray,
    columns: np.ndarray,
    layers: Mapping[str, np.ndarray],
) -> np.ndarray:
    """Coefficients × points, for points on no grid. A layer that is not given counts as zero."""
    parts = []
    for block in blocks:
        layer = layers.get(block.layer)
        if layer is None:
            parts.append(np.zeros((len(block.roughness), rows.shape[1])))
            continue
        part = _products(rows[block.rows], columns[block.columns] * layer)
        parts.append(part if block.tie is None else block.tie.T @ part)
    return np.concatenate(parts)


class _Panel(NamedTuple):
    """The blocks that share a layer and column functions, and can be multiplied as one."""

    layer: str
    columns: range
    rows: list[int]
    places: list[int]


@dataclass(frozen=True)
class ArrayDesign:
    blocks: Sequence[Block]  # The first is the intercept.
    rows: np.ndarray  # Functions × grid rows.
    columns: np.ndarray  # Functions × grid columns.
    layers: Mapping[str, np.ndarray]  # Grids.

    def tables(self, coefficients: np.ndarray) -> dict[str, np.ndarray]:
        """For each layer, its coefficients as row functions × column functions."""
        tables: dict[str, np.ndarray] = defaultdict(
            lambda: np.zeros((len(self.rows), len(self.columns)))
        )
        for block, place in zip(self.blocks, places(self.blocks), strict=True):
            products = coefficients[place] if block.tie is None else block.tie @ coefficients[place]
            table = products.reshape(len(block.rows), -1)
            tables[block.layer][np.ix_(block.rows, block.columns)] += table
        return tables

    def times(self, coefficients: np.ndarray) -> np.ndarray:
        """Xβ, on the grid."""
        tables = self.tables(coefficients)
        total = self.rows.T @ tables[""] @ self.columns
        for layer in filter(None, tables):
            by_row = self.rows.T @ tables[layer]
            for strip in self._strips():
                total[strip] += self._weigh(by_row[strip] @ self.columns, strip, layer)
        return total

    def transpose_times(self, values: np.ndarray) -> np.ndarray:
        """X'v."""
        tables = {
            layer: self.rows @ self._row_sums(self.columns, values, slice(None), layer).T
            for layer in {block.layer for block in self.blocks}
        }
        parts = [tables[b.layer][np.ix_(b.rows, b.columns)].ravel() for b in self.blocks]
        return self._tie.T @ np.concatenate(parts)

    def row_scores(self, values: np.ndarray) -> np.ndarray:
        """X'v for each grid row on its own: coefficients × grid rows."""
        sums = {
            layer: self._row_sums(self.columns, values, slice(None), layer)
            for layer in {block.layer for block in self.blocks}
        }
        parts = []
        for block in self.blocks:
            part = _products(self.rows[block.rows], sums[block.layer][block.columns])
            parts.append(part if block.tie is None else block.tie.T @ part)
        return np.concatenate(parts)

    def gram(self, weights: np.ndarray, only: str | None = None) -> np.ndarray:
        """X'WX, or with `only` just the entries that involve that layer."""
        gram = np.zeros((self._tie.shape[0],) * 2)
        for start in range(0, len(weights), CHUNK_ROWS):
            chunk = slice(start, start + CHUNK_ROWS)
            rows = [self.rows[panel.rows, chunk] for panel in self._panels]
            for layers, (products, pairs) in self._plan.items():
                if only is not None and only not in layers:
                    continue
                sums = self._row_sums(products, weights, chunk, *layers)
                for a, b, wanted in pairs:
                    part = _triple(rows[a], rows[b], sums[wanted.ravel()])
                    part = part.reshape(len(rows[a]), len(rows[b]), *wanted.shape)
                    first, second = self._panels[a].places, self._panels[b].places
                    part = part.transpose(0, 2, 1, 3).reshape(len(first), len(second))
                    gram[np.ix_(first, second)] += part / 2 if a == b else part
        return self._tie.T @ (gram + gram.T) @ self._tie

    def _row_sums(
        self, functions: np.ndarray, values: np.ndarray, chunk: slice, *layers: str
    ) -> np.ndarray:
        """Each column function times the values and layers, summed along each grid row."""
        parts = [functions @ self._weigh(values[s], s, *layers).T for s in self._strips(chunk)]
        return np.hstack(parts)

    def _weigh(self, values: np.ndarray, strip: slice, *layers: str) -> np.ndarray:
        for layer in filter(None, layers):
            values = values * self.layers[layer][strip]
        return values

    def _strips(self, chunk: slice = slice(None)) -> Iterator[slice]:
        start, stop, _ = chunk.indices(self.rows.shape[1])
        step = max(STRIP_CELLS // self.columns.shape[1], 1)
        return (slice(at, min(at + step, stop)) for at in range(start, stop, step))

    @cached_property
    def _places(self) -> list[slice]:
        return _slices([len(block.rows) * len(block.columns) for block in self.blocks])

    @cached_property
    def _tie(self) -> sparse.csr_array:
        return sparse.csr_array(
            block_diag(*(np.eye(len(b.roughness)) if b.tie is None else b.tie for b in self.blocks))
        )

    @cached_property
    def _panels(self) -> list[_Panel]:
        panels: dict[tuple[str, range], _Panel] = {}
        for block, place in zip(self.blocks, self._places, strict=True):
            key = block.layer, block.columns
            panel = panels.setdefault(key, _Panel(*key, [], []))
            panel.rows.extend(block.rows)
            panel.places.extend(range(place.start, place.stop))
        return list(panels.values())

    @cached_property
    def _plan(self) -> dict[tuple[str, ...], tuple[np.ndarray, list[tuple[int, int, np.ndarray]]]]:
        """For each pair of layers: the products of column functions, and who needs which."""
        size = len(self.columns)
        number = np.arange(size * size).reshape(size, size)
        number = np.minimum(number, number.T)
        needs = defaultdict(list)
        for (a, first), (b, second) in combinations_with_replacement(enumerate(self._panels), 2):
            wanted = number[first.columns][:, second.columns]
            needs[tuple(sorted((first.layer, second.layer)))].append((a, b, wanted))
        plan = {}
        for layers, pairs in needs.items():
            used = np.unique(np.concatenate([wanted.ravel() for _, _, wanted in pairs]))
            products = self.columns[used // size] * self.columns[used % size]
            plan[layers] = products, [(a, b, used.searchsorted(wanted)) for a, b, wanted in pairs]
        return plan


def _slices(sizes: list[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]))]


def _products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first[:, None] * second).reshape(len(first) * len(second), -1)


def _triple(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Σᵢ x[a, i] y[b, i] z[c, i], leaving the largest factor to the matrix product."""
    if len(z) >= max(len(x), len(y)):
        return _products(x, y) @ z.T
    if len(x) >= len(y):
        return x @ _products(y, z).T
    return (y @ _products(x, z).T).reshape(len(y), len(x), len(z)).swapaxes(0, 1)
