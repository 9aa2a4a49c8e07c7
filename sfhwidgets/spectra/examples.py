"""Real spectra to try the package on."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets import resources, storage
from sfhwidgets.notices import silenced
from sfhwidgets.spectra.masks import inside, mask
from sfhwidgets.spectra.read import read_spectrum
from sfhwidgets.spectra.rebin import rebin

EXAMPLES = {
    "manga-old": "MaNGA: an old galaxy",
    "manga-blue": "MaNGA: a blue galaxy",
    "ngc7714": "NGC 7714: a starburst",
}


def load_example(name: str) -> xr.Dataset:
    """A real spectrum: "manga-old" or "manga-blue" (bundled), or "ngc7714" (downloaded once)."""
    if name not in EXAMPLES:
        raise ValueError(f"There is no example {name!r}: use {', '.join(EXAMPLES)}.")
    if name == "ngc7714":
        return _ngc7714()
    return storage.load(resources.bundled("data") / f"{name}.nc")


def is_example(source: str) -> bool:
    return source in EXAMPLES and not Path(source).is_file()


def open_spectrum(source: str, read_options: dict[str, Any]) -> xr.Dataset:
    """A spectrum from its file, or from an example's name."""
    return read_spectrum(load_example(source) if is_example(source) else source, **read_options)


def _ngc7714() -> xr.Dataset:
    """The IUE and optical spectrum, prepared as the paper prepared its own."""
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
        # The paper's UV window opens at 1180 Å too: IUE is barely sensitive below it.
        spectrum = rebin(mask(native, exclude=[(0, 1180)], frame="rest"), resolving_power=100)
    # The file has no errors. Its scatter is largest in IUE's long-wavelength camera.
    snr = np.where(inside(spectrum.wavelength.values, [(2200, 3300)]), 8, 25)
    error = spectrum.error.copy(data=spectrum.flux.values / snr)
    return spectrum.assign(error=error).assign_attrs(
        citation="Storchi-Bergmann, Kinney & Challis 1995; McQuade, Calzetti & Kinney 1995",
        notices="The file has no errors: S/N is set to 25 a bin, and to 8 at 2200–3300 Å.",
    )
