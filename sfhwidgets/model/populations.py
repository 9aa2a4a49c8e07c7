"""The light of all ages seen through dust: Eq. (3) of the paper, and its derivatives."""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from sfhwidgets.labelled import Array
from sfhwidgets.model.dust import DustModel
from sfhwidgets.model.metallicity import MetallicityTable
from sfhwidgets.model.unknowns import Unknown, Values


class Populations:
    """Stars and dust at a set of nodes: wavelengths of the continuum, or emission lines.

    `table` is the flux at each node for 1 M☉/yr in each age bin. `opacity` is 0.921 k(λ), and
    `depth` multiplies τ at each node, for gas that lies deeper in the dust than the stars do.
    """

    def __init__(
        self,
        table: MetallicityTable,
        wavelength: Array,
        dust: DustModel,
        dust_unknowns: list[Unknown],
        opacity: Array,
        depth: Array,
    ) -> None:
        self.table, self.dust, self.dust_unknowns = table, dust, dust_unknowns
        self.opacity, self.depth = opacity[None, :], depth[None, :]
        self.onto_nodes = {
            unknown.name: unknown.axis.interpolation(wavelength)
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
            self._dust_values, populations.opacity
        )
        self._transmission = np.exp(self.tau * -populations.depth)
        self.per_sfr = self.intrinsic * self._transmission  # (age, node)
        self.flux = self.sfr @ self.per_sfr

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
        second = populations.dust.second_partials(self._dust_values, populations.opacity)
        blocks = {}
        for pair in combinations_with_replacement(names, 2):
            light, factor = self.derivative(*pair)
            if (tau := second.get(pair, second.get((pair[1], pair[0])))) is not None:
                factor = factor - tau * populations.depth
            blocks[pair] = self._contracted(light, factor, weights, *pair)
        return blocks

    def derivative(self, *names: str) -> tuple[Array, Array | None]:
        """The derivative of each age's light per SFR by these unknowns, as light × factor."""
        order, factor = names.count("metallicity"), None
        for name in names:
            if name in self._tau_partials:
                partial = self._tau_partials[name] * -self.populations.depth
                factor = partial if factor is None else factor * partial
        if order == 2:
            return self._through_dust(2), factor
        return self._per_metallicity if order else self.per_sfr, factor

    @cached_property
    def _per_metallicity(self) -> Array:
        return self._through_dust(1)

    def _through_dust(self, order: int) -> Array:
        light = self.populations.table.derivative(self._values["metallicity"], order)
        light *= self._transmission
        return light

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
            np.ones((1, sfr.size))
            if name is None or self._values[name].size == 1
            else np.eye(sfr.size)
            for name in (row, column)
        )
        if row not in onto_nodes and column not in onto_nodes:
            return (left * (sfr * (light @ weights))) @ right.T
        if row not in onto_nodes:
            return (left * sfr) @ (light * weights) @ onto_nodes[column].T
        if column not in onto_nodes:
            return onto_nodes[row] @ ((right * sfr) @ light * weights).T
        return (onto_nodes[row] * (sfr @ light * weights)) @ onto_nodes[column].T


def _summed(age_weights: Array, light: Array, factor: Array | None) -> Array:
    if factor is None:
        return age_weights @ light
    if len(factor) == 1:
        return (age_weights @ light) * factor
    return age_weights @ (light * factor)
