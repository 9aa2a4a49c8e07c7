"""Which unknowns a spectrum can be trusted with: the defaults that depend on the data."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from sfhwidgets.model.resolution import Resolution

# The widest σ, in km/s, of pixels that show stellar lines, and of those that show their shift.
_LINES, _SHIFT = 220.0, 350.0


@dataclass(frozen=True)
class Regime:
    constant_dust: bool
    velocity: bool
    dispersion: bool
    calibration_sigma: float
    notices: list[str]

    @classmethod
    def of(cls, spectrum: xr.Dataset, resolution: Resolution, dust_by_age: list[str]) -> "Regime":
        """`dust_by_age` names the dust model's unknowns that are functions of age."""
        good = spectrum.good.values
        wavelength, widths = spectrum.wavelength.values[good], resolution.total_kms[good]
        lines, shift = (
            np.sum(widths < most) >= max(100, good.sum() / 3) for most in (_LINES, _SHIFT)
        )
        unknown = shift and np.isnan(spectrum.resolving_power.values[good]).mean() > 0.5
        # A range this wide joins several instruments. One dispersion cannot stand in for all
        # their resolutions, and the winds seen in the UV would set the velocity.
        stitched = unknown and wavelength[-1] > 4 * wavelength[0]
        resolved = lines and not stitched
        notices = []
        if stitched:
            notices.append(
                "The spectrum seems to join several instruments of unknown resolution, so its "
                "kinematics and calibration are not fitted. It is best binned to R = 100."
            )
        elif lines and unknown:
            notices.append(
                "The instrument's resolution is unknown, so velocity_dispersion includes it: "
                "give resolving_power."
            )
        # Thousands of pixels show every flaw of the templates, and dust that varies with age
        # would let the fit patch them with a huge, hidden, featureless burst.
        if lines and dust_by_age:
            notices.append(
                f"For a spectrum this detailed, {' and '.join(dust_by_age)} is by default the same "
                "at all ages. If young stars are dustier, the recent SFR is too low: a finite ξ "
                "lets it vary."
            )
        # Where lines tell the ages, the continuum can afford its usual few per cent of doubt.
        # Otherwise it is all the evidence there is.
        doubt = 0.05 * resolved if spectrum.attrs["calibrated"] else 1.0
        return cls(bool(lines), bool(shift and not stitched), bool(resolved), float(doubt), notices)
