"""Rebuild fastar.nc with the generator in the fastar-astro package, and extend it with BC03."""

import astropy.units as u
import numpy as np
import wheels
from fastar import IntegratedSSPSynthesizer
from fastar.imf import kroupa

from sfhwidgets.bases.arrays import SOLAR_LUMINOSITY, SOLAR_METALLICITY, basis_from_arrays
from sfhwidgets.bases.extension import extended
from sfhwidgets.bases.load import load_basis

# The models are tabulated in [M/H]. Their isochrones put the Sun at Z = 0.0153, but we label it
# 0.02, so that a Z means the same [M/H] as with the other bases.
# Closer nodes would follow the generator's own wiggles in Z, which give a fit false minima.
METALLICITIES = np.array([0.0001, 0.0003, 0.001, 0.004, 0.008, 0.02, 0.04])
HIGHEST = 0.3  # [M/H]
LOG_AGES = np.linspace(np.log10(0.02e9), np.log10(14e9), 143)  # Five to each of our bins.
PER_FLUX = 4 * np.pi * (10 * u.pc).to_value("cm") ** 2 / SOLAR_LUMINOSITY  # It gives flux at 10 pc.


def main() -> None:
    models = IntegratedSSPSynthesizer(imf_function=kroupa)
    m_h = np.minimum(np.log10(METALLICITIES / SOLAR_METALLICITY), HIGHEST)
    gyr = np.clip(10**LOG_AGES / 1e9, 0.02001, 13.999)
    flux, living = (
        np.array([[quantity(age, metals) for age in gyr] for metals in m_h], dtype=float)
        for quantity in (models.synthesize, models.stellar_mass)
    )
    basis = basis_from_arrays(
        models.wave,
        LOG_AGES,
        METALLICITIES,
        flux * PER_FLUX,
        medium="air",  # As MILES is: the Balmer lines sit at their air wavelengths.
        fwhm=2.51,
        surviving_fraction=living,
        name="fastar",
        imf="Kroupa",
        citation="FASTAR (fastar-astro 0.1.2): MILES stars on BaSTI-IAC isochrones",
    )
    terms = "MIT: computed with fastar-astro==0.1.2. What it borrows from bc03.nc is GPL-3.0"
    wheels.write(extended(basis, load_basis("bc03")), "fastar", terms)


if __name__ == "__main__":
    main()
