"""Rebuild manga-old.nc and manga-blue.nc from the test spectra in the sdss-mangadap wheel."""

import numpy as np
import wheels

from sfhwidgets.spectra.arrays import spectrum_from_arrays

WHEEL = "sdss-mangadap==4.5.0"
ROWS = {"manga-old": (1, "MaNGA 8131-3702"), "manga-blue": (7, "MaNGA, a blue spaxel")}


def main() -> None:
    hdus = wheels.read_fits(WHEEL, "mangadap/data/tests/MaNGA_test_spectra.fits.gz")
    for example, (row, name) in ROWS.items():
        spectrum = spectrum_from_arrays(
            hdus["WAVE"].data,
            np.ma.array(hdus["FLUX"].data[row], mask=hdus["MASK"].data[row] > 0),
            hdus["IVAR"].data[row],
            uncertainty="ivar",
            flux_unit="1e-17 erg/s/cm2/Angstrom",
            redshift=float(hdus["Z"].data[row]),
            resolving_power=hdus["SRES"].data[row],
            name=name,
        )
        spectrum.attrs["citation"] = "SDSS-IV MaNGA (Bundy et al. 2015); Westfall et al. 2019"
        spectrum.attrs["notices"] = "One 0.5″ spaxel: masses are those of the spaxel alone."
        wheels.write(spectrum, example, f"BSD-3-Clause: from the test data in {WHEEL}")


if __name__ == "__main__":
    main()
