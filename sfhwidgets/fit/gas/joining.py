"""The gas joins the first fit."""

from dataclasses import replace

from sfhwidgets.basics.hydrogen import LINES
from sfhwidgets.basics.messages import Message
from sfhwidgets.fit.first_fit import FirstFit
from sfhwidgets.fit.gas.measurement import Measurement, measure_gas
from sfhwidgets.fit.policy import Policy
from sfhwidgets.spectra.line_mask import line_mask_of


def fit_gas(fit: FirstFit) -> None:
    """Measure the gas above the stars, and then fit both together on all the pixels."""
    found = measure_gas(fit.inputs, fit.starlight, fit.values["velocity"][0], fit.instrument)
    if found is not None and _is_wanted(fit, found):
        _join(fit, found)


def _is_wanted(fit: FirstFit, found: Measurement) -> bool:
    """Data whose lines are not masked, such as a mock, get gas only if a line is plainly there."""
    if line_mask_of(fit.inputs.data).any() or fit.options.use_lines is True:
        return True
    fluxes = found.fluxes
    return any(
        fluxes.shows(name, Policy.detected_motion)
        and fluxes[name][0] > Policy.strong_line * fluxes.continuum(name)
        for name in fluxes.names
    )


def _join(fit: FirstFit, found: Measurement) -> None:
    fit.take_in(found.lifted)
    inputs = fit.inputs
    pixels = inputs.likelihood.terms["wavelength"]
    fitted = pixels.fitted | found.lifted
    templates = pixels.template_error
    is_emitting = any(found.fluxes.shows(name) for name in LINES if name in found.fluxes)
    if is_emitting or not fit.options.cores_need_emission:
        templates = templates.with_uncertain_cores()
    fit.inputs = replace(
        inputs.with_pixels(error=found.error, fitted=fitted, template_error=templates),
        model=inputs.model.with_source("gas", found.gas),
        unknowns=inputs.unknowns | found.unknowns,
    )
    fit.restart(found.z)  # The next step searches anyway.
    if (sharper := 1 / fit.values["gas_blur"][0]) > Policy.sharper:
        fit.notices.append(
            Message(
                "The lines are {:.1f} times sharper than the stated resolution, as for a compact "
                "source. Their fluxes allow for that; for the stars, {give resolving_power}.",
                sharper,
            )
        )
