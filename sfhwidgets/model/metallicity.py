"""Interpolating the populations in metallicity, with a continuous derivative."""

from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np

from sfhwidgets.core.arrays import Array, consecutive

# The cubic Hermite weights of the value and slope at either end of a cell, in powers of t.
_HERMITE = np.array([[1.0, 0, 0, 0], [0, 1, 0, 0], [-3, -2, 3, -1], [2, 1, -2, 1]])
_DERIVE = np.diag([1.0, 2, 3], 1)
_CACHE = 20000  # Numbers to work on at a time, so that they stay in the processor's cache.


class MetallicityTable:
    """B(age, Z, node) between the Z of the grid, as a monotone cubic (PCHIP) in ln Z.

    A monotone cubic cannot overshoot, so it keeps B positive in the UV, where old populations
    change a hundredfold from one Z to the next.
    """

    def __init__(self, grid: Array, parts: Sequence[Array]) -> None:
        """Each part is (age, 2 Z, node): every grid value followed by its slope by ln Z."""
        self.grid, self.parts = grid, parts
        self._columns = consecutive({i: part.shape[2] for i, part in enumerate(parts)}).values()
        self._shape = len(parts[0]), sum(part.shape[2] for part in parts)
        self._last: tuple[bytes, Array] | None = None

    @classmethod
    def of(cls, grid: Array, table: Array, own: int | None = None) -> "MetallicityTable":
        """From B(age, Z, node), with the slopes of Fritsch & Butland (1984).

        The Z after the first `own` are borrowed from another basis, and have no say in the curve
        below them.
        """
        both = np.zeros((table.shape[0], 2 * table.shape[1], table.shape[2]))
        h = np.diff(np.log(grid))[:, None]
        a = (2 * h[1:] + h[:-1]) / (3 * h[1:] + 3 * h[:-1])
        step = 1 + _CACHE // table[0].size
        for ages in (slice(first, first + step) for first in range(0, len(table), step)):
            filled = both[ages]
            filled[:, 0::2] = table[ages]
            if grid.size == 1:
                continue
            secant = np.diff(filled[:, 0::2], axis=1)
            secant *= 1 / h
            left, right = secant[:, :-1], secant[:, 1:]
            product, mean = np.maximum(left * right, 0), a * right + (1 - a) * left
            mean[mean == 0] = 1.0
            np.divide(product, mean, out=filled[:, 3:-1:2])
            filled[:, 1], filled[:, -1] = secant[:, 0], secant[:, -1]
            if own is not None and 1 < own < grid.size:
                filled[:, 2 * own - 1] = secant[:, own - 2]
        return cls(grid, [both])

    @classmethod
    def joined(cls, tables: Sequence["MetallicityTable"]) -> "MetallicityTable":
        """The nodes of all `tables`. Large ones are not copied."""
        parts = [part for table in tables for part in table.parts]
        if len(parts) > 1 and sum(part.shape[2] for part in parts) < 1000:
            parts = [np.concatenate(parts, axis=-1)]
        return cls(tables[0].grid, parts)

    def at(self, metallicity: Array) -> Array:
        """B, of shape (age, node), for one Z at each age. Do not write to it."""
        last, key = self._last, metallicity.tobytes()
        if last is None or last[0] != key:
            last = self._last = key, self.derivative(metallicity, 0)
        return last[1]

    def derivative(self, metallicity: Array, order: int) -> Array:
        """B's derivative by Z, of order 0, 1 or 2."""
        if self.grid.size == 1:
            return np.concatenate([part[:, min(order, 1)] for part in self.parts], axis=-1)
        cell, weights = self.weights(metallicity)
        result = np.empty((self._shape[0], 1, self._shape[1]))
        # Neighbouring ages mostly share a cell, and then need no copy of the table.
        changes = (cell[1:] != cell[:-1]).nonzero()[0] + 1
        for first, stop in pairwise([0, *changes.tolist(), cell.size]):
            ages, ends = slice(first, stop), slice(2 * cell[first], 2 * cell[first] + 4)
            for part, columns in zip(self.parts, self._columns, strict=True):
                np.matmul(
                    weights[ages, None, order], part[ages, ends], out=result[ages, :, columns]
                )
        return result[:, 0]

    def weights(self, metallicity: Array) -> tuple[Array, Array]:
        """The cell of each Z, and (Z, order, 4): the weights of the values and slopes there."""
        return _weights(tuple(self.grid.tolist()), metallicity.astype(float).tobytes())


@lru_cache(maxsize=1)  # Several tables and derivatives want those of the same Z.
def _weights(grid: tuple[float, ...], as_bytes: bytes) -> tuple[Array, Array]:
    metallicity = np.frombuffer(as_bytes)
    x, ln_grid = np.log(metallicity), np.log(grid)
    cell = ln_grid[1:-1].searchsorted(x)
    powers = np.vander(x - ln_grid[cell], 4, increasing=True)
    weights = (powers[:, None] @ _polynomials(grid)[cell]).reshape(-1, 3, 4)
    weights[:, 1:] /= metallicity[:, None, None]
    weights[:, 2] /= metallicity[:, None]
    return cell, weights


@cache
def _polynomials(grid: tuple[float, ...]) -> Array:
    """(cell, power of ln Z in it, 3 × 4): the weights for B, Z ∂B/∂Z and Z² ∂²B/∂Z²."""
    width = np.diff(np.log(grid))[:, None, None]
    value = _HERMITE / width ** np.c_[0:4] * width ** np.array([0, 1, 0, 1])
    slope = _DERIVE @ value
    return np.concatenate([value, slope, _DERIVE @ slope - slope], axis=-1)
