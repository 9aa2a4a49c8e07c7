"""The light of all ages seen through dust: Eq. (3) of the paper, and its derivatives."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations_with_replacement, pairwise

import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.model.dust import DustModel, Grid
from sfhwidgets.model.metallicity import MetallicityTable
from sfhwidgets.model.unknowns import Unknown, Values

_MANY_NODES = 1000  # With fewer, a loop over the runs of ages costs more than it saves.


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
        # Unless an unknown varies with age, τ is needed only once for each run of like ages.
        ages = grid.log_age[:, 0]
        firsts = np.r_[0, np.flatnonzero(np.diff(dust.age_dependence(ages))) + 1]
        self.runs = [slice(*ends) for ends in pairwise([*firsts, ages.size])]
        self.run_of_age = np.repeat(np.arange(firsts.size), np.diff([*firsts, ages.size]))
        self.grid_of_runs = replace(grid, log_age=grid.log_age[firsts])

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
        is_level = all(len(value) == 1 for value in self._dust_values.values())
        by_runs = is_level and populations.depth.size > _MANY_NODES
        self._grid = populations.grid_of_runs if by_runs else populations.grid
        self._tau, self._tau_partials = populations.dust.optical_depth(
            self._dust_values, self._grid
        )
        self._passed = np.exp(self._tau * -populations.depth)
        # Dust that ages share is applied after the sum over them, and other dust before it.
        self._shared = self._passed if len(self._passed) < self.sfr.size else None
        self._light = {0: self.intrinsic}  # by the order of the derivative by Z
        if self._shared is None:
            self._light[0] = self.intrinsic * self._passed
        self.flux = self._summed(self.sfr[None, :], *self._derivative())[0]

    @property
    def tau(self) -> Array:
        return self._by_age(self._tau)

    @property
    def transmission(self) -> Array:
        return self._by_age(self._passed)

    def depends_on(self, name: str) -> bool:
        return name in ("alpha", "metallicity") or name in self._tau_partials

    def response(self, name: str, changes: Array) -> Array:
        """(change, node): the flux's derivative along each column of `changes` to one unknown."""
        light, factor = self._derivative(name)
        onto_nodes = self.populations.onto_nodes.get(name)
        if onto_nodes is None and len(changes) == self.sfr.size:
            return self._summed(changes.T * self.sfr, light, factor)
        spread = changes.T if onto_nodes is None else changes.T @ onto_nodes
        return spread * self._summed(self.sfr[None, :], light, factor)

    def gradient(self, name: str, weights: Array) -> Array:
        """The derivative of `weights` · flux by each value of one unknown."""
        return self._contracted(*self._derivative(name), weights, name, None)[:, 0]

    def hessian(self, names: Sequence[str], weights: Array) -> dict[tuple[str, str], Array]:
        """The second derivatives of `weights` · flux, as a block for each pair of unknowns."""
        populations = self.populations
        second = populations.dust.second_partials(self._dust_values, self._grid)
        blocks = {}
        for pair in combinations_with_replacement(names, 2):
            light, factor = self._derivative(*pair)
            if (tau := second.get(pair, second.get((pair[1], pair[0])))) is not None:
                bend = tau * populations.depth
                factor = factor - (bend if self._shared is None else bend * self._shared)
            blocks[pair] = self._contracted(light, factor, weights, *pair)
        return blocks

    def derivative(self, *names: str) -> tuple[Array, Array | None]:
        """The derivative of each age's light per SFR by these unknowns, as light × factor."""
        light, factor = self._derivative(*names)
        return light, None if factor is None else self._by_age(factor)

    def _derivative(self, *names: str) -> tuple[Array, Array | None]:
        """The same, but the factor may have a row for each run of ages."""
        order, factor = names.count("metallicity"), self._shared
        for name in names:
            if name in self._tau_partials:
                partial = self._tau_partials[name] * -self.populations.depth
                factor = partial if factor is None else factor * partial
        if order not in self._light:
            light = self.populations.table.derivative(self._values["metallicity"], order)
            if self._shared is None:
                light *= self._passed
            self._light[order] = light
        return self._light[order], factor

    def _contracted(
        self, light: Array, factor: Array | None, weights: Array, row: str, column: str | None
    ) -> Array:
        """Sums light × factor × weights over the ages and nodes that two unknowns act on."""
        onto_nodes, sfr = self.populations.onto_nodes, self.sfr
        left, right = (
            _over_ages(sfr.size, name is None or self._values[name].size == 1)
            for name in (row, column)
        )
        row_nodes, column_nodes = onto_nodes.get(row), onto_nodes.get(column or "")
        if factor is not None and len(factor) == 1:
            weights = weights * factor[0]
        elif factor is not None and len(factor) < sfr.size and not onto_nodes:
            runs = zip(self.populations.runs, factor * weights, strict=True)
            by_age = np.concatenate([light[run] @ own for run, own in runs])
            return (left * (sfr * by_age)) @ right.T
        elif factor is not None:
            light = light * self._by_age(factor)
        if column_nodes is None:
            if row_nodes is None:
                return (left * (sfr * (light @ weights))) @ right.T
            return row_nodes @ ((right * sfr) @ light * weights).T
        if row_nodes is None:
            return (left * sfr) @ (light * weights) @ column_nodes.T
        return (row_nodes * (sfr @ light * weights)) @ column_nodes.T

    def _summed(self, age_weights: Array, light: Array, factor: Array | None) -> Array:
        if factor is None:
            return age_weights @ light
        if len(factor) == self.sfr.size:
            return age_weights @ (light * factor)
        runs = self.populations.runs if len(factor) > 1 else [slice(None)]
        summed = age_weights[:, runs[-1]] @ light[runs[-1]]
        summed *= factor[-1]
        for run, own in zip(runs[:-1], factor, strict=False):
            summed += age_weights[:, run] @ (light[run] * own)
        return summed

    def _by_age(self, rows: Array) -> Array:
        """One row for all ages, or one for each."""
        return rows[self.populations.run_of_age] if 1 < len(rows) < self.sfr.size else rows


@cache
def _over_ages(size: int, one_number: bool) -> Array:
    """How an unknown's values bear on the ages: one on all, or each on its own."""
    return np.ones((1, size)) if one_number else np.eye(size)
