"""The default priors: what these data can be trusted to measure."""

import math
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from sfhwidgets.inversion.options import Options
from sfhwidgets.model.forward import ForwardModel
from sfhwidgets.model.unknowns import Unknown

# The widest σ, in km/s, of pixels that show stellar lines, and of those that show their shift.
_LINES, _SHIFT = 220.0, 350.0


@dataclass(frozen=True)
class Sharpness:
    shows_lines: bool = False
    shows_shift: bool = False
    is_unknown: bool = False
    # A wide range joins several instruments. One dispersion cannot stand in for all their
    # resolutions, and the winds seen in the UV would set the velocity.
    is_stitched: bool = False

    @classmethod
    def of(cls, data: xr.Dataset, model: ForwardModel) -> "Sharpness":
        if model.pixels is None:
            return cls()
        good = data.good.values
        wavelength, widths = data.wavelength.values[good], model.pixels.resolution.total_kms[good]
        lines, shift = (
            bool(np.sum(widths < most) >= max(100, good.sum() / 3)) for most in (_LINES, _SHIFT)
        )
        unknown = shift and bool(np.isnan(data.resolving_power.values[good]).mean() > 0.5)
        return cls(lines, shift, unknown, unknown and wavelength[-1] > 4 * wavelength[0])


def default_unknowns(
    data: xr.Dataset, model: ForwardModel, options: Options
) -> tuple[dict[str, Unknown], list[str]]:
    """The model's unknowns with the default priors for these data, and notices of the choices.

    Only the mean of α is left open: it needs the data's flux level.
    """
    unknowns, notices, sharpness = dict(model.unknowns), [], Sharpness.of(data, model)

    def change(name: str, **fields: float | np.ndarray) -> None:
        unknowns[name] = replace(unknowns[name], **fields)  # type: ignore[arg-type]

    if sharpness.is_stitched:
        notices.append(
            "The spectrum seems to join several instruments of unknown resolution, so its "
            "kinematics and calibration are not fitted. It is best binned to R = 100."
        )
    elif sharpness.shows_lines and sharpness.is_unknown:
        notices.append(
            "The instrument's resolution is unknown, so velocity_dispersion includes it: "
            "give resolving_power."
        )
    if model.pixels is not None:
        if sharpness.is_stitched or not sharpness.shows_shift:
            change("velocity", sigma=0.0)
        if sharpness.is_stitched or not sharpness.shows_lines:
            change("velocity_dispersion", sigma=0.0)
            # Without lines to tell the ages, the continuum is all the evidence there is.
            change("calibration", sigma=0.0)
        if not data.attrs["calibrated"]:
            change("calibration", sigma=1.0)
        if "band" in model.observations:  # Bands take in the whole galaxy, and a fibre a part.
            change("segment_scale", sigma=1.0)
        elif options.segments is None:
            change("segment_scale", sigma=0.0)

    # Thousands of pixels show every flaw of the templates, and dust that varies with age would
    # let the fit patch them with a huge, hidden, featureless burst.
    by_age = [n for n, u in unknowns.items() if u.role == "dust" and u.axis is model.galaxy.ages]
    if by_age and sharpness.shows_lines:
        for name in by_age:
            change(name, xi=math.inf)
        notices.append(
            f"For a spectrum this detailed, {' and '.join(by_age)} is by default the same "
            "at all ages. If young stars are dustier, the recent SFR is too low: a finite ξ "
            "lets it vary."
        )
    return unknowns, notices + model.dust.notices(model.rest_wavelength)
