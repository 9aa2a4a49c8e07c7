"""The automatic mask of the gas's lines, and telling it from a user's own.

`line_mask` marks the pixels that are masked for no other reason. A fit begins without them, and
then takes them in together with the gas.
"""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from sfhwidgets.basics.labelled import variable
from sfhwidgets.basics.wavelengths import SPEED_OF_LIGHT
from sfhwidgets.core.arrays import Array
from sfhwidgets.spectra.line_list import EMISSION_LINES, FIRST_RELEASE_LINES, INTERSTELLAR_LINES

# Observed Å: Lyα of the geocorona and the Milky Way, and the one sky line that surveys leave in.
FOREGROUND = ((1196.0, 1236.0), (5571.0, 5587.0))
_STARBURST_WIDTH = 100.0  # Å: the equivalent width of Hβ in a strong starburst


def near_emission_lines(spectrum: xr.Dataset) -> Array:
    """The pixels near each line that could stand 5% above the continuum at this resolution."""
    if not spectrum.wavelength.size:
        return np.zeros(0, dtype=bool)
    wavelength = spectrum.wavelength.values
    pixel = (spectrum.pixel_upper.values - spectrum.pixel_lower.values) / wavelength
    element = np.fmax(pixel, 1 / spectrum.resolving_power.values)
    rest, strength = np.array([(line.wavelength, line.strength) for line in EMISSION_LINES]).T
    equivalent_width = _STARBURST_WIDTH * strength * (rest / 4862.7) ** 2  # F_λ falls about as λ⁻².
    blurred_over = rest * np.interp(rest * (1 + spectrum.attrs["redshift"]), wavelength, element)
    return near_lines(spectrum, rest[equivalent_width > 0.05 * blurred_over])


def near_lines(spectrum: xr.Dataset, emission: Iterable[float], interstellar: bool = True) -> Array:
    """The pixels near these rest wavelengths, an interstellar absorption line or a sky line.

    Near means within 600 km/s, widened by the instrument's resolution.
    """
    lower, upper = spectrum.pixel_lower.values, spectrum.pixel_upper.values
    blur = np.nan_to_num(1.2 / spectrum.resolving_power.values, nan=530 / SPEED_OF_LIGHT)
    reach = spectrum.wavelength.values * np.hypot(600 / SPEED_OF_LIGHT, blur)
    absorption = INTERSTELLAR_LINES.values() if interstellar else ()
    centres = np.sort([*emission, *absorption]) * (1 + spectrum.attrs["redshift"])
    near = centres.searchsorted(upper + reach) > centres.searchsorted(lower - reach, "right")
    for blue, red in FOREGROUND:
        near |= (upper > blue) & (lower < red)
    return near


def with_masks(spectrum: xr.Dataset, good: Array, line_mask: Array) -> xr.Dataset:
    return spectrum.assign(
        good=spectrum.good.copy(data=good),
        line_mask=variable("wavelength", line_mask, "1", "pixel is masked only for a line"),
    )


def line_mask_of(spectrum: xr.Dataset) -> Array:
    """The masked pixels that the automatic mask accounts for."""
    masked = ~spectrum.good.values.astype(bool)
    if "line_mask" not in spectrum:
        return np.zeros(masked.size, dtype=bool)
    return masked & spectrum.line_mask.values.astype(bool)


def only_masked_for_lines(spectrum: xr.Dataset, past_bad_pixels: bool = False) -> Array:
    """`line_mask_of`, without the stretches that touch another mask.

    Someone who edits `good` by hand does not update `line_mask`, so a line inside a longer
    masked stretch is taken to be theirs. `past_bad_pixels` overlooks a mask within a line.
    """
    good, lines = spectrum.good.values.astype(bool), line_mask_of(spectrum)
    others = ~good & ~lines
    if past_bad_pixels and others.any():
        others &= ~near_emission_lines(spectrum)
    stretch = np.cumsum(good)
    return lines & ~np.isin(stretch, stretch[others])


def as_given(spectrum: xr.Dataset) -> xr.Dataset:
    """A posterior's data as its fit received them: with their line mask, and no measured lines."""
    if spectrum.attrs.get("kind") != "posterior":
        return spectrum
    if "line_is_measured" in spectrum:
        spectrum = spectrum.drop_dims("line")
    if "line_mask" in spectrum:
        good, lines = spectrum.good.values, spectrum.line_mask.values.astype(bool)
        if "unmasked" in spectrum:  # What the fit took in and is masked now, the user has masked.
            lines &= good | ~spectrum.unmasked.values
        spectrum = with_masks(spectrum.drop_vars("unmasked", errors="ignore"), good & ~lines, lines)
    return spectrum


def with_first_release_mask(spectrum: xr.Dataset) -> xr.Dataset:
    """`spectrum` with the lines of release 0.1 masked, if it has today's automatic mask."""
    if not (lines := line_mask_of(spectrum)).any():
        return spectrum
    good = spectrum.good.values.astype(bool)
    included = good & near_emission_lines(spectrum)  # The user unmasked these.
    good = included | ((good | lines) & ~near_lines(spectrum, FIRST_RELEASE_LINES))
    return spectrum.assign(good=spectrum.good.copy(data=good)).drop_vars("line_mask")
