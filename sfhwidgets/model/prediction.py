"""Starlight through the instrument: g(M) at one point, and its derivatives there.

g = c · P F, where F is the light at the nodes, P projects it onto the data, and c is the product
of the factors. docs/derivatives.md derives all that is here.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from sfhwidgets.core.arrays import Array, consecutive
from sfhwidgets.model import kinematics
from sfhwidgets.model.factors import Factor
from sfhwidgets.model.kinematics import By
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
        self.values, self.light = values, Starlight(populations, values)
        own_nodes = consecutive({i: own.wavelength.size for i, own in enumerate(nodes)}).values()
        projections = [own.projection(values) for own in nodes]
        self._observations = list(zip(projections, own_nodes, parts, strict=True))
        self._factors = {f.unknown.name: (f, f.at(values[f.unknown.name])) for f in factors}
        self.gain = np.ones(parts[-1].stop)
        for _, factor in self._factors.values():
            self.gain *= factor
        self.data = self.moved([()])[0]

    def jacobian(self, changes: Values) -> Array:
        """Gᵀ along chosen directions, as (direction, datum).

        `changes` holds, for some unknowns, a matrix (its size, directions) of changes to its
        values. Identity matrices give the plain partial derivatives.
        """
        rows = np.empty((sum(matrix.shape[1] for matrix in changes.values()), self.data.size))
        for name, own in consecutive({n: m.shape[1] for n, m in changes.items()}).items():
            if name in self._factors:
                factor, value = self._factors[name]
                slopes = changes[name].T @ factor.spread
                np.multiply(slopes, factor.log_slope(value) * self.data, out=rows[own])
            elif name in kinematics.NAMES:
                rows[own] = changes[name].T * self._by_motion[name,]
            else:
                response = self.light.response(name, changes[name])
                for projection, nodes, part in self._observations:
                    observed = projection.observe(response[:, nodes])
                    np.multiply(observed, self.gain[part], out=rows[own, part])
        return rows

    def through_factors(self, changes: Values, weights: Array, rows: Array) -> Values:
        """For each factor, Σ weights × ∂ ln g along its changes × each of `rows`."""
        return {
            name: changes[name].T @ ((factor.spread * (factor.log_slope(value) * weights)) @ rows.T)
            for name, (factor, value) in self._factors.items()
            if name in changes
        }

    def gradient(self, names: Sequence[str], weights: Array) -> Values:
        """The derivatives of `weights` · g by these unknowns: Gᵀ `weights`, without forming G."""
        return self._gradient(names, weights, self._on_nodes(names, weights))

    def second_order(
        self, names: Sequence[str], weights: Array
    ) -> tuple[Values, dict[tuple[str, str], Array]]:
        """`gradient`, and the second derivatives by each pair of unknowns but the factors."""
        stellar = [name for name in names if self.light.depends_on(name)]
        moving = [name for name in names if name in kinematics.NAMES]
        on_nodes = self._on_nodes(names, weights)
        blocks = self.light.hessian(stellar, on_nodes[()])
        for motion in moving:
            for name in stellar:
                blocks[name, motion] = self.light.gradient(name, on_nodes[motion,])[:, None]
        for pair in combinations_with_replacement(moving, 2):
            blocks[pair] = np.array([[self._by_motion[pair] @ weights]])
        return self._gradient(names, weights, on_nodes), blocks

    def _gradient(self, names: Sequence[str], weights: Array, on_nodes: dict[By, Array]) -> Values:
        gradient = {}
        for name in names:
            if name in self._factors:
                factor, value = self._factors[name]
                gradient[name] = factor.spread @ (factor.log_slope(value) * self.data * weights)
            elif name in kinematics.NAMES:
                gradient[name] = np.array([on_nodes[name,] @ self.light.flux])
            else:
                gradient[name] = self.light.gradient(name, on_nodes[()])
        return gradient

    @cached_property
    def _by_motion(self) -> dict[By, Array]:
        """g's first and second derivatives by velocity and dispersion."""
        return dict(zip(kinematics.DERIVATIVES, self.moved(kinematics.DERIVATIVES), strict=True))

    def moved(self, by: Sequence[By]) -> Array:
        """(row, datum): g's derivative by each of these sets of kinematic unknowns."""
        flux = self.light.flux[None, :]
        parts = [p.observe(flux[:, nodes], by) for p, nodes, _ in self._observations]
        return np.concatenate(parts, axis=1) * self.gain

    def _on_nodes(self, names: Sequence[str], weights: Array) -> dict[By, Array]:
        """Weights on the nodes that give `weights` · g, and its derivatives by the kinematics."""
        by: list[By] = [(), *((name,) for name in names if name in kinematics.NAMES)]
        weights = (weights * self.gain)[None, :]
        parts = [p.pull_back(weights[:, part], by) for p, _, part in self._observations]
        return dict(zip(by, np.concatenate(parts, axis=1), strict=True))
