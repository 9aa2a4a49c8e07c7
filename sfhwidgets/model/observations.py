"""The kinds of data, and how each is made from the galaxy's light.

The light is computed at nodes: wavelengths of the continuum, or emission lines. An observation
says which nodes it needs, and projects their light onto its data.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Protocol

import numpy as np
import xarray as xr

from sfhwidgets.basics.labelled import FLUX_DENSITY, LINE_FLUX
from sfhwidgets.basics.wavelengths import SPEED_OF_LIGHT
from sfhwidgets.core.arrays import Array
from sfhwidgets.model import kinematics
from sfhwidgets.model.absorption import all_light
from sfhwidgets.model.bands import band_nodes
from sfhwidgets.model.galaxy import Galaxy
from sfhwidgets.model.kinematics import By
from sfhwidgets.model.metallicity import MetallicityTable
from sfhwidgets.model.resolution import Resolution
from sfhwidgets.model.unknowns import Values

Motion = tuple[float, ...] | None  # A known velocity and dispersion; None if they are fitted.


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
        return _unmoved(rows if self.matrix is None else rows @ self.matrix, by)

    def pull_back(self, weights: Array, by: Sequence[By] = ((),)) -> Array:
        return _unmoved(weights if self.matrix is None else weights @ self.matrix.T, by)


def _unmoved(rows: Array, by: Sequence[By]) -> Array:
    return rows if len(by) == 1 and not by[0] else rows * [[not names] for names in by]


@dataclass(frozen=True)
class Nodes:
    wavelength: Array  # observed
    table: MetallicityTable  # the flux for 1 M☉/yr
    is_line: Array | bool = False
    projection: Callable[[Values], Projection] = lambda values: Weights()
    depth: Array | float = 1.0  # A factor on τ.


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
    def reach(self) -> Array:
        """The observed wavelengths that its data depend on."""
        return self.wavelength


class Pixels(Observation):
    dim, prefix, units, in_aperture = "wavelength", "", FLUX_DENSITY, True

    def __init__(self, data: xr.Dataset, galaxy: Galaxy) -> None:
        self._galaxy, self.wavelength = galaxy, data.wavelength.values
        self.resolution = Resolution.of(data, galaxy.basis)
        self._kept: dict[bool, tuple[Motion, Nodes]] = {}  # The last of either kind.

    def nodes(self, motion: Motion) -> Nodes:
        kept = self._kept.get(motion is None)
        if kept is None or kept[0] != motion:
            nodes = self._moving() if motion is None else self._fixed(motion)
            kept = self._kept[motion is None] = motion, nodes
        return kept[1]

    def _moving(self) -> Nodes:
        grid = kinematics.VelocityGrid(self.wavelength, self.resolution)
        smoothing = np.interp(grid.wavelength, self.wavelength, self.resolution.smoothing)
        table = self._galaxy.table(grid.wavelength, np.full(grid.size, grid.step), smoothing)
        return Nodes(grid.wavelength, table, projection=partial(kinematics.Broadening, grid))

    def _fixed(self, motion: tuple[float, ...]) -> Nodes:
        """Known kinematics go into the table once and for all."""
        velocity, dispersion = np.array(motion) / SPEED_OF_LIGHT
        wavelength = self.wavelength * np.exp(-velocity)
        smoothing = np.hypot(self.resolution.smoothing, dispersion)
        return Nodes(wavelength, self._galaxy.table(wavelength, self.resolution.top_hat, smoothing))


class Lines(Observation):
    dim, prefix, units, in_aperture = "line", "line_", LINE_FLUX, True

    def __init__(self, data: xr.Dataset, galaxy: Galaxy) -> None:
        self.wavelength, table = galaxy.lines(data.line.values.tolist())
        self._nodes = Nodes(self.wavelength, galaxy.between_metallicities(table), True)

    def nodes(self, motion: Motion) -> Nodes:
        return self._nodes


class Bands(Observation):
    dim, prefix, units, in_aperture = "band", "band_", FLUX_DENSITY, False

    def __init__(self, data: xr.Dataset, galaxy: Galaxy) -> None:
        self.wavelength = data.band_wavelength.values
        wavelength, flux, is_line, matrix = band_nodes(
            galaxy, data.filter_wavelength.values, data.filter_response.values
        )
        table = galaxy.between_metallicities(flux)
        self._nodes = Nodes(wavelength, table, is_line, lambda values: Weights(matrix))

    def nodes(self, motion: Motion) -> Nodes:
        return self._nodes

    @property
    def reach(self) -> Array:
        return self._nodes.wavelength


class Infrared(Observation):
    """The luminosity of the dust: all the light with no dust, less all the light through it."""

    dim, prefix, quantity, units, in_aperture = "infrared", "infrared_", "luminosity", "Lsun", False

    def __init__(self, data: xr.Dataset | None, galaxy: Galaxy) -> None:
        self.wavelength = np.array([1e6 * (1 + galaxy.redshift)])
        cells = all_light(galaxy)
        depth = np.repeat([0.0, 1.0], cells.wavelength.size)
        self.weights = (1 - 2 * depth) / galaxy.dilution
        self._nodes = Nodes(
            np.tile(cells.wavelength, 2) * (1 + galaxy.redshift),
            galaxy.between_metallicities(np.tile(cells.flux, 2)),
            np.tile(cells.is_line, 2),
            lambda values: Weights(self.weights[:, None]),
            depth,
        )

    def nodes(self, motion: Motion) -> Nodes:
        return self._nodes

    @property
    def reach(self) -> Array:
        return self._nodes.wavelength


KINDS = (Pixels, Lines, Bands, Infrared)  # In the order in which they make up the data vector.
