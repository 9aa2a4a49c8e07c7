"""What a kind of data must provide.

Starlight is computed at nodes: wavelengths of the continuum, or emission lines. An observation says
which nodes it needs, and projects their light onto its data. Other light is computed in cells.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

from sfhwidgets.core.arrays import Array
from sfhwidgets.model.losvd import LOSVD, By
from sfhwidgets.model.metallicity import MetallicityTable
from sfhwidgets.model.unknowns import Values

# A distribution of velocities; or the velocity and dispersion of a Gaussian one that is fixed.
Motion = LOSVD | tuple[float, ...]


class Projection(Protocol):
    """A linear map from nodes to data.

    `by` asks for its derivatives by the kinematics instead. Several may be asked of one row.
    """

    def observe(self, rows: Array, by: Sequence[By] = ((),)) -> Array:
        """(row, datum) from (row, node)."""

    def pull_back(self, weights: Array, by: Sequence[By] = ((),)) -> Array:
        """The transpose: (row, node) from (row, datum)."""


@dataclass(frozen=True)
class Weights:
    """A projection that no motion changes. With no `matrix`, each node is a datum."""

    matrix: Array | None = None  # (node, datum)

    def observe(self, rows: Array, by: Sequence[By] = ((),)) -> Array:
        return unmoved(rows if self.matrix is None else rows @ self.matrix, by)

    def pull_back(self, weights: Array, by: Sequence[By] = ((),)) -> Array:
        return unmoved(weights if self.matrix is None else weights @ self.matrix.T, by)


def unmoved(rows: Array, by: Sequence[By]) -> Array:
    """Rows that no motion changes, or their derivatives, which are 0."""
    return rows if len(by) == 1 and not by[0] else rows * [[not names] for names in by]


@dataclass(frozen=True)
class Nodes:
    wavelength: Array  # observed
    table: MetallicityTable  # the flux for 1 M☉/yr
    is_line: Array | bool = False
    projection: Callable[[Values], Projection] = lambda values: Weights()
    depth: Array | float = 1.0  # A factor on τ.


@dataclass(frozen=True)
class Cells:
    """Where an observation takes in flux density."""

    wavelength: Array  # observed
    weights: Array | None = None  # (cell, datum); None if each cell is a datum

    def observe(self, rows: Array) -> Array:
        return rows if self.weights is None else rows @ self.weights


class Observation(ABC):
    dim: ClassVar[str]
    prefix: ClassVar[str]  # of its variables, as in `line_flux`
    quantity: ClassVar[str] = "flux"
    units: ClassVar[str]
    in_aperture: ClassVar[bool]  # Whether it shares the spectrum's slit or fibre, and calibration.
    wavelength: Array  # observed, of each datum

    @abstractmethod
    def nodes(self, motion: Motion) -> Nodes: ...

    @property
    def cells(self) -> Cells | None:
        """None if it measures something else than a continuum."""
        return None

    @property
    def reach(self) -> Array:
        """The observed wavelengths that its data depend on."""
        return self.wavelength
