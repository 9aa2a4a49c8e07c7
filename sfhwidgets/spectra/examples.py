"""Real spectra to try the package on."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets.basics.notices import silenced
from sfhwidgets.files import resources, storage
from sfhwidgets.spectra.masks import inside, mask
from sfhwidgets.spectra.read import read_spectrum
from sfhwidgets.spectra.rebin import rebin

EXAMPLES = {
    "manga-old": "MaNGA: an old galaxy",
    "manga-blue": "MaNGA: a blue galaxy",
    "ngc7714": "NGC 7714: a starburst",
    "ngc7714-native": "NGC 7714, not binned",
}


def example_spectrum(name: str) -> xr.Dataset:
    if name.startswith("ngc7714"):
        return _ngc7714(binned=name == "ngc7714")
    spectrum = storage.load(resources.bundled("data") / f"{name}.nc")
    if name == "manga-blue":  # At its red end, the flux falls below 0.
        return mask(spectrum, exclude=[(10000, np.inf)])
    return spectrum


def is_example(source: str) -> bool:
    return source in EXAMPLES and not Path(source).is_file()


def open_spectrum(source: str, read_options: dict[str, Any]) -> xr.Dataset:
    """A spectrum from its file, or from an example's name."""
    return read_spectrum(example_spectrum(source) if is_example(source) else source, **read_options)


def _ngc7714(binned: bool) -> xr.Dataset:
    with silenced():
        native = read_spectrum(
            resources.fetch("galaxies/ngc7714.fits"),
            redshift=0.00933,
            distance_mpc=37.0,
            snr=25,
            medium="air",
            foreground_ebv=0.08,
            name="NGC 7714",
        )
        native.attrs["citation"] = (
            "Storchi-Bergmann, Kinney & Challis 1995; McQuade, Calzetti & Kinney 1995"
        )
        # The paper's UV window opens at 1180 Å too: IUE is barely sensitive below it.
        native = mask(native, exclude=[(0, 1180)], frame="rest")
        if not binned:
            return native
        spectrum = rebin(native, resolving_power=100)
    # The scatter is largest in IUE's long-wavelength camera.
    snr = np.where(inside(spectrum.wavelength.values, [(2200, 3300)]), 8, 25)
    return spectrum.assign(error=spectrum.error.copy(data=spectrum.flux.values / snr)).assign_attrs(
        notices="The file has no errors: S/N is set to 25 a bin, and to 8 at 2200–3300 Å."
    )
