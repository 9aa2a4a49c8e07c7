"""Interpolating the populations in metallicity, with a continuous derivative."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from sfhwidgets.labelled import Array

# The cubic Hermite weights of the value and slope at either end of a cell, in powers of t, and
# their first and second derivatives.
_HERMITE = np.array([[1.0, 0, 0, 0], [0, 1, 0, 0], [-3, -2, 3, -1], [2, 1, -2, 1]])
_DERIVE = np.diag([1.0, 2, 3], 1)
_WEIGHTS = (_HERMITE, _DERIVE @ _HERMITE, _DERIVE @ _DERIVE @ _HERMITE)


class MetallicityTable:
    """B(age, Z, node) between the Z of the grid, as a monotone cubic (PCHIP) in ln Z.

    A monotone cubic cannot overshoot, so it keeps B positive in the UV, where old populations
    change a hundredfold from one Z to the next. The nodes after the first `own` are borrowed from
    another basis, and have no say in the curve below them.
    """

    def __init__(self, grid: Array, table: Array, own: int | None = None) -> None:
        self._own = grid.size if own is None else own
        self._grid, self._ln_grid = grid, np.log(grid)
        self._widths = np.diff(self._ln_grid)
        self._table = table  # (age, Z, node)
        self._last: tuple[bytes, Array] | None = None
        self._parts: Sequence[MetallicityTable] = ()

    @classmethod
    def joined(cls, parts: Sequence["MetallicityTable"]) -> "MetallicityTable":
        """The nodes of all `parts`. Their slopes are costly, so it borrows them."""
        if len(parts) == 1:
            return parts[0]
        whole = cls(parts[0]._grid, np.concatenate([part._table for part in parts], axis=-1))
        whole._parts = parts
        return whole

    def at(self, metallicity: Array) -> Array:
        """B, of shape (age, node), for one Z at each age. Do not write to it."""
        last, key = self._last, metallicity.tobytes()
        if last is None or last[0] != key:
            if (metallicity == metallicity[0]).all() and metallicity[0] in self._grid:
                found = self._table[:, self._grid.searchsorted(metallicity[0])].copy()
            elif self._grid.size == 1:
                found = self._table[:, 0]
            else:
                found = self.derivative(metallicity, 0)
            last = self._last = key, found
        return last[1]

    def derivative(self, metallicity: Array, order: int) -> Array:
        """B's derivative by Z, of order 0, 1 or 2."""
        if self._grid.size == 1:
            return np.zeros_like(self._table[:, 0])
        x = np.log(metallicity)
        cell = self._ln_grid[1:-1].searchsorted(x)
        width = self._widths[cell, None]
        powers = ((x - self._ln_grid[cell])[:, None] / width) ** np.arange(4)
        weights = powers @ _WEIGHTS[order]
        if order == 2:
            weights -= width * (powers @ _WEIGHTS[1])
        if order:
            weights /= (width * metallicity[:, None]) ** order
        weights[:, 1::2] *= width
        result = np.empty((x.size, 1, self._table.shape[2]))
        # Neighbouring ages mostly share a cell, and then need no copy of the table.
        changes = (cell[1:] != cell[:-1]).nonzero()[0] + 1
        for first, stop in pairwise([0, *changes.tolist(), x.size]):
            ends = self._values_and_slopes[first:stop, 2 * cell[first] : 2 * cell[first] + 4]
            np.matmul(weights[first:stop, None], ends, out=result[first:stop])
        return result[:, 0]

    @cached_property
    def _values_and_slopes(self) -> Array:
        """(age, 2 Z, node): each grid value followed by its slope (Fritsch & Butland 1984)."""
        if self._parts:
            return np.concatenate([part._values_and_slopes for part in self._parts], axis=-1)
        table, h = self._table, self._widths[:, None]
        secant = np.diff(table, axis=1) / h
        left, right = secant[:, :-1], secant[:, 1:]
        a, b, product = 2 * h[1:] + h[:-1], h[1:] + 2 * h[:-1], left * right
        both = np.zeros((table.shape[0], 2 * table.shape[1], table.shape[2]))
        both[:, 0::2] = table
        both[:, 1], both[:, -1] = secant[:, 0], secant[:, -1]
        np.divide((a + b) * product, a * right + b * left, out=both[:, 3:-1:2], where=product > 0)
        if 1 < self._own < self._grid.size:
            both[:, 2 * self._own - 1] = secant[:, self._own - 2]
        return both
