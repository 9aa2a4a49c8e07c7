"""What each instrument's cubes leave unsaid, or say in a way of their own."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sfhwidgets.basics.messages import Message
from sfhwidgets.core.arrays import Array
from sfhwidgets.spectra.dust_map import MAP_SCALE
from sfhwidgets.spectra.readers.conventions import filled_power, nirspec_power
from sfhwidgets.spectra.readers.table import Keywords

_SAMI_FWHM = {"BL": 2.65, "RD": 1.61}  # Å (van de Sande et al. 2017)


@dataclass(frozen=True)
class Facts:
    resolving_power: Array | None = None
    bad_bits: int | None = None  # Those of the mask that spoil a pixel; by default, any.
    foreground_ebv: float | None = None
    name: str = ""
    notice: str = ""


def facts_of(hdus: Any, keywords: Keywords, wavelength: Array) -> Facts:
    instrument, names = keywords.text("instrume").upper(), [hdu.name for hdu in hdus]
    if instrument == "MUSE":  # Bacon et al. (2017)
        return Facts(wavelength / np.polyval([5.866e-8, -9.187e-4, 6.040], wavelength))
    if "SAMI" in instrument:
        arm = keywords.text("spectid") or ("BL" if wavelength.mean() < 6000 else "RD")
        dust = hdus["DUST"].header.get("EBVPLNCK") if "DUST" in names else None
        power = wavelength / _SAMI_FWHM.get(arm, np.nan)
        return Facts(power, foreground_ebv=dust, name=f"SAMI {keywords.text('name')}".strip())
    if instrument == "MANGA" or {"FLUX", "IVAR", "MASK", "SPECRES"} <= set(names):
        # The first is the resolution before the pixels' own width, which the model adds.
        table = next((name for name in ("PRESPECRES", "SPECRES") if name in names), None)
        with np.errstate(divide="ignore"):
            stated = None if table is None else filled_power(1 / hdus[table].data.astype(float))
        dust = keywords.number("ebvgal")
        return Facts(
            stated,
            1024 | 8,  # DONOTUSE and FORESTAR
            None if dust is None else MAP_SCALE * dust,
            f"MaNGA {keywords.text('plateifu')}".strip(),
        )
    if keywords.text("telescop") == "JWST":
        stated = nirspec_power(wavelength / 1e4, keywords.text("grating").upper())
        notice = Message("The file names no grating, so R is unknown: {give resolving_power}.")
        return Facts(stated, 1 | 512, notice=notice if stated is None else "")  # and NON_SCIENCE
    return Facts()
