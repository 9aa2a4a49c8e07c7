"""The light of all ages seen through dust: Eq. (3) of the paper, and its derivatives."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.model.dust import DustModel, Grid
from sfhwidgets.model.metallicity import MetallicityTable
from sfhwidgets.model.unknowns import Unknown, Values


class Populations:
    """Stars and dust at a set of nodes: wavelengths of the continuum, or emission lines.

    `table` is the flux at each node for 1 M☉/yr in each age bin. `depth` multiplies τ at each
    node, for gas that lies deeper in the dust than the stars do.
    """

    def __init__(
        self,
        table: MetallicityTable,
        grid: Grid,
        dust: DustModel,
        dust_unknowns: list[Unknown],
        depth: Array,
    ) -> None:
        self.table, self.grid, self.depth = table, grid, depth[None, :]
        self.dust, self.dust_unknowns = dust, dust_unknowns
        self.onto_nodes = {
            unknown.name: unknown.axis.interpolation(grid.wavelength[0])
            for unknown in dust_unknowns
            if unknown.axis is not None and unknown.axis.dim != "log_age"
        }

    def dust_values(self, values: Values) -> Values:
        """The dust's unknowns, shaped to broadcast against (age, node)."""
        shaped = {}
        for name in (unknown.name for unknown in self.dust_unknowns):
            value = values[name]
            if name in self.onto_nodes:
                shaped[name] = value[None, :] @ self.onto_nodes[name]
            else:  # Dust that is the same at all ages needs one exponential a node, not forty.
                shaped[name] = (value[:1] if (value == value[0]).all() else value)[:, None]
        return shaped


class Starlight:
    """The flux at the nodes for one set of values."""

    def __init__(self, populations: Populations, values: Values) -> None:
        self.populations, self._values = populations, values
        self.sfr = np.exp(values["alpha"])
        self.intrinsic = populations.table.at(values["metallicity"])
        self._dust_values = populations.dust_values(values)
        self.tau, self._tau_partials = populations.dust.optical_depth(
            self._dust_values, populations.grid
        )
        self.transmission = np.exp(self.tau * -populations.depth)
        # Dust that all ages share is applied after the sum over them, and other dust before it.
        self._shared = self.transmission if len(self.transmission) == 1 else None
        self._light = {0: self.intrinsic}  # by the order of the derivative by Z
        if self._shared is None:
            self._light[0] = self.intrinsic * self.transmission
        self.flux = _summed(self.sfr[None, :], *self.derivative())[0]

    def depends_on(self, name: str) -> bool:
        return name in ("alpha", "metallicity") or name in self._tau_partials

    def response(self, name: str, changes: Array) -> Array:
        """(change, node): the flux's derivative along each column of `changes` to one unknown."""
        light, factor = self.derivative(name)
        onto_nodes = self.populations.onto_nodes.get(name)
        if onto_nodes is None and len(changes) == self.sfr.size:
            return _summed(changes.T * self.sfr, light, factor)
        spread = changes.T if onto_nodes is None else changes.T @ onto_nodes
        return spread * _summed(self.sfr[None, :], light, factor)

    def gradient(self, name: str, weights: Array) -> Array:
        """The derivative of `weights` · flux by each value of one unknown."""
        return self._contracted(*self.derivative(name), weights, name, None)[:, 0]

    def hessian(self, names: Sequence[str], weights: Array) -> dict[tuple[str, str], Array]:
        """The second derivatives of `weights` · flux, as a block for each pair of unknowns."""
        populations = self.populations
        second = populations.dust.second_partials(self._dust_values, populations.grid)
        blocks = {}
        for pair in combinations_with_replacement(names, 2):
            light, factor = self.derivative(*pair)
            if (tau := second.get(pair, second.get((pair[1], pair[0])))) is not None:
                bend = tau * populations.depth
                factor = factor - (bend if self._shared is None else bend * self._shared)
            blocks[pair] = self._contracted(light, factor, weights, *pair)
        return blocks

    def derivative(self, *names: str) -> tuple[Array, Array | None]:
        """The derivative of each age's light per SFR by these unknowns, as light × factor."""
        order, factor = names.count("metallicity"), self._shared
        for name in names:
            if name in self._tau_partials:
                partial = self._tau_partials[name] * -self.populations.depth
                factor = partial if factor is None else factor * partial
        if order not in self._light:
            light = self.populations.table.derivative(self._values["metallicity"], order)
            if self._shared is None:
                light *= self.transmission
            self._light[order] = light
        return self._light[order], factor

    def _contracted(
        self, light: Array, factor: Array | None, weights: Array, row: str, column: str | None
    ) -> Array:
        """Sums light × factor × weights over the ages and nodes that two unknowns act on."""
        if factor is not None and len(factor) == 1:
            weights = weights * factor[0]
        elif factor is not None:
            light = light * factor
        onto_nodes, sfr = self.populations.onto_nodes, self.sfr
        left, right = (
            _over_ages(sfr.size, name is None or self._values[name].size == 1)
            for name in (row, column)
        )
        row_nodes, column_nodes = onto_nodes.get(row), onto_nodes.get(column or "")
        if column_nodes is None:
            if row_nodes is None:
                return (left * (sfr * (light @ weights))) @ right.T
            return row_nodes @ ((right * sfr) @ light * weights).T
        if row_nodes is None:
            return (left * sfr) @ (light * weights) @ column_nodes.T
        return (row_nodes * (sfr @ light * weights)) @ column_nodes.T


def _summed(age_weights: Array, light: Array, factor: Array | None) -> Array:
    if factor is None:
        return age_weights @ light
    if len(factor) == 1:
        summed = age_weights @ light
        summed *= factor
        return summed
    return age_weights @ (light * factor)


@cache
def _over_ages(size: int, one_number: bool) -> Array:
    """How an unknown's values bear on the ages: one on all, or each on its own."""
    return np.ones((1, size)) if one_number else np.eye(size)
