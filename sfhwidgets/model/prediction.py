"""Starlight through the instrument: g(M) at one point, and its derivatives there."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from sfhwidgets.labelled import Array
from sfhwidgets.model import kinematics
from sfhwidgets.model.calibration import Calibration
from sfhwidgets.model.populations import Populations, Starlight
from sfhwidgets.model.unknowns import Values


@dataclass(frozen=True)
class Nodes:
    """Populations at the nodes of the pixels, then of the lines, then of the bands."""

    populations: Populations
    grid: kinematics.VelocityGrid | None  # None where the first nodes are the pixels themselves.
    n_pixels: int
    n_lines: int
    band_weights: Array  # (node, band)


class Prediction:
    """`data` is g(M): the pixels, then the lines, then the bands."""

    def __init__(self, nodes: Nodes, calibration: Calibration | None, values: Values) -> None:
        self._nodes, self._calibration, self.values = nodes, calibration, values
        self._light = Starlight(nodes.populations, values)
        if nodes.grid is not None:
            self._transfer = nodes.grid.transfer(*(values[name][0] for name in kinematics.NAMES))
        self._factors = calibration.factors(values) if calibration else {}
        uncalibrated = self._observe(self._light.flux[None, :])[0]
        self._gain = np.ones(uncalibrated.size)
        for factor in self._factors.values():
            self._gain[: factor.size] *= factor
        self.data = uncalibrated * self._gain

    def jacobian(self, changes: Values, weight: Array | float = 1.0) -> Array:
        """Gᵀ along chosen directions, as (direction, datum), with each datum times `weight`.

        `changes` holds, for some unknowns, a matrix (its size, directions) of changes to its
        values. Identity matrices give the plain partial derivatives.
        """
        rows = np.empty((sum(matrix.shape[1] for matrix in changes.values()), self.data.size))
        start, scale, gains = 0, self._gain * weight, self.relative_gains(changes)
        for name, matrix in changes.items():
            own, start = rows[start : start + matrix.shape[1]], start + matrix.shape[1]
            if self._light.depends_on(name):
                np.multiply(self._observe(self._light.response(name, matrix)), scale, out=own)
                continue
            if name in gains:
                part = gains[name] * (self.data * weight)[: gains[name].shape[1]]
            else:
                part = matrix.T * self._moved(name) * scale[: self._nodes.n_pixels]
            own[:, : part.shape[1]], own[:, part.shape[1] :] = part, 0.0
        return rows

    def relative_gains(self, changes: Values) -> Values:
        """∂ ln g along the changes to each calibration unknown, over the pixels and lines."""
        return {
            name: changes[name].T @ self._calibration.spread[name] / factor
            for name, factor in self._factors.items()
            if name in changes and self._calibration
        }

    def gradient(self, names: Sequence[str], weights: Array) -> Values:
        """The derivatives of `weights` · g by these unknowns: Gᵀ `weights`, without forming G."""
        on_nodes, gradient = self._pull_back(weights), {}
        for name in names:
            if self._light.depends_on(name):
                gradient[name] = self._light.gradient(name, on_nodes)
            elif name in kinematics.NAMES:
                gradient[name] = self._moved(name) @ (weights * self._gain)[: self._nodes.n_pixels]
            elif self._calibration:
                factor = self._factors[name]
                relative = (weights * self.data)[: factor.size] / factor
                gradient[name] = self._calibration.spread[name] @ relative
        return gradient

    def hessian(self, names: Sequence[str], weights: Array) -> dict[tuple[str, str], Array]:
        """The second derivatives of `weights` · g by each pair of unknowns but calibration's."""
        stellar = [name for name in names if self._light.depends_on(name)]
        moving = [name for name in names if name in kinematics.NAMES]
        blocks = self._light.hessian(stellar, self._pull_back(weights))
        for motion in moving:
            on_nodes = self._pull_back(weights, motion)
            for name in stellar:
                blocks[name, motion] = self._light.gradient(name, on_nodes)[:, None]
        on_pixels = (weights * self._gain)[: self._nodes.n_pixels]
        for pair in combinations_with_replacement(moving, 2):
            blocks[pair] = (self._moved(*pair) @ on_pixels)[:, None]
        return blocks

    def _moved(self, *by: str) -> Array:
        """(1, pixel): the uncalibrated flux's derivative by velocity or dispersion, or both."""
        grid = self._nodes.grid
        assert grid is not None, "These derivatives need predict(..., moving=True)."
        return grid.observe(self._light.flux[None, : grid.size], self._transfer_derivative(*by))

    def _transfer_derivative(self, *by: str) -> Array:
        assert self._nodes.grid is not None
        dispersion = self.values["velocity_dispersion"][0]
        return self._transfer * self._nodes.grid.relative_derivative(dispersion, by)

    def _observe(self, rows: Array) -> Array:
        """(row, datum) from (row, node)."""
        nodes, grid = self._nodes, self._nodes.grid
        if grid is None and not nodes.band_weights.size:
            return rows
        cut = nodes.n_pixels if grid is None else grid.size
        pixels, lines, bands = np.split(rows, [cut, cut + nodes.n_lines], axis=1)
        if grid is not None:
            pixels = grid.observe(pixels, self._transfer)
        if not lines.size and not bands.size:
            return pixels
        return np.hstack([pixels, lines, bands @ nodes.band_weights])

    def _pull_back(self, weights: Array, *by: str) -> Array:
        """Weights on the nodes, from weights on the data or on their derivative `by` a motion."""
        nodes, weights = self._nodes, weights * self._gain
        pixels, cut = weights[: nodes.n_pixels], nodes.n_pixels + nodes.n_lines
        if nodes.grid is not None:
            pixels = nodes.grid.pull_back(pixels, self._transfer_derivative(*by))
        others = np.concatenate([weights[nodes.n_pixels : cut], nodes.band_weights @ weights[cut:]])
        return np.concatenate([pixels, others * (not by)])
