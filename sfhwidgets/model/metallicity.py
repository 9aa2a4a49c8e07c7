"""Interpolating the populations in metallicity, with a continuous derivative."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from sfhwidgets.labelled import Array


class MetallicityTable:
    """B(age, Z, node) between the Z of the grid, as a monotone cubic (PCHIP) in ln Z.

    A monotone cubic cannot overshoot, so it keeps B positive in the UV, where old populations
    change a hundredfold from one Z to the next.
    """

    def __init__(self, grid: Array, table: Array) -> None:
        self._ln_grid = np.log(grid)
        self._table = table  # (age, Z, node)
        self._last: tuple[Array, Array] | None = None

    def at(self, metallicity: Array) -> Array:
        """B, ∂B/∂Z and ∂²B/∂Z², each (age, node), for one Z at each age. Do not write to them."""
        last = self._last
        if last is None or not np.array_equal(last[0], metallicity):
            last = self._last = (metallicity.copy(), self._interpolate(metallicity))
        return last[1]

    def _interpolate(self, metallicity: Array) -> Array:
        grid, n_ages = self._ln_grid, metallicity.size
        if grid.size == 1:
            return np.multiply.outer([1.0, 0.0, 0.0], self._table[:, 0])
        x = np.log(metallicity)
        cell = np.clip(np.searchsorted(grid, x) - 1, 0, grid.size - 2)
        h = grid[cell + 1] - grid[cell]
        t = (x - grid[cell]) / h
        s = 1 - t
        # Hermite weights of the value and slope at either end of the cell, and their derivatives.
        value = [s * s * (1 + 2 * t), h * t * s * s, t * t * (1 + 2 * s), -h * t * t * s]
        slope = np.array([-6 * t * s / h, s * (1 - 3 * t), 6 * t * s / h, t * (1 - 3 * s)])
        bend = np.array([6 * (t - s) / h, 6 * t - 4, 6 * (s - t) / h, 6 * t - 2]) / h
        weights = np.array([value, slope / metallicity, (bend - slope) / metallicity**2])
        weights = weights.transpose(2, 0, 1).copy()
        result = np.empty((n_ages, 3, self._table.shape[2]))
        # Neighbouring ages mostly share a cell, and then need no copy of the table.
        starts = np.r_[0, np.flatnonzero(np.diff(cell)) + 1, n_ages]
        for first, stop in pairwise(starts):
            ends = self._values_and_slopes[first:stop, 2 * cell[first] : 2 * cell[first] + 4]
            np.matmul(weights[first:stop], ends, out=result[first:stop])
        return result.transpose(1, 0, 2)

    @cached_property
    def _values_and_slopes(self) -> Array:
        """(age, 2 Z, node): each grid value followed by its slope (Fritsch & Butland 1984)."""
        table, h = self._table, np.diff(self._ln_grid)[:, None]
        secant = np.diff(table, axis=1) / h
        left, right = secant[:, :-1], secant[:, 1:]
        a, b, product = 2 * h[1:] + h[:-1], h[1:] + 2 * h[:-1], left * right
        both = np.zeros((table.shape[0], 2 * table.shape[1], table.shape[2]))
        both[:, 0::2] = table
        both[:, 1], both[:, -1] = secant[:, 0], secant[:, -1]
        np.divide((a + b) * product, a * right + b * left, out=both[:, 3:-1:2], where=product > 0)
        return both
