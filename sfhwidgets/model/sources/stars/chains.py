"""`Starlight` for several chains at once, in single precision, with first derivatives only."""

from collections.abc import Callable, Mapping
from dataclasses import astuple

import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.core.priors import Block
from sfhwidgets.model.dust import Grid
from sfhwidgets.model.sources.stars.starlight import Populations
from sfhwidgets.model.unknowns import Values


def _single(array: Array) -> Array:
    return array.astype(np.float32)


class ManyStarlights:
    def __init__(self, populations: Populations, blocks: Mapping[str, Block], chains: int) -> None:
        self._populations, self._free = populations, {n for n, b in blocks.items() if b.free}
        self._grid = Grid(*map(_single, astuple(populations.grid)))
        self._dimming = _single(-populations.depth)
        table = np.concatenate(populations.table.parts, axis=-1)
        self._unit = np.abs(table).max()  # Single precision has a narrow range.
        self._table = _single(table / self._unit)
        ages, values, nodes = table.shape
        self._places = np.arange(ages * chains * 2).reshape(ages, chains, 2, 1) * values
        self._light = np.empty((chains, 2, ages, nodes), np.float32)
        # Dust that is the same at all ages needs one exponential a node, not forty.
        self._level = {
            name
            for name, block in blocks.items()
            if np.ptp(block.mean) == 0 and not np.ptp(block.factor, axis=0).any()
        }

    def at(self, values: Values) -> tuple[Array, Callable[[Array], Values]]:
        """The flux, as (chain, node); and a function for the gradients of weights · flux.

        That function holds until the next call.
        """
        populations, dust = self._populations, self._dust_values(values)
        sfr, light = np.exp(values["alpha"]), self._intrinsic(values["metallicity"])
        top = sfr.max(axis=1, keepdims=True)
        sfr, scale = _single(sfr / top), top * self._unit
        tau, partials = populations.dust.optical_depth(dust, self._grid)
        passed = np.exp(tau * self._dimming).reshape(-1, *tau.shape[-2:])
        if shared := passed.shape[1] == 1:
            scale = scale * passed[:, 0]
        else:
            light *= passed[:, None]
        summed = sfr[:, None] @ light[:, 0]

        def gradients(weights: Array) -> Values:
            weights = _single(weights * scale)[:, None]
            by_age = (light @ weights[..., None])[..., 0] * sfr[:, None]
            found = {"alpha": by_age[:, 0], "metallicity": by_age[:, 1]}
            for name in self._free & partials.keys():
                on_tau = weights * self._dimming * partials[name]
                if name in populations.onto_nodes:
                    on_nodes = on_tau * summed if shared else sfr[:, None] @ (on_tau * light[:, 0])
                    found[name] = on_nodes[:, 0] @ populations.onto_nodes[name].T
                    continue
                each = np.vecdot(on_tau, summed) if shared else np.vecdot(on_tau, light[:, 0]) * sfr
                if dust[name].shape[1] == 1:  # Its values move as one, so they may share alike.
                    each = each.sum(axis=1, keepdims=True) / values[name].shape[1]
                found[name] = each
            return found

        return summed[:, 0] * scale, gradients

    def _intrinsic(self, metallicity: Array) -> Array:
        """(chain, 2, age, node): the light of each age, and its derivative by Z."""
        (chains, ages), table = metallicity.shape, self._populations.table
        weights = np.zeros((ages, chains * 2, self._table.shape[1]), np.float32)
        if table.grid.size == 1:
            weights[:, ::2, 0] = 1.0
        else:
            cell, own = table.weights(metallicity.T.ravel())
            places = self._places + (2 * cell.reshape(ages, chains, 1, 1) + np.arange(4))
            weights.put(places, own[:, :2])
        np.matmul(
            weights, self._table, out=self._light.reshape(chains * 2, ages, -1).swapaxes(0, 1)
        )
        return self._light

    def _dust_values(self, values: Values) -> Values:
        """Shaped to broadcast against (chain, age, node)."""
        shaped, onto_nodes = {}, self._populations.onto_nodes
        for name in (unknown.name for unknown in self._populations.dust_unknowns):
            if name in onto_nodes:
                shaped[name] = _single(values[name] @ onto_nodes[name])[:, None]
            else:
                shaped[name] = _single(values[name][:, : 1 if name in self._level else None, None])
        return shaped
