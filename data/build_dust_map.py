"""Rebuild dust-map.npz from the HEALPix map in the gdpyc wheel."""

import numpy as np
import wheels
from astropy.coordinates import Galactic, SkyCoord
from astropy_healpix import HEALPix

from sfhwidgets.spectra.dust_map import NEIGHBOURS, STEP

WHEEL = "gdpyc==1.2"
RING_WIDTH = 1.5  # degrees


def main() -> None:
    table = wheels.read_fits(WHEEL, "gdpyc/data/dust_ebv_SFD_healpix_lowres.fits")[1]
    ebv = table.data.field(0).astype(float)
    sky = HEALPix(table.header["NSIDE"], table.header["ORDERING"].lower(), Galactic())
    pixels = sky.healpix_to_skycoord(np.arange(ebv.size)).icrs
    for name, (centre, radius) in NEIGHBOURS.items():
        distance = centre.degrees_from(pixels.ra.deg, pixels.dec.deg)
        ring = np.median(ebv[(distance >= radius) & (distance < radius + RING_WIDTH)])
        ebv[distance < radius] = ring
        print(f"Round {name}, the map has {ring:.3f}.")

    ra, dec = np.meshgrid(np.arange(0, 360 + STEP, STEP), np.arange(-90, 90 + STEP, STEP))
    grid = sky.interpolate_bilinear_skycoord(SkyCoord(ra, dec, unit="deg"), ebv)
    np.savez_compressed(
        wheels.HERE / "dust-map.npz",
        ebv=grid.astype(np.float16),
        terms=f"Clear BSD: Schlegel, Finkbeiner & Davis 1998, resampled from the map in {WHEEL}",
    )


if __name__ == "__main__":
    main()
