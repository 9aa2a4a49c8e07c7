"""MILES populations: one FITS file for each age and metallicity, both given by its name."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sfhwidgets.bases.tracks import Track
from sfhwidgets.labelled import Array

FILE_NAME = re.compile(r"M(?P<imf>[a-z]{2}\d\.\d\d)Z(?P<z>[mp]\d\.\d+)T(?P<gyr>\d+\.\d+).*\.fits")
_IMFS = {"ku": "Kroupa universal", "kb": "Kroupa revised", "ch": "Chabrier"}
_SOLAR_METALLICITY = 0.019
_FWHM = 2.51  # Å (Falcón-Barroso et al. 2011)


def read_files(paths: Sequence[Path]) -> list[Track]:
    from astropy.io import fits

    groups: dict[tuple[str, float], list[tuple[float, Array]]] = defaultdict(list)
    for path in paths:
        if named := FILE_NAME.fullmatch(path.name):
            spectrum, header = fits.getdata(path, header=True, memmap=False)
            m_h = float(named["z"].replace("m", "-").replace("p", ""))
            groups[named["imf"], m_h].append((float(named["gyr"]) * 1e9, spectrum))
    pixel = np.arange(header["NAXIS1"]) + 1 - header.get("CRPIX1", 1)
    return [
        Track(
            metallicity=_SOLAR_METALLICITY * 10**m_h,
            age=np.array([age for age, _ in members]),
            wavelength=header["CRVAL1"] + header["CDELT1"] * pixel,
            luminosity=np.stack([spectrum for _, spectrum in members]),
            imf=_IMFS.get(imf[:2], imf),
            citation="Vazdekis et al. 2010",
            medium="air",
            fwhm=_FWHM,
        )
        for (imf, m_h), members in groups.items()
    ]
