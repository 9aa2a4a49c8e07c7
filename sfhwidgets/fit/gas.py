"""The gas's lines in a fit: which pixels they spoil, and what they say of young stars."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from sfhwidgets.basics.hydrogen import LINES
from sfhwidgets.basics.labelled import variable
from sfhwidgets.basics.wavelengths import SPEED_OF_LIGHT
from sfhwidgets.core.arrays import Array
from sfhwidgets.fit.emission import NITROGEN, OXYGEN, WAVELENGTHS, Excess, Motion
from sfhwidgets.fit.template_error import FINE, running_median
from sfhwidgets.spectra.line_list import EMISSION_LINES
from sfhwidgets.spectra.line_mask import line_mask_of, near_lines, only_masked_for_lines
from sfhwidgets.spectra.lines import with_lines

BALMER = ("Halpha", "Hbeta", "Hgamma", "Hdelta")
FLUX_ERROR = 0.05  # The share of a line's flux that its shape and the calibration leave open.
# Equivalent widths, in rest Å, by which the templates may be wrong: under a Balmer line, and
# under any other.
BALMER_ERROR, _OTHER_ERROR = 0.4, 0.1
_STRONG = 3.0  # A line of this equivalent width may have wings beyond its mask.
DETECTED = 3.0  # σ
STAR_FORMING = 10.0  # Å: an equivalent width of Hα and [N II] together that old stars do not reach
BLENDED = "blended stars"
_RATIO_MARGIN = 0.03  # dex: so close to the dividing line, an AGN adds little to the lines.
_REASONS = {
    "stars": "the line ratios are those of star formation",
    BLENDED: "at this resolution an AGN cannot be told from young stars, and none is assumed",
    "nothing": "no emission is seen",
    "old stars": "the emission is weak enough to come from old stars",
    "an AGN": "the line ratios show that an AGN or shocks contribute",
    "unknown": "without [N II], an AGN cannot be ruled out",
    "a blend": "it is blended with [N II]",
}

Fluxes = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Gas:
    unmasked: Array  # Pixels of the line mask in which there is no emission to speak of.
    wings: Array  # Pixels beyond the line mask that a strong, broad line still reaches.
    lines: Fluxes  # The Balmer lines that could be measured.
    source: str  # of the emission: a key of `_REASONS`

    @property
    def are_limits(self) -> bool:
        return self.source not in ("stars", BLENDED)

    def added_to(self, data: xr.Dataset) -> xr.Dataset:
        data = with_lines(data, self.lines)
        every = np.ones(len(self.lines), dtype=bool)
        return data.assign(
            line_is_measured=variable("line", every, "1", "measured in this spectrum"),
            line_is_limit=variable(
                "line", every & self.are_limits, "1", "fitted as an upper limit"
            ),
        )

    def describe(self) -> str:
        names = ", ".join(LINES[name].symbol for name in self.lines)
        use = "an upper limit" if self.are_limits else "data"
        return f"The flux of {names} is measured, and fitted as {use}: {_REASONS[self.source]}."


def inspect_gas(
    data: xr.Dataset,
    starlight: Array,
    velocity: float,
    *,
    exact_templates: bool,
    even_unmasked: bool,
) -> Gas:
    """Look above the fitted `starlight`, whose `velocity` is a first guess at that of the gas.

    A line that is not masked has been fitted as starlight, and is measured only `even_unmasked`.
    """
    good, reserved = data.good.values, only_masked_for_lines(data)
    excess = Excess(data, starlight, (good | reserved) & ~near_lines(data, ()))
    slack = 0.0 if exact_templates else 1.0

    def is_open(name: str) -> bool:
        core = excess.around(WAVELENGTHS[name], 100 / SPEED_OF_LIGHT)
        return excess.obstacle(name) is None and bool(even_unmasked or reserved[core].all())

    names = [name for name in (*BALMER, OXYGEN) if is_open(name)]
    measured, motion = excess.measure(names, velocity) if names else ({}, Motion(velocity))
    lines = {}
    for name in (name for name in BALMER if name in measured):
        flux, noise = measured[name]
        absorption = slack * BALMER_ERROR * excess.continuum(WAVELENGTHS[name])
        lines[name] = flux, math.hypot(noise, FLUX_ERROR * flux, absorption)
    source = _source({**measured, **lines}, excess)
    if not lines and (blend := _halpha_blend(data, excess, slack)) is not None:
        lines, source = {"Halpha": blend}, "a blend" if blend[0] > DETECTED * blend[1] else source
    unmasked, wings = _spoilt_pixels(data, excess, motion, slack)
    return Gas(reserved & unmasked, wings, lines, source)


def _halpha_blend(data: xr.Dataset, excess: Excess, slack: float) -> tuple[float, float] | None:
    """All the flux in Hα's mask. Where the line is not resolved, that is still an upper limit."""
    good, rest = data.good.values, WAVELENGTHS["Halpha"]
    core = excess.around(rest, 100 / SPEED_OF_LIGHT)
    if not core.size or good[core].any():
        return None
    stretch = np.cumsum(good)
    pixels = np.flatnonzero((stretch == stretch[core[0]]) & ~good)
    lower, upper = data.pixel_lower.values[pixels], data.pixel_upper.values[pixels]
    margin = np.array([1, -1]) * np.log(np.array([upper[-1], lower[0]]) / excess.observed(rest))
    width = upper - lower
    if margin.min() < 400 / SPEED_OF_LIGHT or width.sum() < 0.99 * (upper[-1] - lower[0]):
        return None  # Some of the line may lie in a gap.
    flux = float(_above_neighbours(excess, good)[pixels] @ width)
    templates = slack * FINE * (excess.starlight[pixels] @ width)
    noise = np.linalg.norm(excess.error[pixels] * width)
    return flux, math.hypot(noise, FLUX_ERROR * flux, templates)


def _above_neighbours(excess: Excess, good: Array) -> Array:
    return excess.flux - running_median(excess.flux, excess.wavelength, good, 0.02)


def _source(fluxes: Fluxes, excess: Excess) -> str:
    """By the line of Kauffmann et al. (2003), and the 3 Å of Cid Fernandes et al. (2011)."""

    def seen(name: str, sigmas: float = DETECTED) -> bool:
        return name in fluxes and fluxes[name][0] > sigmas * fluxes[name][1]

    def log_ratio(forbidden: str, hydrogen: str) -> float:
        flux, error = fluxes[forbidden]
        return float(np.log10(max(flux, error) / fluxes[hydrogen][0])) - _RATIO_MARGIN

    best = next((name for name in BALMER if name in fluxes), None)
    # Without Hα to fix the gas's motion, the search for it can find a weak line in the noise.
    if best is None or not seen(best, DETECTED if best == "Halpha" else 5.0):
        return "nothing"
    as_halpha = LINES["Halpha"].case_b / LINES[best].case_b
    if fluxes[best][0] * as_halpha < 3.0 * excess.continuum(WAVELENGTHS[best]):
        return "old stars"
    oxygen = log_ratio(OXYGEN, "Hbeta") if OXYGEN in fluxes and seen("Hbeta") else None
    if best != "Halpha":  # Below this, few galaxies are AGN whatever their [N II].
        return "stars" if oxygen is not None and oxygen < 0.0 else "unknown"
    nitrogen = log_ratio(NITROGEN, "Halpha")
    if oxygen is None:
        return "stars" if nitrogen < -0.35 else "an AGN"
    return "stars" if nitrogen < 0.05 and oxygen < 0.61 / (nitrogen - 0.05) + 1.3 else "an AGN"


def _spoilt_pixels(
    data: xr.Dataset, excess: Excess, motion: Motion, slack: float
) -> tuple[Array, Array]:
    """The pixels that no line can spoil, and the unmasked ones that a line does.

    A line matters if it is seen, or if the strongest Balmer line implies that it could be above
    the noise. The hydrogen lines are judged by that one alone, because a small excess in a deep
    absorption core is more often the templates' fault.
    """
    good, masked = data.good.values, line_mask_of(data)
    above = _above_neighbours(excess, good)
    found, wings = {}, np.zeros(good.size, dtype=bool)
    for line in EMISSION_LINES:
        core = excess.around(line.wavelength, 100 / SPEED_OF_LIGHT)
        if not masked[core].any():
            continue
        pixels = excess.around(line.wavelength)
        profile = excess.profiles(np.array([line.wavelength]), pixels, motion)[0]
        profile /= excess.error[pixels]
        if (precision := profile @ profile) > 0:
            flux = profile @ (above / excess.error)[pixels] / precision
            templates = slack * _OTHER_ERROR * excess.continuum(line.wavelength)
            found[line] = flux, np.hypot(precision**-0.5, templates)
            if flux > _STRONG * excess.continuum(line.wavelength):
                visible = np.hypot(2, FINE * excess.starlight[pixels] / excess.error[pixels])
                wings[pixels] |= flux * profile > visible
    balmer = [line for line in EMISSION_LINES[:3] if line in found]
    if not balmer:
        return np.zeros(good.size, dtype=bool), wings & good
    hbeta = max(found[balmer[0]][0], 0.0) / balmer[0].strength
    harmless = {
        line
        for line, (flux, error) in found.items()
        if line.strength * hbeta < error and (line.is_hydrogen or flux < DETECTED * error)
    }
    others = (line.wavelength for line in EMISSION_LINES if line not in harmless)
    return ~near_lines(data, others), wings & good
