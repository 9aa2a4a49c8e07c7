"""What `mask_blends=False` does with the lines of a spectrum whose R is below 300.

Each line is a fixed shape of unknown height. This is kept only so that saved fits repeat.
"""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy import optimize, special

from sfhwidgets.basics.hydrogen import LINES, line_at
from sfhwidgets.basics.wavelengths import FWHM_PER_SIGMA, LYMAN_ALPHA
from sfhwidgets.core.arrays import Array
from sfhwidgets.fit.first_fit import FirstFit
from sfhwidgets.fit.gas.fluxes import HydrogenLines
from sfhwidgets.fit.likelihood import Term
from sfhwidgets.fit.policy import Policy
from sfhwidgets.model.sources.base import Light, PlainLight, Scene, Source
from sfhwidgets.model.unknowns import Axis, Unknown, Values
from sfhwidgets.spectra.line_list import EMISSION_LINES, INTERSTELLAR_LINES, GasLine
from sfhwidgets.spectra.line_mask import near_lines, only_masked_for_lines

_COARSE = 300.0  # The resolving power below which the masks of the Balmer lines run together.
_MEASURED = ("Halpha", "Hbeta", "Pabeta", "Paalpha", "Brgamma")
_STRONG = (*_MEASURED, "[O III] 5008")  # These may have any height, and a shape of their own.
_ANY_WIDTH, _INTERSTELLAR_WIDTH = 3000.0, 2.0  # 1σ equivalent widths, in rest Å
_NITROGEN, _NITROGEN_ERROR = 0.15, 0.12  # [N II]'s share of its blend with Hα
_STAR_FORMING = 10.0  # Å: an equivalent width of Hα and [N II] that old stars do not reach
_DUST_GAIN = 4.0  # By how much dust may favour an infrared line over Hα.


def is_coarse(data: xr.Dataset) -> bool:
    """Whether the instrument, and not merely the binning, blends the optical lines."""
    rest = data.wavelength.values / (1 + data.attrs["redshift"])
    power = data.resolving_power.values[(rest > 3700) & (rest < 6800)]
    return bool(power.size and np.median(power) < _COARSE and only_masked_for_lines(data).any())


def fit_blends(fit: FirstFit) -> HydrogenLines:
    masked = fit.inputs
    pixels = masked.likelihood.terms["wavelength"]
    for _ in range(2):  # The first starlight has not seen the pixels beneath the lines.
        blends = _Blends(masked.data, pixels, fit.starlight)
        shapes = _Shapes(masked.model.scene, blends.modes)
        fit.inputs = replace(
            masked.with_pixels(fitted=pixels.fitted | blends.lifted),
            model=masked.model.with_source("gas", shapes),
            unknowns=masked.unknowns | {shapes.heights.name: shapes.heights},
        )
        fit.solve({shapes.heights.name: blends.amounts})
    fit.take_in(blends.lifted)
    return blends.hydrogen


class _Shapes(Source):
    is_calibrated = False
    joins_later = True

    def __init__(self, scene: Scene, modes: Array) -> None:
        super().__init__(scene)
        self._modes = modes
        axis = Axis("blend", np.arange(len(modes)), "1", "shape of a blend", None)
        self.heights = Unknown(
            name="blend_height", role="gas", symbol="blends", axis=axis, mean=0.0, sigma=1.0,
            long_name="height of the shape, in its σ",
        )  # fmt: skip

    def unknowns(self) -> list[Unknown]:
        return [self.heights]

    def at(self, values: Values, moving: bool) -> Light:
        rows = np.pad(self._modes, ((0, 0), (0, self.scene.size - self._modes.shape[1])))
        return PlainLight(values[self.heights.name] @ rows, {self.heights.name: rows})


class _Blends:
    """`modes`, as (mode, pixel), are the lines at 1σ of their heights, and `amounts` fit them."""

    def __init__(self, data: xr.Dataset, pixels: Term, starlight: Array) -> None:
        self._stretch, self._wavelength = 1 + data.attrs["redshift"], data.wavelength.values
        self._edges = np.array([data.pixel_lower.values, data.pixel_upper.values])
        known = np.isfinite(power := data.resolving_power.values)
        self._power = np.interp(self._wavelength, self._wavelength[known], power[known])
        # Lyα may be in emission, or a broad trough.
        lifted = only_masked_for_lines(data) & ~near_lines(data, [LYMAN_ALPHA], interstellar=False)
        self._pixels, self._starlight = replace(pixels, fitted=pixels.fitted | lifted), starlight
        self._groups = {
            name: lines
            for name, lines in _groups().items()
            if self._is_covered(lines[0].wavelength)
        }
        self._shape = self._best_shape()
        first = self._fluxes(*self._free_modes())[0]
        heights, self.modes = self._bounded_modes(first)
        fluxes, self.amounts = self._fluxes(heights, self.modes)
        self.lifted = lifted
        self.hydrogen = self._hydrogen(fluxes)

    def _is_covered(self, rest: float) -> bool:
        """Whether fitted pixels take in a line's core, as wide as the instrument makes it."""
        at = rest * self._stretch
        core = self._profile([GasLine("", rest, 1.0)], np.zeros(2))
        inside = self._wavelength[0] < at < self._wavelength[-1]
        return bool(inside and core @ (np.diff(self._edges, axis=0)[0] * self._pixels.fitted) > 0.7)

    def _profile(self, lines: list[GasLine], shape: Array) -> Array:
        """Of unit flux. `shape` is a shift, in the instrument's σ, and the log of a widening."""
        rest, strength = np.array([(line.wavelength, line.strength) for line in lines]).T
        centre = rest[:, None, None] * self._stretch
        sigma = centre / np.interp(centre, self._wavelength, self._power) / FWHM_PER_SIGMA
        below = special.ndtr(((self._edges - centre) / sigma - shape[0]) * np.exp(-shape[1]))
        each = (below[:, 1] - below[:, 0]) / (self._edges[1] - self._edges[0])
        return strength @ each / strength.sum()

    def _per_angstrom(self, rest: float) -> float:
        """The flux of a line whose equivalent width is one rest Å."""
        level = np.maximum(self._starlight, self._pixels.error)
        return float(np.interp(rest * self._stretch, self._wavelength, level) * self._stretch)

    def _free_modes(self, shape: Array | None = None) -> tuple[Array, Array]:
        """Each group's 1σ flux, and its mode, before anything is known of the gas."""
        groups, shape = self._groups.values(), self._shape if shape is None else shape
        heights = np.array(
            [
                min(1.0, sum(line.strength for line in lines) / 10) ** (name not in _STRONG)
                * _ANY_WIDTH
                * self._per_angstrom(lines[0].wavelength)
                for name, lines in self._groups.items()
            ]
        )
        profiles = np.reshape([self._profile(g, shape) for g in groups], (-1, self._power.size))
        return heights, heights[:, None] * profiles

    def _best_shape(self) -> Array:
        noise = self._pixels.noise
        residual = noise.whiten(self._pixels.flux - self._starlight)

        def misfit(shape: Array) -> float:
            modes = noise.whiten(self._free_modes(shape)[1])
            normal, pull = modes @ modes.T + np.eye(len(modes)), modes @ residual
            explained = pull @ np.linalg.solve(normal, pull)
            return float(np.sum((shape / [0.5, 0.25]) ** 2) - explained)

        return optimize.minimize(
            misfit, [0, 0], method="Powell", bounds=[(-2, 2), (-0.8, 0.8)], options={"xtol": 0.02}
        ).x

    def _fluxes(self, heights: Array, modes: Array) -> tuple[dict[str, tuple[float, float]], Array]:
        """Each group's flux and error, and the amount of each mode."""
        noise = self._pixels.noise
        whitened = noise.whiten(modes)
        covariance = np.linalg.inv(whitened @ whitened.T + np.eye(len(modes)))
        amounts = covariance @ (whitened @ noise.whiten(self._pixels.flux - self._starlight))
        return {
            name: (float(height * amounts[i]), float(height * np.sqrt(covariance[i, i])))
            for i, (name, height) in enumerate(zip(self._groups, heights, strict=True))
        }, amounts

    def _bounded_modes(self, first: dict[str, tuple[float, float]]) -> tuple[Array, Array]:
        """Weak lines are no stronger than Hα and Hβ allow, and strong ones may be misshapen."""
        most = {
            name: (max(first[name][0], 0) + 2 * first[name][1]) / LINES[name].case_b
            for name in ("Halpha", "Hbeta")
            if name in first
        }
        blue = min(most.values(), default=math.inf)
        red = most.get("Halpha", _DUST_GAIN * blue)
        (heights, modes), shapes = self._free_modes(), []
        for i, (name, lines) in enumerate(self._groups.items()):
            if name in _STRONG:
                # A shift of a fifth of σ, a width that is off by a tenth, and broad wings.
                own = self._profile(lines, self._shape)
                for change, share in (((0.2, 0), 1.0), ((0, 0.1), 1.0), ((0, 1.1), 0.2)):
                    other = self._profile(lines, self._shape + np.array(change))
                    shapes.append(share * max(first[name][0], 0) * (other - own))
                continue
            at = lines[0].wavelength
            hbeta = blue if at < 5500 else red if at < 8000 else _DUST_GAIN * red
            bound = min(1.0, hbeta * sum(line.strength for line in lines) / heights[i])
            heights[i], modes[i] = bound * heights[i], bound * modes[i]
        for rest in filter(self._is_covered, INTERSTELLAR_LINES.values()):
            trough = self._profile([GasLine("", rest, 1.0)], self._shape)
            shapes.append(_INTERSTELLAR_WIDTH * self._per_angstrom(rest) * trough)
        return heights, np.vstack([modes, *shapes])

    def _hydrogen(self, fluxes: dict[str, tuple[float, float]]) -> HydrogenLines:
        lines = {}
        for name in (name for name in _MEASURED if name in fluxes):
            flux, noise = fluxes[name]
            absorption = Policy.balmer_error * self._per_angstrom(LINES[name].wavelength)
            lines[name] = flux, math.hypot(noise, Policy.line_flux_error * flux, absorption)
        best = next((name for name in ("Halpha", "Hbeta") if name in lines), None)
        if best is None or lines[best][0] < Policy.detected * lines[best][1]:
            return HydrogenLines(lines, 0.0, "no emission is seen")
        width = lines[best][0] / self._per_angstrom(LINES[best].wavelength)
        if width * LINES["Halpha"].case_b / LINES[best].case_b < _STAR_FORMING:
            return HydrogenLines(lines, 0.0, "the emission is weak enough to come from old stars")
        if best == "Halpha":
            flux, error = lines[best]
            lines[best] = (1 - _NITROGEN) * flux, math.hypot(error, _NITROGEN_ERROR * flux)
        return HydrogenLines(lines, 1.0, "no AGN is assumed")


def _groups() -> dict[str, list[GasLine]]:
    """The lines that rise and fall together, the strongest first."""
    groups = defaultdict[str, list[GasLine]](list)
    for line in sorted(EMISSION_LINES, key=lambda line: -line.strength):
        name = f"{line.name} {line.wavelength:.0f}"
        if line.is_hydrogen:  # The rest of each series follows Case B.
            known = line_at(line.wavelength)
            name = str(known) if known in _MEASURED else line.name.rstrip("0123456789")
        elif line.name == "[N II]" and line.wavelength > 6000:
            name, line = "Halpha", line._replace(strength=line.strength * 0.22)
        elif line.name == "Lyα":
            continue
        else:  # A doublet is one.
            near = (
                key
                for key, (first, *_) in groups.items()
                if first.name == line.name and abs(first.wavelength / line.wavelength - 1) < 0.012
            )
            name = next(near, name)
        groups[name].append(line)
    return groups
