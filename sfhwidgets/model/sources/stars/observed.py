"""Starlight through the instruments: P F, where P projects the light F at the nodes onto the data.

docs/derivatives.md derives all that is here.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from sfhwidgets.core.arrays import Array, consecutive
from sfhwidgets.model.losvd import By
from sfhwidgets.model.observations import Nodes
from sfhwidgets.model.sources.base import Blocks, Light
from sfhwidgets.model.sources.stars.starlight import Populations, Starlight
from sfhwidgets.model.unknowns import Values


class ObservedStars(Light):
    """`nodes` and `parts` hold each observation's nodes, and its place in the data.

    The unknowns that F does not depend on are the kinematics, which change P.
    """

    def __init__(
        self,
        populations: Populations,
        nodes: Sequence[Nodes],
        parts: Sequence[slice],
        values: Values,
    ) -> None:
        self.nodes = nodes
        self.starlight = Starlight(populations, values)
        own_nodes = consecutive({i: own.wavelength.size for i, own in enumerate(nodes)}).values()
        projections = [own.projection(values) for own in nodes]
        self.observations = list(zip(projections, own_nodes, parts, strict=True))
        self.data = self._observed(self.starlight.flux[None, :])[0]

    def response(self, name: str, changes: Array) -> Array:
        if self.starlight.depends_on(name):
            return self._observed(self.starlight.response(name, changes))
        return changes.T * self._observed(self.starlight.flux[None, :], [(name,)])

    def gradient(self, names: Sequence[str], weights: Array) -> Values:
        kinematics = [(name,) for name in names if not self.starlight.depends_on(name)]
        return self._gradient(names, self._on_nodes([(), *kinematics], weights))

    def second_order(self, names: Sequence[str], weights: Array) -> tuple[Values, Blocks]:
        stellar = [name for name in names if self.starlight.depends_on(name)]
        kinematics = [name for name in names if name not in stellar]
        pairs = list(combinations_with_replacement(kinematics, 2))
        on_nodes = self._on_nodes([(), *((name,) for name in kinematics), *pairs], weights)
        blocks = self.starlight.hessian(stellar, on_nodes[()])
        for motion in kinematics:
            for name in stellar:
                blocks[name, motion] = self.starlight.gradient(name, on_nodes[motion,])[:, None]
        for pair in pairs:
            blocks[pair] = np.array([[on_nodes[pair] @ self.starlight.flux]])
        return self._gradient(names, on_nodes), blocks

    def _gradient(self, names: Sequence[str], on_nodes: dict[By, Array]) -> Values:
        gradient = {}
        for name in names:
            if (name,) in on_nodes:
                gradient[name] = np.array([on_nodes[name,] @ self.starlight.flux])
            else:
                gradient[name] = self.starlight.gradient(name, on_nodes[()])
        return gradient

    def _observed(self, rows: Array, by: Sequence[By] = ((),)) -> Array:
        """(row, datum) from (row, node); or its derivatives by these kinematics."""
        parts = [each.observe(rows[:, nodes], by) for each, nodes, _ in self.observations]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def _on_nodes(self, by: Sequence[By], weights: Array) -> dict[By, Array]:
        """Weights on the nodes that give `weights` · `data`, or its derivative by each of `by`."""
        parts = [each.pull_back(weights[None, part], by) for each, _, part in self.observations]
        return dict(zip(by, np.concatenate(parts, axis=1), strict=True))
