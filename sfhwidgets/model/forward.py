"""The whole of g(M): from the unknowns to the pixels, lines and bands that were observed."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
import xarray as xr

from sfhwidgets.core.arrays import Array, consecutive
from sfhwidgets.model import curves, kinematics
from sfhwidgets.model.absorption import spans_enough
from sfhwidgets.model.dust import Grid, dust_model
from sfhwidgets.model.factors import Factor, calibration_factors, infrared_factor, line_factors
from sfhwidgets.model.galaxy import Galaxy
from sfhwidgets.model.metallicity import MetallicityTable
from sfhwidgets.model.observations import KINDS, Infrared, Lines, Motion, Nodes, Observation, Pixels
from sfhwidgets.model.populations import Populations
from sfhwidgets.model.prediction import Prediction
from sfhwidgets.model.unknowns import Values

V_BAND = 5500.0  # Å, rest


class ForwardModel:
    """g(M) for one spectrum, basis and dust model.

    `observations` holds each kind of data that the spectrum has, under the name of its
    dimension, and `parts` says where each lies in the data vector.
    """

    def __init__(
        self,
        spectrum: xr.Dataset,
        basis: xr.Dataset,
        dust: str,
        curve: str | None = None,
        star_to_gas_dust: float = 1.0,
        segments: Sequence[float] | None = None,
        fitted: Array | None = None,
        as_before: bool = False,
    ) -> None:
        """`fitted` marks the pixels that count as coverage; by default, all.

        `as_before` is for defaults 1 and 2: no IGM, and no aperture for lines beyond the pixels.
        """
        self._fitted, self._as_before = fitted, as_before
        self.dust = dust_model(dust, curve)
        self._curve = curves.named_curve(curve or self.dust.curve or "calzetti")
        self._gas_depth, self._segments = 1 / star_to_gas_dust, segments
        redshift, distance, foreground = (
            spectrum.attrs[key] for key in ("redshift", "distance_mpc", "foreground_ebv")
        )
        self.galaxy = galaxy = Galaxy(basis, redshift, distance, foreground, not as_before)
        self._observe([kind(spectrum, galaxy) for kind in KINDS if spectrum.sizes.get(kind.dim)])

    def with_lines(self, spectrum: xr.Dataset) -> "ForwardModel":
        """The model of the same pixels and bands, whose tables it shares, with these lines."""
        observations = self.observations | {Lines.dim: Lines(spectrum, self.galaxy)}
        model = copy(self)
        model._observe([observations[kind.dim] for kind in KINDS if kind.dim in observations])
        return model

    def with_stand_in(
        self, observation: Observation, spread: Callable[[Array], Array]
    ) -> "ForwardModel":
        """The same unknowns, with one observation replaced. `spread` converts each factor's."""
        model = copy(self)
        model.observations = self.observations | {observation.dim: observation}
        model.parts = consecutive({k: o.wavelength.size for k, o in model.observations.items()})
        model.factors = [replace(factor, spread=spread(factor.spread)) for factor in self.factors]
        model._kept = {}
        return model

    def _observe(self, observations: Sequence[Observation]) -> None:
        galaxy, stretch = self.galaxy, 1 + self.galaxy.redshift
        self.observations = {observation.dim: observation for observation in observations}
        self.parts = consecutive({o.dim: o.wavelength.size for o in observations})
        reach = {observation.dim: observation.reach for observation in observations}
        if self._fitted is not None and Pixels.dim in reach:
            reach[Pixels.dim] = reach[Pixels.dim][self._fitted]
        self.rest_wavelength = np.concatenate(list(reach.values())) / stretch
        self._dust_unknowns = self.dust.unknowns(galaxy.ages, self.rest_wavelength)
        alpha, metallicity = galaxy.unknowns()
        unknowns = [alpha, *self._dust_unknowns, metallicity]
        self.factors: list[Factor] = []
        size = sum(o.wavelength.size for o in observations)
        if self.pixels is not None:
            unknowns += kinematics.UNKNOWNS
            self.factors += calibration_factors(
                self.pixels, observations, self._segments, not self._as_before
            )
        if (lines := self.observations.get(Lines.dim)) is not None:
            opacity = curves.TAU_PER_MAGNITUDE * self._curve(lines.wavelength / stretch)
            self.factors += line_factors(self.parts[Lines.dim], opacity, size)
        if Infrared.dim in self.parts:
            self.factors.append(infrared_factor(self.parts[Infrared.dim], size))
        unknowns += [factor.unknown for factor in self.factors]
        self.unknowns = {unknown.name: unknown for unknown in unknowns}

        visual = np.clip([V_BAND], *galaxy.basis.wavelength.values[[0, -1]]) * stretch
        table = galaxy.table(visual, np.array([0.02]), np.zeros(1))
        self.visual = self._populations([Nodes(visual, table)])
        self._kept: dict[bool, tuple[Motion, list[Nodes], Populations]] = {}
        vars(self).pop("absorption", None)

    @cached_property
    def absorption(self) -> tuple[Populations, Array] | None:
        """All the light, and the weights that give what dust absorbs; None if it is not known."""
        if not spans_enough(self.galaxy.basis.wavelength.values):
            return None
        infrared = self.galaxy.made_once("infrared", lambda: Infrared(None, self.galaxy))
        nodes = infrared.nodes(None)
        rest, depth = nodes.wavelength / (1 + self.galaxy.redshift), nodes.depth
        for axis in (unknown.axis for unknown in self._dust_unknowns):
            if axis is not None and axis is not self.galaxy.ages:
                # Beyond the data, a free law goes on like the usual curve.
                depth = (
                    depth * self._curve(rest) / self._curve(np.clip(rest, *axis.points[[0, -1]]))
                )
        return self._populations([replace(nodes, depth=depth)]), infrared.weights

    @property
    def pixels(self) -> Pixels | None:
        found = self.observations.get(Pixels.dim)
        return found if isinstance(found, Pixels) else None

    def factor(self, name: str) -> Factor:
        return next(factor for factor in self.factors if factor.unknown.name == name)

    def predict(self, values: Values, moving: bool = False) -> Prediction:
        """g(M). Derivatives by velocity and dispersion need `moving`, which is slower."""
        _, nodes, populations = self._prepared(values, moving)
        return Prediction(populations, nodes, list(self.parts.values()), self.factors, values)

    def nodes(self, values: Values, moving: bool) -> list[Nodes]:
        """Those of each observation."""
        return self._prepared(values, moving)[1]

    def _prepared(self, values: Values, moving: bool) -> tuple[Motion, list[Nodes], Populations]:
        motion = None
        if not moving:
            motion = tuple(float(values[name][0]) for name in kinematics.NAMES if name in values)
        kept = self._kept.get(moving)
        if kept is None or kept[0] != motion:
            nodes = [observation.nodes(motion) for observation in self.observations.values()]
            kept = self._kept[moving] = motion, nodes, self._populations(nodes)
        return kept

    def _populations(self, parts: Sequence[Nodes]) -> Populations:
        rest = np.concatenate([part.wavelength for part in parts]) / (1 + self.galaxy.redshift)
        depth = [
            np.full(part.wavelength.size, part.depth * np.where(part.is_line, self._gas_depth, 1.0))
            for part in parts
        ]
        opacity = curves.TAU_PER_MAGNITUDE * self._curve(rest)
        return Populations(
            MetallicityTable.joined([part.table for part in parts]),
            Grid(self.galaxy.ages.points[:, None], rest[None, :], opacity[None, :]),
            self.dust,
            self._dust_unknowns,
            depth=np.concatenate(depth),
        )
