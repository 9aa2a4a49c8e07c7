"""The whole of g(M): from the unknowns to the pixels, lines and bands that were observed."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from sfhwidgets.labelled import Array
from sfhwidgets.model import curves, kinematics
from sfhwidgets.model.bands import band_nodes
from sfhwidgets.model.calibration import Calibration
from sfhwidgets.model.dust import dust_model
from sfhwidgets.model.galaxy import Galaxy
from sfhwidgets.model.metallicity import MetallicityTable
from sfhwidgets.model.populations import Populations
from sfhwidgets.model.prediction import Nodes, Prediction
from sfhwidgets.model.regime import Regime
from sfhwidgets.model.resolution import Resolution
from sfhwidgets.model.unknowns import Values
from sfhwidgets.wavelengths import SPEED_OF_LIGHT

V_BAND = 5500.0  # Å, rest


class ForwardModel:
    """g(M) for one spectrum, basis and dust model. The data vector is pixels, lines, bands."""

    def __init__(
        self,
        spectrum: xr.Dataset,
        basis: xr.Dataset,
        dust: str,
        curve: str | None = None,
        star_to_gas_dust: float = 1.0,
        segments: Sequence[float] | None = None,
    ) -> None:
        self.dust = dust_model(dust, curve)
        self._curve = curves.named_curve(curve or self.dust.curve or "calzetti")
        self._gas_depth = 1 / star_to_gas_dust
        place = (spectrum.attrs[key] for key in ("redshift", "distance_mpc", "foreground_ebv"))
        self.galaxy = galaxy = Galaxy(basis, *place)
        self._pixels = spectrum.wavelength.values
        self._resolution = Resolution.of(spectrum, basis)
        self.n_pixels = self._pixels.size

        # The nodes beyond those of the pixels: (wavelength, table, whether each is a line).
        self._others: list[tuple[Array, Array, Array]] = []
        self.n_lines = spectrum.sizes.get("line", 0)
        if self.n_lines:
            line_wavelength, table = galaxy.lines(spectrum.line.values.tolist())
            self._others.append((line_wavelength, table, np.ones(self.n_lines, dtype=bool)))
        self.band_weights = np.empty((0, 0))
        if spectrum.sizes.get("band", 0):
            *nodes, self.band_weights = band_nodes(
                galaxy, spectrum.filter_wavelength.values, spectrum.filter_response.values
            )
            self._others.append((nodes[0], nodes[1], nodes[2]))
        everywhere = np.concatenate([self._pixels, *(part[0] for part in self._others)])
        self.rest_wavelength = everywhere / (1 + galaxy.redshift)

        own = self.dust.unknowns(galaxy.ages, self.rest_wavelength)
        by_age = [unknown.name for unknown in own if unknown.axis is galaxy.ages]
        regime = Regime.of(spectrum, self._resolution, by_age)
        self.notices = regime.notices + self.dust.notices(self.rest_wavelength)
        self._dust_unknowns = [
            replace(unknown, xi=math.inf)
            if regime.constant_dust and unknown.name in by_age
            else unknown
            for unknown in own
        ]
        alpha, metallicity = galaxy.unknowns()
        unknowns = [alpha, *self._dust_unknowns, metallicity]
        self.calibration = None
        if self.n_pixels:
            self.calibration = Calibration(
                everywhere[: self.n_pixels + self.n_lines],
                self.n_pixels,
                segments,
                curve_sigma=regime.calibration_sigma,
                has_bands=self.band_weights.size > 0,
            )
            unknowns += kinematics.unknowns(regime.velocity, regime.dispersion)
            unknowns += self.calibration.unknowns
        self.unknowns = {unknown.name: unknown for unknown in unknowns}

        visual = np.clip([V_BAND], *basis.wavelength.values[[0, -1]]) * (1 + galaxy.redshift)
        table = galaxy.continuum(visual, np.array([0.02]), np.zeros(1))
        self.visual = self._populations([(visual, table, np.zeros(1, dtype=bool))])
        self._nodes: dict[tuple[float, ...] | None, Nodes] = {}

    def predict(self, values: Values, moving: bool = False) -> Prediction:
        """g(M). Derivatives by velocity and dispersion need `moving`, which is slower."""
        fixed = tuple(float(values[name][0]) for name in kinematics.NAMES if name in values)
        key = None if moving else fixed
        if (nodes := self._nodes.get(key)) is None:
            nodes = self._make_nodes(key)
            self._nodes = {k: v for k, v in self._nodes.items() if k is None or key is None}
            self._nodes[key] = nodes
        return Prediction(nodes, self.calibration, values)

    def _make_nodes(self, fixed: tuple[float, ...] | None) -> Nodes:
        if not self.n_pixels:
            return Nodes(self._populations(self._others), None, 0, self.n_lines, self.band_weights)
        resolution, wavelength, grid = self._resolution, self._pixels, None
        if fixed is None:
            grid = kinematics.VelocityGrid(wavelength, resolution)
            smoothing = np.interp(grid.wavelength, wavelength, resolution.smoothing)
            wavelength = grid.wavelength
            table = self.galaxy.continuum(wavelength, np.full(grid.size, grid.step), smoothing)
        else:  # Known kinematics go into the table once and for all.
            velocity, dispersion = np.array(fixed) / SPEED_OF_LIGHT
            wavelength = wavelength * np.exp(-velocity)
            smoothing = np.hypot(resolution.smoothing, dispersion)
            table = self.galaxy.continuum(wavelength, resolution.top_hat, smoothing)
        own = (wavelength, table, np.zeros(wavelength.size, dtype=bool))
        populations = self._populations([own, *self._others])
        return Nodes(populations, grid, self.n_pixels, self.n_lines, self.band_weights)

    def _populations(self, parts: Sequence[tuple[Array, Array, Array]]) -> Populations:
        wavelength, table, is_line = (np.concatenate(p, axis=-1) for p in zip(*parts, strict=True))
        rest = wavelength / (1 + self.galaxy.redshift)
        return Populations(
            MetallicityTable(self.galaxy.metallicities, table),
            rest,
            self.dust,
            self._dust_unknowns,
            opacity=curves.TAU_PER_MAGNITUDE * self._curve(rest),
            depth=np.where(is_line, self._gas_depth, 1.0),
        )
