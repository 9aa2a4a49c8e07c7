"""Changing what is stated about a spectrum that has already been read."""

import math
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets.notices import noted
from sfhwidgets.spectra import cleaning
from sfhwidgets.spectra.dataset import check_spectrum, galaxy_attributes
from sfhwidgets.spectra.line_list import FIRST_RELEASE_LINES
from sfhwidgets.spectra.line_mask import as_given, near_lines, only_masked_for_lines, with_masks
from sfhwidgets.spectra.masks import mask

_REVISABLE = ("redshift", "distance_mpc", "foreground_ebv", "snr", "resolving_power", "name")


def revised(spectrum: xr.Dataset, options: dict[str, Any]) -> xr.Dataset:
    """`spectrum` with some of `read_spectrum`'s options set anew."""
    check_spectrum(spectrum)
    options = {key: value for key, value in options.items() if value is not None}
    if others := set(options) - set(_REVISABLE):
        raise ValueError(
            f"This spectrum has been read already, so {', '.join(sorted(others))} cannot apply: "
            f"only {', '.join(_REVISABLE)} can be changed."
        )
    if not options:
        return spectrum
    spectrum = as_given(spectrum)
    old = spectrum.attrs
    # A distance that came from the redshift follows it; one that was given stays.
    implied = galaxy_attributes(None, old["redshift"], None, None)[0]["distance_mpc"]
    own = not (math.isnan(old["distance_mpc"]) or math.isclose(old["distance_mpc"], implied))
    stated = old | {"distance_mpc": old["distance_mpc"] if own else None} | options
    place = ("name", "redshift", "distance_mpc", "foreground_ebv")
    attrs, notices = galaxy_attributes(*(stated[key] for key in place))
    result = spectrum.assign_attrs({key: attrs[key] for key in place}, notices="")
    result.attrs.pop("data_notices", None)
    result.attrs.pop("basis", None)  # Its resolution must be matched afresh.
    for key in ("snr", "resolving_power"):
        if key in options and not (np.ndim(options[key]) == 0 and 0 < options[key] < math.inf):
            raise ValueError(f"{key} must be one positive, finite number.")
    if "snr" in options and result.flux.size:
        error = cleaning.continuum_level(result.flux.values) / options["snr"]
        result = result.assign(error=result.error.copy(data=error))
        result.attrs["binned_snr"] = float(options["snr"])
        notices.append(f"The errors are set to S/N {options['snr']:g}.")
    if "resolving_power" in options:
        power = xr.full_like(result.resolving_power, options["resolving_power"])
        result = result.assign(resolving_power=power)
    if attrs["redshift"] != old["redshift"]:
        result = mask(_without_line_mask(spectrum, result), emission_lines=True)
    return noted(result, notices)


def _without_line_mask(before: xr.Dataset, after: xr.Dataset) -> xr.Dataset:
    """`after` with only those masks that the user gave `before`."""
    good = before.good.values.astype(bool)
    if "line_mask" not in before:
        before = with_masks(before, good, near_lines(before, FIRST_RELEASE_LINES))
    return with_masks(after, good | only_masked_for_lines(before), np.zeros_like(good))
