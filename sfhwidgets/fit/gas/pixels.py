"""What becomes of the pixels under the lines: they are fitted with the gas, or stay masked."""

from dataclasses import replace

import numpy as np

from sfhwidgets.compat import BLENDING_POWER
from sfhwidgets.core.arrays import Array
from sfhwidgets.fit.first_fit import FirstFit
from sfhwidgets.fit.gas.measurement import Measurement
from sfhwidgets.fit.policy import Policy
from sfhwidgets.fit.template_error import FINE
from sfhwidgets.model.sources import Gas
from sfhwidgets.spectra.line_groups import LINE_GROUPS
from sfhwidgets.spectra.line_list import EMISSION_LINES, GasLine
from sfhwidgets.spectra.line_mask import line_mask_of, near_lines


def is_wanted(fit: FirstFit, found: Measurement) -> bool:
    """Data whose lines are not masked, such as a mock, get gas only if a line is plainly there."""
    if line_mask_of(fit.inputs.data).any() or fit.options.use_lines is True:
        return True
    fluxes = found.fluxes
    return fit.options.gas == "fit" and any(
        fluxes.is_seen(name, Policy.detected_motion)
        and fluxes[name][0] > Policy.strong_line * fluxes.continuum(name)
        for name in fluxes.names
    )


def stays_masked(fit: FirstFit) -> bool:
    if fit.options.gas == "fit" or fit.options.mask_blends:
        return fit.options.gas == "mask"
    data = fit.inputs.data
    rest = data.wavelength.values / (1 + data.attrs["redshift"])
    power = data.resolving_power.values[(rest > 3700) & (rest < 6800)]
    return not (power.size and np.median(power) < BLENDING_POWER)


def fit_with_the_stars(fit: FirstFit, found: Measurement) -> None:
    """The gas joins the model, and the pixels under its lines join the data."""
    fit.take_in(found.lifted)
    inputs = fit.inputs
    fitted = inputs.likelihood.terms["wavelength"].fitted | found.lifted
    fit.inputs = replace(
        inputs.with_pixels(error=found.error, fitted=fitted),
        model=inputs.model.with_source("gas", found.gas),
        unknowns=inputs.unknowns | found.unknowns,
    )
    fit.solve(found.z)
    if (sharper := 1 / fit.values["gas_blur"][0]) > Policy.sharper:
        fit.notices.append(
            f"The lines are {sharper:.1f} times sharper than the stated resolution, as for "
            "a compact source. Their fluxes allow for that; for the stars, give resolving_power."
        )


def keep_masked(fit: FirstFit, found: Measurement) -> None:
    """The mask is lifted where no line can spoil the pixels, and widened where one does."""
    harmless = _harmless_lines(fit, found)
    others = (line.wavelength for line in EMISSION_LINES if line not in harmless)
    unmasked = found.lifted & ~near_lines(fit.inputs.data, others)
    fit.take_in(unmasked, wings=_wings(fit, found))
    if unmasked.any():
        fit.notices.append(
            f"{unmasked.sum()} pixels of the line mask are fitted too, since they show no emission."
        )


def _harmless_lines(fit: FirstFit, found: Measurement) -> set[GasLine]:
    """Those that are not seen, and that the strongest Balmer line implies to be below the noise.

    The hydrogen lines are judged by that one alone, because a small excess in a deep absorption
    core is more often the templates' fault.
    """
    fluxes = found.fluxes
    best = next((name for name in ("Halpha", "Hbeta", "Hgamma") if name in fluxes), None)
    if best is None:
        return set()
    hbeta = max(fluxes[best][0], 0.0) / LINE_GROUPS[best].main.strength
    every = Gas(found.gas.scene)
    flux = np.array([fluxes[name][0] if name in fluxes else 0.0 for name in every.names])
    light = every.at(found.values | {"gas_flux": flux})
    data = fit.inputs.data
    weight = (data.good.values | found.lifted) / data.error.values**2
    precision = np.bincount(light.line, light.profile**2 * weight[light.pixel], len(every.lines))
    beneath = every.per_angstrom(fit.starlight)[every.group] * Policy.other_line_error
    error = np.hypot(np.maximum(precision, 1e-300) ** -0.5, beneath * fit.has_model_error)
    return {
        line
        for line, own, error in zip(
            every.lines, flux[every.group] * every.ratio, error, strict=True
        )
        if line.strength * hbeta < error and (line.is_hydrogen or own < Policy.detected * error)
    }


def _wings(fit: FirstFit, found: Measurement) -> Array:
    """The pixels beyond the mask that a strong, broad line still reaches."""
    fluxes, data = found.fluxes, fit.inputs.data
    strong = fluxes.flux * (fluxes.flux > Policy.strong_line * fluxes.per_angstrom)
    light = found.gas.at(found.values | {"gas_flux": strong}).data[: data.wavelength.size]
    return data.good.values & (light > np.hypot(2 * data.error.values, FINE * fit.starlight))
