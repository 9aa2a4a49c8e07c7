"""Starlight through the instrument: g(M) at one point, and its derivatives there.

g = c · P F, where F is the light at the nodes, P projects it onto the data, and c is the product
of the factors. docs/derivatives.md derives all that is here.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from sfhwidgets.labelled import Array, consecutive
from sfhwidgets.model import kinematics
from sfhwidgets.model.factors import Factor
from sfhwidgets.model.observations import Nodes
from sfhwidgets.model.populations import Populations, Starlight
from sfhwidgets.model.unknowns import Values


class Prediction:
    """`data` is g(M). `nodes` and `parts` hold each observation's nodes, and its place in g."""

    def __init__(
        self,
        populations: Populations,
        nodes: Sequence[Nodes],
        parts: Sequence[slice],
        factors: Sequence[Factor],
        values: Values,
    ) -> None:
        self.values, self._light = values, Starlight(populations, values)
        own_nodes = consecutive({i: own.wavelength.size for i, own in enumerate(nodes)}).values()
        projections = [own.projection(values) for own in nodes]
        self._observations = list(zip(projections, own_nodes, parts, strict=True))
        self._factors = {f.unknown.name: (f, f.at(values[f.unknown.name])) for f in factors}
        self._gain = np.ones(parts[-1].stop)
        for _, factor in self._factors.values():
            self._gain *= factor
        self.data = self._observe(self._light.flux[None, :])[0] * self._gain

    def jacobian(self, changes: Values) -> Array:
        """Gᵀ along chosen directions, as (direction, datum).

        `changes` holds, for some unknowns, a matrix (its size, directions) of changes to its
        values. Identity matrices give the plain partial derivatives.
        """
        rows = np.empty((sum(matrix.shape[1] for matrix in changes.values()), self.data.size))
        log_slopes = self.log_slopes(changes)
        for name, own in consecutive({n: m.shape[1] for n, m in changes.items()}).items():
            if name in log_slopes:
                np.multiply(log_slopes[name], self.data, out=rows[own])
            elif name in kinematics.NAMES:
                rows[own] = changes[name].T * self._moved(name)
            else:
                response = self._light.response(name, changes[name])
                np.multiply(self._observe(response), self._gain, out=rows[own])
        return rows

    def log_slopes(self, changes: Values) -> Values:
        """∂ ln g along the changes to each unknown that is a factor."""
        return {
            name: factor.log_slopes(changes[name], value)
            for name, (factor, value) in self._factors.items()
            if name in changes
        }

    def gradient(self, names: Sequence[str], weights: Array) -> Values:
        """The derivatives of `weights` · g by these unknowns: Gᵀ `weights`, without forming G."""
        on_nodes, gradient = self._pull_back(weights), {}
        for name in names:
            if self._light.depends_on(name):
                gradient[name] = self._light.gradient(name, on_nodes)
            else:
                gradient[name] = self.jacobian({name: np.eye(self.values[name].size)}) @ weights
        return gradient

    def hessian(self, names: Sequence[str], weights: Array) -> dict[tuple[str, str], Array]:
        """The second derivatives of `weights` · g by each pair of unknowns but the factors."""
        stellar = [name for name in names if self._light.depends_on(name)]
        moving = [name for name in names if name in kinematics.NAMES]
        blocks = self._light.hessian(stellar, self._pull_back(weights))
        for motion in moving:
            on_nodes = self._pull_back(weights, motion)
            for name in stellar:
                blocks[name, motion] = self._light.gradient(name, on_nodes)[:, None]
        for pair in combinations_with_replacement(moving, 2):
            blocks[pair] = (self._moved(*pair) @ weights)[:, None]
        return blocks

    def _moved(self, *by: str) -> Array:
        """(1, datum): g's derivative by velocity or dispersion, or by both."""
        return self._observe(self._light.flux[None, :], *by) * self._gain

    def _observe(self, rows: Array, *by: str) -> Array:
        parts = [p.observe(rows[:, nodes], *by) for p, nodes, _ in self._observations]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def _pull_back(self, weights: Array, *by: str) -> Array:
        weights = weights * self._gain
        return np.concatenate(
            [p.pull_back(weights[part], *by) for p, _, part in self._observations]
        )
