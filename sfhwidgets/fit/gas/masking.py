"""What gas="mask" does: which pixels the lines spoil, and what they say of young stars.

Saved fits that were made with a mask repeat through this, so its results must not change.
"""

import math

import numpy as np
import xarray as xr

from sfhwidgets.basics.hydrogen import LINES
from sfhwidgets.basics.wavelengths import SPEED_OF_LIGHT
from sfhwidgets.core.arrays import Array
from sfhwidgets.fit.first_fit import FirstFit
from sfhwidgets.fit.gas.blends import fit_blends, is_coarse
from sfhwidgets.fit.gas.fluxes import Fluxes, HydrogenLines
from sfhwidgets.fit.gas.ionisation import KAUFFMANN, curve
from sfhwidgets.fit.gas.windows import NITROGEN, OXYGEN, WAVELENGTHS, Excess, Motion
from sfhwidgets.fit.policy import Policy
from sfhwidgets.fit.template_error import FINE, running_median
from sfhwidgets.spectra.line_list import EMISSION_LINES
from sfhwidgets.spectra.line_mask import line_mask_of, near_lines, only_masked_for_lines

_BALMER = ("Halpha", "Hbeta", "Hgamma", "Hdelta")
_STARS = "the line ratios are those of star formation"


def keep_masked(fit: FirstFit) -> HydrogenLines | None:
    """Lift the mask where no line can spoil the pixels, widen it where one does, and measure them.

    A line that is not masked has been fitted as starlight. It is measured only if the user insists.
    """
    data, is_insisted = fit.inputs.data, fit.options.use_lines is True
    if not fit.options.mask_blends and is_coarse(data):
        return fit_blends(fit)
    if not (is_insisted or line_mask_of(data).any()):
        return None
    reserved = only_masked_for_lines(data)
    excess = Excess(data, fit.starlight, (data.good.values | reserved) & ~near_lines(data, ()))
    slack = float(fit.has_model_error)
    velocity = float(fit.values["velocity"][0])

    def is_open(name: str) -> bool:
        core = excess.around(WAVELENGTHS[name], 100 / SPEED_OF_LIGHT)
        return excess.obstacle(name) is None and bool(is_insisted or reserved[core].all())

    names = [name for name in (*_BALMER, OXYGEN) if is_open(name)]
    measured, motion = excess.measure(names, velocity) if names else ({}, Motion(velocity))
    lines = {}
    for name in (name for name in _BALMER if name in measured):
        flux, noise = measured[name]
        absorption = slack * Policy.balmer_error * excess.continuum(WAVELENGTHS[name])
        lines[name] = flux, math.hypot(noise, Policy.line_flux_error * flux, absorption)
    reason = _source({**measured, **lines}, excess)
    if not lines and (blend := _halpha_blend(data, excess, slack)) is not None:
        lines = {"Halpha": blend}
        reason = "it is blended with [N II]" if blend[0] > Policy.detected * blend[1] else reason

    harmless, wings = _spoilt_pixels(data, excess, motion, slack)
    fit.take_in(reserved & harmless, wings)
    if count := np.sum(reserved & harmless):
        fit.notices.append(
            f"{count} pixels of the line mask are fitted too, since they show no emission."
        )
    return HydrogenLines(lines, float(reason == _STARS), reason)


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
    return flux, math.hypot(noise, Policy.line_flux_error * flux, templates)


def _above_neighbours(excess: Excess, good: Array) -> Array:
    return excess.flux - running_median(excess.flux, excess.wavelength, good, 0.02)


def _source(fluxes: Fluxes, excess: Excess) -> str:
    """By the line of Kauffmann et al. (2003), and the 3 Å of Cid Fernandes et al. (2011)."""

    def seen(name: str, sigmas: float = Policy.detected) -> bool:
        return name in fluxes and fluxes[name][0] > sigmas * fluxes[name][1]

    def log_ratio(forbidden: str, hydrogen: str) -> float:
        flux, error = fluxes[forbidden]
        return float(np.log10(max(flux, error) / fluxes[hydrogen][0])) - Policy.ratio_margin

    best = next((name for name in _BALMER if name in fluxes), None)
    # Without Hα to fix the gas's motion, the search for it can find a weak line in the noise.
    if best is None or not seen(
        best, Policy.detected if best == "Halpha" else Policy.detected_motion
    ):
        return "no emission is seen"
    as_halpha = LINES["Halpha"].case_b / LINES[best].case_b
    if fluxes[best][0] * as_halpha < Policy.retired_width * excess.continuum(WAVELENGTHS[best]):
        return "the emission is weak enough to come from old stars"
    oxygen = log_ratio(OXYGEN, "Hbeta") if OXYGEN in fluxes and seen("Hbeta") else None
    if best != "Halpha":  # Below this, few galaxies are AGN whatever their [N II].
        is_low = oxygen is not None and oxygen < 0.0
        return _STARS if is_low else "without [N II], an AGN cannot be ruled out"
    nitrogen = log_ratio(NITROGEN, "Halpha")
    is_stellar = nitrogen < -0.35 if oxygen is None else oxygen < curve(KAUFFMANN, nitrogen)
    return _STARS if is_stellar else "the line ratios show that an AGN or shocks contribute"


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
            templates = slack * Policy.other_line_error * excess.continuum(line.wavelength)
            found[line] = flux, np.hypot(precision**-0.5, templates)
            if flux > Policy.strong_line * excess.continuum(line.wavelength):
                visible = np.hypot(2, FINE * excess.starlight[pixels] / excess.error[pixels])
                wings[pixels] |= flux * profile > visible
    balmer = [line for line in EMISSION_LINES[:3] if line in found]
    if not balmer:
        return np.zeros(good.size, dtype=bool), wings & good
    hbeta = max(found[balmer[0]][0], 0.0) / balmer[0].strength
    harmless = {
        line
        for line, (flux, error) in found.items()
        if line.strength * hbeta < error and (line.is_hydrogen or flux < Policy.detected * error)
    }
    others = (line.wavelength for line in EMISSION_LINES if line not in harmless)
    return ~near_lines(data, others), wings & good
