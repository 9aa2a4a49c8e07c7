"""The gas's emission lines in the pixels, at any resolution.

All lines have one profile: a Gaussian core, and wings that are a wider Gaussian, which may lean to
one side. The instrument blurs both, and each pixel takes its share. The fluxes are as observed.
"""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np
from scipy import special

from sfhwidgets.basics.labelled import LINE_FLUX
from sfhwidgets.basics.wavelengths import FWHM_PER_SIGMA, SPEED_OF_LIGHT
from sfhwidgets.core.arrays import Array
from sfhwidgets.model.sources.base import Blocks, Light, Scene, Source
from sfhwidgets.model.unknowns import Axis, Unknown, Values
from sfhwidgets.spectra.line_groups import LINE_GROUPS

_WINGS = 2.5  # their width over the core's
_REACH = 5.0  # in σ of the wings
_NUDGES = {"gas_velocity": 3e-5, "gas_dispersion": 1e-5, "gas_blur": 1e-7}  # for second derivatives

PROFILE_UNKNOWNS = (
    Unknown(
        name="gas_velocity", role="gas", symbol="gas velocity", units="km/s",
        long_name="velocity of the gas beyond the redshift", mean=0.0, sigma=300.0,
    ),
    Unknown(
        name="gas_dispersion", role="gas", symbol="gas dispersion", units="km/s",
        long_name="velocity dispersion of the lines' cores", mean=100.0, sigma=0.8, log=True,
        limits=(0.0, 3000.0),
    ),
    Unknown(
        name="gas_wings", role="gas", symbol="wings of lines",
        long_name="share of the lines' flux in their wings", mean=0.1, sigma=0.15,
    ),
    Unknown(
        name="gas_skew", role="gas", symbol="skew of lines",
        long_name="lean of the lines' wings to the red", mean=0.0, sigma=0.1,
    ),
    # A compact source does not fill the slit, and so has sharper lines than the instrument states.
    Unknown(
        name="gas_blur", role="gas", symbol="blur / stated",
        long_name="instrument's blur of the lines, over the stated one", mean=1.0, sigma=0.25,
        log=True,
    ),
)  # fmt: skip
GAS_UNKNOWNS = ("gas_flux", *(unknown.name for unknown in PROFILE_UNKNOWNS))


class Gas(Source):
    """`names` are its groups of lines. `lines`, `ratio`, `group` and `blur` are by member."""

    is_calibrated = False
    joins_later = True  # The priors of the fluxes follow the data: see fit/gas/.

    def __init__(self, scene: Scene, names: Collection[str] = tuple(LINE_GROUPS)) -> None:
        super().__init__(scene)
        spectrum = scene.spectrum
        self.stretch = 1 + scene.galaxy.redshift
        self.position = SPEED_OF_LIGHT * np.log(spectrum.wavelength.values)  # km/s
        edges = np.array([spectrum.pixel_lower.values, spectrum.pixel_upper.values])
        self.edges = SPEED_OF_LIGHT * np.log(edges)
        self.width = edges[1] - edges[0]  # Å

        self.names = [name for name in LINE_GROUPS if name in names]
        groups = [LINE_GROUPS[name] for name in self.names]
        self.lines = [line for group in groups for line in group.members]
        self.ratio = np.array([ratio for group in groups for ratio in group.members.values()])
        self.group = np.repeat(np.arange(len(groups)), [len(group.members) for group in groups])
        rest = np.array([line.wavelength for line in self.lines])
        self.centre = SPEED_OF_LIGHT * np.log(rest * self.stretch)
        self.rest_wavelength = np.array([group.main.wavelength for group in groups])
        # Where the resolution is not stated, the dispersion includes it.
        stated = SPEED_OF_LIGHT / FWHM_PER_SIGMA / spectrum.resolving_power.values
        self.blur = np.interp(self.centre, self.position, np.nan_to_num(stated))

    def unknowns(self) -> list[Unknown]:
        return self._unknowns

    @cached_property
    def _unknowns(self) -> list[Unknown]:
        axis = Axis("gas_line", np.array(self.names), "1", "emission line", None)
        flux = Unknown(
            name="gas_flux", role="gas", symbol="line fluxes", long_name="flux of the line",
            units=LINE_FLUX, axis=axis, mean=0.0, sigma=0.0,
        )  # fmt: skip
        return [flux, *PROFILE_UNKNOWNS]

    def at(self, values: Values, moving: bool = False) -> "GasLight":
        return GasLight(self, values)

    def per_angstrom(self, continuum: Array) -> Array:
        """For each group, the flux of an equivalent width of one rest Å on this continuum."""
        return self._beside @ continuum * self.stretch

    @cached_property
    def _beside(self) -> Array:
        """(group, pixel): a mean over 1000 to 4000 km/s on both sides, clear of any absorption."""
        centre = SPEED_OF_LIGHT * np.log(self.rest_wavelength * self.stretch)
        apart = np.abs(self.position - centre[:, None])
        weights = 1.0 * (apart > 1000) * (apart < 4000)
        weights[np.arange(centre.size), apart.argmin(axis=1)] += 1e-6  # for pixels wider than that
        return weights / weights.sum(axis=1, keepdims=True)


class GasLight(Light):
    """Each line touches few pixels. So all arrays run over the pairs of a `line` and a `pixel`."""

    def __init__(self, gas: Gas, values: Values) -> None:
        self._gas = gas
        self._values = values
        velocity, dispersion, wings, skew, blur = (values[u.name][0] for u in PROFILE_UNKNOWNS)
        centre = gas.centre + velocity
        sigma = np.hypot([[dispersion], [_WINGS * dispersion]], blur * gas.blur)  # core and wings
        first = gas.edges[1].searchsorted(centre - _REACH * sigma[1])
        counts = np.maximum(gas.edges[0].searchsorted(centre + _REACH * sigma[1]) - first, 0)
        self.line = np.repeat(np.arange(counts.size), counts)
        self.pixel = np.arange(self.line.size) + (first + counts - np.cumsum(counts))[self.line]
        self._group = gas.group[self.line]
        self._ratio = gas.ratio[self.line]
        self._width = gas.width[self.pixel]

        # Indexing would put the pairs outermost in memory, and make all that follows twice as slow.
        self._sigma = sigma.take(self.line, axis=1)[:, None]
        apart = gas.edges.take(self.pixel, axis=1) - gas.centre[self.line]
        self._t = t = (apart - velocity) / self._sigma  # (part, edge, pair)
        self._below = special.ndtr(t)
        self._density = np.exp(-0.5 * t**2) / np.sqrt(2 * np.pi)
        core, outer = self._below
        # The flux density of each line, for a flux of 1.
        self.profile = self._in_pixel((1 - wings) * core + wings * outer - skew * self._density[1])
        self._flux = values["gas_flux"][self._group] * self._ratio
        self.data = self._summed(self._flux * self.profile)

    def of_lines(self, shares: Array) -> Array:
        """The light of these shares of each line."""
        return self._summed(self._flux * self.profile * shares[self.line])

    def response(self, name: str, changes: Array) -> Array:
        if name != "gas_flux":
            return changes.T * self._summed(self._flux * self._partials[name])
        size = self.data.size
        of_group = self.profile * self._ratio
        each = np.bincount(self._group * size + self.pixel, of_group, len(changes) * size)
        return changes.T @ each.reshape(-1, size)

    def gradient(self, names: Sequence[str], weights: Array) -> Values:
        weights = weights[self.pixel]
        gradient = {}
        for name in names:
            if name == "gas_flux":
                gradient[name] = self._by_group(weights * self.profile)
            else:
                gradient[name] = np.array([self._partials[name] @ (self._flux * weights)])
        return gradient

    def second_order(self, names: Sequence[str], weights: Array) -> tuple[Values, Blocks]:
        """The light is linear in the fluxes, wings and skew. The rest are found by differences."""
        gradient = self.gradient(names, weights)
        of_profile = [name for name in names if name != "gas_flux"]
        blocks = {}
        for name in of_profile:
            if "gas_flux" in names:
                weighted = weights[self.pixel] * self._partials[name]
                blocks["gas_flux", name] = self._by_group(weighted)[:, None]
            if (step := _NUDGES.get(name)) is None:
                continue
            nudged = self._gas.at(self._values | {name: self._values[name] + step})
            for other, slope in nudged.gradient(of_profile, weights).items():
                blocks[other, name] = (slope - gradient[other])[:, None] / step
        return gradient, blocks

    def _by_group(self, each: Array) -> Array:
        return np.bincount(self._group, each * self._ratio, len(self._gas.names))

    @cached_property
    def _partials(self) -> Values:
        """The derivative of `profile` by each of its unknowns."""
        _, dispersion, wings, skew, blur = (self._values[u.name][0] for u in PROFILE_UNKNOWNS)
        # The derivatives of the cumulative profile by each part's centre, and by its variance / 2.
        by_centre = -self._density / self._sigma
        by_centre[0] *= 1 - wings
        by_centre[1] *= wings + skew * self._t[1]
        core, outer = by_centre * self._t / self._sigma
        cumulative = {
            "gas_velocity": by_centre.sum(axis=0),
            "gas_dispersion": dispersion * (core + _WINGS**2 * outer),
            "gas_wings": self._below[1] - self._below[0],
            "gas_skew": -self._density[1],
            "gas_blur": blur * self._gas.blur[self.line] ** 2 * (core + outer),
        }
        return {name: self._in_pixel(edges) for name, edges in cumulative.items()}

    def _in_pixel(self, cumulative: Array) -> Array:
        return (cumulative[1] - cumulative[0]) / self._width

    def _summed(self, each: Array) -> Array:
        return np.bincount(self.pixel, each, self._gas.scene.size).astype(float, copy=False)
