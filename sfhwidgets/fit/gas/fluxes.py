"""The fluxes of the lines, with their covariance."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from sfhwidgets.core.arrays import Array
from sfhwidgets.fit.policy import Policy
from sfhwidgets.fit.problem import Point, Problem
from sfhwidgets.model.sources import Gas

Fluxes = Mapping[str, tuple[float, float]]  # Each line's flux and error.


class HydrogenLines(NamedTuple):
    """What the gas offers the stars."""

    fluxes: Fluxes
    chance_of_stars: float  # that young stars power them
    reason: str  # for that chance, in words


@dataclass(frozen=True)
class LineFluxes:
    names: list[str]
    flux: Array
    covariance: Array
    per_angstrom: Array  # The flux of an equivalent width of one rest Å, at each line.

    @classmethod
    def of(cls, problem: Problem, point: Point, covariance: Array, stars: Array) -> "LineFluxes":
        """`covariance` is that of all of M, and `stars` is the continuum in the pixels."""
        gas = problem.model.sources["gas"].source
        assert isinstance(gas, Gas)
        own = np.zeros((len(gas.names),) * 2)
        if (place := problem.slices.get("gas_flux")) is not None:
            slope = point.slopes["gas_flux"]
            own = covariance[place, place] * np.outer(slope, slope)
        return cls(gas.names, point.values["gas_flux"], own, gas.per_angstrom(stars))

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def __getitem__(self, name: str) -> tuple[float, float]:
        """A line's flux and error."""
        i = self.names.index(name)
        return float(self.flux[i]), float(np.sqrt(self.covariance[i, i]))

    def continuum(self, name: str) -> float:
        return float(self.per_angstrom[self.names.index(name)])

    def is_seen(self, name: str, sigmas: float = Policy.detected) -> bool:
        """Whether a line stands above both its noise and the flaws of the templates beneath it."""
        if name not in self:
            return False
        flux, error = self[name]
        return bool(flux > sigmas * np.hypot(error, Policy.other_line_error * self.continuum(name)))

    def shows(self, name: str, sigmas: float = Policy.detected) -> bool:
        """Whether a line is seen, alone or as part of a blend that the data cannot share out."""
        if name not in self or self.is_seen(name, sigmas):
            return name in self
        own = self.names.index(name)
        error = np.sqrt(self.covariance.diagonal())
        blend = self.covariance[own] < Policy.blended * error * error[own]
        if not blend.any():
            return False
        # The sum that the data fix best: each neighbour counts as far as it trades with the line.
        shares = -np.linalg.solve(
            self.covariance[np.ix_(blend, blend)], self.covariance[blend, own]
        )
        variance = error[own] ** 2 + shares @ self.covariance[blend, own]
        variance += (Policy.other_line_error * self.per_angstrom[own]) ** 2
        return bool(self.flux[own] + shares @ self.flux[blend] > sigmas * np.sqrt(variance))

    def given_ratio(self, line: str, other: str, ratio: float, scatter: float) -> "LineFluxes":
        """The fluxes if one line is known to be about this multiple of another."""
        if line not in self or other not in self:
            return self
        row = np.array([{line: 1.0, other: -ratio}.get(name, 0.0) for name in self.names])
        shared = self.covariance @ row
        variance = row @ shared + (scatter * np.hypot(*self[other])) ** 2
        flux = self.flux - shared * (row @ self.flux) / variance
        return replace(
            self, flux=flux, covariance=self.covariance - np.outer(shared, shared) / variance
        )

    def as_data(self, name: str, exact_templates: bool) -> tuple[float, float]:
        """A hydrogen line's flux, with the error that holds when it is compared with the stars."""
        flux, error = self[name]
        beneath = 0.0 if exact_templates else Policy.balmer_error * self.continuum(name)
        return flux, float(np.linalg.norm([error, Policy.line_flux_error * flux, beneath]))


def saved_fluxes(posterior: xr.Dataset) -> LineFluxes:
    """Those of a posterior that has gas."""
    flux, error, width, width_error = (
        posterior.variables[name].values
        for name in ("gas_flux", "gas_flux_std", "gas_ew", "gas_ew_std")
    )
    with np.errstate(invalid="ignore"):  # A flux that is fixed at 0 tells no continuum.
        per_angstrom = np.hypot(flux, error) / np.hypot(width, width_error)
    names = posterior.variables["gas_line"].values.tolist()
    covariance = np.diag(error**2)
    own = np.char.startswith(posterior.variables["parameter"].values.astype(str), "gas_flux[")
    if own.sum() == len(names):
        covariance = posterior.variables["covariance"].values[np.ix_(own, own)]
    return LineFluxes(names, flux, covariance, per_angstrom)
